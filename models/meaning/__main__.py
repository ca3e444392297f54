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
from models.meaning.babble import Babble
from models.meaning.base import NAME, load_base, load_exported
from models.meaning.damage import Damage
from models.meaning.lessons import Lessons, Source
from models.meaning.network import DEPTH, Network, export
from models.meaning.training import fit

HERE = Path(__file__).parent
CACHE = platformdirs.user_cache_path("listener-training") / "transcripts"
STEPS, UPDATE_STEPS, TINY_STEPS = 1800, 100, 3
UPDATE_PACE = 0.7
"""An update learns slowly, so as to keep what the shipped model learned from real radio."""
TINY_DEPTH = 2


def train(options: argparse.Namespace) -> None:
    rng = random.Random(options.seed)
    torch.manual_seed(options.seed)
    torch.set_num_threads(1)
    pieces, state = load_exported(HERE / WEIGHTS) if options.update else load_base(options.base)
    written = lines.training_lines()
    background = radio.background_lines(options.background, options.cache)
    known = {lines.key_of(line.text): line for line in written}
    verdicts = [line for path in options.lines for line in lines.read_lines(path)]
    pairs = [pair for path in options.pairs for pair in lines.read_pairs(path)]
    for labels in options.clips:
        own, heard = radio.clip_lines(labels, known, options.cache)
        verdicts, pairs = verdicts + own, pairs + heard
    print(
        f"{len(written)} written lines, {len(background)} from the background, "
        f"{len(verdicts)} from verdicts, {len(pairs)} as said and heard",
        flush=True,
    )
    damage, spell = Damage(pieces, pairs), Speller(pieces)
    quiet = [line for line in written if line.allowed <= lines.QUIET]
    idle = lines.read_lines(lines.EVERYDAY) + background
    sources = [
        Source(0.43, [line for line in written if not line.allowed <= lines.QUIET]),
        Source(0.25, quiet),
        Source(0.19, background),
        Source(0.07, Babble(idle, quiet + background, damage.common).draw),
        Source(0.06, lines.Templates().draw),
        Source(0.3, verdicts),
    ]
    chatter = [line for line in quiet if Meaning.ROUTINE in line.allowed] + background
    lessons = Lessons(sources, lambda line: spell(damage(line, chatter, rng)), rng)
    steps, pace = (UPDATE_STEPS, UPDATE_PACE) if options.update else (STEPS, 1)
    depth, steps = (TINY_DEPTH, TINY_STEPS) if options.tiny else (DEPTH, options.steps or steps)
    network = fit(Network(state, depth), lessons, steps, pace)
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
    add("--lines", type=Path, nargs="+", default=[], help="lines of a meaning, a tab, and a text")
    add("--pairs", type=Path, nargs="+", default=[], help="lines of said, a tab, and heard")
    add("--update", action="store_true", help="start from the shipped model; needs no download")
    add("--steps", type=int, help=f"batches; default: {STEPS}, or {UPDATE_STEPS} with --update")
    add("--base", type=Path, help=f"a folder with a copy of {NAME}; default: download it")
    add("--seed", type=int, default=0)
    add("--out", type=Path, help="where the weights go; default: in place of the shipped ones")
    add("--cache", type=Path, default=CACHE, help="where transcripts are kept")
    add("--tiny", action="store_true", help="try every step in seconds; the model is useless")
    options = parser.parse_args()
    if options.tiny and not options.out:
        parser.error("--tiny needs --out, or it would replace the shipped weights")
    if options.steps is not None and options.steps < 1:
        parser.error("--steps must be at least 1")
    options.out = options.out or HERE
    try:
        train(options)
    except (ListenerError, OSError) as error:
        parser.exit(2, f"Error: {error}\n")


if __name__ == "__main__":
    main()
