"""The training loop. Each round is drawn from the seed alone, so a stopped run goes on exactly."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from tokenizers import Tokenizer
from torch import Tensor
from torch.nn import functional

from listener.hearing import leaning
from listener.hearing.features import HOP, MELS_PER_S
from listener.hearing.transcriber import FULL_FRAMES, SPARE_FRAMES, tuned_input
from listener.hearing.weights import stock_file
from models.recipe.material import Material
from models.recipe.recordings import Recording
from models.recipe.transcriber import lessons
from models.recipe.transcriber.lessons import Lesson
from models.recipe.transcriber.network import Whisper

LESSONS_PER_ROUND = 240
"""About 20 minutes of audio, which is sorted by length and cut into batches."""
_BATCH_FRAMES = 38 * MELS_PER_S
_FRAME_STEP = 32  # few distinct shapes, since the CPU's kernels are compiled for each
_ANCHOR_WEIGHT = 1.0
_INVENTION_WEIGHT = 4.0
"""On the chance of a call word in real speech that holds none."""
_WARM_ROUNDS = 1
_SWAPPED = 0.07
"""Of the tokens that the decoder is shown, so that it must listen instead of reciting."""
_HALF_TRUSTED = 3.0
_IGNORED = -100


@dataclass(frozen=True)
class Plan:
    rounds: int
    rate: float = 5e-5
    decoder_share: float = 0.25
    """Of the encoder's rate. A decoder that learns as fast writes fire talk over anything."""
    lessons: int = LESSONS_PER_ROUND

    def share(self, done: float) -> float:
        """Of the full rate, after so many rounds: it rises, holds, and falls over the last 70%."""
        return min(done / min(_WARM_ROUNDS, self.rounds / 4), 1, (1 - done / self.rounds) / 0.7)


class Trainer:
    def __init__(self, stock: str, start: Path | None, plan: Plan) -> None:
        self._device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self.network, self._stock = Whisper(stock).to(self._device), Whisper(stock).to(self._device)
        if start:
            self.network.load_changes(start)
        self._plan = plan
        self._tokenizer = Tokenizer.from_buffer(stock_file(stock, "tokenizer.json"))
        prefix = ["<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>"]
        is_english = self._tokenizer.token_to_id("<|endoftext|>") == 50256
        self._prefix = [
            self._tokenizer.token_to_id(each) for each in prefix[:: 3 if is_english else 1]
        ]
        forms = (f" {form}" for word in leaning.WORDS for form in (word, word.title()))
        self._calls = self._tensor(sorted({self._encoded(form)[0] for form in forms}))
        groups = [{"params": self.network.tuned(part)} for part in ("encoder", "decoder")]
        self._optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=0, fused=True)

    def run(self, material: Material, own: Sequence[Recording], checkpoint: Path) -> None:
        first, plan = 0, self._plan
        if checkpoint.exists():
            first, weights, moments = torch.load(checkpoint, self._device)
            self.network.load_state_dict(weights)
            self._optimiser.load_state_dict(moments)
        for number in range(first, plan.rounds):
            began, rng = (
                time.monotonic(),
                np.random.default_rng([material.seed, plan.rounds, number]),
            )
            drawn = [lessons.draw(material, own, rng) for _ in range(plan.lessons)]
            drawing_s, batches, losses = time.monotonic() - began, list(_batches(drawn, rng)), []
            for at, batch in enumerate(batches):
                rate = plan.rate * plan.share(number + (at + 0.5) / len(batches))
                encoder, decoder = self._optimiser.param_groups
                encoder["lr"], decoder["lr"] = rate, rate * plan.decoder_share
                losses.append(self._step(batch, rng))
            state = (number + 1, self.network.state_dict(), self._optimiser.state_dict())
            torch.save(state, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            text, anchor = np.nanmean(losses, axis=0)
            print(
                f"Round {number + 1} of {plan.rounds}: text {text:.3f}, anchor {anchor:.3f}, "
                f"{sum(map(_frames, drawn)) / MELS_PER_S:.0f} s of audio, "
                f"drawn in {drawing_s:.0f} s, {time.monotonic() - began:.0f} s in all",
                flush=True,
            )

    def _step(self, batch: list[Lesson], rng: Generator) -> tuple[float, float]:
        spare = SPARE_FRAMES + rng.integers(40)
        frames = math.ceil((max(map(_frames, batch)) + spare) / _FRAME_STEP) * _FRAME_STEP
        frames = min(frames, FULL_FRAMES)
        mels = self._tensor(np.stack([_masked(each, frames, rng) for each in batch]))
        real = {
            at: each.undisturbed for at, each in enumerate(batch) if each.undisturbed is not None
        }
        tokens, wanted = self._tokens(batch, rng)
        with torch.autocast(self._device.type, torch.bfloat16, enabled=_has_bfloat16()):
            encoded = self.network.encode(mels)
            states, is_taught = self.network.decode(tokens, encoded), wanted != _IGNORED
            logits = self.network.logits(states[is_taught])
            each = functional.cross_entropy(logits, wanted[is_taught], reduction="none")
            lesson = is_taught.nonzero()[:, 0]
            weights = self._tensor([one.weight for one in batch])[lesson]
            is_real = self._tensor([at in real for at in range(len(batch))])[lesson]
            is_free = is_real & ~torch.isin(wanted[is_taught], self._calls)
            calls = logits[is_free].float().softmax(1)[:, self._calls].sum(1)
            invented = -torch.log1p(-0.999 * calls).sum()
            written = (each * weights * _trust(each.detach(), is_taught)).sum()
            text = (written + _INVENTION_WEIGHT * invented) / max(len(logits), 100)
            anchor = torch.tensor(torch.nan)
            if real:
                with torch.no_grad():
                    clean = np.stack([tuned_input(audio, frames) for audio in real.values()])
                    target = self._stock.encode(self._tensor(clean))
                anchor = functional.smooth_l1_loss(encoded[list(real)], target)
        loss = text + _ANCHOR_WEIGHT * anchor * len(real) / len(batch) if real else text
        self._optimiser.zero_grad()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(self.network.tuned(""), 1.0, foreach=True)
        self._optimiser.step()
        return each.mean().item(), anchor.item()

    def _tokens(self, batch: list[Lesson], rng: Generator) -> tuple[Tensor, Tensor]:
        """What the decoder is shown, and the token that it should write after each."""
        end, prefix = self._tokenizer.token_to_id("<|endoftext|>"), self._prefix
        texts = [f" {each.text}" if each.text else "" for each in batch]
        rows = [self._encoded(text)[:200] for text in texts]
        shape = (len(batch), math.ceil((len(prefix) + max(map(len, rows))) / 4) * 4)
        tokens, wanted = np.full(shape, end), np.full(shape, _IGNORED)
        for at, row in enumerate(rows):
            shown = np.where(rng.random(len(row)) < _SWAPPED, rng.permutation(row), row)
            tokens[at, : len(prefix) + len(row)] = [*prefix, *shown]
            wanted[at, len(prefix) - 1 : len(prefix) + len(row)] = [*row, end]
        return self._tensor(tokens), self._tensor(wanted)

    def _encoded(self, text: str) -> list[int]:
        return list(self._tokenizer.encode(text, add_special_tokens=False).ids)

    def _tensor(self, array: object) -> Tensor:
        return torch.as_tensor(array, device=self._device)


def _trust(losses: Tensor, is_taught: Tensor) -> Tensor:
    """For each token. A lesson that can't be made out at all would only teach guessing."""
    lesson = is_taught.nonzero()[:, 0]
    totals = torch.zeros(len(is_taught), device=losses.device).index_add(0, lesson, losses)
    return 1.5 / (1 + totals[lesson] / is_taught.sum(1)[lesson] / _HALF_TRUSTED)


def _has_bfloat16() -> bool:
    if torch.cuda.is_available():
        return torch.cuda.is_bf16_supported()
    return torch.cpu._is_avx512_bf16_supported()


def _frames(lesson: Lesson) -> int:
    return len(lesson.audio) // HOP


def _batches(drawn: list[Lesson], rng: Generator) -> Iterator[list[Lesson]]:
    batches: list[list[Lesson]] = [[]]
    for lesson in sorted(drawn, key=_frames):
        if (len(batches[-1]) + 1) * (_frames(lesson) + 2 * SPARE_FRAMES) > _BATCH_FRAMES:
            batches.append([])
        batches[-1].append(lesson)
    return (batches[at] for at in rng.permutation(len(batches)))


def _masked(lesson: Lesson, frames: int, rng: Generator) -> np.ndarray:
    """The features, now and then with a few bands blurred away."""
    mel = tuned_input(lesson.audio, frames)
    if rng.random() < 0.3:
        low = rng.integers(54)
        bands = mel[low : low + rng.integers(2, 7), : _frames(lesson)]
        bands[...] = bands.mean()
    return mel
