"""Who is told what, and when an unanswered alarm goes up the chain. No I/O and no clock."""

from __future__ import annotations

import time
from collections.abc import Iterable

from listener.desk.notifications.outbox import Message
from listener.desk.settings import DispatchSettings
from listener.desk.views import call_json
from listener.events import Alarm, Field, Kind, Status
from listener.health import Condition, Conditions
from listener.tracker.board import Board
from listener.tracker.claims import SURE
from listener.tracker.records import Call, Prompt, kind_title
from listener.tracker.relay import with_alternative
from listener.tracker.talkgroups import talkgroup_titles

REPEAT_S = 300
"""The chain's last step is repeated this often, for as long as nobody answers."""

Addressed = list[tuple[str, Message]]

_FOR_EVERYONE = ("opened", "raised", "unacknowledged", "reopened")
_HEADINGS = {
    "details": "Details",
    "unacknowledged": "NOT ACKNOWLEDGED",
    "escalated": "UNANSWERED",
    "changed": "Changed",
    "merged": "Merged",
    "dismissed": "Dismissed",
    "closed": "Closed",
    "reopened": "Reopened",
}


class Escalation:
    def __init__(self, settings: DispatchSettings) -> None:
        self._steps = settings.escalation
        self._at_once = settings.told_at_once
        self._known = {target.name for target in settings.targets}

    def of_notices(self, board: Board) -> Addressed:
        """Messages for what has just happened on the board."""
        notices, board.changes.notices = board.changes.notices, []
        messages: Addressed = []
        for notice in notices:
            targets = [*notice.call.told, *(self._at_once if notice.event in _FOR_EVERYONE else ())]
            messages += self._tell(board, targets, notice.event, notice.call, notice.detail)
        return messages

    def of_board(self, board: Board, now: float) -> Addressed:
        """Escalate what has waited too long. A card or a review climbs once, however many calls."""
        waiting = [each for calls in board.reviews for each in _longest(calls, [])]
        for incident in board.open_incidents():
            waiting += _longest(board.calls_of(incident), incident.prompts)
        messages: Addressed = []
        for call, alarm, about in waiting:
            if (targets := self._advance(alarm, now)) is None:
                continue
            detail = f"No answer at the desk for {now - alarm.since:.0f} s. {about}".strip()
            if not call.drill:
                alarm.told = list(dict.fromkeys([*alarm.told, *targets]))
            told = f" Escalated to {', '.join(targets)}." if alarm.told else ""
            board.log(call, now, "escalated", detail + told)
            if own := board.incident_of(call):
                board.touch(own)
            messages += self._tell(board, targets, "escalated", call, detail)
        return messages

    def of_health(self, conditions: Conditions, now: float) -> Addressed:
        """Escalate faults too, and tell the same people when they are over."""
        messages: Addressed = []
        for condition in conditions.by_name.values():
            alarm = condition.alarm if condition.is_fault else None
            if alarm and (targets := self._advance(alarm, now)):
                condition.told.update(targets)
                messages += _about_health(condition, targets, "NOT LISTENING")
            elif condition.told and not condition.is_fault:
                messages += _about_health(condition, sorted(condition.told), "Listening again")
                condition.told.clear()
        return messages

    def _advance(self, alarm: Alarm, now: float) -> list[str] | None:
        """The targets of the steps that have fallen due, or None if no step has."""
        due = [step for step in self._steps if now >= alarm.since + step.after_s]
        new = due[alarm.escalations :]
        ended = alarm.escalations >= len(self._steps) and self._known
        if ended and now >= (alarm.escalated_at or now) + REPEAT_S:
            new = [self._steps[-1]]
        if not new:
            return None
        alarm.escalations, alarm.escalated_at = len(due), now
        return list(dict.fromkeys(name for step in new for name in step.notify or self._at_once))

    def _tell(
        self, board: Board, targets: Iterable[str], event: str, call: Call, detail: str
    ) -> Addressed:
        names = [name for name in dict.fromkeys(targets) if name in self._known]
        if call.drill or not names or call.id not in board.calls:
            return []
        incident = board.incident_of(call)
        for each in (call, board.calls[incident.calls[0]] if incident else call):
            each.told = list(dict.fromkeys([*each.told, *names]))  # They will hear how it ends.
            board.touch(each)
        message = _about_call(board, event, call, detail)
        return [(name, message) for name in names]


def _longest(calls: list[Call], prompts: list[Prompt]) -> list[tuple[Call, Alarm, str]]:
    """The alarm that has sounded longest, if any, with its call and what it asks for."""
    alarms = [(call, call.alarm, "") for call in calls if call.alarm]
    alarms = alarms or [(calls[0], each.alarm, each.text) for each in prompts if each.alarm]
    return sorted(alarms, key=lambda each: each[1].since)[:1]


def _worded(answer: Field) -> str:
    is_sure = answer.alternative or answer.confidence >= SURE
    return with_alternative(answer.value, answer.alternative) + (
        "" if is_sure else " (unconfirmed)"
    )


def _about_call(board: Board, event: str, call: Call, detail: str) -> Message:
    incident = board.incident_of(call)
    lunar = board.person(incident).lunar if incident else call.alert.lunar
    kind = incident.kind if incident else call.kind
    what = kind_title(kind).upper()
    if incident is None and call.alert.status is Status.REVIEW:
        what = f"possible {what}"
    first, *others = talkgroup_titles(board.pleas(incident) if incident else [call])
    title = f"{what} on {first}"
    lines = [
        detail,
        f"Also heard on {', '.join(others)}." if others else "",
        *(f"{name.capitalize()}: {_worded(answer)}" for name, answer in lunar.items() if answer),
        f'Heard: "{call.alert.transcript}"' if call.alert.transcript else "",
        f"Why: {'; '.join(call.alert.reasons)}" if call.alert.reasons and not incident else "",
        time.strftime("Called at %H:%M:%S.", time.localtime(call.timing.at))
        + (f" Incident {incident.id}." if incident else ""),
    ]
    payload = {"event": event, "detail": detail, "alert": call_json(call), "lunar": lunar.to_json()}
    heading = f"{_HEADINGS[event]}: " if event in _HEADINGS else ""
    is_urgent = kind in (Kind.MAYDAY, Kind.EVACUATE) and event in (*_FOR_EVERYONE, "escalated")
    return Message(heading + title, "\n".join(filter(None, lines)), payload, is_urgent)


def _about_health(condition: Condition, targets: Iterable[str], heading: str) -> Addressed:
    health = condition.health
    payload = {"event": "health", "health": health.to_json()}
    message = Message(f"{heading}: {health.source}", health.detail or f"{heading}.", payload)
    return [(name, message) for name in targets]
