"""Sorts the files of folders into recordings, further copies of them, and what is skipped."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from listener.audio.parts import HEAD_BYTES, has_known_start
from listener.audio.storage import is_zip, members, opened, plain_suffix, stamp
from listener.audio.suffixes import RECORDING_SUFFIXES
from listener.errors import ListenerError
from listener.sources.calls.metadata import call_path, sidecar_path
from listener.sources.formats.names import is_trunk_recorder
from listener.sources.formats.sidecar import read_sidecar

_WAV_HEADER_BYTES = 44
_MPEG_FRAME = re.compile(rb"\xff[\xe2\xe3\xf0-\xf5\xf8-\xfd]")
_PACKED_SUFFIXES = frozenset({".zip", ".7z", ".rar", ".tar", ".gz", ".tgz", ".bz2", ".xz"})
_NEVER_AUDIO = frozenset(
    {".json", ".jsonl", ".txt", ".log", ".csv", ".xml", ".toml", ".ini", ".md", ".html", ".pdf"}
    | {".jpg", ".jpeg", ".png", ".db", ".srt", ".vtt"}
)


@dataclass(frozen=True)
class Skipped:
    path: Path
    cause: str
    length_s: float | None = None
    """Of a call whose sidecar came without its audio."""


@dataclass
class Inventory:
    recordings: list[Path] = field(default_factory=list)
    """Each call once. A path that is missing or unreadable is here, so that reading names why."""
    copies: int = 0
    """Files that hold one of those calls in another form."""
    skipped: list[Skipped] = field(default_factory=list)
    flagged: list[Path] = field(default_factory=list)
    """Sidecars that have no audio, but an emergency flag."""


def take_inventory(paths: Iterable[Path | str], without: Iterable[Path] = ()) -> Inventory:
    """Of the given files, and all in the given folders and zip files except ``without``."""
    inventory = Inventory()
    found: dict[str, Path] = {}
    others: dict[str, Path] = {}
    for path in map(Path, paths):
        for each, is_wanted in _files_at(path, {each.absolute() for each in without}):
            (found if is_wanted else others).setdefault(os.path.realpath(each), each)
    calls: dict[Path, list[Path]] = {}
    for path in found.values():
        calls.setdefault(call_key(path), []).append(path)
    for copies in calls.values():
        inventory.recordings.append(min(copies, key=copy_rank) if copies[1:] else copies[0])
        inventory.copies += len(copies) - 1
    sidecars = {sidecar_path(path) for path in found.values() if path.name}
    for real, path in others.items():
        if real not in found and path not in sidecars:
            _set_aside(path, inventory)
    return inventory


def _files_at(path: Path, without: set[Path]) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it is to be read as a recording."""
    if not (os.path.isdir(path) or is_zip(path)):  # noqa: PTH112 (never raises)
        yield path, not (path.suffix == ".json" and stamp(path))
        return
    unreadable: list[OSError] = []
    hidden: list[Path] = []
    for folder, names in walk(path, unreadable.append, hidden.append):
        if without.isdisjoint((folder.absolute(), *folder.absolute().parents)):
            files = (folder / name for name in sorted(names, key=_natural_order))
            yield from (
                (each, is_recording(each)) for each in files if each.absolute() not in without
            )
    yield from ((each, False) for each in hidden)
    yield from ((Path(error.filename), True) for error in unreadable)


def _set_aside(path: Path, inventory: Inventory) -> None:
    cause, length_s = "not a recording in a known format", None
    if path.name.startswith("."):
        cause = "hidden"
    elif path.suffix.lower() in _PACKED_SUFFIXES:
        cause = "packed, so unpack it first"
    elif path.suffix == ".json":
        try:
            call = read_sidecar(path, str(path))
        except ListenerError:
            call = None
        if call and call.is_flagged:
            inventory.flagged.append(path)
            return
        if call:
            cause = "an encrypted call" if call.is_encrypted else "a call's JSON without its audio"
            length_s = call.length_s
    inventory.skipped.append(Skipped(path, cause, length_s))


def walk(
    root: Path, on_error: Callable[[OSError], None], on_hidden: Callable[[Path], None] | None = None
) -> Iterator[tuple[Path, list[str]]]:
    """Each folder that is not hidden, once even if links lead to it again, with its files.

    A zip file counts as a folder.
    """
    if is_zip(root):
        yield from _walk_zip(root, on_error)
        return
    visited: set[str] = set()
    for parent, folders, names in os.walk(root, onerror=on_error, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        for name in folders:
            if name[0] == "." and on_hidden:
                on_hidden(Path(parent, name))
        folders[:] = sorted((name for name in folders if name[0] != "."), key=_natural_order)
        zips = {name for name in names if name[0] != "." and name.lower().endswith(".zip")}
        yield Path(parent), [name for name in names if name not in zips]
        for name in sorted(zips, key=_natural_order):
            yield from _walk_zip(Path(parent, name), on_error)


def _walk_zip(path: Path, on_error: Callable[[OSError], None]) -> Iterator[tuple[Path, list[str]]]:
    folders: dict[Path, list[str]] = {}
    try:
        for member in members(path):
            folders.setdefault(member.parent, []).append(member.name)
    except OSError as error:
        on_error(OSError(error.errno, error.strerror, str(path)))
    yield from sorted(folders.items(), key=lambda each: _natural_order(str(each[0])))


def _natural_order(name: str) -> list[str]:
    """Trunk Recorder's dates have no leading zeros."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)]


def is_recording(path: Path) -> bool:
    """By its name, or else by its first bytes.

    Hidden files are left out, such as the ``._`` ones that macOS puts on a memory card.
    """
    suffix = plain_suffix(path)
    if path.name.startswith(".") or is_never_audio(path):
        return False
    if suffix in RECORDING_SUFFIXES:
        return True
    try:
        with opened(path) as file:
            head = file.read(HEAD_BYTES)
    except ListenerError:
        return False
    return has_known_start(head) or bool(_MPEG_FRAME.match(head))


def is_never_audio(path: Path) -> bool:
    return plain_suffix(path) in _NEVER_AUDIO


def call_key(path: Path) -> Path:
    """The same for the copies of one Trunk Recorder call. Other files have no copies."""
    if path.suffix.lower() not in (".wav", ".m4a", ".json"):
        return path
    sidecar = sidecar_path(path)
    return sidecar if is_trunk_recorder(call_path(path).name) or stamp(sidecar) else path


def has_content(path: Path) -> bool:
    return (found := stamp(path)) is not None and found.size > _WAV_HEADER_BYTES


def copy_rank(path: Path) -> tuple[bool, bool, bool]:
    """Lowest for the copy to hear: one with audio, then the processed WAV."""
    return not has_content(path), path.suffix.lower() != ".wav", path.stem.endswith(".raw")
