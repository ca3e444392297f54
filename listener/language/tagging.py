"""The stretches of a text that tell a fact, from the model's shares for each word."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from listener.events import Fact
from listener.language.lexicon import Lexicon
from listener.language.model import FACTS, Array, Owner, Shares
from listener.language.words import Span, Text

UNTAGGED_WEIGHT, KNOWN_FORM_WEIGHT = 0.6, 2.5
"""A value that is shown as unsure is better than none. These choose, and add no confidence."""
CORRECTED_SHARE, DENIAL_WORDS = 0.7, 9

_PLACES = (Fact.LOCATION, Fact.LAST_SEEN, Fact.FIRE, Fact.WAY_IN, Fact.WAY_OUT, Fact.CONDITIONS)


class Tagged(NamedTuple):
    span: Span
    fact: Fact
    share: float
    owners: Array

    @property
    def owner(self) -> Owner:
        return Owner(int(self.owners.argmax()))

    def share_of(self, *owners: Owner) -> float:
        return float(self.owners[list(owners)].sum())


def tagged_spans(
    text: Text, shares: Shares, lexicon: Lexicon, names: Iterable[Span]
) -> list[Tagged]:
    """``names`` are the words that sound like somebody who is known."""
    facts, owners = shares.facts.copy(), shares.owners.copy()
    weights = np.ones_like(facts)
    weights[:, FACTS.index(None)] = UNTAGGED_WEIGHT
    for (start, end), likely in _known_forms(text, lexicon, names):
        facts[start:end], owners[start:end] = facts[start:end].mean(0), owners[start:end].mean(0)
        weights[start:end, [FACTS.index(each) for each in likely]] = KNOWN_FORM_WEIGHT
    for span, _ in lexicon.values("location.values", text):
        rows = facts[span.start : span.end]
        if lexicon["location.denied"].precedes(text, span.start, DENIAL_WORDS):
            # The model may take "not the ninth, eighth floor" to deny both.
            rows[:, FACTS.index(Fact.LOCATION)] += CORRECTED_SHARE * rows[:, FACTS.index(None)]
    best, whose = (facts * weights).argmax(1).tolist(), owners.argmax(1).tolist()
    for start, end in _taken_back(text, lexicon):
        best[start:end] = [FACTS.index(None)] * (end - start)

    def goes_on(place: int) -> bool:
        if place == len(text) or best[place] != best[place - 1]:
            return False
        fact, is_same_owner = FACTS[best[place]], whose[place] == whose[place - 1]
        if text.pause_at(place):
            before = text.keys[place - 1]
            is_unfinished = len(before) == 1 or before in lexicon.words("rank")
            return is_same_owner and (fact is not Fact.NAME or is_unfinished)
        return is_same_owner or fact is not Fact.UNIT

    found, start = [], 0
    for end in range(1, len(text) + 1):
        if not goes_on(end):
            if fact := FACTS[best[start]]:
                share = float(facts[start:end, best[start]].mean())
                found.append(Tagged(Span(start, end), fact, share, owners[start:end].mean(0)))
            start = end
    return found


def _known_forms(
    text: Text, lexicon: Lexicon, names: Iterable[Span]
) -> Iterator[tuple[Span, tuple[Fact, ...]]]:
    """Each, such as "Engine 14", is tagged wholly or not at all. With it come its likely facts."""
    yield from ((span, _PLACES) for span, _ in lexicon.values("location.values", text))
    yield from ((span, (Fact.UNIT,)) for span in lexicon["unit"].find(text))
    yield from ((span, (Fact.AIR,)) for span in lexicon["air.reading"].find(text))
    yield from ((span, (Fact.ASSIGNMENT,)) for span in lexicon["assignment.task"].find(text))
    yield from ((span, (Fact.NAME,)) for span in names)
    for start, end in lexicon["rank"].find(text):
        word = "" if text.pause_at(end) else text.keys[end]
        is_new = word.isalpha() and word not in lexicon.known_words
        if is_new and not word.endswith(("ed", "ing")):
            yield Span(start, end + 1), (Fact.NAME,)


def _taken_back(text: Text, lexicon: Lexicon) -> Iterator[Span]:
    """The first of two like values, as in "second floor, no, third floor"."""
    places = [span for span, _ in lexicon.values("location.values", text)]
    for spans in places, lexicon["unit"].find(text), lexicon["air.reading"].find(text):
        for first, second in pairwise(spans):
            if second.start in lexicon["correction"].ends(text, first.end):
                yield Span(first.start, second.start)
