"""Fine-tuning, on one core."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence
from torch.optim.swa_utils import AveragedModel

from listener.language.model import CLASSES
from models.meaning.lessons import Example, Lessons
from models.meaning.network import Network

ROUND_STEPS = 50
RATE, HEAD_RATE = 2e-4, 3e-3
RATE_KEPT = 0.8
"""Each layer learns at this share of the rate of the one above it."""
FROZEN_LAYERS = 1
SMOOTHING = 0.02
AVERAGED_SHARE = 0.35
"""The result is the mean of the weights over this last share of the steps."""


def fit(network: Network, lessons: Lessons, steps: int, pace: float = 1) -> Network:
    """``pace`` scales the rates of learning."""
    rounds = (min(ROUND_STEPS, steps - done) for done in range(0, steps, ROUND_STEPS))
    batches = (batch for count in rounds for batch in lessons.batches(count))
    network.layers[:FROZEN_LAYERS].requires_grad_(False)
    groups = [{"params": network.head.parameters(), "lr": HEAD_RATE}]
    for depth, layer in enumerate(reversed(network.layers[FROZEN_LAYERS:])):
        groups.append({"params": layer.parameters(), "lr": RATE * RATE_KEPT**depth})
    optimiser = torch.optim.AdamW(groups, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: pace * min((step + 1) / steps / 0.08, 1.15 - step / steps, 1)
    )
    averaged = AveragedModel(network)
    is_bfloat_fast = torch.cpu._is_avx512_bf16_supported()
    losses = []
    for step, batch in enumerate(batches, 1):
        ids = pad_sequence([torch.tensor(each.ids) for each in batch], batch_first=True)
        with torch.autocast("cpu", torch.bfloat16, enabled=is_bfloat_fast):
            logits = network(ids)
        logs = logits.float().log_softmax(1)
        right = _log_rightness(logs, batch)
        lessons.note(batch, right.exp().tolist())
        loss = -((1 - SMOOTHING) * right + SMOOTHING * logs.mean(1)).mean()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        optimiser.zero_grad()
        schedule.step()
        steps_left = steps - step
        if steps_left <= AVERAGED_SHARE * steps and steps_left % 10 == 0:
            averaged.update_parameters(network)
        losses.append(loss.item())
        if step % 100 == 0:
            print(f"Step {step} of {steps}: loss {sum(losses[-100:]) / 100:.3f}", flush=True)
    network.load_state_dict(averaged.module.state_dict())
    return network.eval()


def _log_rightness(logs: Tensor, batch: Sequence[Example]) -> Tensor:
    """How likely each line's allowed classes are, taken together."""
    wrong = torch.tensor([[name not in each.line.allowed for name in CLASSES] for each in batch])
    return logs.masked_fill(wrong, -torch.inf).logsumexp(1)
