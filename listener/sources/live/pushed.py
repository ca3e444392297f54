"""Samples that a program hands over itself, through the Python API."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from listener.audio.limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from listener.errors import ListenerError
from listener.events import Origin
from listener.health.source import POLL_S, SourceStatus
from listener.ports import Sink
from listener.sources.formats.lists import Lists
from listener.sources.limits import MAX_TALKGROUPS
from listener.sources.live.feed import CALL_END_S, Throttle
from listener.sources.live.pace import Rows
from listener.sources.live.sounds import LiveSamples, TalkgroupState

_MAX_REMEMBERED = 8 * MAX_TALKGROUPS
_LONGEST_BLOCK_S = 5.0
"""A longer push is a whole call, and no block with another on its heels."""


@dataclass
class _LiveCall:
    origin: Origin
    samples: LiveSamples
    throttle: Throttle
    ends_at: float = 0.0


class Pushed:
    """``push`` works on the caller's thread. ``run`` ends the calls that have fallen silent."""

    def __init__(self, name: str, lists: Lists) -> None:
        self.name, self._lists = name, lists
        self.is_ready = threading.Event()
        self._lock = threading.Lock()
        self._running: tuple[Sink, SourceStatus, threading.Event] | None = None
        self._calls: dict[tuple[str, int, int], _LiveCall] = {}
        self._talkgroups: dict[tuple[str, int, int], TalkgroupState] = {}
        self._odd_bytes: dict[str, bytes] = {}

    def run(self, sink: Sink, stop: threading.Event) -> None:
        status = SourceStatus(sink, self.name)
        self._running = sink, status, stop
        self.is_ready.set()
        try:
            while not stop.wait(POLL_S):
                self._end_calls(time.monotonic())
                status.tick()
        finally:
            self._running = None
            self._end_calls(float("inf"))

    def push(self, samples: NDArray[Any] | bytes, rate: int, origin: Origin) -> None:
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise ListenerError(f"The rate {rate} is not from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz.")
        with self._lock:
            if (running := self._running) is None:
                raise ListenerError(f"{self.name} is closed, and hears nothing.")
            rows = _rows(self._whole_samples(samples, origin.channel))
            if not rows.size:
                return
            call = self._call((origin.channel, rate, len(rows)), origin, *running)
            call.samples.push(rows, time.monotonic())
            length_s = rows.shape[1] / rate
            wait_s = CALL_END_S + (length_s if length_s <= _LONGEST_BLOCK_S else 0)
            call.ends_at = float("inf")  # Being held back is no silence.
        try:
            call.throttle.wait(length_s)
        finally:
            call.ends_at = time.monotonic() + wait_s

    def _whole_samples(self, samples: NDArray[Any] | bytes, channel: str) -> NDArray[Any]:
        """A read from a pipe or a socket can end in the middle of a sample."""
        if not isinstance(samples, bytes | bytearray | memoryview):
            return samples
        data = self._odd_bytes.pop(channel, b"") + bytes(samples)
        if len(data) % 2:
            self._odd_bytes[channel] = data[-1:]
        return np.frombuffer(data, "<i2", len(data) // 2)

    def _call(
        self,
        key: tuple[str, int, int],
        origin: Origin,
        sink: Sink,
        status: SourceStatus,
        stop: threading.Event,
    ) -> _LiveCall:
        if call := self._calls.get(key):
            if origin.radio_id in (None, call.origin.radio_id):
                return call
            self._calls.pop(key).samples.close()
        if len(self._calls) >= MAX_TALKGROUPS:
            raise ListenerError(f"Over {MAX_TALKGROUPS} talk groups are active at once.")
        talkgroup = self._talkgroups[key] = self._talkgroups.pop(key, TalkgroupState(*key[1:]))
        if len(self._talkgroups) > _MAX_REMEMBERED:
            del self._talkgroups[next(iter(self._talkgroups))]
        samples = LiveSamples(sink, self._lists.name(origin), talkgroup, status)
        self._calls[key] = _LiveCall(origin, samples, Throttle(sink, stop))
        return self._calls[key]

    def _end_calls(self, now: float) -> None:
        with self._lock:
            for key in [key for key, call in self._calls.items() if call.ends_at <= now]:
                self._calls.pop(key).samples.close()


def _rows(samples: NDArray[Any]) -> Rows:
    """A copy, since sound libraries use their buffer again. Other integers have no known scale."""
    if not isinstance(samples, np.ndarray) or samples.dtype.str[1:] not in ("i2", "f4", "f8"):
        kind = getattr(samples, "dtype", type(samples).__name__)
        raise ListenerError(f"Samples are bytes, or an array of int16 or floats, and not {kind}.")
    if samples.ndim != 1 and not (samples.ndim == 2 and 1 <= samples.shape[1] <= MAX_CHANNELS):
        raise ListenerError(
            f"Samples have the shape (frames,) or (frames, channels), with up to {MAX_CHANNELS} "
            f"channels, and not {samples.shape}."
        )
    return np.atleast_2d(samples.T).copy()
