"""Tune Whisper for fire radio. A stopped run goes on where it was."""

from __future__ import annotations

import argparse
import hashlib
from pathlib import Path

from listener.audio.decoding import read_audio
from listener.evaluation.labels import load_labels
from listener.hearing import weights
from listener.hearing.conditioning import level
from listener.hearing.transcriber import trim
from models.recipe import options
from models.recipe.recordings import Recording
from models.recipe.transcriber.training import LESSONS_PER_ROUND, Plan, Trainer


def train(given: argparse.Namespace) -> None:
    lessons = max(round(LESSONS_PER_ROUND * min(given.size, 1)), 4)
    plan = Plan(given.rounds, given.rate, lessons=lessons)
    start = given.start and hashlib.sha256(given.start.read_bytes()).hexdigest()
    checkpoint = options.run_folder(given, plan, given.stock, start) / "transcriber.pt"
    clips = load_labels(given.clips) if given.clips else []
    own = [Recording.of(level(trim(read_audio(c.path))), c.text) for c in clips if c.text]
    trainer = Trainer(given.stock, given.start, plan)
    trainer.run(options.material(given), own, checkpoint)
    trainer.network.save_changes(given.out / weights.TUNING, given.keep)


if __name__ == "__main__":
    parser = options.parser("transcriber", __doc__)
    parser.add_argument("--rounds", type=int, default=60, help="each is 20 minutes of audio")
    parser.add_argument("--rate", type=float, default=Plan.rate, help="the encoder's learning rate")
    parser.add_argument(
        "--start", type=Path, help="a tuning to go on from, such as the shipped one"
    )
    parser.add_argument("--keep", type=float, default=1.0, help="the share of the change to save")
    parser.add_argument("--stock", choices=weights.STOCK_MODELS, default="base")
    options.run(parser, train)
