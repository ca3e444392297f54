"""Loads the models once for each process."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import ctranslate2
import numpy as np
import platformdirs
from faster_whisper import WhisperModel, download_model

from listener.errors import ListenerError
from listener.events import SAMPLE_RATE
from listener.hearing import host, weights
from listener.hearing.spotter import Spotter
from listener.hearing.transcriber import Transcriber
from listener.hearing.weights import DEFAULT_MODEL, STOCK_MODELS

_loading = threading.Lock()


@dataclass(frozen=True)
class Models:
    spotter: Spotter
    transcriber: Transcriber
    warning: str | None = None
    """Why the transcriber is not running where it was asked to."""


def load(model: str, device: str, callers: int, *, afresh: bool = False) -> Models:
    """``callers`` threads can use them at once, on one core each. They share the weights."""
    with _loading:
        host.prepare()
        if afresh:
            _whisper.cache_clear()
            _spotter.cache_clear()
            _transcriber.cache_clear()
        if device == "auto":
            is_large = not (_tuning(model) or model in STOCK_MODELS)
            device = "cuda" if is_large and ctranslate2.get_cuda_device_count() else "cpu"
        return Models(_spotter(callers), *_transcriber(model, device, callers))


@cache
def _spotter(callers: int) -> Spotter:
    return Spotter(weights.own_folder(), _whisper(DEFAULT_MODEL, "cpu", callers).model)


@cache
def _transcriber(model: str, device: str, callers: int) -> tuple[Transcriber, str | None]:
    is_tuned, warning = _tuning(model) is not None, None
    if device != "cpu":
        try:
            transcriber = Transcriber(_whisper(model, device, callers), is_tuned=is_tuned)
            # CUDA looks for its libraries only when it is first given work.
            transcriber.transcribe(np.zeros(SAMPLE_RATE, np.float32))
        except (ListenerError, RuntimeError) as error:
            cause = _first_line(error.__cause__ or error)
            warning = f"The GPU failed, so the CPU is transcribing, more slowly: {cause}"
        else:
            return transcriber, None
    return Transcriber(_whisper(model, "cpu", callers), is_tuned=is_tuned), warning


@cache
def _whisper(model: str, device: str, callers: int) -> Any:
    if tuning := _tuning(model):
        files = weights.tuned_files(tuning)
    else:
        files = weights.stock_files(model) if model in STOCK_MODELS else {}
    folder = weights.own_folder() if files else _folder(model)
    try:
        return WhisperModel(
            str(folder),
            device=device,
            compute_type="int8" if device == "cpu" else "auto",
            cpu_threads=1,
            num_workers=callers,
            files=files or None,
        )
    except Exception as error:  # the loader and CUDA each have their own
        raise ListenerError(
            f"Can't load the model {model!r} on the {device}: {_first_line(error)}"
        ) from error


def _tuning(model: str) -> Path | None:
    if model == DEFAULT_MODEL:
        return weights.own_folder() / weights.TUNING
    return Path(model) if Path(model).suffix == Path(weights.TUNING).suffix else None


def _folder(model: str) -> Path:
    folder = Path(model) if Path(model).is_dir() else _fetched(model)
    # Without its tokenizer, faster-whisper would go to the internet for one.
    for name in ("model.bin", "tokenizer.json"):
        if not (folder / name).is_file():
            raise ListenerError(f"{folder} holds no {name}. Give a faster-whisper model's folder.")
    return folder


def _fetched(model: str) -> Path:
    """A model that was fetched before is used as it is, without asking whether there is a newer."""
    own = str(platformdirs.user_cache_path("listener", appauthor=False) / "models")
    fault: Exception = FileNotFoundError("its files are incomplete.")
    for cache_dir, is_offline in ((own, True), (None, True), (own, False)):
        try:
            folder = Path(download_model(model, local_files_only=is_offline, cache_dir=cache_dir))
        except Exception as error:  # the hub has many of its own
            fault = error
        else:
            if (folder / "model.bin").is_file():
                return folder
    raise ListenerError(
        f"Can't load the model {model!r}: {_first_line(fault)} Only {DEFAULT_MODEL}, "
        f"{' and '.join(STOCK_MODELS)} install with Listener. Another name needs the internet "
        "once; offline, give the folder of a faster-whisper model."
    ) from fault


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0]
