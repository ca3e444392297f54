"""The synthetic speech that training draws on: what is said, and who says it how."""

from __future__ import annotations

import re
import tomllib
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from faker.providers.person.en_US import Provider as People
from numpy.random import Generator

from listener.hearing import weights
from samples import voices
from samples.engines import Delivery

UTTERANCES = {"kokoro": 320, "hibari": 4500, "piper": 300, "flite": 1800}
"""Kokoro sounds most like people, and takes forty times as long as Hibari or Flite."""

_PHRASES: dict[str, list[str]] = tomllib.loads(
    Path(__file__).with_name("phrases.toml").read_text(encoding="utf-8")
)
_SURNAMES, _FIRST_NAMES = list(People.last_names), list(People.first_names)
_DRAWN: dict[str, Callable[[Generator], object]] = {
    "number": lambda rng: rng.integers(1, rng.choice([10, 10, 20, 20, 100, 100, 100, 1000, 9999])),
    "level": lambda rng: rng.integers(1, rng.choice([4, 5, 7, 20])),
    "house": lambda rng: rng.integers(100, 9999),
    "pressure": lambda rng: rng.integers(2, rng.choice([21, 21, 46])) * 100,
    "percent": lambda rng: rng.integers(2, 17) * 5,
    "surname": lambda rng: _pick(_SURNAMES if rng.random() < 0.8 else _words(True), rng),
    "first_name": lambda rng: _pick(_FIRST_NAMES, rng),
}
_TROUBLE = (
    "own_trouble",
    "other_trouble",
    "get_out",
    "hazard",
    "answer",
    "rescue_talk",
    "all_clear",
)
_QUIET = ("routine", "civilian")
_LONGEST_LINE = 170  # characters: about 11 s
_KOKORO_DRILLS = 300  # its first utterances all come from the templates


@cache
def utterance(engine: str, number: int, seed: int) -> tuple[str, Delivery]:
    rng = np.random.default_rng([seed, number, zlib.crc32(engine.encode())])
    chance = rng.random()
    if chance < 0.45 and (engine != "kokoro" or number >= _KOKORO_DRILLS):
        text = _pick(_lines(_TROUBLE if chance < 0.22 else _QUIET), rng)
    elif chance > 0.9 and engine != "kokoro":  # nothing to go by but the sound
        words = [_pick(_words(False), rng) for _ in range(rng.integers(3, 12))]
        text = " ".join(words) + "."
    else:
        text = _expand("{transmission}", rng)
    text = re.sub(r"(^|[.!?] )([a-z])", lambda start: start[1] + start[2].upper(), text)
    if engine == "hibari":
        pitch = rng.uniform(0.42, 0.8) if rng.random() < 0.7 else rng.uniform(0.8, 1.3)
    else:
        pitch = rng.uniform(1.15, 1.6) if rng.random() < 0.25 else rng.uniform(0.8, 1.1)
    return text, Delivery(
        *_voices(engine, rng),
        speed=round(rng.uniform(0.95, 1.3), 2),
        pitch=round(pitch, 2),
        unevenness=round(rng.uniform(0, 0.15), 2),
        accent="en-gb" if rng.random() < 0.15 and engine == "kokoro" else "en-us",
        seed=number + 1,
    )


@cache
def holding(pattern: str, engine: str, count: int, seed: int) -> list[int]:
    """Which of an engine's first utterances match a pattern."""
    texts = (utterance(engine, number, seed)[0].lower() for number in range(count))
    return [number for number, text in enumerate(texts) if re.search(rf"\b{pattern}\b", text)]


def _pick(choices: list[str], rng: Generator) -> str:
    return choices[rng.integers(len(choices))]


def _expand(template: str, rng: Generator) -> str:
    def draw(slot: re.Match[str]) -> str:
        if slot[1] in _DRAWN:
            return str(_DRAWN[slot[1]](rng))
        return _expand(_pick(_PHRASES[slot[1]], rng), rng)

    return re.sub(r"\{(\w+)\}", draw, template)


@cache
def _lines(names: tuple[str, ...]) -> list[str]:
    files = [Path(__file__).parents[1] / "lines" / f"{name}.tsv" for name in names]
    rows = (row for file in files for row in file.read_text(encoding="utf-8").splitlines())
    texts = (row.partition("\t")[2].strip() for row in rows)
    return [text for text in texts if 0 < len(text) <= _LONGEST_LINE]


@cache
def _words(capital: bool) -> list[str]:
    """Words that Whisper writes with one token. The common ones come first."""
    tokens = weights.stock_file("tiny.en", "vocabulary.txt").decode().split("\n")
    shape, among = ("Ġ[A-Z][a-z]{3,}", tokens[9000:]) if capital else ("Ġ[a-z]{3,}", tokens[:12000])
    return [token[1:] for token in among if re.fullmatch(shape, token)]


def _voices(engine: str, rng: Generator) -> tuple[str, str | None]:
    if engine != "kokoro":
        named = {"flite": voices.TRAINING_FLITE, "piper": voices.TRAINING_PIPER}
        return str(rng.choice(named[engine])) if engine in named else engine, None
    groups = (
        voices.TRAINING_MALE_ENGLISH,
        voices.TRAINING_MALE_ACCENTED,
        voices.TRAINING_FEMALE_ENGLISH,
        voices.TRAINING_FEMALE_ACCENTED,
    )
    voice = rng.choice(groups[rng.choice(4, p=[0.45, 0.3, 0.22, 0.03])])
    return str(voice), str(rng.choice(groups[rng.choice(4, p=[0.4, 0.17, 0.4, 0.03])]))
