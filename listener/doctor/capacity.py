"""Measures how many busy talk groups this computer can carry."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from listener import recordings
from listener.audio.decoding import read_audio
from listener.doctor.findings import Finding, Result
from listener.events import SAMPLE_RATE, Audio
from listener.hearing import models
from listener.hearing.conditioning import level
from listener.hearing.spotter import Search
from listener.pipeline.workers import usable_cores

BUSY = 0.3
"""The share of the time for which a busy talk group carries speech."""
_USABLE = 0.7  # of each core: the rest reads the sources and texts, and stays free for calls
_PIECES, _PIECE = 4, 4 * SAMPLE_RATE
_FEW = 4


def check_capacity(loaded: models.Models) -> Finding:
    """By the time that the models take for some pieces of the demo."""
    audio = read_audio(recordings.DEMO)[-_PIECES * _PIECE :]
    pieces = list(map(level, np.split(audio, _PIECES)))

    def cost(work: Callable[[list[Audio]], object]) -> float:
        began = time.perf_counter()
        work(pieces)
        return (time.perf_counter() - began) * SAMPLE_RATE / len(audio)

    spotting = cost(
        lambda some: [Search().advanced(loaded.spotter, each, has_ended=True) for each in some]
    )
    slowly = cost(loaded.transcriber.drafts)
    quickly = slowly if loaded.quick is loaded.transcriber else cost(loaded.quick.drafts)
    cores = usable_cores()
    careful, most = (int(cores * _USABLE / BUSY / (spotting + each)) for each in (slowly, quickly))
    detail = (
        f"This computer's {cores} core{'s' * (cores > 1)} can carry about {careful} busy talk "
        f"groups with all talk heard carefully, and {max(most, careful)} with routine talk left to "
        f"the quick model. A busy one has speech {BUSY:.0%} of the time."
    )
    if careful >= _FEW:
        return Finding("models", "capacity", Result.OK, detail)
    fix = "Stop other programs and check again, or use a computer with newer or more cores."
    return Finding("models", "capacity", Result.WARNING, detail, fix)
