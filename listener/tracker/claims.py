"""A field is the result of claims. Each is shown, or was shown earlier, or is only offered."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum

from listener.events import Field, Lunar
from listener.tracker.records import Correction
from listener.tracker.utterance import Utterance

SURE = 0.8
"""The least confidence at which a value is given without a mark of doubt."""
WORTH_SAYING = 0.5
"""A value less likely than this is not relayed. If it is a place, it is only offered."""
_MOVES = 0.7
"""The least at which a new place takes over from a sure one."""
KEPT = 50
"""Of the earlier values of a field, and of the offered ones. The thread has them all."""
FIELDS = tuple(name for name, _ in Lunar().items())

_IDENTITY = ("unit", "name")
_STOREYS = ("Basement", "Cellar", "Attic", "Roof")


class Basis(StrEnum):
    """Who makes a claim."""

    CALLER = "caller"
    REPLY = "reply"
    """A voice with no radio ID that the conversation shows to be the caller's."""
    REPORT = "report"
    DESK = "desk"
    COMMAND = "command"
    """Command or Dispatch, who pass on what they have heard."""
    UNKNOWN = "unknown"
    """A voice that nothing shows to be the caller's."""
    OTHER = "other"


@dataclass(frozen=True)
class Claim:
    name: str
    answer: Field | None
    """None where a dispatcher has cleared the field."""
    at: float
    by: str
    basis: Basis
    said: Utterance | None = None
    is_read_back: bool = False

    @classmethod
    def entered(cls, correction: Correction) -> Claim:
        answer = Field(correction.value, "", 1.0, via="person") if correction.value else None
        at = correction.said_at or correction.stamp.at
        return cls(correction.name, answer, at, correction.stamp.by, Basis.DESK)

    @property
    def value(self) -> str:
        return self.answer.value if self.answer else ""

    @property
    def confidence(self) -> float:
        """An unconfirmed value stays under ``SURE``, however clearly it was heard."""
        heard = self.answer.confidence if self.answer else 0
        if self.is_read_back:
            return max(heard, SURE)
        return min(heard, SURE - 0.01) if self.basis in (Basis.REPLY, Basis.COMMAND) else heard

    @property
    def is_sure(self) -> bool:
        return self.confidence >= SURE and not (self.answer and self.answer.alternative)

    def covers(self, other: Claim) -> bool:
        return set(parts(other.value.casefold())) <= set(parts(self.value.casefold()))


@dataclass(frozen=True)
class Claims:
    """All that has been claimed of one field."""

    shown: Claim | None = None
    earlier: tuple[Claim, ...] = ()
    offered: tuple[Claim, ...] = ()

    @property
    def since(self) -> Claim | None:
        """What the person has said since a dispatcher entered something else."""
        shown = self.shown
        if shown is None or shown.basis is not Basis.DESK:
            return None
        own = (each for each in self.offered[::-1] if each.basis in (Basis.CALLER, Basis.REPLY))
        return next((e for e in own if e.at > shown.at and e.confidence >= WORTH_SAYING), None)

    def after(self, claim: Claim, *, is_a_find: bool = False) -> Claims:
        """``is_a_find`` if rescuers tell where they have reached the person."""
        old = self.shown
        is_known = old is not None and old.covers(claim)
        if old and is_known and claim.basis is Basis.COMMAND:
            is_whole = level_of(old.value) == level_of(claim.value) and old.basis is not claim.basis
            if not (old.answer and is_whole) or old.is_sure:
                return self
            answer = replace(old.answer, alternative=None)
            return replace(self, shown=replace(old, answer=answer, is_read_back=True))
        if not self._prevails(claim, is_a_find=is_a_find):
            return self if is_known else replace(self, offered=(*self.offered, claim)[-KEPT:])
        is_replaced = old is not None and old.answer is not None and old.value != claim.value
        earlier = (*self.earlier, old)[-KEPT:] if old and is_replaced else self.earlier
        return replace(self, shown=_built_on(old, claim), earlier=earlier)

    def _prevails(self, claim: Claim, *, is_a_find: bool) -> bool:
        old, basis, answer = self.shown, claim.basis, claim.answer
        if basis is Basis.DESK or answer is None:
            return True
        is_weak = answer.confidence < WORTH_SAYING and not answer.alternative
        is_weak &= claim.name == "location" or old is not None
        if is_weak or basis in (Basis.UNKNOWN, Basis.OTHER):
            return False
        if old is None:
            return True
        is_stale = any(each.value == claim.value for each in self.earlier)
        if old.basis is Basis.DESK:  # A dispatcher's word stands, but air runs down.
            return claim.name == "air" and basis is Basis.CALLER and claim.is_sure and not is_stale
        if claim.name in _IDENTITY:
            return not old.is_sure and claim.confidence > old.confidence
        if old.covers(claim) and old.is_sure and basis is not Basis.CALLER:
            return False  # Passing a value on must not make it look fresh, or less sure.
        if basis is Basis.COMMAND:
            return old.basis is Basis.COMMAND
        if basis is Basis.REPORT:
            is_own = old.basis in (Basis.CALLER, Basis.REPLY)
            is_doubtful = (claim.name == "location" and is_own) or _is_more_air(claim, old)
            if not is_a_find and (is_stale or is_doubtful):
                return False
        return claim.name != "location" or answer.confidence >= _MOVES or not old.is_sure


def parts(value: str) -> list[str]:
    return [part for each in value.split(",") if (part := each.strip())]


def level_of(location: str) -> str | None:
    """The storey in a location's value: "2" for both Floor 2 and Division 2."""
    for part in parts(location.title()):
        name, _, number = part.partition(" ")
        if part in _STOREYS or (name in ("Floor", "Division", "Level") and number.isdecimal()):
            return number or part.replace("Cellar", "Basement")
    return None


def _is_more_air(new: Claim, old: Claim) -> bool:
    """A cylinder only empties, so that is more likely a rescuer's own."""
    now, before = (each.value.removesuffix(" psi") for each in (new, old))
    return new.name == "air" and now.isdecimal() and before.isdecimal() and int(now) > int(before)


def _built_on(old: Claim | None, new: Claim) -> Claim:
    """Naming a room does not take back the floor, and a new trouble does not end an old one."""
    if not (old and old.answer and new.answer) or new.basis is Basis.DESK:
        return new
    before, now = parts(old.value), parts(new.value)
    if new.name == "nature":
        kept = before
    elif new.name == "location" and level_of(new.value) in (None, level_of(old.value)):
        sides = [[part for part in each if part.startswith("Side ")] for each in (before, now)]
        kept = [part for part in before if level_of(part) and not level_of(new.value)]
        kept += [] if sides[1] else sides[0]
        kept = before if set(now) <= set(before) else kept
    else:
        return new
    if not set(kept) - set(now):
        return new
    value = ", ".join(sorted(dict.fromkeys([*kept, *now]), key=lambda e: not level_of(e)))
    confidence = min(old.confidence, new.answer.confidence)
    return replace(new, answer=replace(new.answer, value=value, confidence=confidence))
