"""Settings of the whole process that make the models quicker. They must come before the first."""

import ctypes
import os
import platform
from functools import cache
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_MB = 1 << 20


@cache
def prepare() -> None:
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        # With a heap for each thread, each would hold on to its own largest batch.
        mallopt(_M_ARENA_MAX, 1)
        # Otherwise every layer's output is fresh pages, which the kernel must clear.
        mallopt(_M_MMAP_THRESHOLD, 32 * _MB)
        mallopt(_M_TRIM_THRESHOLD, 64 * _MB)
    # CTranslate2 never chooses AVX-512 itself, since the first processors with it slow down.
    processor = Path("/proc/cpuinfo")
    if processor.exists() and "avx512_bf16" in processor.read_text(errors="replace"):
        os.environ.setdefault("CT2_FORCE_CPU_ISA", "AVX512")
