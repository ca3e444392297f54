"""Train the model of meaning. The same seed and inputs give the same weights on one machine."""

import argparse
import random
from pathlib import Path

import platformdirs
import torch

from listener.errors import ListenerError
from listener.events import Meaning
from listener.language.model import WEIGHTS, MeaningModel, Speller
from models.meaning import lines, radio
from models.meaning.base import NAME, load_base
from models.meaning.damage import Damage
from models.meaning.network import Network, export
from models.meaning.training import Lessons, fit

CACHE = platformdirs.user_cache_path("listener-training") / "transcripts"
DEPTH, STEPS = 6, 1500
TINY_DEPTH, TINY_STEPS = 2, 8
VERDICT_REPEATS = 3


def train(options: argparse.Namespace) -> None:
    rng = random.Random(options.seed)
    torch.manual_seed(options.seed)
    torch.set_num_threads(1)
    pieces, weights = load_base(options.base)
    written = lines.training_lines()
    background = radio.background_lines(options.background, options.cache)
    pairs = list(lines.read_pairs(lines.HEARD)) if lines.HEARD.exists() else []
    known, verdicts = {lines.key_of(line.text): line for line in written}, []
    for labels in options.clips:
        own, heard = radio.clip_lines(labels, known, options.cache)
        verdicts, pairs = verdicts + own, pairs + heard
    print(
        f"{len(written)} written lines, {len(background)} from the background, "
        f"{len(verdicts)} from verdicts, {len(pairs)} as said and heard",
        flush=True,
    )
    damage, spell = Damage(pieces, pairs), Speller(pieces)
    chatter = [line for line in written if line.allowed == {Meaning.ROUTINE}] + background

    lessons = Lessons(
        written + background + VERDICT_REPEATS * verdicts,
        lines.Templates(),
        lambda line: spell(damage(line, chatter, rng)),
        rng,
    )
    depth, steps = (TINY_DEPTH, TINY_STEPS) if options.tiny else (DEPTH, options.steps)
    network = fit(Network(weights, depth), lessons, steps)
    export(network, pieces, options.out / WEIGHTS)

    model, held_out = MeaningModel(options.out / WEIGHTS), lines.read_lines(lines.VALIDATION)
    shares = [model(damage.words(line.text)) for line in held_out]
    right = sum(
        max(each, key=each.__getitem__) in line.allowed
        for each, line in zip(shares, held_out, strict=True)
    )
    print(f"Wrote {options.out / WEIGHTS}. Validation lines right: {right} of {len(held_out)}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m models.meaning", description=__doc__)
    add = parser.add_argument
    add(
        "--background",
        type=Path,
        nargs="+",
        default=[],
        help="real radio without calls: recordings, or .txt files with a transmission a line",
    )
    add("--clips", type=Path, nargs="+", default=[], help="labels, as `listener eval` takes them")
    add("--steps", type=int, default=STEPS, help=f"batches to learn from; default: {STEPS}")
    add("--base", type=Path, help=f"a folder with a copy of {NAME}; default: download it")
    add("--seed", type=int, default=0)
    add("--out", type=Path, help="where the weights go; default: in place of the shipped ones")
    add("--cache", type=Path, default=CACHE, help="where transcripts are kept")
    add("--tiny", action="store_true", help="try every step in seconds; the model is useless")
    options = parser.parse_args()
    if options.tiny and not options.out:
        parser.error("--tiny needs --out, or it would replace the shipped weights")
    if options.steps < 1:
        parser.error("--steps must be at least 1")
    options.out = options.out or Path(__file__).parent
    try:
        train(options)
    except (ListenerError, OSError) as error:
        parser.exit(2, f"Error: {error}\n")


if __name__ == "__main__":
    main()
