"""The written lines in models/lines, and the classes that each one allows."""

import random
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from listener.errors import ListenerError
from listener.events import Meaning
from listener.language.model import CLASSES, DANGER
from listener.textfiles import read_text

FOLDER = Path(__file__).parents[1] / "lines"
VALIDATION = FOLDER / "validation.tsv"
TEST = FOLDER.parents[1] / "tests/language/wording/unseen.tsv"
EVERYDAY = FOLDER / "everyday.tsv"

QUIET = frozenset([Meaning.ROUTINE, Meaning.CIVILIAN])

_ALLOWED = {name: frozenset([name]) for name in CLASSES} | {
    Meaning.HAZARD: frozenset([Meaning.HAZARD, DANGER]),
    "caution": frozenset([Meaning.HAZARD]),
}
"""A line labelled ``hazard`` may be grave or not. ``danger`` and ``caution`` say which."""


@dataclass(frozen=True)
class Line:
    text: str
    allowed: frozenset[str]
    """Any of these classes is right."""


def read_pairs(path: Path) -> Iterator[tuple[str, str]]:
    for number, row in enumerate(read_text(path).split("\n"), 1):
        first, tab, second = row.partition("\t")
        if row.strip() and not row.startswith("#"):
            if not tab:
                raise ListenerError(f"{path}, line {number}: a tab must part its two columns.")
            yield first.strip(), second.strip()


def read_lines(path: Path) -> list[Line]:
    try:
        return [Line(text, _ALLOWED[label]) for label, text in read_pairs(path)]
    except KeyError as error:
        raise ListenerError(f"{path}: {error} is no label. Use {', '.join(_ALLOWED)}.") from None


def training_lines() -> list[Line]:
    """Without any that the writers of the held-out lines happened on too."""
    kept_back = [path for path in (VALIDATION, TEST) if path.exists()]
    held_out = {key_of(text) for path in kept_back for _, text in read_pairs(path)}
    paths = sorted(set(FOLDER.glob("*.tsv")) - {VALIDATION})
    lines = dict.fromkeys(line for path in paths for line in read_lines(path))
    return [line for line in lines if key_of(line.text) not in held_out]


def key_of(text: str) -> str:
    return re.sub(r"\W+", "", text.casefold())


class Templates:
    def __init__(self) -> None:
        tables = tomllib.loads(read_text(FOLDER / "templates.toml"))
        self._words: dict[str, str] = tables["words"]
        self._templates = [
            Line(text, _ALLOWED[label])
            for label, texts in tables["lines"].items()
            for text in texts
        ]

    def draw(self, rng: random.Random) -> Line:
        template = rng.choice(self._templates)
        text, changes = template.text, 1
        while changes:
            text, chosen = re.subn(r"\{([^{}]*)\}", lambda m: rng.choice(m[1].split("|")), text)
            text, changes = re.subn(r"<(\w+)>", lambda name: self._words[name[1]], text)
            changes += chosen
        return Line(text, template.allowed)
