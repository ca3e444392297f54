"""What the live sources share: a feed that follows the clock, and a throttle for fast input."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from listener.events import SAMPLE_RATE, Audio, Origin
from listener.health.source import POLL_S
from listener.ports import Feed, Sink

CALL_END_S = 1.5
"""A squelched input that sends nothing for this long has ended its call. A re-key is shorter."""

_MAX_DRIFT_S = 2.0
_MIN_FEED_S = 600.0
_QUIET_S = 5.0
_QUIET_LEVEL = 0.005  # About -46 dBFS.
_MAX_AHEAD_S = 10.0
_MAX_SPOTTER_BACKLOG_S = 5.0
_MAX_TRANSCRIPT_BACKLOG_S = 60.0

T = TypeVar("T")


class LiveFeed:
    """Opens a feed, stamped with the time, when audio comes. After a close, positions count on."""

    def __init__(self, sink: Sink, origin: Origin, *, follows_clock: bool = True) -> None:
        self._sink = sink
        self._origin = self._opened_as = origin
        self._follows_clock = follows_clock
        self._feed: Feed | None = None
        self._started_at = self._position_s = self._opened_s = self._quiet_s = 0.0

    def rename(self, origin: Origin) -> None:
        """It takes effect in the next pause, so that no call is cut in two."""
        self._origin = origin

    def push(self, audio: Audio) -> None:
        if not len(audio):
            return
        block_s = len(audio) / SAMPLE_RATE
        is_renamed = self._origin != self._opened_as and self._quiet_s >= CALL_END_S
        self._quiet_s = self._quiet_s + block_s if np.std(audio) < _QUIET_LEVEL else 0.0
        if is_renamed or (self._follows_clock and self._should_restamp(block_s)):
            self.close()
        if self._feed is None:
            self._started_at = time.time() - block_s - self._position_s
            self._opened_s, self._opened_as = self._position_s, self._origin
            origin = replace(self._origin, started_at=self._started_at)
            self._feed = self._sink.open(origin, live=True, start_s=self._position_s)
        self._feed.push(audio)
        self._position_s += block_s

    def close(self) -> None:
        if self._feed:
            self._feed.close()
            self._feed = None

    def _should_restamp(self, block_s: float) -> bool:
        """A sound card's clock gains or loses seconds a day. Put that right between calls."""
        drift_s = time.time() - (self._started_at + self._position_s + block_s)
        is_old = self._position_s - self._opened_s >= _MIN_FEED_S
        return is_old and self._quiet_s >= _QUIET_S and abs(drift_s) > _MAX_DRIFT_S


class Throttle:
    """Holds input that outruns the clock while the pipeline is behind. Real time never waits."""

    def __init__(self, sink: Sink, stop: threading.Event) -> None:
        self._sink = sink
        self._stop = stop
        self._due = 0.0  # When the audio so far would have ended, played in real time.

    def wait(self, audio_s: float) -> None:
        self._due = max(self._due, time.monotonic()) + audio_s
        while self._due - time.monotonic() > _MAX_AHEAD_S and self._is_behind():
            if self._stop.wait(POLL_S / 5):
                return

    def _is_behind(self) -> bool:
        backlog = self._sink.status()
        return (
            backlog.spotter_backlog_s > _MAX_SPOTTER_BACKLOG_S
            or backlog.transcript_backlog_s > _MAX_TRANSCRIPT_BACKLOG_S
        )


class ReadAhead(Generic[T]):
    """Runs an iterator that may block for ever on a thread of its own, a few items ahead."""

    def __init__(self, items: Iterator[T], name: str, ahead: int) -> None:
        self._queue: queue.Queue[T | BaseException] = queue.Queue(ahead)
        self._end: BaseException | None = None
        self._abandoned = threading.Event()
        self._thread = threading.Thread(target=self._read, args=(items,), name=name, daemon=True)
        self._thread.start()

    def get(self) -> T | None:
        """None if nothing came in time. Raises what the iterator raised, or EOFError at its end."""
        try:
            item = self._end or self._queue.get(timeout=POLL_S)
        except queue.Empty:
            return None
        if isinstance(item, BaseException):
            self._end = item
            raise item
        return item

    def abandon(self) -> list[T]:
        """Stop reading, and return what was read but not yet taken."""
        self._abandoned.set()
        self._thread.join(2 * POLL_S)
        items = [self._queue.get_nowait() for _ in range(self._queue.qsize())]
        return [item for item in items if not isinstance(item, BaseException)]

    def _read(self, items: Iterator[T]) -> None:
        try:
            for item in items:
                if not self._put(item):
                    return
            self._put(EOFError())
        except Exception as error:
            self._put(error)

    def _put(self, item: T | BaseException) -> bool:
        while not self._abandoned.is_set():
            with suppress(queue.Full):
                self._queue.put(item, timeout=POLL_S)
                return True
        return False
