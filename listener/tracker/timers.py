"""What falls due with time: relaying an unanswered call, and a procedure's own prompts."""

from __future__ import annotations

from listener.events import Alarm, Milestone
from listener.tracker.board import Board
from listener.tracker.people import Person
from listener.tracker.records import Incident, Prompt, kind_title
from listener.tracker.talkgroups import talkgroup_title

RELAY = "relay"
MAX_SPEAKING_S = 15
"""A caller who keeps talking puts the relay prompt off by no more than this."""


def relay_due_at(board: Board, incident: Incident) -> float | None:
    """When Command's time runs out. It is counted on the desk's clock, which can be trusted."""
    allowed_s = board.profile.procedure(incident.kind).acknowledge_s
    if not allowed_s:
        return None
    return allowed_s + min(
        call.timing.received_at + min(max(call.alert.end_s - call.first_end_s, 0), MAX_SPEAKING_S)
        for call in board.pleas(incident)
    )


def prompt(board: Board, person: Person, now: float) -> None:
    """Give the prompts that are due, and take back those that events have overtaken."""
    incident = person.incident
    is_over = person.all_clear is not None or Milestone.OUT in incident.milestones
    _set(board, incident, RELAY, None if is_over else _relay(board, person, now), now)
    for timer in board.profile.procedure(incident.kind).timers:
        name = f"timer-{timer.after_s:g}"
        is_done = any(each.id == name and each.done_at for each in incident.prompts)
        is_due = now >= person.began_at + timer.after_s and not (is_over or is_done)
        _set(board, incident, name, timer.prompt if is_due else None, now)


def _relay(board: Board, person: Person, now: float) -> str | None:
    """The prompt's text, if Command may not have the call and nobody has passed it on since."""
    incident, first, last = person.incident, person.first, person.last_plea.heard
    if person.acknowledged_at is not None or incident.milestones:
        return None
    if (due_at := relay_due_at(board, incident)) is None:
        return None
    done_at = next((each.done_at for each in incident.prompts if each.id == RELAY), None)
    if done_at is not None and last.timing.received_at <= done_at:
        return None
    kind = kind_title(incident.kind)
    if not board.links.together(first.origin, last.origin):
        here, there = talkgroup_title(last.origin), talkgroup_title(first.origin)
        return f"Relay the {kind} to Command on {there}. The caller has moved to {here}."
    return f"Relay the {kind}. Command has not been heard to answer." if now >= due_at else None


def _set(board: Board, incident: Incident, name: str, text: str | None, now: float) -> None:
    given = next((each for each in incident.prompts if each.id == name), None)
    if text is None:
        if given is not None and given.alarm:
            given.alarm = None
            board.touch(incident)
        return
    if given is None:
        incident.prompts.append(given := Prompt(name, text, None))
    if given.alarm is None or given.text != text:
        is_news = given.alarm is None
        given.text, given.alarm = text, given.alarm or Alarm(now)
        board.log(incident, now, "prompted", text)
        if name == RELAY and is_news:
            board.notify("unacknowledged", incident, text)
