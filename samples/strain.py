"""What fear and effort do to a voice: pitch, pace, and the need to breathe between phrases."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import parselmouth
import soxr
from numpy.random import Generator
from parselmouth.praat import call

from listener.events import SAMPLE_RATE, Audio
from samples import sounds
from samples.coding import RATE

Mark = tuple[str, float, float]
"""A word as it is written, and its start and end in seconds."""

_KNOT_S = 0.3


@dataclass(frozen=True)
class Speech:
    audio: Audio
    marks: tuple[Mark, ...] = ()

    @property
    def text(self) -> str:
        return " ".join(word for word, _, _ in self.marks)

    @property
    def length_s(self) -> float:
        return len(self.audio) / SAMPLE_RATE

    def retimed(self, audio: Audio, new_s: Callable[[float], Any]) -> Speech:
        marks = ((word, float(new_s(start)), float(new_s(end))) for word, start, end in self.marks)
        return Speech(audio, tuple(marks))

    def padded(self, before_s: float, after_s: float) -> Speech:
        audio = np.pad(self.audio, (int(before_s * SAMPLE_RATE), int(after_s * SAMPLE_RATE)))
        return self.retimed(audio, lambda time_s: time_s + before_s)

    def between(self, start_s: float, end_s: float) -> Speech:
        """A part, with the words whose middle lies in it."""
        inside = tuple(mark for mark in self.marks if start_s <= (mark[1] + mark[2]) / 2 < end_s)
        audio = self.audio[int(start_s * SAMPLE_RATE) : int(end_s * SAMPLE_RATE)]
        return Speech(audio, inside).retimed(audio, lambda time_s: time_s - start_s)

    def phrases(self) -> list[Speech]:
        cuts_s = [
            max((end + start) / 2, start - 0.08)
            for (word, _, end), (_, start, _) in zip(self.marks, self.marks[1:], strict=False)
            if word.endswith((",", ".", "!", "?")) and start - end > 0.02
        ]
        if not cuts_s:
            return [self]
        edges_s = zip([0.0, *cuts_s], [*cuts_s, self.length_s], strict=True)
        return [self.between(*each) for each in edges_s]


def joined(parts: list[Speech]) -> Speech:
    marks: list[Mark] = []
    at_s = 0.0
    for part in parts:
        marks += [(word, start + at_s, end + at_s) for word, start, end in part.marks]
        at_s += part.length_s
    return Speech(np.concatenate([part.audio for part in parts]), tuple(marks))


def smaller(speech: Speech, factor: float) -> Speech:
    """Shift pace, pitch and the size of the speaker together."""
    audio = soxr.resample(speech.audio, int(SAMPLE_RATE * factor), SAMPLE_RATE, "LQ")
    return speech.retimed(audio, lambda time_s: time_s / factor)


def repitched(
    speech: Speech, rng: Generator, pitch: float, pace: float = 1.0, unevenness: float = 0.0
) -> Speech:
    """The same mouth at another pitch and pace, both wandering by ``unevenness``, a log ratio."""
    narrow = soxr.resample(speech.audio, SAMPLE_RATE, RATE, "LQ").astype(np.float64)
    if len(narrow) < RATE // 5:
        return speech
    sound = parselmouth.Sound(narrow, RATE)
    parselmouth.praat.run(f"random_initializeWithSeedUnsafelyButPredictably({rng.integers(1e9)})")
    track = sound.to_pitch_ac(0.02, 65, 4, pitch_ceiling=500)
    hz, at_s = track.selected_array["frequency"], track.xs()
    if np.count_nonzero(hz) < 5:
        return speech
    knots_s = np.arange(0, speech.length_s + _KNOT_S, _KNOT_S)
    stretch = np.exp(rng.normal(0, unevenness, len(knots_s))) / pace
    middle = np.median(hz[hz > 0])
    hz, at_s = middle * pitch * (hz[hz > 0] / middle) ** rng.uniform(0.4, 1.2), at_s[hz > 0]
    hz *= np.exp(np.interp(at_s, knots_s, rng.normal(0, unevenness / 2, len(knots_s))))
    hz *= np.exp(rng.normal(0, unevenness * rng.uniform(0, 0.2), len(hz)))  # a rough voice
    plan = call([sound, track], "To Manipulation")
    tiers = (("Pitch", at_s[::2], hz[::2].clip(60, 650)), ("Duration", knots_s, stretch))
    for kind, times_s, values in tiers:
        tier = call(f"Create {kind}Tier", "tier", 0, sound.xmax)
        points = (f"Add point: {at:.3f}, {to:.3f}" for at, to in zip(times_s, values, strict=True))
        parselmouth.praat.run(tier, "\n".join(points))
        call([plan, tier], f"Replace {kind.lower()} tier")
    result = call(plan, "Get resynthesis (overlap-add)").values[0].astype(np.float32)
    new_s = np.concatenate([[0], np.cumsum(stretch[1:] + stretch[:-1]) * _KNOT_S / 2])
    audio = soxr.resample(result, RATE, SAMPLE_RATE, "LQ")
    return speech.retimed(audio, lambda time_s: np.interp(time_s, knots_s, new_s))


def breathless(speech: Speech, rng: Generator, breath_db: float) -> Speech:
    """Put a breath before and between phrases, at ``breath_db`` over the speech."""
    breath = sounds.regulator(rng) if rng.random() < 0.7 else sounds.gasp(rng)
    breath = breath * (speech.audio.std() / breath.std() * 10 ** (breath_db / 20))
    share, parts = rng.uniform(0.3, 0.9), []
    for phrase in [*speech.phrases(), None]:
        if rng.random() < share:
            drawn = smaller(Speech(breath * rng.uniform(0.7, 1.2)), rng.uniform(0.9, 1.1))
            parts.append(drawn.padded(rng.uniform(0, 0.1), rng.uniform(0, 0.1)))
        if phrase:
            parts.append(phrase)
    return joined(parts)
