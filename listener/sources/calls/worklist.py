"""The order in which waiting calls are heard, for uploads and watched folders."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

from listener.health.source import POLL_S, SourceStatus
from listener.ports import Sink

BACKLOG_CALLS = 20
_MAX_SPOTTER_BACKLOG_S = 20.0
_MAX_TRANSCRIPT_BACKLOG_S = 1_200.0  # Generous, so that spotting runs well ahead.
_MAX_BACKLOG_FOR_ARRIVALS_S = 3_000.0
_MAX_JOBS = 4
_MAX_JOBS_FOR_ARRIVALS = 16
_JOB_HEAD_START_S = 0.5

Key = TypeVar("Key", bound=Hashable)


class Worklist(Generic[Key]):
    """A new arrival goes first, at once. The rest go newest and oldest in turn.

    They go only as fast as the spotter works, or they would bury the next arrival inside the
    pipeline. Each call gets a thread, so that a long one holds up no other.
    """

    def __init__(self, waiting: Iterable[Key] = ()) -> None:
        self._waiting: OrderedDict[Key, None] = OrderedDict.fromkeys(waiting)
        self._changed = threading.Condition()
        self._has_arrival = bool(self._waiting)
        self._newest_next = True
        self._jobs: list[threading.Thread] = []

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, key: Key) -> None:
        with self._changed:
            self._waiting[key] = None
            self._has_arrival = True
            self._changed.notify()

    def run(
        self, hear: Callable[[Key], None], sink: Sink, status: SourceStatus, stop: threading.Event
    ) -> None:
        """Work until ``stop`` is set. ``hear`` must then return soon."""
        while not stop.is_set():
            self._report_backlog(status)
            status.tick()
            if (key := self._take(sink)) is not None:
                job = threading.Thread(target=self._hear, args=(hear, key, status), daemon=True)
                self._jobs.append(job)
                job.start()
                job.join(_JOB_HEAD_START_S)
        for job in self._jobs:
            job.join()
        status.tell_losses()

    def _take(self, sink: Sink) -> Key | None:
        self._jobs = [job for job in self._jobs if job.is_alive()]
        backlog = sink.status()
        spotter_s, transcript_s = backlog.spotter_backlog_s, backlog.transcript_backlog_s
        has_room = (
            len(self._jobs) < _MAX_JOBS
            and spotter_s < _MAX_SPOTTER_BACKLOG_S
            and transcript_s < _MAX_TRANSCRIPT_BACKLOG_S
        )
        has_room_for_arrival = (
            len(self._jobs) < _MAX_JOBS_FOR_ARRIVALS
            and spotter_s + transcript_s < _MAX_BACKLOG_FOR_ARRIVALS_S
        )
        with self._changed:
            if self._has_arrival and has_room_for_arrival:
                newest, self._has_arrival = True, False
            elif self._waiting and has_room:
                newest = self._newest_next
            else:
                self._changed.wait(POLL_S)
                return None
            self._newest_next = not newest
            return self._waiting.popitem(last=newest)[0]

    def _hear(self, hear: Callable[[Key], None], key: Key, status: SourceStatus) -> None:
        try:
            hear(key)
        except Exception as error:  # One call must not end the source, nor vanish unnoticed.
            status.fault("crash", f"a call could not be heard ({type(error).__name__}: {error})")

    def _report_backlog(self, status: SourceStatus) -> None:
        if len(self) >= BACKLOG_CALLS:
            status.problem(
                "backlog",
                f"backlog: {BACKLOG_CALLS} or more calls are waiting; new ones are heard first",
            )
        elif not self:
            status.solved("backlog")
