"""What falls due with time: relaying an unanswered call, a procedure's prompts, and hails."""

from __future__ import annotations

from listener.tracker.board import Board
from listener.tracker.hails import unanswered_run
from listener.tracker.records import Alarm, Incident, Milestone, Prompt, kind_title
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
        for call in (board.calls[each] for each in incident.calls)
        if call.role.is_plea or call.id == incident.calls[0]
    )


def prompt(board: Board, incident: Incident, now: float) -> None:
    """Give the prompts that are due, and take back those that events have overtaken."""
    situation = board.situation(incident)
    is_over = situation.all_clear is not None or Milestone.OUT in incident.milestones
    _set(board, incident, RELAY, None if is_over else _relay(board, incident, now), now)
    for timer in board.profile.procedure(incident.kind).timers:
        name = f"timer-{timer.after_s:g}"
        is_done = any(each.id == name and each.done_at for each in incident.prompts)
        is_due = now >= situation.began_at + timer.after_s and not (is_over or is_done)
        _set(board, incident, name, timer.prompt if is_due else None, now)


def check_hails(board: Board, now: float) -> bool:
    """True if a unit has now been called too often without an answer."""
    limits, found = board.profile.hails, False
    for hail in [each for each in board.traffic.values() if each.awaits_answer]:
        if now < hail.timing.received_at + limits.wait_s:
            continue
        hail.awaits_answer = False
        board.touch(hail)
        run = unanswered_run(hail, board.traffic.values(), board.links)
        is_waiting = any(each.awaits_answer for each in run[: limits.count])
        is_known = any(each.unanswered or each.reviewed for each in run)
        if len(run) >= limits.count and not (is_waiting or is_known):
            run[-1].unanswered, found = len(run), True
            board.touch(run[-1])
    return found


def _relay(board: Board, incident: Incident, now: float) -> str | None:
    """The prompt's text, if Command may not have the call and nobody has passed it on since."""
    situation, due_at = board.situation(incident), relay_due_at(board, incident)
    if due_at is None or situation.acknowledged_at is not None or incident.milestones:
        return None
    first, last = situation.pleas[0], situation.pleas[-1]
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
