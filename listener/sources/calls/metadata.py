"""Gathers what is known about a recording: its sidecar first, then its tags, then its name."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from listener.audio.decoding import duration_s
from listener.audio.parts import HEAD_BYTES, has_known_start
from listener.audio.storage import UNFINISHED_SUFFIX, opened, plain_suffix
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.names import Metadata, is_trunk_recorder, read_name, system_in
from listener.sources.formats.recorded import RecordedCall
from listener.sources.formats.sidecar import read_sidecar
from listener.sources.formats.tags import read_tags

_WHOLE_HOUR_S = range(3_590, 3_610)
_VOX = (  # Its sound doesn't tell either: a deep voice at one rate is a high one at the other.
    "a VOX file doesn't give its sample rate, so it was heard as 8000 Hz. Some are 6000 Hz. "
    "End its name in .vox6 or .vox8 to say which"
)


def call_path(path: Path) -> Path:
    """What all files of one call share: the path without its suffixes."""
    name = path.name.removesuffix(UNFINISHED_SUFFIX)
    return path.with_name(Path(name).stem.removesuffix(".raw") or path.name)


def sidecar_path(path: Path) -> Path:
    return Path(f"{call_path(path)}.json")


def is_hourly(path: Path) -> bool:
    return read_name(call_path(path).name, "").is_hourly


def describe(path: Path, warn: Callable[[str], None] | None = None) -> RecordedCall:
    """Bad metadata never keeps audio from being heard: it only goes to ``warn``."""
    source, stem = str(path), call_path(path).name
    named = read_name(stem, source)
    tagged = Metadata(Origin(source))
    with suppress(ListenerError), opened(path) as file:  # Decoding will name the cause.
        if warn and plain_suffix(path) == ".vox" and not has_known_start(file.read(HEAD_BYTES)):
            warn(_VOX)
        tagged = read_tags(file, source)
    origin = _overlay(named.origin, tagged.origin)
    if is_trunk_recorder(stem):
        origin = replace(origin, system=origin.system or system_in(path.absolute().parent))
    if named.is_hourly and round(duration_s(path) or 0) not in _WHOLE_HOUR_S:
        origin = replace(origin, started_at=None)  # With silence left out, it would mislead.
    ended_at = tagged.ended_at or named.ended_at
    if origin.started_at is None and ended_at is not None:
        origin = replace(origin, started_at=round(ended_at - (duration_s(path) or 0), 3))
    try:
        if call := read_sidecar(sidecar_path(path), source, warn):
            return replace(call, origin=_overlay(origin, call.origin))
    except ListenerError as error:
        if warn:
            warn(f"{error}, so its talk group, radio and emergency flag may be missing")
    return RecordedCall(origin)


def _overlay(weaker: Origin, stronger: Origin) -> Origin:
    blank = asdict(Origin(stronger.source))
    return replace(
        weaker, **{key: each for key, each in asdict(stronger).items() if each != blank[key]}
    )
