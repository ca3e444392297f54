"""Reads the JSON file that Trunk Recorder writes beside each call."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from listener.audio.storage import opened, stamp
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.recorded import RecordedCall, Turn
from listener.sources.formats.values import (
    as_flag,
    as_id,
    as_number,
    as_objects,
    as_patch,
    as_text,
    as_time,
    channel_name,
    load_json,
)
from listener.sources.limits import MAX_SIDECAR_BYTES


def read_sidecar(
    path: Path, source: str, warn: Callable[[str], None] | None = None
) -> RecordedCall | None:
    """None if there is no such file, or if it is some other program's JSON."""
    if (found := stamp(path)) is None:
        return None
    if found.size > MAX_SIDECAR_BYTES:
        raise ListenerError(f"{path.name} is larger than {MAX_SIDECAR_BYTES >> 20} MiB")
    try:
        with opened(path) as file:
            keys = load_json(file.read(MAX_SIDECAR_BYTES))
    except ListenerError as error:
        cause = str(error).removeprefix(f"{path}: ").rstrip(".")
        raise ListenerError(f"{path.name} can't be read ({cause})") from None
    if keys is None:
        raise ListenerError(f"{path.name} is not valid JSON")
    call = call_from_keys(keys, source)
    has_time = isinstance(keys, dict) and keys.get("start_time")
    if warn and call and has_time and call.origin.started_at is None:
        warn(f"the start_time in {path.name} is not a time, so its calls may have none")
    return call


def call_from_keys(keys: object, source: str) -> RecordedCall | None:
    """None if it is some other program's JSON."""
    if not isinstance(keys, dict) or not keys.keys() & {"talkgroup", "srcList", "emergency"}:
        return None
    talkgroup = as_id(keys.get("talkgroup"))
    names = keys.get("talkgroup_tag"), keys.get("talkgroup_description")
    origin = Origin(
        source=source,
        talkgroup=talkgroup,
        talkgroup_name=channel_name(talkgroup, *names, hertz=keys.get("freq")),
        system=as_text(keys.get("short_name")),
        emergency_flag=as_flag(keys.get("emergency")),
        started_at=as_time(keys.get("start_time_ms")) or as_time(keys.get("start_time")),
        patched=as_patch(keys.get("patched_talkgroups"), talkgroup),
    )
    turns, is_encrypted = read_turns(keys.get("srcList")), as_flag(keys.get("encrypted"))
    return RecordedCall(origin, turns, is_encrypted, as_number(keys.get("call_length")))


def read_turns(items: object) -> tuple[Turn, ...]:
    """Trunk Recorder's list of who talked when."""
    return tuple(
        Turn(
            position_s=as_number(item.get("pos")) or 0.0,
            radio_id=as_id(item.get("src")),
            radio_alias=as_text(item.get("tag")) or as_text(item.get("tag_ota")),
            time=as_time(item.get("time")),
            emergency_flag=as_flag(item.get("emergency")),
        )
        for item in as_objects(items)
    )
