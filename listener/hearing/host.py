"""Settings of the whole process that make the models quicker, and keep their memory flat."""

import ctypes
import itertools
import os
import platform
from functools import cache
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_MB = 1 << 20
_TRIM_EVERY = 6  # batches. The next one must then ask the kernel for its pages again.
_batches = itertools.count(1)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def give_back() -> None:
    """Call it after each batch. They differ in size, so the holes that they leave would add up."""
    if not next(_batches) % _TRIM_EVERY and (libc := _glibc()):
        libc.malloc_trim(0)


@cache
def prepare() -> None:
    """Before the first model is loaded."""
    if libc := _glibc():
        mallopt = libc.mallopt
        # With a heap for each thread, each would hold on to its own largest batch.
        mallopt(_M_ARENA_MAX, 1)
        # Otherwise every layer's output is fresh pages, which the kernel must clear.
        mallopt(_M_MMAP_THRESHOLD, 32 * _MB)
        mallopt(_M_TRIM_THRESHOLD, 64 * _MB)
    # CTranslate2 never chooses AVX-512 itself, since the first processors with it slow down.
    processor = Path("/proc/cpuinfo")
    if processor.exists() and "avx512_bf16" in processor.read_text(errors="replace"):
        os.environ.setdefault("CT2_FORCE_CPU_ISA", "AVX512")
