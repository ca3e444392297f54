"""Gathers what is known about a recording: its sidecar first, then its tags, then its name."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from listener.audio.decoding import duration_s
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.names import Clues, read_name
from listener.sources.formats.recorded import RecordedCall
from listener.sources.formats.sidecar import read_sidecar
from listener.sources.formats.tags import read_tags

UNFINISHED_SUFFIX = ".tmp"  # RTLSDR-Airband's, until it closes the file.


def call_path(path: Path) -> Path:
    """What all files of one call share: the path without its suffixes."""
    name = path.name.removesuffix(UNFINISHED_SUFFIX)
    return path.with_name(Path(name).stem.removesuffix(".raw") or path.name)


def sidecar_path(path: Path) -> Path:
    return Path(f"{call_path(path)}.json")


def describe(path: Path, warn: Callable[[str], None] | None = None) -> RecordedCall:
    """Bad metadata never keeps audio from being heard: it only goes to ``warn``."""
    source = str(path)
    named = read_name(call_path(path).name, source)
    tagged = Clues(Origin(source))
    with suppress(OSError):  # Decoding will name the cause.
        if path.is_file():
            with path.open("rb") as file:
                tagged = read_tags(file, source)
    origin = overlay(named.origin, tagged.origin)
    ended_at = tagged.ended_at or named.ended_at
    if origin.started_at is None and ended_at is not None:
        origin = replace(origin, started_at=round(ended_at - (duration_s(path) or 0), 3))
    try:
        if call := read_sidecar(sidecar_path(path), source):
            return replace(call, origin=overlay(origin, call.origin))
    except ListenerError as error:
        if warn:
            warn(f"{error}, so its talk group, radio and emergency flag may be missing")
    return RecordedCall(origin)


def overlay(weaker: Origin, stronger: Origin) -> Origin:
    return replace(weaker, **{key: value for key, value in asdict(stronger).items() if value})
