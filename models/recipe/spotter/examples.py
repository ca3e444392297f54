"""Draws one training window, and marks the call words in it."""

from __future__ import annotations

import re

import numpy as np
from numpy.random import Generator

from listener.events import SAMPLE_RATE, Audio
from listener.hearing.features import Matrix
from listener.hearing.spotter import FRAME_S, WINDOW, WINDOW_FRAMES, WORDS
from models.recipe.material import Material, excerpt, strained
from models.recipe.recordings import Recording
from samples import strain
from samples.strain import Mark, Speech

UNKNOWN = -1
"""The target of frames on a word's flanks, or in a word that is mostly cut off."""
WINDOW_S = WINDOW / SAMPLE_RATE
Example = tuple[Audio, Matrix]

_SAID_AS = {
    "mayday": "maydays?",
    "emergency traffic": "(?<!non )emergency traffic",
    "emergency": "emergency",
    "urgent": "(?<!no[tn] )(?<!nothing )urgent(?! care)",
    "evacuate": "evacuate",
    "abandon the building": "abandon (the|that|this) (building|structure)",
    "everybody out": "every(body|one) (get )?out",
    "firefighter down": "fire(fighter|man)s? (is )?down",
}
_SHARES = np.array([6, 2, 1, 3, 2.5, 1.3, 1.3, 1.3])
_SPLICED_SHARE = 0.55
_PHRASE_END_S = 0.8  # a phrase is marked by its end, so that all of it has been heard by then


def calls(marks: tuple[Mark, ...]) -> tuple[Mark, ...]:
    """The call words among all the words of an utterance."""
    words = [" ".join(re.findall("[a-z0-9']+", word.lower())) for word, _, _ in marks]
    text, ends = " ".join(words), np.cumsum([len(word) + 1 for word in words])
    found = []
    for word in WORDS:
        for match in re.finditer(rf"\b{_SAID_AS[word]}\b(?!')", text):
            first, last = np.searchsorted(ends, (match.start(), match.end() - 1), "right")
            end_s = marks[last][2]
            found.append((word, max(marks[first][1], end_s - _PHRASE_END_S), end_s))
    return tuple(found)


def unsaid(recording: Recording) -> Matrix:
    """The targets for real speech: no call word, unless its text may hold one."""
    result = targets(())
    for word, _, _ in calls(tuple((word, 0, 0) for word in recording.text.split())):
        result[WORDS.index(word)] = UNKNOWN
    return result


def background(material: Material, rng: Generator) -> Example:
    """Real speech, as it is or disguised, or no speech at all."""
    chance, masked = rng.random(), rng.random() < 0.55
    if chance > 0.9:
        audio, target = np.resize(material.wordless(rng), WINDOW), targets(())
    else:
        source = material.radio if chance < 0.66 else material.human
        lengths = np.array([len(each.narrow) for each in source])
        recording = source[rng.choice(len(source), p=lengths / lengths.sum())]
        audio, target = excerpt(np.pad(recording.audio, 8000), rng, WINDOW_S), unsaid(recording)
        if chance > 0.36:
            audio = _cut(strained(Speech(audio), rng, masked=masked), 0, WINDOW_S).audio
            audio = material.on_air(audio, rng, masked=masked)
    if rng.random() < 0.2:
        audio[: int(rng.uniform(0.3, 1.6) * SAMPLE_RATE)] = 0
    return audio, target


def synthetic(material: Material, rng: Generator) -> Example:
    """Most often around a call word. The rare ones are sought out."""
    word = WORDS[rng.choice(len(WORDS), p=_SHARES / _SHARES.sum())] if rng.random() < 0.62 else None
    voice = material.spliced if rng.random() < _SPLICED_SHARE else material.synthetic
    speech = voice(rng, holding=_SAID_AS[word] if word else None)
    if rng.random() < 0.25:
        speech = strain.breathless(speech, rng, rng.uniform(-40, 5))
    return spoken(Speech(speech.audio, calls(speech.marks)), word, material, rng)


def spoken(speech: Speech, word: str | None, material: Material, rng: Generator) -> Example:
    """A window around ``word``, or anywhere. ``speech`` is marked with its call words alone."""
    choices = [mark for mark in speech.marks if mark[0] == word]
    start_s = end_s = rng.uniform(0, speech.length_s)
    if choices:
        _, start_s, end_s = choices[0 if rng.random() < 0.4 else rng.integers(len(choices))]
    opening = rng.random() if word and " " not in word else 1
    from_s = max(start_s - 2.2, 0)
    if opening < 0.3:  # the transmission begins with this word, or even inside it
        from_s = max(
            start_s + (rng.uniform(0, 0.8) * (end_s - start_s) if opening < 0.1 else -0.03), 0
        )
    to_s = end_s + (0.03 if word == "mayday" and rng.random() < 0.08 else 1.8)
    marks = (*_surviving(speech.marks, from_s, to_s), ("", start_s, end_s))  # "" follows the place
    masked = rng.random() < 0.6
    part = _cut(Speech(speech.audio, marks), from_s, min(to_s, speech.length_s) - from_s + 0.01)
    part = strained(part, rng, masked=masked)
    if rng.random() < 0.1:  # straight after a real voice, so that being real settles nothing
        talk = material.talk(rng, 2)
        part = strain.joined([Speech(talk * (part.audio.std() / (talk.std() + 1e-9))), part])

    middle_s = next((a + b) / 2 for name, a, b in part.marks if not name)
    is_peek = word and rng.random() < 0.2  # live, the window can end within the word
    window = _cut(part, middle_s - rng.uniform(*((2.2, 2.5) if is_peek else (0.5, 2.25))), WINDOW_S)
    heard = material.on_air(window.audio, rng, masked=masked)
    sounding = np.flatnonzero(window.audio)
    if len(sounding) and rng.random() < 0.7:  # the squelch is closed outside the transmission
        heard[: max(sounding[0] - int(rng.exponential(0.15) * SAMPLE_RATE), 0)] = 0
        heard[sounding[-1] + int(rng.exponential(0.3) * SAMPLE_RATE) :] = 0
    return heard, targets(_surviving(window.marks, 0, WINDOW_S))


def targets(marks: tuple[Mark, ...]) -> Matrix:
    """1 in the middle of each call word. A word ending in ~ was only partly heard."""
    result = np.zeros((len(WORDS), WINDOW_FRAMES), np.float32)
    time_s = (np.arange(WINDOW_FRAMES) + 0.5) * FRAME_S
    for word, start_s, end_s in marks:
        if word.rstrip("~") in WORDS:
            row, away_s = result[WORDS.index(word.rstrip("~"))], abs(time_s - (start_s + end_s) / 2)
            row[away_s < max((0.5 if "~" in word else 0.36) * (end_s - start_s), 0.12)] = UNKNOWN
            if "~" not in word:
                row[away_s < 0.06] = 1
    return result


def _surviving(marks: tuple[Mark, ...], from_s: float, to_s: float) -> tuple[Mark, ...]:
    """Mark as doubtful each word that lost much of itself, and drop those that are gone."""
    kept: list[Mark] = []
    for word, start_s, end_s in marks:
        share = (min(end_s, to_s) - max(start_s, from_s)) / max(end_s - start_s, 0.01)
        if share > 0.3:
            is_repeat = any(each == word and 0 < start_s - at_s < 1.2 for each, at_s, _ in kept)
            is_whole = share > (0.9 if end_s > to_s and not is_repeat else 0.7)
            kept.append((word if is_whole else f"{word}~", start_s, end_s))
    return tuple(kept)


def _cut(speech: Speech, start_s: float, seconds: float) -> Speech:
    start, size = round(start_s * SAMPLE_RATE), round(seconds * SAMPLE_RATE)
    audio = np.pad(speech.audio[max(start, 0) :], (max(-start, 0), size))[:size]
    return Speech(audio, tuple((word, a - start_s, b - start_s) for word, a, b in speech.marks))
