"""Events in; people, rescues and the lines to pass on, out.

``hear`` joins a call's continuations and copies, and gives the result its place in the order
spoken. ``apply_rules`` then has the rules say what each new or changed utterance is, from the scene
before it. It goes on to later utterances only while the scene after one differs from what it was.
So the next transmission of a long rescue costs one ruling, and the order of arrival can't matter.
"""

from __future__ import annotations

import zlib
from dataclasses import replace
from itertools import islice, pairwise

from listener.decision import UNCHECKED
from listener.events import Alarm, Alert, Hints, Origin, Reading, Status, Transmission
from listener.hearing.odds import UNRELIABLE
from listener.language.reader import Reader
from listener.tracker import filing, timers
from listener.tracker.board import Board, in_order
from listener.tracker.clocks import SenderClocks
from listener.tracker.continuations import Continuations
from listener.tracker.copies import Copies
from listener.tracker.hails import Hails
from listener.tracker.people import Person
from listener.tracker.records import (
    Call,
    Role,
    Timing,
    Traffic,
    Verdict,
    kind_title,
    storable_origin,
)
from listener.tracker.rules import Rules, Ruling
from listener.tracker.scene import Scene
from listener.tracker.updates import after
from listener.tracker.utterance import Utterance

CONTEXT, CONTEXT_S = 4, 180
"""An utterance is read in the light of this many before it, within this time."""
WORDS_S = 40
"""How long a call on somebody's card waits for the words that tell whose it is."""
URGENT_S, URGENT_REVIEW_S = 1800, 120
"""How long a talk group's talk goes first: after a word with the person, and after a review."""
_BACK_TO_BACK_S = 1.1
_MOST_UNITS, _MOST_TALKGROUPS = 40, 2000


class Tracker:
    """Use it from one thread at a time. Without a ``reader``, events keep their own readings."""

    def __init__(self, board: Board, reader: Reader | None = None) -> None:
        self.board, self.reader, self.hints = board, reader, Hints()
        self.clocks, self.hails = SenderClocks(), Hails(board)
        self._continuations, self._copies = Continuations(), Copies()
        self._unfinished: set[str] = set()

    def hear(self, event: Alert | Transmission, now: float) -> list[Alert | Transmission]:
        """Take an event from the pipeline. Gives the events to pass on in its place."""
        return [line for each in self.join(event, now) for line in self.take(each, now)]

    def join(self, event: Alert | Transmission, now: float) -> list[Alert | Transmission]:
        try:
            joined = self._continuations.hear(event)
            return [line for each in joined for line in self._copies.hear(each, now)]
        except Exception as error:  # A doubled alert is better than none.
            self._fault(event.id, error)
            return [event]

    def take(self, event: Alert | Transmission, now: float) -> list[Alert | Transmission]:
        """Take an event that has been joined. An echo of an unheard call gains a review."""
        if isinstance(event, Alert):
            self._take_alert(event, now)
        elif event.id not in self.board.traffic:
            self._take_transmission(event, now)
        self.apply_rules(now)
        review = self.board.calls.get(event.id)
        if isinstance(event, Alert) or not (event.echo and review and review.by_rule):
            return [event]
        if (
            review.maybe_part_of or review.incident
        ):  # Beside a known call, that is only a question for the desk.
            return [event]
        return [replace(review.alert, audio=event.audio), replace(event, alert_id=review.id)]

    def tick(self, now: float) -> None:
        """Run the timers."""
        for call in filter(None, map(self.board.calls.get, list(self._unfinished))):
            if call.alert.final or now - call.timing.received_at > WORDS_S:
                self._unfinished.remove(call.id)
                if not call.alert.final:
                    call.overdue = True
                    self.board.reconsider(call)
        self.hails.check(now)
        self.apply_rules(now)

    def apply_rules(self, now: float) -> None:
        """Rule on all that is new or has changed. Run it after a dispatcher has acted."""
        board = self.board
        while board.to_rule:
            place = board.place_of(min(board.to_rule, key=in_order))
            scene = board.scene_before[board.timeline[place]]
            while place < len(board.timeline):
                said = board.timeline[place]
                if said not in board.to_rule and board.scene_before[said] == scene:
                    break
                board.to_rule.discard(said)
                board.scene_before[said], place = scene, place + 1
                try:
                    scene = self._follow(said, scene.at(said.at), now)
                except Exception as error:
                    self._set_aside(said, error, now)
            else:
                board.scene = scene
        for person in board.scene.people.values():
            if person.incident.is_open:
                self._keep_kind(person)
                timers.prompt(board, person.corrected(), now)
        self._hint(now)

    def restored(self, now: float) -> None:
        """Run it once the board has been filled from the store."""
        records: list[Call | Traffic] = [*self.board.calls.values(), *self.board.traffic.values()]
        for each in sorted(records, key=lambda each: each.timing.received_at):
            self.clocks.note(each.origin, each.timing)
            each.settled |= not each.roles.keys() <= self.board.incidents.keys()
        self._unfinished = {call.id for call in self.board.calls.values() if not call.alert.final}
        self.hails.waiting = [each for each in self.board.traffic.values() if each.awaits_answer]
        self.apply_rules(now)

    def forget(self, now: float) -> None:
        self.board.forget(now)
        self._copies.forget(now)
        self._unfinished.intersection_update(self.board.calls)

    # Events become records.

    def _take_alert(self, event: Alert, now: float) -> None:
        board, call = self.board, self.board.calls.get(event.id)
        alert = replace(event, audio=None, origin=storable_origin(event.origin))
        if call is None:
            timing, clip = self._timing(alert, now), f"a-{alert.id}"
            # It sounds until the rules say otherwise, so that a fault in them can't silence it.
            call = Call(
                alert=alert, timing=timing, clip=clip, first_end_s=alert.end_s, alarm=Alarm(now)
            )
            call.drill = True
            board.log(call, now, "raised", f"Raised {kind_title(alert.kind)} ({alert.status})")
        elif _is_stale(alert, call.alert):
            return
        else:
            self._update(call, alert, now)
        call.drill &= board.is_drill((alert.origin, *alert.also_heard), call.timing.at)
        call.radio_user, call.reading = self._radio_user(alert.origin), alert.reading
        said = board.put(call)
        if self.reader:
            call.reading = self.reader.read(alert.transcript)
        call.insistent |= call.reading.is_repeated or _is_spotted_twice(alert)
        self._unfinished.update(() if alert.final else [call.id])
        self._placed(said, call)

    def _update(self, call: Call, alert: Alert, now: float) -> None:
        """A person's verdict stands, unless it was given before the part that mattered."""
        board, old, incident = self.board, call.alert, self.board.incident_of(call)
        is_higher = alert.kind is not old.kind and alert.kind.rank < call.kind.rank
        is_surer = alert.status is not old.status and call.verdict is Verdict.DISMISSED
        call.alert, call.settled = alert, False
        if _start(alert) != _start(old):  # A button press has taken on its speech.
            call.timing = replace(self._timing(alert, now), received_at=call.timing.received_at)
            call.first_end_s = alert.end_s
        if is_higher or is_surer:
            call.verdict = call.judged = call.chosen_kind = None
            board.log(call, now, "raised", f"Now {kind_title(alert.kind)} ({alert.status})")
            if incident and incident.calls[0] != call.id:
                call.pinned = False
                board.file(call, None)
            elif incident and not incident.is_open:
                incident.outcome = incident.closed_at = None
                board.touch(incident)
                if alert.kind is incident.kind:  # A change of kind is announced when it is made.
                    board.notify("raised", call)
        elif alert.final and not old.final and alert.transcript and call.told:
            board.notify("details", call)

    def _take_transmission(self, event: Transmission, now: float) -> None:
        board, traffic = self.board, Traffic.of(event, self._timing(event, now))
        call = board.calls.get(event.alert_id or "")
        traffic.radio_user = self._radio_user(event.origin)
        traffic.drill = call.drill if call else board.is_drill([event.origin], traffic.timing.at)
        self._placed(board.put(traffic), traffic)
        self.hails.note(traffic)
        if event.transcript and event.transcript.confidence >= UNRELIABLE:
            self._note_units(event.origin.channel, event.reading)

    def _note_units(self, channel: str, reading: Reading) -> None:
        units, unit = self.hints.units, reading.lunar.unit
        named = (reading.speaker, reading.addressee, unit and unit.value)
        heard = (*(each for each in named if each and each[-1].isdigit()), *units.pop(channel, ()))
        units[channel] = tuple(dict.fromkeys(heard))[:_MOST_UNITS]
        if len(units) > _MOST_TALKGROUPS:
            del units[next(iter(units))]

    def _timing(self, event: Alert | Transmission, now: float) -> Timing:
        return self.clocks.timing(event, now, is_quiet=not self.board.scene.people)

    def _placed(self, said: Utterance, record: Call | Traffic) -> None:
        """What follows a late arrival has to be read again, in its light."""
        self.board.touch(record)
        self.board.to_rule.update(islice(self.board.around(said, CONTEXT_S), CONTEXT))

    def _radio_user(self, origin: Origin) -> str | None:
        if not (self.reader and origin.ids_trusted):
            return None
        member = self.reader.radio_fields(origin.radio_id)
        return ", ".join(each.value for each in (member.name, member.unit) if each) or None

    # One utterance takes the scene one step on.

    def _follow(self, said: Utterance, scene: Scene, now: float) -> Scene:
        board, call = self.board, next(iter(said.calls), None)
        near = scene.near(said, board.links)
        if said.heard.settled:
            ruling = Ruling(call.role, (), call.why) if call else Ruling(Role.ROUTINE)
        else:
            self._read_in_context(said, near)
            ruling = Rules(said, scene, board.profile, board.links).ruling()
        ruling = filing.overruled(board, said, scene, ruling) if call else ruling
        home, people = filing.file(board, said, scene, ruling, now), dict(scene.people)
        if home and ruling.role is Role.CALL:
            people[home.id] = Person.of(home, said)

        roles = {each.incident.id: Role.ROUTINE for each in near if each.is_open_at(said.at)}
        if said.heard.settled:
            roles = dict(said.heard.roles)
        elif not (ruling.role is Role.CALL or ruling.role.is_waiting):
            roles |= {each.incident.id: ruling.role for each in ruling.people}
        board.set_roles(said, roles | ({home.id: ruling.role} if home else {}))
        for number in said.heard.roles.keys() & people.keys():
            person = people[number]
            role = Role.CALL if said is person.first else said.role_in(person.incident)
            people[number] = after(person, said, role)
        return replace(scene, people=people).after(said, ruling.role)

    def _read_in_context(self, said: Utterance, near: list[Person]) -> None:
        heard = said.heard
        if not (self.reader and said.text and (near or said.call or heard.in_context)):
            return
        spoken = (each for each in self.board.around(said, -CONTEXT_S) if each.text)
        before = list(islice(spoken, CONTEXT))[::-1]
        context = (
            said.text,
            [each.text for each in before],
            [each.radio.radio_id if each.radio else None for each in (*before, said)],
            [each.value("name") if each.surname else "" for each in near],
        )
        if (digest := zlib.crc32(ascii(context).encode())) != heard.context_digest:
            heard.in_context, heard.context_digest = self.reader.read(*context), digest
            self.board.touch(heard)

    def _set_aside(self, said: Utterance, error: Exception, now: float) -> None:
        """A fault in the rules costs only this utterance its ruling. Its call sounds."""
        self._fault(said.key, error)
        for call in said.calls[:1]:
            call.why = "Listener failed to work out what this is."
            call.alarm = call.alarm or (None if call.verdict else Alarm(now))
            self.board.touch(call)

    def _fault(self, name: str, error: Exception) -> None:
        self.board.changes.faults.append(f"Transmission {name} was set aside, after {error!r}.")

    def _keep_kind(self, person: Person) -> None:
        incident = person.incident
        if person.kind is not incident.kind:
            is_higher = person.kind.rank < incident.kind.rank
            self.board.change_kind(incident, person.kind)
            if is_higher:
                self.board.notify("raised", incident)

    def _hint(self, now: float) -> None:
        scene = self.board.scene
        people = (
            e for e in scene.people.values() if e.is_active and now - e.in_touch_at < URGENT_S
        )
        origins = [origin for each in people for origin in each.origins]
        origins += [
            each.origin
            for each in scene.reviews
            if now - each.at < URGENT_REVIEW_S
            and any(e.alert.confidence > UNCHECKED for e in each.calls)
        ]
        self.hints.urgent = frozenset(each.channel for each in origins)


def _is_spotted_twice(alert: Alert) -> bool:
    times_s = alert.word_times_s
    is_wordless = alert.status is Status.ALERT and alert.final and not alert.transcript
    is_running = any(b - a <= _BACK_TO_BACK_S for a, b in pairwise(times_s))
    return len(times_s) >= 3 or is_running or is_wordless


def _is_stale(new: Alert, old: Alert) -> bool:
    """After a restart, a spooled recording is heard again from its first, early version."""
    if new.kind is not old.kind:
        return new.kind.rank > old.kind.rank
    if new.status is not old.status:
        return new.status is Status.REVIEW
    is_early = old.final and not new.final and new.end_s <= old.end_s + 0.01
    return (is_early and new.origin.source == old.origin.source) or new.to_json() == old.to_json()


def _start(alert: Alert) -> tuple[str, float | None]:
    return alert.origin.source, alert.origin.time_at(round(alert.start_s, 2))
