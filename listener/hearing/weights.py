"""Listener's own weights, which install with it, and the tunings of a stock model."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from listener.errors import ListenerError
from listener.hearing.model_file import Files, ModelFile

DEFAULT_MODEL = "fireground"
TUNING = "transcriber.npz"
"""What turns a stock model into the default one."""
STOCK = "stock"
"""The entry of a tuning that names its stock model."""


def tuning_of(model: str) -> Path | None:
    if model == DEFAULT_MODEL:
        return own_folder() / TUNING
    return Path(model) if Path(model).suffix == Path(TUNING).suffix else None


def stock_of(model: str) -> str:
    """The model that a tuning changes, or else the model itself."""
    if not (tuning := tuning_of(model)):
        return model
    with _opened(tuning) as changes:
        return str(changes[STOCK])


def tuned(files: Files, tuning: Path) -> Files:
    """A tuned model is put together in memory, and never written anywhere."""
    with _opened(tuning) as changes:
        return files | {"model.bin": ModelFile.read(files["model.bin"]).tuned(changes).write()}


@contextmanager
def _opened(tuning: Path) -> Iterator[Any]:
    try:
        with np.load(tuning) as changes:
            yield changes
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile, zlib.error) as error:
        raise ListenerError(f"{tuning} can't be read as a tuning of Whisper: {error}") from None


@cache
def digest(model: str) -> str:
    """Names Listener's own weights, which a department may have trained again."""
    paths = [*sorted(own_folder().rglob("*.onnx")), own_folder() / TUNING, Path(model)]
    files = (path for path in paths if path.is_file())
    return hashlib.sha256(
        b"".join(hashlib.sha256(p.read_bytes()).digest() for p in files)
    ).hexdigest()


def own_folder() -> Path:
    """In a wheel Listener's own weights lie inside the package; in a checkout, beside it."""
    package = Path(__file__).parents[1]
    return package / "models" if (package / "models").is_dir() else package.parent / "models"
