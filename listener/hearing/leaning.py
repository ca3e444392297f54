"""How near the decoder came to writing each call word, whether or not it did.

A text alone hides both a call word that was only a guess and one that narrowly lost.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from listener.hearing.features import Matrix

WORDS = ("mayday", "emergency", "urgent", "evacuate", "abandon")
CALL_WORD = re.compile(rf"\b(?:may[ -]?days?|{'|'.join(WORDS)})\b", re.IGNORECASE)
_SPELT_IN = 4  # tokens


class Leanings:
    def __init__(self, tokenizer: Any) -> None:
        self._decode = tokenizer.decode
        self._firsts = {
            word: sorted({tokenizer.encode(f" {form}")[0] for form in (word, word.title())})
            for word in WORDS
        }

    def __call__(self, tokens: Sequence[int], chances: Matrix) -> tuple[tuple[str, float], ...]:
        """Each word's best log-odds. ``chances`` has a row for each step of a greedy decoding."""
        found = []
        for word, firsts in self._firsts.items():
            shares = chances[:, firsts].sum(axis=1)
            for at in np.flatnonzero(np.isin(tokens[: len(shares)], firsts)).tolist():
                written = self._decode(tokens[at : at + _SPELT_IN]).lower()
                if not re.match(rf" {word[:3]}[ -]?{word[3:]}s?\b", written):
                    shares[at] = 0  # it began another word, as in "may I"
            best = float(shares.max().clip(1e-6, 1 - 1e-6))
            found.append((word, round(float(np.log(best / (1 - best))), 2)))
        return tuple(found)
