"""The datagrams of Trunk Recorder's simplestream plugin, in its three framings."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from listener.audio.limits import MAX_RATE_HZ, MIN_RATE_HZ
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.burst import Burst
from listener.sources.formats.sidecar import as_name, load_json
from listener.sources.formats.values import as_id, as_number, as_text

_PREFIX_BYTES = 4
_SAMPLE_BYTES = 2
_MAX_REMEMBERED_NAMES = 10_000


class Simplestream:
    """JSON framing is recognised whatever is configured, so its header never becomes a click."""

    def __init__(self, origin: Origin, framing: str, rate: int) -> None:
        self._origin = origin
        self._framing = framing
        self._rate = rate
        self._names: dict[tuple[str | None, str | None], str | None] = {}
        self._last: tuple[Origin, bytes] = origin, b""

    def read(self, datagram: bytes) -> Burst | None:
        prefix, rest = int.from_bytes(datagram[:_PREFIX_BYTES], "little"), datagram[_PREFIX_BYTES:]
        if prefix <= len(rest) and rest[:1] == b"{" and rest[:prefix].rstrip().endswith(b"}"):
            header = load_json(rest[:prefix])
            if isinstance(header, dict):
                return self._read_json(header, rest[prefix:])
        if self._framing == "json":
            raise ListenerError(
                'it has no JSON header. Set "sendJSON": true in Trunk Recorder, '
                'or set framing to "talkgroup" or "none" here'
            )
        if self._framing == "talkgroup":
            talkgroup = as_id(prefix) or self._origin.talkgroup
            return _burst(replace(self._origin, talkgroup=talkgroup), self._rate, rest)
        return _burst(self._origin, self._rate, datagram)

    def _read_json(self, header: dict[str, Any], samples: bytes) -> Burst | None:
        key = as_text(header.get("short_name")), as_id(header.get("talkgroup"))
        if "talkgroup_tag" in header:  # Only call_start carries it.
            if len(self._names) >= _MAX_REMEMBERED_NAMES:
                self._names.clear()
            self._names[key] = as_name(header["talkgroup_tag"])
        # call_end comes late or never, so calls end on a timer instead.
        if header.get("event", "audio") != "audio":
            return None
        rate = as_number(header.get("audio_sample_rate", self._rate)) or 0
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise ListenerError(f"its sample rate is not from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
        origin = replace(
            self._origin,
            system=key[0],
            talkgroup=key[1] or self._origin.talkgroup,
            talkgroup_name=self._names.get(key),
            radio_id=as_id(header.get("src")),
            radio_alias=as_text(header.get("src_tag")),
        )
        if self._is_patched_copy(origin, header.get("patched_talkgroups"), samples):
            return None
        self._last = origin, samples
        return _burst(origin, round(rate), samples)

    def _is_patched_copy(self, origin: Origin, patch: object, samples: bytes) -> bool:
        """A patch's audio is sent once for each of its talk groups, back to back."""
        last, last_samples = self._last
        return (
            samples == last_samples
            and origin.system == last.system
            and origin.talkgroup != last.talkgroup
            and isinstance(patch, list)
            and last.talkgroup in map(as_id, patch)
        )


def _burst(origin: Origin, rate: int, data: bytes) -> Burst:
    samples = np.frombuffer(data, "<i2", len(data) // _SAMPLE_BYTES)
    return Burst(origin, rate, samples[np.newaxis])
