"""Write down how the transcriber really goes wrong, for the model of meaning to learn from.

``radio.txt`` is its text for real speech, as it is and through worse channels. ``pairs.tsv`` has
written lines, each with what it made of them when they were spoken.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

from listener.events import SAMPLE_RATE, Audio
from listener.hearing import models
from listener.hearing.conditioning import level
from listener.hearing.weights import DEFAULT_MODEL
from models.meaning import lines
from models.recipe import options
from models.recipe.material import Material, strained
from samples.strain import Speech

_SPOKEN, _SPOILT = 900, 1200
_LONGEST_S = 8


def transcribed(clips: Iterable[Audio]) -> Iterator[str]:
    models.provide(DEFAULT_MODEL)
    transcriber = models.load(DEFAULT_MODEL, "cpu", 1).transcriber
    return (transcriber.transcribe(level(audio)).text for audio in clips)


def spoilt(speech: Speech, material: Material, rng: Generator) -> Audio:
    masked = rng.random() < 0.3
    return material.on_air(strained(speech, rng, masked=masked).audio, rng, masked=masked)


def real_speech(material: Material, rng: Generator) -> Iterator[Audio]:
    yield from (each.audio for each in material.radio)
    for _ in range(round(_SPOILT * material.size)):
        source = material.radio if rng.random() < 0.65 else material.human
        audio = source[rng.integers(len(source))].audio[: _LONGEST_S * SAMPLE_RATE]
        yield spoilt(Speech(audio).padded(0.2, 0.3), material, rng)


def write(given: argparse.Namespace) -> None:
    material, rng = options.material(given), np.random.default_rng(given.seed)
    given.out.mkdir(parents=True, exist_ok=True)
    if not (path := given.out / "radio.txt").exists():
        path.write_text("\n".join(transcribed(real_speech(material, rng))), "utf-8")

    rng = np.random.default_rng([given.seed, 1])
    written = [line.text for line in lines.training_lines() if not line.allowed <= lines.QUIET]
    said = [written[at] for at in rng.permutation(len(written))[: round(_SPOKEN * given.size)]]
    spoken = (material.saying(text, rng).padded(0.2, 0.2) for text in said)
    heard = transcribed(spoilt(each, material, rng) for each in spoken)
    pairs = (f"{text}\t{other}\n" for text, other in zip(said, heard, strict=True))
    (given.out / "pairs.tsv").write_text("".join(pairs), "utf-8")


if __name__ == "__main__":
    parser = options.parser("mishearing", __doc__)
    parser.set_defaults(out=Path("build/mishearing"))
    options.run(parser, write)
