"""The running desk: events and actions change the board, are stored, and only then announced."""

from __future__ import annotations

import logging
import sqlite3
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from listener.config.department import Department
from listener.config.desk import DispatchSettings, Step
from listener.config.procedure import Profile
from listener.config.profile import load_profile
from listener.desk import views
from listener.desk.cad import Cad, is_named
from listener.desk.cards import Cards
from listener.desk.clips import StoredAudio, exact_clip, small_clip
from listener.desk.clock import SteadyClock
from listener.desk.escalation import Escalation
from listener.desk.live import LiveAudio
from listener.desk.messages import SHADOW_ENDED, Addressed, Messages, cad_sentence
from listener.desk.meters import Meters
from listener.desk.notifications.notifier import Notifier
from listener.desk.notifications.outbox import Delivery
from listener.desk.saving import Saver
from listener.desk.store import Store
from listener.desk.views import Json
from listener.events import (
    Alert,
    Event,
    Health,
    LastHeard,
    Level,
    Origin,
    State,
    Transmission,
    storable,
)
from listener.health.conditions import Conditions
from listener.language.reader import Reader
from listener.tracker.actions import Dispatcher, RefusedError
from listener.tracker.board import DISMISSED_KEPT_S, LINGER_S, RECENT_TRAFFIC, Board
from listener.tracker.records import Call, Corrected, Incident, LogEntry, Traffic
from listener.tracker.talkgroups import talkgroup_title
from listener.tracker.tracker import Tracker
from listener.tracker.undo import Act, snapshot

DAY_S = 86_400
HOUSEKEEPING_S = 5
NOTE_LISTENING_S = 30
MAX_TALKGROUPS, MAX_UNDOS = 2000, 200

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
        profile: Profile | None = None,
    ) -> None:
        if settings.shadow:
            steps = (Step(after_s=settings.escalation[0].after_s),)
            settings = settings.model_copy(
                update={"targets": (), "notify": (), "escalation": steps}
            )
        self.settings, self.store, self.clock = settings, store, clock or SteadyClock()
        self.board = Board(
            profile or load_profile(settings.profile),
            settings.linked_talkgroups,
            drill=settings.drill,
            last_incident=store.last_incident(),
        )
        self.department, self._reader = department or Department(), Reader(department)
        self.tracker = Tracker(self.board, self._reader)
        self.conditions, self.meters, self.live_audio = Conditions(), Meters(), LiveAudio()
        self.counts: Counter[tuple[str, ...]] = Counter()
        self.announce: Announce = lambda name, data, sequence: None
        self.last_heard: Callable[[], list[LastHeard]] = list
        self.divert: Callable[[Alert | Transmission], bool] = lambda event: False
        """It is asked first about each event, and keeps those that are takes of a voice drill."""
        self._voice_drills: list[Json] = []
        self.notifier = Notifier(settings.targets, [] if settings.shadow else store.outbox())
        self._saver = Saver(store, settings, self._report)
        self.values = self._saver.values
        if settings.shadow or (self.values.get(SHADOW_ENDED) or 0) > self.clock():
            self.values.put(SHADOW_ENDED, 2**32 if settings.shadow else self.clock())
        self.cad = Cad(self.values)
        self.lock = threading.RLock()
        self.sequence = store.last_sequence()
        self._messages = Messages(settings, self.board, self.cad, self.values)
        self._escalation = Escalation(settings, self._messages, self.values)
        self._origins: dict[str, Origin] = {}
        """The talk groups that have been heard, by channel."""
        self._acts: dict[str, Act] = {}
        self._housekeeping_at = 0.0
        self._listened: tuple[float, float] | None = None
        """Since when all has been heard, and until when the store knows that."""
        self._restore()
        self._cards = Cards(self.board, self.cad)
        self.state: Json = {}
        with self._changing():
            self._must_publish = True
        self.ticked = time.monotonic()

    def expect(self, sources: Sequence[str]) -> None:
        """Name the sources that should be heard, before they start."""
        with self._changing():
            self.conditions.expect(sources, self.clock())
            self._must_publish = True

    def handle(self, event: Event) -> None:
        if isinstance(event, Level):
            self.meters.note(event, self.clock())
            if event.origin.channel not in self._origins:
                with self._changing():
                    self._note_talkgroup(event.origin)
        elif isinstance(event, Alert | Transmission):
            audio = event.audio if isinstance(event, Transmission) else None
            self.hear(event, small_clip(audio) if audio is not None and len(audio) else None)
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
            if self.settings.notifies:
                messages += self._escalation.of_health(self.conditions, now)
            self._note_listening(now)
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
                        self.tracker.apply_rules(dispatcher.now)

    @contextmanager
    def undoably(self, name: str, receipt: Json) -> Iterator[Dispatcher]:
        """As ``acting``. If the act can be undone, ``receipt`` gets its ``id`` and ``text``."""
        with self._changing():
            before, last_incident = snapshot(self.board), self.board.last_incident
            try:
                yield Dispatcher(self.board, name, self.clock())
            finally:
                with self._guarded():
                    self.tracker.apply_rules(self.clock())
            if act := Act.since(before, last_incident, self.board):
                receipt |= {"id": uuid.uuid4().hex, "text": act.text}
                self._acts = dict([*self._acts.items(), (receipt["id"], act)][-MAX_UNDOS:])

    def undo(self, act_id: str, name: str) -> None:
        with self.acting(name) as dispatcher:
            if (act := self._acts.pop(act_id, None)) is None:
                raise RefusedError("That can no longer be undone.")
            act.undo(dispatcher)

    def set_cad(self, talkgroup: str, given: Json, name: str) -> None:
        """Take the details of the incident on a talk group, which need not have been heard yet."""
        if "units" in given:  # CAD writes "E15", and the radio says "Engine 15".
            read = (self._reader.radio_fields(None, each).unit for each in given["units"])
            given = given | {"units": list(dict.fromkeys(each.value for each in read if each))}
        with self._changing():
            origins = [each for each in self._origins.values() if is_named(each, talkgroup)]
            details = self.cad.put(talkgroup, origins, given, name, self.clock())
            for origin in origins:
                self._hint_units(origin)
            self._must_publish = True
            for incident in self.board.open_incidents():
                is_here = any(is_named(e, talkgroup) for e in self.board.person(incident).origins)
                said, old = cad_sentence(details), self.cad.of_incident(incident.id)
                if is_here and said and said != (old and cad_sentence(old)):
                    self.board.log(incident, self.clock(), "cad", said, name)

    def use_department(self, department: Department) -> None:
        reader = Reader(department)
        reader.read("Mayday, Engine 1.")  # Its patterns are compiled now, and not during a call.
        with self.lock:
            self.department, self._reader, self.tracker.reader = department, reader, reader
        names = sum(bool(each.name) for each in department.roster)
        radios = sum(bool(each.radio_id) for each in department.roster)
        counts = f"{names} names, {radios} radios and {len(department.units)} units"
        self.record("Listener", "reload", f"Took in the department's new lists: {counts}")

    def record(self, name: str, action: str, detail: str) -> None:
        """Add a line to the log that is about no one incident."""
        with self._changing():
            self.board.changes.entries.append(LogEntry(self.clock(), name, action, detail))

    def show_voice_drills(self, drills: list[Json]) -> None:
        with self._changing():
            self._voice_drills, self._must_publish = drills, True

    def correct(self, traffic_id: str, corrected: Corrected) -> None:
        """It raises no alarm, and changes no card."""
        with self._changing():
            traffic = self.traffic(traffic_id)
            traffic.corrected = corrected
            self.board.touch(traffic)

    def flush(self) -> None:
        """Store what became of the notifications."""
        with self._changing():
            pass

    def listened_s(self, since: float, until: float) -> float:
        """The time in which every source was heard."""
        with self.lock:
            self._note_listening(self.clock(), every_s=0)
        return self.store.listened_s(since, until)

    def talkgroups(self) -> dict[str, str]:
        """The title of each that has been heard lately, by its channel."""
        heard = [origin for each in self.last_heard() for origin, _ in each.talkgroups]
        with self.lock:
            return {e.channel: talkgroup_title(e) for e in (*heard, *self._origins.values())}

    def talkgroup(self, channel: str) -> str:
        if title := self.talkgroups().get(channel):
            return title
        raise UnknownError(f"Nothing has been heard lately on {channel}.")

    def acknowledge_fault(self, source: str, name: str) -> None:
        with self._changing():
            if source not in self.conditions.by_name:
                raise UnknownError(f"There is no fault of {source}.")
            self.conditions.acknowledge(source)
            self._must_publish = True
            self.record(name, "fault", f"Saw {source}")

    def call(self, call_id: str) -> Call:
        with self.lock:
            if (call := self._recall(call_id)) is None:
                raise UnknownError(f"There is no alert {call_id}.")
            return call

    def traffic(self, traffic_id: str) -> Traffic:
        with self.lock:
            if (
                found := self.board.traffic.get(traffic_id) or self.store.traffic(traffic_id)
            ) is None:
                raise UnknownError("That transmission is not stored, or has not ended yet.")
            return found

    def incident(self, incident_id: int) -> Incident:
        with self.lock:
            if incident_id not in self.board.incidents:
                if (dossier := self.store.dossier(incident_id)) is None:
                    raise UnknownError(f"There is no incident {incident_id}.")
                self.board.restore(dossier)
                self.tracker.apply_rules(self.clock())
            return self.board.incidents[incident_id]

    def incident_json(self, incident_id: int) -> Json:
        with self.lock:
            incident = self.incident(incident_id)
            while incident.merged_into is not None:
                incident = self.incident(incident.merged_into)
            if not incident.calls:
                raise UnknownError(f"Incident {incident.id} was taken back.")
            hold = _attempt(self.store.hold, incident.id)
            more = {"thread": self._cards.thread([incident]), "hold": hold and vars(hold)}
            return self._cards.incident(incident) | more

    def unsaved(self) -> tuple[list[Call], list[Traffic]]:
        """What a full disk has kept out of the store so far."""
        with self.lock:
            changes = self._saver.unsaved.changes
            return list(changes.calls.values()), list(changes.traffic.values())

    def clip(self, name: str) -> StoredAudio | None:
        return self._saver.unsaved.clips.get(name) or self.store.clip(name)

    def hear(self, event: Alert | Transmission, clip: StoredAudio | None) -> None:
        """``clip`` is a transmission's audio. Encoding it takes a while, so it is done before."""
        with self._changing(), self._guarded():
            self._note_talkgroup(event.origin)
            is_a_take = False
            with self._guarded():
                is_a_take = self.divert(event)
            for each in () if is_a_take else self.tracker.join(event, self.clock()):
                if isinstance(each, Alert):
                    self._take_alert(each)
                elif _attempt(self.store.traffic, each.id) is None:
                    self._take_transmission(each, clip)

    def _note_talkgroup(self, origin: Origin) -> None:
        is_new = self._origins.pop(origin.channel, None) is None
        self._origins[origin.channel] = origin
        if len(self._origins) > MAX_TALKGROUPS:
            del self._origins[next(iter(self._origins))]
        if is_new:
            self._hint_units(origin)

    def _hint_units(self, origin: Origin) -> None:
        """The units that CAD has put on a talk group help to hear them."""
        if details := self.cad.of_talkgroups([origin]):
            hints, self._must_publish = self.tracker.hints.units, True
            known = (*details["units"], *hints.get(origin.channel, ()))
            hints[origin.channel] = tuple(dict.fromkeys(known))

    def _take_alert(self, alert: Alert) -> None:
        old = self._recall(alert.id)
        before = old and (old.alert.kind, old.alert.status)
        try:
            self.tracker.take(alert, self.clock())
        finally:
            call = self.board.changes.calls.get(alert.id)
            if call and alert.audio is not None and len(alert.audio):
                self._saver.unsaved.clips[call.clip] = exact_clip(alert.audio)
            if call and before != (alert.kind, alert.status):
                self.counts["alert", alert.kind, alert.status] += 1

    def _take_transmission(self, event: Transmission, clip: StoredAudio | None) -> None:
        self.counts["transmission",] += event.id not in self.board.traffic
        if review := [e for e in self.tracker.take(event, self.clock()) if isinstance(e, Alert)]:
            self.counts["alert", review[0].kind, review[0].status] += 1
        traffic = self.board.traffic[event.id]
        is_needed = traffic.awaits_answer or traffic.roles or traffic.reviewed
        if clip and (is_needed or not (self._saver.is_short_of_space or self._saver.write_fault)):
            self._saver.unsaved.clips[traffic.clip] = clip

    @contextmanager
    def _changing(self) -> Iterator[Addressed]:
        with self.lock:
            messages: Addressed = []
            try:
                yield messages
            finally:
                self._commit(messages)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """A fault in the rules must not take the call down with it."""
        try:
            yield
        except Exception as error:
            _log.exception("The incident rules failed")
            self._report(Health(State.ERROR, "incident rules", f"{type(error).__name__}: {error}"))

    def _commit(self, messages: Addressed) -> None:
        board, unsaved = self.board, self._saver.unsaved
        changes = board.changes
        is_shown = bool(changes.calls or changes.incidents or changes.drills or changes.notices)
        is_shown |= self._must_publish or any(each.roles for each in changes.traffic.values())
        if is_shown:
            with self._guarded():
                self.cad.follow(board)
            with self._guarded():  # After a fault, those that were written still go out.
                messages += self._messages.of_changes()
        changes = board.take_changes()
        self._cards.note(changes)
        for fault in changes.faults:
            self._report(Health(State.ERROR, "incident rules", fault))
        new = [Delivery(target, self.clock(), message) for target, message in messages]
        deliveries = self.notifier.take_changes() | {each.id: each for each in new}
        unsaved.outbox |= deliveries
        if changes or deliveries or self.values.changed:
            # The clock keeps the numbers rising even if the last ones never reached the disk.
            self.sequence = max(self.sequence + 1, time.time_ns() // 1000)
            self._saver.save(changes, self.sequence)
        self.notifier.send(new)
        if is_shown or deliveries or self._must_publish:
            self._publish_state()
        heard = [("alert", views.call_json(each)) for each in changes.calls.values()]
        heard += [("transmission", views.traffic_json(each)) for each in changes.traffic.values()]
        for number, (name, data) in enumerate(heard, 1):
            self.announce(name, data, self.sequence if number == len(heard) else None)

    def _publish_state(self) -> None:
        self._must_publish = False
        state = self._cards.state(self.conditions, self.notifier.undelivered(), self.clock())
        cad = ((name, self.cad.of_talkgroups([each])) for name, each in self._origins.items())
        has_any = self.values.under("cad/")
        self.state = state | {
            "cad": {name: each for name, each in cad if each} if has_any else {},
            "shadow": self.settings.shadow,
            "voice_drills": self._voice_drills,
        }
        self.announce("state", self.state, None)

    def _report(self, health: Health) -> None:
        if self.conditions.report(health, self.clock()):
            self._must_publish = True
            self.announce("health", health.to_json(), None)

    def _log_loss(self, health: Health) -> None:
        """A report must show where the record has a gap."""
        if health.lost_s is not None:
            detail = storable(f"Audio was lost on {health.source}. {health.detail or ''}".strip())
            for incident in self.board.open_incidents():
                self.board.log(incident, health.time or self.clock(), "lost", detail)

    def _note_listening(self, now: float, every_s: float = NOTE_LISTENING_S) -> None:
        """A long gap between two ticks means that the computer slept."""
        is_hearing = self.conditions.are_all_heard
        if self._listened is None or not 0 <= now - self._listened[1] < 2 * NOTE_LISTENING_S:
            self._listened = (now, now) if is_hearing else None
        elif not is_hearing or now - self._listened[1] >= every_s:
            _attempt(self.store.note_listening, self._listened[0], now)
            self._listened = (self._listened[0], now) if is_hearing else None

    def _keep_house(self, now: float) -> None:
        self._saver.check(self.sequence)
        self.cad.forget(now)
        self._must_publish |= bool(self.values.changed)
        if self._saver.write_fault or self.board.changes:
            return
        self.tracker.forget(now)
        if self.settings.retention_days:
            ahead_s = self.clock.ahead_s if isinstance(self.clock, SteadyClock) else 0
            _attempt(self.store.prune, now - ahead_s - self.settings.retention_days * DAY_S)

    def _restore(self) -> None:
        board, store = self.board, self.store
        board.drills = {each.channel: each for each in store.drills()}
        for number in store.incident_ids(closed_after=self.clock() - LINGER_S):
            if dossier := store.dossier(number):
                board.restore(dossier)
        for call in store.recent_calls(self.clock() - DISMISSED_KEPT_S):
            self._recall(call.id, apply_rules=False)
        for traffic in store.find_traffic(limit=RECENT_TRAFFIC):
            if traffic.id not in board.traffic:
                board.put(traffic)
            self._note_talkgroup(traffic.origin)
        if isinstance(self.clock, SteadyClock) and not self._is_quiet():
            self.clock.not_before(max(each.timing.received_at for each in board.calls.values()))
        self.tracker.restored(self.clock())

    def _recall(self, call_id: str, *, apply_rules: bool = True) -> Call | None:
        """A call from the board, or else brought back to it from the store."""
        board = self.board
        if call_id not in board.calls and (call := _attempt(self.store.call, call_id)):
            if dossier := call.incident and self.store.dossier(call.incident):
                board.restore(dossier)
            if call_id not in board.calls:
                call.incident = None  # If it had one, that record is damaged.
                traffic = _attempt(self.store.traffic, call.clip[2:])
                if traffic and traffic.id not in board.traffic:
                    board.put(traffic)
                board.put(call)
            if apply_rules:
                self.tracker.apply_rules(self.clock())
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
