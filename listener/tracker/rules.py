"""What radio traffic and the passing of time do to the board."""

from __future__ import annotations

from dataclasses import replace

from listener.events import Alert, Status
from listener.tracker.board import Board
from listener.tracker.hails import is_hail
from listener.tracker.keyings import Keying, is_insistent
from listener.tracker.people import Person
from listener.tracker.records import (
    Alarm,
    Call,
    Incident,
    Traffic,
    Verdict,
    kind_title,
)
from listener.tracker.roles import AFTERMATH_S
from listener.tracker.scene import FOLLOWED_S
from listener.tracker.settling import settle
from listener.tracker.timers import check_hails, prompt


def hear_call(board: Board, heard: Call, now: float) -> None:
    """Take a new alert, or a later version of one."""
    alert, call = heard.alert, board.calls.get(heard.id)
    if call is None:
        call = heard
        call.drill = board.is_drill((alert.origin, *alert.also_heard), call.timing.at)
        board.log(call, now, "raised", f"Raised {kind_title(alert.kind)} ({alert.status})")
    elif _is_stale(alert, call.alert):
        return
    else:
        _update(board, call, heard, now)
    call.insistent |= is_insistent(alert, heard.reading)
    call.same_sound = sorted({*call.same_sound, *heard.same_sound})
    reconsider(board, now)


def hear_traffic(board: Board, traffic: Traffic, now: float) -> None:
    if note_traffic(board, traffic):
        reconsider(board, now)


def note_traffic(board: Board, traffic: Traffic) -> bool:
    """Put it on the board. True if the board must then be reconsidered."""
    if traffic.id in board.traffic:
        return False
    call = board.calls.get(traffic.alert_id or "")
    traffic.drill = call.drill if call else board.is_drill([traffic.origin], traffic.timing.at)
    traffic.awaits_answer = is_hail(traffic)
    board.touch(traffic)
    return bool(call) or any(_may_bear_on(board, traffic, e) for e in board.incidents.values())


def tick(board: Board, now: float) -> None:
    """Run the timers."""
    if check_hails(board, now):
        settle(board, now)
    for incident in board.open_incidents():
        prompt(board, incident, now)


def reconsider(board: Board, now: float) -> None:
    """Run this after any change to the board."""
    settle(board, now)
    for incident in board.open_incidents():
        prompt(board, incident, now)


def _may_bear_on(board: Board, traffic: Traffic, incident: Incident) -> bool:
    """Spares the work of settling for the other talk groups, and after an incident's end."""
    at = traffic.timing.at
    if min(at, traffic.timing.spoken_at) > (incident.closed_at or at) + AFTERMATH_S:
        return False
    calls = [board.calls[each] for each in incident.calls]
    if all(min(at, traffic.timing.spoken_at) > each.timing.at + FOLLOWED_S for each in calls):
        return False
    alerts = [each.alert for each in calls]
    return any(
        board.links.carries_on(traffic.origin, origin)
        or board.links.is_fallback(origin)
        or (origin.radio_id is not None and origin.radio_id == traffic.origin.radio_id)
        for alert in alerts
        for origin in (alert.origin, *alert.also_heard)
    )


def _is_stale(new: Alert, old: Alert) -> bool:
    """After a restart, a spooled recording is analysed again from its first, early version."""
    if new.kind is not old.kind:
        return new.kind.rank > old.kind.rank
    if new.status is not old.status:
        return new.status is Status.REVIEW
    shorter = round(new.end_s, 2) < round(old.end_s, 2) and new.final == old.final
    shorter &= _start(new) == _start(old)
    return shorter or (old.final and not new.final) or new.to_json() == old.to_json()


def _start(alert: Alert) -> tuple[str, float | None]:
    return alert.origin.source, alert.origin.time_at(round(alert.start_s, 2))


def _update(board: Board, call: Call, heard: Call, now: float) -> None:
    """A person's verdict stands, unless it was given before the part that mattered was heard."""
    alert, reading = heard.alert, heard.reading
    old, incident = call.alert, board.incident_of(call)
    higher = alert.kind is not old.kind and alert.kind.rank < call.kind.rank
    surer = alert.status is not old.status and call.verdict is Verdict.DISMISSED
    was_insistent = call.insistent
    call.alert, call.reading, call.radio_user = alert, reading, heard.radio_user
    if _start(alert) != _start(old):  # A button press has taken on the speech that went with it.
        call.timing = replace(heard.timing, received_at=call.timing.received_at)
        call.first_end_s = alert.end_s
    board.touch(call)
    is_joined = incident is not None and incident.calls[0] != call.id
    now_pleads = not was_insistent and is_insistent(alert, reading) and not call.role.is_plea
    if higher or surer or (is_joined and (now_pleads or _turns_out_another(board, call, old))):
        call.verdict = call.judged = call.chosen_kind = None
        call.alarm = call.alarm or Alarm(now)
        board.log(call, now, "raised", f"Now {kind_title(alert.kind)} ({alert.status})")
        if is_joined:
            board.detach(call)
        elif incident is not None and not incident.is_open:
            incident.outcome = incident.closed_at = None
            board.touch(incident)
            if alert.kind is incident.kind:  # A change of kind is announced when it is settled.
                board.notify("raised", call)
    elif alert.final and not old.final and alert.transcript and call.told:
        board.notify("details", call)


def _turns_out_another(board: Board, call: Call, old: Alert) -> bool:
    """It was merged or closed with an incident before its words came, and they name another."""
    incident = board.incident_of(call)
    assert incident is not None
    if old.lunar == call.alert.lunar or old.final or not (call.pinned or not incident.is_open):
        return False
    person, keying = Person(incident.kind), Keying(0, [call])
    person.take(incident)
    for other in board.dossier(incident).pleas:
        if other is not call:
            person.note(Keying(0, [other]), other.role)
    is_own = person.owns(keying)
    is_elsewhere = not is_own and person.is_elsewhere_than(keying)
    return call.role.is_plea and (is_elsewhere or person.is_other_than(keying, surely=is_own))
