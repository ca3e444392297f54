"""CTranslate2's ``model.bin``, which is a list of named arrays, and a tuning's changes to them."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

_TYPES = (np.float32, np.int8, np.int16, np.int32, np.float16)
STEP = "/step"
"""A change is stored as whole numbers, and under its name with this ending, each row's step."""


def arrays(data: bytearray) -> dict[str, Any]:
    """Views of ``data``: changing one changes the model."""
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
    found = {}
    for _ in range(take("II")[1]):
        key, shape = name(), take(f"{take('B')[0]}I")
        kind, size = take("BI")
        found[key] = np.frombuffer(memoryview(data)[at : at + size], _TYPES[kind]).reshape(shape)
        at += size
    return found


def change(data: bytearray, changes: Mapping[str, Any]) -> None:
    for name, array in arrays(data).items():
        if name in changes:
            array[...] = changes[name] * changes[name + STEP] + array
