"""Spoken numbers as digits, the way that radio says them: "two oh one", "fifty-five eleven"."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from text_to_num import find_numbers

from listener.language.words import Pause, Word

MAX_DIGITS = 4
"""Of a unit number or a pressure. Longer runs of digits are several numbers."""
_JOINED = re.compile(r"([2-9]|\d{2,3})([1-9](?:st|nd|rd|th))")


@dataclass(frozen=True)
class NumberContext:
    """The words around a run of numbers that show where one number ends."""

    units: Collection[str]
    labels: Collection[str]
    """Take a number of their own: "engine", "room"."""
    levels: Collection[str]
    """Take one short number: "division"."""
    measures: Collection[str]
    """Follow a number of their own: "psi", "firefighters"."""
    zeros: Collection[str]


class _Spoken:
    """A word as ``find_numbers`` takes it."""

    def __init__(self, word: str, starts_anew: bool) -> None:
        self._word, self._starts_anew = word, starts_anew

    def text(self) -> str:
        return self._word

    def nt_separated(self, previous: object) -> bool:
        return self._starts_anew

    def not_a_number_part(self) -> bool:
        return False


def with_digits(words: Sequence[Word], context: NumberContext) -> list[Word]:
    words = list(_floors_apart(_cardinals(words, context), context))
    result: list[Word] = []
    place = 0
    while place < len(words):
        end = place + 1
        if words[place].text.isdigit():
            while _continues(words, end, context):
                end += 1
        if end - place == 1:
            result.append(words[place])
        else:
            before = words[place - 1].text if place and not words[place].pause else ""
            after = words[end].text if end < len(words) and not words[end].pause else ""
            run = [w if w.text.isdigit() else w._replace(text="0") for w in words[place:end]]
            result += _numbers_in(run, before, after, context)
        place = end
    return result


def _cardinals(words: Sequence[Word], context: NumberContext) -> list[Word]:
    spoken = []
    for place, word in enumerate(words):
        # "Engine twenty second floor" is not on the 22nd floor.
        is_floor = place + 1 < len(words) and words[place + 1].text in context.levels
        after_unit = place > 1 and words[place - 2].text in context.labels
        is_ordinal = word.text.endswith(("st", "nd", "rd", "th"))
        starts_anew = bool(word.pause) or (is_floor and after_unit and is_ordinal)
        spoken.append(_Spoken("_" if word.text in context.zeros else word.text, starts_anew))
    result: list[Word] = []
    done = 0
    for number in find_numbers(spoken, "en", 0):
        result += words[done : number.start]
        word = words[number.start]._replace(text=number.text, end=words[number.end - 1].end)
        if words[number.start].text == "hundred" and result and _is_short(result[-1]):
            hundreds = result.pop()
            word = hundreds._replace(text=hundreds.text + number.text[1:], end=word.end)
        result.append(word)
        done = number.end
    return [*result, *words[done:]]


def _floors_apart(words: list[Word], context: NumberContext) -> Iterator[Word]:
    """A transcriber writes "Engine 20, second floor" as "Engine 22nd floor"."""
    for place, word in enumerate(words):
        joined = _JOINED.fullmatch(word.text) if 0 < place < len(words) - 1 else None
        is_after_label = joined and not word.pause and words[place - 1].text in context.units
        if joined and is_after_label and words[place + 1].text in context.levels:
            yield word._replace(text=joined[1].ljust(2, "0"), repaired=True)
            yield word._replace(text=joined[2], pause=Pause.COMMA, repaired=True)
        else:
            yield word


def _is_short(word: Word) -> bool:
    return word.text.isdigit() and len(word.text) <= 2


def _continues(words: Sequence[Word], place: int, context: NumberContext) -> bool:
    if place >= len(words) or words[place].pause is not Pause.NONE:
        return False
    if words[place].text in context.zeros:
        return place + 1 < len(words) and words[place + 1].text.isdigit()
    return words[place].text.isdigit()


def _numbers_in(run: list[Word], before: str, after: str, context: NumberContext) -> Iterator[Word]:
    if before in context.levels:
        yield run.pop(0)
    last = [run.pop()] if before in context.labels and after in context.measures and run else []
    for group in _repeats(run):
        digits = "".join(word.text for word in group)
        if len(digits) <= MAX_DIGITS and all(_is_short(word) for word in group):
            yield group[0]._replace(text=digits, end=group[-1].end)
        else:
            yield from group
    yield from last


def _repeats(run: list[Word]) -> list[list[Word]]:
    """Split a number that is said again and again, and is too long to be a single one."""
    texts = [word.text for word in run]
    if len("".join(texts)) > MAX_DIGITS:
        for size in range(1, MAX_DIGITS + 1):
            if texts == texts[:size] * (len(run) // size):
                return [run[start : start + size] for start in range(0, len(run), size)]
    return [run] if run else []
