"""The written lines in models/lines, and the classes that each one allows."""

import random
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from listener.config.textfiles import read_text
from listener.errors import ListenerError
from listener.events import Meaning
from listener.language.model import CLASSES, DANGER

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
    speaker: str | None = None
    """Only a line of a conversation has one. Its text has tags, and its flags are known."""
    flags: frozenset[str] = frozenset()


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


def held_out_keys() -> set[str]:
    kept_back = [path for path in (VALIDATION, TEST) if path.exists()]
    return {key_of(text) for path in kept_back for _, text in read_pairs(path)}


def training_lines() -> list[Line]:
    """Without any that the writers of the held-out lines happened on too."""
    held_out = held_out_keys()
    paths = sorted(set(FOLDER.glob("*.tsv")) - {VALIDATION})
    lines = dict.fromkeys(line for path in paths for line in read_lines(path))
    return [line for line in lines if key_of(line.text) not in held_out]


def key_of(text: str) -> str:
    return re.sub(r"\W+", "", text.casefold())


class Templates:
    """Texts with choices in them. models/lines/conversations/README.md gives the notation."""

    def __init__(self, path: Path = FOLDER / "templates.toml") -> None:
        tables = tomllib.loads(read_text(path))
        self._words: dict[str, str] = tables["words"]
        self._templates = [(key, text) for key, texts in tables["lines"].items() for text in texts]

    def draw(self, rng: random.Random) -> Line:
        label, text = self.filled(rng)
        return Line(text, _ALLOWED[label])

    def filled(self, rng: random.Random) -> tuple[str, str]:
        """One template's key, and its text with every choice made."""
        key, text = rng.choice(self._templates)
        return key, self._filled(text, {}, rng)

    def _filled(self, text: str, kept: dict[str, str], rng: random.Random) -> str:
        def word(found: re.Match[str]) -> str:
            name, is_apart = found.groups()
            if name not in kept or name.islower():
                choice = rng.choice(self._words[name].splitlines())
                kept[name] = self._filled(choice, {} if is_apart else kept, rng)
            return kept[name]

        while "{" in text:
            text = re.sub(r"\{([^{}]*)\}", lambda found: rng.choice(found[1].split("|")), text)
        return re.sub(r"<(\w+)(\+)?>", word, text)
