"""What the rules can tell the model about each word, since it sees only lower-case pieces."""

from collections.abc import Collection, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from listener.events import Kind
from listener.language.lexicon import Lexicon
from listener.language.roster import Roster
from listener.language.sounds import LEAST_LIKENESS, likeness
from listener.language.words import Span, Text, places

CALLED_KINDS = (Kind.MAYDAY, Kind.EVACUATE, Kind.EMERGENCY_TRAFFIC, Kind.URGENT)
PLAIN_LIKENESS = 0.85

Marks = NDArray[np.float32]
"""A row for each word, with 0 or 1 for each ``Mark``."""


class Mark(IntEnum):
    CAPITAL = 0
    QUESTION = 1
    """A question mark follows it."""
    CALL_WORD = 2
    UNIT = 3
    PLACE = 4
    NAME = 5
    """It sounds like somebody on the roster, or somebody known to be in trouble."""
    SAID_BEFORE = 6
    """It is no common word, and is in one of the transmissions just before."""
    IN_RESCUE = 7
    """It is said while somebody is known to be in trouble, however long ago they called."""


def marks_of(text: Text, lexicon: Lexicon, roster: Roster, surnames: Collection[str] = ()) -> Marks:
    marks = np.zeros((len(text), len(Mark)), np.float32)
    for place, word in enumerate(text.words):
        marks[place, Mark.CAPITAL] = text.original[word.start].isupper()
        marks[place, Mark.QUESTION] = text.original.startswith("?", word.end)
    spans = {
        Mark.CALL_WORD: [at for kind in CALLED_KINDS for at in lexicon[f"{kind}.word"].find(text)],
        Mark.UNIT: lexicon["unit"].find(text),
        Mark.PLACE: [each.span for each in lexicon.values("location.values", text)],
        Mark.NAME: name_spans(text, lexicon, roster, surnames),
    }
    for mark, found in spans.items():
        marks[list(places(found)), mark] = 1
    return marks


def with_earlier(marks: Marks, text: Text, earlier: Sequence[Text], lexicon: Lexicon) -> Marks:
    said = {word.text for each in earlier for word in each.words} - lexicon.words("common")
    marks = marks.copy()
    marks[:, Mark.SAID_BEFORE] = [word.text in said for word in text.words]
    return marks


def name_spans(
    text: Text, lexicon: Lexicon, roster: Roster, surnames: Collection[str]
) -> list[Span]:
    """A name may have been written as two words: "no vac"."""
    if not (surnames or roster.people):
        return []
    spans, common = [], lexicon.words("common")
    for start in range(len(text)):
        for end in range(start + 1, min(start + 2, len(text)) + 1):
            words = text.keys[start:end]
            letters = "".join(words)
            if common.issuperset(words) or not letters.isalpha():
                continue
            if roster.may_name(letters) or any(_is_best(words, each) for each in surnames):
                spans.append(Span(start, end))
    return spans


def plain_names(text: Text, lexicon: Lexicon, surnames: Collection[str]) -> dict[Span, str]:
    """Where one of these names is said beyond doubt, even if it was written as two words."""
    found: dict[Span, str] = {}
    for size in (1, 2):
        for start in range(len(text) - size + 1):
            span, words = Span(start, start + size), text.keys[start : start + size]
            if lexicon.known_words.issuperset(words) or not places(found).isdisjoint(span.places):
                continue
            for name in surnames:
                if likeness("".join(words), name) >= PLAIN_LIKENESS:
                    found[span] = name
    return found


def _is_best(words: Sequence[str], surname: str) -> bool:
    """Together they sound like the name, and no less so than either alone."""
    score = likeness("".join(words), surname)
    return score >= LEAST_LIKENESS and all(likeness(word, surname) <= score for word in words)
