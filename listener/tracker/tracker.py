"""Events in; people, rescues and the lines to pass on, out.

``hear`` joins a call's continuations and copies, and gives the result its place in the order
spoken. ``settle`` then has the rules say what each new or changed utterance is, from the scene
before it. It goes on to later utterances only while the scene after one differs from what it was.
So the next transmission of a long rescue costs one ruling, and the order of arrival can't matter.
"""

from __future__ import annotations

import zlib
from dataclasses import replace
from itertools import islice, pairwise

from listener.decision import UNCHECKED
from listener.events import Alarm, Alert, Hints, Kind, Lunar, Origin, Par, Status, Transmission
from listener.language.reader import Reader
from listener.odds import UNRELIABLE
from listener.tracker import timers
from listener.tracker.board import Board, in_order
from listener.tracker.clocks import SenderClocks
from listener.tracker.continuations import Continuations
from listener.tracker.copies import Copies
from listener.tracker.hails import Hails
from listener.tracker.people import Person
from listener.tracker.records import (
    Call,
    Incident,
    Role,
    Traffic,
    Verdict,
    family,
    kind_title,
    storable_origin,
)
from listener.tracker.rules import Rules, Ruling
from listener.tracker.scene import Scene
from listener.tracker.utterance import Utterance, same_radio

CONTEXT, CONTEXT_S = 4, 180
"""An utterance is read in the light of this many before it, within this time."""
WORDS_S = 40
"""How long a call on somebody's card waits for the words that tell whose it is."""
URGENT_S, URGENT_REVIEW_S = 1800, 120
"""How long a talk group's talk goes first: after a word with the person, and after a review."""
_BACK_TO_BACK_S = 1.1
_MOST_UNITS, _MOST_TALKGROUPS = 40, 2000
_HEARD = "A call for help was heard."
_WAITING = (Role.REVIEW, Role.DOUBT)


class Tracker:
    """Use it from one thread at a time. Without a ``reader``, events keep their own readings."""

    def __init__(self, board: Board, reader: Reader | None = None) -> None:
        self.board, self.hints = board, Hints()
        self.clocks, self.hails = SenderClocks(), Hails(board)
        self._reader = reader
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
        self.settle(now)
        review = self.board.calls.get(event.id)
        if isinstance(event, Alert) or not (event.echo and review and review.by_rule):
            return [event]
        if review.maybe_part_of:  # Beside a known call, that is only a question for the desk.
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
        self.settle(now)

    def settle(self, now: float) -> None:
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
        self.settle(now)

    def forget(self, now: float) -> None:
        self.board.forget(now)
        self._copies.forget(now)
        self._unfinished.intersection_update(self.board.calls)

    # Events become records.

    def _take_alert(self, event: Alert, now: float) -> None:
        board, call = self.board, self.board.calls.get(event.id)
        alert = replace(event, audio=None, origin=storable_origin(event.origin))
        if call is None:
            timing, clip = self.clocks.timing(alert, now), f"a-{alert.id}"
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
        if self._reader:
            call.reading = self._reader.read(alert.transcript)
        call.insistent |= call.reading.is_repeated or _is_spotted_twice(alert)
        self._unfinished.update(() if alert.final else [call.id])
        self._placed(said, call)

    def _update(self, call: Call, alert: Alert, now: float) -> None:
        """A person's verdict stands, unless it was given before the part that mattered."""
        board, old, incident = self.board, call.alert, self.board.incident_of(call)
        is_higher = alert.kind is not old.kind and alert.kind.rank < call.kind.rank
        is_surer = alert.status is not old.status and call.verdict is Verdict.DISMISSED
        call.alert, call.settled = alert, False
        if _start(alert) != _start(
            old
        ):  # A button press has taken on the speech that went with it.
            call.timing = replace(
                self.clocks.timing(alert, now), received_at=call.timing.received_at
            )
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
        transcript, reading = event.transcript, event.reading
        traffic = Traffic.of(event, self.clocks.timing(event, now))
        traffic.radio_user = self._radio_user(event.origin)
        call = self.board.calls.get(event.alert_id or "")
        traffic.drill = (
            call.drill if call else self.board.is_drill([event.origin], traffic.timing.at)
        )
        self._placed(self.board.put(traffic), traffic)
        self.hails.note(traffic)
        if transcript and transcript.confidence >= UNRELIABLE:
            named = (
                reading.speaker,
                reading.addressee,
                reading.lunar.unit and reading.lunar.unit.value,
            )
            units = self.hints.units
            heard = (
                *(e for e in named if e and e[-1].isdigit()),
                *units.pop(event.origin.channel, ()),
            )
            units[event.origin.channel] = tuple(dict.fromkeys(heard))[:_MOST_UNITS]
            if len(units) > _MOST_TALKGROUPS:
                del units[next(iter(units))]

    def _placed(self, said: Utterance, record: Call | Traffic) -> None:
        """What follows a late arrival has to be read again, in its light."""
        self.board.touch(record)
        self.board.to_rule.update(islice(self.board.around(said, CONTEXT_S), CONTEXT))

    def _radio_user(self, origin: Origin) -> str | None:
        if not (self._reader and origin.ids_trusted):
            return None
        member = self._reader.radio_fields(origin.radio_id)
        return ", ".join(each.value for each in (member.name, member.unit) if each) or None

    # One utterance takes the scene one step on.

    def _follow(self, said: Utterance, scene: Scene, now: float) -> Scene:
        board = self.board
        near = scene.near(said, board.links)
        ruling, people = self._ruling(said, scene, near), dict(scene.people)
        if ruling.role in _WAITING and not said.calls:
            self._raise_review(said, ruling, now)
        home = None
        if ruling.role is Role.CALL:
            home = self._card_for(said, scene, now)
            people[home.id] = Person.of(home, said)
            self._take_in_reviews(said, scene)
        elif said.calls and ruling.people and ruling.role not in _WAITING:
            home = ruling.people[-1].incident
        self._file(said, ruling, home, now)

        roles = {
            e.incident.id: Role.ROUTINE
            for e in near
            if said.at <= (e.incident.closed_at or said.at)
        }
        if said.heard.settled:
            roles = dict(said.heard.roles)
        elif ruling.role not in (Role.CALL, *_WAITING):
            roles |= {each.incident.id: ruling.role for each in ruling.people}
        board.set_roles(said, roles | ({home.id: ruling.role} if home else {}))
        for number in said.heard.roles.keys() & people.keys():
            person = people[number]
            role = Role.CALL if said is person.first else said.role_in(person.incident)
            people[number] = person.after(said, role)
        return replace(scene, people=people).learning(said, ruling.role)

    def _ruling(self, said: Utterance, scene: Scene, near: list[Person]) -> Ruling:
        """What the rules say, unless a dispatcher or the record says otherwise."""
        board, call = self.board, next(iter(said.calls), None)
        own = board.incident_of(call) if call else None
        person = scene.people.get(own.id) if own else None
        if said.heard.settled:
            ruling = Ruling(call.role, (), call.why) if call else Ruling(Role.ROUTINE)
        else:
            self._read_in_context(said, near)
            ruling = Rules(said, scene, board.profile, board.links).ruling()
        if call is None:
            return ruling
        if own is None:  # No call drops out of sight.
            is_lost = not (ruling.people or ruling.why or call.verdict)
            return (
                Ruling(Role.REVIEW, (), "; ".join(call.alert.reasons) or _HEARD)
                if is_lost
                else ruling
            )
        if person and call.judged_early and _is_somebody_else(said, person):
            call.pinned = call.judged_early = False
            call.verdict = call.judged = None
            board.file(call, None)
            return Rules(said, scene, board.profile, board.links).ruling()
        if call.pinned or said.heard.settled or not own.is_open:
            return _as_part_of(person, ruling)
        # Software never withdraws a card, unless another takes its call.
        is_taken = ruling.role is Role.REPEAT or (
            ruling.role is not Role.REVIEW and not call.verdict
        )
        if person is None and own.calls[0] == call.id and not (ruling.people and is_taken):
            return Ruling(Role.CALL, ruling.people[-1:], ruling.why or _HEARD)
        return ruling

    def _read_in_context(self, said: Utterance, near: list[Person]) -> None:
        heard = said.heard
        if not (self._reader and said.text and (near or said.call or heard.in_context)):
            return
        spoken = (each for each in self.board.around(said, -CONTEXT_S) if each.text)
        before = list(islice(spoken, CONTEXT))[::-1]
        context = (
            said.text,
            [each.text for each in before],
            [each.radio.radio_id if each.radio else None for each in (*before, said)],
            [name for each in near if each.surname and (name := each.value("name"))],
        )
        if (digest := zlib.crc32(ascii(context).encode())) != heard.context_digest:
            heard.in_context, heard.context_digest = self._reader.read(*context), digest
            self.board.touch(heard)

    def _raise_review(self, said: Utterance, ruling: Ruling, now: float) -> None:
        traffic = max(said.traffic, key=lambda each: each.unanswered)
        kind = traffic.echo or (Kind.MAYDAY if Kind.MAYDAY in said.families else Kind.DISTRESS)
        lunar = said.reading.lunar if traffic.echo else Lunar()
        if traffic.unanswered:
            is_mayday = said.reading.par is Par.ASKED and self.board.profile.hails.par_is_mayday
            kind = Kind.MAYDAY if is_mayday else Kind.DISTRESS
            lunar = Lunar(**said.addressee_as_unit())
        span = traffic.start_s, traffic.end_s
        alert = Alert(
            traffic.id,
            kind,
            Status.REVIEW,
            0.7 if traffic.echo else 0.5,
            traffic.origin,
            *span,
            said.text,
            (ruling.why,),
            lunar,
            labels=traffic.labels,
            final=True,
        )
        call = Call(
            alert=alert,
            timing=traffic.timing,
            clip=traffic.clip,
            first_end_s=alert.end_s,
            alarm=None,
            by_rule=True,
            drill=traffic.drill,
            radio_user=traffic.radio_user,
        )
        traffic.reviewed = True
        self.board.attach(call, said)
        self.board.touch(traffic)
        self.board.log(call, now, "raised", f"Raised a review: {ruling.why}")

    def _card_for(self, said: Utterance, scene: Scene, now: float) -> Incident:
        """People keep their numbers: an incident stays with the call that opened it."""
        for call in said.calls:
            own = self.board.incident_of(call)
            is_held = own and (call.pinned or not own.is_open or own.calls[0] == call.id)
            if own and own.id not in scene.people and (is_held or said.heard.settled):
                return own
        call = said.calls[0]
        if own := self.board.incident_of(call):
            self.board.log(own, now, "split", "Took out a call that may be somebody else's")
            call.verdict = call.judged = None  # It was confirmed as that other person's.
        return self.board.open(call, now)

    def _take_in_reviews(self, said: Utterance, scene: Scene) -> None:
        """A radio that said "I can't find the stairs" and then calls a mayday is one person."""
        incident = self.board.incident_of(said.calls[0])
        assert incident
        person = Person.of(incident, said).after(said, Role.CALL)
        for earlier in scene.reviews:
            call = earlier.call
            if (
                call
                and call.alarm
                and call.incident is None
                and same_radio(earlier.radio, said.radio)
                and said.at - earlier.at <= self.board.profile.repeat_s
                and family(call.kind) is person.family
                and not (earlier.is_witness or person.is_other_than(earlier.of_the_caller()))
            ):
                call.pinned = True
                self.board.file(call, incident)
                incident.calls.sort(key=lambda each: each != earlier.key)
                self.board.reconsider(call)

    def _file(self, said: Utterance, ruling: Ruling, home: Incident | None, now: float) -> None:
        """Put its calls where the ruling says, and sound the first of them if it must."""
        board = self.board
        maybe = (
            ruling.people[-1].incident
            if ruling.people and ruling.role in (Role.CALL, *_WAITING)
            else None
        )
        may_sound = not said.verdict and (home is None or home.is_open)
        for call in said.calls:
            before, own = replace(call), board.incident_of(call)
            goes_to = None if call.verdict is Verdict.DISMISSED and own is None else home
            if own is not goes_to and (goes_to or not said.heard.settled):
                if own and own.calls[0] == call.id and (target := goes_to or maybe):
                    board.absorb(own, target, now)
                board.file(call, goes_to)
                if goes_to:
                    detail = f"Took a call as part of this incident: {ruling.role}"
                    board.log(call, now, "joined", detail)
            if not (said.heard.settled and ruling.role is call.role):
                call.maybe_part_of = maybe.id if maybe and maybe.is_open else None
                is_talk = ruling.role is Role.DOUBT
                call.gathered_under = (
                    f"talk on {said.origin.channel} {said.drill}" if is_talk else None
                )
                call.role, call.why = ruling.role, ruling.why
            if ruling.role is not Role.CALL and ruling.people and not said.is_insistent:
                call.drill |= ruling.role is not Role.REVIEW and all(
                    e.incident.drill for e in ruling.people
                )
            is_sounding = may_sound and call is said.calls[0] and not call.judged
            is_sounding &= bool(call.alarm if said.heard.settled else ruling.why)
            call.alarm = (call.alarm or Alarm(now)) if is_sounding else None
            if call != before:
                board.touch(call)
        if home and home.drill and home.is_open and ruling.role.is_plea and not said.drill:
            board.log(home, now, "real", "A live talk group carried this call too, so it is real")
            board.make_real(home)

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


def _as_part_of(person: Person | None, ruling: Ruling) -> Ruling:
    """It has been put with this person, whatever it sounded like. None if it heads their card."""
    if person is None:
        return Ruling(Role.CALL, (), ruling.why or _HEARD)
    if ruling.role in (Role.CALL, Role.REVIEW, Role.REPEAT):
        return Ruling(Role.REPEAT, (person,), ruling.why)
    if ruling.role is Role.DOUBT:
        return Ruling(Role.HEARSAY, (person,), ruling.why)
    is_theirs = not ruling.people or any(each is person for each in ruling.people)
    return Ruling(ruling.role if is_theirs else Role.TALK, (person,), ruling.why)


def _is_somebody_else(said: Utterance, person: Person) -> bool:
    told, is_own = said.of_the_caller(), person.owns(said)
    is_elsewhere = not is_own and person.is_elsewhere_than(told)
    return is_elsewhere or person.is_other_than(told, surely=is_own)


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
