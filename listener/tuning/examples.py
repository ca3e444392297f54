"""What a department's tuning learns from: its own clips, and a little of what it knew before."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import soxr
from numpy.random import Generator

from listener.audio.decoding import read_audio
from listener.evaluation.labels import Clip
from listener.events import SAMPLE_RATE, Audio
from listener.hearing import weights
from listener.hearing.conditioning import level
from listener.hearing.transcriber import squeeze, trim

REMINDERS = "reminders.opus"
"""Synthetic calls through masks, and sounds without words. A CSV file beside it has their texts."""
_REMINDER_SHARE = 0.15
"""Without them, a model that hears only routine talk forgets how to hear through a mask."""


@dataclass(frozen=True)
class Example:
    audio: Audio
    text: str
    kind: str
    """Losses are reported for each kind."""
    weight: float = 1.0
    """Less where a model wrote the text."""


def draw(clips: Sequence[Clip], rng: Generator) -> Example:
    """At another speed, and perhaps with hiss, so that no clip can be learned by heart."""
    if rng.random() < _REMINDER_SHARE:
        kind, (audio, text) = "reminders", _reminders()[rng.integers(len(_reminders()))]
    else:
        clip = clips[int(rng.integers(len(clips)))]
        kind, audio, text = "own", level(trim(read_audio(clip.path))), clip.text
    audio = squeeze(audio) if rng.random() < 0.5 else audio
    audio = soxr.resample(audio, SAMPLE_RATE * rng.uniform(0.93, 1.08), SAMPLE_RATE)
    if rng.random() < 0.3:
        hiss = rng.standard_normal(len(audio), np.float32) * audio.std()
        audio = level(audio + hiss * np.float32(10 ** -rng.uniform(0.5, 1.5)))
    return Example(audio, text, kind)


@cache
def _reminders() -> list[tuple[Audio, str]]:
    path = weights.own_folder() / REMINDERS
    audio = read_audio(path)
    rows = csv.DictReader(path.with_suffix(".csv").read_text(encoding="utf-8").splitlines())
    return [(level(audio[int(row["start"]) : int(row["end"])]), row["text"]) for row in rows]
