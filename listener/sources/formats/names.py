"""Reads the talk group, the radio and the time from the names that scanners give their files."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from pathlib import PurePath

from listener.events import Origin
from listener.sources.formats.values import SHARED_TALKGROUP, as_id, as_text, as_time, channel_name

_TRUNK_RECORDER = re.compile(r"(-?\d+)-(\d{9,10}(?:\.\d{3})?)_([\d.e+]+)(?:-call_\d+)?(?:\.raw)?")
_DSD_FME = (
    re.compile(r"(\d{8}_\d{6})_\d+_(.*?)_*(?:GROUP|PRIVATE)?_TGT_(.+)_SRC_(.+)"),
    re.compile(r"([\d-]{8,10} \S{6,8}) (.*?)(?: - \w+)? - (?:DST|TG) (\d+) - (?:SRC|RD) (\d+)"),
)
_SDRTRUNK = re.compile(r"(\d{8}_\d{6})(.*?)(?:_TO_(.+?))?(?:_FROM_(.+?))?(?:_TONES.*?)?(?:_V\d+)?")
_ROAMING = re.compile(r"(?:ROAM-?)?(\d+)[-(]\d+[-.]\d+[-.]\d+[-)]?")
_DATED_FOLDER = re.compile(r"([^/]+)/\d{4}/\d\d?/\d\d?$")
_UNIDEN = re.compile(r"\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d")
_AIRBAND = re.compile(r"(.+)_(\d{8}_\d\d(?:\d{4})?)(?:_(\d{7,10}))?")
_BROADCASTIFY = re.compile(r"(\d{12})-\d+-(\d+)")


@dataclass(frozen=True)
class Metadata:
    """What a file's name or its tags say."""

    origin: Origin
    ended_at: float | None = None
    """Unix time, from the scanners that stamp a call when it is over."""
    is_hourly: bool = False
    """RTLSDR-Airband's file for a whole hour, which usually leaves out the silence."""


def read_name(stem: str, source: str) -> Metadata:
    if match := _TRUNK_RECORDER.fullmatch(stem):
        name = channel_name(match[1], hertz=match[3])
        return Metadata(Origin(source, as_id(match[1]), name, started_at=as_time(match[2])))
    if match := _DSD_FME[0].fullmatch(stem) or _DSD_FME[1].fullmatch(stem):
        # Only the network's code, such as P25_293, tells conventional channels apart.
        name = as_text(match[2]) if match[3] == SHARED_TALKGROUP else None
        origin = Origin(source, as_id(match[3]), name, radio_id=as_id(match[4]))
        return Metadata(replace(origin, started_at=read_time(match[1])))
    if _UNIDEN.fullmatch(stem):
        return Metadata(Origin(source, started_at=read_time(stem)))
    if match := _BROADCASTIFY.fullmatch(stem):
        feed = as_text(f"feed {match[2]}")
        return Metadata(Origin(source, talkgroup=feed, started_at=read_time(match[1])))
    match = _SDRTRUNK.fullmatch(stem)
    if match and (match[3] or match[4] or "audio_recording_no_metadata" in stem):
        origin = Origin(source, talkgroup=_local_id(match[3]), radio_id=_local_id(match[4]))
        return Metadata(origin, ended_at=read_time(match[1]))
    if (match := _AIRBAND.fullmatch(stem)) and (started_at := read_time(match[2], UTC)):
        name = as_text(match[1])
        origin = Origin(source, as_id(match[3]) or name, name, started_at=started_at)
        return Metadata(origin, is_hourly=len(match[2]) == len("YYYYMMDD_hh"))
    return Metadata(Origin(source))


def system_in(folder: PurePath) -> str | None:
    """Trunk Recorder files its calls under ``<shortName>/<year>/<month>/<day>``."""
    match = _DATED_FOLDER.search(folder.as_posix())
    return as_text(match[1]) if match else None


def is_trunk_recorder(stem: str) -> bool:
    return "-call_" in stem or bool(_TRUNK_RECORDER.fullmatch(stem))


def _local_id(text: str | None) -> str | None:
    """In a name, SDRTrunk writes a roaming radio's brackets and points as hyphens, if at all."""
    roaming = _ROAMING.fullmatch(text or "")
    return as_id(roaming[1] if roaming else text)


def read_time(text: str, zone: tzinfo | None = None) -> float | None:
    """Digits from the year down to at least the hour, in any punctuation. Local by default."""
    digits = re.sub(r"[^0-9]", "", text)
    if len(digits) < len("YYYYMMDDhh"):
        return None
    try:
        moment = datetime.strptime(digits[:20].ljust(20, "0"), "%Y%m%d%H%M%S%f")
        return as_time(moment.replace(tzinfo=zone).timestamp())
    except (ValueError, OverflowError, OSError):
        return None
