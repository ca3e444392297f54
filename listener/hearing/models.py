"""Sees that the models are on this computer, and loads them once for each process."""

from __future__ import annotations

import json
import threading
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import ctranslate2
import numpy as np
from faster_whisper import WhisperModel

from listener.errors import ListenerError
from listener.events import SAMPLE_RATE
from listener.hearing import host, stock, weights
from listener.hearing.model_file import ModelFile
from listener.hearing.spotter import Spotter
from listener.hearing.transcriber import Transcriber
from listener.hearing.weights import DEFAULT_MODEL, QUICK_MODEL, WITNESS

_QUICK_ON_A_CPU = ("tiny.en", "base")
_KEPT = 2
"""Sets of loaded models. A program that tries one setting after another must not keep them all."""
_loading = threading.Lock()


@dataclass(frozen=True)
class Models:
    spotter: Spotter
    transcriber: Transcriber
    """The careful one."""
    quick: Transcriber
    """For routine talk that would otherwise wait. It may be the same."""
    warning: str | None = None
    """Why the transcriber is not running where it was asked to."""


def needed(model: str) -> list[str]:
    """The stock models that hearing with ``model`` takes. The spotter uses the quick one."""
    return list(dict.fromkeys(map(weights.stock_of, (model, QUICK_MODEL, WITNESS))))


def provide(model: str, folder: Path | None = None) -> None:
    """Fetch what is missing. Call it before any worker starts, since ``load`` never fetches."""
    folder = stock.chosen_folder(folder)
    for name in needed(model):
        if not (stock.find(name, folder) or (folder and not Path(name).is_dir())):
            stock.fetch(name, folder or stock.cache_folder())
        place_of(name, folder)


def load(
    model: str, device: str, callers: int, *, folder: Path | None = None, afresh: bool = False
) -> Models:
    """``callers`` threads can use them at once, on one core each. They share the weights."""
    with _loading:
        host.prepare()
        if afresh:
            _whisper.cache_clear()
            _spotter.cache_clear()
            _transcriber.cache_clear()
        if device == "auto":
            is_large = not (weights.tuning_of(model) or model in _QUICK_ON_A_CPU)
            device = "cuda" if is_large and ctranslate2.get_cuda_device_count() else "cpu"
        folder = stock.chosen_folder(folder)
        careful, warning = _transcriber(model, device, callers, folder)
        is_quick = weights.stock_of(model) in _QUICK_ON_A_CPU or (device != "cpu" and not warning)
        quick = careful if is_quick else _transcriber(QUICK_MODEL, "cpu", callers, folder)[0]
        return Models(_spotter(callers, folder), careful, quick, warning)


@lru_cache(_KEPT)
def _spotter(callers: int, folder: Path | None) -> Spotter:
    return Spotter(weights.own_folder(), _whisper(QUICK_MODEL, "cpu", callers, folder).model)


@lru_cache(3 * _KEPT)
def _transcriber(
    model: str, device: str, callers: int, folder: Path | None
) -> tuple[Transcriber, str | None]:
    witness = _transcriber(WITNESS, "cpu", callers, folder)[0] if weights.tuning_of(model) else None
    warning = None
    if device != "cpu":
        try:
            transcriber = Transcriber(_whisper(model, device, callers, folder), witness)
            # CUDA looks for its libraries only when it is first given work.
            transcriber.transcribe(np.zeros(SAMPLE_RATE, np.float32))
        except (ListenerError, RuntimeError) as error:
            cause = _first_line(error.__cause__ or error)
            warning = f"The GPU failed, so the CPU is transcribing, more slowly: {cause}"
        else:
            return transcriber, None
    return Transcriber(_whisper(model, "cpu", callers, folder), witness), warning


@lru_cache(3 * _KEPT)
def _whisper(model: str, device: str, callers: int, folder: Path | None) -> Any:
    place = place_of(weights.stock_of(model), folder)
    tuning = weights.tuning_of(model)
    is_witness = (model, device) == (WITNESS, "cpu")
    files = weights.tuned(place, tuning) if tuning or is_witness else stock.read(place)
    try:
        _check_alignment(place)
        return WhisperModel(
            str(place),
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


def place_of(model: str, folder: Path | None) -> Path:
    if not (place := stock.find(model, folder)):
        asked = "" if model in needed(DEFAULT_MODEL) else f" --model {model}"
        asked += f" --to {folder}" if folder else ""
        raise ListenerError(
            f"The model {model!r} is not in {folder or stock.cache_folder()}. Run `listener "
            f"download{asked}`, here or on a computer with the internet whose folder you then copy."
        )
    # Without its tokenizer, faster-whisper would go to the internet for one.
    for name in ("model.bin", "tokenizer.json"):
        if not (place / name).is_file():
            raise ListenerError(
                f"{place} holds no {name}. Give the folder of a Whisper model, or run `listener "
                "download` to replace one that it fetched."
            )
    return place


def _check_alignment(place: Path) -> None:
    """CTranslate2 crashes on a head that is not there, but only when it times a call's words."""
    heads = json.loads((place / "config.json").read_bytes()).get("alignment_heads")
    network = ModelFile.read(np.memmap(place / "model.bin", mode="r"))
    if not (heads and all(network.has_head(*head) for head in heads)):
        raise ValueError(
            f"the alignment heads in {place / 'config.json'} don't fit its decoder, so it can't "
            "time the words of a call. Choose another model."
        )


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0]
