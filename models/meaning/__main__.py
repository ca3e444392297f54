"""Train the model of meaning. The same seed and inputs give the same weights on one machine."""

import argparse
import random
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import platformdirs
import torch

from listener.errors import ListenerError
from listener.events import Meaning
from listener.language.lexicon import Lexicon
from listener.language.model import WEIGHTS, Speller
from models.meaning import conversations, lines, radio
from models.meaning.babble import Babble
from models.meaning.base import NAME, load_base, load_exported
from models.meaning.conversations import Conversation
from models.meaning.damage import Damage
from models.meaning.examples import Examples, Source
from models.meaning.network import DEPTH, Network, export
from models.meaning.swapping import Swapper
from models.meaning.training import fit

HERE = Path(__file__).parent
CACHE = platformdirs.user_cache_path("listener-training") / "transcripts"
STEPS, UPDATE_STEPS, TINY_STEPS = 6000, 150, 3
UPDATE_PACE = 0.7
"""An update learns slowly, so as to keep what the shipped model learned from real radio."""
TINY_DEPTH = 3


def train(options: argparse.Namespace) -> None:
    torch.manual_seed(options.seed)
    torch.set_num_threads(1)
    pieces, state = load_exported(HERE / WEIGHTS) if options.update else load_base(options.base)
    steps, pace = (UPDATE_STEPS, UPDATE_PACE) if options.update else (STEPS, 1)
    depth, steps = (TINY_DEPTH, TINY_STEPS) if options.tiny else (DEPTH, options.steps or steps)
    kind = "-".join(["update" if options.update else "full", str(depth), str(options.seed)])
    checkpoint = options.cache / f"meaning-{kind}.pt"
    examples = _examples(options, pieces)
    network = fit(Network(state, depth), examples, steps, pace, options.seed, checkpoint)
    export(network, pieces, options.out / WEIGHTS)
    checkpoint.unlink()
    print(f"Wrote {options.out / WEIGHTS}")


def _examples(options: argparse.Namespace, pieces: Sequence[str]) -> Examples:
    written, (talks, _) = lines.training_lines(), conversations.written()
    background = radio.background_lines(options.background, options.cache)
    known = {lines.key_of(line.text): line for line in written}
    verdicts = [line for path in options.lines for line in lines.read_lines(path)]
    pairs = [pair for path in options.pairs for pair in lines.read_pairs(path)]
    for labels in options.clips:
        own, heard = radio.clip_lines(labels, known, options.cache)
        verdicts, pairs = verdicts + own, pairs + heard
    print(
        f"{len(talks)} conversations, {len(written)} written lines, {len(background)} from the "
        f"background, {len(verdicts)} from verdicts, {len(pairs)} as said and heard",
        flush=True,
    )
    damage, swap = Damage(pieces, pairs), Swapper(talks, Lexicon())
    quiet = [line for line in written if line.allowed <= lines.QUIET]
    idle = lines.read_lines(lines.EVERYDAY) + background
    babble, templates = Babble(idle, quiet + background, damage.common), lines.Templates()
    sources = [
        Source(0.19, talks),
        Source(0.24, _from_templates(conversations.INCIDENTS)),
        Source(0.035, _from_templates(conversations.TEMPLATES)),
        Source(0.015, conversations.read_conversations(conversations.SHORT)),
        Source(0.015, swap.report),
        Source(0.27, _singly([line for line in written if not line.allowed <= lines.QUIET])),
        Source(0.175, _singly(quiet)),
        Source(0.02, _singly(background)),
        Source(0.02, lambda rng: (babble.draw(rng),)),
        Source(0.015, lambda rng: (templates.draw(rng),)),
        Source(0.3, _singly(verdicts)),
    ]
    chatter = [line for line in quiet if Meaning.ROUTINE in line.allowed] + background
    return Examples(sources, swap, damage, chatter, Speller(pieces))


def _from_templates(path: Path) -> Callable[[random.Random], Conversation]:
    return partial(conversations.from_template, lines.Templates(path))


def _singly(stock: Sequence[lines.Line]) -> list[Conversation]:
    return [(line,) for line in stock]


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
    add("--cache", type=Path, default=CACHE, help="where transcripts and checkpoints are kept")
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
