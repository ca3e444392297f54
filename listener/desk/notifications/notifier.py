"""Delivers messages at least once, to each target on a thread of its own.

It works from memory, so that no fault of the store can stop it. The desk stores each message
before handing it over, and then stores what ``take_changes`` says became of it.
"""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from listener.config.targets import Target
from listener.desk.notifications.faults import describe
from listener.desk.notifications.outbox import Delivery

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 30.0
STOP_GRACE_S = 2
MAX_HUNG_ATTEMPTS = 8
ORPHAN_KEPT_S = 86_400
_POLL_S = 0.2
_REPEATED = ("updated", "escalated", "health")
"""Of these events, the latest about a subject says all that an undelivered one did."""

Sender = Callable[[Delivery, Callable[[], bool]], None]
"""It asks the function before each recipient whether to go on, and raises if it failed."""

_log = logging.getLogger(__name__)


class Notifier:
    """Raises ``ListenerError`` at once for a target that could never work."""

    def __init__(self, targets: Sequence[Target], left_over: Iterable[Delivery] = ()) -> None:
        self._changed = threading.Condition()
        self._changes: dict[str, Delivery | None] = {}
        self._queues = {e.name: _Queue(e, self._changed, self._changes) for e in targets}
        self._orphans = []
        for delivery in left_over:
            if queue := self._queues.get(delivery.target):
                queue.waiting[delivery.id] = _Waiting(delivery, is_new=False)
            elif time.time() - delivery.created_at < ORPHAN_KEPT_S:  # The target may return.
                delivery.error = "the config has no such target"
                self._orphans.append(delivery)
            else:
                _log.warning("Dropped a message for %r, no longer a target.", delivery.target)
                self._changes[delivery.id] = None

    def start(self) -> None:
        for queue in self._queues.values():
            queue.start()

    def stop(self) -> None:
        """An attempt still under way after a short grace is made again at the next start."""
        with self._changed:
            for queue in self._queues.values():
                queue.stop_at = time.monotonic() + STOP_GRACE_S
            self._changed.notify_all()
        for queue in self._queues.values():
            if queue.is_alive():
                queue.join()

    def send(self, deliveries: Iterable[Delivery]) -> None:
        with self._changed:
            for delivery in deliveries:
                self._queues[delivery.target].add(delivery)
                self._changed.notify_all()

    def undelivered(self) -> list[Delivery]:
        with self._changed:
            waiting = (each for queue in self._queues.values() for each in queue.waiting.values())
            return [*self._orphans, *(each.delivery for each in waiting)]

    def take_changes(self) -> dict[str, Delivery | None]:
        """By id: those that have failed or reached more recipients, and None for those done."""
        with self._changed:
            changes = self._changes.copy()
            self._changes.clear()
            return changes


@dataclass
class _Waiting:
    delivery: Delivery
    is_new: bool = True
    """It was written since the start, and has not failed."""
    due_at: float = -math.inf
    attempt: Attempt | None = None

    @property
    def priority(self) -> tuple[bool, int, bool]:
        """Lowest first. No backlog, even of old maydays, goes ahead of a new mayday."""
        rank = self.delivery.message.rank
        return self.delivery.attempts > 0 and rank > 0, rank, not self.is_new


class _Queue(threading.Thread):
    """One target's messages, sent one at a time. A more pressing one interrupts a lesser."""

    def __init__(
        self, target: Target, changed: threading.Condition, changes: dict[str, Delivery | None]
    ) -> None:
        super().__init__(name=f"notify {target.name}", daemon=True)
        self._settings, self._send = target, sender(target)
        self._changed, self._changes = changed, changes
        self._hung: list[Attempt] = []
        self._last_error: str | None = None
        self.waiting: dict[str, _Waiting] = {}
        self.stop_at: float | None = None

    def add(self, delivery: Delivery) -> None:
        """It replaces its failed forerunners, so that days of outage leave no pile of repeats."""
        event, subject = delivery.message.payload.get("event"), delivery.message.subject
        for key, each in list(self.waiting.items()) if event in _REPEATED and subject else ():
            old = each.delivery.message
            is_same = (old.payload.get("event"), old.subject) == (event, subject)
            if is_same and each.delivery.attempts and not each.attempt:
                delivery.error, self._changes[key] = self.waiting.pop(key).delivery.error, None
        self.waiting[delivery.id] = _Waiting(delivery)

    def run(self) -> None:
        with self._changed:
            while True:
                for each in [each for each in self.waiting.values() if each.attempt]:
                    self._check(each)
                running = [each for each in self.waiting.values() if each.attempt]
                if self.stop_at is None:
                    self._begin_next(running)
                elif not running or time.monotonic() > self.stop_at:
                    self._interrupt(running)
                    return
                self._changed.wait(_POLL_S if self.waiting else None)

    def _begin_next(self, running: list[_Waiting]) -> None:
        now = time.monotonic()
        due = [e for e in self.waiting.values() if not e.attempt and e.due_at <= now]
        if (best := min(due, key=lambda each: each.priority, default=None)) is None:
            return
        if running and not (best.is_new and all(best.priority < e.priority for e in running)):
            return
        if self._settings.webhook and (subject := best.delivery.message.subject):
            # A program should get one incident's revisions in their order.
            same = (e for e in (*running, *due) if e.delivery.message.subject == subject)
            if (best := next((e for e in same if e.is_new), best)).attempt:
                return
        self._hung = [each for each in self._hung if each.is_alive()]
        if len(self._hung) >= MAX_HUNG_ATTEMPTS:
            self._failed(best, "earlier attempts are still waiting for the server")
            return
        self._interrupt(running)
        best.attempt = Attempt(self._send, best.delivery, self._changed)

    def _interrupt(self, running: list[_Waiting]) -> None:
        for attempt in filter(None, (each.attempt for each in running)):
            attempt.is_wanted = False

    def _check(self, waiting: _Waiting) -> None:
        attempt, delivery = waiting.attempt, waiting.delivery
        assert attempt
        if attempt.reached != len(delivery.reached):
            attempt.reached, self._changes[delivery.id] = len(delivery.reached), delivery
        if not attempt.is_over(self._settings.timeout_s):
            return
        waiting.attempt, attempt.is_wanted = None, False
        self._hung += [] if attempt.has_ended else [attempt]
        if attempt.fault:
            self._failed(waiting, attempt.fault)
        elif not attempt.was_interrupted:
            del self.waiting[delivery.id]
            self._changes[delivery.id] = None
            if self._last_error:  # The target is back, so nothing need wait for its retry.
                self._last_error = None
                for each in self.waiting.values():
                    each.due_at = -math.inf

    def _failed(self, waiting: _Waiting, error: str) -> None:
        if error != self._last_error:
            _log.warning("Can't notify %r: %s. Trying again.", self._settings.name, error)
        delivery = self._changes[waiting.delivery.id] = waiting.delivery
        rest_s = min(FIRST_RETRY_S * 2 ** min(delivery.attempts, 10), LONGEST_RETRY_S)
        waiting.due_at, waiting.is_new = time.monotonic() + rest_s, False
        delivery.error = self._last_error = error
        delivery.attempts += 1


class Attempt(threading.Thread):
    """One try, begun at once. A socket's time-out doesn't bound a server that drips its answer."""

    def __init__(self, send: Sender, delivery: Delivery, ended: threading.Condition) -> None:
        super().__init__(name=f"notify {delivery.target} attempt", daemon=True)
        self._send, self._delivery, self._ended = send, delivery, ended
        self._progressed_at, self.reached = time.monotonic(), len(delivery.reached)
        self.is_wanted, self.was_interrupted, self.has_ended = True, False, False
        self.fault: str | None = describe(TimeoutError())
        """None once the sender has returned without one."""
        self.start()

    def run(self) -> None:
        fault = None
        try:
            self._send(self._delivery, self._go_on)
        except Exception as error:
            fault = describe(error)
        with self._ended:
            self.fault, self.has_ended = fault, True
            self._ended.notify_all()

    def is_over(self, timeout_s: float) -> bool:
        """The time limit is for each recipient, since some services take one a second."""
        return self.has_ended or time.monotonic() - self._progressed_at > timeout_s

    def _go_on(self) -> bool:
        self._progressed_at = time.monotonic()
        self.was_interrupted |= not self.is_wanted
        return not self.was_interrupted


def try_once(target: Target, delivery: Delivery) -> str | None:
    """The fault, if it was not delivered."""
    attempt = Attempt(sender(target), delivery, threading.Condition())
    while not attempt.is_over(target.timeout_s):
        attempt.join(_POLL_S)
    return attempt.fault


def sender(target: Target) -> Sender:
    """The libraries are slow to import, and most desks need only one."""
    if target.webhook is not None:
        from listener.desk.notifications.webhook import Webhook

        address = target.webhook.get_secret_value()
        webhook = Webhook(target.name, address, target.signing_secret(), target.timeout_s)
        return lambda delivery, _: webhook.send(delivery)

    from listener.desk.notifications.services import Service

    return Service(target.name, target.apprise_url(), target.timeout_s).send
