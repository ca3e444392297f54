"""Fits one network to the shards, an epoch at a time, and exports it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from listener.hearing.spotter import WORDS
from models.recipe.spotter import shards
from models.recipe.spotter.networks import ENCODER_FEATURES, EncoderHead, MelNet

BATCH = 32
_WORD_WEIGHT = 6.0  # a word's three frames against the rest of its window


def fit(
    network: MelNet | EncoderHead,
    folder: Path,
    names: Sequence[str],
    *,
    epochs: int,
    rate: float,
    checkpoint: Path,
    seed: int,
) -> None:
    """Train in place, going on from ``checkpoint`` if there is one."""
    key = "mel" if isinstance(network, MelNet) else "encoded"
    inputs, targets = (torch.from_numpy(shards.load(folder, names, k)) for k in (key, "target"))
    steps = len(inputs) // BATCH
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, rate, total_steps=epochs * steps, pct_start=0.12
    )
    stateful = (network, optimiser, schedule)
    if checkpoint.exists():
        for part, state in zip(stateful, torch.load(checkpoint), strict=True):
            part.load_state_dict(state)
    for epoch in range(schedule.last_epoch // steps, epochs):
        torch.manual_seed(seed * 1000 + epoch)
        network.train()
        for batch in torch.randperm(len(inputs))[: steps * BATCH].view(steps, BATCH):
            features = inputs[batch].float()
            features = _disturbed(features) if key == "mel" else features + _noise_like(features)
            loss = _loss(network(features), targets[batch])
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            optimiser.step()
            schedule.step()
        torch.save([part.state_dict() for part in stateful], checkpoint.with_suffix(".part"))
        checkpoint.with_suffix(".part").replace(checkpoint)
        print(
            f"{checkpoint.stem}, epoch {epoch + 1}: {_validate(network, folder, key)}", flush=True
        )


def export(network: MelNet | EncoderHead, path: Path) -> None:
    shape = (1, 60, 256) if isinstance(network, MelNet) else (1, 64, ENCODER_FEATURES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the newer exporter records file paths
        torch.onnx.export(
            network.eval(), (torch.zeros(shape),), path, input_names=["input"], dynamo=False
        )


def _loss(scores: Tensor, targets: Tensor) -> Tensor:
    """Cross-entropy over all frames, and again on each window's most misleading one."""
    weight = (targets == 0) + _WORD_WEIGHT * (targets == 1)
    each = functional.binary_cross_entropy_with_logits(
        scores, (targets == 1).float(), weight, reduction="none"
    )
    return each.sum(1).mean() + 0.03 * (each * (targets == 0)).amax(2).sum(1).mean()


def _disturbed(mel: Tensor) -> Tensor:
    """Another vocal tract and another colour, with a band and a moment blanked out."""
    count, bands, frames = mel.shape
    band, frame = torch.arange(bands)[None, :, None], torch.arange(frames)[None, None, :]
    source = (band * (1 + 0.05 * torch.randn(count, 1, 1))).round().clamp(0, bands - 1).long()
    colour = functional.interpolate(0.07 * torch.randn(count, 1, 7), bands, mode="linear")
    floor = mel.amin((1, 2), keepdim=True)
    mel = mel.gather(1, source.expand_as(mel))
    mel = torch.where(mel > floor, mel + colour.transpose(1, 2), mel)
    for axis, size, widest in ((band, bands, 4), (frame, frames, 3)):
        middle, half = size * torch.rand(count, 1, 1), widest * torch.rand(count, 1, 1)
        mel = torch.where((axis - middle).abs() < half, mel.mean(1, keepdim=True), mel)
    return mel


def _noise_like(encoded: Tensor) -> Tensor:
    """One offset for each window, of the size by which voices and channels differ."""
    return 0.2 * torch.randn(len(encoded), 1, encoded.shape[2]) * encoded.std((0, 1))


@torch.no_grad()
def _validate(network: nn.Module, folder: Path, key: str) -> str:
    """For each word, the share found at a score that 1% of windows without it reach."""
    network.eval()
    inputs = torch.from_numpy(shards.load(folder, shards.VALIDATION, key))
    scores = torch.cat([network(batch.float()) for batch in inputs.split(BATCH)]).amax(2).numpy()
    targets = shards.load(folder, shards.VALIDATION, "target")
    shares = []
    for index, word in enumerate(WORDS):
        bar = np.quantile(scores[(targets[:, index] == 0).all(1), index], 0.99)
        found = scores[(targets[:, index] == 1).any(1), index] > bar
        shares.append(f"{word} {found.sum()}/{len(found)} over {bar:.1f}")
    return ", ".join(shares)
