"""Text to speech, with the time of every word."""

from __future__ import annotations

import hashlib
import json
import re
from functools import cache

import numpy as np
from numpy.random import Generator
from rapidfuzz.distance import Levenshtein

from listener.events import SAMPLE_RATE, Audio
from samples import engines, wording
from samples.cache import CACHE
from samples.engines import Delivery, Spoken
from samples.strain import Mark, Speech

_MAYDAY = re.compile("m[ˈˌ]?eɪd[ˈˌ]?eɪ")
_MAYDAYS = (
    *["mˈeɪdeɪ"] * 5, *["mˈeɪdˌeɪ"] * 3, "mˈeɪdˈeɪ", "mˈeɪ dˈeɪ", "mˈeɪɾeɪ", "mˈeɪɾˌeɪ", "meɪdˈeɪ",
    "mˈeːdeː", "mˈæɪdæɪ",
)  # fmt: skip
_SILENT = " ,.!?ˈˌː"


def speak(text: str, delivery: Delivery) -> Speech:
    """Results are cached on disk."""
    key = hashlib.sha256(repr((text, delivery)).encode()).hexdigest()[:20]
    path = CACHE / "spoken" / f"{key}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        speech = _speak(text, delivery, np.random.default_rng(int(key, 16)))
        partial = path.with_suffix(".part.npz")
        np.savez(partial, audio=speech.audio.astype(np.float16), marks=json.dumps(speech.marks))
        partial.replace(path)
    with np.load(path) as saved:
        marks = tuple(map(tuple, json.loads(str(saved["marks"]))))
        return Speech(saved["audio"].astype(np.float32), marks)


def _speak(text: str, delivery: Delivery, rng: Generator) -> Speech:
    said = wording.said(text, rng)
    sounds = engines.phonemes(" ".join(said), delivery.accent)
    if delivery.seed:
        sounds = _MAYDAY.sub(str(rng.choice(_MAYDAYS)), sounds)
    spoken = engines.run(" ".join(said), sounds, delivery)
    spans = _spans([_sounds_of(word.strip(",.!?"), delivery.accent) for word in said], spoken)
    marks = [(word, *span) for word, span in zip(text.split(), spans, strict=True)]
    return _trimmed(spoken.audio / np.abs(spoken.audio).max() * 0.7, marks)


@cache
def _sounds_of(word: str, accent: str) -> str:
    sounds = engines.phonemes(word, accent) if word else ""
    return "".join(sound for sound in sounds if sound not in _SILENT)


def _spans(words: list[str], spoken: Spoken) -> list[tuple[float, float]]:
    """Words change in company, so each is found by aligning its sounds alone with the whole's."""
    places = [at for at, sound in enumerate(spoken.sounds) if sound not in _SILENT]
    blocks = Levenshtein.opcodes("".join(words), "".join(spoken.sounds[at] for at in places))
    alone, together = zip((0, 0), *((each.src_end, each.dest_end) for each in blocks), strict=True)
    edges = np.interp(np.cumsum([0, *map(len, words)]), alone, together).round().astype(int)
    edges[0] = 0
    return [
        (spoken.times_s[places[min(first, len(places) - 1)]], spoken.times_s[places[last - 1] + 1])
        for first, last in zip(edges, edges[1:].clip(1), strict=False)
    ]


def _trimmed(audio: Audio, marks: list[Mark]) -> Speech:
    """Drop the silence around the speech, and the pause that engines count into a word."""
    step = SAMPLE_RATE // 100
    level = audio[: len(audio) // step * step].reshape(-1, step).std(axis=1)
    loud = np.flatnonzero(level > 0.04 * level.max()) / 100
    first, last = max(loud[0] - 0.04, 0), loud[-1] + 0.1
    tight = []
    for word, start, end in marks:
        inside = loud[(loud >= start) & (loud < end)]
        start, end = (inside[0], inside[-1] + 0.01) if len(inside) else (start, max(start, end))
        tight.append((word, round(float(start - first), 3), round(float(end - first), 3)))
    return Speech(audio[int(first * SAMPLE_RATE) : int(last * SAMPLE_RATE)], tuple(tight))
