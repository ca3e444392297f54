"""Text as a row of plain words, each of which remembers where it came from."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from listener.events import UNCLEAR

_PIECE = re.compile(
    r"""
      (?P<ordinal> [0-9]+ (?:st|nd|rd|th) \b )
    | (?P<number> [0-9]{1,3} (?:,[0-9]{3})+ (?![0-9]) | [0-9]+ (?:[./][0-9]+)? )
    | (?P<word> [^\W\d_] (?: [^\W\d_] | [\u0300-\u036f] | ['\u2019](?=[^\W\d_]) )* )
    | (?P<percent> % )
    | (?P<foot> (?<=[0-9]) ['\u2019](?![a-z]) | (?<=[0-9])\u2032 )
    | (?<=[0-9]) ['\u2019]s
    """,
    re.VERBOSE | re.IGNORECASE,
)
_STOP = re.compile(r"[.!?\n]")
_COMMA = re.compile(r"[,;:()\u2013\u2014\u2026]|\s-|-\s|--")
_RUN_TOGETHER = re.compile(r"(.{5,9}?)\1+")

Spellings = Mapping[str, Sequence[tuple[tuple[str, ...], tuple[str, ...]]]]
"""By first word: each spelling, longest first, with the words that replace it."""


class Pause(IntEnum):
    NONE = 0
    COMMA = 1
    STOP = 2


class Word(NamedTuple):
    text: str
    """In lower case, with no accents or apostrophes. Numbers are digits."""
    start: int
    end: int
    pause: Pause
    """The punctuation before it."""
    repaired: bool = False
    """Something else was written, which sounds like this."""


class Span(NamedTuple):
    """The words from ``start`` up to, but not including, ``end``."""

    start: int
    end: int

    @property
    def places(self) -> range:
        return range(self.start, self.end)


def places(spans: Iterable[Span]) -> set[int]:
    return {place for span in spans for place in span.places}


class Text:
    """One transmission, indexed for pattern matching."""

    def __init__(self, original: str, words: Sequence[Word]) -> None:
        self.original = original
        self.words = words
        self.keys = [key_of(word.text) for word in words]
        self.index: dict[str, list[int]] = {}
        for place, key in enumerate(self.keys):
            self.index.setdefault(key, []).append(place)
        self.key_set = frozenset(self.index)
        self.matched: dict[tuple[object, int], set[int]] = {}

    def __len__(self) -> int:
        return len(self.words)

    def part(self, span: Span) -> "Text":
        return Text(self.original, self.words[span.start : span.end])

    def pause_at(self, place: int) -> Pause:
        return self.words[place].pause if 0 < place < len(self.words) else Pause.STOP

    def plain(self, span: Span) -> str:
        return " ".join(self.words[place].text for place in span.places)

    def heard(self, span: Span) -> str:
        return self.original[self.words[span.start].start : self.words[span.end - 1].end]

    def may_lack_digits(self, span: Span) -> bool:
        """Whether it begins or ends in a number, right beside words that were unclear."""
        first, last = self.words[span.start], self.words[span.end - 1]
        before, after = self.original[: first.start].split(), self.original[last.end :].split()
        is_cut = first.text.isdigit() and before[-1:] == [UNCLEAR]
        is_apart = self.original.startswith(" ", last.end)
        return is_cut or (last.text.isdigit() and is_apart and after[:1] == [UNCLEAR])

    def is_repaired(self, span: Span) -> bool:
        return any(self.words[place].repaired for place in span.places)


def key_of(word: str) -> str:
    """What a pattern looks a word up by: ``#`` for any number, ``#th`` for any ordinal."""
    if word.isdigit():
        return "#"
    return "#th" if word[0].isdigit() and word[-1].isalpha() else word


def split(text: str) -> list[Word]:
    words: list[Word] = []
    after = 0
    for piece in _PIECE.finditer(text):
        between, after = text[after : piece.start()], piece.end()
        pause = Pause.NONE
        if between != " ":
            pause = Pause(2 if _STOP.search(between) else 1 if _COMMA.search(between) else 0)
        for plain in _plain_forms(piece):
            words.append(Word(plain, piece.start(), piece.end(), pause))
            pause = Pause.NONE
    return words


def _plain_forms(piece: re.Match[str]) -> list[str]:
    if piece.lastgroup in ("percent", "foot"):
        return [piece.lastgroup]
    if piece.lastgroup is None:
        return []
    plain = piece[0].replace("\u2019", "'").replace(",", "")
    if not plain.isascii():
        plain = unicodedata.normalize("NFKD", plain).encode("ascii", "ignore").decode()
    plain = plain.lower().strip()
    if plain.isalpha() and (repeated := _RUN_TOGETHER.fullmatch(plain)):
        return [repeated[1]] * (len(plain) // len(repeated[1]))
    return [plain] if plain.strip("'") else []


def respell(words: Sequence[Word], spellings: Spellings) -> list[Word]:
    """Give each word one spelling: "I'm" is "i am", and "fire fighter" is "firefighter"."""
    bare = [w.text if w.text in spellings else _without_apostrophes(w.text) for w in words]
    result: list[Word] = []
    place = 0
    while place < len(words):
        for old, new in spellings.get(bare[place], ()):
            if tuple(bare[place : place + len(old)]) == old:
                result += _replaced(words[place : place + len(old)], new)
                place += len(old)
                break
        else:
            result.append(words[place]._replace(text=_without_apostrophes(bare[place])))
            place += 1
    return result


def _without_apostrophes(word: str) -> str:
    return word.removesuffix("'s").replace("'", "") or "s"


def _replaced(old: Sequence[Word], new: Sequence[str]) -> list[Word]:
    return [
        Word(text, old[0].start, old[-1].end, Pause.NONE if order else old[0].pause)
        for order, text in enumerate(new)
    ]
