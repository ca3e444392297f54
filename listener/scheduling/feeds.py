"""One talk group's audio on its way in, cut into segments."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from listener.announcing.announcer import Announcer
from listener.events import SAMPLE_RATE, Audio, Event, Level
from listener.hearing.segmenter import Piece, Segmenter

_METER_EVERY_S = 0.25
_LEAST, _BLOCK = 3 * SAMPLE_RATE // 50, 30 * SAMPLE_RATE
"""The segmenter's cost is in its calls, so a sender's 20 ms packets are gathered first."""
_NEVER_WAITS = 60 * SAMPLE_RATE
"""So that a short call, which may be a mayday, is never held behind a long recording."""


class FeedHost(Protocol):
    def take(self, feed: Feed, pieces: list[Piece], *, closing: bool = False) -> None: ...
    def wait_for_room(self, feed: Feed) -> None: ...
    def meter(self, feed: Feed, level: Level) -> None: ...


class Feed:
    """A ``ports.Feed``."""

    def __init__(self, host: FeedHost, announcer: Announcer, *, live: bool, start_s: float) -> None:
        self.announcer, self.origin = announcer, announcer.origin
        self.is_live, self.start_s = live, start_s
        self.is_closed = False
        self.done: Callable[[], None] | None = None
        self.divert: Callable[[Event], None] | None = None
        """Takes this feed's events instead of the scheduler's owner, for a self-test."""
        self._host, self._segmenter = host, Segmenter()
        self._gathered: Audio = np.empty(0, np.float32)
        self._pushed, self._peak, self._metered_at = 0, 0.0, -math.inf

    def push(self, audio: Audio) -> None:
        self._gathered = np.concatenate([self._gathered, audio])
        if len(self._gathered) >= _LEAST:
            self._segment()

    def close(self, done: Callable[[], None] | None = None) -> None:
        if not self.is_closed:
            self._segment()
            self.done = done
            self._host.take(self, self._segmenter.flush(), closing=True)

    def _segment(self) -> None:
        audio, self._gathered = self._gathered, np.empty(0, np.float32)
        if self.is_live and len(audio):
            self._meter(audio)
        for start in range(0, len(audio), _BLOCK):
            if not self.is_live and self._pushed > _NEVER_WAITS:
                self._host.wait_for_room(self)
            block = audio[start : start + _BLOCK]
            self._pushed += len(block)
            if pieces := self._segmenter.push(block):
                self._host.take(self, pieces)

    def _meter(self, audio: Audio) -> None:
        self._peak = max(self._peak, float(np.abs(audio).max()))
        if time.monotonic() - self._metered_at >= _METER_EVERY_S:
            dbfs = round(20 * math.log10(min(max(self._peak, 1e-5), 1)), 1)
            self._host.meter(self, Level(self.origin, dbfs))
            self._peak, self._metered_at = 0.0, time.monotonic()
