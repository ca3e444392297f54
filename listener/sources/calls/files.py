"""Recordings on disk: finding them, and passing them to the pipeline with their metadata."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from listener.audio.channels import Separator
from listener.audio.decoding import decode
from listener.events import SAMPLE_RATE, Health, State
from listener.ports import Sink
from listener.sources.calls.feeding import SoundFeeds
from listener.sources.calls.metadata import call_path, describe, sidecar_path
from listener.sources.formats.lists import Lists
from listener.sources.formats.names import read_name
from listener.sources.settings import RECORDING_SUFFIXES

_WAV_HEADER_BYTES = 44


def feed_file(
    path: Path | str,
    sink: Sink,
    *,
    split_channels: bool = False,
    lists: Lists | None = None,
    progress: Callable[[float], None] | None = None,
    done: Callable[[], None] | None = None,
) -> None:
    """Pass one recording to ``sink``.

    ``progress`` gets the seconds read since its last call. A fault raises ``ListenerError``, whose
    message starts with the path; what was read before it is still heard. ``done`` runs exactly
    once, fault or not, after the recording's last event.
    """

    def warn(detail: str) -> None:
        sink.report(Health(State.DEGRADED, str(path), detail))

    call = describe(Path(path), warn)
    separator = Separator(every_channel=split_channels)
    feeds = SoundFeeds(sink, call, separator, lists)
    blocks = decode(
        path, split_channels=True, lost=lambda loss: sink.report(loss.health(str(path)))
    )
    try:
        for sounds in separator.read(blocks):
            feeds.push(sounds)
            if progress:
                progress(len(sounds[0]) / SAMPLE_RATE)
    finally:
        feeds.close(done)


def find_recordings(paths: Iterable[Path | str]) -> list[Path]:
    """The given files, and the recordings in the given folders and below, each call once.

    A path that is missing or unreadable stays in the list, so that reading it names the cause.
    """
    found: dict[str, Path] = {}
    for path in map(Path, paths):
        for each in _recordings_in(path) if os.path.isdir(path) else [path]:  # noqa: PTH112
            found.setdefault(os.path.realpath(each), each)
    return without_twins(found.values())


def _recordings_in(root: Path) -> Iterator[Path]:
    unreadable: list[OSError] = []
    for folder, names in walk(root, unreadable.append):
        for name in sorted(filter(is_recording_name, names), key=_natural_order):
            yield folder / name
    yield from (Path(error.filename) for error in unreadable)


def walk(root: Path, on_error: Callable[[OSError], None]) -> Iterator[tuple[Path, list[str]]]:
    """Each folder that is not hidden, once even if links lead to it again, with its files."""
    visited: set[str] = set()
    for parent, folders, names in os.walk(root, onerror=on_error, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted((name for name in folders if name[0] != "."), key=_natural_order)
        yield Path(parent), names


def _natural_order(name: str) -> list[str]:
    """Trunk Recorder's dates have no leading zeros."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)]


def is_recording_name(name: str) -> bool:
    """Hidden files are left out, such as the ``._`` ones that macOS puts on a memory card."""
    return not name.startswith(".") and Path(name).suffix.lower() in RECORDING_SUFFIXES


def without_twins(paths: Iterable[Path]) -> list[Path]:
    """Keep the best copy of each call that Trunk Recorder saved in several forms."""
    calls: dict[Path, list[Path]] = {}
    for path in paths:
        calls.setdefault(call_key(path), []).append(path)
    return [each[0] if len(each) == 1 else min(each, key=copy_rank) for each in calls.values()]


def call_key(path: Path) -> Path:
    """The same for the copies of one Trunk Recorder call. Other files have no twins."""
    if path.suffix.lower() not in (".wav", ".m4a", ".json"):
        return path
    call = call_path(path)
    named = "-call_" in call.name or (call.name[0].isdigit() and _is_trunk_recorder(call.name))
    return sidecar_path(path) if named or os.path.isfile(sidecar_path(path)) else path  # noqa: PTH113


def _is_trunk_recorder(stem: str) -> bool:
    origin = read_name(stem, "").origin
    return stem.startswith(f"{origin.talkgroup}-")


def copy_rank(path: Path) -> tuple[bool, bool, bool]:
    """Lowest for the copy to hear: one with audio, then the processed WAV."""
    try:
        is_empty = path.stat().st_size <= _WAV_HEADER_BYTES
    except OSError:
        is_empty = True
    return is_empty, path.suffix.lower() != ".wav", path.stem.endswith(".raw")
