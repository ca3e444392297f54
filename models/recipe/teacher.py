"""Stock Whisper writes down real radio, for the tuned model to learn from.

Each transmission is heard alone. Packed into 30 s windows they cost twice as much, and words stray
from one into the next.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache

from faster_whisper import WhisperModel

from listener.events import Audio, Transcript
from listener.hearing import stock
from listener.hearing.features import HOP, MELS_PER_S
from listener.hearing.transcriber import FULL_FRAMES, Transcriber

_STEP_FRAMES = 3 * MELS_PER_S
_REPEAT = re.compile(r"(\b\w.{4,}?)\W+\1", re.IGNORECASE)


class _Hasty(Transcriber):
    """Half the cost, for a few sentences written twice."""

    def _frames(self, audio: Audio) -> int:
        return min((math.ceil(len(audio) / HOP / _STEP_FRAMES) + 1) * _STEP_FRAMES, FULL_FRAMES)


def write_down(clips: Sequence[Audio], name: str) -> list[Transcript]:
    hasty, patient = (kind(_model(name)) for kind in (_Hasty, Transcriber))
    found = hasty.in_bulk(clips)
    again = [at for at, each in enumerate(found) if _REPEAT.search(each.text)]
    for at, transcript in zip(again, patient.in_bulk([clips[at] for at in again]), strict=True):
        found[at] = transcript
    return found


@cache
def _model(name: str) -> WhisperModel:
    folder = stock.fetch(name, stock.cache_folder())
    return WhisperModel(str(folder), device="cpu", compute_type="int8", cpu_threads=1)
