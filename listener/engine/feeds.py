"""One talk group's audio on its way in, cut into segments."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

import numpy as np

from listener.engine.history import History
from listener.engine.segments import Segment
from listener.events import SAMPLE_RATE, Audio, Event, Level, Origin
from listener.hearing.segmenter import Piece, Segmenter

_METER_EVERY_S = 0.25
_BLOCK = 30 * SAMPLE_RATE
_NEVER_WAITS = 60 * SAMPLE_RATE
"""So that a short call, which may be a mayday, is never held behind a long recording."""


class Host(Protocol):
    def take(self, feed: Feed, pieces: list[Piece], *, closing: bool = False) -> None: ...
    def wait_for_room(self) -> None: ...
    def emit(self, feed: Feed, event: Event) -> None: ...


class Feed:
    """A ``ports.Feed``."""

    def __init__(self, host: Host, origin: Origin, history: History, *, live: bool, start_s: float):
        self.origin, self.history, self.is_live, self.start_s = origin, history, live, start_s
        self.epoch = origin.started_at or (time.time() if live else None)
        self.segments: deque[Segment] = deque()
        """Those not yet released, oldest first."""
        self.previous: Segment | None = None
        """The one released last."""
        self.is_closed = False
        self.done: Callable[[], None] | None = None
        self.divert: Callable[[Event], None] | None = None
        """Takes this feed's events instead of the pipeline's owner, for a self-test."""
        self._host, self._segmenter = host, Segmenter()
        self._pushed, self._peak, self._metered_at = 0, 0.0, -math.inf

    def push(self, audio: Audio) -> None:
        if self.is_live and len(audio):
            self._meter(audio)
        for start in range(0, len(audio), _BLOCK):
            if not self.is_live and self._pushed > _NEVER_WAITS:
                self._host.wait_for_room()
            block = audio[start : start + _BLOCK]
            self._pushed += len(block)
            if pieces := self._segmenter.push(block):
                self._host.take(self, pieces)

    def close(self, done: Callable[[], None] | None = None) -> None:
        if not self.is_closed:
            self.done = done
            self._host.take(self, self._segmenter.flush(), closing=True)

    def extend(self, piece: Piece) -> Segment:
        """Add a piece to the open segment, or begin a new one with it."""
        if not self.segments or self.segments[-1].is_ended:
            start_s = round(self.start_s + piece.start / SAMPLE_RATE, 3)
            self.segments.append(Segment(self, start_s, piece.continues))
        segment = self.segments[-1]
        segment.append(piece.audio)
        segment.is_ended = piece.ended
        return segment

    def before(self, segment: Segment) -> Segment | None:
        index = self.segments.index(segment)
        return self.segments[index - 1] if index else self.previous

    def sound_from(self, start_s: float) -> Audio | None:
        """All that has come of the segment that starts there, unless it has been released."""
        return next((each.audio for each in self.segments if each.start_s == start_s), None)

    def _meter(self, audio: Audio) -> None:
        self._peak = max(self._peak, float(np.abs(audio).max()))
        if time.monotonic() - self._metered_at >= _METER_EVERY_S:
            dbfs = round(20 * math.log10(min(max(self._peak, 1e-5), 1)), 1)
            self._host.emit(self, Level(self.origin, dbfs))
            self._peak, self._metered_at = 0.0, time.monotonic()
