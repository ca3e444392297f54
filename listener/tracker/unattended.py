"""The tracker where no dispatcher is: for ``listen``, ``scan`` and the Python API."""

from __future__ import annotations

from collections.abc import Callable

from listener.config.procedure import Profile
from listener.events import Alert, Event, Health, Kind, State, Transmission
from listener.tracker.board import Board
from listener.tracker.people import Person
from listener.tracker.records import Call, Outcome
from listener.tracker.tracker import Tracker

AFTER_ALL_CLEAR_S = 30
MAYDAY_S, OTHER_S = 1800, 300
"""With nobody to close it, an incident is followed for this long after its last call."""
_TIDY_EVERY_S = 30
_NO_PROCEDURE = Profile(title="None")


class Unattended:
    """Give it the pipeline's events. It passes them on with continuations and copies joined."""

    def __init__(self, emit: Callable[[Event], object], clock: Callable[[], float] | None) -> None:
        """A recording needs no ``clock``, since its events come in order and tell the time."""
        self._emit, self._clock, self._tracker = emit, clock, Tracker(Board(_NO_PROCEDURE))
        self._tidied_at = 0.0
        self.hints = self._tracker.hints

    def __call__(self, event: Event) -> None:
        if not isinstance(event, Alert | Transmission):
            self._emit(event)
            return
        tracker = self._tracker
        now = self._clock() if self._clock else (event.origin.started_at or 0) + event.end_s
        if abs(now - self._tidied_at) > _TIDY_EVERY_S:
            self._tidied_at = now
            end_what_is_over(tracker.board, now)
            tracker.hails.check(now)
            tracker.forget(now)
        for each in tracker.hear(event, now):
            self._emit(each)
        for fault in tracker.board.take_changes().faults:
            self._emit(Health(State.DEGRADED, "incident rules", fault))


def end_what_is_over(board: Board, now: float) -> list[list[Call]]:
    """Close incidents and silence reviews by their age. Gives those reviews."""
    for incident in board.open_incidents():
        if now >= _ends_at(board.person(incident)):
            incident.outcome, incident.closed_at = Outcome.CLOSED, now
    old = [e for e in board.reviews if now >= e[-1].timing.received_at + board.profile.repeat_s]
    for call in (call for calls in old for call in calls):
        call.alarm = None
        board.reviews.update(call)
        board.remove(call)
    return old


def _ends_at(person: Person) -> float:
    if person.all_clear is not None:
        return person.all_clear.ends_at + AFTER_ALL_CLEAR_S
    return person.last_plea.at + (MAYDAY_S if person.family is Kind.MAYDAY else OTHER_S)
