"""Products with a frozen matrix in 8 bits, which a processor without bfloat16 does twice as fast.

The finished model runs in 8 bits too, so the rounding is noise that it must bear anyway.
"""

from __future__ import annotations

import platform
from typing import Any

import torch
from torch import Tensor

IS_AVAILABLE = platform.machine() in ("x86_64", "AMD64")
_MOST_WEIGHT = 63  # With more, the sum of two products overflows on a processor without VNNI.


class Frozen:
    """Multiplies rows by a matrix's transpose, and their gradients by the matrix."""

    def __init__(self, matrix: Tensor) -> None:
        self.forward, self.backward = _Packed(matrix), _Packed(matrix.T)

    def __call__(self, rows: Tensor) -> Tensor:
        result: Tensor = _Product.apply(rows, self)
        return result


class _Packed:
    def __init__(self, matrix: Tensor) -> None:
        self._steps = matrix.abs().amax(1) / _MOST_WEIGHT + 1e-12
        whole = (matrix / self._steps[:, None]).round().to(torch.int8).contiguous()
        self._whole = torch.ops.onednn.qlinear_prepack(whole, None)
        self._zeros = torch.zeros(len(matrix), dtype=torch.int64)

    def __call__(self, rows: Tensor) -> Tensor:
        steps = torch.maximum(rows.amax(1, True), -rows.amin(1, True)) / 127 + 1e-20
        whole = torch.addcmul(torch.tensor(128.5), rows, 1 / steps).to(torch.uint8)
        result: Tensor = torch.ops.onednn.qlinear_pointwise(
            whole, 1.0, 128, self._whole, self._steps, self._zeros, None,
            1.0, 0, torch.float32, "none", [], "",
        )  # fmt: skip
        return result.mul_(steps)


class _Product(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, rows: Tensor, frozen: Frozen) -> Tensor:
        context.frozen = frozen
        return frozen.forward(rows)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return context.frozen.backward(gradients[0]), None
