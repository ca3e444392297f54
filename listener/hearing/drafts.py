"""What a decoder wrote, with its own odds for each word, before anything is held against it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from listener.events import UNCLEAR
from listener.hearing.leaning import CALL_WORD

_MOST_TURNS = 3
"""Procedures repeat a call or a unit three times. More is a decoder that has lost its place."""
_LONGEST_TURN = 30
_LOOPED = 0.3  # the most confidence: a loop's own is misleadingly high
_LONGEST_TOKEN_S = 0.6
"""The alignment counts a pause into a token beside it."""


@dataclass(frozen=True)
class Written:
    text: str
    """One word, with its punctuation."""
    log_p: float
    """Of its letters alone."""
    start_s: float = 0.0
    end_s: float = 0.0
    tokens: tuple[int, ...] = ()

    @property
    def letters(self) -> str:
        return "".join(filter(str.isalnum, self.text.lower()))


@dataclass(frozen=True)
class Draft:
    words: tuple[Written, ...] = ()
    log_p: float = 0.0
    tokens: int = 0
    leanings: tuple[tuple[str, float], ...] = ()
    has_looped: bool = False

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def confidence(self) -> float:
        """The geometric mean of the tokens' probabilities."""
        mean = math.exp(self.log_p / self.tokens) if self.words else 0.0
        return round(min(mean, _LOOPED) if self.has_looped else mean, 3)


def draft_of(
    tokens: Sequence[int],
    log_ps: Sequence[float],
    decode: Callable[[list[int]], str],
    edges_s: Sequence[float] = (),
) -> Draft:
    """``log_ps`` may go on to the token that ends the text. ``edges_s`` lie around each token."""
    pieces = [decode([token]) for token in tokens]
    firsts = [at for at, piece in enumerate(pieces) if not at or piece[:1].isspace()]
    words = []
    for first, after in pairwise([*firsts, len(tokens)]):
        # Stock Whisper ends a broken sentence with dots, which here would mean unclear words.
        if text := re.sub(r"\.{2,}", ".", decode(list(tokens[first:after]))).strip().lstrip("."):
            lettered = [at for at in range(first, after) if any(map(str.isalnum, pieces[at]))]
            word = Written(
                text, sum(log_ps[at] for at in lettered), tokens=tuple(tokens[first:after])
            )
            if edges_s:
                start_s = max(edges_s[first], edges_s[first + 1] - _LONGEST_TOKEN_S)
                word = replace(word, start_s=start_s, end_s=edges_s[max([first, *lettered]) + 1])
            words.append(word)
    return Draft(tuple(words), sum(log_ps), len(log_ps))


def unlooped(draft: Draft, *, is_endless: bool) -> Draft:
    """Keep one turn of each loop. A call word keeps three, since it may be a call.

    ``is_endless`` if the decoder was stopped for writing more than anybody can say in the time.
    """
    words, letters = list(draft.words), [word.letters for word in draft.words]
    for at in range(len(words)):
        for size in range(1, min(_LONGEST_TURN, (len(words) - at) // 2) + 1):
            end = at + size
            while end < len(words) and letters[end] == letters[end - size]:
                end += 1
            turns, is_last = (end - at) // size, is_endless and end >= len(words) - 1
            if turns > (1 if is_last else _MOST_TURNS):
                is_call = size <= 2 and CALL_WORD.search(" ".join(letters[at : at + size]))
                kept = at + size * min(_MOST_TURNS if is_call else 1, turns)
                gap = [] if is_call and not is_last else [Written(UNCLEAR, -math.inf)]
                rest = replace(draft, words=tuple([] if is_last else words[end:]))
                rest = unlooped(rest, is_endless=is_endless and not is_last)
                return replace(
                    draft,
                    words=(*words[:kept], *gap, *rest.words),
                    has_looped=is_last or rest.has_looped,
                )
    return replace(draft, has_looped=is_endless)
