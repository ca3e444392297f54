"""The datagrams of Trunk Recorder's simplestream plugin, in its three framings."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np

from listener.audio.limits import MAX_RATE_HZ, MIN_RATE_HZ
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.packet import Packet
from listener.sources.formats.values import (
    SHARED_TALKGROUP,
    as_id,
    as_number,
    as_text,
    channel_name,
    load_json,
)
from listener.sources.limits import MAX_TALKGROUPS

_PREFIX_BYTES = 4
_SAMPLE_BYTES = 2
_MAX_REMEMBERED_NAMES = 10_000
_MAX_REMEMBERED_HEADERS = 1_000
_MAX_HEADER_BYTES = 8_192
_TRUNKED_FREQUENCIES = 3
_HEADER_READER = json.JSONDecoder(strict=False)


class Simplestream:
    """JSON framing is recognised whatever is configured, so its header never becomes a click.

    On a conventional channel, ``src`` is the last talker of the call before. The header doesn't
    say which kind a system is, so IDs are trusted once a talk group has moved between frequencies.
    """

    def __init__(self, origin: Origin, framing: str, rate: int) -> None:
        self._origin = origin
        self._framing = framing
        self._rate = rate
        self._names: dict[tuple[object, ...], str | None] = {}
        self._frequencies: dict[tuple[str | None, str | None], set[float]] = {}
        self._trunked: set[str | None] = set()
        self._last: tuple[Origin, bytes] = origin, b""
        self._headers: dict[bytes, tuple[Origin, int]] = {}
        """Every datagram of a call has the same header. Emptied when one could read otherwise."""

    def read(self, datagram: bytes) -> Packet | None:
        prefix, rest = int.from_bytes(datagram[:_PREFIX_BYTES], "little"), datagram[_PREFIX_BYTES:]
        if prefix <= len(rest) and (known := self._headers.get(rest[:prefix])):
            return self._unless_copied(*known, rest[prefix:])
        if size := _header_bytes(prefix, rest):
            header = load_json(rest[:size])
            if isinstance(header, dict) and (header or size == prefix):
                return self._read_json(header, prefix, rest[:size], rest[size:])
        if self._framing == "json":
            raise ListenerError(
                'it has no JSON header. Set "sendJSON": true in Trunk Recorder, '
                'or set framing to "talkgroup" or "none" here'
            )
        if self._framing == "talkgroup":
            talkgroup = _talkgroup(prefix) or self._origin.talkgroup
            return _packet(replace(self._origin, talkgroup=talkgroup), self._rate, rest)
        return _packet(self._origin, self._rate, datagram)

    def _read_json(
        self, header: dict[str, Any], prefix: int, as_sent: bytes, samples: bytes
    ) -> Packet | None:
        """Remembers the header, if ``prefix`` gives its true length and so can find it again."""
        if (known := self._read_header(header)) is None:
            return None
        if len(self._headers) >= _MAX_REMEMBERED_HEADERS:
            self._headers.clear()
        if len(as_sent) == prefix <= _MAX_HEADER_BYTES:
            self._headers[as_sent] = known
        return self._unless_copied(*known, samples)

    def _read_header(self, header: dict[str, Any]) -> tuple[Origin, int] | None:
        """The origin and rate of the audio that follows it, if any does."""
        key = as_text(header.get("short_name")), _talkgroup(header.get("talkgroup"))
        hertz = as_number(header.get("freq"))
        is_shared = key[1] == SHARED_TALKGROUP and key[0] not in self._trunked
        place = (*key, hertz if is_shared else None)
        if "talkgroup_tag" in header:  # Only call_start carries it.
            if len(self._names) >= _MAX_REMEMBERED_NAMES:
                self._names.clear()
            self._names[place] = as_text(header["talkgroup_tag"])
            self._headers.clear()
        self._note_frequency(key, None if is_shared else hertz)
        # call_end comes late or never, so calls end on a timer instead.
        if header.get("event", "audio") != "audio":
            return None
        rate = as_number(header.get("audio_sample_rate", self._rate)) or 0
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise ListenerError(f"its sample rate is not from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
        patch = header.get("patched_talkgroups")
        members = map(_talkgroup, patch[:MAX_TALKGROUPS] if isinstance(patch, list) else ())
        origin = replace(
            self._origin,
            system=key[0] or self._origin.system,
            talkgroup=key[1] or self._origin.talkgroup,
            talkgroup_name=channel_name(key[1], self._names.get(place), hertz=place[2]),
            radio_id=as_id(header.get("src")),
            radio_alias=as_text(header.get("src_tag")),
            ids_trusted=key[0] in self._trunked,
            patched=tuple(each for each in dict.fromkeys(members) if each and each != key[1]),
        )
        return origin, round(rate)

    def _note_frequency(self, key: tuple[str | None, str | None], hz: float | None) -> None:
        if not hz or key[0] in self._trunked or len(self._frequencies) >= _MAX_REMEMBERED_NAMES:
            return
        self._frequencies.setdefault(key, set()).add(round(hz, -3))
        if len(self._frequencies[key]) >= _TRUNKED_FREQUENCIES:
            self._trunked.add(key[0])
            self._headers.clear()

    def _unless_copied(self, origin: Origin, rate: int, samples: bytes) -> Packet | None:
        """A patch's audio is sent once for each of its talk groups, back to back."""
        last, last_samples = self._last
        is_patched = origin.system == last.system and last.talkgroup in origin.patched
        if is_patched and samples == last_samples:
            return None
        self._last = origin, samples
        return _packet(origin, rate, samples)


def _header_bytes(prefix: int, rest: bytes) -> int:
    """Where the JSON ends, or 0. Before Trunk Recorder 5.2.1, the prefix can be garbage."""
    if rest[:1] != b"{":
        return 0
    try:
        _, size = _HEADER_READER.raw_decode(rest[:_MAX_HEADER_BYTES].decode("latin-1"))
    except (ValueError, RecursionError):
        return 0
    return prefix if size < prefix <= len(rest) and rest[size:prefix].isspace() else size


def _talkgroup(value: object) -> str | None:
    """A conventional channel's number can be negative, and is then sent as unsigned."""
    for bits in (32, 64):
        if isinstance(value, int) and 1 << bits - 1 <= value < 1 << bits:
            value -= 1 << bits
    return as_id(value)


def _packet(origin: Origin, rate: int, data: bytes) -> Packet:
    samples = np.frombuffer(data, "<i2", len(data) // _SAMPLE_BYTES)
    return Packet(origin, rate, samples[np.newaxis])
