"""The sink as one source sees it: it passes everything on, and keeps the source's attendance."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from listener.events import SAMPLE_RATE, Audio, Health, LastHeard, Origin, State
from listener.hearing.signals.line import STRETCH, Carries, judge
from listener.ports import Backlog, Feed, Sink
from listener.sources.attendance import Attendance, Now
from listener.sources.settings import Expectations

_JUDGED_OF_A_RECORDING = 20 * SAMPLE_RATE


class Monitor:
    """A ``ports.Sink``. Call ``tick`` about once a second."""

    def __init__(self, sink: Sink, name: str, expected: Expectations) -> None:
        self.has_listened = False
        self._sink, self._name, self._expected = sink, name, expected
        self._attendance = Attendance(name, expected, _now())
        self._lock, self._sending = threading.Lock(), threading.Lock()
        self._unsent: deque[Health] = deque()

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        if self._expected.ids_trusted is not None:
            origin = replace(origin, ids_trusted=self._expected.ids_trusted)
        with self._noting() as now:
            self._attendance.note_call(origin, now)
        return _Tap(self, origin, self._sink.open(origin, live=live, start_s=start_s), live=live)

    def report(self, health: Health) -> None:
        if health.source != self._name:
            self._sink.report(health)
            return
        self.has_listened |= health.state is not State.NOT_LISTENING
        with self._noting() as now:
            self._unsent += self._attendance.note_health(health, now)

    def status(self) -> Backlog:
        return self._sink.status()

    def note_wait(self, waited_s: float) -> None:
        self._sink.note_wait(waited_s)

    def tick(self) -> None:
        with self._noting():
            pass

    def last_heard(self) -> LastHeard:
        with self._lock:
            return self._attendance.last_heard()

    def note_audio(self) -> None:
        self._attendance.note_audio(time.time())

    def note_stretch(self, origin: Origin, carries: Carries) -> None:
        with self._noting() as now:
            self._attendance.note_stretch(origin, carries, now)

    @contextmanager
    def _noting(self) -> Iterator[Now]:
        """Lines go out in order but without the lock, since the sink holds locks of its own."""
        with self._lock:
            yield (now := _now())
            self._unsent += self._attendance.news(now)
        while self._unsent and self._sending.acquire(blocking=False):
            try:
                while self._unsent:
                    self._sink.report(self._unsent.popleft())
            finally:
                self._sending.release()


class _Tap:
    """A ``ports.Feed`` that judges its audio on the way through."""

    def __init__(self, monitor: Monitor, origin: Origin, feed: Feed, *, live: bool) -> None:
        self._monitor, self._origin, self._feed = monitor, origin, feed
        self._unjudged: Audio = np.empty(0, np.float32)
        self._wanted = None if live else _JUDGED_OF_A_RECORDING

    def push(self, audio: Audio) -> None:
        self._feed.push(audio)
        self._monitor.note_audio()
        if self._wanted is not None:
            audio = audio[: self._wanted]
            self._wanted -= len(audio)
        self._unjudged = np.concatenate([self._unjudged, audio])
        while len(self._unjudged) >= STRETCH:
            stretch, self._unjudged = np.split(self._unjudged, [STRETCH])
            self._monitor.note_stretch(self._origin, judge(stretch))

    def close(self, done: Callable[[], None] | None = None) -> None:
        self._feed.close(done)
        self._monitor.note_stretch(self._origin, Carries.NOTHING)


def _now() -> Now:
    return Now(time.monotonic(), time.time())
