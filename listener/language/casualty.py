"""Whose trouble a transmission tells of, so that its fields go to the right person."""

from dataclasses import dataclass
from enum import Enum, auto

from listener.events import Kind, Meaning, Strength
from listener.language.call_phrases import Findings
from listener.language.distress import Trouble
from listener.language.lexicon import Lexicon
from listener.language.words import Text


class Whose(Enum):
    NOBODY = auto()
    """No person is said to be in trouble: a hazard, an order, an answer to a question."""
    SPEAKER = auto()
    CALLER_OR_NAMED = auto()
    """Somebody is, and the words don't set them apart from the speaker."""
    CREWMATE = auto()
    """As in "my partner": the speaker's unit, but not the speaker's name."""
    SOMEBODY = auto()
    """As in "a firefighter": perhaps of the speaker's unit."""
    STRANGER = auto()
    """As in "I see a crew": the speaker only looks on."""


@dataclass(frozen=True)
class Casualty:
    whose: Whose
    start: int = 0
    """Where the words turn from the speaker to the other person."""

    @property
    def exists(self) -> bool:
        return self.whose is not Whose.NOBODY

    @property
    def is_another(self) -> bool:
        return self.whose in (Whose.CREWMATE, Whose.SOMEBODY, Whose.STRANGER)


def find_casualty(
    text: Text, lexicon: Lexicon, found: Findings, trouble: Trouble, meaning: Meaning | None
) -> Casualty:
    if trouble.is_own or meaning is Meaning.OWN_TROUBLE:
        return Casualty(Whose.SPEAKER)
    is_called = any(
        call.kind is Kind.MAYDAY or (call.kind is Kind.DISTRESS and meaning is not Meaning.HAZARD)
        for call in found.calls
        if call.strength is not Strength.HINT
    )
    if not is_called and meaning not in (Meaning.OTHER_TROUBLE, Meaning.RESCUE_TALK):
        return Casualty(Whose.NOBODY)
    if not lexicon["casualty.together"].every(text):
        for whose in (Whose.CREWMATE, Whose.STRANGER, Whose.SOMEBODY):
            if spans := lexicon[f"casualty.{whose.name.lower()}"].every(text):
                return Casualty(whose, spans[0].start)
    return Casualty(Whose.CALLER_OR_NAMED)
