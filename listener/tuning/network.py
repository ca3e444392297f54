"""Whisper in PyTorch, straight from the arrays of a CTranslate2 model, under their own names.

Its matrices stay frozen, and each gains the product of two thin ones (LoRA). The encoder's
convolutions, norms and biases are tuned directly.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from listener.errors import ListenerError
from listener.hearing import weights
from listener.hearing.model_file import DOWN, STEP, UP, ModelFile
from listener.tuning.products import Frozen

RANKS = {"encoder": 64, "decoder": 16}
_SCALE = 0.7
_HEAD, _BANDS = 64, 80


class Whisper(nn.Module):  # type: ignore[misc]
    def __init__(self, name: str, model: bytes, frozen: torch.dtype) -> None:
        super().__init__()
        self._kept: dict[str, Any] = {weights.STOCK: np.array(name)}
        self._stock = {key: each for key, each in ModelFile.read(model).arrays.items() if each.ndim}
        first = self._stock["encoder/conv1/weight"]
        if first.shape[1] != _BANDS or any(key.endswith("_scale") for key in self._stock):
            raise ListenerError(f"{name} can't be tuned. Use fireground, or a size up to medium.")
        self._layers = sum(key.endswith("/ffn/linear_0/bias") for key in self._stock) // 2
        self.tuned = nn.ParameterDict()
        self._in_8_bits: dict[str, Frozen] = {}
        generator = torch.Generator().manual_seed(0)
        for key, array in self._stock.items():
            part, values = key.partition("/")[0], torch.tensor(array)
            is_matrix = "/linear_" in key and array.ndim == 2
            if part == "encoder" and not is_matrix and "position_encodings" not in key:
                self.tuned[key] = nn.Parameter(values.float())
                continue
            is_large = is_matrix or "embeddings" in key
            self.register_buffer(key, values.to(frozen if is_large else torch.float32), False)
            if is_matrix:
                rows, columns = array.shape
                down = torch.randn(RANKS[part], columns, generator=generator)
                self.tuned[key + DOWN] = nn.Parameter(down / (3 * columns) ** 0.5)
                self.tuned[key + UP] = nn.Parameter(torch.zeros(rows, RANKS[part]))

    def freeze_in_8_bits(self) -> None:
        """Call it last, on a CPU."""
        for key in (name.removesuffix(UP) for name in self.tuned if name.endswith(UP)):
            self._in_8_bits[key] = Frozen(self.get_buffer(key))
            delattr(self, key)

    def encode(self, mels: Tensor) -> Tensor:
        x = mels
        for stride in (1, 2):
            x = functional.gelu(
                functional.conv1d(x, *self._pair(f"encoder/conv{stride}"), stride, 1)
            )
        x = x.mT.contiguous() + self._array("encoder/position_encodings/encodings")[: x.shape[2]]
        for number in range(self._layers):
            x = x + self._attend(x, f"encoder/layer_{number}/self_attention")
            x = x + self._feed(x, f"encoder/layer_{number}/ffn")
        return self._norm(x, "encoder")

    def decode(self, tokens: Tensor, encoded: Tensor) -> Tensor:
        """The state after each token, for ``logits``."""
        x = self._array("decoder/embeddings/weight")[tokens]
        x = x + self._array("decoder/position_encodings/encodings")[: tokens.shape[1]]
        for number in range(self._layers):
            x = x + self._attend(x, f"decoder/layer_{number}/self_attention")
            x = x + self._attend(x, f"decoder/layer_{number}/attention", encoded)
            x = x + self._feed(x, f"decoder/layer_{number}/ffn")
        return self._norm(x, "decoder")

    def logits(self, states: Tensor) -> Tensor:
        return functional.linear(states, self._array("decoder/embeddings/weight"))

    def load_tuning(self, path: Path) -> None:
        """Go on from a tuning. What it changes in the frozen arrays is kept as it is."""
        with np.load(path) as saved, torch.no_grad():
            for key in (name.removesuffix(STEP) for name in saved if name.endswith(STEP)):
                change = saved[key] * saved[key + STEP] / (_SCALE if key.endswith(UP) else 1)
                self._array(key).copy_(torch.from_numpy(change + self._stock.get(key, 0)))
                if key not in self.tuned:
                    self._kept |= {name: saved[name] for name in (key, key + STEP)}

    def save_tuning(self, path: Path, values: Mapping[str, Tensor]) -> None:
        """The difference that ``values`` make to the stock weights, in 8 bits a number."""
        changes = dict(self._kept)
        for key, value in values.items():
            change = value.detach().cpu().numpy() - self._stock.get(key, 0)
            change *= _SCALE if key.endswith(UP) else 1
            widest = np.abs(change).max(tuple(range(1, change.ndim)) or None, keepdims=True)
            changes[key + STEP] = widest / 127 + np.float32(1e-12)
            changes[key] = np.round(change / changes[key + STEP]).astype(np.int8)
        np.savez_compressed(path, allow_pickle=False, **changes)

    def _array(self, key: str) -> Tensor:
        found: Tensor = self.tuned[key] if key in self.tuned else self.get_buffer(key)
        return found

    def _pair(self, name: str) -> tuple[Tensor, Tensor]:
        return self._array(f"{name}/weight"), self._array(f"{name}/bias")

    def _norm(self, x: Tensor, name: str) -> Tensor:
        gamma, beta = (self._array(f"{name}/layer_norm/{each}") for each in ("gamma", "beta"))
        return functional.layer_norm(x, gamma.shape, gamma, beta)

    def _linear(self, x: Tensor, name: str, number: int) -> Tensor:
        name = f"{name}/linear_{number}"
        rows = x.flatten(0, 1)
        thin = functional.linear(rows, self.tuned[f"{name}/weight{DOWN}"])
        if frozen := self._in_8_bits.get(f"{name}/weight"):
            result = frozen(rows).add_(self._array(f"{name}/bias"))
        else:
            result = functional.linear(rows, *self._pair(name))
        up = self.tuned[f"{name}/weight{UP}"].to(result.dtype)
        return result.addmm_(thin, up.T, alpha=_SCALE).unflatten(0, x.shape[:2])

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
