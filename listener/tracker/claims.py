"""A field is the result of claims. None is ever lost: it is shown, or earlier, or offered."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from listener.events import Field, Lunar
from listener.tracker.cues import plainly
from listener.tracker.keyings import Keying
from listener.tracker.records import Call, Correction, Role, Traffic

SURE = 0.8
"""The least confidence at which a value is given without a mark of doubt."""
FIELDS = tuple(name for name, _ in Lunar().items())

_IDENTITY = ("unit", "name")
_LEVEL = re.compile(r"(?:floor|division|level) (\d+)|(basement|cellar|attic|roof)$")


class Basis(StrEnum):
    """Who makes a claim. Only the first three can change what is shown."""

    CALLER = "caller"
    REPORT = "report"
    DESK = "desk"
    COMMAND = "command"
    """Command or Dispatch, who pass on what they have heard."""
    UNKNOWN = "unknown"
    """A voice with no radio ID to prove whose it is."""
    OTHER = "other"


@dataclass(frozen=True)
class Claim:
    name: str
    answer: Field | None
    """None where a dispatcher has cleared the field."""
    at: float
    by: str
    basis: Basis
    heard: Call | Traffic | None = None
    """What holds its audio."""

    @property
    def value(self) -> str:
        return self.answer.value if self.answer else ""

    @property
    def is_sure(self) -> bool:
        answer = self.answer
        return answer is not None and answer.confidence >= SURE and not answer.alternative


@dataclass
class FieldClaims:
    shown: Claim | None = None
    earlier: list[Claim] = field(default_factory=list)
    offered: list[Claim] = field(default_factory=list)

    def add(self, claim: Claim) -> None:
        old = self.shown
        if self._prevails(claim):
            self.earlier += [old] if old and old.answer and not _same(old, claim) else []
            self.shown = _built_on(old, claim)
        elif not (old and set(parts(claim.value)) <= set(parts(old.value))):
            self.offered.append(claim)

    def _prevails(self, claim: Claim) -> bool:
        old = self.shown
        if claim.basis is Basis.DESK:
            return True
        if claim.basis not in (Basis.CALLER, Basis.REPORT):
            return False
        if old is None:
            return True
        is_stale = any(_same(claim, each) for each in self.earlier)
        if old.basis is Basis.DESK:  # A dispatcher's word stands, but air runs down.
            is_reading = claim.name == "air" and claim.basis is Basis.CALLER and claim.is_sure
            return is_reading and not is_stale
        if claim.basis is Basis.REPORT and (is_stale or (_same(claim, old) and old.is_sure)):
            return False  # Passing a reading on must not make it look fresh.
        if claim.name in _IDENTITY:
            assert old.answer and claim.answer
            return not old.is_sure and claim.answer.confidence > old.answer.confidence
        return claim.name != "location" or claim.is_sure or not old.is_sure


def weigh(claims: Iterable[Claim]) -> dict[str, FieldClaims]:
    fields = {name: FieldClaims() for name in FIELDS}
    for claim in sorted(claims, key=lambda each: each.at):
        fields[claim.name].add(claim)
    return fields


def entered(correction: Correction) -> Claim:
    answer = Field(correction.value, "", 1.0, via="person") if correction.value else None
    return Claim(correction.name, answer, correction.stamp.at, correction.stamp.by, Basis.DESK)


def claims_of(keying: Keying, role: Role, at: float, surnames: Sequence[str]) -> Iterator[Claim]:
    """What a keying says of the person to whom it has this role."""
    if role in (Role.ROUTINE, Role.TALK, Role.ALL_CLEAR, Role.UNPLACED_CLEAR):
        return
    said = own_fields(keying)
    if "air" not in said and (pressure := keying.cues.pressure):
        said["air"] = pressure
    for name, answer in said.items():
        is_speakers = name == "unit" and answer.value == keying.reading.speaker
        if role.is_plea or role is Role.UPDATE:
            basis = Basis.REPORT if keying.is_witness and role.is_plea else Basis.CALLER
            if role is Role.UPDATE and name == "unit" and keying.reading.addressee:
                basis = basis if is_speakers else Basis.OTHER
        elif role is Role.REPORT and _is_reported(keying, name, answer, surnames):
            basis = Basis.REPORT
        elif keying.post or role is Role.ANSWER:
            basis = Basis.COMMAND
        elif role is Role.REPORT and is_speakers:
            continue
        else:
            basis = Basis.OTHER if keying.radio else Basis.UNKNOWN
        yield Claim(name, answer, at, speaker_title(keying), basis, keying.heard)


def _is_reported(keying: Keying, name: str, answer: Field, surnames: Sequence[str]) -> bool:
    """A rescuer's own floor and air, and where the stretcher should go, are not the person's."""
    if name in ("assignment", "count", "unit"):
        return False
    is_themselves = keying.radio is None and any(map(keying.cues.introduces, surnames))
    return is_themselves or keying.cues.is_about(surnames, answer.heard)


def own_fields(keying: Keying) -> dict[str, Field]:
    """Its fields, less those that only say whose radio it is when that is not the person's."""
    return {
        name: answer
        for name, answer in keying.lunar.items()
        if answer and (answer.via != "radio" or (keying.radio and not keying.is_witness))
    }


def speaker_title(keying: Keying) -> str:
    """Who spoke, as far as that is known."""
    radio = keying.radio
    user = keying.heard.radio_user
    named = keying.post or user or (radio and radio.radio_alias) or keying.reading.speaker
    return named or (f"Radio {radio.radio_id}" if radio else "")


def parts(value: str) -> list[str]:
    return [part for each in value.split(",") if (part := each.strip())]


def level_of(location: str) -> str | None:
    """The storey, however it is worded: "2" for both Floor 2 and Division 2."""
    found = (_LEVEL.match(plainly(part)) for part in parts(location))
    return next((each[1] or each[2] for each in found if each), None)


def _same(one: Claim, other: Claim) -> bool:
    return one.value.casefold() == other.value.casefold()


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
    confidence = min(old.answer.confidence, new.answer.confidence)
    return replace(new, answer=replace(new.answer, value=value, confidence=confidence))
