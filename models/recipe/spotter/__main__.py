"""Train the spotter, on the installed transcriber's encoder. A stopped run goes on where it was."""

from __future__ import annotations

import argparse

import torch

from listener.evaluation.labels import load_labels
from listener.hearing.spotter import ENCODER_HEAD, MEL_NET
from models.recipe import options
from models.recipe.spotter import mining, shards, training
from models.recipe.spotter.networks import EncoderHead, MelNet


def train(given: argparse.Namespace) -> None:
    folder, material = options.run_folder(given, "spotter"), options.material(given)
    names = shards.names(given.size)
    for name in (*names, *shards.VALIDATION):
        print(f"Drawing {name}", flush=True)
        shards.make(name, folder, material)

    def fit(network: MelNet | EncoderHead, stage: str, epochs: int, rate: float) -> None:
        checkpoint = folder / f"{stage}.pt"
        training.fit(
            network, folder, names, epochs=epochs, rate=rate, checkpoint=checkpoint, seed=given.seed
        )

    torch.manual_seed(given.seed)
    mel_net, head = MelNet(), EncoderHead()
    fit(mel_net, "mel-first", 5, 4e-3)

    names.append("mined")
    if not (folder / "mined.npz").exists():
        shards.save(folder / "mined.npz", mining.hard_negatives(mel_net, material))
    if given.clips:
        names.append("own")
        if not (folder / "own.npz").exists():
            windows = mining.department_windows(mel_net, load_labels(given.clips), material)
            shards.save(folder / "own.npz", windows)

    fit(mel_net, "mel-second", 6, 2.5e-3)
    # The tuned encoder has done most of the work, and is slow: its head gets half of the data.
    drawn = shards.names(given.size)
    names = drawn[::2] + drawn[-1:] + names[len(drawn) :]
    fit(head, f"head-{shards.tuning()}", 5, 3e-3)
    training.export(mel_net, given.out / MEL_NET)
    training.export(head, given.out / ENCODER_HEAD)


if __name__ == "__main__":
    options.run(options.parser("spotter", __doc__), train)
