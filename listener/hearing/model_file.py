"""CTranslate2's ``model.bin``, which is a list of named arrays, and a tuning's changes to them."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

Files = dict[str, bytes]
"""A model's files, by name."""

_TYPES = (np.float32, np.int8, np.int16, np.int32, np.float16, np.uint16)  # The last is bfloat16.
STEP = "/step"
"""A change is stored as whole numbers, and under its name with this ending, each row's step."""
UP, DOWN = "/up", "/down"
"""A change may also hold the product of two thin matrices, under its name with these endings."""
_ROWS_AT_ONCE = 256  # They stay in the processor's cache.


@dataclass(frozen=True)
class ModelFile:
    head: bytes
    arrays: dict[str, Any]
    tail: bytes

    @classmethod
    def read(cls, data: Any) -> ModelFile:
        """``data`` is any buffer. The arrays are views of it."""
        at = 0

        def take(form: str) -> Any:
            nonlocal at
            values = struct.unpack_from(f"<{form}", data, at)
            at += struct.calcsize(f"<{form}")
            return values

        def name() -> str:
            return str(take(f"{take('H')[0]}s")[0][:-1].decode())

        take("I")
        name()
        take("I")
        head, arrays = data[:at], {}
        for _ in range(take("I")[0]):
            key, shape = name(), take(f"{take('B')[0]}I")
            kind, size = take("BI")
            values = np.frombuffer(memoryview(data)[at : at + size], _TYPES[kind])
            arrays[key], at = values.reshape(shape), at + size
        return cls(head, arrays, data[at:])

    def has_head(self, layer: int, head: int) -> bool:
        """Whether the decoder has this attention head."""
        has_layer = f"decoder/layer_{layer}/attention/linear_0/weight" in self.arrays
        return has_layer and 0 <= head < self.arrays["decoder/num_heads"]

    def write(self) -> bytes:
        parts = [self.head, struct.pack("<I", len(self.arrays))]
        for name, array in self.arrays.items():
            key, kind = f"{name}\0".encode(), _TYPES.index(array.dtype)
            form = f"<H{len(key)}sB{array.ndim}IBI"
            parts += [
                struct.pack(form, len(key), key, array.ndim, *array.shape, kind, array.nbytes)
            ]
            parts += [array.data]
        return b"".join([*parts, self.tail])

    def tuned(self, changes: Mapping[str, Any]) -> ModelFile:
        """With its matrices in 8 bits, just as CTranslate2 would make them, only more quickly."""

        def made(name: str, parts: dict[str, tuple[Any, Any]]) -> dict[str, Any]:
            array = self.arrays[name]
            if parts:
                array = (_change(parts) + array).astype(array.dtype).reshape(array.shape)
            if array.ndim == 2 and name.endswith("/weight"):
                return dict(zip((name, f"{name}_scale"), _in_8_bits(array), strict=True))
            return {name: array}

        unpacked = (_stored(changes, name) for name in self.arrays)
        with ThreadPoolExecutor(2) as threads:
            found = threads.map(made, self.arrays, unpacked)
            arrays = {name: array for each in found for name, array in each.items()}
        return ModelFile(self.head, arrays, self.tail)


def _stored(changes: Mapping[str, Any], name: str) -> dict[str, tuple[Any, Any]]:
    """The whole numbers and steps of each part of an array's change, by its ending."""
    endings = (ending for ending in ("", UP, DOWN) if name + ending in changes)
    return {end: (changes[name + end], changes[name + end + STEP]) for end in endings}


def _change(parts: Mapping[str, tuple[Any, Any]]) -> Any:
    values = {ending: whole * step for ending, (whole, step) in parts.items()}
    return values.get("", 0) + values[UP] @ values[DOWN] if UP in values else values[""]


def _in_8_bits(matrix: Any) -> tuple[Any, Any]:
    """Whole numbers, and what each row was multiplied by."""
    whole, scales = np.empty(matrix.shape, np.int8), np.empty(len(matrix), np.float32)
    for first in range(0, len(matrix), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        rows = matrix[some].astype(np.float32)
        largest = np.abs(rows).max(axis=1)
        scales[some] = 127 / np.where(largest, largest, 127)
        whole[some] = np.rint(rows * scales[some, None])
    return whole, scales
