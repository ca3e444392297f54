"""Draws what the transcriber learns from: audio as a radio gives it, and the words in it.

Over half are real people saying their own words. Every kind of voice goes through the same masks
and channels and says both fire talk and other things, so nothing but the words gives the text away.
"""

from __future__ import annotations

from collections.abc import Sequence

from numpy.random import Generator

from listener.events import SAMPLE_RATE
from listener.hearing.conditioning import level
from listener.hearing.signals.survey import examine
from listener.hearing.transcriber import squeeze
from listener.tuning.examples import Example
from models.recipe.material import Material, shouted, strained
from models.recipe.recordings import Recording
from samples import radio, strain
from samples.strain import Speech

SHARES = {"radio": 0.25, "read": 0.27, "spliced": 0.16, "synthetic": 0.27, "wordless": 0.05}
_GUESSED, _TRUSTED = 0.35, 0.7
"""The teacher's confidences under which its text is left out, and from which it counts in full."""
_LONGEST_S = 26
_TURNS = (0.95, 0.035, 0.015)  # how often one, two and three speakers follow each other


def draw(material: Material, rng: Generator) -> Example:
    kind = str(rng.choice(list(SHARES), p=list(SHARES.values())))
    if kind == "radio":
        return _radio(material.radio, material, rng)
    if kind == "wordless":
        return Example(level(material.wordless(rng)), "", kind)
    voice = {"read": _read, "spliced": Material.spliced, "synthetic": _synthetic}[kind]
    turns = [
        _transmitted(voice(material, rng), material, rng).padded(0, rng.uniform(0, 1) * (left > 0))
        for left in reversed(range(rng.choice([1, 2, 3], p=_TURNS)))
    ]
    speech = strain.joined(turns).between(0, _LONGEST_S)
    return Example(level(speech.audio), as_sentences(speech.text), kind)


def _radio(recordings: Sequence[Recording], material: Material, rng: Generator) -> Example:
    for at in rng.integers(len(recordings), size=20):
        recording = recordings[at]
        if not examine(recording.audio).has_voice:
            return Example(recording.audio, "", "wordless")
        if recording.confidence >= _GUESSED:
            break
    audio = squeeze(recording.audio) if rng.random() < 0.85 else recording.audio
    audio = strain.smaller(Speech(audio), rng.uniform(0.92, 1.09)).audio[: 29 * SAMPLE_RATE]
    # The teacher heard it undisturbed, and so knows more than the sound now shows.
    if rng.random() < 0.55 and len(audio) > SAMPLE_RATE // 2:
        audio = level(material.on_air(audio, rng, masked=rng.random() < 0.25))
    return Example(audio, recording.text, "radio", min(recording.confidence / _TRUSTED, 1) ** 2)


def _read(material: Material, rng: Generator) -> Speech:
    return run_of_words(material.human, rng)


def run_of_words(recordings: Sequence[Recording], rng: Generator) -> Speech:
    """As long as a transmission, or as short as a shout."""
    first, second = (recordings[at] for at in rng.integers(len(recordings), size=2))
    recording = first if first.marks else second  # Those that are aligned hold far more speech.
    audio = recording.audio
    if not (marks := recording.marks):
        return Speech(audio, ((recording.text, 0, len(audio) / SAMPLE_RATE),))
    count = rng.integers(1, 4) if rng.random() < 0.12 else rng.integers(6, 24)
    at = rng.integers(max(len(marks) - count, 0) + 1)
    start_s, end_s = marks[at][1], marks[at : at + count][-1][2]
    return Speech(audio, marks).between(start_s, end_s + 0.02)


def _synthetic(material: Material, rng: Generator) -> Speech:
    """Some of its phrases, perhaps in a new order, so that no utterance can be learnt by heart."""
    speech = material.synthetic(rng)
    phrases = speech.phrases()
    if len(phrases) < 2 or rng.random() < 0.45:
        return speech
    count = int(rng.integers(max(len(phrases) // 3, 1), len(phrases) + 1))
    first = int(rng.integers(len(phrases) - count + 1))
    chosen = range(first, first + count) if rng.random() < 0.5 else rng.permutation(len(phrases))
    return strain.joined([phrases[at].padded(0, rng.exponential(0.08)) for at in chosen[:count]])


def _transmitted(speech: Speech, material: Material, rng: Generator) -> Speech:
    masked, can_be_cut = rng.random() < 0.55, len(speech.marks) > 4 and speech.length_s > 1.6
    if speech.length_s < 1.5 and rng.random() < 0.5:
        speech = shouted(speech, rng)
    else:
        speech = strained(speech, rng, masked=masked)
    if can_be_cut and rng.random() < 0.08:  # a late key-up
        speech = speech.between(rng.uniform(0.05, 0.5), speech.length_s)
    else:
        speech = speech.padded(rng.exponential(0.15), 0)
    if can_be_cut and rng.random() < 0.08:  # a transmission in progress
        speech = speech.between(0, rng.uniform(0.6, 1) * speech.length_s)
    else:
        speech = speech.padded(0, 0.1 + rng.exponential(0.15))
    audio = speech.audio
    if rng.random() < 0.96:
        audio = material.on_air(audio, rng, masked=masked)
    parts = [Speech(audio, speech.marks)]
    if rng.random() < 0.07:
        signal = material.signal(rng)[: 3 * SAMPLE_RATE] * audio.std() * rng.uniform(1, 8)
        parts.insert(rng.integers(2), Speech(signal).padded(0.1, 0.1))
    if rng.random() < 0.2:
        parts.append(Speech(radio.squelch_tail(rng).repeat(2)))
    return strain.joined(parts).padded(rng.uniform(0, 0.3), 0)


def as_sentences(text: str) -> str:
    words = text.replace("!", ".").split()
    for at, word in enumerate(words):
        if at == 0 or words[at - 1][-1] in ".?":
            words[at] = word[0].upper() + word[1:]
    text = " ".join(words).rstrip(",;:")
    return text + "." if text[-1:].isalnum() else text
