"""Makes a real reader say any text, by joining the best-fitting pieces of what they did say.

Without it every call that a model learns is synthetic and every real voice is routine, and the
easiest rule to learn is that real people never call. The pieces are halves of sounds, and a run
that the reader really said costs nothing to join, so whole words are taken where there are any.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import soxr
from numpy.random import Generator

from listener.events import SAMPLE_RATE, Audio
from models.recipe import alignment
from models.recipe.alignment import FRAMES_PER_S, PHONES, SILENCE
from samples import strain, wording
from samples.coding import RATE
from samples.strain import Speech

_FRAME = RATE // FRAMES_PER_S
_WINDOW, _FADE, _SLACK = 256, 40, 40
_CANDIDATES = 48
_JOIN_COSTS = (1.0, 0.4)
"""Between two sounds, and in the steady middle of one."""
_KIN = (
    "P B M", "T D N S Z", "K G NG", "F V", "TH DH", "SH ZH CH JH", "IY IH Y EY", "EH AE AY",
    "AA AO AH AW", "UW UH OW OY W L", "ER R", "SIL HH",
)  # fmt: skip
"""Sounds that colour their neighbours alike."""
_FAMILY = np.array([[phone in kin.split() for kin in _KIN].index(True) for phone in PHONES])


class Splicer:
    def __init__(self, aligned: Sequence[tuple[Any, Any]]) -> None:
        """``aligned`` is one reader's: audio at 8 kHz, with its rows from ``alignment.align``."""
        tables, parts, at = [], [], 0
        for narrow, sounds in aligned:
            ending = [SILENCE, sounds[-1, 2], sounds[-1, 2], -1]
            tables.append(np.vstack([sounds, ending]) * (1, _FRAME, _FRAME, 1) + (0, at, at, 0))
            tables[-1][:, 1:3] += 2 * _WINDOW + _FRAME  # A frame is named for its window's start.
            audio = narrow.astype(np.float32)
            parts.append(np.pad(audio * 0.1 / audio.std(), 2 * _WINDOW).astype(np.float16))
            at += len(parts[-1])
        self._audio = np.concatenate(parts)
        self._phones, starts, ends, words = np.concatenate(tables).T
        self._edges = np.stack([starts, (starts + ends) // 2, ends], axis=1)
        self._context = _context(self._phones, words)
        self._spectra = np.stack([self._spectrum(edges) for edges in self._edges.T], axis=1)
        self._of_phone = [np.flatnonzero(self._phones == each) for each in range(len(PHONES))]
        self._oddness = np.zeros(len(starts))
        for found in filter(len, self._of_phone[1:]):
            # A sound of a good length, and like the reader's others, was probably aligned well.
            lengths, middles = np.log(ends[found] - starts[found]), self._spectra[found, 1, :14]
            self._oddness[found] = 1.2 * np.abs(lengths - np.quantile(lengths, 0.65))
            self._oddness[found] += 0.5 * np.abs(middles - np.median(middles, axis=0)).mean(axis=1)

    def say(self, text: str, rng: Generator) -> Speech:
        phrases, phrase = [], []
        for word, said in zip(text.split(), wording.said(text, rng), strict=True):
            phrase.append((word, alignment.spoken_words(said) or ["uh"]))
            if said.endswith((".", "!", "?")) or (said.endswith(",") and rng.random() < 0.7):
                phrases, phrase = [*phrases, phrase], []
        spoken = (self._phrase(each, rng) for each in [*phrases, phrase] if each)
        return strain.joined([each.padded(0, 0.03 + rng.exponential(0.12)) for each in spoken])

    def _phrase(self, words: list[tuple[str, list[str]]], rng: Generator) -> Speech:
        parts = [(at, part) for at, (_, said) in enumerate(words) for part in said]
        wanted = np.array([
            (phone, number, at)
            for number, (at, part) in enumerate(parts)
            for phone in alignment.phones_of(part)
        ])  # fmt: skip
        audio, edges = self._joined(self._choose(wanted[:, 0], wanted[:, 1], rng))
        firsts = np.searchsorted(wanted[:, 2], np.arange(len(words) + 1))
        times_s = (edges[2 * firsts] / RATE).tolist()
        marks = tuple(zip((word for word, _ in words), times_s, times_s[1:], strict=False))
        return Speech(soxr.resample(audio, RATE, SAMPLE_RATE), marks)

    def _choose(self, phones: Any, words: Any, rng: Generator) -> list[int]:
        """The cheapest path: for each half of each sound, the reader's sound that it comes from."""
        context = _context(np.pad(phones, 1), np.pad(words, 1, constant_values=-1))[1:-1]
        steps, totals = [], np.zeros(1)
        for phone, wanted in zip(phones, context, strict=True):
            found = self._of_phone[phone]
            if not len(found):
                found = np.flatnonzero(_FAMILY[self._phones] == _FAMILY[phone])
            own = self._oddness[found] + rng.uniform(0, 0.6, len(found))
            misfits = (self._context[found] != wanted) @ np.array([1.2, 1.2, 0.4, 0.3])
            for half in (0, 1):
                costs = own + misfits[:, half] + 0.25 * misfits[:, 1 - half]
                best = np.argsort(costs)[:_CANDIDATES]
                joins = np.zeros((1, len(best)))
                if steps:
                    before = steps[-1][0]
                    ends, starts = self._spectra[before, 2 - half], self._spectra[found[best], half]
                    joins = _JOIN_COSTS[half] + 2 * np.abs(ends[:, None] - starts).mean(axis=2)
                    joins[before[:, None] + (1 - half) == found[best]] = 0
                joins += totals[:, None]
                steps.append((found[best], joins.argmin(axis=0)))
                totals = joins.min(axis=0) + costs[best]
        path, at = [], totals.argmin()
        for found, came_from in reversed(steps):
            path, at = [found[at], *path], came_from[at]
        return path

    def _joined(self, path: list[int]) -> tuple[Audio, Any]:
        """Each piece is shifted until its wave agrees with the last one's, and faded into it."""
        ramp = np.linspace(0, 1, _FADE, dtype=np.float32)
        pieces, last_end = [], None
        for step, sound in enumerate(path):
            start, end = self._edges[sound, step % 2 : step % 2 + 2]
            outgoing = np.zeros(2 * _FADE, np.float32)
            if last_end is not None:
                outgoing = self._samples(last_end, last_end + 2 * _FADE)
                if start != last_end:
                    near = self._samples(start - _SLACK, start + _SLACK + 2 * _FADE)
                    start += np.correlate(near, outgoing).argmax() - _SLACK
            else:
                start -= 2 * _FADE
            piece = self._samples(start, end)
            piece[:_FADE] = piece[:_FADE] * ramp + outgoing[:_FADE] * (1 - ramp)
            pieces.append(piece)
            last_end = end
        tail = self._samples(end, end + 4 * _FADE) * np.linspace(1, 0, 4 * _FADE, dtype=np.float32)
        return np.concatenate([*pieces, tail]), np.cumsum([0, *map(len, pieces)])

    def _samples(self, start: int, end: int) -> Audio:
        samples: Audio = self._audio[start:end].astype(np.float32)
        return samples

    def _spectrum(self, middles: Any) -> Any:
        """Broad bands for the shape of the mouth, and narrow low ones for the pitch."""
        frames = self._audio[middles[:, None] + np.arange(_WINDOW) - _WINDOW // 2]
        power = np.abs(np.fft.rfft(frames * np.hanning(_WINDOW).astype(np.float32))) ** 2
        broad = np.add.reduceat(power, np.geomspace(8, 104, 14).astype(int), axis=1)
        return np.log10(np.hstack([broad, power[:, 3:15]]) + 1e-3).astype(np.float32)


def _context(phones: Any, words: Any) -> Any:
    """For each side of each sound: its neighbour and that one's family, whether a word ends
    between them, and the sound beyond."""
    sides = [
        [
            np.roll(phones, step),
            _FAMILY[np.roll(phones, step)],
            words != np.roll(words, step),
            np.roll(phones, 2 * step),
        ]
        for step in (1, -1)
    ]
    return np.array(sides).transpose(2, 0, 1)
