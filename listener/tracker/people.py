"""A person in trouble as known so far, and whether a transmission is by or about them.

A unit is three or four people, so its name alone never says that two calls are one person's.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from rapidfuzz.fuzz import ratio

from listener.events import Field, Kind, Origin, Topic
from listener.tracker.claims import SURE, level_of, own_fields, parts
from listener.tracker.cues import plainly
from listener.tracker.keyings import Keying, same_radio
from listener.tracker.records import Incident, Outcome, Role, family

SAME_NAME = 70
"""Surnames this alike, out of 100, may be one name misheard."""
LONG_NAME, SAME_SPELLING = 6, 82

_RANKS = frozenset(
    ("firefighter", "lieutenant", "captain", "chief", "engineer", "sergeant", "probie", "officer")
)
_SAYS_NOTHING_NEW = frozenset({"firefighter down", "needs help"})


@dataclass(eq=False)
class Person:
    kind: Kind
    incident: Incident | None = None
    """None until the board has given them one."""
    pleas: list[Keying] = field(default_factory=list)
    own_radios: list[Origin] = field(default_factory=list)
    witness_radios: list[Origin] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)
    """Where they have been heard."""
    units: list[Field] = field(default_factory=list)
    surnames: list[str] = field(default_factory=list)
    levels: set[str] = field(default_factory=set)
    places: set[str] = field(default_factory=set)
    troubles: set[str] = field(default_factory=set)
    is_answered: bool = False
    is_cleared: bool = False
    in_touch_at: float = 0
    """When they last spoke or were spoken to."""
    named_at: float = 0
    """When anybody last said their name, perhaps to ask them something."""
    crewmate_spoke_last: bool = False
    """So "Engine 15, received" is meant for the crewmate."""
    count: int = 1
    maybe: Person | None = None
    """An earlier person who may be the same."""

    @property
    def family(self) -> Kind:
        return family(self.kind)

    @property
    def is_dismissed(self) -> bool:
        return self.incident is not None and self.incident.outcome is Outcome.DISMISSED

    @property
    def closed_at(self) -> float | None:
        return self.incident.closed_at if self.incident else None

    def was_open(self, at: float) -> bool:
        return self.closed_at is None or at <= self.closed_at

    def take(self, incident: Incident) -> None:
        """What a dispatcher has entered says who this is, too."""
        self.incident = incident
        for each in incident.corrections:
            self._learn({each.name: Field(each.value, "", 1.0)} if each.value else {})

    def note(self, keying: Keying, role: Role) -> None:
        if role.is_plea:
            self.pleas.append(keying)
            self.is_cleared = False
            self.kind = min(self.kind, keying.kind or self.kind, key=lambda kind: kind.rank)
            if keying.radio and not self.owns(keying):
                (self.witness_radios if keying.is_witness else self.own_radios).append(keying.radio)
        if role.is_plea or role is Role.UPDATE:
            self.origins += [each for each in keying.origins if each not in self.origins]
            self._learn(own_fields(keying))
        if role.is_plea or role in (Role.UPDATE, Role.REPORT):
            self.troubles |= troubles_of(keying)
        if role.is_plea or role in (Role.UPDATE, Role.ANSWER):
            self.in_touch_at = keying.ends_at
        elif self.name_is_in(keying.cues.plain):
            self.named_at = keying.ends_at
        if role.is_plea or role is Role.UPDATE or self.has_unit(keying.reading.speaker):
            self.crewmate_spoke_last = role is Role.HEARSAY and keying.radio is not None
        self.is_answered |= role is Role.ANSWER
        self.is_cleared |= role is Role.ALL_CLEAR

    def was_answered(self, at: float) -> bool:
        marked_at = self.incident and self.incident.acknowledged_at
        return self.is_answered or bool(marked_at and marked_at <= at)

    def owns(self, keying: Keying) -> bool:
        return any(same_radio(keying.radio, each) for each in self.own_radios)

    def was_reported_by(self, keying: Keying) -> bool:
        return any(same_radio(keying.radio, each) for each in self.witness_radios)

    def has_unit(self, unit: str | None) -> bool:
        return any(same_unit(unit, each.value) for each in self.units)

    def unit_is_in(self, plain: str) -> bool:
        return any(f" {plainly(each.value)} " in f" {plain} " for each in self.units)

    def name_is_in(self, plain: str) -> bool:
        """A long name may be spelled differently each time that it is heard."""
        return any(
            word == name or (len(name) >= LONG_NAME and ratio(word, name) >= SAME_SPELLING)
            for name in self.surnames
            for word in plain.split()
        )

    def is_named_by(self, keying: Keying) -> bool:
        return self.unit_is_in(keying.cues.plain) or self.name_is_in(keying.cues.plain)

    def is_other_than(self, keying: Keying, *, surely: bool = False) -> bool:
        """Whether it gives another name or unit. ``surely`` allows for mishearing."""
        said = own_fields(keying)
        name = surname(said["name"].value) if "name" in said else None
        if name and self.surnames and all(ratio(name, e) < SAME_NAME for e in self.surnames):
            return True
        unit = said.get("unit")
        if unit is None or not self.units or self.has_unit(unit.value):
            return False
        is_sure = unit.confidence >= SURE and any(each.confidence >= SURE for each in self.units)
        is_alike = any(_sound_alike(unit.value, each.value) for each in self.units)
        return not surely or (is_sure and not is_alike)

    def is_not_subject_of(self, keying: Keying) -> bool:
        """As ``is_other_than``, but a unit that only speaks or is spoken to is not the subject."""
        unit, reading = keying.lunar.unit, keying.reading
        if unit and unit.value in (reading.speaker, reading.addressee) and not keying.lunar.name:
            return False
        return self.is_other_than(keying)

    def is_elsewhere_than(self, keying: Keying) -> bool:
        level = keying.lunar.location and level_of(keying.lunar.location.value)
        return bool(level and self.levels and level not in self.levels)

    def is_at(self, location: str) -> bool:
        return level_of(location) in self.levels or set(parts(location)) <= self.places

    def new_troubles(self, keying: Keying) -> set[str]:
        return troubles_of(keying) - self.troubles

    def is_like(self, other: Person) -> bool:
        """Two calls without radio IDs that give one unit, with nothing to tell them apart."""
        if (self.own_radios and other.own_radios) or not self.pleas:
            return False
        is_apart = any(other.is_other_than(e) or other.is_elsewhere_than(e) for e in self.pleas)
        return not is_apart and any(other.has_unit(each.value) for each in self.units)

    def _learn(self, said: dict[str, Field]) -> None:
        if "unit" in said:
            self.units.append(said["unit"])
        if "name" in said and (name := surname(said["name"].value)):
            self.surnames.append(name)
        if "location" in said:
            self.places.update(parts(said["location"].value))
            self.levels.update(filter(None, [level_of(said["location"].value)]))
        if "count" in said and said["count"].value.isdecimal():
            self.count = int(said["count"].value)


def same_unit(one: str | None, other: str | None) -> bool:
    """On the air "Engine 15" is often just "15"."""
    if not one or not other:
        return False
    first, second = one.casefold().split(), other.casefold().split()
    return first == second or first[-1:] == second or second[-1:] == first


def surname(name: str) -> str | None:
    """None for a rank alone. A roster may write "Nolan, Pat"."""
    words = plainly(name.partition(",")[0]).split()
    return words[-1] if words and words[-1] not in _RANKS else None


def troubles_of(keying: Keying) -> set[str]:
    nature = keying.lunar.nature
    found = set(parts(nature.value)) - _SAYS_NOTHING_NEW if nature else set()
    return found | {"low on air"} if Topic.AIR_RUNNING_OUT in keying.reading.warnings else found


def _sound_alike(one: str, other: str) -> bool:
    """Fifteen and fifty, or one number whose type of unit was misheard."""
    numbers = [re.sub(r"^1([3-9])$", r"\g<1>0", each.split()[-1]) for each in (one, other)]
    return numbers[0] == numbers[1]
