"""Threads that always take the most pressing job, and are replaced if they get stuck."""

from __future__ import annotations

import itertools
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

STUCK_AFTER_S = 120.0
"""A job that runs this long is given up. The slowest honest one takes a few seconds."""
_BATCH_SIZE, _BATCH_JOBS = 96.0, 24  # the decoder's memory grows with both
_BATCH_LOOK_AHEAD = 200


@dataclass(eq=False)
class Job(Generic[Item]):
    item: Item
    priority: int
    """0 is the most pressing."""
    size: float
    batch: Hashable | None = None
    """Jobs with the same key may run together."""
    queued_at: float = field(default_factory=time.monotonic)


class Owner(Protocol[Item, Outcome]):
    """Its methods are called with the lock held."""

    def begin(self, jobs: Sequence[Job[Item]]) -> Callable[[], Sequence[Outcome]]:
        """Gives the slow work, which runs without the lock."""

    def finish(self, job: Job[Item], outcome: Outcome | Exception) -> None: ...

    def crashed(self, error: Exception) -> None:
        """One of the other two raised."""


class Workers(Generic[Item, Outcome]):
    """Hold ``lock`` to call anything but ``stop``."""

    def __init__(
        self,
        owner: Owner[Item, Outcome],
        lock: threading.RLock,
        threads: Sequence[int],
        both_ends: int,
    ) -> None:
        """``threads`` has the least pressing priority that each will take.

        Jobs of the priority ``both_ends`` are taken oldest and newest in turn, so that a fresh one
        is begun at once, and none waits for ever.
        """
        self._owner, self._both_ends = owner, both_ends
        self._has_jobs = threading.Condition(lock)
        self._queues = defaultdict[int, list[Job[Item]]](list)
        self._running: dict[threading.Thread, tuple[int, float, list[Job[Item]]]] = {}
        self._turn = itertools.cycle((0, -1))
        self._is_stopped = False
        for lowest in threads:
            self._start(lowest)

    def add(self, job: Job[Item]) -> None:
        self._queues[job.priority].append(job)
        self._has_jobs.notify_all()

    def cancel(self, job: Job[Item]) -> bool:
        """False if it has begun."""
        is_waiting = job in self._queues[job.priority]
        if is_waiting:
            self._queues[job.priority].remove(job)
        return is_waiting

    def waiting(self, *priorities: int) -> list[Job[Item]]:
        """For each priority, the oldest first."""
        return [job for priority in priorities for job in self._queues[priority]]

    def running(self) -> list[Job[Item]]:
        return [job for _, _, jobs in self._running.values() for job in jobs]

    def replace_stuck(self) -> None:
        for thread, (lowest, since, jobs) in list(self._running.items()):
            if time.monotonic() - since > STUCK_AFTER_S:
                del self._running[thread]
                self._start(lowest)
                for job in jobs:
                    self._owner.finish(job, TimeoutError(f"it was stuck for {STUCK_AFTER_S:.0f} s"))

    def stop(self) -> list[threading.Thread]:
        """Drop what waits. Gives the threads that are still at work."""
        with self._has_jobs:
            self._is_stopped = True
            busy, self._running = list(self._running), {}
            self._has_jobs.notify_all()
        return [thread for thread in busy if thread is not threading.current_thread()]

    def _start(self, lowest: int) -> None:
        threading.Thread(target=self._work, args=[lowest], name="listener", daemon=True).start()

    def _work(self, lowest: int) -> None:
        me = threading.current_thread()
        while True:
            outcomes: Sequence[Outcome | Exception]
            jobs: list[Job[Item]] = []
            try:
                with self._has_jobs:
                    if not (jobs := self._wait_for_jobs(lowest)):
                        return
                    self._running[me] = (lowest, time.monotonic(), jobs)
                    work = self._owner.begin(jobs)
                outcomes = work()
            except Exception as error:  # whatever it was, a person must hear of it
                outcomes = [error] * len(jobs)
            with self._has_jobs:
                if self._running.pop(me, None) is None:
                    return
                for at, job in enumerate(jobs):
                    try:
                        self._owner.finish(job, outcomes[at])
                    except Exception as error:
                        self._owner.crashed(error)

    def _wait_for_jobs(self, lowest: int) -> list[Job[Item]]:
        while not self._is_stopped:
            for priority in range(lowest + 1):
                if queue := self._queues[priority]:
                    return self._take(queue, next(self._turn) if priority == self._both_ends else 0)
            self._has_jobs.wait()
        return []

    def _take(self, queue: list[Job[Item]], at: int) -> list[Job[Item]]:
        jobs = [queue.pop(at)]
        if jobs[0].batch is not None:
            alike = (job for job in queue[:_BATCH_LOOK_AHEAD] if job.batch == jobs[0].batch)
            for job in itertools.islice(alike, _BATCH_JOBS - 1):
                if job.size + sum(each.size for each in jobs) > _BATCH_SIZE:
                    break
                jobs.append(job)
                queue.remove(job)
        return jobs
