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

from listener.events import Kind, Label, Lunar, Milestone, Origin, Par, Topic, Use, Whose
from listener.language.parties import COMMAND
from listener.tracker.claims import FIELDS, SURE, Basis, Claim, Claims, level_of, parts
from listener.tracker.records import Dossier, Incident, Outcome, Role, family
from listener.tracker.utterance import NO_UNIT, Fields, Utterance, key_of, same_radio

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
_SAYS_NOTHING_NEW = frozenset({"firefighter down", "needs help"})


class Floor(Enum):
    """Who spoke last on the person's talk group, apart from Command and Dispatch."""

    THEIRS = auto()
    ASKED = auto()
    """They did, and Command has put a question to them."""
    ANOTHERS = auto()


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
    floor: Floor = Floor.THEIRS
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
        is_commands = call.post == COMMAND and is_declared and not call.is_in_trouble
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

    def is_named_in(self, told: Fields) -> bool:
        return self.has_name(value_of(told, "name")) or self.has_unit(value_of(told, "unit"))

    def is_other_than(self, told: Fields, *, surely: bool = False) -> bool:
        """Whether these are another name or unit. ``surely`` allows for a misheard unit."""
        if surname(name := value_of(told, "name")) and self.surname and not self.has_name(name):
            return True
        unit, own = told.get("unit"), self.claims("unit").shown
        if unit is None or not (own and own.answer) or self.has_unit(unit.value):
            return False
        is_sure = unit.confidence >= SURE and own.is_sure
        return not surely or (is_sure and not _sound_alike(unit.value, own.value))

    def is_elsewhere_than(self, told: Fields) -> bool:
        """Whether that is a storey on which they have never been said to be."""
        claims, level = self.claims("location"), level_of(value_of(told, "location"))
        levels = {level_of(each.value) for each in (claims.shown, *claims.earlier) if each} - {None}
        return bool(level and levels) and level not in levels

    def is_at(self, told: Fields) -> bool:
        there, here = value_of(told, "location"), self.value("location")
        is_same_storey = level_of(there) is not None and level_of(there) == level_of(here)
        return is_same_storey or not set(parts(there)).isdisjoint(parts(here))

    # What an utterance does to them.

    def corrected(self, until: float = math.inf) -> Person:
        """With what dispatchers have entered up to then."""
        entered = self.incident.corrections
        due = [each for each in entered if self.corrected_until < each.stamp.at <= until]
        if not due:
            return self
        due.sort(key=lambda each: each.stamp.at)
        fields = _with(self.fields, map(Claim.entered, due))
        return replace(self, fields=fields, corrected_until=due[-1].stamp.at)

    def after(self, said: Utterance, role: Role) -> Person:
        person = self._noting_the_scene(said)
        if role is Role.REPEAT and said.awaits_words and not self.owns(said):
            return person  # It may yet prove to be somebody else.
        if role.is_plea:
            person = person._after_plea(said)
        elif role is Role.UPDATE and said.radio and said.is_in_trouble and not self.owns(said):
            person = replace(person, own_radios=(*self.own_radios, said.radio))
        elif role is Role.ANSWER:
            answered_at = said.at if self.answered_at is None else self.answered_at
            person = replace(person, answered_at=answered_at)
        elif role is Role.ALL_CLEAR:
            person = replace(person, all_clear=self.all_clear or said, unplaced_clear=None)
        elif role is Role.UNPLACED_CLEAR and self.all_clear is None:
            person = replace(person, unplaced_clear=self.unplaced_clear or said)
        step = None if said.key in self.incident.misheard else said.reading.milestone
        if step and step not in self.steps and role in (Role.REPORT, Role.ANSWER, Role.UPDATE):
            person = replace(person, steps={**self.steps, step: said})
        claims = person._claims(said, role)
        is_a_find = step in (Milestone.FOUND, Milestone.OUT)
        person = replace(person, fields=_with(self.fields, claims, is_a_find=is_a_find))
        if role.is_plea or role in (Role.UPDATE, Role.REPORT):
            told = {each.name: each.answer for each in claims if each.answer}
            person = replace(person, troubles=self.troubles | troubles_in(said, told))
        return person._with_the_floor(said, role)

    def _after_plea(self, said: Utterance) -> Person:
        radio = (said.radio,) if said.radio and not self.owns(said) else ()
        is_witness = said.is_witness and family(said.kind or self.kind) is Kind.MAYDAY
        kind = min(self.kind, said.kind or self.kind, key=lambda each: each.rank)
        known = {(each.channel, each.patched) for each in self.origins}
        places = {(each.channel, each.patched): each for each in said.origins}
        return replace(
            self,
            last_plea=said,
            kind=kind,
            origins=(*self.origins, *(e for place, e in places.items() if place not in known)),
            own_radios=self.own_radios + radio * (not is_witness),
            witness_radios=self.witness_radios
            + radio * (is_witness and not self.was_reported_by(said)),
            # Command's answer to an urgent is no answer to a mayday.
            answered_at=self.answered_at if family(kind) is self.family else None,
            all_clear=None,
            unplaced_clear=None,
        )

    def _claims(self, said: Utterance, role: Role) -> list[Claim]:
        told: Fields = {}
        if role.is_plea:
            told = said.of_the_caller()
            is_proved = (
                said is self.first or self.owns(said) or self.has_name(value_of(told, "name"))
            )
            is_proved |= any(each.pinned for each in said.calls)
            basis = Basis.CALLER if is_proved else Basis.REPLY
            if said.is_witness and not self.owns(said):
                basis = Basis.COMMAND if said.post and said is not self.first else Basis.REPORT
        elif role is Role.UPDATE:
            # A hazard stays where it is when its caller walks away.
            told = said.told(Whose.SPEAKER if self.family is Kind.MAYDAY else Whose.OTHER)
            is_proved = self.owns(said) or self.has_name(value_of(told, "name"))
            is_proved |= any(each.id in self.incident.marks for each in said.records)
            basis = Basis.CALLER if is_proved else Basis.REPLY
        elif role in (Role.REPORT, Role.ANSWER):
            told = {
                n: e for n, e in said.told(Whose.OTHER).items() if n not in ("assignment", "count")
            }
            basis = Basis.COMMAND if said.post or role is Role.ANSWER else Basis.REPORT
            if basis is Basis.COMMAND:  # What Command asks for is not what the person needs.
                told.pop("resources", None)
            if value_of(told, "unit") == said.reading.speaker:
                del told["unit"]
        else:
            told = said.told(Whose.OTHER) | said.told(Whose.SPEAKER) if role is Role.HEARSAY else {}
            basis = Basis.OTHER if said.radio else Basis.UNKNOWN
        return [
            Claim(name, e, said.at, said.speaker_title, basis, said) for name, e in told.items()
        ]

    def _with_the_floor(self, said: Utterance, role: Role) -> Person:
        reading = said.reading
        if role.is_plea or role is Role.UPDATE:
            return replace(self, floor=Floor.THEIRS, in_touch_at=said.ends_at)
        if role is Role.ANSWER:
            floor = Floor.ASKED if reading.asks else Floor.THEIRS
            return replace(self, floor=floor, in_touch_at=said.ends_at)
        is_a_crew = reading.speaker not in NO_UNIT or reading.addressee not in NO_UNIT
        is_a_crew |= role in (Role.REPORT, Role.HEARSAY) and not said.post
        return replace(self, floor=Floor.ANOTHERS) if is_a_crew else self

    def _noting_the_scene(self, said: Utterance) -> Person:
        person, reading = self, said.reading
        if self.radio_silence_at is None and Label.RADIO_SILENCE in said.labels:
            person = replace(person, radio_silence_at=said.at)
        if self.par_at is None and (reading.par or Label.PAR in said.labels):
            person = replace(person, par_at=said.at)
        is_asked = reading.par is Par.ASKED
        unit = reading.addressee if is_asked else reading.speaker
        if unit is None and reading.par:
            unit = value_of(said.told(Whose.SPEAKER), "unit") or None
        if unit and unit not in NO_UNIT and (reading.par or unit not in self.roll):
            word = Roll(unit, reading.par, said.at) if reading.par else Roll(unit)
            person = replace(person, roll={**self.roll, unit: word})
        return person


def thread_of(dossier: Dossier) -> list[Utterance]:
    """A stored incident's utterances, in the order spoken."""
    found: dict[str, Utterance] = {}
    keys = {call.id: key_of(call) for call in dossier.calls}
    for call in sorted(dossier.calls, key=lambda each: bool(each.alert.copy_of)):
        found.setdefault(key_of(call), Utterance(key_of(call), at=call.timing.at)).calls.append(
            call
        )
    for traffic in dossier.traffic:
        key = keys.get(key_of(traffic), key_of(traffic))
        found.setdefault(key, Utterance(key, at=traffic.timing.at)).traffic.append(traffic)
    return sorted(found.values(), key=lambda each: (each.at, each.key))


def recall(incident: Incident, thread: list[Utterance]) -> Person:
    """The person as the roles that their thread was given show them."""
    calls = [each for each in thread if any(call.id in incident.calls for call in each.calls)]
    first = next((each for each in calls if each.role_in(incident).is_plea), calls[0])
    person = Person.of(incident, first)
    for said in thread:
        role = Role.CALL if said is first else said.role_in(incident)
        person = person.corrected(said.at).after(said, role)
    return person.corrected()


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
    return found | {"low on air"} if Topic.AIR_RUNNING_OUT in said.reading.warnings else found


def value_of(told: Fields, name: str) -> str:
    return told[name].value if name in told else ""


def same_unit(one: str | None, other: str | None) -> bool:
    """On the air "Engine 15" is often just "15"."""
    if not one or not other:
        return False
    first, second = one.casefold().split(), other.casefold().split()
    return first == second or first[-1:] == second or second[-1:] == first


def surname(name: str) -> str | None:
    """None for a rank alone. A roster may write "Nolan, Pat"."""
    words = name.partition(",")[0].casefold().split()
    return words[-1] if words and words[-1] not in _RANKS else None


def _with(
    fields: Mapping[str, Claims], claims: Iterable[Claim], *, is_a_find: bool = False
) -> Mapping[str, Claims]:
    for claim in claims:
        known = fields.get(claim.name) or Claims()
        fields = {**fields, claim.name: known.after(claim, is_a_find=is_a_find)}
    return fields


def _sound_alike(one: str, other: str) -> bool:
    """Fifteen and fifty, or one number whose type of unit was misheard."""
    numbers = [re.sub(r"^1([3-9])$", r"\g<1>0", each.split()[-1]) for each in (one, other)]
    return numbers[0] == numbers[1]
