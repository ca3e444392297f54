"""The word "mayday" in human voices, cut together from one reader's "make" and "today".

Without it every call that a model learns is synthetic and every real voice is routine, and the
easiest lesson to draw is that real people never call.
"""

from __future__ import annotations

import hashlib
import itertools
import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from transformers import AutoModelForCTC, AutoTokenizer

from listener.audio.decoding import read_audio
from listener.events import SAMPLE_RATE, Audio
from listener.hearing.conditioning import level
from models.recipe import recordings, teacher
from samples.engines import CACHE

_ALIGNER = "facebook/wav2vec2-base-960h"
_FRAME = SAMPLE_RATE // 50
_MAY = re.compile(r"\bma(?=y\b|ybe\b|[kd]e|king\b)y?")
_DAY = re.compile(r"day\b")
_FADE = SAMPLE_RATE // 100
_PAIRS = 6  # of one reader, at most
_SOUNDS_RIGHT = re.compile(r"\bma(y|de|ke)[ -]?(a )?(day|they)", re.IGNORECASE)


def maydays(listing: Path, writer: str, *, held_back: bool = False) -> list[Audio]:
    """Those that the teacher, which has not been told, hears as the word. Cached."""
    key = hashlib.sha256(repr((listing.read_bytes(), writer, held_back)).encode()).hexdigest()
    path = CACHE / f"maydays-{key[:20]}.npz"
    if not path.exists():
        made = _spliced(listing, held_back)
        thrice = [level(np.tile(np.pad(each, SAMPLE_RATE // 10), 3)) for each in made]
        heard = teacher.write_down(thrice, writer)
        kept = [each for each, t in zip(made, heard, strict=True) if _SOUNDS_RIGHT.search(t.text)]
        np.savez(path.with_suffix(".part.npz"), *kept)
        path.with_suffix(".part.npz").replace(path)
    with np.load(path) as saved:
        return list(saved.values())


def _spliced(listing: Path, held_back: bool) -> list[Audio]:
    readers = defaultdict(list)
    for row in recordings.listed(listing, held_back=held_back):
        readers[row["speaker"]].append((listing.parent / row["file"], row["text"].lower()))
    made = []
    for said in readers.values():
        if all(any(half.search(text) for _, text in said) for half in (_MAY, _DAY)):
            mays, days = (
                [_cut(path, text, found) for path, text in said if (found := half.search(text))]
                for half in (_MAY, _DAY)
            )
            made += list(map(np.concatenate, itertools.product(mays, days)))[:_PAIRS]
    return made


def _cut(path: Path, text: str, found: re.Match[str]) -> Audio:
    """From just before the sound of its first letter to that of the next letter after it."""
    audio = read_audio(path)
    frames = _letter_frames(audio, text)
    following = [frames[at] for at in range(found.end(), len(text)) if text[at] != " "]
    last = min([*following[:1], frames[found.end() - 1] + 12]) - 1
    part = audio[max(frames[found.start()] - 3, 0) * _FRAME : last * _FRAME]
    edges = np.minimum(np.arange(len(part)), np.arange(len(part))[::-1]) / _FADE
    faded: Audio = (part / part.std() * 0.1 * edges.clip(0, 1)).astype(np.float32)
    return faded


def _letter_frames(audio: Audio, text: str) -> list[int]:
    """The likeliest frame of each letter, in order, with CTC's blank between them."""
    model, letters = _aligner()
    with torch.no_grad():
        given = torch.from_numpy((audio - audio.mean()) / audio.std())[None]
        scores = model(given).logits[0].log_softmax(1).numpy()
    ids = [letters.get(letter.upper(), letters["|"]) for letter in text]
    gains = scores[:, ids] - np.maximum(scores[:, :1], scores[:, ids] - 30)
    totals = [gains[:, 0]]
    for gain in gains.T[1:]:
        totals.append(gain + np.append(-np.inf, np.maximum.accumulate(totals[-1])[:-1]))
    frames = [len(scores)]
    for total in reversed(totals):
        frames.append(int(total[: frames[-1]].argmax()))
    return frames[:0:-1]


@cache
def _aligner() -> tuple[Any, dict[str, int]]:
    letters = AutoTokenizer.from_pretrained(_ALIGNER).get_vocab()
    return AutoModelForCTC.from_pretrained(_ALIGNER), letters
