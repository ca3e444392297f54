"""The vocabulary: the TOML files beside this module, with a department's additions."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from listener.language import patterns
from listener.language.numbers import NumberContext, with_digits
from listener.language.patterns import Pattern
from listener.language.words import Span, Spellings, Text, Word, respell, split

_NOT_PATTERNS = ("spellings", "slots", "spoken", "letters", "capitals")


class Valued(NamedTuple):
    """A match of one entry in a table of values."""

    span: Span
    value: str


@cache
def _tables() -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for file in files("listener.language").joinpath("vocabulary").iterdir():
        if file.name.endswith(".toml"):
            tables |= tomllib.loads(file.read_text(encoding="utf-8"))
    return tables


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            if key not in _NOT_PATTERNS:
                yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value if isinstance(value, str) else " | ".join(value)


@lru_cache(maxsize=64)
def _words_in(source: str) -> frozenset[str]:
    return frozenset(re.findall(r"[a-z]+", re.sub(r"\{[\w.]+\}", "", source)))


def _spellings(table: Mapping[str, str]) -> Spellings:
    pairs = [
        (tuple(old.split()), tuple(new.split()))
        for new, olds in table.items()
        for old in olds.split("|")
    ]
    by_first: dict[str, list[tuple[tuple[str, ...], tuple[str, ...]]]] = {}
    for old, new in sorted(pairs, key=lambda pair: -len(pair[0])):
        by_first.setdefault(old[0], []).append((old, new))
    return by_first


class Lexicon:
    """Patterns by name, such as ``mayday.word``. Each is compiled when first used."""

    def __init__(self, additions: Mapping[str, Sequence[str]] | None = None) -> None:
        """``additions`` holds more choices for named patterns, as plain words."""
        self.tables = _tables()
        self._sources = dict(_flatten(self.tables))
        for name, choices in (additions or {}).items():
            self._sources[name] = " | ".join([self._sources[name], *choices])
        self._patterns: dict[str, Pattern] = {}
        self._groups: dict[str, list[tuple[str, Pattern]]] = {}
        self._spellings = _spellings(self.tables["spellings"])
        self.known_words = _words_in(" ".join(self._sources.values()))
        self._numbers = NumberContext(
            units=self.words("main_unit_type"),
            labels=self.words("main_unit_type") | self.words("unit_type") | self.words("numbered"),
            levels=self.words("level"),
            measures=self.words("measure") | self.words("several"),
            zeros=self.words("zero"),
        )

    def __getitem__(self, name: str) -> Pattern:
        if name not in self._patterns:
            self._patterns[name] = self.compile(self._sources[name])
        return self._patterns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def compile(self, source: str) -> Pattern:
        return patterns.parse(source, self.__getitem__)

    def words(self, name: str) -> frozenset[str]:
        """The words written in a pattern that is a plain list."""
        return _words_in(self._sources[name])

    def normalise(self, text: str) -> list[Word]:
        return with_digits(respell(split(text), self._spellings), self._numbers)

    def plain(self, text: str) -> str:
        return " ".join(word.text for word in self.normalise(text))

    def group(self, table: str) -> list[tuple[str, Pattern]]:
        """The keys and patterns of one table, in the order of the file."""
        if table not in self._groups:
            names = [name for name in self._sources if name.startswith(f"{table}.")]
            self._groups[table] = [(name[len(table) + 1 :], self[name]) for name in names]
        return self._groups[table]

    def values(self, table: str, text: Text) -> list[Valued]:
        """Matches of a table whose keys are values. Of two that overlap, the first is kept."""
        found = [
            Valued(span, value) for value, each in self.group(table) for span in each.every(text)
        ]
        kept: list[Valued] = []
        for match in sorted(found, key=lambda match: (match.span.start, -match.span.end)):
            if not kept or match.span.start >= kept[-1].span.end:
                kept.append(Valued(match.span, self._fill(match.value, text, match.span)))
        return kept

    def written(self, text: Text, span: Span) -> str:
        """The words as a value shows them, with abbreviations in capitals."""
        capitals = self.tables["capitals"]["words"]
        return " ".join(w.upper() if w in capitals else w for w in text.plain(span).split())

    def _fill(self, value: str, text: Text, span: Span) -> str:
        """In a value, ``#`` is the next number said, ``@`` the next letter, ``*`` all the words."""
        words = text.plain(span).split()
        letters = self.tables["letters"]
        said = {
            "#": (re.sub("[a-z]", "", word) for word in words if word[0].isdigit()),
            "@": (letters[word] for word in words if word in letters),
            "*": iter([self.written(text, span)]),
        }
        return re.sub("[#@*]", lambda mark: next(said[mark[0]], ""), value)
