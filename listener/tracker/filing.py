"""Carries out a ruling: which card a call goes on, whether it sounds, and reviews of talk."""

from __future__ import annotations

from dataclasses import replace

from listener.events import Alarm, Alert, Kind, Lunar, Par, Status
from listener.tracker.board import Board
from listener.tracker.people import Person
from listener.tracker.records import Call, Incident, Role, Verdict, family
from listener.tracker.rules import HEARD, Ruling
from listener.tracker.sameness import same_radio
from listener.tracker.scene import Scene
from listener.tracker.updates import after
from listener.tracker.utterance import Utterance


def overruled(board: Board, said: Utterance, scene: Scene, ruling: Ruling) -> Ruling:
    """Where a dispatcher has put a call, it stays. No call drops out of sight."""
    call = said.calls[0]
    own = board.incident_of(call)
    if own is None:
        is_lost = not (ruling.people or ruling.why or call.verdict)
        return (
            Ruling(Role.REVIEW, (), "; ".join(call.alert.reasons) or HEARD) if is_lost else ruling
        )
    person = scene.people.get(own.id)
    if person and call.judged_early and _is_somebody_else(said, person):
        call.pinned = call.judged_early = False  # It was placed before its words had come.
        call.verdict = call.judged = None
        board.file(call, None)
        return ruling
    if call.pinned or said.heard.settled or not own.is_open:
        return _as_part_of(person, ruling)
    # Software never withdraws a card, unless another takes its call.
    is_taken = ruling.role is Role.REPEAT or (ruling.role is not Role.REVIEW and not call.verdict)
    if person is None and own.calls[0] == call.id and not (ruling.people and is_taken):
        return Ruling(Role.CALL, ruling.people[-1:], ruling.why or HEARD)
    return ruling


def file(
    board: Board, said: Utterance, scene: Scene, ruling: Ruling, now: float
) -> Incident | None:
    """Put its calls where the ruling says, and sound the first if it must. Gives their card."""
    role = ruling.role
    if ruling.why and not said.calls:
        _raise_review(board, said, ruling.why, now)
    if not said.calls:
        return None
    meant = ruling.people[-1].incident if ruling.people else None
    home, maybe = (None, meant) if role is Role.CALL or role.is_waiting else (meant, None)
    if role is Role.CALL:
        home = _card_for(board, said, scene, now)
        _take_in_reviews(board, after(Person.of(home, said), said, role), scene)
    is_settled = said.heard.settled
    may_sound = not said.verdict and (home is None or home.is_open)
    for call in said.calls:
        before, own = replace(call), board.incident_of(call)
        goes_to = None if call.verdict is Verdict.DISMISSED and own is None else home
        if own is not goes_to and (goes_to or not is_settled):
            if own and own.calls[0] == call.id and (target := goes_to or maybe):
                board.absorb(own, target, now)
            board.file(call, goes_to)
            if goes_to:
                board.log(call, now, "joined", f"Took a call as part of this incident: {role}")
        if not (is_settled and role is call.role):
            call.role, call.why = role, ruling.why
            call.maybe_part_of = maybe.id if maybe and maybe.is_open else None
            item = f"talk on {said.origin.channel} {said.drill}"
            call.gathered_under = item if role is Role.DOUBT else None
        if role not in (Role.CALL, Role.REVIEW) and ruling.people and not said.is_insistent:
            call.drill |= all(each.incident.drill for each in ruling.people)
        is_sounding = may_sound and call is said.calls[0] and not call.judged
        is_sounding &= bool(call.alarm if is_settled else ruling.why)
        call.alarm = (call.alarm or Alarm(now)) if is_sounding else None
        if call != before:
            board.touch(call)
    if home and home.drill and home.is_open and role.is_plea and not said.drill:
        board.log(home, now, "real", "A live talk group carried this call too, so it is real")
        board.make_real(home)
    return home


def _card_for(board: Board, said: Utterance, scene: Scene, now: float) -> Incident:
    """People keep their numbers: an incident stays with the call that opened it."""
    for call in said.calls:
        own = board.incident_of(call)
        is_held = own and (call.pinned or not own.is_open or own.calls[0] == call.id)
        if own and own.id not in scene.people and (is_held or said.heard.settled):
            return own
    call = said.calls[0]
    if own := board.incident_of(call):
        board.log(own, now, "split", "Took out a call that may be somebody else's")
        call.verdict = call.judged = None  # It was confirmed as that other person's.
    return board.open(call, now)


def _take_in_reviews(board: Board, person: Person, scene: Scene) -> None:
    """A radio that said "I can't find the stairs" and then calls a mayday is one person."""
    for earlier in scene.reviews:
        call = earlier.call
        if (
            call
            and call.alarm
            and call.incident is None
            and same_radio(earlier.radio, person.first.radio)
            and person.began_at - earlier.at <= board.profile.repeat_s
            and family(call.kind) is person.family
            and not (earlier.is_witness or person.is_other_than(earlier.of_the_caller()))
        ):
            call.pinned = True
            board.file(call, person.incident)
            person.incident.calls.sort(key=lambda each: each != earlier.key)
            board.reconsider(call)


def _raise_review(board: Board, said: Utterance, why: str, now: float) -> None:
    traffic = max(said.traffic, key=lambda each: each.unanswered)
    kind = traffic.echo or (Kind.MAYDAY if Kind.MAYDAY in said.families else Kind.DISTRESS)
    lunar = said.reading.lunar if traffic.echo else Lunar()
    if traffic.unanswered:
        is_mayday = said.reading.par is Par.ASKED and board.profile.hails.par_is_mayday
        kind, lunar = Kind.MAYDAY if is_mayday else Kind.DISTRESS, Lunar(**said.addressee_as_unit())
    place, confidence = (
        (traffic.origin, traffic.start_s, traffic.end_s),
        0.7 if traffic.echo else 0.5,
    )
    alert = Alert(traffic.id, kind, Status.REVIEW, confidence, *place, said.text, (why,), lunar)
    call = Call(
        alert=replace(alert, labels=traffic.labels, final=True),
        timing=traffic.timing,
        clip=traffic.clip,
        first_end_s=alert.end_s,
        alarm=None,
        by_rule=True,
        drill=traffic.drill,
        radio_user=traffic.radio_user,
    )
    traffic.reviewed = True
    board.attach(call, said)
    board.touch(traffic)
    board.log(call, now, "raised", f"Raised a review: {why}")


def _as_part_of(person: Person | None, ruling: Ruling) -> Ruling:
    """It has been put with this person, whatever it sounded like. None if it heads their card."""
    if person is None:
        return Ruling(Role.CALL, (), ruling.why or HEARD)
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
