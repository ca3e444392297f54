"""Real people who read or act a known text. Those who say enough are aligned, sound by sound."""

from __future__ import annotations

import csv
import hashlib
import re
import zlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from text_to_num import alpha2digit
from tokenizers import Tokenizer

from listener.audio.decoding import read_audio
from listener.config.textfiles import read_text
from listener.events import SAMPLE_RATE, Audio
from listener.hearing import stock
from models.recipe import alignment
from models.recipe.alignment import FRAMES_PER_S
from models.recipe.recordings import Recording
from samples.cache import CACHE
from samples.coding import RATE

_HELD_BACK = 10  # one speaker in this many
_ENOUGH_S, _MOST_S = 200, 900
"""Of one reader's speech: the least from which new words can be spliced, and the most aligned."""
_COMMA_S, _STOP_S = 0.15, 0.5


@dataclass(frozen=True)
class Reader:
    name: str
    recordings: list[Recording]
    aligned: list[tuple[Any, Any]]
    """Audio at 8 kHz with its rows from ``alignment.align``. Empty for one who says little."""


def listed(listing: Path, *, held_back: bool) -> list[dict[str, str]]:
    """``listing`` is a CSV file of ``file``, ``speaker`` and ``text``."""
    rows = csv.DictReader(read_text(listing).splitlines())
    return [r for r in rows if (zlib.crc32(r["speaker"].encode()) % _HELD_BACK == 0) == held_back]


def readers(listing: Path, *, held_back: bool = False) -> list[Reader]:
    """Cached for each reader."""
    said = defaultdict(list)
    for row in listed(listing, held_back=held_back):
        said[row["speaker"]].append((row["file"], row["text"]))
    return [_reader(name, listing.parent, rows) for name, rows in said.items()]


def _reader(name: str, folder: Path, rows: list[tuple[str, str]]) -> Reader:
    path = CACHE / "readers" / f"{hashlib.sha256(repr(rows).encode()).hexdigest()[:20]}.npz"
    if not path.exists():
        _prepare(folder, rows, path)
    recordings, aligned = [], []
    with np.load(path) as saved:
        for number, (_, text) in enumerate(rows):
            narrow, sounds = saved[f"audio{number}"], saved[f"sounds{number}"]
            if len(sounds):
                aligned.append((narrow, sounds))
            if len(sounds) and len(text.split()) == len(alignment.spoken_words(text)):
                recordings.append(_marked(narrow, text, sounds))
            elif not text.islower():
                recordings.append(Recording(narrow, text))
            elif len(narrow) < 8 * RATE:
                recordings.append(Recording(narrow, _sentence(text)))
    return Reader(name, recordings, aligned)


def _prepare(folder: Path, rows: list[tuple[str, str]], path: Path) -> None:
    clips = [_tight(read_audio(folder / file)) for file, _ in rows]
    ends_s = np.cumsum([len(clip) for clip in clips]) / SAMPLE_RATE
    arrays = {}
    for number, (clip, (_, text)) in enumerate(zip(clips, rows, strict=True)):
        is_wanted = ends_s[-1] >= _ENOUGH_S and (ends_s[number] < _MOST_S or text.islower())
        is_spelt = not re.search(r"\d", text)
        arrays[f"audio{number}"] = Recording.of(clip, text).narrow
        arrays[f"sounds{number}"] = (
            alignment.align(clip, alignment.spoken_words(text)) if is_wanted and is_spelt else []
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path.with_suffix(".part.npz"), **arrays)
    path.with_suffix(".part.npz").replace(path)


def _marked(narrow: Any, text: str, sounds: Any) -> Recording:
    """A text in bare lower case takes its punctuation from the reader's pauses."""
    words = text.split()
    spans = [sounds[sounds[:, 3] == number] for number in range(len(words))]
    starts_s, ends_s = np.array([(span[0, 1], span[-1, 2]) for span in spans]).T / FRAMES_PER_S
    if text.islower():
        pauses_s = np.append(starts_s[1:] - ends_s[:-1], _STOP_S)
        words = [
            _cased(word) + ("", ",", ".")[np.searchsorted((_COMMA_S, _STOP_S), pause_s, "right")]
            for word, pause_s in zip(words, pauses_s, strict=True)
        ]
    marks = tuple(zip(words, starts_s.tolist(), ends_s.tolist(), strict=True))
    return Recording(narrow, " ".join(words), marks=marks)


def _sentence(text: str) -> str:
    text = alpha2digit(" ".join(map(_cased, text.split())), "en")
    is_question = re.match(r"(what|how|why|who|where|do you|are you|can you|is it)\b", text)
    return text[0].upper() + text[1:] + ("?" if is_question else ".")


@cache
def _cased(word: str) -> str:
    """A name is known by Whisper's needing fewer tokens for it with a capital."""
    if re.fullmatch(r"i('\w+)?|[b-z]", word):
        return word.capitalize()
    return min(word, word.capitalize(), key=lambda each: len(tokenizer().encode(f" {each}")))


@cache
def tokenizer() -> Any:
    return Tokenizer.from_file(str(stock.fetch("tiny.en", stock.cache_folder()) / "tokenizer.json"))


def _tight(audio: Audio) -> Audio:
    step = SAMPLE_RATE // 20
    levels = audio[: len(audio) // step * step].reshape(-1, step).std(axis=1)
    loud = np.flatnonzero(levels >= 0.05 * levels.max())
    return audio[max(loud[0] - 4, 0) * step : (loud[-1] + 5) * step]
