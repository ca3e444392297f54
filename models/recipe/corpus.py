"""What the synthetic and spliced voices say, and how the synthetic ones say it."""

from __future__ import annotations

import re
import tomllib
import zlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from faker.providers.person.en_US import Provider as People
from numpy.random import Generator

from models.recipe.readers import tokenizer
from samples import voices
from samples.engines import Delivery

UTTERANCES = {"kokoro": 600, "piper": 3000, "flite": 3000}
"""Kokoro sounds most like people, and takes ten times as long as Piper."""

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
_LONGEST_LINE = 150  # characters: about 10 s


def text(rng: Generator, general: Sequence[str]) -> str:
    """Fire talk, or else one of the ``general`` sentences, so that no voice means fire talk."""
    chance = rng.random()
    if chance < 0.4:
        drawn = _expand("{transmission}", rng)
    elif chance < 0.65:
        drawn = _pick(_lines(_TROUBLE if chance < 0.55 else _QUIET), rng)
    elif chance < 0.75:
        drawn = _expand("{shouting}", rng)
    elif chance < 0.94 and general:
        drawn = _pick(general, rng)
    else:  # nothing to go by but the sound
        drawn = " ".join(_pick(_words(False), rng) for _ in range(rng.integers(2, 9))) + "."
    return re.sub(r"(^|[.!?] )([a-z])", lambda start: start[1] + start[2].upper(), drawn)


def text_holding(pattern: str, rng: Generator) -> str:
    while not re.search(rf"\b{pattern}\b", (drawn := text(rng, ())).lower()):
        pass
    return drawn


class Corpus:
    """A fixed list of utterances for each engine, so that their speech can be cached."""

    def __init__(self, general: Sequence[str], seed: int, size: float) -> None:
        self._utterances = {
            engine: [
                _utterance(engine, number, seed, general)
                for number in range(max(int(count * size), 1))
            ]
            for engine, count in UTTERANCES.items()
        }
        self._matches: dict[tuple[str, str], list[tuple[str, Delivery]]] = {}

    def draw(
        self, engine: str, rng: Generator, holding: str | None = None, share: float = 1.0
    ) -> tuple[str, Delivery]:
        """From the first ``share`` of them. If possible, its text matches ``holding``."""
        found = self._utterances[engine]
        if holding:
            if (engine, holding) not in self._matches:
                self._matches[engine, holding] = [
                    each for each in found if re.search(rf"\b{holding}\b", each[0].lower())
                ]
            found = self._matches[engine, holding] or found
        return found[int(rng.random() * len(found) * share)]


def _utterance(engine: str, number: int, seed: int, general: Sequence[str]) -> tuple[str, Delivery]:
    rng = np.random.default_rng([seed, number, zlib.crc32(engine.encode())])
    pitch = rng.uniform(1.15, 1.6) if rng.random() < 0.25 else rng.uniform(0.8, 1.1)
    delivery = Delivery(
        *_voices(engine, rng),
        speed=round(rng.uniform(0.95, 1.3), 2),
        pitch=round(pitch, 2),
        unevenness=round(rng.uniform(0, 0.15), 2),
        accent="en-gb" if rng.random() < 0.15 and engine == "kokoro" else "en-us",
        seed=number + 1,
    )
    return text(rng, general), delivery


def _pick(choices: Sequence[str], rng: Generator) -> str:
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
    tokens = [tokenizer().id_to_token(at) for at in range(tokenizer().get_vocab_size())]
    shape, among = ("Ġ[A-Z][a-z]{3,}", tokens[9000:]) if capital else ("Ġ[a-z]{3,}", tokens[:12000])
    return [token[1:] for token in among if re.fullmatch(shape, token)]


def _voices(engine: str, rng: Generator) -> tuple[str, str | None]:
    if engine != "kokoro":
        named = {"flite": voices.TRAINING_FLITE, "piper": voices.TRAINING_PIPER}
        return str(rng.choice(named[engine])), None
    groups = (
        voices.TRAINING_MALE_ENGLISH,
        voices.TRAINING_MALE_ACCENTED,
        voices.TRAINING_FEMALE_ENGLISH,
        voices.TRAINING_FEMALE_ACCENTED,
    )
    voice = rng.choice(groups[rng.choice(4, p=[0.45, 0.3, 0.22, 0.03])])
    return str(voice), str(rng.choice(groups[rng.choice(4, p=[0.4, 0.17, 0.4, 0.03])]))
