"""Loads the models once for each process."""

from __future__ import annotations

import ctypes
import platform
import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import ctranslate2
from faster_whisper import WhisperModel

from listener import recordings
from listener.audio.decoding import read_audio
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE
from listener.hearing import weights
from listener.hearing.spotter import Spotter
from listener.hearing.transcriber import Transcriber

_loading = threading.Lock()
_M_ARENA_MAX = -8


@dataclass(frozen=True)
class Models:
    spotter: Spotter
    transcriber: Transcriber


def load(model: str, device: str, callers: int, *, afresh: bool = False) -> Models:
    """``callers`` threads can use them at once, on one core each. They share the weights."""
    with _loading:
        _share_freed_memory()
        if afresh:
            _whisper.cache_clear()
            _spotter.cache_clear()
            _transcriber.cache_clear()
        if device == "auto":
            is_large = model != weights.DEFAULT_MODEL
            device = "cuda" if is_large and ctranslate2.get_cuda_device_count() else "cpu"
        return Models(_spotter(callers), _transcriber(model, device, callers))


@cache
def _share_freed_memory() -> None:
    """glibc keeps a heap for each thread, so each would hold on to its own largest batch."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


@cache
def _spotter(callers: int) -> Spotter:
    return Spotter(weights.spotter_folder(), _whisper(weights.DEFAULT_MODEL, "cpu", callers).model)


@cache
def _transcriber(model: str, device: str, callers: int) -> Transcriber:
    speech = read_audio(recordings.SELF_TEST)[: 2 * SAMPLE_RATE]
    return Transcriber(_whisper(model, device, callers), speech)


@cache
def _whisper(model: str, device: str, callers: int) -> Any:
    place = str(weights.whisper_folder()) if model == weights.DEFAULT_MODEL else model
    if Path(place).is_dir() and not Path(place, "model.bin").is_file():
        raise ListenerError(f"{place} holds no model.bin. Give a faster-whisper model's folder.")
    try:
        return WhisperModel(
            place,
            device=device,
            compute_type="int8" if device == "cpu" else "auto",
            cpu_threads=1,
            num_workers=callers,
        )
    except Exception as error:  # the hub, the loader and CUDA each have their own
        raise ListenerError(
            f"Can't load the model {model!r} on the {device}: {str(error).splitlines()[0]} "
            f"Only {weights.DEFAULT_MODEL} installs with Listener. Another name needs the "
            "internet once; offline, give the folder of a faster-whisper model."
        ) from error
