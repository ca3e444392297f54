"""More conversations from the written ones, with other names, numbers, places and orders."""

import random
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from listener.events import Fact, Meaning
from listener.language.lexicon import Lexicon
from models.meaning.conversations import SPAN, TAGS, Conversation, parts, plain
from models.meaning.lines import Line

UNITS = ("Engine", "Ladder", "Truck", "Rescue", "Squad", "Tower", "Quint")
SWAPPED = 0.35
"""The chance that a conversation has another's words for one of its details."""

_UNIT = re.compile(rf"\b(?:{'|'.join(UNITS)}) \d+\b")
_PLACES = (Fact.LOCATION, Fact.LAST_SEEN, Fact.FIRE)
_FREE = (Fact.ASSIGNMENT, Fact.RESOURCES, Fact.ADDRESS)
_CLAUSE = re.compile(r"(?:\[[^\]]*\]|[^,.!?\[])+")
_CALLS = ("Mayday", "Mayday, mayday", *["Mayday, mayday, mayday"] * 4)
_LABELS = {
    Fact.LOCATION: "location",
    Fact.UNIT: "unit",
    Fact.NAME: "name",
    Fact.ASSIGNMENT: "assignment",
    Fact.AIR: "air",
    Fact.RESOURCES: "resources",
}


def unit_number(rng: random.Random) -> int:
    return rng.randint(1, rng.choice([9, 30, 99, 350]))


class Swapper:
    def __init__(self, conversations: Sequence[Conversation], lexicon: Lexicon) -> None:
        self._ranks = lexicon.words("rank") | {"lt", "capt", "cap", "lieu", "lou"}
        self._surnames = sorted({name for each in conversations for name in self._names(each)})
        self._values: dict[str, list[str]] = defaultdict(list)
        self._own: dict[Fact, list[tuple[str, str]]] = defaultdict(list)
        """What callers say of themselves: a detail alone, and in its clause."""
        for line in (line for each in conversations for line in each):
            for words, tag in parts(line.text):
                if pool := _pool(words, tag):
                    self._values[pool].append(words)
            if line.allowed <= {Meaning.OWN_TROUBLE, Meaning.UPDATE}:
                self._note_clauses(line)

    def __call__(self, conversation: Conversation, rng: random.Random) -> Conversation:
        """Each value is changed in the same way throughout."""
        names, is_renamed = self._names(conversation), rng.random() < 0.75
        new: dict[str, str] = {}

        def changed(old: str, draw: Callable[[], str]) -> str:
            return new.get(old) or new.setdefault(old, draw())

        def span(found: re.Match[str]) -> str:
            words, tag = found.groups()
            if pool := self._values.get(_pool(words, tag)):
                words = changed(
                    words, lambda: rng.choice(pool) if rng.random() < SWAPPED else words
                )
            return f"[{words}|{tag}]"

        def unit(found: re.Match[str]) -> str:
            return changed(found[0], lambda: f"{rng.choice(UNITS)} {unit_number(rng)}")

        def name(found: re.Match[str]) -> str:
            is_swapped = found[0] in names and is_renamed
            return changed(found[0], lambda: self._surname(rng)) if is_swapped else found[0]

        def swapped(text: str) -> str:
            return SPAN.sub(span, _UNIT.sub(unit, re.sub(r"[A-Z][\w]+", name, text)))

        return tuple(replace(line, text=swapped(line.text)) for line in conversation)

    def report(self, rng: random.Random) -> Conversation:
        """A mayday made of several callers' clauses, in any order."""
        facts = [f for f in sorted(self._own) if rng.random() < (0.7 if f in _LABELS else 0.15)]
        facts.sort(key=lambda fact: rng.random() - 0.5 * (fact in (Fact.UNIT, Fact.NAME)))
        labelled, bare = rng.choice([(0, 0.2), (0, 0.2), (0, 0.8), (0.9, 0.9)])
        clauses = [f"[{rng.choice(_CALLS)}|call]"]
        for fact in facts:
            alone, clause = rng.choice(self._own[fact])
            if fact in _LABELS and (draw := rng.random()) < bare:
                clause = (
                    f"{_LABELS[fact]}{rng.choice(['', ',', ' is'])} " * (draw < labelled) + alone
                )
            clauses.append(clause)
        line = Line(", ".join(clauses), frozenset([Meaning.OWN_TROUBLE]), "a")
        return self((line,), rng)

    def _note_clauses(self, line: Line) -> None:
        for clause in _CLAUSE.findall(line.text):
            spans = list(SPAN.finditer(clause))
            is_short = len(plain(clause).split()) <= 9
            if is_short and len(spans) == 1 and spans[0][2].startswith("my "):
                fact = TAGS[spans[0][2]].fact
                assert fact
                self._own[fact].append((spans[0][0], clause.strip()))

    def _names(self, conversation: Conversation) -> set[str]:
        return {
            word
            for line in conversation
            for words, tag in parts(line.text)
            if TAGS[tag].fact is Fact.NAME
            for word in re.findall(r"\b[A-Z][a-z]\w+$", words)
            if word.lower() not in self._ranks
        }

    def _surname(self, rng: random.Random) -> str:
        """Half of them are made of two, so that most have never been seen."""
        one, other = rng.choice(self._surnames), rng.choice(self._surnames)
        return one if rng.random() < 0.5 else one[: len(one) // 2 + 1] + other[len(other) // 2 :]


def _pool(words: str, tag: str) -> str:
    """Words of one pool can stand in for one another. An empty name means that none can."""
    fact = TAGS[tag].fact
    if fact in _PLACES:
        return (
            "" if re.match(r"(?i)\d+$|\w+$(?<!basement)(?<!attic)(?<!kitchen)", words) else "place"
        )
    if fact is Fact.AIR:
        return "pressure" if re.search(r"\d00|hundred|thousand", words) else ""
    return fact if fact in _FREE else ""
