"""Turns a draft into a transcript that holds only what the sound supports.

A tuned model that can make nothing out writes fire talk, since that is what it was tuned on. So a
word that rescuers would act on must be likelier than others, and one that raises an alarm needs a
second witness: the spotter, or stock Whisper, which was never taught to expect it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cache
from itertools import groupby

from listener.events import UNCLEAR, Spot, Transcript, Word
from listener.hearing.drafts import Draft
from listener.hearing.leaning import CALL_WORD

ALARMING = re.compile(
    r"mayday|emergenc|urgent|evacuat|abandon|firefighter|firem[ae]n|help|trapped|pinned|stuck|"
    r"lost|missing|collaps|(en)?tangled|disorient|injur|hurt|unconscious|unresponsive|fell$|buried"
)
TELLING = re.compile(
    r"engine|ladder|truck|rescue|squad|tower|quint|battalion|medics?$|ambulance|tanker|command|"
    r"basement|cellar|attic|roof|floor|stair|bedroom|bathroom|kitchen|hall(way)?s?$|garage|window|division|"
    r"ceiling|porch|psi"
)
"""Both match the start of a word."""

LEAST, LEAST_TELLING = 0.2, 0.5
"""The confidences under which an ordinary word, and a telling or alarming one, are unclear."""
_SECONDED = -8.0
"""The least log-probability with which stock Whisper seconds a word. It is low, because through a
mask that model doubts many a word that was said."""


@dataclass(frozen=True)
class Signs:
    """What bears on whether a word is right. Each is weighed by its like in ``WEIGHTS``."""

    own: float
    """The decoder's log-odds for it."""
    beside: float
    """Its mean probability for the words on either side."""
    clarity: float
    """The logarithm of the whole text's confidence."""
    constant: float = 1.0

    @property
    def confidence(self) -> float:
        odds = sum(a * b for a, b in zip(astuple(self), astuple(WEIGHTS), strict=True))
        return min(round(1 / (1 + math.exp(-odds)), 2), 0.99)


WEIGHTS = Signs(own=0.52, beside=1.38, clarity=2.69, constant=0.13)
"""Fitted by ``python -m models.recipe.calibration``."""


def signs(draft: Draft) -> Iterator[Signs]:
    ps = [math.exp(word.log_p) for word in draft.words]
    for at, p in enumerate(ps):
        beside, p = [*ps[max(at - 1, 0) : at], *ps[at + 1 : at + 2]] or [p], min(max(p, 1e-4), 0.99)
        clarity = math.log(max(draft.confidence, 0.01))
        yield Signs(math.log(p / (1 - p)), sum(beside) / len(beside), clarity)


def supported(
    draft: Draft,
    second_opinion: Callable[[], Draft] | None,
    spots: Sequence[Spot] = (),
    *,
    is_call: bool = False,
) -> Transcript:
    """``second_opinion`` gives stock Whisper's odds for the same words, and is costly.

    Without one, no word that needs it is shown. If the text ``is_call``, all of its words do.
    """
    second = second_opinion and cache(second_opinion)
    has_called = any(spot.score > 0 for spot in spots)
    words = []
    for at, (written, each) in enumerate(zip(draft.words, signs(draft), strict=True)):
        letters, confidence = written.letters, each.confidence
        is_alarming = bool(ALARMING.match(letters))
        is_clear = confidence >= (LEAST_TELLING if is_alarming or TELLING.match(letters) else LEAST)
        if is_alarming and _is_spotted(letters, spots):
            is_clear, confidence = True, max(confidence, LEAST_TELLING)
        # A call that the spotter heard plainly seconds the trouble in it, but no other call word.
        elif is_clear and (
            CALL_WORD.match(letters) or ((is_alarming or is_call) and not has_called)
        ):
            is_clear = second is not None and second().words[at].log_p >= _SECONDED
        text = written.text if is_clear else UNCLEAR
        words.append(Word(text, confidence, written.start_s, written.end_s))
    shown: list[Word] = []
    for is_unclear, run in groupby(words, lambda word: word.text == UNCLEAR):
        shown += [Word(UNCLEAR, 0.0)] if is_unclear else run
    text = " ".join(word.text for word in shown)
    return Transcript(text, draft.confidence, draft.leanings, tuple(shown))


def _is_spotted(letters: str, spots: Sequence[Spot]) -> bool:
    """However faintly, since the spotter and the decoder then chose the same word unprompted."""
    return letters.startswith(tuple(part for spot in spots for part in spot.word.split()))
