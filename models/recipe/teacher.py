"""Stock Whisper writes down real radio, for the tuned model to learn from.

Each transmission is heard alone. Packed into 30 s windows they cost twice as much, and words stray
from one into the next.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from faster_whisper import WhisperModel

from listener.events import UNCLEAR, Audio
from listener.hearing import stock
from listener.hearing.drafts import Draft
from listener.hearing.features import HOP, MELS_PER_S
from listener.hearing.transcriber import FULL_FRAMES, Transcriber, squeeze

_STEP_FRAMES = 3 * MELS_PER_S
_REPEAT = re.compile(r"(\b\w.{4,}?)\W+\1", re.IGNORECASE)


class _Hasty(Transcriber):
    """Half the cost, for a few sentences written twice."""

    def frames(self, audio: Audio) -> int:
        return min((math.ceil(len(audio) / HOP / _STEP_FRAMES) + 1) * _STEP_FRAMES, FULL_FRAMES)


def write_down(clips: Sequence[Audio], name: str) -> list[Draft]:
    hasty, patient = (kind(_model(name)) for kind in (_Hasty, Transcriber))
    clips = [squeeze(each) for each in clips]
    found = hasty.drafts(clips)
    again = [at for at, e in enumerate(found) if _REPEAT.search(e.text) or UNCLEAR in e.text]
    for at, draft in zip(again, patient.drafts([clips[at] for at in again]), strict=True):
        found[at] = replace(draft, has_looped=UNCLEAR in draft.text)
    return found


@cache
def _model(name: str) -> WhisperModel:
    folder = stock.fetch(name, stock.cache_folder())
    return WhisperModel(str(folder), device="cpu", compute_type="int8", cpu_threads=1)
