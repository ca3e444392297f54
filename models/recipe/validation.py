"""Make the validation clips: voices and wording that no model is trained on, in ten conditions."""

from __future__ import annotations

import argparse
import csv
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from models.recipe import options, readers
from models.recipe.splices import Splicer
from models.recipe.transcriber.examples import as_sentences, run_of_words
from samples import coding, conditions, voices
from samples.engines import Delivery
from samples.speech import speak
from samples.strain import Speech

_CONDITIONS_PER_SCRIPT = 3
_PEOPLE_CLIPS = 60


@cache
def scripts(name: str = "validation") -> list[dict[str, str]]:
    with (Path(voices.__file__).parent / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def delivery(number: int) -> Delivery:
    """Half are in the two American voices."""
    choices = (*voices.SAMPLES, voices.SAMPLES[0], voices.SAMPLES[0], voices.SAMPLES[1])
    return Delivery(choices[number % len(choices)], speed=1.0 + number % 3 / 10)


def write(given: argparse.Namespace) -> None:
    material, names = options.material(given), list(conditions.CONDITIONS)

    def save(listing: str, clips: list[tuple[Speech, str, dict[str, str]]]) -> None:
        rows = []
        for number, (speech, condition, row) in enumerate(clips):
            rng = np.random.default_rng([given.seed, number])
            audio = conditions.transmission(speech, condition, rng, material.noise, material.talk)
            name = f"{listing}-{number:04}-{condition}.flac"
            coding.save(audio, given.out / name)
            rows.append({"file": name, "condition": condition} | row)
        with (given.out / f"{listing}.csv").open("w", newline="", encoding="utf-8") as file:
            table = csv.DictWriter(file, list({key: 0 for row in rows for key in row}))
            table.writeheader()
            table.writerows(rows)

    given.out.mkdir(parents=True, exist_ok=True)
    first = 0
    synthetic = (("labels", scripts()), ("mentions", scripts("mentions")))
    for listing, rows in () if given.only_people else synthetic:
        save(listing, [
            (speak(row["text"], delivery(number)), names[(number + 4 * turn) % len(names)], row)
            for number, row in enumerate(rows[: max(round(len(rows) * given.size), 1)], first)
            for turn in range(_CONDITIONS_PER_SCRIPT)
        ])  # fmt: skip
        first += len(rows)
    if given.speech:
        held_back = readers.readers(given.speech, held_back=True)
        save("people", _people(held_back, np.random.default_rng(given.seed), given.size))


def _people(
    held_back: list[readers.Reader], rng: Generator, size: float
) -> list[tuple[Speech, str, dict[str, str]]]:
    """Readers who are not trained on: their own words, and the scripts spliced in their voices."""
    count, clips = max(round(_PEOPLE_CLIPS * size), 1), []
    said = [each for reader in held_back for each in reader.recordings]
    for _ in range(count if said else 0):
        speech = run_of_words(said, rng)
        row = {"kind": "routine", "text": as_sentences(speech.text)}
        clips += [(speech, c, row | {"condition": f"read-{c}"}) for c in ("vocoder", "mask")]
    splicers = [Splicer(reader.aligned) for reader in held_back if reader.aligned]
    for at in rng.permutation(len(scripts()))[: count if splicers else 0]:
        row = scripts()[at]
        speech = splicers[at % len(splicers)].say(row["text"], rng)
        clips.append((speech, "mask", row | {"condition": "spliced-mask"}))
    return clips


if __name__ == "__main__":
    parser = options.parser("validation", __doc__)
    parser.set_defaults(out=Path("build/validation"))
    parser.add_argument("--only-people", action="store_true", help="leave out the synthetic voices")
    options.run(parser, write)
