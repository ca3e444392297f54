"""Audio in, events out. Live and recorded audio take the same route:

    feed -> segmenter -> spotter and signals -> transcriber -> language -> decision -> events

``engine.stages`` moves each segment along it, ``engine.workers`` does the most pressing work
first, and ``engine.announcer`` sends out the results.
"""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from listener import recordings
from listener.audio.decoding import read_audio
from listener.engine.announcer import Announcer, Observer
from listener.engine.copies import Copies
from listener.engine.feeds import Feed
from listener.engine.history import History
from listener.engine.segments import Segment
from listener.engine.stages import Stages
from listener.engine.supervisor import Supervisor
from listener.engine.workers import Priority, Workers
from listener.events import Alert, Event, Health, Kind, Origin, State, Status, Transmission
from listener.hearing import models
from listener.hearing.segmenter import Piece
from listener.language.reader import Reader
from listener.settings import PipelineSettings
from listener.sources.formats.lists import Lists

MAX_WAITING_S = 600.0
"""Recorded audio that may wait for the workers before ``push`` does."""
_MAX_CORES = 16
_WAKE_S = 0.5


@dataclass(frozen=True)
class PipelineStatus:
    """Seconds of audio that wait for each stage."""

    spotter_backlog_s: float
    transcript_backlog_s: float


class Pipeline:
    """A ``ports.Sink``. ``emit`` is called from worker threads, one call at a time.

    Leaving its ``with`` block waits for all closed feeds, and then stops the workers.
    ``lists`` name the radios that identify themselves in the audio. With ``join_copies``, a call
    that comes by several feeds is one alert, so one feed's results can depend on another's.
    """

    def __init__(
        self,
        config: PipelineSettings,
        emit: Callable[[Event], None],
        *,
        lists: Lists | None = None,
        join_copies: bool = False,
        alerts_only: bool = False,
        threads: int | None = None,
        observe: Observer | None = None,
    ) -> None:
        cores = threads or usable_cores()
        callers = cores + len(Workers.RESERVED)
        reader = Reader(config.department)
        self._emit = emit
        self._lock = threading.Condition()
        self._busy: set[Feed] = set()
        self._histories: dict[str, History] = {}
        self._copies = Copies() if join_copies else None
        self._stopped = threading.Event()
        self._crash: Exception | None = None
        self._supervisor = Supervisor(
            lambda afresh: models.load(config.model, config.device, callers, afresh=afresh),
            self.report,
        )
        self._workers = Workers[Segment](cores, self._lock, self._crashed)
        name = (lists or Lists()).name
        self._announcer = Announcer(self.emit, reader, name, config.sensitivity, observe)
        self._stages = Stages(
            self._workers, self._supervisor, self._announcer, reader, alerts_only=alerts_only
        )
        threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self.drain()
        finally:
            self.abort()

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        # A recording keeps its own history, so that its results don't depend on other files.
        history = self._histories.setdefault(origin.channel, History()) if live else History()
        return Feed(self, origin, history, live=live, start_s=start_s)

    def report(self, health: Health) -> None:
        with self._lock:
            self._emit(health)

    def status(self) -> PipelineStatus:
        return PipelineStatus(
            self._workers.waiting_s(Priority.LIVE_SPOTTING, Priority.RECORDED_SPOTTING),
            self._workers.waiting_s(Priority.FLAGGED, Priority.CAREFUL, Priority.ROUTINE),
        )

    def drain(self) -> None:
        """Wait until every transmission that has ended has been emitted."""
        with self._lock:
            while any(feed.segments and feed.segments[0].is_ended for feed in self._busy):
                if self._stopped.is_set() or self._crash:
                    break
                self._lock.wait(_WAKE_S)
        if self._crash:
            raise self._crash

    def abort(self) -> None:
        self._stopped.set()
        self._workers.stop()

    def self_test(self, timeout_s: float = 60.0) -> str | None:
        """Send a known mayday through the models, unannounced. Gives the fault, if any."""
        events: list[Event] = []
        finished = threading.Event()
        feed = Feed(self, Origin("self-test"), History(), live=True, start_s=0.0)
        feed.divert = events.append
        feed.push(read_audio(recordings.SELF_TEST))
        feed.close(finished.set)
        if not finished.wait(timeout_s):
            return f"the test mayday was not through after {timeout_s:.0f} s"
        alert = next((each for each in reversed(events) if isinstance(each, Alert)), None)
        if not alert or (alert.kind, alert.status) != (Kind.MAYDAY, Status.ALERT):
            return "the test mayday raised no alert"
        if not alert.word_times_s:
            return "the spotter did not hear the test mayday"
        return None if alert.transcript else "the test mayday got no transcript"

    # What feeds and the announcer call.

    def take(self, feed: Feed, pieces: list[Piece], *, closing: bool = False) -> None:
        with self._lock:
            if closing and feed.origin.emergency_flag and not (feed.segments or feed.previous):
                pieces = pieces or [Piece(0, np.empty(0, np.float32), ended=True, continues=False)]
            for piece in pieces:
                self._stages.heard_more(feed.extend(piece))
            self._busy.add(feed)
            if closing:
                feed.is_closed = True
                self._announcer.release(feed)

    def wait_for_room(self) -> None:
        with self._lock:
            while not self._stopped.is_set() and self._workers.waiting_s(*Priority) > MAX_WAITING_S:
                self._lock.wait(_WAKE_S)

    def emit(self, feed: Feed, event: Event) -> None:
        with self._lock:
            try:
                for each in self._joined(feed, event):
                    (feed.divert or self._emit)(each)
            except Exception as error:  # the next alert must still go out
                self._crashed(error)

    def _joined(self, feed: Feed, event: Event) -> Sequence[Event]:
        copies = None if feed.divert else self._copies
        try:
            if copies and isinstance(event, Alert):
                sound = partial(feed.sound_from, event.start_s)
                return copies.hear_alert(event, sound, time.monotonic())
            if copies and isinstance(event, Transmission):
                return copies.hear_transmission(event, time.monotonic())
        except Exception as error:  # a doubled alert is better than none
            self._crashed(error)
        return [event]

    def _crashed(self, error: Exception) -> None:
        is_first, self._crash = self._crash is None, error
        if is_first:
            detail = f"Listener hit an internal fault, so restart it: {error!r}"
            with contextlib.suppress(Exception):
                self.report(Health(State.NOT_LISTENING, "pipeline", detail))

    def _supervise(self) -> None:
        while not self._stopped.wait(_WAKE_S):
            with self._lock:
                self._busy = {feed for feed in self._busy if feed.segments}
                try:
                    self._supervisor.inspect(self._workers)
                    for alert in self._copies.tick(time.monotonic()) if self._copies else ():
                        self._emit(alert)
                except Exception as error:
                    self._crashed(error)


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, _MAX_CORES)
