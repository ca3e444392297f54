"""Who speaks and to whom, each detail with its owner, and the fields of the person in trouble."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from listener.events import Detail, Fact, Field, Lunar, Meaning, Whose
from listener.language.lexicon import Lexicon
from listener.language.model import Owner
from listener.language.parties import DESKS, call_signs, person
from listener.language.roster import Roster
from listener.language.tagging import Tagged
from listener.language.values import GUESSED, LIKELY, Part, Values
from listener.language.words import Span, Text

SURE_AT = 0.8
"""Under this share for a fact and its owner together, a value is never sure."""
CREWMATE_AT = 0.25
"""From this share, a witness's own unit is given as perhaps the unit in trouble."""
MAX_PARTS = 6

_OWNERS = {
    Whose.SPEAKER: (Owner.MY, Owner.OUR),
    Whose.OTHER: (Owner.HIS, Owner.YOUR),
}
_ADDRESSED = (Owner.TO, Owner.YOUR)
_IDENTITY = (Fact.UNIT, Fact.NAME)
_TALK = (Meaning.ANSWER, Meaning.RESCUE_TALK, Meaning.ALL_CLEAR)


@dataclass
class Told:
    details: tuple[Detail, ...] = ()
    speaker: str | None = None
    addressee: str | None = None
    addressee_name: str | None = None
    names: tuple[str, ...] = ()

    def field(self, fact: Fact, whose: Whose) -> Field | None:
        return next((e.field for e in self.details if (e.fact, e.whose) == (fact, whose)), None)


def find_details(
    text: Text,
    spans: Sequence[Tagged],
    meaning: Meaning,
    lexicon: Lexicon,
    roster: Roster,
    known: Mapping[str, str],
) -> Told:
    told, values = Told(), Values(text, lexicon, roster)
    found: dict[tuple[Fact, Whose], list[Part]] = defaultdict(list)
    for each in spans:
        parts: list[Part] = []
        whose, share = _whose(each, meaning)
        if each.fact is Fact.UNIT:
            parts = call_signs(text, each.span, lexicon, roster)
            if parts and whose is Whose.SPEAKER:
                is_guess = meaning is Meaning.ANSWER and each.share * share < 0.5
                told.speaker = told.speaker or (None if is_guess else parts[0].value)
            elif parts and each.share_of(*_ADDRESSED) > 0.5:
                told.addressee = told.addressee or parts[0].value
            parts = [part for part in parts if part.value not in DESKS]
            if whose is Whose.SPEAKER and (place := values.post(each.span)):
                found[Fact.LOCATION, whose] += place
                parts = []
            ours = each.share_of(Owner.OUR) * (meaning not in _TALK)
            if whose is Whose.SPEAKER and ours >= CREWMATE_AT:
                found[Fact.UNIT, Whose.OTHER] += _graded(parts, ours)
        elif each.fact is not Fact.NAME:
            parts = values.of(each.fact, each.span)
        elif named := person(text, each.span, lexicon, roster, known):
            parts = [named.part]
            if named.surname and named.surname not in told.names:
                told.names += (named.surname,)
            if named.surname and each.share_of(*_ADDRESSED) > 0.5:
                told.addressee_name = told.addressee_name or named.part.value
        if whose:
            found[each.fact, whose] += _graded(parts, each.share * share)
            if each.fact is Fact.AIR:
                found[Fact.NATURE, whose] += values.natures(each.span)
    if any(part.value == "missing" for part in found[Fact.NATURE, Whose.OTHER]):
        theirs = Fact.LOCATION, Whose.OTHER  # Nobody can be sure where a missing person is.
        found[theirs] = _graded(found[theirs], LIKELY)
    told.details = tuple(
        Detail(fact, whose, _field(text, fact, parts))
        for (fact, whose), parts in found.items()
        if parts
    )
    return told


def lunar_of(told: Told, meaning: Meaning, is_call: bool) -> Lunar:
    """The fields of the person in trouble, or of the hazard. Failing both, the speaker's."""
    fields = {name: _of_casualty(told, Fact(name), meaning) for name, _ in Lunar().items()}
    place, address = fields["location"], told.field(Fact.ADDRESS, Whose.NOBODY)
    if meaning in (Meaning.HAZARD, Meaning.GET_OUT) and not told.field(Fact.LOCATION, Whose.OTHER):
        place = told.field(Fact.FIRE, Whose.NOBODY) or place
    if is_call and not place and (earlier := _of_casualty(told, Fact.LAST_SEEN, meaning)):
        place = replace(_doubted(earlier), value=f"Last at {earlier.value}")
    if place and address:
        value, heard = f"{address.value}, {place.value}", f"{address.heard} ... {place.heard}"
        place = Field(value, heard, min(place.confidence, address.confidence))
    fields["location"] = place or address
    if not is_call and meaning in (Meaning.ROUTINE, Meaning.CIVILIAN):
        fields["nature"] = None
    return Lunar(**fields)


def _of_casualty(told: Told, fact: Fact, meaning: Meaning) -> Field | None:
    own, other = told.field(fact, Whose.SPEAKER), told.field(fact, Whose.OTHER)
    if meaning in _TALK:
        return other
    if meaning in (Meaning.OWN_TROUBLE, Meaning.UPDATE):
        return own or (other and _doubted(other))
    if meaning is not Meaning.OTHER_TROUBLE or fact in (Fact.RESOURCES, Fact.NATURE, Fact.COUNT):
        return other or own
    # A witness is usually close by and at the same work, but has another name and other air.
    return other or (None if fact in (*_IDENTITY, Fact.AIR) else own and _doubted(own))


def _doubted(field: Field) -> Field:
    return replace(field, confidence=min(field.confidence, LIKELY))


def _whose(tagged: Tagged, meaning: Meaning) -> tuple[Whose | None, float]:
    """None for a unit or a person that is neither speaking nor in trouble."""
    if tagged.fact in (Fact.FIRE, Fact.ADDRESS):
        return Whose.NOBODY, 1
    if meaning is Meaning.ANSWER:  # Command speaks to the caller, and reads their details back
        if tagged.fact not in _IDENTITY:
            return Whose.OTHER, 1
        if tagged.share_of(*_ADDRESSED) > 0.5:
            return Whose.OTHER, tagged.share_of(*_OWNERS[Whose.OTHER])
    shares: dict[Whose | None, float] = {w: tagged.share_of(*e) for w, e in _OWNERS.items()}
    if tagged.fact in _IDENTITY:
        shares[None] = max(tagged.share_of(Owner.TO), tagged.share_of(Owner.OTHER))
    return max(shares.items(), key=lambda each: each[1])


def _graded(parts: Sequence[Part], share: float) -> list[Part]:
    most = 1 if share >= SURE_AT else LIKELY if share >= 0.5 else GUESSED
    return [part._replace(grade=min(part.grade, most)) for part in parts]


def _field(text: Text, fact: Fact, parts: Sequence[Part]) -> Field:
    by_value: dict[str, Part] = {}
    for part in sorted(parts, key=lambda part: -part.grade):
        by_value.setdefault(part.value, part)
    kept = list(by_value.values())
    if kept[0].grade > GUESSED and fact is not Fact.RESOURCES:
        kept = [part for part in kept if part.grade > GUESSED]
    kept = sorted(kept[: 1 if fact in (*_IDENTITY, Fact.COUNT) else MAX_PARTS])
    grade = min(part.grade for part in kept)
    if len(_rivals(fact, list(by_value))) > 1:
        grade = min(grade, 0.65)
    heard = " ... ".join(text.heard(span) for span in _joined([part.span for part in kept]))
    return Field(", ".join(part.value for part in kept), heard, grade)


def _rivals(fact: Fact, values: Sequence[str]) -> set[str]:
    """Values of which only one can be right: two units, two floors, two pressures."""
    if fact is Fact.LOCATION:
        levels = [each for each in values if each.startswith(("Floor", "Division", "Basement"))]
        return {each.split()[-1] for each in levels if not each.endswith("stairs")}
    if fact in (Fact.UNIT, Fact.AIR, Fact.COUNT):
        return {word for each in values for word in each.split() if word[0].isdigit()}
    return set()


def _joined(spans: Sequence[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in spans:
        if joined and span.start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, max(span.end, joined[-1].end))
        else:
            joined.append(span)
    return joined
