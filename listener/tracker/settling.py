"""Making the board agree with the account: numbers, memberships, alarms and notices."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from listener.events import Alert, Field, Kind, Lunar, Status
from listener.tracker.account import Account, Passage
from listener.tracker.board import LINGER_S, Board
from listener.tracker.cues import Mention
from listener.tracker.keyings import in_order
from listener.tracker.people import Person
from listener.tracker.records import (
    Alarm,
    Call,
    Incident,
    Outcome,
    Role,
    Verdict,
    family,
)
from listener.tracker.scene import Scene


def settle(board: Board, now: float) -> None:
    """Put every call where all the evidence now says that it belongs."""
    for drill in (False, True):
        account = _account(board, drill)
        for line in account.lines:
            if line.ruling.role in (Role.REVIEW, Role.DOUBT) and not line.keying.calls:
                _raise_review(board, line, now)
        homes = {call.id: line.home for line in account.lines for call in line.keying.calls}
        for person in account.scene.people:
            person.incident = person.incident or _open(board, person, now)
        taken = {each.incident.id for each in account.scene.people if each.incident}
        for incident in board.open_incidents():
            if incident.drill == drill and incident.id not in taken:
                _dissolve(board, incident, homes, account, now)
        heads: dict[object, str] = {}
        threads: dict[Person, list[Passage]] = defaultdict(list)
        for line in account.lines:
            _place(board, line, heads, now)
            for person in set(line.audience):
                threads[person].append(line)
        for person in account.scene.people:
            _record(board, person, threads[person], now)


def absorb(board: Board, own: Incident, target: Incident, now: float) -> None:
    """End one incident, and hand what people have entered on it to another."""
    board.notify("merged", own, f"Part of incident {target.id}.")
    own.outcome, own.closed_at, own.merged_into = Outcome.MERGED, now, target.id
    target.corrections += own.corrections
    target.notes += own.notes
    target.marks, target.done = own.marks | target.marks, own.done | target.done
    target.milestones, target.par = own.milestones | target.milestones, own.par | target.par
    target.acknowledged_at = target.acknowledged_at or own.acknowledged_at
    target.owner = target.owner or own.owner
    own.calls, own.thread, own.roles = [], [], {}
    board.touch(own, target)


def _account(board: Board, drill: bool) -> Account:
    account = Account(Scene(board.profile, board.links), board.incidents)
    calls = [each for each in board.calls.values() if each.drill == drill]
    traffic = [each for each in board.traffic.values() if each.drill == drill]
    if calls or any(each.unanswered and not each.reviewed for each in traffic):
        for keying in in_order(calls, traffic):
            is_new_hail = any(each.unanswered and not each.reviewed for each in keying.traffic)
            if account.scene.people or keying.calls or is_new_hail:
                account.follow(keying)
            else:
                account.scene.learn_radio(keying, Role.ROUTINE)
    return account


def _raise_review(board: Board, line: Passage, now: float) -> None:
    keying = line.keying
    traffic = max(keying.traffic, key=lambda each: each.unanswered)
    kind, lunar = Kind.MAYDAY if keying.cues.mention else Kind.DISTRESS, Lunar()
    if traffic.unanswered:
        is_mayday = keying.cues.par and board.profile.hails.par_is_mayday
        kind = Kind.MAYDAY if is_mayday else Kind.DISTRESS
        unit = Field(keying.reading.addressee or "", keying.text, traffic.confidence or 0)
        lunar = Lunar(unit=unit)
    alert = Alert(
        id=traffic.review_id,
        kind=kind,
        status=Status.REVIEW,
        confidence=0.5,
        origin=traffic.origin,
        start_s=traffic.start_s,
        end_s=traffic.end_s,
        transcript=keying.text,
        reasons=(line.ruling.why,),
        lunar=lunar,
        final=True,
    )
    call = Call(alert, traffic.timing, traffic.clip, alert.end_s, None, traffic.drill, by_rule=True)
    call.radio_user = traffic.radio_user
    keying.calls.append(call)
    traffic.reviewed = True
    board.touch(traffic)
    board.log(call, now, "raised", f"Raised a review: {line.ruling.why}")


def _open(board: Board, person: Person, now: float) -> Incident:
    keying = person.pleas[0]
    call = keying.call or keying.calls[0]
    if (old := board.incident_of(call)) is not None:
        board.log(old, now, "split", "Took out a call that may be somebody else's")
        if not call.pinned:  # It was confirmed as part of another person's incident.
            call.verdict = call.judged = None
            keying.verdict = None
    return board.open(call, now)


def _dissolve(
    board: Board, incident: Incident, homes: dict[str, Person | None], account: Account, now: float
) -> None:
    """What was heard later shows that its call is somebody's who has an incident already."""
    first = incident.calls[0]
    line = next(e for e in account.lines if any(call.id == first for call in e.keying.calls))
    person = homes[first] or next(iter(line.ruling.people), None)
    assert person is not None and person.incident is not None
    absorb(board, incident, person.incident, now)


def _place(board: Board, line: Passage, heads: dict[object, str], now: float) -> None:
    keying, ruling = line.keying, line.ruling
    incident = line.home.incident if line.home else None
    sounds = bool(ruling.why) and keying.verdict is None and (not incident or incident.is_open)
    unjudged = [each for each in keying.calls if not (each.verdict or each.judged)]
    sounding = min(unjudged, key=_seniority, default=None)
    maybe = line.home.maybe if line.home and ruling.role is Role.CALL else None
    if line.home is None and sounds:
        maybe = next(reversed(ruling.people), None)
    earlier = maybe.incident if maybe else None
    is_ended = incident is not None and not incident.is_open
    for call in keying.calls:
        before = replace(call)
        is_out = call.verdict is Verdict.DISMISSED and call.incident is None
        call.incident = incident.id if incident and not is_out else None
        call.role, call.why = ruling.role, ruling.why
        if not is_ended:
            call.maybe_part_of = earlier.id if earlier and earlier.is_open else None
        call.alarm = (call.alarm or Alarm(now)) if sounds and call is sounding else None
        call.gathered_under = None
        if call.alarm and call.incident is None:
            head = heads.setdefault(_item(line), call.id)
            call.gathered_under = None if head == call.id else head
        if call.incident not in (None, before.incident):
            board.log(call, now, "joined", f"Took a call as part of this incident: {call.role}")
        if call != before:
            board.touch(call)


def _seniority(call: Call) -> tuple[bool, float, bool]:
    """Of several copies, the one that sounded first goes on sounding."""
    return call.alarm is None, call.timing.received_at, call.incident is None


def _item(line: Passage) -> object:
    """Reviews with the same key wait as one item."""
    keying, ruling = line.keying, line.ruling
    if ruling.role is Role.DOUBT:
        return "doubts", ruling.people[0].origins[0].channel
    mention = keying.cues.mention
    is_talk = mention is Mention.KNOWN or (mention is Mention.NONE and keying.means_talk)
    is_talk &= not (keying.is_insistent or keying.origin.emergency_flag)
    if is_talk and not keying.tells_of_trouble and keying.cues.another is None:
        return "doubts", keying.origin.channel  # Talk of a mayday whose call was not heard.
    return keying


def _record(board: Board, person: Person, lines: list[Passage], now: float) -> None:
    incident = person.incident
    assert incident is not None
    before = replace(incident)
    calls = [c.id for line in lines for c in line.keying.calls if c.incident == incident.id]
    opener = [call.id for call in person.pleas[0].calls if call.id in calls]
    keeps_first = incident.calls[0] in calls and board.calls[incident.calls[0]].role.is_plea
    first = incident.calls[0] if keeps_first else opener[0]
    incident.calls = [first, *(each for each in calls if each != first)]
    if incident.closed_at is None or now - incident.closed_at <= LINGER_S:
        thread = [each.id for line in lines for each in line.keying.traffic]
        incident.thread = thread or incident.thread
        incident.roles = {
            each.id: line.ruling.role
            for line in lines
            if person in line.ruling.people and line.ruling.role not in (Role.REVIEW, Role.DOUBT)
            for each in line.keying.records
        }
    if person.kind is not incident.kind and incident.is_open:
        is_higher = person.kind.rank < incident.kind.rank
        change_kind(incident, person.kind)
        if is_higher:
            board.notify("raised", incident)
    if incident != before:
        board.touch(incident)


def change_kind(incident: Incident, kind: Kind) -> None:
    """Command's answer to an urgent is no answer to a mayday."""
    if family(kind) is not family(incident.kind):
        incident.prompts = []
        if kind.rank < incident.kind.rank:
            incident.acknowledged_at = None
    incident.kind = kind
