"""Fine-tuning, on one core. It goes on from its checkpoint if it was stopped."""

import copy
import random
from pathlib import Path

import torch

from models.meaning.examples import Examples
from models.meaning.losses import loss_of
from models.meaning.network import FROZEN_LAYERS, Network

ROUND_STEPS = 50
RATE, HEAD_RATE = 1.8e-4, 1e-3
RATE_KEPT = 0.85
"""Each layer learns at this share of the rate of the one above it."""
WARMING_STEPS = 40
COOLING_SHARE = 0.55
"""Over this last share of the steps, the rates fall to nearly nothing."""
AVERAGED_STEPS, AVERAGED_EVERY = 150, 5
"""The result is a running mean of the weights, over about this many steps."""


def fit(
    network: Network, examples: Examples, steps: int, pace: float, seed: int, checkpoint: Path
) -> Network:
    """``pace`` scales the rates of learning."""
    head = [*network.head.parameters(), *network.encoder.narrows.parameters()]
    layers = reversed(network.encoder.layers[FROZEN_LAYERS:])
    groups = [{"params": head, "peak": HEAD_RATE}]
    groups += [
        {"params": e.parameters(), "peak": RATE * RATE_KEPT**n} for n, e in enumerate(layers)
    ]
    optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)
    step, mean = 0, copy.deepcopy(network).requires_grad_(False)
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        mean.load_state_dict(saved["mean"])
        optimiser.load_state_dict(saved["optimiser"])
        step, examples.need = saved["step"], saved["need"]

    while step < steps:
        rng = random.Random(f"{seed} {step}")
        torch.manual_seed(rng.getrandbits(32))
        losses = []
        for batch in examples.batches(min(ROUND_STEPS, steps - step), rng):
            step += 1
            share = min(step / WARMING_STEPS, (1.01 - step / steps) / COOLING_SHARE, 1)
            for group in optimiser.param_groups:
                group["lr"] = group["peak"] * pace * share
            loss, rightness = loss_of(network, batch, rng)
            examples.note(batch, rightness.tolist())
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimiser.step()
            optimiser.zero_grad()
            losses.append(loss.item())
            if step % AVERAGED_EVERY == 0 or step == steps:
                weight = AVERAGED_EVERY / min(step, AVERAGED_STEPS, steps / 4)
                for kept, new in zip(mean.parameters(), network.parameters(), strict=True):
                    kept.lerp_(new.detach(), min(weight, 1))
        print(f"Step {step} of {steps}: loss {sum(losses) / len(losses):.3f}", flush=True)
        parts = {"network": network, "mean": mean, "optimiser": optimiser}
        state = {name: part.state_dict() for name, part in parts.items()}
        checkpoint.parent.mkdir(parents=True, exist_ok=True)
        torch.save({**state, "step": step, "need": examples.need}, checkpoint.with_suffix(".part"))
        checkpoint.with_suffix(".part").replace(checkpoint)
    return mean.eval()
