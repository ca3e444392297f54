"""The running desk: events and actions change the board, are stored, and only then announced."""

from __future__ import annotations

import logging
import shutil
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from listener.desk import views
from listener.desk.cards import Cards
from listener.desk.clips import StoredAudio, exact_clip, small_clip
from listener.desk.clock import SteadyClock
from listener.desk.escalation import Addressed, Escalation
from listener.desk.meters import Meters
from listener.desk.notifications.notifier import Notifier
from listener.desk.settings import DispatchSettings
from listener.desk.store import Store, Undelivered
from listener.desk.views import Json
from listener.events import Alert, Event, Health, LastHeard, Level, State, Transmission, storable
from listener.health import Conditions
from listener.language.department import Department
from listener.language.reader import Reader
from listener.tracker.actions import Dispatcher
from listener.tracker.board import LINGER_S, RECENT_TRAFFIC, SETTLED_CALL_S, Board
from listener.tracker.profiles.profile import load_profile
from listener.tracker.records import Call, Changes, Incident, LogEntry, Traffic
from listener.tracker.talkgroups import talkgroup_title
from listener.tracker.tracker import Tracker

DAY_S = 86_400
HOUSEKEEPING_S = 5
MAX_UNSAVED_CLIPS = 200
MAX_UNSAVED_TRAFFIC = 5000

Announce = Callable[[str, Json, int | None], None]
"""Given an event's name, its content, and its place in the store if it has one."""

T = TypeVar("T")

_log = logging.getLogger(__name__)


class UnknownError(LookupError):
    """No such alert, incident or source."""


class Desk:
    """Safe to use from many threads. ``handle`` returns once its event is on disk."""

    def __init__(
        self,
        settings: DispatchSettings,
        store: Store,
        clock: Callable[[], float] | None = None,
        department: Department | None = None,
    ) -> None:
        self.settings, self.store, self.clock = settings, store, clock or SteadyClock()
        self.board = Board(
            load_profile(settings.profile),
            settings.linked_talkgroups,
            drill=settings.drill,
            last_incident=store.last_incident(),
        )
        self.tracker = Tracker(self.board, Reader(department))
        self.conditions = Conditions()
        self.meters = Meters()
        self.counts: Counter[tuple[str, ...]] = Counter()
        self.announce: Announce = lambda name, data, sequence: None
        self.last_heard: Callable[[], list[LastHeard]] = list
        self.notifier = Notifier(store.path, settings.targets, self._note_deliveries)
        self._escalation = Escalation(settings)
        self._lock = threading.RLock()
        self.sequence = store.last_sequence()
        self._unsaved = Changes()
        self._unsaved_clips: dict[str, StoredAudio] = {}
        self._write_fault: str | None = None
        self._short_of_space = False
        self._health_changed = False
        self._housekeeping_at = 0.0
        self._restore()
        self._cards = Cards(self.board)
        self.state: Json = {}
        with self._changing():
            self._health_changed = True
        self.ticked = time.monotonic()

    def expect(self, sources: Sequence[str]) -> None:
        """Name the sources that should be heard, before they start."""
        with self._changing():
            self.conditions.expect(sources, self.clock())
            self._health_changed = True

    def handle(self, event: Event) -> None:
        if isinstance(event, Level):
            self.meters.note(event, self.clock())
        elif isinstance(event, Alert | Transmission):
            self._hear(event)
        else:
            with self._changing():
                self._report(event)
                self._log_loss(event)

    def tick(self) -> None:
        """Call this a few times a second."""
        with self._changing() as messages:
            if isinstance(self.clock, SteadyClock):
                self._report(self.clock.check(is_quiet=self._is_quiet()))
                self.tracker.clocks.local_step_s = -self.clock.step_s
            self.tracker.tick(now := self.clock())
            for health in self.conditions.overdue(now):
                self._report(health)
            messages += self._escalation.of_board(self.board, now)
            about_health = self._escalation.of_health(self.conditions, now)
            messages += [] if self.settings.drill else about_health
        if abs(now - self._housekeeping_at) >= HOUSEKEEPING_S:
            self._housekeeping_at = now
            with self._changing():
                self._keep_house(now)
        self.ticked = time.monotonic()

    @contextmanager
    def acting(self, name: str) -> Iterator[Dispatcher]:
        """Let a person act. Look up alerts and incidents inside this block."""
        with self._changing():
            dispatcher = Dispatcher(self.board, name, self.clock())
            try:
                yield dispatcher
            finally:
                if self.board.changes:
                    with self._guarded():
                        self.tracker.settle(dispatcher.now)

    def talkgroup(self, channel: str) -> str:
        """The title of one that has been heard lately."""
        with self._lock:
            origins = [*self.meters.origins(), *(e.origin for e in self.board.traffic.values())]
        for origin in reversed(origins):
            if origin.channel == channel:
                return talkgroup_title(origin)
        raise UnknownError(f"Nothing has been heard lately on {channel}.")

    def acknowledge_fault(self, source: str, name: str) -> None:
        with self._changing():
            if source not in self.conditions.by_name:
                raise UnknownError(f"There is no fault of {source}.")
            self.conditions.acknowledge(source)
            self.board.changes.entries.append(
                LogEntry(self.clock(), name, "fault", f"Saw {source}")
            )
            self._health_changed = True

    def call(self, call_id: str) -> Call:
        with self._lock:
            if (call := self._recall(call_id)) is None:
                raise UnknownError(f"There is no alert {call_id}.")
            return call

    def incident(self, incident_id: int) -> Incident:
        with self._lock:
            if incident_id not in self.board.incidents:
                if (dossier := self.store.dossier(incident_id)) is None:
                    raise UnknownError(f"There is no incident {incident_id}.")
                self.board.restore(dossier)
                self.tracker.settle(self.clock())
            return self.board.incidents[incident_id]

    def incident_json(self, incident_id: int) -> Json:
        with self._lock:
            incident = self.incident(incident_id)
            while incident.merged_into is not None:
                incident = self.incident(incident.merged_into)
            return self._cards.incident(incident) | {"thread": self._cards.thread([incident])}

    def unsaved(self) -> tuple[list[Call], list[Traffic]]:
        """What a full disk has kept out of the store so far."""
        with self._lock:
            return list(self._unsaved.calls.values()), list(self._unsaved.traffic.values())

    def clip(self, name: str) -> StoredAudio | None:
        return self._unsaved_clips.get(name) or self.store.clip(name)

    def _hear(self, event: Alert | Transmission) -> None:
        audio = event.audio if isinstance(event, Transmission) else None
        clip = small_clip(audio) if audio is not None and len(audio) else None  # It takes a while.
        with self._changing(), self._guarded():
            for each in self.tracker.join(event, self.clock()):
                if isinstance(each, Alert):
                    self._take_alert(each)
                elif _attempt(self.store.traffic, each.id) is None:
                    self._take_transmission(each, clip)

    def _take_alert(self, alert: Alert) -> None:
        old = self._recall(alert.id)
        before = old and (old.alert.kind, old.alert.status)
        try:
            self.tracker.take(alert, self.clock())
        finally:
            call = self.board.changes.calls.get(alert.id)
            if call and alert.audio is not None and len(alert.audio):
                self._unsaved_clips[call.clip] = exact_clip(alert.audio)
            if call and before != (alert.kind, alert.status):
                self.counts["alert", alert.kind, alert.status] += 1

    def _take_transmission(self, event: Transmission, clip: StoredAudio | None) -> None:
        self.counts["transmission",] += event.id not in self.board.traffic
        if review := [e for e in self.tracker.take(event, self.clock()) if isinstance(e, Alert)]:
            self.counts["alert", review[0].kind, review[0].status] += 1
        traffic = self.board.traffic[event.id]
        is_needed = traffic.awaits_answer or traffic.roles or traffic.reviewed
        if clip and (is_needed or not (self._short_of_space or self._write_fault)):
            self._unsaved_clips[traffic.clip] = clip

    @contextmanager
    def _changing(self) -> Iterator[Addressed]:
        with self._lock:
            messages: Addressed = []
            try:
                yield messages
            finally:
                self._commit([*messages, *self._escalation.of_notices(self.board)])

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """A fault in the rules must not take the call down with it."""
        try:
            yield
        except Exception as error:
            _log.exception("The incident rules failed")
            self._report(Health(State.ERROR, "incident rules", f"{type(error).__name__}: {error}"))

    def _commit(self, messages: Addressed) -> None:
        changes = self.board.take_changes()
        self._cards.note(changes)
        for fault in changes.faults:
            self._report(Health(State.ERROR, "incident rules", fault))
        if changes or messages:
            # The clock keeps the numbers rising even if the last ones never reached the disk.
            self.sequence = max(self.sequence + 1, time.time_ns() // 1000)
            self._save(changes, messages)
        is_in_a_thread = any(each.roles for each in changes.traffic.values())
        is_shown = changes.calls or changes.incidents or changes.drills or is_in_a_thread
        if is_shown or messages or self._health_changed:
            self._publish_state()
        heard = [("alert", views.call_json(each)) for each in changes.calls.values()]
        heard += [("transmission", views.traffic_json(each)) for each in changes.traffic.values()]
        for number, (name, data) in enumerate(heard, 1):
            self.announce(name, data, self.sequence if number == len(heard) else None)

    def _save(self, changes: Changes, messages: Addressed) -> None:
        unsaved, clips = self._unsaved, self._unsaved_clips
        unsaved.calls |= changes.calls
        unsaved.incidents |= changes.incidents
        unsaved.traffic |= changes.traffic
        unsaved.drills |= changes.drills
        unsaved.entries += changes.entries
        try:
            self.store.save(unsaved, clips, messages, sequence=self.sequence, now=self.clock())
        except sqlite3.Error as error:
            self._write_fault = f"Nothing can be saved ({error}). Alarms still sound."
            for name in sorted(clips, key=lambda name: name[0] == "a")[:-MAX_UNSAVED_CLIPS]:
                del clips[name]
            for name in list(unsaved.traffic)[:-MAX_UNSAVED_TRAFFIC]:
                del unsaved.traffic[name]
            for target, message in messages:
                self.notifier.send_unstored(target, message)
            self._check_disk()
            return
        self._unsaved, self._unsaved_clips = Changes(), {}
        if self._write_fault:
            self._write_fault = None
            self._check_disk()
        if messages:
            self.notifier.wake()

    def _publish_state(self) -> None:
        self._health_changed = False
        self.state = self._cards.state(self.conditions, self._undelivered(), self.clock())
        self.announce("state", self.state, None)

    def _undelivered(self) -> list[Undelivered]:
        held = [Undelivered(d.target, 1, d.created_at, d.error) for d in self.notifier.unstored()]
        return (_attempt(self.store.undelivered) or []) + held

    def _note_deliveries(self) -> None:
        with self._lock:
            self._publish_state()

    def _report(self, health: Health) -> None:
        if self.conditions.report(health, self.clock()):
            self._health_changed = True
            self.announce("health", health.to_json(), None)

    def _log_loss(self, health: Health) -> None:
        """A report must show where the record has a gap."""
        if health.lost_s is not None:
            detail = storable(f"Audio was lost on {health.source}. {health.detail or ''}".strip())
            for incident in self.board.open_incidents():
                self.board.log(incident, health.time or self.clock(), "lost", detail)

    def _keep_house(self, now: float) -> None:
        if self._write_fault:
            self._save(Changes(), [])
        self._check_disk()
        if self._write_fault or self.board.changes:
            return
        self.tracker.forget(now)
        if self.settings.retention_days:
            ahead_s = self.clock.ahead_s if isinstance(self.clock, SteadyClock) else 0
            _attempt(self.store.prune, now - ahead_s - self.settings.retention_days * DAY_S)

    def _check_disk(self) -> None:
        fault = self._write_fault
        try:
            free_mb = shutil.disk_usage(self.store.path.parent).free / 2**20
        except OSError as error:
            fault = fault or f"The data folder is gone ({error.strerror}). Alarms still sound."
        else:
            self._short_of_space = free_mb < self.settings.min_free_mb
        if self._short_of_space and not fault:
            fault = (
                f"Under {self.settings.min_free_mb} MB free, so routine audio is not being kept. "
                "Alarms still sound."
            )
        self._report(Health(State.NOT_LISTENING if fault else State.LISTENING, "disk", fault))

    def _restore(self) -> None:
        board, store = self.board, self.store
        board.drills = {each.channel: each for each in store.drills()}
        for number in store.incident_ids(closed_after=self.clock() - LINGER_S):
            if dossier := store.dossier(number):
                board.restore(dossier)
        for call in store.recent_calls(self.clock() - SETTLED_CALL_S):
            self._recall(call.id, settle=False)
        for traffic in store.find_traffic(limit=RECENT_TRAFFIC):
            if traffic.id not in board.traffic:
                board.put(traffic)
        if isinstance(self.clock, SteadyClock) and not self._is_quiet():
            self.clock.not_before(max(each.timing.received_at for each in board.calls.values()))
        self.tracker.restored(self.clock())

    def _recall(self, call_id: str, *, settle: bool = True) -> Call | None:
        """A call from the board, or else brought back to it from the store."""
        board = self.board
        if call_id not in board.calls and (call := _attempt(self.store.call, call_id)):
            if call.incident is not None:
                if dossier := self.store.dossier(call.incident):
                    board.restore(dossier)
            else:
                traffic = _attempt(self.store.traffic, call.clip[2:])
                if traffic and traffic.id not in board.traffic:
                    board.put(traffic)
                board.put(call)
            if settle:
                self.tracker.settle(self.clock())
        return board.calls.get(call_id)

    def _is_quiet(self) -> bool:
        return not (self.board.open_incidents() or self.board.reviews)


def _attempt(use_store: Callable[..., T], *arguments: Any) -> T | None:
    """A failing disk must not stop an alarm. The next write will report it."""
    try:
        return use_store(*arguments)
    except sqlite3.Error as error:
        _log.warning("The store could not be used: %s", error)
        return None
