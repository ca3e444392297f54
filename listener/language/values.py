"""The value of a fact, by rule, from the words that the model has picked out for it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from listener.events import Fact
from listener.language.lexicon import Lexicon
from listener.language.roster import Roster
from listener.language.sounds import closest
from listener.language.words import Span, Text

SURE, LIKELY, GUESSED = 0.9, 0.7, 0.5
"""A known form; one that is repaired or hedged; words that are taken as they came."""
CYLINDER_PSI = range(150, 5501, 50)
MAX_FREE_WORDS = 12
FLOOR_DIGITS = 2
"""A longer number that stands alone is a room or a call sign."""

_JOINING = ("and", "at", "of", "near")


class Part(NamedTuple):
    """A field's value is a list of these, as in "Division 2, Side C"."""

    span: Span
    value: str
    grade: float


class Values:
    """Reads the values of one transmission."""

    def __init__(self, text: Text, lexicon: Lexicon, roster: Roster) -> None:
        self._text, self._lexicon, self._roster = text, lexicon, roster

    def of(self, fact: Fact, span: Span) -> list[Part]:
        match fact:
            case Fact.LOCATION | Fact.LAST_SEEN | Fact.FIRE:
                parts = self._place(span)
            case Fact.AIR:
                parts = self._air(span)
            case Fact.ASSIGNMENT:
                parts = self._listed("assignment", span) or self._free(span)
            case Fact.RESOURCES:
                items = self._items(span, ("and", "or"))
                parts = [p for at in items for p in self._listed("resources", at) or self._free(at)]
            case Fact.COUNT:
                parts = self._listed("count", span)[:1]
            case Fact.NATURE:
                parts = self.natures(span) or self._free(span)
            case Fact.ADDRESS:
                parts = self._address(span)
            case _:
                parts = [Part(span, self._text.heard(span), LIKELY)]
        return [
            part._replace(grade=min(part.grade, LIKELY))
            if self._text.is_repaired(part.span) or self._text.may_lack_digits(part.span)
            else part
            for part in parts
        ]

    def post(self, span: Span) -> list[Part]:
        """The place in a call sign that is one, such as "Division 2"."""
        parts = self._listed("location", span) if len(span.places) > 1 else []
        return [each._replace(grade=LIKELY) for each in parts if each.span == span]

    def natures(self, span: Span) -> list[Part]:
        """These patterns may reach past the span, for its subject."""
        return [
            Part(at, value, LIKELY)
            for at, value in self._lexicon.values("nature.values", self._text)
            if at.start < span.end and span.start < at.end
        ]

    def _place(self, span: Span) -> list[Part]:
        text, lexicon = self._text, self._lexicon
        grade = LIKELY if lexicon["location.unsure"].every(text) else SURE
        parts = []
        for at, value, _ in self._listed("location", span):
            before = [word for word in text.keys[max(at.start - 2, 0) : at.start] if word != "the"]
            if before and before[-1] in lexicon.words("location.relation"):
                value = f"{'above' if before[-1] == 'above' else 'below'} {value}"
            is_bare = text.keys[at.start : at.end] in (["#"], ["#th"])
            if not (is_bare and len(value.split()[-1]) > FLOOR_DIGITS):
                parts.append(Part(at, value, LIKELY if is_bare else grade))
        return [
            p._replace(value=p.value[0].upper() + p.value[1:]) for p in parts or self._free(span)
        ]

    def _air(self, span: Span) -> list[Part]:
        """Gauges are read in round numbers, so any other is probably misheard."""
        parts = []
        for part in self._listed("air", span):
            number = re.fullmatch(r"(\d+)(%| psi)", part.value)
            possible = range(101) if number and number[2] == "%" else CYLINDER_PSI
            if not number or (len(number[1]) <= 4 and int(number[1]) in possible):
                parts.append(part)
            elif len(number[1]) in (3, 4) or len(part.span.places) > 1:
                parts.append(part._replace(grade=GUESSED))
        return parts

    def _address(self, span: Span) -> list[Part]:
        """Each street is spelled as the department lists it."""
        streets = {plain.replace(" ", ""): name for plain, name in self._roster.streets.items()}
        streets |= {"".join(p.split()[:-1]): name for p, name in self._roster.streets.items()}
        words: list[str] = []
        grade = SURE
        for start, end in self._items(span, _JOINING):
            if self._lexicon.words("common").issuperset(self._text.keys[start:end]):
                continue
            if words and self._text.keys[start - 1] in _JOINING:
                words.append(self._text.keys[start - 1])
            if self._text.keys[start] == "#":
                words.append(self._text.words[start].text)
                start += 1
            if start < end:
                said = self._text.plain(Span(start, end))
                street = closest(said.replace(" ", ""), streets)
                words.append(street or " ".join(word.capitalize() for word in said.split()))
                grade = min(grade, SURE if said in self._roster.streets else LIKELY)
        is_street = len(words) > 1 or " " in "".join(words) or grade == SURE
        return [Part(span, " ".join(words), grade if is_street else GUESSED)] if words else []

    def _listed(self, table: str, span: Span) -> list[Part]:
        return [
            Part(Span(span.start + at.start, span.start + at.end), value, SURE)
            for at, value in self._lexicon.values(f"{table}.values", self._text.part(span))
        ]

    def _items(self, span: Span, joining: Sequence[str]) -> Iterator[Span]:
        start = span.start
        for end in range(span.start, span.end + 1):
            is_joining = end < span.end and self._text.keys[end] in joining
            if end == span.end or is_joining or self._text.pause_at(end):
                if start < end:
                    yield Span(start, end)
                start = end + is_joining

    def _free(self, span: Span) -> list[Part]:
        """Words that no table knows are shown as they came, unless they say nothing."""
        if self._lexicon.words("common").issuperset(self._text.keys[span.start : span.end]):
            return []
        start = span.start + (self._text.keys[span.start] in self._lexicon.words("article"))
        span = Span(start, min(span.end, start + MAX_FREE_WORDS))
        return [Part(span, self._lexicon.written(self._text, span), GUESSED)]
