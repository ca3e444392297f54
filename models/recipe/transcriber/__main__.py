"""Tune Whisper for fire radio. A stopped run goes on where it was."""

from __future__ import annotations

import argparse
import hashlib
from dataclasses import replace
from pathlib import Path

from numpy.random import Generator

from listener.evaluation.labels import load_labels
from listener.hearing import stock, weights
from listener.tuning.examples import Example
from listener.tuning.examples import draw as own_example
from listener.tuning.training import Plan, Trainer
from models.recipe import options
from models.recipe.transcriber import examples
from samples.cache import CACHE

_SNAPSHOT_EVERY = 5


def train(given: argparse.Namespace) -> None:
    plan = Plan(given.rounds, given.rate, max(round(Plan.examples * min(given.size, 1)), 4))
    start = given.start and hashlib.sha256(given.start.read_bytes()).hexdigest()
    model = weights.stock_of(str(given.start or given.stock))
    folder = options.run_folder(given, model, start)
    if given.name:
        folder = CACHE / f"run-{given.name}"
        folder.mkdir(exist_ok=True)
    given.out.mkdir(parents=True, exist_ok=True)
    own = [clip for clip in (load_labels(given.clips) if given.clips else []) if clip.text]
    material = options.material(given)
    trainer = Trainer(stock.fetch(model, stock.cache_folder()), model, given.start, plan)

    def draw(done: int, rng: Generator) -> Example:
        if own and rng.random() < min(len(own) / 2000, 0.15):
            return own_example(own, rng)
        return examples.draw(replace(material, reached=(done + 1) / plan.rounds), rng)

    for done, losses in trainer.run(draw, given.seed, folder / "transcriber.pt"):
        print(f"Round {done} of {plan.rounds}: {losses}", flush=True)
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
