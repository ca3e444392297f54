"""Tune Whisper for fire radio. A stopped run goes on where it was."""

from __future__ import annotations

import argparse
import hashlib
from dataclasses import replace
from pathlib import Path

from numpy.random import Generator

from listener.audio.decoding import read_audio
from listener.evaluation.labels import load_labels
from listener.hearing import weights
from listener.hearing.conditioning import level
from listener.hearing.transcriber import trim
from models.recipe import options
from models.recipe.recordings import Recording
from models.recipe.transcriber import examples
from models.recipe.transcriber.training import Plan, Trainer
from samples.cache import CACHE

_SNAPSHOT_EVERY = 5


def train(given: argparse.Namespace) -> None:
    plan = Plan(given.rounds, given.rate, max(round(Plan.examples * min(given.size, 1)), 4))
    start = given.start and hashlib.sha256(given.start.read_bytes()).hexdigest()
    stock = weights.stock_of(str(given.start or given.stock))
    folder = options.run_folder(given, stock, start)
    if given.name:
        folder = CACHE / f"run-{given.name}"
        folder.mkdir(exist_ok=True)
    clips = load_labels(given.clips) if given.clips else []
    own = [Recording.of(level(trim(read_audio(c.path))), c.text) for c in clips if c.text]
    material, trainer = options.material(given), Trainer(stock, given.start, plan)

    def draw(done: int, rng: Generator) -> examples.Example:
        return examples.draw(replace(material, reached=(done + 1) / plan.rounds), own, rng)

    for done in trainer.run(draw, given.seed, folder / "transcriber.pt"):
        if not done % _SNAPSHOT_EVERY:
            trainer.save(given.out / f"round-{done:03}.npz")
    trainer.save(given.out / weights.TUNING)


if __name__ == "__main__":
    parser = options.parser("transcriber", __doc__)
    parser.set_defaults(out=Path("build/transcriber"))
    parser.add_argument("--rounds", type=int, default=150, help="each is 12 minutes of audio")
    parser.add_argument("--rate", type=float, default=Plan.rate, help="the encoder's learning rate")
    parser.add_argument(
        "--start", type=Path, help="a tuning to go on from, such as the shipped one"
    )
    parser.add_argument("--stock", default="small.en", help="the model to tune, without --start")
    parser.add_argument("--name", help="go on with the run of this name, even with other data")
    options.run(parser, train)
