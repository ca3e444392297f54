"""Training windows, drawn and encoded in small files, so that a stopped run can go on."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import ctranslate2
import numpy as np

from listener.hearing import stock, weights
from listener.hearing.features import radio_mel
from listener.hearing.spotter import encode
from models.recipe import validation
from models.recipe.material import Material
from models.recipe.spotter import examples
from models.recipe.spotter.examples import Example
from samples.speech import speak
from samples.strain import Speech

WINDOWS = 400
SHARDS = {"synthetic": 42, "background": 20}
_QUICK = weights.own_folder() / weights.QUICK_TUNING
VALIDATION = ("validation-0", "validation-1", "validation-2")


def names(size: float) -> list[str]:
    counts = {source: max(round(count * size), 1) for source, count in SHARDS.items()}
    return [f"{source}-{number}" for source, count in counts.items() for number in range(count)]


def make(name: str, folder: Path, material: Material) -> None:
    if not (folder / f"{name}.npz").exists():
        rng = np.random.default_rng([material.seed, zlib.crc32(name.encode())])
        draws = {"synthetic": examples.synthetic, "background": examples.background}
        draw = draws.get(name.split("-")[0], _unseen)
        count = int(np.clip(WINDOWS * material.size * 10, 24, WINDOWS))
        save(folder / f"{name}.npz", (draw(material, rng) for _ in range(count)))


def save(path: Path, windows: Iterable[Example]) -> None:
    mels, targets = zip(*((radio_mel(audio), target) for audio, target in windows), strict=True)
    _write(path, mel=np.array(mels, np.float16), target=np.array(targets, np.int8))


def load(folder: Path, chosen: Iterable[str], key: str) -> Any:
    """``key`` is ``mel``, ``target`` or ``encoded``."""
    paths = (
        _encoded(folder, name) if key == "encoded" else folder / f"{name}.npz" for name in chosen
    )
    return np.concatenate([np.load(path)[key] for path in paths])


@cache
def tuning() -> str:
    """Names the quick model's tuning, whose encoder the spotter shares."""
    return hashlib.sha256(_QUICK.read_bytes()).hexdigest()[:10]


def _encoded(folder: Path, name: str) -> Path:
    path = folder / f"{name}-{tuning()}.npz"
    if not path.exists():
        mels = load(folder, [name], "mel").astype(np.float32)
        encoded = [encode(_whisper(), mel[None])[0] for mel in mels]
        _write(path, encoded=np.array(encoded, np.float16))
    return path


def _write(path: Path, **arrays: Any) -> None:
    with path.with_suffix(".part").open("wb") as file:
        np.savez(file, **arrays)
    path.with_suffix(".part").replace(path)


@cache
def _whisper() -> Any:
    place = stock.fetch(weights.stock_of(weights.QUICK_MODEL), stock.cache_folder())
    files = weights.tuned(place, _QUICK)
    return ctranslate2.models.Whisper("", compute_type="int8", intra_threads=1, files=files)


def _unseen(material: Material, rng: np.random.Generator) -> Example:
    """A window in the validation voices and wording."""
    rows = validation.scripts()
    number = int(rng.random() * len(rows) * min(material.size, 1))
    speech = speak(rows[number]["text"], validation.delivery(number))
    marks = examples.calls(speech.marks)
    word = marks[rng.integers(len(marks))][0] if marks and rng.random() < 0.6 else None
    return examples.spoken(Speech(speech.audio, marks), word, material, rng)
