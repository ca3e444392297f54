"""When an unanswered alarm goes up the chain, and to whom. No I/O and no clock."""

from __future__ import annotations

from collections.abc import Iterable

from listener.config.desk import DispatchSettings
from listener.desk.messages import Addressed, Messages, about_health
from listener.desk.saving import Values
from listener.events import Alarm, Kind, State
from listener.health.conditions import STARTING_S, Conditions
from listener.tracker.board import Board
from listener.tracker.records import Call, Prompt

REPEAT_S = 300
"""The chain's last step is repeated this often, for as long as nobody answers."""
MAX_SINGLE_REVIEWS = 5
"""When more than this many wait, they climb the chain together, as one digest."""
DIGESTS_APART_S = 60
"""A possible mayday that came since the last digest brings the next one forward to this."""


class Escalation:
    def __init__(self, settings: DispatchSettings, messages: Messages, values: Values) -> None:
        self._steps, self._at_once = settings.escalation, settings.told_at_once
        self._has_targets, self._messages, self._values = bool(settings.targets), messages, values
        self._digest: Alarm | None = None
        self._started_at: float | None = None

    def of_board(self, board: Board, now: float) -> Addressed:
        """Escalate what has waited too long. A card or a review climbs once, however many calls."""
        waiting = [each for calls in board.reviews for each in _longest(calls, [])]
        real = [(call, alarm) for call, alarm, _ in waiting if not call.drill]
        messages: Addressed = []
        if len(real) > MAX_SINGLE_REVIEWS:
            messages, waiting = self._of_many_reviews(board, real, now), []
        else:
            self._digest = None
        for incident in board.open_incidents():
            waiting += _longest(board.calls_of(incident), incident.prompts)
        for call, alarm, about in waiting:
            if (targets := self._advance(alarm, now)) is not None:
                detail = f"No answer at the desk for {now - alarm.since:.0f} s. {about}".strip()
                messages += self._escalate(board, call, alarm, targets, detail, now)
        return messages

    def of_health(self, conditions: Conditions, now: float) -> Addressed:
        """Escalate faults too, and tell the same people of their end, even after a restart."""
        messages: Addressed = []
        told: dict[str, list[str]] = dict(self._values.get("faults told") or {})
        self._started_at = now if self._started_at is None else self._started_at
        for name, condition in conditions.by_name.items():
            alarm = condition.alarm if condition.is_fault else None
            if alarm and (targets := self._advance(alarm, now)):
                messages += about_health(name, condition.health, targets)
                if conditions.lasts(name):
                    told[name] = sorted({*told.get(name, ()), *targets})
        for name in list(told):
            # A part that is well never reports, and a source that has heard nothing proves nothing.
            if (known := conditions.by_name.get(name)) is None:
                is_over = now - self._started_at > STARTING_S
            else:
                is_over = known.health.state in (State.LISTENING, State.DEGRADED)
            if is_over:
                messages += about_health(name, known.health if known else None, told.pop(name))
        self._values.put("faults told", told or None)
        return self._messages.for_those_who_want(messages)

    def _of_many_reviews(
        self, board: Board, reviews: list[tuple[Call, Alarm]], now: float
    ) -> Addressed:
        oldest = min(alarm.since for _, alarm in reviews)
        digest = self._digest = self._digest or Alarm(oldest)
        call, alarm = min(reviews, key=lambda each: (each[0].kind.rank, -each[1].since))
        last_at = digest.escalated_at or now
        targets = self._advance(digest, now)
        is_news = call.kind in (Kind.MAYDAY, Kind.EVACUATE) and alarm.since > last_at
        is_due = now >= max(alarm.since + self._steps[0].after_s, last_at + DIGESTS_APART_S)
        if targets is None and is_news and is_due:
            targets, digest.escalated_at = digest.told, now
        if targets is None:
            return []
        digest.told = list(dict.fromkeys([*digest.told, *targets]))
        alarm.escalations, alarm.escalated_at = digest.escalations, now
        detail = (
            f"{len(reviews)} reviews are waiting, and the oldest has had no answer at the desk "
            f"for {(now - oldest) / 60:,.0f} min. This is the latest of the gravest kind."
        )
        return self._escalate(board, call, alarm, targets, detail, now)

    def _escalate(
        self, board: Board, call: Call, alarm: Alarm, targets: list[str], detail: str, now: float
    ) -> Addressed:
        if not call.drill:
            alarm.told = list(dict.fromkeys([*alarm.told, *targets]))
        told = f" Escalated to {', '.join(targets)}." if alarm.told else ""
        board.log(call, now, "escalated", detail + told)
        if own := board.incident_of(call):
            board.touch(own)
        return self._messages.tell(targets, "escalated", call, detail, own)

    def _advance(self, alarm: Alarm, now: float) -> list[str] | None:
        """The targets of the steps that have fallen due, or None if no step has."""
        due = [step for step in self._steps if now >= alarm.since + step.after_s]
        new = due[alarm.escalations :]
        ended = alarm.escalations >= len(self._steps) and self._has_targets
        if ended and now >= (alarm.escalated_at or now) + REPEAT_S:
            new = [self._steps[-1]]
        if not new:
            return None
        alarm.escalations, alarm.escalated_at = len(due), now
        return list(dict.fromkeys(name for step in new for name in step.notify or self._at_once))


def _longest(calls: list[Call], prompts: Iterable[Prompt]) -> list[tuple[Call, Alarm, str]]:
    """The alarm that has sounded longest, if any, with its call and what it asks for."""
    alarms = [(call, call.alarm, "") for call in calls if call.alarm]
    alarms = alarms or [(calls[0], each.alarm, each.text) for each in prompts if each.alarm]
    return sorted(alarms, key=lambda each: each[1].since)[:1]
