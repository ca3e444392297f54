"""Keeps the workers' queues in step with what each segment wants, and sheds what can't be done."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from threading import RLock
from typing import Protocol

from listener.announcing.entries import Entry
from listener.engine.process import Process, describe
from listener.engine.workers import STUCK_AFTER_S, Ticket, Workers
from listener.events import SAMPLE_RATE, State
from listener.hearing import models
from listener.pipeline import Failed, Finished, Result, Segment, Shed, Task
from listener.scheduling.ears import Ears, Request
from listener.scheduling.feeds import Feed
from listener.scheduling.recent import Recent
from listener.scheduling.supervisor import DEVICE, SPOTTER, TRANSCRIBER, Supervisor, Waits
from listener.settings import PipelineSettings

SHED_AFTER_S = 60.0
"""Live routine talk that has waited this long is not transcribed."""
MOST_WAITING_S = 3600.0
"""Of finished calls that wait for a transcript: 230 MB. Older ones go to a person instead."""
_NICE = (3, 13)
"""For pressing and for routine work. Both yield to reading the audio, on which all else waits."""


class Priority(IntEnum):
    LIVE_SPOTTING = 0
    FLAGGED = 1
    LIVE_FIELDS = 2
    RECORDED_SPOTTING = 3
    FIELDS = 4
    RESCUE = 5
    """All talk on a talk group that has had a call lately."""
    ROUTINE = 6
    SKIM = 7


_RESERVED = (
    Priority.LIVE_SPOTTING,
    Priority.FLAGGED,
    Priority.RECORDED_SPOTTING,
    Priority.FIELDS,
    Priority.RESCUE,
)
"""A seat is kept for each, and what is above it. One more for each core takes any ticket."""


@dataclass
class Order:
    feed: Feed
    entry: Entry
    task: Task
    asked: Segment
    since: float
    """When the oldest audio that it waits on arrived."""
    began: float = 0.0
    yields: bool = False
    """It runs in the process for routine work."""


class TaskHost(Protocol):
    def advance(self, feed: Feed, entry: Entry, news: Finished, after: Order) -> None: ...
    def crashed(self, error: Exception) -> None: ...


class Tasks:
    """An ``engine.workers.Owner``. Hold ``lock`` to call anything but ``start`` and ``stop``."""

    def __init__(
        self,
        host: TaskHost,
        config: PipelineSettings,
        lock: RLock,
        supervisor: Supervisor,
        recent: Recent,
        cores: int,
        *,
        isolated: bool,
        in_bulk: bool,
        keeps_seats: bool,
    ) -> None:
        """Kept seats get an alert out sooner, for the memory of more tasks at once."""
        self._host, self._lock, self._supervisor, self._recent = host, lock, supervisor, recent
        self._tickets: dict[tuple[Entry, Task], Ticket[Order]] = {}
        seats = (*_RESERVED * keeps_seats, *[Priority.SKIM] * cores)
        self._workers = Workers[Order, Result](self, lock, seats, Priority.RECORDED_SPOTTING)
        models.provide(config.model, config.model_folder)
        hearing = PipelineSettings(
            **{name: getattr(config, name) for name in PipelineSettings.model_fields}
        )
        self._make = partial(Ears, hearing, len(seats), in_bulk=in_bulk)
        self._processes = [
            Process(self._make, partial(self._process_changed, nice), nice)
            for nice in (_NICE if isolated else ())
        ]
        self._do: Sequence[Callable[[Task, Sequence[Request]], Sequence[Result]]] = ()
        """For pressing work, and for routine work. Empty until the models have loaded."""

    def start(self) -> None:
        """A model that can't be loaded is an error in the settings, and is not tried again."""
        if self._processes:
            warning = self._processes[0].call("warning")
            self._do = [partial(each.call, "do") for each in self._processes]
        else:
            ears = self._make()
            self._do, warning = [ears.do] * 2, ears.warning()
        if warning:
            self._supervisor.set(DEVICE, State.DEGRADED, warning)
        self._workers.start()

    def want(self, feed: Feed, entry: Entry, wanted: set[Task], after: Order | None) -> None:
        """``after`` is the order whose result made the segment want these, if one did."""
        for task in Task:
            ticket = self._tickets.get((entry, task))
            if task in wanted and not ticket:
                order = Order(feed, entry, task, entry.segment, _since(task, after))
                ticket = self._tickets[entry, task] = self._ticket(order)
                self._workers.add(ticket)
            elif ticket and task in wanted:
                ticket.size = _size_s(task, entry.segment)
            elif ticket and self._workers.cancel(ticket):
                del self._tickets[entry, task]

    def waiting_s(self, *priorities: Priority) -> float:
        """Seconds of audio in the queues."""
        return sum(ticket.size for ticket in self._workers.waiting(*priorities))

    def inspect(self, unsent_alerts_s: float, unsent_talk_s: float) -> None:
        """Call it a few times a second, with how long events have waited to be taken."""
        self._workers.replace_stuck()
        now, talk = time.monotonic(), (Priority.ROUTINE, Priority.RESCUE)
        excess_s = self.waiting_s(*talk) - MOST_WAITING_S
        for ticket in self._workers.waiting(*talk):
            is_sheddable = ticket.priority == Priority.ROUTINE and ticket.item.feed.is_live
            is_stale = is_sheddable and now - ticket.queued_at > SHED_AFTER_S
            if (is_stale or excess_s > 0) and self._workers.cancel(ticket):
                excess_s -= ticket.size
                self._supervisor.shed()
                self._give(ticket, Shed() if is_stale else Failed("it was over an hour behind"))

        def age_s(*priorities: Priority, live: bool | None = None) -> float:
            """Of the oldest work that a call could still be waiting for."""
            tickets = (*self._workers.running(), *self._workers.waiting(*priorities))
            orders = (ticket.item for ticket in tickets if ticket.priority in priorities)
            ages = (
                now - each.since
                for each in orders
                if live in (None, each.feed.is_live)
                and not each.feed.divert
                and (each.task is Task.SPOT or not each.entry.segment.was_call)
            )
            return max(ages, default=0.0)

        waits = Waits(
            age_s(Priority.LIVE_SPOTTING),
            age_s(Priority.FLAGGED, live=True),
            age_s(Priority.RECORDED_SPOTTING, Priority.FLAGGED, live=False),
            age_s(*talk),
            unsent_alerts_s,
            unsent_talk_s,
        )
        self._supervisor.inspect(waits)

    def stop(self) -> None:
        """A model call that is under way in this process is let finish: it can't be cut short."""
        busy = self._workers.stop()
        for process in self._processes:
            process.close()
        for thread in busy:
            thread.join(STUCK_AFTER_S / 4)

    def begin(self, tickets: Sequence[Ticket[Order]]) -> Callable[[], Sequence[Result]]:
        requests, yields = [], self._yields(tickets)
        for order in (ticket.item for ticket in tickets):
            order.yields = yields
            order.asked, order.began = order.entry.segment, time.monotonic()
            units = self._recent.units(order.feed.origin.channel)
            requests.append(Request(order.asked, order.entry.audio, units))
        return partial(self._do[yields], tickets[0].item.task, requests)

    def finish(self, ticket: Ticket[Order], outcome: Result | Exception) -> None:
        part = SPOTTER if ticket.item.task is Task.SPOT else TRANSCRIBER
        if isinstance(outcome, TimeoutError) and self._processes:
            self._processes[ticket.item.yields].restart()
        if isinstance(outcome, Exception):
            self._supervisor.failed(part, describe(outcome))
            outcome = Failed(f"the {part} failed: {describe(outcome)}")
        else:
            self._supervisor.set(part, State.LISTENING)
        self._give(ticket, outcome)

    def crashed(self, error: Exception) -> None:
        self._host.crashed(error)

    def _yields(self, tickets: Sequence[Ticket[Order]]) -> bool:
        """However many rescues there are, their talk takes no more than a core from new calls."""
        if tickets[0].priority != Priority.RESCUE:
            return tickets[0].priority > Priority.RESCUE
        others = (each for each in self._workers.running() if each not in tickets)
        return any(each.priority == Priority.RESCUE and not each.item.yields for each in others)

    def _give(self, ticket: Ticket[Order], result: Result) -> None:
        order = ticket.item
        del self._tickets[order.entry, order.task]
        news = Finished(order.task, order.asked, result)
        self._host.advance(order.feed, order.entry, news, after=order)

    def _ticket(self, order: Order) -> Ticket[Order]:
        task, segment = order.task, order.asked
        size_s = _size_s(task, segment)
        if task is Task.SPOT:
            priority = Priority.LIVE_SPOTTING if segment.is_live else Priority.RECORDED_SPOTTING
        elif task is Task.TRANSCRIBE:
            priority = Priority.FLAGGED
        elif task is Task.SKIM:
            priority = Priority.SKIM
        elif segment.was_call and segment.is_live:
            priority = Priority.LIVE_FIELDS
        elif segment.was_call or segment.evidence.reading.calls:
            priority = Priority.FIELDS
        elif task is Task.STUDY and not segment.is_live:
            priority = Priority.RESCUE  # The rest of its recording waits for it.
        elif self._recent.is_pressing(order.feed.origin.channel, time.monotonic()):
            priority = Priority.RESCUE
        else:
            priority = Priority.ROUTINE
        batch = segment.batch_key if task is Task.TRANSCRIBE_IN_BULK else None
        return Ticket(order, priority, size_s, batch)

    def _process_changed(self, which: int, fault: str | None) -> None:
        if self._do:
            with self._lock:
                self._supervisor.process_changed(which, fault)


def _since(task: Task, after: Order | None) -> float:
    """A task that had to wait for the spotter inherits that wait."""
    if after is None or after.task is not Task.SPOT:
        return time.monotonic()
    return after.began if task is Task.SPOT else after.since


def _size_s(task: Task, segment: Segment) -> float:
    done = segment.search.seen if task is Task.SPOT else 0
    return (segment.length - done) / SAMPLE_RATE
