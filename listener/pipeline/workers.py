"""Threads that run the models, always on the most urgent job, and shed what can't be done."""

from __future__ import annotations

import itertools
import os
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from listener.events import SAMPLE_RATE, Hints, State
from listener.health.pipeline import DEVICE, SPOTTER, TRANSCRIBER, PipelineHealth, Waits
from listener.pipeline.models import Models, Request
from listener.pipeline.process import ModelProcess, ProcessEndedError, describe
from listener.pipeline.progress import Failed, Finished, Progress, Result, Shed, Task
from listener.pipeline.segment import Segment

STUCK_AFTER_S = 120.0
"""A job that runs this long is given up. The slowest honest one takes a few seconds."""
QUICK_AFTER_S = 10.0
"""Routine talk that has waited this long is left to the quick model. So the careful one takes all
that this processor has room for, whatever its speed and whatever else it is doing."""
SHED_AFTER_S = 60.0
"""Live routine talk that has waited this long is not transcribed."""
MOST_WAITING_S = 3600.0
"""Of finished calls that wait for a transcript: 230 MB. Older ones go to a person instead."""
RETRIES = 2
"""For a job that was in hand when the models' process ended."""
BATCH_S, _BATCH_JOBS, _BATCH_LOOK_AHEAD = 64.0, 16, 200  # The decoder's memory grows with both.
_MAX_CORES = 16


class Priority(IntEnum):
    LIVE_SPOTTING = 0
    FLAGGED = 1
    LIVE_FIELDS = 2
    RECORDED_SPOTTING = 3
    """The oldest and the newest in turn, so that a fresh upload begins at once."""
    FIELDS = 4
    RESCUE = 5
    """All talk on a talk group that the tracker calls urgent, the newest first."""
    ROUTINE = 6
    PARTIAL = 7


_KEPT_SLOTS = (
    Priority.LIVE_SPOTTING,
    Priority.FLAGGED,
    Priority.RECORDED_SPOTTING,
    Priority.FIELDS,
    Priority.RESCUE,
)
"""Each is open only to its priority and those above. One more for each core takes any job."""


@dataclass(eq=False)
class Job:
    segment: Segment
    task: Task
    finish: Callable[[Job, Finished], None]
    asked: Progress
    """As it was when the job began."""
    since: float
    """When the oldest audio that it waits on arrived."""
    priority: Priority = Priority.ROUTINE
    began: float = field(default_factory=time.monotonic)
    is_background: bool = False
    retries: int = 0

    @property
    def size_s(self) -> float:
        progress = self.segment.progress
        return (progress.length - progress.search.seen * (self.task is Task.SPOT)) / SAMPLE_RATE


class Workers:
    """Hold ``lock`` to call anything but ``start`` and ``stop``. Jobs finish with it held."""

    def __init__(
        self,
        make: Callable[[int], Models],
        lock: threading.RLock,
        hints: Hints,
        health: PipelineHealth,
        crashed: Callable[[Exception], None],
        *,
        threads: int | None,
        isolated: bool,
        keeps_slots: bool,
    ) -> None:
        """Kept slots get an alert out sooner, for the memory of more jobs at once."""
        self.department = ""
        """See ``Request``."""
        self._make, self._hints, self._health, self._crashed = make, hints, health, crashed
        self._has_jobs, self._keeps_slots = threading.Condition(lock), keeps_slots
        slots = (*_KEPT_SLOTS * keeps_slots, *[Priority.PARTIAL] * (threads or usable_cores()))
        self._slots = sorted(slots, reverse=True)
        self._jobs: dict[tuple[Segment, Task], Job] = {}
        self._queues: dict[Priority, list[Job]] = {each: [] for each in Priority}
        self._running: dict[threading.Thread, list[Job]] = {}
        self._turn = itertools.cycle((0, -1))
        self._is_stopped = False
        self._processes = [
            ModelProcess(make, len(slots), self._process_changed, is_background=each)
            for each in ((False, True) if isolated else ())
        ]
        self._models: Sequence[Models] = ()
        """For urgent work, and for background work. Empty until they have loaded."""

    def start(self) -> None:
        """A model that can't be loaded is an error in the settings, and is not tried again."""
        models: Sequence[Models] = self._processes or [self._make(len(self._slots))] * 2
        if warning := models[0].warning():
            self._health.set(DEVICE, State.DEGRADED, warning)
        self._models = models
        for _ in self._slots:
            self._start_thread()

    def stop(self) -> None:
        """A model call that is under way in this process is let finish: it can't be cut short."""
        with self._has_jobs:
            self._is_stopped = True
            busy, self._running = list(self._running), {}
            self._has_jobs.notify_all()
        for process in self._processes:
            process.close()
        for thread in busy:
            if thread is not threading.current_thread():
                thread.join(STUCK_AFTER_S / 4)

    def want(
        self,
        segment: Segment,
        wanted: set[Task],
        finish: Callable[[Job, Finished], None],
        after: Job | None,
    ) -> None:
        """Make its jobs those that are wanted. ``after`` is the one whose result led to this."""
        for task in Task:
            job = self._jobs.get((segment, task))
            if task in wanted and not job:
                job = Job(segment, task, finish, segment.progress, _since(task, after))
                self._jobs[segment, task] = job
                self._queue(job)
            elif job and task not in wanted and job in self._queues[job.priority]:
                self._queues[job.priority].remove(self._jobs.pop((segment, task)))

    def waiting_s(self, *priorities: Priority) -> float:
        """Seconds of audio in the queues."""
        return sum(job.size_s for each in priorities for job in self._queues[each])

    def inspect(self, unsent_alerts_s: float, unsent_talk_s: float) -> Waits:
        """Call it a few times a second: it gives up, moves up and sheds jobs."""
        now = time.monotonic()
        for thread, jobs in list(self._running.items()):
            if now - jobs[0].began > STUCK_AFTER_S:
                del self._running[thread]
                self._start_thread()
                if self._processes:
                    self._processes[jobs[0].is_background].restart()
                fault = f"it was stuck, or starved by other work, for {STUCK_AFTER_S:.0f} s"
                for job in jobs:
                    self._finish(job, TimeoutError(fault))
        talk = Priority.ROUTINE, Priority.RESCUE
        excess_s = self.waiting_s(*talk) - MOST_WAITING_S
        for job in [job for each in talk for job in self._queues[each]]:
            is_routine = job.priority is Priority.ROUTINE
            is_stale = is_routine and job.asked.is_live and now - job.began > SHED_AFTER_S
            if is_routine and self._priority(job) is Priority.RESCUE:
                self._queues[job.priority].remove(job)
                self._queue(job)
            elif is_stale or excess_s > 0:
                self._queues[job.priority].remove(job)
                excess_s -= job.size_s
                self._health.shed()
                self._give(job, Shed() if is_stale else Failed("it was over an hour behind"))

        def age_s(*priorities: Priority, live: bool | None = None) -> float:
            """Of the oldest work that a call could still be waiting for."""
            ages = (
                now - job.since
                for job in self._jobs.values()
                if job.priority in priorities
                and live in (None, job.asked.is_live)
                and not job.segment.is_test
                and (job.task is Task.SPOT or not job.segment.progress.was_call)
            )
            return max(ages, default=0.0)

        return Waits(
            age_s(Priority.LIVE_SPOTTING),
            age_s(Priority.FLAGGED, live=True),
            age_s(Priority.RECORDED_SPOTTING, Priority.FLAGGED, live=False),
            age_s(*talk),
            unsent_alerts_s,
            unsent_talk_s,
        )

    def _queue(self, job: Job) -> None:
        job.priority = self._priority(job)
        self._queues[job.priority].append(job)
        self._has_jobs.notify()

    def _priority(self, job: Job) -> Priority:
        task, progress = job.task, job.asked
        if task is Task.SPOT:
            return Priority.LIVE_SPOTTING if progress.is_live else Priority.RECORDED_SPOTTING
        if task is Task.TRANSCRIBE:
            return Priority.FLAGGED
        if task is Task.TRANSCRIBE_SO_FAR:
            return Priority.PARTIAL
        if progress.was_call:
            return Priority.LIVE_FIELDS if progress.is_live else Priority.FIELDS
        is_urgent = task is Task.EXTRACT_FIELDS or job.segment.origin.channel in self._hints.urgent
        return Priority.RESCUE if is_urgent else Priority.ROUTINE

    def _start_thread(self) -> None:
        threading.Thread(target=self._work, name="listener", daemon=True).start()

    def _work(self) -> None:
        me = threading.current_thread()
        while True:
            with self._has_jobs:
                if not (jobs := self._wait_for_jobs()):
                    return
                is_background = self._is_background(jobs[0].priority)
                is_late = self._is_late(jobs[0])
                self._running[me], requests = jobs, []
                for job in jobs:
                    job.asked, job.began = job.segment.progress, time.monotonic()
                    job.is_background = is_background
                    units = self._hints.units.get(job.segment.origin.channel, ())
                    requests.append(
                        Request(job.asked, job.segment.audio, units, self.department, is_late)
                    )
            outcomes: Sequence[Result | Exception]
            try:
                outcomes = self._models[is_background].do(jobs[0].task, requests)
            except Exception as error:  # Whatever it was, a person must hear of it.
                outcomes = [error] * len(jobs)
            with self._has_jobs:
                if self._running.pop(me, None) is None:
                    return
                for at, job in enumerate(jobs):
                    try:
                        self._finish(job, outcomes[at])
                    except Exception as error:
                        self._crashed(error)

    def _wait_for_jobs(self) -> list[Job]:
        """A job begins once it and all that are running could each have a slot."""
        while not self._is_stopped:
            if (first := next((e for e in Priority if self._queues[e]), None)) is not None:
                wanting = sorted([first, *(e[0].priority for e in self._running.values())])[::-1]
                if all(each <= slot for each, slot in zip(wanting, self._slots, strict=False)):
                    self._has_jobs.notify()  # The next one may have a slot too.
                    return self._take_batch(first)
            self._has_jobs.wait()
        return []

    def _take_batch(self, priority: Priority) -> list[Job]:
        queue, is_rescue = self._queues[priority], priority is Priority.RESCUE
        at = next(self._turn) if priority is Priority.RECORDED_SPOTTING else -is_rescue
        jobs = [first := queue.pop(at)]
        if first.task is Task.TRANSCRIBE_IN_BULK and not first.retries:
            for job in queue[:-_BATCH_LOOK_AHEAD:-1] if is_rescue else queue[:_BATCH_LOOK_AHEAD]:
                if (job.task, job.asked.batch_key) == (first.task, first.asked.batch_key):
                    if len(jobs) == _BATCH_JOBS or sum(e.size_s for e in (job, *jobs)) > BATCH_S:
                        break
                    jobs.append(job)
                    queue.remove(job)
        return jobs

    def _is_late(self, job: Job) -> bool:
        """A scan is in no hurry, and must give the same lines on any processor."""
        is_routine = self._keeps_slots and job.priority is Priority.ROUTINE
        return is_routine and time.monotonic() - job.began > QUICK_AFTER_S

    def _is_background(self, priority: Priority) -> bool:
        """However many rescues there are, their talk takes no more than a core from new calls."""
        if priority is not Priority.RESCUE:
            return priority > Priority.RESCUE
        running = (jobs[0] for jobs in self._running.values())
        return any(each.priority is Priority.RESCUE and not each.is_background for each in running)

    def _finish(self, job: Job, outcome: Result | Exception) -> None:
        part = SPOTTER if job.task is Task.SPOT else TRANSCRIBER
        if isinstance(outcome, ProcessEndedError) and job.retries < RETRIES:
            job.retries += 1
            self._queue(job)
        elif isinstance(outcome, Exception):
            self._health.failed(part, describe(outcome))
            self._give(job, Failed(f"the {part} failed: {describe(outcome)}"))
        else:
            self._health.set(part, State.LISTENING)
            self._give(job, outcome)

    def _give(self, job: Job, result: Result) -> None:
        del self._jobs[job.segment, job.task]
        job.finish(job, Finished(job.task, job.asked, result))

    def _process_changed(self, process: ModelProcess, fault: str | None) -> None:
        if self._models:
            with self._has_jobs:
                self._health.process_changed(process, fault)


def _since(task: Task, after: Job | None) -> float:
    """A job that had to wait for the spotter inherits that wait."""
    if after is None or after.task is not Task.SPOT:
        return time.monotonic()
    return after.began if task is Task.SPOT else after.since


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, _MAX_CORES)
