"""The training loop. Each round is drawn from the seed alone, so a stopped run goes on exactly."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from tokenizers import Tokenizer
from torch import Tensor
from torch.nn import functional

from listener.hearing import host, stock
from listener.hearing.features import HOP, MELS_PER_S, Matrix
from listener.hearing.model_file import DOWN, UP
from listener.hearing.transcriber import FULL_FRAMES, SPARE_FRAMES, tuned_input
from listener.tuning import products
from listener.tuning.examples import Example
from listener.tuning.network import Whisper

_BATCH_FRAMES = 26 * MELS_PER_S
_FRAME_STEP = 16  # few distinct shapes, since the CPU's kernels are compiled for each
_RATES = {"encoder": 1.0, "decoder": 0.4, "direct": 0.15}
"""Shares of the plan's rate. A decoder that learns as fast writes fire talk over anything."""
_SWAPPED = 0.06
"""Of the tokens that the decoder is shown, so that it must listen instead of reciting."""
_HALF_TRUSTED = 3.0
_AVERAGED_STEPS = 200
_RISING_STEPS, _FALLING_SHARE = 30, 0.4
"""The rate rises over the first steps, holds, and falls to nothing over the last of the run."""
_IGNORED = -100


@dataclass(frozen=True)
class Plan:
    """Training ends with its rounds or its time, whichever run out first."""

    rounds: int
    rate: float = 6e-4
    examples: int = 160
    """In a round: about 12 minutes of audio, which is sorted by length and cut into batches."""
    seconds: float = math.inf


class Trainer:
    def __init__(self, place: Path, model: str, start: Path | None, plan: Plan) -> None:
        """``place`` holds the stock ``model``. ``start`` is a tuning of it to go on from."""
        host.prepare()
        self._device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        files, self._plan = stock.files_in(place), plan
        frozen = torch.bfloat16 if _has_bfloat16() else torch.float32
        self._network = Whisper(model, files["model.bin"], frozen).to(self._device)
        if start:
            self._network.load_tuning(start)
        if products.IS_AVAILABLE and self._device.type == "cpu" and not _has_bfloat16():
            self._network.freeze_in_8_bits()
        tuned = self._network.tuned
        self._average = {key: value.detach().clone() for key, value in tuned.items()}
        """Over the last steps. It is steadier than any one of them, and is what is saved."""
        self._rounds = self._steps = 0
        self._tokenizer = Tokenizer.from_buffer(files["tokenizer.json"])
        prefix = ["<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>"]
        self._end = self._tokenizer.token_to_id("<|endoftext|>")
        is_english = self._end == 50256
        self._prefix = list(map(self._tokenizer.token_to_id, prefix[:: 3 if is_english else 1]))
        groups = [
            {"params": [each for key, each in tuned.items() if _group(key) == name], "share": share}
            for name, share in _RATES.items()
        ]
        self._optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=0, fused=True)

    def run(
        self,
        draw: Callable[[int, Generator], Example],
        seed: int,
        checkpoint: Path,
        progress: Callable[[float], None] | None = None,
    ) -> Iterator[tuple[int, str]]:
        """After each round, gives the number done and their losses. ``draw`` is told that number.

        ``progress`` is told the share that is done, at each step.
        """
        plan, spent_s = self._plan, 0.0
        if checkpoint.exists():
            self._rounds, self._steps, spent_s, values, self._average, moments = torch.load(
                checkpoint, self._device
            )
            self._network.load_state_dict(values)
            self._optimiser.load_state_dict(moments)
        began = time.monotonic() - spent_s
        while (number := self._rounds) < plan.rounds and spent_s < plan.seconds:
            rng, losses = np.random.default_rng([seed, number]), _Losses()
            batches = _batches([draw(number, rng) for _ in range(plan.examples)])
            for at, chosen in enumerate(rng.permutation(len(batches))):
                rounds = number + (at + 0.5) / len(batches)
                if (done := max(rounds / plan.rounds, spent_s / plan.seconds)) >= 1:
                    break
                share = min((self._steps + 1) / _RISING_STEPS, 1, (1 - done) / _FALLING_SHARE)
                self._step(batches[chosen], plan.rate * share, rng, losses)
                spent_s = time.monotonic() - began
                if progress:
                    progress(done)
            self._rounds += 1
            values, moments = self._network.state_dict(), self._optimiser.state_dict()
            partial = checkpoint.with_suffix(".part")
            torch.save(
                (self._rounds, self._steps, spent_s, values, self._average, moments), partial
            )
            partial.replace(checkpoint)
            yield self._rounds, f"{losses}; {spent_s / 60:.1f} minutes so far"

    def save(self, path: Path) -> None:
        self._network.save_tuning(path, self._average)

    def _step(self, batch: list[Example], rate: float, rng: Generator, losses: _Losses) -> None:
        spare = SPARE_FRAMES + rng.integers(48)
        frames = math.ceil((max(map(_frames, batch)) + spare) / _FRAME_STEP) * _FRAME_STEP
        mels = np.stack([_masked(each, min(frames, FULL_FRAMES), rng) for each in batch])
        tokens, wanted = self._tokens(batch, rng)
        is_taught, network = wanted != _IGNORED, self._network
        with torch.autocast(self._device.type, torch.bfloat16, enabled=_has_bfloat16()):
            states = network.decode(tokens, network.encode(self._tensor(mels)))
            logits = network.logits(states[is_taught])
        each = functional.cross_entropy(logits.float(), wanted[is_taught], reduction="none")
        row = is_taught.nonzero()[:, 0]
        totals = torch.zeros(len(batch), device=self._device).index_add(0, row, each.detach())
        counts = is_taught.sum(1)
        # An example that can't be made out at all would only teach guessing.
        trust = self._tensor([one.weight for one in batch]) / (1 + totals / counts / _HALF_TRUSTED)
        self._optimiser.zero_grad()
        torch.autograd.backward((each * trust[row]).sum() / 60)
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
        for group in self._optimiser.param_groups:
            group["lr"] = rate * group["share"]
        self._optimiser.step()
        self._steps += 1
        for key, value in network.tuned.items():
            self._average[key].lerp_(
                value.detach(), max(8 / (self._steps + 7), 1 / _AVERAGED_STEPS)
            )
        for example, total, count in zip(batch, totals.tolist(), counts.tolist(), strict=True):
            losses.add(example.kind, total, count)

    def _tokens(self, batch: list[Example], rng: Generator) -> tuple[Tensor, Tensor]:
        """What the decoder is shown, and the token that it should write after each."""
        prefix, texts = self._prefix, [f" {each.text}".rstrip() for each in batch]
        rows = [self._tokenizer.encode(text, add_special_tokens=False).ids[:200] for text in texts]
        shape = (len(batch), math.ceil((len(prefix) + max(map(len, rows))) / 2) * 2)
        tokens, wanted = np.full(shape, self._end), np.full(shape, _IGNORED)
        for at, row in enumerate(rows):
            shown = np.where(rng.random(len(row)) < _SWAPPED, rng.permutation(row), row)
            tokens[at, : len(prefix) + len(row)] = [*prefix, *shown]
            wanted[at, len(prefix) - 1 : len(prefix) + len(row)] = [*row, self._end]
        return self._tensor(tokens), self._tensor(wanted)

    def _tensor(self, array: object) -> Tensor:
        return torch.as_tensor(array, device=self._device)


class _Losses:
    """The mean loss of a token, for each kind of example."""

    def __init__(self) -> None:
        self._sums: dict[str, Matrix] = defaultdict(lambda: np.zeros(2, np.float32))

    def add(self, kind: str, total: float, tokens: int) -> None:
        self._sums[kind] += (total, tokens)

    def __str__(self) -> str:
        return ", ".join(f"{kind} {a / b:.2f}" for kind, (a, b) in sorted(self._sums.items()))


def _group(key: str) -> str:
    return key.partition("/")[0] if key.endswith((UP, DOWN)) else "direct"


def _has_bfloat16() -> bool:
    if torch.cuda.is_available():
        return bool(torch.cuda.is_bf16_supported())
    return bool(torch.cpu._is_avx512_bf16_supported())


def _frames(example: Example) -> int:
    return len(example.audio) // HOP


def _batches(drawn: Sequence[Example]) -> list[list[Example]]:
    batches: list[list[Example]] = []
    for example in sorted(drawn, key=_frames):
        each = _frames(example) + 2 * SPARE_FRAMES
        if not batches or (len(batches[-1]) + 1) * each > _BATCH_FRAMES:
            batches.append([])
        batches[-1].append(example)
    return batches


def _masked(example: Example, frames: int, rng: Generator) -> Matrix:
    """The features, now and then with a few bands blurred away."""
    mel = tuned_input(example.audio, frames)
    if rng.random() < 0.3:
        low = rng.integers(54)
        bands = mel[low : low + rng.integers(2, 7), : _frames(example)]
        bands[...] = bands.mean()
    return mel
