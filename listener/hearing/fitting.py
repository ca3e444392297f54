"""How well a given text fits one transmission's sound, token by token, and when each was said."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ctranslate2
import numpy as np

from listener.events import Transcript
from listener.hearing.features import MELS_PER_S, Matrix

_ENCODED_S = 2 / MELS_PER_S
_MOST_TOKENS = 220
_MOST_ENCODED = round(60 / _ENCODED_S)
"""Frames at once. Each text needs a copy of the sound, and the memory for it."""
_LONGEST_TOKEN_S = 0.6
"""The alignment counts a pause into a token beside it."""


@dataclass(frozen=True)
class Token:
    first: int
    after: int
    """Its place among the text's characters."""
    log_p: float
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Fit:
    text: str
    tokens: tuple[Token, ...]

    @property
    def log_p(self) -> float:
        return sum(token.log_p for token in self.tokens)

    def tokens_of(self, parts: Sequence[str]) -> list[Token]:
        """Those of some phrases. A phrase said twice counts where it was heard best."""
        found = []
        for part in filter(None, parts):
            places = [at for at in range(len(self.text)) if self.text.startswith(part, at)]
            whole = [at for at in places if self._is_edge(at) and self._is_edge(at + len(part))]
            runs = [
                [each for each in self.tokens if each.after > at and each.first < at + len(part)]
                for at in whole or places
            ]
            found += max(runs, key=lambda run: sum(each.log_p for each in run), default=[])
        return found

    def _is_edge(self, at: int) -> bool:
        return not (0 < at < len(self.text) and self.text[at - 1 : at + 1].isalnum())


class Fitter:
    def __init__(
        self, texts: Sequence[Transcript], model: Any, tokenizer: Any, encoded: Any, frames: int
    ) -> None:
        self.texts = texts
        """The likeliest first."""
        self._model, self._tokenizer, self._frames = model, tokenizer, frames
        self._encoded = on_cpu(encoded)[:1]

    def fits(self, texts: Sequence[str]) -> list[Fit]:
        """The texts must not be empty."""
        count = max(_MOST_ENCODED // self._encoded.shape[1], 1)
        groups = (texts[at : at + count] for at in range(0, len(texts), count))
        return [fit for group in groups for fit in self._fits(group)]

    def _fits(self, texts: Sequence[str]) -> list[Fit]:
        pieces = [
            self._tokenizer.tokenizer.encode(f" {text}", add_special_tokens=False) for text in texts
        ]
        results = self._model.align(
            ctranslate2.StorageView.from_array(self._encoded.repeat(len(texts), axis=0)),
            self._tokenizer.sot_sequence,
            [each.ids[:_MOST_TOKENS] for each in pieces],
            max(min(self._frames, 2 * self._encoded.shape[1]), _LEAST_FRAMES),
        )
        return [
            Fit(text, _tokens(each.offsets, result))
            for text, each, result in zip(texts, pieces, results, strict=True)
        ]


_LEAST_FRAMES = 16  # the alignment's median filter needs that many


def on_cpu(storage: Any) -> Matrix:
    return np.array(storage.to_device(ctranslate2.Device.cpu).to(ctranslate2.DataType.float32))


def _tokens(offsets: list[tuple[int, int]], result: Any) -> tuple[Token, ...]:
    numbers, frames = np.array(result.alignments).T
    count = len(result.text_token_probs)
    edges_s = frames[np.searchsorted(numbers, range(count + 1)).clip(max=len(frames) - 1)]
    edges_s = (edges_s * _ENCODED_S).tolist()
    return tuple(
        Token(
            first - 1, after - 1, math.log(p + 1e-12), max(start_s, end_s - _LONGEST_TOKEN_S), end_s
        )
        for (first, after), p, start_s, end_s in zip(
            offsets, result.text_token_probs, edges_s, edges_s[1:], strict=False
        )
    )
