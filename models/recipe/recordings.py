"""Recordings of real people, and real radio as the teacher writes it down."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from listener.events import SAMPLE_RATE, Audio
from listener.hearing.conditioning import level
from listener.sources.calls.files import find_recordings
from models.recipe import teacher
from samples.cache import CACHE
from samples.coding import RATE
from samples.cutting import transmissions
from samples.strain import Mark

_FILES_AT_ONCE, _BATCH = 100, 16


@dataclass(frozen=True)
class Recording:
    narrow: Any
    """Half floats at 8 kHz, so that hours fit in memory."""
    text: str
    confidence: float = 1.0
    """Under 1 if a model wrote the text."""
    marks: tuple[Mark, ...] = ()

    @classmethod
    def of(cls, audio: Audio, text: str) -> Recording:
        return cls(soxr.resample(audio, SAMPLE_RATE, RATE).astype(np.float16), text)

    @property
    def audio(self) -> Audio:
        wide: Audio = soxr.resample(self.narrow.astype(np.float32), RATE, SAMPLE_RATE)
        return wide


def radio(paths: Sequence[Path], writer: str) -> list[Recording]:
    """Each transmission in some recordings. Cached for each file."""
    cached = {
        path: CACHE
        / f"radio-{writer}"
        / f"{hashlib.sha256(path.read_bytes()).hexdigest()[:20]}.npz"
        for path in find_recordings(list(paths))
    }
    missing = [path for path in cached if not cached[path].exists()]
    for at in range(0, len(missing), _FILES_AT_ONCE):
        _write_down({cached[path]: path for path in missing[at : at + _FILES_AT_ONCE]}, writer)
    found = []
    for path in cached.values():
        with np.load(path) as saved:
            written = enumerate(json.loads(str(saved["texts"])))
            found += [Recording(saved[f"arr_{at}"], *each) for at, each in written]
    return found


def _write_down(files: dict[Path, Path], writer: str) -> None:
    """From each recording into its cache. Clips of like length are heard together."""
    clips = {
        (cached, number): level(audio)
        for cached, path in files.items()
        for number, audio in transmissions(path)
    }
    keys, heard = sorted(clips, key=lambda key: len(clips[key])), {}
    for at in range(0, len(keys), _BATCH):
        batch = keys[at : at + _BATCH]
        heard |= dict(
            zip(batch, teacher.write_down([clips[key] for key in batch], writer), strict=True)
        )
    for cached in files:
        own = [key for key in clips if key[0] == cached]
        texts = json.dumps([(heard[key].text, heard[key].confidence) for key in own])
        cached.parent.mkdir(parents=True, exist_ok=True)
        partial = cached.with_suffix(".part.npz")
        np.savez(partial, *(Recording.of(clips[key], "").narrow for key in own), texts=texts)
        partial.replace(cached)
