"""Chooses among the texts that fit the sound, and says how sure each LUNAR field is."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import astuple, dataclass, replace

from listener.events import UNCLEAR, Field, Lunar, Transcript, Word
from listener.hearing.drafts import Draft

_UNSURE = 0.79
"""Just under sure: the most that one greedy transcript can give."""
_BLANK_BELOW = 0.1
_KNOWN_BONUS = 1.5
"""Log-odds in favour of a unit or name that is known. It chooses, and adds no confidence."""
_CLOSE = 1.4
"""Log-odds within which a second value is given as well."""
_WIDEST_MARGIN = 6.0
_LEFT_OUT = 1.5
"""Log-odds against a text, for each token by which it falls short of the decoder's own."""
_PLAINLY_SAID = {"location": 0.8, "unit": 0.8}
_SAID = 0.6
"""Under such a grade the words themselves leave doubt, however clearly they were heard."""
_MOST_CONFIDENCE = 0.99
_LEAD_S, _TAIL_S = 0.1, 0.15


@dataclass(frozen=True)
class Signs:
    """What bears on whether a value is right. Each is weighed by its like in ``WEIGHTS``."""

    words: float
    """Log-odds of the least sure of the field's words."""
    margin: float
    """Log-odds against the next value."""
    clarity: float
    """The mean log-probability of all the text's tokens."""
    grade: float
    """The language stage's own confidence."""
    is_name: float
    constant: float = 1.0

    @property
    def confidence(self) -> float:
        odds = sum(a * b for a, b in zip(astuple(self), astuple(WEIGHTS), strict=True))
        return min(round(1 / (1 + math.exp(-odds)), 2), _MOST_CONFIDENCE)


WEIGHTS = Signs(words=0.7, margin=0.1, clarity=1.0, grade=1.45, is_name=-0.37, constant=-1.5)
"""Fitted by ``python -m models.recipe.calibration``."""


@dataclass(frozen=True)
class Candidate:
    draft: Draft
    lunar: Lunar

    def score(self, first: Candidate) -> float:
        """A fit says nothing of the words that it leaves out of the decoder's ``first`` choice."""
        return self.draft.log_p - _LEFT_OUT * max(first.draft.tokens - self.draft.tokens - 1, 0)


def ranked(candidates: Sequence[Candidate], known: Collection[str]) -> list[Candidate]:
    """The best first. They come with the decoder's own choice first."""

    def merit(each: Candidate) -> float:
        fields = filter(None, (each.lunar.unit, each.lunar.name))
        return each.score(candidates[0]) + _KNOWN_BONUS * sum(is_known(f, known) for f in fields)

    return sorted(candidates, key=merit, reverse=True)


def judged(
    shown: Transcript,
    lunar: Lunar,
    best: Candidate,
    candidates: Sequence[Candidate],
    start_s: float,
) -> dict[str, tuple[Field, Signs]]:
    """``shown`` is what the sound supports of the ``best`` text, and ``lunar`` is read from it."""
    found = {}
    for name, field in lunar.items():
        if field is None:
            continue
        leads = [
            (best.score(candidates[0]) - each.score(candidates[0]), other and other.value)
            for each in candidates
            if not ((other := getattr(each.lunar, name)) and agree(field, other))
            and each is not best
        ]
        close = [(lead, value) for lead, value in leads if value and lead < _CLOSE]
        words = _words_of(field, shown)
        p = min(max(min(word.confidence for word in words), 0.01), 0.99)
        signs = Signs(
            words=math.log(p / (1 - p)),
            margin=min([_WIDEST_MARGIN, *(lead for lead, _ in leads)]),
            clarity=math.log(max(shown.confidence, 0.01)),
            grade=field.confidence,
            is_name=float(name == "name"),
        )
        timed = replace(
            field,
            start_s=round(start_s + max(min(word.start_s for word in words) - _LEAD_S, 0), 2),
            end_s=round(start_s + max(word.end_s for word in words) + _TAIL_S, 2),
            alternative=min(close)[1] if close else None,
        )
        found[name] = (timed, signs)
    return found


def _words_of(field: Field, shown: Transcript) -> list[Word]:
    """A phrase that was said twice counts where it was heard best."""
    found: list[Word] = []
    for part in filter(None, map(str.strip, field.heard.split(UNCLEAR))):
        places = re.finditer(rf"(?<!\w){re.escape(part)}(?!\w)", shown.text)
        firsts = (shown.text.count(" ", 0, place.start()) for place in places)
        runs = (shown.words[first : first + len(part.split())] for first in firsts)
        found += max(runs, key=lambda run: min(word.confidence for word in run), default=())
    return found or list(shown.words)


def chosen(found: dict[str, tuple[Field, Signs]]) -> Lunar:
    """A blank is better than a guess, and one of two close values is never sure."""
    fields = {}
    for name, (field, signs) in found.items():
        if signs.confidence >= _BLANK_BELOW:
            is_in_doubt = field.alternative or signs.grade < _PLAINLY_SAID.get(name, _SAID)
            most = _UNSURE if is_in_doubt else 1
            fields[name] = replace(field, confidence=min(signs.confidence, most))
    return Lunar(**fields)


def unconfirmed(lunar: Lunar, transcript: Transcript) -> Lunar:
    """The fields of one greedy transcript, which are never sure."""
    return scaled(lunar, min(transcript.confidence, _UNSURE))


def first_known(*sources: Lunar) -> Lunar:
    """Each field from the first source that has it."""
    fields: dict[str, Field] = {}
    for source in reversed(sources):
        fields |= {name: field for name, field in source.items() if field}
    return Lunar(**fields)


def scaled(lunar: Lunar, trust: float) -> Lunar:
    fields = {name: field for name, field in lunar.items() if field}
    return Lunar(
        **{n: replace(f, confidence=round(f.confidence * trust, 2)) for n, f in fields.items()}
    )


def agree(first: Field, second: Field) -> bool:
    """Whether one says all that the other does."""
    one, other = (set(each.value.lower().replace(",", "").split()) for each in (first, second))
    return one <= other or other <= one


def is_known(field: Field, known: Collection[str]) -> bool:
    return field.value in known or field.value.split()[-1] in known
