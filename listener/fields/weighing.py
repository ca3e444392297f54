"""Chooses each LUNAR field among the texts that fit the sound, and says how sure it is."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import astuple, dataclass, replace

from listener.events import Field, Lunar
from listener.hearing.fitting import Fit

_UNSTUDIED = 0.79
"""Just under sure: the most that one quick transcript can give."""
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
    """Log-odds of the field's own tokens."""
    margin: float
    """Log-odds against the next value."""
    agreed: float
    """1 if the audio, played at another speed, gave the same value."""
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


WEIGHTS = Signs(
    words=0.47, margin=0.03, agreed=1.09, clarity=1.33, grade=1.45, is_name=-0.37, constant=-1.68
)
"""Fitted by ``python -m models.recipe.calibration``."""

Candidate = tuple[Fit, Lunar]


def judged(
    candidates: Sequence[Candidate], second: Lunar, known: Collection[str], start_s: float
) -> dict[str, tuple[Field, Signs]]:
    """Every field that some text gives. The first text is the decoder's own choice.

    ``second`` is what the audio gave at another speed.
    """
    size = len(candidates[0][0].tokens)

    def score(fit: Fit) -> float:
        """A fit says nothing of the words that its text leaves out."""
        return fit.log_p - _LEFT_OUT * max(size - len(fit.tokens) - 1, 0)

    found = {}
    for name, other in second.items():
        by_value: dict[str, tuple[Fit, Field]] = {}
        without = -math.inf
        for fit, lunar in sorted(candidates, key=lambda each: -score(each[0])):
            if field := getattr(lunar, name):
                by_value.setdefault(field.value, (fit, field))
            else:
                without = max(without, score(fit))
        if not by_value:
            continue
        (fit, field), *rest = sorted(
            by_value.values(),
            key=lambda each: -score(each[0]) - _KNOWN_BONUS * is_known(each[1], known),
        )
        against = [each for each in rest if not agree(field, each[1])]
        rival = max(against, key=lambda each: score(each[0]), default=None)
        lead = score(fit) - score(rival[0]) if rival else _WIDEST_MARGIN
        margin = min(lead, score(fit) - without, _WIDEST_MARGIN)
        tokens = fit.tokens_of(field.heard.split(" ... ")) or fit.tokens
        p = min(max(math.exp(sum(token.log_p for token in tokens)), 1e-4), 0.999)
        signs = Signs(
            words=math.log(p / (1 - p)),
            margin=margin,
            agreed=float(other is not None and agree(field, other)),
            clarity=fit.log_p / len(fit.tokens),
            grade=field.confidence,
            is_name=float(name == "name"),
        )
        timed = replace(
            field,
            start_s=round(start_s + max(min(each.start_s for each in tokens) - _LEAD_S, 0), 2),
            end_s=round(start_s + max(each.end_s for each in tokens) + _TAIL_S, 2),
            alternative=rival[1].value if rival and lead < _CLOSE else None,
        )
        found[name] = (timed, signs)
    return found


def chosen(found: dict[str, tuple[Field, Signs]]) -> Lunar:
    """A blank is better than a guess, and one of two close values is never sure."""
    fields = {}
    for name, (field, signs) in found.items():
        if signs.confidence >= _BLANK_BELOW:
            is_in_doubt = field.alternative or signs.grade < _PLAINLY_SAID.get(name, _SAID)
            most = _UNSTUDIED if is_in_doubt else 1
            fields[name] = replace(field, confidence=min(signs.confidence, most))
    return Lunar(**fields)


def revised(studied: Lunar, quick: Lunar, transcript_confidence: float) -> Lunar:
    """What a quick transcript of more audio leaves standing. Its own fields are never sure."""
    standing = {
        name: old
        for (name, old), (_, new) in zip(studied.items(), quick.items(), strict=True)
        if old and (new is None or new.value == old.value)
    }
    return first_known(Lunar(**standing), scaled(quick, min(transcript_confidence, _UNSTUDIED)))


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
