"""Samples in, alerts and transmissions out.

A source opens a ``Feed`` and pushes samples into it. The feed cuts them into segments, has the
workers do what each segment wants, and emits an alert as soon as a result supports one. Each
segment is judged alone, once ``recutting`` has mended a recorder's wrong cuts. All that depends on
another transmission is left to ``listener.tracker``.
"""

from __future__ import annotations

import contextlib
import hashlib
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from listener import recordings
from listener.audio.decoding import read_audio
from listener.config.department import Department
from listener.config.pipeline import PipelineSettings
from listener.events import (
    SAMPLE_RATE,
    Alert,
    Audio,
    Event,
    Evidence,
    Health,
    Hints,
    Kind,
    Level,
    Origin,
    State,
    Status,
)
from listener.health.pipeline import PipelineHealth
from listener.hearing.segmenter import Piece, Segmenter
from listener.language.reader import Reader
from listener.pipeline.models import Models, ModelWorker, provide_models
from listener.pipeline.outgoing import EventQueue
from listener.pipeline.progress import Finished, Grew, Progress, Stage, Steps, Task
from listener.pipeline.recutting import CutRecordings, second_call_at
from listener.pipeline.segment import Segment
from listener.pipeline.workers import Job, Priority, Workers
from listener.ports import Backlog
from listener.sources.formats.lists import Lists

MAX_WAITING_S = 600.0
"""Recorded audio that may wait for the workers before ``push`` does."""
_WAKE_S = _METER_EVERY_S = 0.25
_LEAST, _BLOCK = 3 * SAMPLE_RATE // 50, 30 * SAMPLE_RATE
"""The segmenter's cost is in its calls, so a sender's 20 ms packets are gathered first."""
_NEVER_WAITS = 60 * SAMPLE_RATE
"""So that a short call, which may be a mayday, is never held behind a long recording."""


class Feed:
    """One talk group's unbroken audio: a ``ports.Feed``. Its methods stand in the order of work."""

    def __init__(self, pipeline: Pipeline, origin: Origin, *, live: bool, start_s: float) -> None:
        self.origin, self.is_live = origin, live
        self.segments: list[Segment] = []
        """Those that have not gone out, oldest first."""
        self.test_events: list[Event] | None = None
        """A self-test's events go here, and to nobody."""
        self._pipeline, self._start_s, self._segmenter = pipeline, start_s, Segmenter()
        self._epoch = origin.started_at or (time.time() if live else None)
        self._gathered: Audio = np.empty(0, np.float32)
        self._pushed, self._peak, self._metered_at = 0, 0.0, -math.inf
        self._last: Segment | None = None
        self._has_called = self._is_closed = False
        self._done: Callable[[], None] | None = None

    def push(self, audio: Audio) -> None:
        self._gathered = np.concatenate([self._gathered, audio])
        if len(self._gathered) >= _LEAST:
            self._cut()

    def close(self, done: Callable[[], None] | None = None) -> None:
        if self._is_closed:
            return
        self._cut()
        pieces = self._segmenter.flush()
        if self.origin.emergency_flag and not (pieces or self._last):  # A button, with no sound.
            pieces = [Piece(0, np.empty(0, np.float32), ended=True, continues=False)]
        with self._pipeline.lock:
            self._take(pieces)
            if pieces and self._last and not self.is_live:
                self._pipeline.cut_recordings.note_end(self._last)
            self._is_closed, self._done = True, done
            self._send_finished()

    def _cut(self) -> None:
        """Cut the gathered samples into segments."""
        audio, self._gathered = self._gathered, np.empty(0, np.float32)
        if self.is_live and len(audio):
            self._meter(audio)
        for start in range(0, len(audio), _BLOCK):
            if not self.is_live and self._pushed > _NEVER_WAITS:
                self._pipeline.wait_for_room(self)
            block = audio[start : start + _BLOCK]
            self._pushed += len(block)
            if pieces := self._segmenter.push(block):
                with self._pipeline.lock:
                    self._take(pieces)

    def _take(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            segment = self._last
            if segment is None or segment.progress.stage is not Stage.ARRIVING:
                is_first, start_s = segment is None, self._start_s + piece.start / SAMPLE_RATE
                segment = self._begin(start_s, is_pressed=is_first and self.origin.emergency_flag)
                if is_first and not self.is_live:
                    self._pipeline.cut_recordings.put_earlier_ones_before(segment)
                self.segments.append(segment)
                self._last = segment
            self._grow(segment, piece.audio, piece.quiet, has_ended=piece.ended)

    def _begin(self, start_s: float, *, is_pressed: bool = False) -> Segment:
        """Start a segment. The same recording always gives the same ids."""
        origin, start_s = self.origin, round(start_s, 3)
        place = (origin.source, origin.talkgroup, origin.radio_id, self._epoch, start_s)
        identity = hashlib.sha256(repr(place).encode()).hexdigest()[:16]
        progress = Progress(start_s, self.is_live, evidence=Evidence(emergency_flag=is_pressed))
        self._pipeline.busy.add(self)
        return Segment(identity, identity, origin, progress, is_test=self.test_events is not None)

    def _grow(self, segment: Segment, audio: Audio, quiet: int, *, has_ended: bool) -> None:
        length = segment.append(audio)
        grew = Grew(length, length - quiet, has_ended)
        segment.progress = self._pipeline.steps.after(segment.progress, grew)
        self._ask(segment)

    def _ask(self, segment: Segment, after: Job | None = None) -> None:
        """Have the workers spot, transcribe or extract fields, as the segment now wants."""
        wanted = self._pipeline.steps.wants(segment.progress)
        self._pipeline.workers.want(segment, wanted, self._take_result, after)

    def _take_result(self, job: Job, news: Finished) -> None:
        """A model has finished with a segment. Decide again, and raise its alert at once."""
        segment, pipeline = job.segment, self._pipeline
        if segment.progress.stage is Stage.DONE:
            return
        segment.progress = pipeline.steps.after(segment.progress, news)
        if job.task is Task.SPOT and (at := second_call_at(segment)):
            self._split(segment, at)
            return
        self._ask(segment, job)
        is_done = segment.progress.stage is Stage.DONE
        if not (is_done or pipeline.is_repeatable):
            self._raise(segment)
        self._send_finished()
        pipeline.changed.notify_all()

    def _split(self, whole: Segment, at: int) -> None:
        """Two calls came with no pause between them. Each is heard again alone."""
        old, whole.progress = whole.progress, replace(whole.progress, stage=Stage.DONE)
        self._ask(whole)
        first = self._begin(old.start_s, is_pressed=old.evidence.emergency_flag)
        first.alert_id, first.alert = whole.alert_id, whole.alert
        second = self._begin(old.start_s + at / SAMPLE_RATE)
        place = self.segments.index(whole)
        self.segments[place : place + 1] = first, second
        self._last = second if self._last is whole else self._last
        has_ended, quiet = old.stage is not Stage.ARRIVING, old.length - old.spoken
        self._grow(first, whole.audio[:at], 0, has_ended=True)
        self._grow(second, whole.audio[at:], quiet, has_ended=has_ended)

    def _raise(self, segment: Segment) -> None:
        if alert := segment.new_alert(self._pipeline.reader, self._pipeline.lists):
            self._has_called = True
            self._emit(alert)

    def _send_finished(self) -> None:
        """Emit the finished segments. A scan keeps their order, so that its lines never vary."""
        pipeline = self._pipeline
        for segment in list(self.segments):
            is_known = self._is_in_a_rescue()
            if segment.progress.stage is Stage.DONE and (is_known or self._is_a_call_file(segment)):
                segment.progress = pipeline.steps.for_a_rescue(segment.progress, is_known=is_known)
                self._ask(segment)
            if segment.progress.stage is Stage.DONE:
                self.segments.remove(segment)
                self._raise(segment)
                if pipeline.observe and not segment.is_test:
                    pipeline.observe(self.origin, segment.progress.evidence)
                self._emit(segment.transmission(pipeline.lists, pipeline.steps.sensitivity))
            elif pipeline.is_repeatable:
                break
        if not self.segments:
            pipeline.busy.discard(self)
            if self._is_closed and self._done:
                pipeline.when_all_is_taken(self._done)
                self._done = None

    def _is_in_a_rescue(self) -> bool:
        if self._pipeline.is_repeatable:
            return self._has_called
        return self.origin.channel in self._pipeline.hints.urgent

    def _is_a_call_file(self, segment: Segment) -> bool:
        """It may belong to a rescue, since a scan knows nothing of other recordings."""
        is_alone = bool(self.origin.talkgroup) or segment.start_s < self._start_s + 1
        return self._pipeline.is_repeatable and is_alone

    def _emit(self, event: Event) -> None:
        if self.test_events is None:
            self._pipeline.events.put(event)
        else:
            self.test_events.append(event)

    def _meter(self, audio: Audio) -> None:
        self._peak = max(self._peak, float(np.abs(audio).max()))
        if time.monotonic() - self._metered_at >= _METER_EVERY_S:
            dbfs = round(20 * math.log10(min(max(self._peak, 1e-5), 1)), 1)
            self._emit(Level(self.origin, dbfs))
            self._peak, self._metered_at = 0.0, time.monotonic()


class Pipeline:
    """What all feeds share: a ``ports.Sink``. ``emit`` has a thread of its own, and delays nothing.

    Entering its ``with`` block loads the models, and audio that comes sooner waits for them.
    Leaving it waits for all closed feeds, and then stops the workers.
    """

    def __init__(
        self,
        config: PipelineSettings,
        emit: Callable[[Event], object],
        *,
        hints: Hints | None = None,
        lists: Lists | None = None,
        alerts_only: bool = False,
        repeatable: bool = False,
        isolated: bool = False,
        threads: int | None = None,
        observe: Callable[[Origin, Evidence], None] | None = None,
        models: Callable[[int], Models] | None = None,
    ) -> None:
        """``hints`` are the tracker's. ``lists`` name the radios that send their ID in the audio.

        If ``repeatable``, only final events go out, in their order. If ``isolated``, the models
        run in processes of their own, which restart after a crash. ``models`` makes what does the
        slow work, for a given number of threads.
        """
        self.steps, self.reader = Steps(config.sensitivity, alerts_only), Reader(config.department)
        self._config = PipelineSettings(
            **{e: getattr(config, e) for e in PipelineSettings.model_fields}
        )
        """Without the keys and passwords, since it goes to other processes."""
        self.hints, self.lists = hints or Hints(), lists or Lists()
        self.is_repeatable, self.observe = repeatable, observe
        self.lock = threading.RLock()
        self.changed = threading.Condition(self.lock)
        self.busy: set[Feed] = set()
        self.cut_recordings = CutRecordings()
        self.events = EventQueue(emit, self._crashed, keeps_order=repeatable)
        self._health = PipelineHealth(self.report)
        self.workers = Workers(
            models or partial(ModelWorker, self._config, in_bulk=not alerts_only),
            self.lock,
            self.hints,
            self._health,
            self._crashed,
            threads=threads,
            isolated=isolated,
            keeps_slots=not repeatable,
        )
        self._closings = ThreadPoolExecutor(1, "closings")
        self._stopped = threading.Event()
        self._crash: Exception | None = None

    def __enter__(self) -> Self:
        try:
            provide_models(self._config)
            self.workers.start()
        except BaseException:
            self.abort()
            raise
        threading.Thread(target=self._watch, name="pipeline health", daemon=True).start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self.drain()
        finally:
            self.abort()

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        return Feed(self, origin, live=live, start_s=start_s)

    def report(self, health: Health) -> None:
        self.events.put(health)

    def use_department(self, department: Department) -> None:
        """Hear with a new roster, units and streets from now on."""
        self.reader, self.workers.department = Reader(department), department.model_dump_json()

    def note_wait(self, waited_s: float) -> None:
        self._health.note_wait(waited_s)

    def status(self) -> Backlog:
        with self.lock:
            spotting = Priority.LIVE_SPOTTING, Priority.RECORDED_SPOTTING
            others = {*Priority} - {*spotting, Priority.PARTIAL}
            return Backlog(self.workers.waiting_s(*spotting), self.workers.waiting_s(*others))

    def wait_for_room(self, feed: Feed) -> None:
        def is_full() -> bool:
            """Finished segments count too, while an earlier one keeps them from going out."""
            own_s = sum(each.length_s for each in feed.segments)
            held_s = max(self.workers.waiting_s(*Priority), own_s / 2)
            return held_s > MAX_WAITING_S or self.events.is_full

        with self.lock:
            while not self._stopped.is_set() and is_full():
                self.changed.wait(_WAKE_S)

    def when_all_is_taken(self, done: Callable[[], None]) -> None:
        """Only then may a source let go of its audio. It has locks, so this runs without ours."""

        def run() -> None:
            try:
                done()
            except Exception as error:
                self._crashed(error)

        self.events.then(partial(self._closings.submit, run))

    def drain(self) -> None:
        """Wait until every transmission that has ended has been emitted."""
        with self.lock:
            while not (self._stopped.is_set() or self._crash) and any(
                feed.segments[0].progress.stage is not Stage.ARRIVING for feed in self.busy
            ):
                self.changed.wait(_WAKE_S)
        self.events.flush()
        with contextlib.suppress(RuntimeError):
            self._closings.submit(bool).result()
        if self._crash:
            raise self._crash

    def abort(self) -> None:
        self._stopped.set()
        self.workers.stop()
        self.events.close()
        self._closings.shutdown()

    def self_test(self, timeout_s: float = 60.0) -> str | None:
        """Send a known mayday through the models, unannounced. Gives the fault, if any."""
        feed, finished = self.open(Origin("self-test"), live=True), threading.Event()
        feed.test_events = []
        feed.push(read_audio(recordings.SELF_TEST))
        feed.close(finished.set)
        if not finished.wait(timeout_s):
            return f"the test mayday was not through after {timeout_s:.0f} s"
        alert = next((each for each in feed.test_events[::-1] if isinstance(each, Alert)), None)
        if not alert or (alert.kind, alert.status) != (Kind.MAYDAY, Status.ALERT):
            return "the test mayday raised no alert"
        if not alert.word_times_s:
            return "the spotter did not hear the test mayday"
        return None if alert.transcript else "the test mayday got no transcript"

    def _watch(self) -> None:
        while not self._stopped.wait(_WAKE_S):
            with self.lock:
                try:
                    self._health.inspect(self.workers.inspect(*self.events.waited_s()))
                except Exception as error:
                    self._crashed(error)

    def _crashed(self, error: Exception) -> None:
        is_first, self._crash = self._crash is None, error
        if is_first:
            detail = f"Listener hit an internal fault, so restart it: {error!r}"
            self.report(Health(State.NOT_LISTENING, "pipeline", detail))
