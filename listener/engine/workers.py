"""Threads that always take the most pressing ticket, and are replaced if they get stuck."""

from __future__ import annotations

import itertools
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

Item = TypeVar("Item")
Product = TypeVar("Product")

STUCK_AFTER_S = 120.0
"""A ticket that runs this long is given up. The slowest honest one takes a few seconds."""
_BATCH_SIZE, _BATCH_TICKETS = 64.0, 16  # the decoder's memory grows with both
_BATCH_LOOK_AHEAD = 200


@dataclass(eq=False)
class Ticket(Generic[Item]):
    item: Item
    priority: int
    """0 is the most pressing."""
    size: float
    batch: Hashable | None = None
    """Tickets with the same key may run together."""
    queued_at: float = field(default_factory=time.monotonic)


class Owner(Protocol[Item, Product]):
    """Its methods are called with the lock held."""

    def begin(self, tickets: Sequence[Ticket[Item]]) -> Callable[[], Sequence[Product]]:
        """Gives the slow work, which runs without the lock."""

    def finish(self, ticket: Ticket[Item], outcome: Product | Exception) -> None: ...

    def crashed(self, error: Exception) -> None:
        """One of the other two raised."""


class Workers(Generic[Item, Product]):
    """Hold ``lock`` to call anything but ``start`` and ``stop``."""

    def __init__(
        self,
        owner: Owner[Item, Product],
        lock: threading.RLock,
        seats: Sequence[int],
        both_ends: int,
    ) -> None:
        """``seats`` has the least pressing priority that each is open to. A ticket begins once
        it and all that are running could each have a seat.

        Tickets of the priority ``both_ends`` are taken oldest and newest in turn, so that a fresh
        one is begun at once, and none waits for ever.
        """
        self._owner, self._both_ends = owner, both_ends
        self._seats = sorted(seats, reverse=True)
        self._has_tickets = threading.Condition(lock)
        self._queues = defaultdict[int, list[Ticket[Item]]](list)
        self._running: dict[threading.Thread, tuple[float, list[Ticket[Item]]]] = {}
        self._turn = itertools.cycle((0, -1))
        self._is_stopped = False

    def start(self) -> None:
        """Until then, tickets only wait."""
        for _ in self._seats:
            self._start()

    def add(self, ticket: Ticket[Item]) -> None:
        self._queues[ticket.priority].append(ticket)
        self._has_tickets.notify()

    def cancel(self, ticket: Ticket[Item]) -> bool:
        """False if it has begun."""
        is_waiting = ticket in self._queues[ticket.priority]
        if is_waiting:
            self._queues[ticket.priority].remove(ticket)
        return is_waiting

    def waiting(self, *priorities: int) -> list[Ticket[Item]]:
        """For each priority, the oldest first."""
        return [ticket for priority in priorities for ticket in self._queues[priority]]

    def running(self) -> list[Ticket[Item]]:
        return [ticket for _, tickets in self._running.values() for ticket in tickets]

    def replace_stuck(self) -> None:
        for thread, (since, tickets) in list(self._running.items()):
            if time.monotonic() - since > STUCK_AFTER_S:
                del self._running[thread]
                self._start()
                fault = f"it was stuck, or starved by other work, for {STUCK_AFTER_S:.0f} s"
                for ticket in tickets:
                    self._owner.finish(ticket, TimeoutError(fault))

    def stop(self) -> list[threading.Thread]:
        """Drop what waits. Gives the threads that are still at work."""
        with self._has_tickets:
            self._is_stopped = True
            busy, self._running = list(self._running), {}
            self._has_tickets.notify_all()
        return [thread for thread in busy if thread is not threading.current_thread()]

    def _start(self) -> None:
        threading.Thread(target=self._work, name="listener", daemon=True).start()

    def _work(self) -> None:
        me = threading.current_thread()
        while True:
            outcomes: Sequence[Product | Exception]
            tickets: list[Ticket[Item]] = []
            try:
                with self._has_tickets:
                    if not (tickets := self._wait_for_tickets()):
                        return
                    self._running[me] = (time.monotonic(), tickets)
                    work = self._owner.begin(tickets)
                outcomes = work()
            except Exception as error:  # whatever it was, a person must hear of it
                outcomes = [error] * len(tickets)
            with self._has_tickets:
                if self._running.pop(me, None) is None:
                    return
                for at, ticket in enumerate(tickets):
                    try:
                        self._owner.finish(ticket, outcomes[at])
                    except Exception as error:
                        self._owner.crashed(error)

    def _wait_for_tickets(self) -> list[Ticket[Item]]:
        while not self._is_stopped:
            first = min((each for each, queue in self._queues.items() if queue), default=None)
            if first is not None and self._has_seat(first):
                at = next(self._turn) if first == self._both_ends else 0
                tickets = self._take(self._queues[first], at)
                if any(self._queues.values()):
                    self._has_tickets.notify()  # the next one may have a seat too
                return tickets
            self._has_tickets.wait()
        return []

    def _has_seat(self, priority: int) -> bool:
        running = (tickets[0].priority for _, tickets in self._running.values())
        seated = zip(sorted([priority, *running], reverse=True), self._seats, strict=False)
        return all(each <= seat for each, seat in seated)

    def _take(self, queue: list[Ticket[Item]], at: int) -> list[Ticket[Item]]:
        tickets = [queue.pop(at)]
        if tickets[0].batch is not None:
            alike = (
                ticket for ticket in queue[:_BATCH_LOOK_AHEAD] if ticket.batch == tickets[0].batch
            )
            for ticket in itertools.islice(alike, _BATCH_TICKETS - 1):
                if ticket.size + sum(each.size for each in tickets) > _BATCH_SIZE:
                    break
                tickets.append(ticket)
                queue.remove(ticket)
        return tickets
