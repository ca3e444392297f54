"""Whisper in PyTorch, straight from the arrays of a CTranslate2 model, under their own names."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from listener.hearing import model_file, weights

_HEAD = 64
_FIXED = ("position_encodings", "embeddings")
_LEVELS = 127 * 1.2  # steps up to a row's largest weight: a little finer than the int8 that runs


class Whisper(nn.Module):
    def __init__(self, stock: str) -> None:
        super().__init__()
        self._name = stock
        found = model_file.ModelFile.read(weights.stock_file(stock, "model.bin")).arrays
        self._stock = {name: each for name, each in found.items() if each.ndim}
        self.weights = nn.ParameterDict()
        for name, array in self._stock.items():
            is_tuned = not any(part in name for part in _FIXED)
            self.weights[name] = nn.Parameter(torch.tensor(array).float(), is_tuned)
        self._layers = sum(name.endswith("/ffn/linear_0/bias") for name in found) // 2

    def tuned(self, part: str) -> list[Tensor]:
        named = self.weights.items()
        return [each for name, each in named if name.startswith(part) and each.requires_grad]

    def encode(self, mels: Tensor) -> Tensor:
        x = mels
        for stride in (1, 2):
            x = functional.gelu(
                functional.conv1d(x, *self._pair(f"encoder/conv{stride}"), stride, 1)
            )
        x = x.mT.contiguous() + self.weights["encoder/position_encodings/encodings"][: x.shape[2]]
        for number in range(self._layers):
            x = x + self._attend(x, f"encoder/layer_{number}/self_attention")
            x = x + self._feed(x, f"encoder/layer_{number}/ffn")
        return self._norm(x, "encoder")

    def decode(self, tokens: Tensor, encoded: Tensor) -> Tensor:
        """The state after each token, for ``logits``."""
        x = self.weights["decoder/embeddings/weight"][tokens]
        x = x + self.weights["decoder/position_encodings/encodings"][: tokens.shape[1]]
        for number in range(self._layers):
            x = x + self._attend(x, f"decoder/layer_{number}/self_attention")
            x = x + self._attend(x, f"decoder/layer_{number}/attention", encoded)
            x = x + self._feed(x, f"decoder/layer_{number}/ffn")
        return self._norm(x, "decoder")

    def logits(self, states: Tensor) -> Tensor:
        return functional.linear(states, self.weights["decoder/embeddings/weight"])

    def load_changes(self, path: Path) -> None:
        with np.load(path) as saved, torch.no_grad():
            for name, weight in self.weights.items():
                if name in saved:
                    weight.add_(
                        torch.from_numpy(saved[name] * saved[name + model_file.STEP]).to(weight)
                    )

    def save_changes(self, path: Path, share: float = 1.0) -> None:
        """The difference from the stock weights, which packs to half the size of int8 ones."""
        changes = {weights.STOCK: np.array(self._name)}
        for name, weight in self.weights.items():
            if weight.requires_grad:
                new = weight.detach().cpu().numpy()
                change = (new - self._stock[name]) * share
                rows = tuple(range(1, new.ndim))
                largest = np.abs(new).max(rows, keepdims=True) if rows else np.zeros(1, np.float32)
                widest = np.abs(change).max(rows or None, keepdims=True)
                step = np.maximum(largest / _LEVELS, widest / 127) + np.float32(1e-12)
                changes[name] = np.round(change / step).astype(np.int8)
                changes[name + model_file.STEP] = step
        np.savez_compressed(path, allow_pickle=False, **changes)

    def _pair(self, name: str) -> tuple[Tensor, Tensor]:
        return self.weights[f"{name}/weight"], self.weights[f"{name}/bias"]

    def _norm(self, x: Tensor, name: str) -> Tensor:
        gamma, beta = (self.weights[f"{name}/layer_norm/{each}"] for each in ("gamma", "beta"))
        return functional.layer_norm(x, gamma.shape, gamma, beta)

    def _linear(self, x: Tensor, name: str, number: int) -> Tensor:
        return functional.linear(x, *self._pair(f"{name}/linear_{number}"))

    def _feed(self, x: Tensor, name: str) -> Tensor:
        return self._linear(functional.gelu(self._linear(self._norm(x, name), name, 0)), name, 1)

    def _attend(self, x: Tensor, name: str, encoded: Tensor | None = None) -> Tensor:
        first = self._linear(self._norm(x, name), name, 0)
        parts = (
            first.chunk(3, 2)
            if encoded is None
            else (first, *self._linear(encoded, name, 1).chunk(2, 2))
        )
        query, key, value = (each.unflatten(2, (-1, _HEAD)).transpose(1, 2) for each in parts)
        # On a CPU, plain products are quicker than PyTorch's fused attention.
        scores = (query * _HEAD**-0.5) @ key.mT
        if encoded is None and name.startswith("decoder"):
            scores = scores + torch.full_like(scores[0, 0], -torch.inf).triu(1)
        mixed = scores.softmax(3) @ value
        return self._linear(mixed.transpose(1, 2).flatten(2), name, 1 if encoded is None else 2)
