"""The command line that the recipes for the transcriber and the spotter share."""

from __future__ import annotations

import argparse
import hashlib
from collections.abc import Callable
from pathlib import Path

from listener.errors import ListenerError
from listener.sources.calls.files import find_recordings
from models.recipe.material import Material, gather
from samples.cache import CACHE


def parser(name: str, description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(prog=f"python -m models.recipe.{name}", description=description)
    add = made.add_argument
    add("--background", type=Path, nargs="+", required=True, help="real radio without calls")
    add("--speech", type=Path, help="read speech: a CSV file of file, speaker and text")
    add("--noise", type=Path, nargs="+", default=[], help="saws, fire, engines and the like")
    add("--clips", type=Path, help="a department's labelled clips, as `listener eval` takes them")
    add("--teacher", default="small.en", help="the size of Whisper that writes down the real radio")
    add("--size", type=float, default=1.0, help="multiplies the amount of training data")
    add("--seed", type=int, default=0)
    add("--out", type=Path, default=Path(__file__).parents[1], help="where the weights go")
    return made


def run(made: argparse.ArgumentParser, train: Callable[[argparse.Namespace], None]) -> None:
    try:
        train(made.parse_args())
    except (ListenerError, OSError) as error:
        made.exit(2, f"Error: {error}\n")


def material(options: argparse.Namespace) -> Material:
    sounds = (options.background, options.speech, options.noise)
    return gather(*sounds, options.teacher, options.seed, options.size)


def run_folder(options: argparse.Namespace, *settings: object) -> Path:
    """Where a run keeps its progress. Other inputs or settings give another folder."""
    audio = find_recordings([*options.background, *options.noise])
    files = [(path.name, path.stat().st_size) for path in audio]
    listed = [path and path.read_bytes() for path in (options.speech, options.clips)]
    key = hashlib.sha256(
        repr((files, listed, options.teacher, options.seed, options.size, settings)).encode()
    )
    folder = CACHE / f"run-{key.hexdigest()[:10]}"
    folder.mkdir(parents=True, exist_ok=True)
    options.out.mkdir(parents=True, exist_ok=True)
    return folder
