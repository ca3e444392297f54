"""Train the spotter. The same seed draws the same data, and a stopped run goes on where it was."""

from __future__ import annotations

import argparse
import hashlib
from pathlib import Path

import torch

from listener.errors import ListenerError
from listener.evaluation.labels import load_labels
from listener.hearing.spotter import ENCODER_HEAD, MEL_NET
from listener.sources.calls.files import find_recordings
from models.recipe import mining, shards, training
from models.recipe.material import gather
from models.recipe.networks import EncoderHead, MelNet
from samples.speech import CACHE


def train(options: argparse.Namespace) -> None:
    seed, clips = options.seed, load_labels(options.clips) if options.clips else []
    folder = (
        CACHE / f"run-{_fingerprint([*options.background, *options.noise], seed, options.size)}"
    )
    folder.mkdir(parents=True, exist_ok=True)
    material = gather(options.background, options.noise, seed)
    names = shards.names(options.size)
    for name in (*shards.VALIDATION, *names):
        print(f"Drawing {name}", flush=True)
        shards.make(name, folder, material, seed)

    def fit(network: MelNet | EncoderHead, stage: str, epochs: int, rate: float) -> None:
        checkpoint = folder / f"{stage}.pt"
        training.fit(
            network, folder, names, epochs=epochs, rate=rate, checkpoint=checkpoint, seed=seed
        )

    torch.manual_seed(seed)
    mel_net, head = MelNet(), EncoderHead()
    fit(mel_net, "mel-first", 3, 4e-3)

    names.append("mined")
    if not (folder / "mined.npz").exists():
        shards.save(folder / "mined.npz", mining.hard_negatives(mel_net, material, seed))
    own = _fingerprint([clip.path for clip in clips], [(clip.kind, clip.text) for clip in clips])
    if clips:
        names.append(own)
        if not (folder / f"{own}.npz").exists():
            windows = mining.department_windows(mel_net, clips, material, seed)
            shards.save(folder / f"{own}.npz", windows)

    fit(mel_net, f"mel-second-{own}", 4, 2.5e-3)
    fit(head, f"head-{own}", 6, 3e-3)
    options.out.mkdir(parents=True, exist_ok=True)
    training.export(mel_net, options.out / MEL_NET)
    training.export(head, options.out / ENCODER_HEAD)


def _fingerprint(paths: list[Path], *settings: object) -> str:
    files = [(path.name, path.stat().st_size) for path in find_recordings(paths)]
    return hashlib.sha256(repr((files, settings)).encode()).hexdigest()[:10]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m models.recipe", description=__doc__)
    add = parser.add_argument
    add("--background", type=Path, nargs="+", required=True, help="real radio without calls")
    add("--noise", type=Path, nargs="+", default=[], help="saws, fire, engines and the like")
    add("--clips", type=Path, help="a department's labelled clips, as `listener eval` takes them")
    add("--size", type=float, default=1.0, help="multiplies the amount of training data")
    add("--seed", type=int, default=0)
    add("--out", type=Path, default=Path(__file__).parents[1], help="where the weights go")
    try:
        train(parser.parse_args())
    except (ListenerError, OSError) as error:
        parser.exit(2, f"Error: {error}\n")


if __name__ == "__main__":
    main()
