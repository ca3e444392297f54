"""Draws what the transcriber learns from: audio as a radio gives it, and the words in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from listener.events import SAMPLE_RATE, Audio
from listener.hearing.conditioning import level
from listener.hearing.transcriber import squeeze
from models.recipe.material import Material, strained
from models.recipe.recordings import Recording
from samples import radio, strain
from samples.strain import Speech

_TRUSTED, _LEAST_WEIGHT = 0.55, 0.1
"""The teacher's confidence from which its text for real radio counts in full."""
_LONGEST_S = 26
_TURNS = (0.95, 0.035, 0.015)  # how often one, two and three speakers follow each other


@dataclass(frozen=True)
class Lesson:
    audio: Audio
    text: str
    undisturbed: Audio | None = None
    """For real speech. The encoder must stay near what the stock one makes of this."""
    weight: float = 1.0
    """Less where the text is a guess. That it holds no call word is known all the same."""


def draw(material: Material, own: Sequence[Recording], rng: Generator) -> Lesson:
    """``own`` are a department's corrected clips."""
    chance = rng.random()
    if own and rng.random() < min(len(own) / 2000, 0.15):
        return _real(own[rng.integers(len(own))], material, rng)
    if chance < 0.27:
        return _real(material.radio[rng.integers(len(material.radio))], material, rng)
    if chance < 0.38:
        return _human(material.human[rng.integers(len(material.human))], material, rng)
    if chance < 0.4:
        return Lesson(level(material.wordless(rng)), "")
    if chance < 0.425 and material.maydays:
        return _human_call(material, rng)
    turns = [_fire_talk(material, rng) for _ in range(rng.choice([1, 2, 3], p=_TURNS))]
    speech = strain.joined([*(each.padded(0, rng.uniform(0, 1)) for each in turns[1:]), turns[0]])
    speech = speech.between(0, _LONGEST_S)
    return Lesson(level(speech.audio), _as_sentences(speech.text))


def _real(recording: Recording, material: Material, rng: Generator) -> Lesson:
    audio = squeeze(recording.audio) if rng.random() < 0.8 else recording.audio
    audio = strain.smaller(Speech(audio), rng.uniform(0.93, 1.08)).audio[: 29 * SAMPLE_RATE]
    heard = audio
    if rng.random() < 0.45 and len(audio) > SAMPLE_RATE // 2:
        heard = level(material.on_air(audio, rng, masked=rng.random() < 0.35))
    weight = float(np.clip((recording.confidence / _TRUSTED) ** 2, _LEAST_WEIGHT, 1))
    return Lesson(heard, recording.text, audio, weight)


def _human(recording: Recording, material: Material, rng: Generator) -> Lesson:
    masked = rng.random() < 0.6
    speech = strained(Speech(recording.audio), rng, masked=masked).padded(rng.uniform(0, 0.5), 0.1)
    heard = material.on_air(speech.audio, rng, masked=masked)
    return Lesson(level(heard), recording.text, level(speech.audio))


def _human_call(material: Material, rng: Generator) -> Lesson:
    """A mayday beside real speech, so that a real voice or a real radio never rules one out."""
    source = material.radio if rng.random() < 0.5 else material.human
    drawn = (source[at] for at in rng.integers(len(source), size=8))
    other = max(drawn, key=lambda each: each.confidence * (len(each.audio) < 8 * SAMPLE_RATE))
    audio = squeeze(other.audio)[: _LONGEST_S * SAMPLE_RATE]
    talk = Speech(audio * 0.1 / (audio.std() + 1e-9), ((other.text, 0, len(audio) / SAMPLE_RATE),))
    masked, call = rng.random() < 0.3, material.human_call(rng)
    parts = [call, talk] if rng.random() < 0.75 else [talk.padded(0, 0.15), call]
    speech = strained(strain.joined(parts), rng, masked=masked).padded(rng.uniform(0, 0.4), 0.1)
    heard = material.on_air(speech.audio, rng, masked=masked)
    return Lesson(level(heard), _as_sentences(speech.text))


def _fire_talk(material: Material, rng: Generator) -> Speech:
    masked = rng.random() < 0.6
    speech = strained(_rearranged(material.synthetic(rng), rng), rng, masked=masked)
    if rng.random() < 0.1 and speech.length_s > 1.5:  # a late key-up
        speech = speech.between(rng.uniform(0.05, 0.5), speech.length_s)
    else:
        speech = speech.padded(rng.exponential(0.15), 0)
    if rng.random() < 0.1 and speech.length_s > 1.5:  # a transmission in progress
        speech = speech.between(0, rng.uniform(1.2, speech.length_s))
    else:
        speech = speech.padded(0, rng.exponential(0.2))
    audio = (
        speech.audio if rng.random() < 0.02 else material.on_air(speech.audio, rng, masked=masked)
    )
    if rng.random() < 0.2:
        audio = np.concatenate([audio, radio.squelch_tail(rng).repeat(2)])
    return Speech(audio, speech.marks).padded(rng.uniform(0, 0.4), 0)


def _rearranged(speech: Speech, rng: Generator) -> Speech:
    """Some of its phrases, perhaps in a new order, so that no utterance can be learnt by heart."""
    phrases = speech.phrases()
    if len(phrases) < 2 or rng.random() < 0.45:
        return speech
    count = int(rng.integers(max(len(phrases) // 3, 1), len(phrases) + 1))
    first = int(rng.integers(len(phrases) - count + 1))
    chosen = range(first, first + count) if rng.random() < 0.5 else rng.permutation(len(phrases))
    return strain.joined([phrases[at].padded(0, rng.exponential(0.08)) for at in chosen[:count]])


def _as_sentences(text: str) -> str:
    words = text.split()
    for at, word in enumerate(words):
        if at == 0 or words[at - 1][-1] in ".!?":
            words[at] = word[0].upper() + word[1:]
    text = " ".join(words).replace("!", ".")
    return text[:-1] + "." if text.endswith(",") else text
