"""Recordings through one pipeline on this machine.

A thread decodes ahead, so that small files keep every core busy. Lines come out one recording
at a time, and a long recording's come while it is still being heard.
"""

from __future__ import annotations

import threading
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from listener.errors import ListenerError
from listener.events import Alert, Event, Evidence, Health, Level, Origin, State, Transmission
from listener.pipeline.pipeline import Pipeline
from listener.pipeline.workers import usable_cores
from listener.ports import Feed, Sink
from listener.scanning.job import Job
from listener.scanning.lines import Line, Lines, recording_line
from listener.scanning.ordering import Ordering
from listener.sources.calls.files import Coverage, feed_file
from listener.tracker.unattended import Unattended

OPEN_RECORDINGS_PER_CORE = 12
DECODER_STOP_S = 10  # A read from a dead network share may never return.
WAKE_S = 0.25  # Windows delivers Ctrl+C only between waits.


def scan_locally(
    paths: Sequence[Path],
    job: Job,
    *,
    base: Path | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    observe: Callable[[Origin, Evidence], None] | None = None,
) -> Lines:
    """Hear ``paths``, which must all differ and may be relative to ``base``.

    ``progress`` gets the seconds heard of the recording whose turn it is.
    """
    if not paths:
        return
    run = _Run(job, base or Path.cwd(), OPEN_RECORDINGS_PER_CORE * (threads or usable_cores()))

    def witness(origin: Origin, evidence: Evidence) -> None:
        if evidence.failure:
            run.blame(origin.source, evidence.failure)
        if observe:
            observe(origin, evidence)

    pipeline = Pipeline(
        job.config,
        run.route,
        alerts_only=job.alerts_only,
        threads=threads,
        observe=witness,
        lists=job.lists,
        repeatable=True,
    )
    decoder = threading.Thread(target=run.feed, args=(paths, pipeline), daemon=True)
    decoder.start()  # while the models load
    try:
        with pipeline, closing(run):
            for _ in paths:
                yield from run.next_recording(progress)
    finally:
        run.close()
        decoder.join(DECODER_STOP_S)


class _Stopped(Exception):
    """Unwinds the decoding of a recording that is no longer wanted."""


class _Recording(Sink):
    """One file on its way through the pipeline, and the sink that its decoder sees."""

    def __init__(self, path: Path, base: Path, pipeline: Pipeline, run: _Run) -> None:
        self.source = str(path)
        self.location = base / path
        self.lines = Ordering()
        self._trackers: dict[object, Unattended] = defaultdict(
            lambda: Unattended(self.lines.add, None)
        )
        self.account = Coverage()
        self.feeds = 0
        self.error: str | None = None
        self.decoded = False
        self.heard = False
        self._pipeline = pipeline
        self._run = run

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        self.feeds += 1
        return self._pipeline.open(replace(origin, source=self.source), live=live, start_s=start_s)

    def hear(self, event: Alert | Transmission | Health) -> None:
        """Each feed has its own tracker, so that no result depends on which was heard first."""
        origin = None if isinstance(event, Health) else event.origin
        self._trackers[origin and (origin.channel, origin.talkgroup_name, origin.started_at)](event)

    def report(self, health: Health) -> None:
        self._run.route(replace(health, source=self.source))


class _Run:
    """The state that the decoding thread, the pipeline's threads and the reader share."""

    def __init__(self, job: Job, base: Path, most_open: int) -> None:
        self._job = job
        self._most_open = most_open
        self._base = base
        self._changed = threading.Condition()
        self._open: dict[str, _Recording] = {}
        self._notices: deque[Line] = deque()
        self._stopped = False
        self._crash: Exception | None = None

    def feed(self, paths: Sequence[Path], pipeline: Pipeline) -> None:
        try:
            for path in paths:
                with self._changed:
                    self._changed.wait_for(
                        lambda: self._stopped or len(self._open) < self._most_open
                    )
                    if self._stopped:
                        return
                    recording = self._open[str(path)] = _Recording(path, self._base, pipeline, self)
                self._decode(recording)
        except Exception as error:
            self._fail(error)

    def route(self, event: Event) -> None:
        if isinstance(event, Level):
            return
        source = event.source if isinstance(event, Health) else event.origin.source
        try:
            with self._changed:
                if recording := self._open.get(source or ""):
                    recording.hear(event)
                elif isinstance(event, Health) and source == "pipeline":
                    self._crash = ListenerError(event.detail)
                elif isinstance(event, Health) and source != "backlog":  # A scan is all backlog.
                    self._notices.append(event.to_json())
                self._changed.notify_all()
        except Exception as error:
            self._fail(error)

    def blame(self, source: str, failure: str) -> None:
        """A model failed on part of a recording, which must therefore not count as done."""
        with self._changed:
            if (recording := self._open.get(source)) and not recording.error:
                recording.error = f"a model failed on part of it ({failure}). Scan it again."

    def next_recording(self, progress: Callable[[float], None] | None) -> Lines:
        while True:
            with self._changed:
                if self._crash:
                    raise ListenerError(f"The scan cannot go on: {self._crash}") from self._crash
                head = next(iter(self._open.values()), None)
                finished = head is not None and head.decoded and head.heard
                lines = self._take(head, finished) if head else []
                if head and finished and not lines:
                    self._open.pop(head.source).lines.close()
                    self._changed.notify_all()
                    break
                if not lines:
                    self._changed.wait(WAKE_S)
            yield from lines
            if head and progress:
                progress(head.lines.heard_s)
        if head.error:
            yield Health(State.ERROR, head.source, head.error).to_json()
        yield recording_line(head.source, head.account, head.error)

    def close(self) -> None:
        with self._changed:
            self._stopped = True
            while self._open:
                self._open.popitem()[1].lines.close()
            self._changed.notify_all()

    def _take(self, head: _Recording, finished: bool) -> list[Line]:
        lines = [self._notices.popleft() for _ in range(len(self._notices))]
        if finished:
            head.lines.release_alerts()
        # One feed's transmissions come in order. Those of several can be sorted only at the end.
        if finished or (head.feeds == 1 and not self._job.split_channels):
            lines += head.lines.take()
        return lines

    def _decode(self, recording: _Recording) -> None:
        def check(_seconds: float) -> None:
            if self._stopped:
                raise _Stopped

        def done() -> None:
            with self._changed:
                recording.heard = True
                self._changed.notify_all()

        try:
            feed_file(
                recording.location,
                recording,
                split_channels=self._job.split_channels,
                lists=self._job.lists,
                account=recording.account,
                progress=check,
                done=done,
            )
        except ListenerError as error:
            recording.error = str(error).removeprefix(f"{recording.location}: ")
        except Exception as error:
            recording.error = f"unexpected fault while reading it ({error!r})."
            recording.heard |= not recording.feeds
        with self._changed:
            recording.decoded = True
            self._changed.notify_all()

    def _fail(self, error: Exception) -> None:
        with self._changed:
            self._crash = error
            self._changed.notify_all()
