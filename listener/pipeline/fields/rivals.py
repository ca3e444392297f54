"""Other things that a field's words might have been, to be held against the sound."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import jellyfish
from rapidfuzz import fuzz

from listener.events import Lunar

_MOST_KNOWN = 3
_TWINS = {str(10 + n): str(10 * n) for n in range(3, 10)}
_TWINS |= {tens: teen for teen, tens in _TWINS.items()} | {"5": "9", "9": "5"}
_SIDES = {"B": "D", "D": "B", "C": "D"}


def rivals(text: str, lunar: Lunar, units: Sequence[str], names: Sequence[str]) -> list[str]:
    """``text``, each time with one field said otherwise. Known units and names are tried too."""
    swaps = [
        swap
        for field in (lunar.unit, lunar.location, lunar.air)
        for swap in (_twins(field.heard) if field else ())
    ]
    if lunar.unit:
        swaps += [(lunar.unit.heard, unit) for unit in _nearest(lunar.unit.value, units)]
    if lunar.name:
        surname = lunar.name.heard.split()[-1]
        swaps += [(surname, name) for name in _nearest(surname, [n.split()[-1] for n in names])]
    texts = (re.sub(rf"\b{re.escape(old)}\b", new.replace("\\", ""), text) for old, new in swaps)
    return [each for each in dict.fromkeys(texts) if each != text]


def _twins(heard: str) -> Iterator[tuple[str, str]]:
    """Fifteen and fifty, five and nine, B and D."""
    for part in heard.split(" ... "):
        for word in re.finditer(r"\b(\d+|[BCD])\b", part):
            stem = word[0].removesuffix("00") if len(word[0]) > 2 else word[0]
            for size in (2, 1):
                if twin := (_TWINS | _SIDES).get(stem[-size:]):
                    new = stem[:-size] + twin + word[0][len(stem) :]
                    yield part, part[: word.start()] + new + part[word.end() :]
                    break


def _nearest(heard: str, known: Sequence[str]) -> list[str]:
    sound = jellyfish.metaphone(heard)

    def likeness(other: str) -> float:
        return fuzz.ratio(heard, other) + fuzz.ratio(sound, jellyfish.metaphone(other))

    return sorted(dict.fromkeys(known), key=likeness, reverse=True)[:_MOST_KNOWN]
