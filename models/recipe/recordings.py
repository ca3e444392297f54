"""Real speech to train on: radio, written down by the teacher, and read speech with its text."""

from __future__ import annotations

import csv
import gzip
import hashlib
import json
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soxr
from text_to_num import alpha2digit

from listener.audio.decoding import read_audio
from listener.events import SAMPLE_RATE, Audio
from listener.hearing.conditioning import level
from listener.sources.calls.files import find_recordings
from listener.textfiles import read_text
from models.recipe import teacher
from samples.coding import RATE
from samples.cutting import transmissions
from samples.engines import CACHE

_PROMPTS = Path("/usr/share/asterisk/sounds/en_US_f_Allison")
_PROMPT_TEXTS = Path("/usr/share/doc/asterisk-core-sounds-en/core-sounds-en.txt.gz")
_FILES_AT_ONCE, _BATCH = 100, 16
_HELD_BACK = 10  # one speaker in this many


@dataclass(frozen=True)
class Recording:
    narrow: Any
    """Half floats at 8 kHz, so that hours fit in memory."""
    text: str
    confidence: float = 1.0
    """Under 1 if a model wrote the text."""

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


def listed(listing: Path, *, held_back: bool) -> list[dict[str, str]]:
    """``listing`` is a CSV file of ``file``, ``speaker`` and ``text``."""
    rows = csv.DictReader(read_text(listing).splitlines())
    return [r for r in rows if (zlib.crc32(r["speaker"].encode()) % _HELD_BACK == 0) == held_back]


def read_speech(listing: Path, *, held_back: bool = False) -> list[Recording]:
    return [
        Recording.of(_tight(read_audio(listing.parent / row["file"])), _written(row["text"]))
        for row in listed(listing, held_back=held_back)
    ]


def prompts() -> list[Recording]:
    """Debian's telephone prompts, if they are installed."""
    if not _PROMPT_TEXTS.exists():
        return []
    lines = gzip.decompress(_PROMPT_TEXTS.read_bytes()).decode(errors="replace")
    return [
        Recording.of(read_audio(_PROMPTS / f"{name}.wav"), text)
        for name, text in re.findall(r"(?m)^([\w-]+): ([A-Z][\w ,.'?!-]{12,140})$", lines)
        if (_PROMPTS / f"{name}.wav").exists() and ".." not in text
    ]


def _tight(audio: Audio) -> Audio:
    step = SAMPLE_RATE // 20
    levels = audio[: len(audio) // step * step].reshape(-1, step).std(axis=1)
    loud = np.flatnonzero(levels >= 0.08 * levels.max())
    return audio[max(loud[0] - 3, 0) * step : (loud[-1] + 4) * step]


def _written(text: str) -> str:
    """A corpus's bare lower case, nearer to how Whisper writes."""
    text = re.sub(r"\b(i|[b-z])\b(?<!'.)", lambda letter: letter[0].upper(), text)
    text = alpha2digit(text, "en")
    is_question = re.match(r"(what|how|why|who|where|do you|are you|can you|is it)\b", text)
    return text[0].upper() + text[1:] + ("?" if is_question else ".")
