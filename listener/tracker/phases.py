"""The one state that an incident is in, and the one thing to do next."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from listener.events import Label, Milestone
from listener.tracker.board import Board
from listener.tracker.people import Person
from listener.tracker.records import Incident, Role
from listener.tracker.timers import RELAY, relay_due_at
from listener.tracker.utterance import Utterance


class Phase(StrEnum):
    """Where an incident stands. ``phase_of`` has the condition for each."""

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
    MILESTONE = "milestone"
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
    """The key of a prompt, call, transmission, field, milestone, checklist item or incident."""


def phase_of(board: Board, incident: Incident) -> Phase:
    """The first row that holds. No phase is stored, so a late answer or an undo needs no rule."""
    person = board.person(incident)
    calls = board.calls_of(incident)
    relay = next((each for each in incident.prompts if each.id == RELAY), None)
    is_sounding = any(call.alarm for call in calls)
    life = {
        Phase.ENDED: not incident.is_open,
        Phase.UNCONFIRMED: is_sounding and not any(call.verdict for call in calls),
        Phase.HEARD_AGAIN: is_sounding,
        Phase.ALL_CLEAR: person.all_clear is not None,
        Phase.OUT: Milestone.OUT in incident.milestones,
        Phase.FOUND: Milestone.FOUND in incident.milestones,
        Phase.RIT_DEPLOYED: Milestone.RIT_DEPLOYED in incident.milestones,
        Phase.ACKNOWLEDGED: person.acknowledged_at is not None,
        Phase.UNANSWERED: relay is not None and relay.alarm is not None,
        Phase.RELAYED: relay is not None and relay.done_at is not None,
        Phase.WAITING: relay_due_at(board, incident) is not None,
        Phase.CONFIRMED: True,
    }
    return next(phase for phase, holds in life.items() if holds)


def next_step(board: Board, incident: Incident) -> NextStep:
    phase, person = phase_of(board, incident), board.person(incident)
    calls = board.calls_of(incident)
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
    if person.all_clear is not None:
        word = "A cancel" if Label.CANCEL in person.all_clear.labels else "The all-clear"
        return NextStep(Duty.CLOSE, f"{word} was heard. Listen, then close.")
    if person.unplaced_clear is not None:
        text = "An all-clear did not say whose. Ask Command."
        return NextStep(Duty.PLACE_ALL_CLEAR, text, person.unplaced_clear.heard.id)
    if heard := proposed(person):
        step = max(heard, key=list(Milestone).index)
        title = board.profile.milestone_title(step)
        return NextStep(Duty.MILESTONE, f"Heard on the radio: {title}.", step)
    if phase is Phase.OUT:
        return NextStep(Duty.CLOSE, "Close when Command gives the all-clear.")
    procedure = board.profile.procedure(incident.kind)
    for number, item in enumerate(procedure.checklist[: procedure.checklist_first]):
        if item not in incident.done:
            return NextStep(Duty.CHECK, item, number)
    if phase in (Phase.WAITING, Phase.RELAYED):
        return NextStep(Duty.AWAIT_COMMAND, "Listen for Command's answer.")
    question = procedure.questions.get("location")
    is_sought = phase is not Phase.FOUND and not person.is_from_command
    if question and is_sought and not person.value("location"):
        return NextStep(Duty.ASK, f"No location yet. Have Command ask: {question}", "location")
    for number, item in enumerate(procedure.checklist):
        if item not in incident.done:
            return NextStep(Duty.CHECK, item, number)
    return NextStep(Duty.NOTHING, "Keep listening.")


def proposed(person: Person) -> dict[Milestone, Utterance]:
    """The steps of the rescue that were heard, beyond the last that a dispatcher has entered."""
    order = list(Milestone).index
    reached = max(map(order, person.incident.milestones), default=-1)
    return {step: said for step, said in person.steps.items() if order(step) > reached}
