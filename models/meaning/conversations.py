"""The labelled conversations in models/lines/conversations. README.md there gives their format."""

import random
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from listener.config.textfiles import read_text
from listener.errors import ListenerError
from listener.events import Fact, Meaning
from listener.language.model import DANGER, Flag, Owner, WordUse
from models.meaning import lines
from models.meaning.lines import Line

Conversation = tuple[Line, ...]

FOLDER = lines.FOLDER / "conversations"
SHORT = FOLDER / "short.txt"
"""Cries, set forms, and calls that resemble a harmless use. They are drawn more often."""
TEMPLATES = FOLDER / "templates.toml"
INCIDENTS = FOLDER / "incidents.toml"
KEPT_BACK = 12
"""One conversation in this many is for choosing thresholds, and is not trained on."""
NEEDS_CONTEXT = "ctx"
SPAN = re.compile(r"\[([^\[\]|]+)\|([^\[\]|]+)\]")


class Tag(NamedTuple):
    fact: Fact | None = None
    owner: Owner | None = None
    use: WordUse | None = None


_MEANINGS = {
    "own": Meaning.OWN_TROUBLE,
    "other": Meaning.OTHER_TROUBLE,
    "update": Meaning.UPDATE,
    "answer": Meaning.ANSWER,
    "rescue": Meaning.RESCUE_TALK,
    "clear": Meaning.ALL_CLEAR,
    "getout": Meaning.GET_OUT,
    "danger": DANGER,
    "caution": Meaning.HAZARD,
    "civilian": Meaning.CIVILIAN,
    "routine": Meaning.ROUTINE,
}
_FACTS = {
    "unit": Fact.UNIT,
    "name": Fact.NAME,
    "at": Fact.LOCATION,
    "was": Fact.LAST_SEEN,
    "in": Fact.WAY_IN,
    "exit": Fact.WAY_OUT,
    "dir": Fact.DIRECTION,
    "near": Fact.CONDITIONS,
    "air": Fact.AIR,
    "job": Fact.ASSIGNMENT,
    "need": Fact.RESOURCES,
    "wrong": Fact.NATURE,
    "count": Fact.COUNT,
}
TAGS = {
    "": Tag(),
    "fire": Tag(Fact.FIRE),
    "addr": Tag(Fact.ADDRESS),
    **{use.name.lower(): Tag(use=use) for use in WordUse},
    **{f"{o.name.lower()} {word}": Tag(fact, o) for o in Owner for word, fact in _FACTS.items()},
}


def parts(marked: str) -> Iterator[tuple[str, str]]:
    """Each stretch of the text with its tag, which is empty between the spans."""
    split = SPAN.split(marked)
    for at in range(0, len(split), 3):
        yield split[at], ""
        if at + 1 < len(split):
            yield split[at + 1], split[at + 2]


def plain(marked: str) -> str:
    return SPAN.sub(r"\1", marked)


def read_conversations(path: Path) -> list[Conversation]:
    found: list[list[Line]] = [[]]
    for number, row in enumerate(map(str.strip, read_text(path).split("\n")), 1):
        if row.startswith("#"):
            found.append([])
        elif row:
            try:
                found[-1].append(_line(row))
            except ValueError as error:
                raise ListenerError(f"{path}, line {number}: {error}.") from None
    return [tuple(each) for each in found if each]


def written() -> tuple[list[Conversation], list[Conversation]]:
    """Those to train on, and those that are kept back."""
    held_out = lines.held_out_keys()
    training, kept_back = [], []
    for path in sorted(FOLDER.glob("*.txt")):
        for number, each in enumerate(read_conversations(path), 1):
            if number % KEPT_BACK == 0 and path != SHORT:
                kept_back.append(each)
            elif new := [line for line in each if lines.key_of(plain(line.text)) not in held_out]:
                training.append(tuple(new))
    return training, kept_back


def from_template(templates: lines.Templates, rng: random.Random) -> Conversation:
    rows = re.split("\n|//", templates.filled(rng)[1].replace("~", "|"))
    return tuple(_line(_tidied(row)) for row in rows if row)


def _tidied(row: str) -> str:
    """Without the spaces that empty choices leave, and with a capital to start each sentence."""
    row = re.sub(r"(?<=: )[ ,]+|(?<!:) +(?=[ ,.?|])|(?<=\[) +", "", row).strip()
    return re.sub(r"(?<=[:.?!] )\[?[a-z]", lambda start: start[0].upper(), row)


def _line(row: str) -> Line:
    head, _, text = row.partition(": ")
    if not text or len(head.split()) < 2:
        raise ValueError("write a speaker, a meaning, any flags, a colon and the text")
    speaker, meaning, *flags = head.split()
    unknown = [meaning] * (meaning not in _MEANINGS)
    unknown += [each for each in flags if each not in (*Flag, NEEDS_CONTEXT)]
    unknown += [tag for _, tag in parts(text) if tag not in TAGS]
    if unknown:
        raise ValueError(f"{unknown[0]!r} is no label")
    return Line(text, frozenset([_MEANINGS[meaning]]), speaker, frozenset(flags))
