"""A larger Whisper, which writes down real radio for the tuned model to learn from."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache

from ctranslate2.converters import TransformersConverter
from faster_whisper import WhisperModel

from listener.events import Audio, Transcript
from listener.hearing.features import HOP, MELS_PER_S
from listener.hearing.transcriber import FULL_FRAMES, Transcriber
from listener.hearing.weights import STOCK_MODELS, stock_files
from samples.engines import CACHE

_STEP_FRAMES = 2 * MELS_PER_S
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
    """One that does not install with Listener is fetched from Hugging Face the first time."""
    folder = CACHE / f"teacher-{name}"
    files = stock_files(name) if name in STOCK_MODELS else None
    if not (files or folder.exists()):
        partial = folder.with_suffix(".part")
        converter = TransformersConverter(f"openai/whisper-{name}", copy_files=["tokenizer.json"])
        converter.convert(str(partial), quantization="int8", force=True)
        partial.replace(folder)
    return WhisperModel(str(folder), device="cpu", compute_type="int8", cpu_threads=1, files=files)
