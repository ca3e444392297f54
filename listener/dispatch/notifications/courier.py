"""Delivers the outbox: at least once, to each target on a thread of its own."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from listener.dispatch.notifications import outbox
from listener.dispatch.notifications.faults import describe
from listener.dispatch.notifications.outbox import Delivery, Message
from listener.dispatch.notifications.settings import Target

FIRST_RETRY_S = 1
LONGEST_RETRY_S = 30
POLL_S = 5
"""How often the outbox is read without being woken, in case reading it failed."""
STOP_GRACE_S = 2
BUSY_TIMEOUT_S = 2
MAX_HUNG_ATTEMPTS = 8
MAX_UNSTORED = 1000
ORPHAN_KEPT_S = 86_400

_log = logging.getLogger(__name__)


class Courier:
    """Raises ``ListenerError`` at once for a target that could never work.

    ``on_change`` is called from the targets' threads after each attempt.
    """

    def __init__(
        self, database_path: Path, targets: Sequence[Target], on_change: Callable[[], None]
    ) -> None:
        self._path, self._on_change = database_path, on_change
        self._routes = {target.name: _Route(database_path, target, on_change) for target in targets}

    def start(self) -> None:
        self._mark_orphans()
        for route in self._routes.values():
            route.thread.start()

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
            orphans = [d for d in outbox.undelivered(connection) if d.target not in self._routes]
            for orphan in orphans:
                if time.time() - orphan.created_at > ORPHAN_KEPT_S:
                    _log.warning("Dropped a message for %r, no longer a target.", orphan.target)
                    outbox.remove(connection, orphan.id)
                else:
                    outbox.note_failure(connection, orphan, "the config has no such target")
        if orphans:
            self._on_change()


class _Route:
    """One target's messages, tried in rounds with a growing rest between them.

    A new message never waits for the rest, nor for the retries of older ones.
    """

    def __init__(self, path: Path, target: Target, on_change: Callable[[], None]) -> None:
        self._path, self._target, self._on_change = path, target, on_change
        self._send = sender(target)
        self._lock = threading.Lock()
        self._unstored: dict[str, Delivery] = {}
        self._sent: set[str] = set()  # but not yet deleted, as on a full disk
        self._failed: dict[str, set[str]] = {}
        """Whom each has reached, which outlasts a full disk and an attempt that timed out."""
        self._hung: list[threading.Thread] = []
        self._last_error: str | None = None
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

    def _run(self) -> None:
        rest_s: float = FIRST_RETRY_S
        round_at: float | None = None
        retries: list[str] = []
        while True:
            self.woken.clear()
            if self.stop_at is not None:
                return
            pending = {delivery.id: delivery for delivery in self._pending()}
            self._failed = {key: each for key, each in self._failed.items() if key in pending}
            if round_at is not None and time.monotonic() >= round_at:
                retries, round_at = [key for key in pending if key in self._failed], None
            new = [key for key in pending if key not in self._failed]
            retries = [key for key in retries if key in pending]
            if new or retries:
                was_failing = self._last_error is not None
                if self._deliver(pending[new[0] if new else retries.pop(0)]):
                    rest_s = FIRST_RETRY_S
                    if was_failing and round_at is not None:  # the target is back
                        round_at = time.monotonic()
                continue
            if self._failed and round_at is None:
                round_at, rest_s = time.monotonic() + rest_s, min(2 * rest_s, LONGEST_RETRY_S)
            self.woken.wait(POLL_S if round_at is None else round_at - time.monotonic())

    def _pending(self) -> list[Delivery]:
        stored = []
        self._delete_sent()
        with suppress(sqlite3.Error), _database(self._path) as connection:
            stored = outbox.undelivered(connection, self._target.name)
        return [delivery for delivery in stored if delivery.id not in self._sent] + self.held()

    def _deliver(self, delivery: Delivery) -> bool:
        delivery = replace(delivery, reached=self._failed.get(delivery.id, delivery.reached))
        error = self._attempt(delivery)
        if error and error != self._last_error:
            _log.warning("Can't notify %r: %s. Trying again.", self._target.name, error)
        self._last_error = error
        with self._lock:
            is_stored = delivery.id not in self._unstored
            if not error:
                self._unstored.pop(delivery.id, None)
            elif not is_stored:
                failed = replace(delivery, attempts=delivery.attempts + 1, error=error)
                self._unstored[delivery.id] = failed
        if error:
            self._failed[delivery.id] = delivery.reached
        if is_stored and error:
            with suppress(sqlite3.Error), _database(self._path) as connection:
                outbox.note_failure(connection, delivery, error)
        elif is_stored:
            self._sent.add(delivery.id)
        if not self._delete_sent():
            self._announce()
        return not error

    def _delete_sent(self) -> bool:
        """Whether any row was deleted, which has then been announced."""
        before = len(self._sent)
        if before:
            with suppress(sqlite3.Error), _database(self._path) as connection:
                for key in list(self._sent):
                    outbox.remove(connection, key)
                    self._sent.remove(key)
        if len(self._sent) < before:
            self._announce()
        return len(self._sent) < before

    def _announce(self) -> None:
        try:
            self._on_change()
        except Exception:
            _log.exception("Couldn't show the state of notifications.")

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
        from listener.dispatch.notifications.webhook import Webhook

        address = target.webhook.get_secret_value()
        return Webhook(target.name, address, target.signing_secret(), target.timeout_s).send

    from listener.dispatch.notifications.services import Service

    return Service(target.name, target.apprise_url(), target.timeout_s).send
