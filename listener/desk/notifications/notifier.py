"""Delivers the outbox: at least once, to each target on a thread of its own."""

import logging
import math
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from listener.desk.notifications import outbox
from listener.desk.notifications.faults import describe
from listener.desk.notifications.outbox import Delivery, Message
from listener.desk.notifications.settings import Target
from listener.desk.notifications.turns import Turns

POLL_S = 5
"""How often the outbox is read without being woken, in case reading it failed."""
ANNOUNCE_EVERY_S = 0.5
"""While a backlog is worked through, since each announcement redraws the whole board."""
STOP_GRACE_S = 2
BUSY_TIMEOUT_S = 2
MAX_HUNG_ATTEMPTS = 8
MAX_UNSTORED = 1000
ORPHAN_KEPT_S = 86_400

_log = logging.getLogger(__name__)


class Notifier:
    """Raises ``ListenerError`` at once for a target that could never work.

    ``on_change`` is called from the targets' threads when the outbox has changed.
    """

    def __init__(
        self, database_path: Path, targets: Sequence[Target], on_change: Callable[[], None]
    ) -> None:
        self._path, self._on_change = database_path, on_change
        self._routes = {target.name: _Route(database_path, target, on_change) for target in targets}

    def start(self) -> None:
        self._mark_orphans()
        for route in self._routes.values():
            route.start()

    def wake(self) -> None:
        """Look for new messages now."""
        for route in self._routes.values():
            route.woken.set()

    def stop(self) -> None:
        """An attempt still under way after a short grace is made again at the next start."""
        for route in self._routes.values():
            route.stop_at = time.monotonic() + STOP_GRACE_S
        self.wake()
        for route in self._routes.values():
            if route.thread.is_alive():
                route.thread.join()

    def send_unstored(self, target_name: str, message: Message) -> None:
        """For when the disk is full: retried like any other, but lost if the process ends."""
        self._routes[target_name].hold(Delivery(outbox.new_id(), target_name, time.time(), message))

    def unstored(self) -> list[Delivery]:
        """What ``send_unstored`` was given and has not yet delivered."""
        return [delivery for route in self._routes.values() for delivery in route.held()]

    def _mark_orphans(self) -> None:
        """Messages for a target that has left the config are kept a day, in case it returns."""
        orphans = []
        with suppress(sqlite3.Error), _database(self._path) as connection:
            orphans = outbox.undelivered(connection, but_for=list(self._routes))
            for orphan in orphans:
                if time.time() - orphan.created_at > ORPHAN_KEPT_S:
                    _log.warning("Dropped a message for %r, no longer a target.", orphan.target)
                    outbox.remove(connection, orphan.id)
                else:
                    outbox.note_failure(connection, orphan, "the config has no such target")
        if orphans:
            self._on_change()


class _Route:
    """One target's messages, each read from the outbox when its turn comes."""

    def __init__(self, path: Path, target: Target, on_change: Callable[[], None]) -> None:
        self._path, self._target, self._on_change = path, target, on_change
        self._send = sender(target)
        self._lock = threading.Lock()
        self._unstored: dict[str, Delivery] = {}
        self._sent: set[str] = set()  # but not yet deleted, as on a full disk
        self._turns = Turns()
        self._reached: dict[str, set[str]] = {}
        """Whom each has reached, which outlasts a full disk and an attempt that timed out."""
        self._hung: list[threading.Thread] = []
        self._last_error: str | None = None
        self._has_news, self._announced_at = False, -math.inf
        self.woken = threading.Event()
        self.stop_at: float | None = None
        self.thread = threading.Thread(target=self._run, name=f"notify {target.name}", daemon=True)

    def hold(self, delivery: Delivery) -> None:
        with self._lock:
            self._unstored[delivery.id] = delivery
            if len(self._unstored) > MAX_UNSTORED:
                del self._unstored[next(iter(self._unstored))]
                _log.error("Dropped the oldest unsaved message for %r.", delivery.target)
        self.woken.set()

    def held(self) -> list[Delivery]:
        with self._lock:
            return list(self._unstored.values())

    def start(self) -> None:
        for key, attempts in self._unseen():
            self._turns.inherit(key, has_failed=attempts > 0)
        self.thread.start()

    def _run(self) -> None:
        while True:
            self.woken.clear()
            if self.stop_at is not None:
                return
            for key, _ in self._unseen():
                self._turns.add(key)
            if (turn := self._turns.take(time.monotonic())) is not None:
                self._deliver(turn)
            self._delete_sent()
            self._announce(after_s=0 if turn is None else ANNOUNCE_EVERY_S)
            if turn is None:
                rest_s = self._turns.rest_left_s(time.monotonic())
                self.woken.wait(POLL_S if rest_s is None else rest_s)

    def _unseen(self) -> list[tuple[str, int]]:
        """The id and attempts of each message that has no turn yet, oldest first."""

        def is_seen(key: str) -> bool:
            return key in self._turns or key in self._sent

        stored = []
        with suppress(sqlite3.Error), _database(self._path) as connection:
            stored = outbox.added_since(connection, self._target.name, is_seen)
        return stored + [(each.id, 0) for each in self.held() if not is_seen(each.id)]

    def _read(self, key: str) -> Delivery | None:
        with self._lock:
            if key in self._unstored:
                return self._unstored[key]
        with _database(self._path) as connection:
            return outbox.find(connection, key)

    def _deliver(self, key: str) -> None:
        try:
            delivery = self._read(key)
        except sqlite3.Error:
            self._turns.failed(key)
            return
        reached = self._reached.pop(key, None)
        if delivery is None:
            self._turns.forget(key)
            return
        delivery = delivery if reached is None else replace(delivery, reached=reached)
        error = self._attempt(delivery)
        if error != self._last_error:
            self._announced_at = -math.inf
            if error:
                _log.warning("Can't notify %r: %s. Trying again.", self._target.name, error)
        self._last_error, self._has_news = error, True
        if error:
            self._note_failure(delivery, error)
            return
        self._turns.delivered(key, time.monotonic())
        with self._lock:
            if self._unstored.pop(key, None) is None:
                self._sent.add(key)

    def _note_failure(self, delivery: Delivery, error: str) -> None:
        self._turns.failed(delivery.id)
        self._reached[delivery.id] = delivery.reached
        with self._lock:
            if delivery.id in self._unstored:
                failed = replace(delivery, attempts=delivery.attempts + 1, error=error)
                self._unstored[delivery.id] = failed
                return
        with suppress(sqlite3.Error), _database(self._path) as connection:
            outbox.note_failure(connection, delivery, error)

    def _delete_sent(self) -> None:
        if not self._sent:
            return
        with suppress(sqlite3.Error), _database(self._path) as connection:
            for key in list(self._sent):
                outbox.remove(connection, key)
                self._sent.remove(key)
                self._has_news = True

    def _announce(self, after_s: float) -> None:
        if not self._has_news or time.monotonic() - self._announced_at < after_s:
            return
        try:
            self._on_change()
        except Exception:
            _log.exception("Couldn't show the state of notifications.")
        self._has_news, self._announced_at = False, time.monotonic()

    def _attempt(self, delivery: Delivery) -> str | None:
        self._hung = [each for each in self._hung if each.is_alive()]
        if len(self._hung) >= MAX_HUNG_ATTEMPTS:
            return "earlier attempts are still waiting for the server"
        attempt = Attempt(self._send, delivery)
        self._hung.append(attempt)
        return attempt.fault(self._target.timeout_s, lambda: self.stop_at)


class Attempt(threading.Thread):
    """One try, begun at once. A socket's time-out doesn't bound a server that drips its answer."""

    def __init__(self, send: Callable[[Delivery], None], delivery: Delivery) -> None:
        super().__init__(name=f"notify {delivery.target} attempt", daemon=True)
        self._send, self._delivery = send, delivery
        self._fault: str | None = describe(TimeoutError())
        self.start()

    def run(self) -> None:
        try:
            self._send(self._delivery)
        except Exception as error:
            self._fault = describe(error)
        else:
            self._fault = None

    def fault(
        self, timeout_s: float, stop_at: Callable[[], float | None] = lambda: None
    ) -> str | None:
        """Wait for it. None if the message was delivered."""
        deadline = time.monotonic() + timeout_s
        while self.is_alive() and time.monotonic() < min(deadline, stop_at() or deadline):
            self.join(0.1)
        return self._fault


def _database(path: Path) -> closing[sqlite3.Connection]:
    """Its errors are suppressed: sending must outlast a failing disk, which the desk reports."""
    return closing(sqlite3.connect(path, timeout=BUSY_TIMEOUT_S, isolation_level=None))


def sender(target: Target) -> Callable[[Delivery], None]:
    """The libraries are slow to import, and most desks need only one."""
    if target.webhook is not None:
        from listener.desk.notifications.webhook import Webhook

        address = target.webhook.get_secret_value()
        return Webhook(target.name, address, target.signing_secret(), target.timeout_s).send

    from listener.desk.notifications.services import Service

    return Service(target.name, target.apprise_url(), target.timeout_s).send
