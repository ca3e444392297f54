"""The one state that an incident is in, and the one thing to do next."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from listener.events import Label
from listener.tracker.board import Board
from listener.tracker.records import Incident, Milestone, Role
from listener.tracker.timers import RELAY, relay_due_at


class Phase(StrEnum):
    """An incident is in the first of these that holds."""

    ENDED = "ended"
    UNCONFIRMED = "unconfirmed"
    HEARD_AGAIN = "heard_again"
    """A repeat, or new trouble, that nobody at the desk has listened to."""
    ALL_CLEAR = "all_clear"
    OUT = "out"
    FOUND = "found"
    RIT_DEPLOYED = "rit_deployed"
    ACKNOWLEDGED = "acknowledged"
    UNANSWERED = "unanswered"
    RELAYED = "relayed"
    WAITING = "waiting"
    """For Command, whose time has not run out."""
    CONFIRMED = "confirmed"
    """A kind of call that needs no answer."""


class Duty(StrEnum):
    CONFIRM = "confirm"
    TELL_APART = "tell_apart"
    LISTEN = "listen"
    PROMPT = "prompt"
    PLACE_ALL_CLEAR = "place_all_clear"
    AWAIT_COMMAND = "await_command"
    ASK = "ask"
    CHECK = "check"
    CLOSE = "close"
    NOTHING = "nothing"


@dataclass(frozen=True)
class NextStep:
    task: Duty
    text: str
    about: str | int | None = None
    """The prompt, call, transmission, field, checklist item or other incident, by its key."""


def phase_of(board: Board, incident: Incident) -> Phase:
    situation = board.situation(incident)
    calls = [board.calls[each] for each in incident.calls]
    relay = next((each for each in incident.prompts if each.id == RELAY), None)
    is_sounding = any(call.alarm for call in calls)
    holds = {
        Phase.ENDED: not incident.is_open,
        Phase.UNCONFIRMED: is_sounding and not any(call.verdict for call in calls),
        Phase.HEARD_AGAIN: is_sounding,
        Phase.ALL_CLEAR: situation.all_clear is not None,
        **{Phase(each): each in incident.milestones for each in Milestone},
        Phase.ACKNOWLEDGED: situation.acknowledged_at is not None,
        Phase.UNANSWERED: relay is not None and relay.alarm is not None,
        Phase.RELAYED: relay is not None and relay.done_at is not None,
        Phase.WAITING: relay_due_at(board, incident) is not None,
        Phase.CONFIRMED: True,
    }
    return next(each for each in Phase if holds[each])


def next_step(board: Board, incident: Incident) -> NextStep:
    phase, situation = phase_of(board, incident), board.situation(incident)
    calls = [board.calls[each] for each in incident.calls]
    if phase is Phase.ENDED:
        return NextStep(Duty.NOTHING, "")
    if phase is Phase.HEARD_AGAIN:
        latest = [call for call in calls if call.alarm][-1]
        return NextStep(Duty.LISTEN, latest.why, latest.id)
    earlier = next((e.maybe_part_of for e in calls if e.role is Role.CALL), None)
    if phase is Phase.UNCONFIRMED and earlier:
        return NextStep(Duty.TELL_APART, f"Is this #{earlier} again, or somebody else?", earlier)
    if phase is Phase.UNCONFIRMED:
        return NextStep(Duty.CONFIRM, "Listen, then confirm or dismiss.")
    if prompt := next((each for each in incident.prompts if each.alarm), None):
        return NextStep(Duty.PROMPT, prompt.text, prompt.id)
    if situation.all_clear is not None:
        word = "A cancel" if Label.CANCEL in situation.all_clear.keying.labels else "The all-clear"
        return NextStep(Duty.CLOSE, f"{word} was heard. Listen, then close.")
    if situation.unplaced_clear is not None:
        text = "An all-clear did not say whose. Ask Command."
        return NextStep(Duty.PLACE_ALL_CLEAR, text, situation.unplaced_clear.keying.heard.id)
    if phase is Phase.OUT:
        return NextStep(Duty.CLOSE, "Close when Command gives the all-clear.")
    if phase in (Phase.WAITING, Phase.RELAYED):
        return NextStep(Duty.AWAIT_COMMAND, "Listen for Command's answer.")
    procedure = board.profile.procedure(incident.kind)
    question = procedure.questions.get("location")
    is_sought = phase is not Phase.FOUND and not situation.is_from_command
    if question and is_sought and situation.lunar.location is None:
        return NextStep(Duty.ASK, f"No location yet. Have Command ask: {question}", "location")
    for number, item in enumerate(procedure.checklist):
        if item not in incident.done:
            return NextStep(Duty.CHECK, item, number)
    return NextStep(Duty.NOTHING, "Keep listening.")
