"""A person in trouble, as the talk so far shows them. Each utterance gives a new ``Person``.

A unit is three or four people, so its name alone never proves that two calls are one person's.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from rapidfuzz.fuzz import ratio

from listener.events import Kind, Lunar, Milestone, Origin, Par, Topic, Use
from listener.language.parties import COMMAND
from listener.tracker.claims import (
    FIELDS,
    SURE,
    WORTH_SAYING,
    Claim,
    Claims,
    is_part_of,
    level_of,
    parts,
)
from listener.tracker.records import Incident, Outcome, family
from listener.tracker.sameness import same_radio
from listener.tracker.utterance import Fields, Utterance

SAME_NAME = 70
"""Surnames this alike, out of 100, may be one name misheard."""
_RANKS = {
    "firefighter",
    "lieutenant",
    "captain",
    "chief",
    "engineer",
    "sergeant",
    "probie",
    "officer",
}
LOW_AIR = "low on air"
_SAYS_NOTHING_NEW = frozenset({"firefighter down", "needs help"})


class Turn(Enum):
    """What last happened between the person, or their witness, and Command."""

    SPOKE = auto()
    ADDRESSED = auto()
    ASKED = auto()
    OPEN_QUESTION = auto()
    """After other talk, somebody has asked a question of nobody by name."""
    ANOTHER_ASKED = auto()
    OTHERS = auto()
    """The talk has gone on to somebody else."""

    @property
    def is_theirs(self) -> bool:
        return self in (Turn.SPOKE, Turn.ADDRESSED, Turn.ASKED)


@dataclass(frozen=True)
class Roll:
    """A unit's latest word in the roll call."""

    unit: str
    par: Par | None = None
    """None for a unit that has been heard, but not about its PAR."""
    at: float | None = None
    by: str | None = None
    """Who at the desk entered it. None if it was heard."""


@dataclass(frozen=True)
class Person:
    """One person, a crew that called together, or a hazard."""

    incident: Incident
    first: Utterance
    last_plea: Utterance
    kind: Kind
    is_from_command: bool = False
    """Command made the call itself, so there is nobody to relay it to."""
    origins: tuple[Origin, ...] = ()
    own_radios: tuple[Origin, ...] = ()
    witness_radios: tuple[Origin, ...] = ()
    fields: Mapping[str, Claims] = field(default_factory=dict)
    corrected_until: float = -math.inf
    troubles: frozenset[str] = frozenset()
    turn: Turn = Turn.SPOKE
    in_touch_at: float = 0
    """When they last spoke or were spoken to."""
    answered_at: float | None = None
    all_clear: Utterance | None = None
    """One that no later call has overtaken."""
    unplaced_clear: Utterance | None = None
    """One that may be this person's or another's."""
    steps: Mapping[Milestone, Utterance] = field(default_factory=dict)
    """The steps of the rescue that have been heard."""
    roll: Mapping[str, Roll] = field(default_factory=dict)
    radio_silence_at: float | None = None
    par_at: float | None = None

    @classmethod
    def of(cls, incident: Incident, call: Utterance) -> Person:
        """Before ``after`` has taken in the call."""
        kind, reading = call.kind or incident.kind, call.reading
        # Misheard, a firefighter's "Command, mayday" can look like Command's own.
        is_declared = family(kind) is not Kind.MAYDAY or reading.use is Use.RELAY
        is_commands = call.official == COMMAND and is_declared and not call.is_in_trouble
        is_commands |= reading.use is Use.ANSWER and not call.is_insistent
        return cls(incident, call, call, kind, is_from_command=is_commands)

    # What the desk shows.

    @property
    def began_at(self) -> float:
        return self.first.at

    @property
    def acknowledged_at(self) -> float | None:
        own = self.began_at if self.is_from_command else None
        times = (self.answered_at, self.incident.acknowledged_at, own)
        return min((each for each in times if each is not None), default=None)

    def claims(self, name: str) -> Claims:
        return self.fields.get(name) or Claims()

    @property
    def lunar(self) -> Lunar:
        shown = ((name, self.claims(name).shown) for name in FIELDS)
        return Lunar(
            **{n: replace(e.answer, confidence=e.confidence) for n, e in shown if e and e.answer}
        )

    # Whether an utterance is by or about them.

    @property
    def family(self) -> Kind:
        return family(self.kind)

    @property
    def is_dismissed(self) -> bool:
        return self.incident.outcome is Outcome.DISMISSED

    @property
    def is_active(self) -> bool:
        return self.incident.is_open and self.all_clear is None

    @property
    def surname(self) -> str | None:
        return surname(self.value("name"))

    def value(self, name: str) -> str:
        shown = self.claims(name).shown
        return shown.value if shown else ""

    @property
    def is_hazard(self) -> bool:
        """An urgent call can also be somebody's own trouble."""
        return self.family is not Kind.MAYDAY and not self.first.is_in_trouble

    @property
    def is_witnessed(self) -> bool:
        """Somebody else called for them, so that is who replies to Command."""
        return self.family is Kind.MAYDAY and self.last_plea.is_witness and not self.own_radios

    @property
    def is_to_reply(self) -> bool:
        return self.turn in (Turn.ASKED, Turn.ADDRESSED)

    def may_call(self, kind: Kind) -> bool:
        """Whether a call of that family can be theirs. Urgent trouble can become a mayday."""
        return kind is self.family or (kind is Kind.MAYDAY and not self.is_hazard)

    @property
    def is_sought(self) -> bool:
        return self.steps.keys() <= {Milestone.RIT_DEPLOYED}

    def is_known_by(self, name: str) -> bool:
        """A name or unit that was badly heard is no reason to take anybody for somebody else."""
        shown = self.claims(name).shown
        return shown is not None and shown.confidence > WORTH_SAYING

    def is_open_at(self, at: float) -> bool:
        return at <= (self.incident.closed_at or at)

    def was_answered(self, at: float) -> bool:
        return self.acknowledged_at is not None and self.acknowledged_at <= at

    def owns(self, said: Utterance) -> bool:
        return any(same_radio(said.radio, each) for each in self.own_radios)

    def was_reported_by(self, said: Utterance) -> bool:
        return any(same_radio(said.radio, each) for each in self.witness_radios)

    def has_unit(self, unit: str | None) -> bool:
        return same_unit(unit, self.value("unit"))

    def has_name(self, *names: str | None, likeness: float = SAME_NAME) -> bool:
        own = self.surname
        return bool(own) and any(
            ratio(own or "", surname(e or "") or "") >= likeness for e in names
        )

    def without_witness(self, told: Fields) -> Fields:
        """Command answers a witness by the witness's own name and unit."""
        call, name = self.last_plea.reading, surname(value_of(told, "name"))
        is_witnesses = {
            "name": name == surname(call.speaker_name or ""),
            "unit": same_unit(value_of(told, "unit"), call.speaker),
        }
        return {n: e for n, e in told.items() if not (self.is_witnessed and is_witnesses.get(n))}

    def is_named_in(self, told: Fields) -> bool:
        return self.has_name(value_of(told, "name")) or self.has_unit(value_of(told, "unit"))

    def is_other_than(self, told: Fields, *, surely: bool = False) -> bool:
        """Whether these are another name or unit. ``surely`` allows for a misheard unit."""
        name, unit, own = told.get("name"), told.get("unit"), self.claims("unit").shown
        other = name and (name.confidence >= WORTH_SAYING or not surely) and surname(name.value)
        if other and self.surname and self.is_known_by("name") and not self.has_name(other):
            return True
        if unit is None or own is None or not self.is_known_by("unit") or self.has_unit(unit.value):
            return False
        if is_part_of(own.value, unit.value) or is_part_of(unit.value, own.value):
            return False
        if _sound_alike(unit.value, own.value):
            return not surely and unit.confidence > WORTH_SAYING
        return not surely or (unit.confidence >= SURE and own.is_sure)

    def is_elsewhere_than(self, told: Fields) -> bool:
        """Whether that is a storey on which they have never been said to be."""
        claims, level = self.claims("location"), level_of(value_of(told, "location"))
        levels = {level_of(each.value) for each in (claims.shown, *claims.earlier) if each} - {None}
        return bool(level and levels) and level not in levels

    def is_at(self, told: Fields) -> bool:
        there, here = value_of(told, "location"), self.value("location")
        is_same_storey = level_of(there) is not None and level_of(there) == level_of(here)
        return is_same_storey or not set(parts(there)).isdisjoint(parts(here))

    # How their fields change.

    def corrected(self, until: float = math.inf) -> Person:
        """With what dispatchers have entered up to then."""
        entered = self.incident.corrections
        due = [each for each in entered if self.corrected_until < each.stamp.at <= until]
        if not due:
            return self
        due.sort(key=lambda each: each.stamp.at)
        return replace(self.with_claims(map(Claim.entered, due)), corrected_until=due[-1].stamp.at)

    def with_claims(self, claims: Iterable[Claim]) -> Person:
        fields = self.fields
        for claim in claims:
            fields = {**fields, claim.name: fields.get(claim.name, Claims()).after(claim)}
        return replace(self, fields=fields)


def roll_call(people: Iterable[Person]) -> list[Roll]:
    """Each unit's latest word, whether heard or entered."""
    found = []
    for person in people:
        found += [Roll(unit, par, e.at, e.by) for unit, (par, e) in person.incident.par.items()]
        found += person.roll.values()
    latest = {each.unit.casefold(): each for each in sorted(found, key=lambda e: e.at or 0)}
    return sorted(latest.values(), key=lambda each: each.unit)


def troubles_in(said: Utterance, told: Fields) -> frozenset[str]:
    found = frozenset(parts(value_of(told, "nature"))) - _SAYS_NOTHING_NEW
    is_low = Topic.AIR_RUNNING_OUT in said.reading.warnings or "alarm" in value_of(told, "air")
    return found | {LOW_AIR} if is_low else found


def value_of(told: Fields, name: str) -> str:
    return told[name].value if name in told else ""


def same_unit(one: str | None, other: str | None) -> bool:
    """On the air "Engine 15" is often just "15"."""
    first, second = ((each or "").casefold().split() for each in (one, other))
    return bool(first) and (first == second or first[-1:] == second or second[-1:] == first)


def surname(name: str) -> str | None:
    """None for a rank alone. A roster may write "Nolan, Pat"."""
    words = name.partition(",")[0].casefold().split()
    return words[-1] if words and words[-1] not in _RANKS else None


def _sound_alike(one: str, other: str) -> bool:
    """Fifteen and fifty, or one number whose type of unit was misheard."""
    numbers = [re.sub(r"^1([3-9])$", r"\g<1>0", each.split()[-1]) for each in (one, other)]
    return numbers[0] == numbers[1]
