"""One thing that was said: a transmission, with the alert that it raised and any copies of both."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from listener.events import (
    Fact,
    Field,
    Kind,
    Label,
    Lunar,
    Meaning,
    Origin,
    Reading,
    Status,
    Strength,
    Use,
    Whose,
)
from listener.language.parties import COMMAND, DISPATCH, EVERYBODY
from listener.tracker.records import Call, Incident, Role, Traffic, Verdict, family

NO_UNIT = (None, COMMAND, DISPATCH, EVERYBODY)
_UNCHECKED = 0.79
"""Just under sure: the most for a value that was not held against the sound."""
_CLUES = {Fact.CONDITIONS, Fact.FIRE, Fact.WAY_IN, Fact.WAY_OUT}
_ALIASES = {COMMAND: r"\b(command|ic)\b", DISPATCH: r"\b(dispatch(er)?|console|ecc)\b"}

Fields = dict[str, Field]


@dataclass(eq=False)
class Utterance:
    key: str
    calls: list[Call] = field(default_factory=list)
    """The first stands for all. The others are alerts that proved to be its copies."""
    traffic: list[Traffic] = field(default_factory=list)
    at: float = 0
    """When it began, on the desk's clock."""

    @property
    def records(self) -> list[Call | Traffic]:
        return [*self.calls, *self.traffic]

    @property
    def call(self) -> Call | None:
        """None if the pipeline raised nothing."""
        return next((each for each in self.calls if not each.by_rule), None)

    @property
    def heard(self) -> Call | Traffic:
        return self.call or (self.traffic or self.calls)[0]

    @property
    def ends_at(self) -> float:
        return self.at + self.heard.duration_s

    @property
    def drill(self) -> bool:
        return all(each.drill for each in self.calls or self.traffic)

    def remove(self, record: Call | Traffic) -> None:
        self.calls = [each for each in self.calls if each is not record]
        self.traffic = [each for each in self.traffic if each is not record]

    def role_in(self, incident: Incident) -> Role:
        marks = (incident.marks[each.id] for each in self.records if each.id in incident.marks)
        return next(marks, self.heard.roles.get(incident.id, Role.ROUTINE))

    # Where it came from.

    @property
    def origin(self) -> Origin:
        return self.heard.origin

    @property
    def origins(self) -> list[Origin]:
        also = [origin for each in self.calls for origin in each.alert.also_heard]
        return [*(each.origin for each in self.records), *also]

    @property
    def radio(self) -> Origin | None:
        """An origin whose radio ID proves who spoke."""
        return next((each for each in self.origins if each.radio_id and each.ids_trusted), None)

    @property
    def official(self) -> str | None:
        """Command or Dispatch, if the reading or the scanner's name for the radio says so."""
        if self.reading.speaker in (COMMAND, DISPATCH):
            return self.reading.speaker
        alias = ((radio := self.radio) and radio.radio_alias) or ""
        return next((post for post, name in _ALIASES.items() if re.search(name, alias, re.I)), None)

    @property
    def speaker_title(self) -> str:
        radio = self.radio
        named = self.official or self.heard.radio_user or (radio and radio.radio_alias)
        return named or self.reading.speaker or (f"Radio {radio.radio_id}" if radio else "")

    # What the pipeline and the dispatcher made of it.

    @property
    def kind(self) -> Kind | None:
        return self.calls[0].kind if self.calls else None

    @property
    def verdict(self) -> Verdict | None:
        """A verdict on one copy stands for all, unless the first has since proved worse."""
        if any(each.verdict is Verdict.CONFIRMED for each in self.calls):
            return Verdict.CONFIRMED
        return self.calls[0].verdict if self.calls else None

    @property
    def is_sure(self) -> bool:
        return bool(self.call and self.call.alert.status is Status.ALERT)

    @property
    def is_insistent(self) -> bool:
        return any(each.insistent for each in self.calls)

    @property
    def awaits_words(self) -> bool:
        return bool((call := self.call) and not (call.alert.final or call.overdue))

    @property
    def is_button(self) -> bool:
        return bool(self.calls) and self.origin.emergency_flag

    # What its words were read to mean.

    @property
    def text(self) -> str:
        heard = self.heard
        return heard.alert.transcript if isinstance(heard, Call) else heard.text or ""

    @property
    def reading(self) -> Reading:
        return self.heard.in_context or self.heard.reading

    @property
    def labels(self) -> frozenset[Label]:
        heard = self.heard
        return self.reading.labels | (heard.alert if isinstance(heard, Call) else heard).labels

    @property
    def families(self) -> set[Kind]:
        """The kinds of call that it names."""
        return {family(each) for each in self.reading.kinds}

    @property
    def is_in_trouble(self) -> bool:
        return self.reading.meaning is Meaning.OWN_TROUBLE

    @property
    def is_witness(self) -> bool:
        """The speaker calls for somebody else."""
        reading = self.reading
        is_told = reading.meaning is Meaning.OTHER_TROUBLE or reading.use in (Use.RELAY, Use.ANSWER)
        is_anothers = bool(self.official or reading.speaker_name or self.call is None)
        return not self.is_in_trouble and (is_told or is_anothers)

    @property
    def is_a_crews_report(self) -> bool:
        """As in "Engine 4 to Command, we have water"."""
        reading = self.reading
        is_in_need = reading.meaning in (Meaning.OWN_TROUBLE, Meaning.UPDATE)
        return reading.addressee == COMMAND and reading.speaker not in NO_UNIT and not is_in_need

    @property
    def tells_of_trouble(self) -> bool:
        plain = (Strength.CLEAR, Strength.DOUBTFUL)
        return any(e.kind is Kind.DISTRESS and e.strength in plain for e in self.reading.calls)

    @property
    def may_be_of_another_place(self) -> bool:
        """A doubtful place, beside talk of sounds, the fire, or a way in or out."""
        sureness = {each.fact: each.field.confidence for each in self.reading.details}
        return sureness.get(Fact.LOCATION, 1) <= _UNCHECKED and not _CLUES.isdisjoint(sureness)

    def fields_of(self, whose: Whose) -> Fields:
        """Its details of the speaker, or of the person spoken of, with those of nobody's."""
        details = [each for each in self.reading.details if each.whose in (whose, Whose.NOBODY)]
        found = {each.fact.value: self._as_heard(each.fact, each.field) for each in details}
        return {name: each for name, each in found.items() if each}

    def addressee_as_unit(self) -> Fields:
        unit = self.reading.addressee
        return {"unit": Field(unit, self.text, _UNCHECKED)} if unit and unit not in NO_UNIT else {}

    def whoever_is_named(self) -> Fields:
        """All that it does not take for the speaker's, as a guess at what a reply tells."""
        found = self.addressee_as_unit() | self.fields_of(Whose.OTHER)
        if name := self.reading.addressee_name:
            found.setdefault("name", Field(name, name, _UNCHECKED))
        return {n: replace(e, confidence=min(e.confidence, _UNCHECKED)) for n, e in found.items()}

    def of_the_caller(self) -> Fields:
        """If it is a call: all that it tells of the person in trouble, or of the hazard."""
        heard, reading = self._heard_lunar, self.reading
        if self.heard.in_context is None or not self.call:
            found = dict(heard.items())
        else:
            found = {n: e and self._as_heard(Fact(n), e) for n, e in reading.lunar.items()}
            found |= {n: e for n, e in heard.items() if e and e.via == "radio" and not found[n]}
        found = self.fields_of(Whose.OTHER if self.is_witness else Whose.SPEAKER) | found
        is_own_radio = self.radio is not None and not self.is_witness
        return {n: e for n, e in found.items() if e and (e.via != "radio" or is_own_radio)}

    @property
    def _heard_lunar(self) -> Lunar:
        return self.calls[0].alert.lunar if self.calls else self.heard.reading.lunar

    def _as_heard(self, fact: Fact, read: Field) -> Field | None:
        """A value of the text, as sure as the sound makes it. None if the sound ruled it out."""
        alone = self.heard.reading
        checked: Field | None = getattr(self._heard_lunar, fact, None)
        in_text: Field | None = getattr(alone.lunar, fact, None)
        if checked and checked.value == read.value:
            # The talk before it can make the words plainer, or cast doubt on them.
            same = (e.field.confidence for e in alone.details if e.field.value == read.value)
            confidence = (
                checked.confidence
                * read.confidence
                / (max(same, default=0) or read.confidence or 1)
            )
            most = max(checked.confidence, _UNCHECKED)
            return replace(checked, confidence=round(min(confidence, most), 2))
        if self.call and in_text and in_text.value == read.value:
            return checked if checked and checked.via == "speech" else None
        clarity = min((each.confidence or 0 for each in self.traffic), default=_UNCHECKED)
        trust = 1 if clarity == 1 else min(clarity, _UNCHECKED)  # Typed text is certain.
        return replace(read, confidence=round(read.confidence * trust, 2))


def key_of(record: Call | Traffic) -> str:
    if isinstance(record, Traffic):
        return record.alert_id or record.id
    return record.alert.copy_of or record.clip[2:]  # A review by rule has its traffic's clip.
