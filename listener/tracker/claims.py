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
FIRM = 0.7
"""The least at which a new place takes over from a sure one."""
KEPT = 50
"""Of the earlier values of a field, and of the offered ones. The thread has them all."""
FIELDS = tuple(name for name, _ in Lunar().items())

_NEARLY_SURE = SURE - 0.01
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


_UNPROVED = (Basis.REPLY, Basis.COMMAND, Basis.UNKNOWN)


@dataclass(frozen=True)
class Claim:
    name: str
    answer: Field | None
    """None where a dispatcher has cleared the field."""
    at: float
    by: str
    basis: Basis
    said: Utterance | None = None
    is_a_find: bool = False
    """Rescuers tell where they have reached the person."""
    is_read_back: bool = False
    is_disputed: bool = False
    """Somebody who should know has given another storey."""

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
        is_unconfirmed = self.is_disputed or self.basis in _UNPROVED
        return min(heard, _NEARLY_SURE) if is_unconfirmed else heard

    @property
    def is_sure(self) -> bool:
        return self.confidence >= SURE and not (self.answer and self.answer.alternative)

    def covers(self, other: Claim) -> bool:
        if self.name in _IDENTITY and is_part_of(other.value, self.value):
            return True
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

    def after(self, claim: Claim) -> Claims:
        old = self.shown
        if old and old.covers(claim) and (seconded := _seconded(old, claim)):
            return replace(self, shown=seconded)
        is_disputed = old is not None and self._disputes(claim, old)
        if self._prevails(claim):
            # Rescuers who only see or hear somebody can pass for having found them.
            shown = replace(_built_on(old, claim), is_disputed=is_disputed and claim.is_a_find)
            is_replaced = old is not None and shown.value != old.value
            is_replaced &= claim.name != "nature" or claim.basis is Basis.DESK  # Troubles add up.
            earlier = (old,) if old and old.answer and is_replaced else ()
            return replace(self, shown=shown, earlier=(*self.earlier, *earlier)[-KEPT:])
        if old and old.covers(claim):
            return self
        if old and is_disputed:
            old = replace(old, is_read_back=False, is_disputed=True)
        return Claims(old, self.earlier, (*self.offered, claim)[-KEPT:])

    def _prevails(self, claim: Claim) -> bool:
        old, basis, answer = self.shown, claim.basis, claim.answer
        if basis is Basis.DESK or answer is None:
            return True
        is_weak = answer.confidence < WORTH_SAYING and not answer.alternative
        is_weak &= claim.name == "location" or old is not None
        is_less_air = old is not None and is_more_air(old.value, claim.value)
        # Hardly anybody else on the air has less than the person in trouble.
        if is_weak or basis is Basis.OTHER or (basis is Basis.UNKNOWN and not is_less_air):
            return False
        if old is None:
            return True
        is_stale = self._is_stale(claim)
        if old.basis is Basis.DESK:  # A dispatcher's word stands, but air runs down.
            return claim.name == "air" and basis is Basis.CALLER and claim.is_sure and not is_stale
        if claim.name in _IDENTITY:
            is_fuller = is_part_of(old.value, claim.value)
            return is_fuller or (not old.is_sure and claim.confidence > old.confidence)
        if basis is Basis.COMMAND:  # Its voice is clear, and it may have heard what Listener lost.
            is_better = old.confidence < FIRM <= claim.confidence or is_less_air
            return old.basis is Basis.COMMAND or (is_better and not is_stale)
        if basis is Basis.REPORT and not claim.is_a_find:
            is_own = old.basis in (Basis.CALLER, Basis.REPLY)
            if (
                is_stale
                or (claim.name == "location" and is_own)
                or is_more_air(claim.value, old.value)
            ):
                return False
        is_firm = old.is_sure or old.is_disputed
        return claim.name != "location" or answer.confidence >= FIRM or not is_firm

    def _disputes(self, claim: Claim, old: Claim) -> bool:
        """A place is sure only while the person, Command and their rescuers say no other."""
        levels = level_of(claim.value), level_of(old.value)
        is_elsewhere = claim.name == "location" and levels[0] not in (None, levels[1])
        should_know = claim.is_a_find or claim.basis not in (Basis.REPORT, Basis.OTHER)
        is_open = old.is_sure and old.basis is not Basis.DESK and not self._is_stale(claim)
        return is_elsewhere and should_know and is_open

    def _is_stale(self, claim: Claim) -> bool:
        """Somebody else passes on what was true earlier."""
        is_own = claim.basis in (Basis.CALLER, Basis.REPLY) and claim.name == "location"
        return not is_own and any(each.value == claim.value for each in self.earlier)


def parts(value: str) -> list[str]:
    return [part for each in value.split(",") if (part := each.strip())]


def is_part_of(part: str, whole: str) -> bool:
    """As "Engine" and "21" are of "Engine 21", when the other word was lost."""
    return set(part.split()) < set(whole.split())


def level_of(location: str) -> str | None:
    """The storey in a location's value: "2" for both Floor 2 and Division 2."""
    for part in parts(location.title()):
        name, _, number = part.partition(" ")
        if part in _STOREYS or (name in ("Floor", "Division", "Level") and number.isdecimal()):
            return number or part.replace("Cellar", "Basement")
    return None


def is_more_air(new: str, old: str) -> bool:
    """A cylinder only empties, so that is more likely a rescuer's own."""
    now, before = (each.partition(" psi") for each in (new, old))
    is_read = all(number.isdecimal() and unit for number, unit, _ in (now, before))
    return is_read and int(now[0]) > int(before[0])


def _seconded(old: Claim, new: Claim) -> Claim | None:
    """The old claim, now that somebody has said it again. None if the new one is news."""
    if not (old.answer and new.answer) or new.basis is Basis.DESK:
        return None
    is_whole = level_of(old.value) == level_of(new.value)
    if new.basis is Basis.COMMAND and is_whole and not (old.is_sure or old.basis is new.basis):
        return replace(old, answer=replace(old.answer, alternative=None), is_read_back=True)
    if new.confidence > old.confidence and new.covers(old):
        return None
    if new.name in _IDENTITY and old.confidence < FIRM:  # Two hearings are likelier than one.
        twice = min(1 - (1 - old.confidence) * (1 - new.confidence), _NEARLY_SURE)
        return replace(old, answer=replace(old.answer, confidence=round(twice, 2)))
    # Passing a value on must not make it look fresh, or less sure.
    return None if new.basis is Basis.CALLER and new.name not in _IDENTITY else old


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
