"""How long a recording's header says that it is, where that is a count and no estimate."""

from __future__ import annotations

import struct

import av
from av.container import InputContainer

from listener.audio import riff
from listener.audio.parts import Window, after_tags

_COUNTED = frozenset({"flac", "mov", "aiff", "au", "wv", "avi"})
_COUNTED_FOR_ALL_TRACKS = frozenset({"matroska"})
_MP3_COUNT_MARKS = (b"Xing", b"Info", b"VBRI")
_MP3_MARK_WITHIN_BYTES = 48
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_ASF_HEADER_BYTES = 1 << 16
_ASF_IS_BROADCAST = 1
_OPEN_ENDED_BYTES = 0x7E000000  # What a recorder writes into a pipe, with no length to give.


def length_s(container: InputContainer, part: Window) -> float | None:
    kind = container.format.name.partition(",")[0]
    if kind == "wav":
        return riff.stated_length_s(part.copy())
    if kind == "asf":
        return _asf_length_s(part)
    if kind in _COUNTED_FOR_ALL_TRACKS and not container.streams.video:
        return (container.duration or 0) / av.time_base - (container.start_time or 0) / av.time_base
    if kind == "aiff" and int.from_bytes(part.at(4, 4), "big") >= _OPEN_ENDED_BYTES:
        return None
    if kind in _COUNTED or (kind == "mp3" and _counts_its_frames(part)):
        tracks = container.streams.audio
        return max(float((each.duration or 0) * (each.time_base or 0)) for each in tracks)
    return None


def _counts_its_frames(part: Window) -> bool:
    first_frame = part.at(after_tags(part), _MP3_MARK_WITHIN_BYTES)
    return any(mark in first_frame for mark in _MP3_COUNT_MARKS)


def _asf_length_s(part: Window) -> float | None:
    """FFmpeg drops this figure in just the case that matters: when the file is too small."""
    properties = part.at(0, _ASF_HEADER_BYTES).partition(_ASF_PROPERTIES)[2]
    try:
        size, ticks, preroll_ms, flags = struct.unpack_from("<24xQ16xQ8xQI", properties)
    except struct.error:
        return None
    is_cut = size > part.size and not flags & _ASF_IS_BROADCAST
    return ticks / 1e7 - preroll_ms / 1e3 if is_cut else None
