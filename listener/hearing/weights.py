"""Listener's own weights, which install with it, and the tunings of a stock model."""

from __future__ import annotations

import hashlib
import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from listener.errors import ListenerError
from listener.hearing import stock
from listener.hearing.model_file import Files, ModelFile

DEFAULT_MODEL, QUICK_MODEL = "fireground", "fireground-quick"
TUNING = QUICK_TUNING = "transcriber.npz"
_TUNINGS = {DEFAULT_MODEL: TUNING, QUICK_MODEL: QUICK_TUNING}
"""What turns a stock model into each of Listener's own."""
WITNESS = "small.en"
"""The stock model that seconds a tuned one's words. Through a mask, base can't."""
STOCK = "stock"
"""The entry of a tuning that names its stock model."""
_KEPT = 5


def tuning_of(model: str) -> Path | None:
    if model in _TUNINGS:
        return own_folder() / _TUNINGS[model]
    return Path(model) if Path(model).suffix == Path(TUNING).suffix else None


def stock_of(model: str) -> str:
    """The model that a tuning changes, or else the model itself."""
    if not (tuning := tuning_of(model)):
        return model
    with _opened(tuning) as changes:
        return str(changes[STOCK])


def tuned(place: Path, tuning: Path | None) -> Files:
    """The model in ``place``, in 8 bits. That takes seconds, so the latest few are cached."""
    changed_at = (place / "model.bin").stat().st_mtime_ns
    made_of = repr((place.resolve(), changed_at, tuning and _checksum(tuning)))
    kept = stock.cache_folder() / "tuned" / hashlib.sha256(made_of.encode()).hexdigest()[:16]
    with suppress(ListenerError):
        if files := stock.read(kept):
            return files
    files = stock.files_in(place)
    with ExitStack() as stack:
        changes = stack.enter_context(_opened(tuning)) if tuning else {}
        files["model.bin"] = ModelFile.read(files["model.bin"]).tuned(changes).write()
    with suppress(OSError):  # A service may have no cache that it can write to.
        stock.write(files, kept)
        for old in sorted(kept.parent.glob("[!.]*"), key=os.path.getmtime)[:-_KEPT]:
            shutil.rmtree(old)
    return files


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
    paths = [
        *sorted(own_folder().rglob("*.onnx")),
        *sorted(own_folder().glob("*.npz")),
        Path(model),
    ]
    return hashlib.sha256(b"".join(_checksum(each) for each in paths if each.is_file())).hexdigest()


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def own_folder() -> Path:
    """In a wheel Listener's own weights lie inside the package; in a checkout, beside it."""
    package = Path(__file__).parents[1]
    return package / "models" if (package / "models").is_dir() else package.parent / "models"
