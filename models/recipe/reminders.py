"""Make the examples that ship for ``listener tune``, from the synthetic training voices alone."""

from __future__ import annotations

import csv

import numpy as np

from listener.hearing import weights
from listener.tuning.examples import REMINDERS
from models.recipe.corpus import Corpus
from models.recipe.material import SIGNALS
from models.recipe.transcriber.examples import as_sentences
from samples import coding, conditions, radio
from samples.speech import speak

_SPOKEN, _WORDLESS = 220, 20
_ENGINES = ("kokoro", "piper", "kokoro", "piper", "flite")


def write() -> None:
    rng, corpus, names = np.random.default_rng(0), Corpus([], 0, 1.0), list(conditions.CONDITIONS)
    made = []
    for number in range(_SPOKEN):
        speech = speak(*corpus.draw(_ENGINES[number % len(_ENGINES)], rng, share=0.5))
        heard = conditions.transmission(speech, names[number % len(names)], rng)
        made.append((heard, as_sentences(speech.text)))
    for number in range(_WORDLESS):
        sound = SIGNALS[number % len(SIGNALS)](rng)
        made.append((radio.transmit(sound, radio.Channel(hiss_db=20), rng), ""))
    path, ends = weights.own_folder() / REMINDERS, 2 * np.cumsum([len(each) for each, _ in made])
    path.write_bytes(coding.encode(np.concatenate([each for each, _ in made]), ".ogg", 14_000))
    with path.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
        rows = zip([0, *ends], ends, (text for _, text in made), strict=False)
        csv.writer(file, lineterminator="\n").writerows([("start", "end", "text"), *rows])


if __name__ == "__main__":
    write()
