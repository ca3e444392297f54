"""Reads the chunks of a WAV file, which scanners order, pad and finish in their own ways."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

_HEADER_BYTES = 8
_MAX_CHUNKS = 256
_ID3V1_BYTES = 128
_MAX_LIST_BYTES = 1 << 16
_AFTER_LIST = re.compile(rb"pros|fmt |data")
_OPEN_ENDED = 0x7FF00000  # Recorders that can't know the length yet write about 2 or 4 GiB.


class Seekable(Protocol):
    def seek(self, offset: int, whence: int = ..., /) -> int: ...
    def read(self, size: int = ..., /) -> bytes: ...


@dataclass(frozen=True)
class Chunk:
    name: bytes
    start: int
    size: int

    @property
    def end(self) -> int:
        return self.start + self.size


def chunks(file: Seekable) -> Iterator[Chunk]:
    """The top-level chunks. A file that is no WAV has none."""
    file.seek(0)
    if not stated_size(head := file.read(12)):
        return
    found = list(chunks_from(file, len(head)))
    if found and not any(chunk.name == b"data" for chunk in found):
        found = _past_wrong_size(file, found)
    yield from found


def _past_wrong_size(file: Seekable, found: list[Chunk]) -> list[Chunk]:
    """ProScan's LIST can be longer than it says, which hides the chunks after it."""
    listed = next((chunk for chunk in found if chunk.name == b"LIST"), None)
    if listed is None:
        return found
    file.seek(listed.start)
    for match in _AFTER_LIST.finditer(file.read(_MAX_LIST_BYTES)):
        rest = list(chunks_from(file, listed.start + match.start()))
        if any(chunk.name == b"data" for chunk in rest):
            return [*found[: found.index(listed)], replace(listed, size=match.start()), *rest]
    return found


def plain_header(file: Seekable) -> tuple[bytes, int] | None:
    """For a WAV whose chunks don't lead to its audio: a header that does, and where that is."""
    found = {chunk.name: chunk for chunk in reversed(list(chunks(file)))}
    layout, data = found.get(b"fmt "), found.get(b"data")
    if not (layout and data) or data in chunks_from(file, 12):
        return None
    file.seek(layout.start - _HEADER_BYTES)
    described = file.read(_HEADER_BYTES + min(layout.size + layout.size % 2, _MAX_LIST_BYTES))
    return b"RIFF\xff\xff\xff\xffWAVE" + described, data.start - _HEADER_BYTES


def stated_size(head: bytes) -> int | None:
    """Of the whole file, or None if it is no WAV."""
    is_wav = head[:4] == b"RIFF" and head[8:12] == b"WAVE"
    return _HEADER_BYTES + int.from_bytes(head[4:8], "little") if is_wav else None


def chunks_from(file: Seekable, position: int) -> Iterator[Chunk]:
    for _ in range(_MAX_CHUNKS):
        file.seek(position)
        header = file.read(_HEADER_BYTES + 1)
        if position % 2 and header[:1] == b"\0":  # Not every writer pads to an even length.
            position, header = position + 1, header[1:]
        name = header[:4]
        if len(header) < _HEADER_BYTES or not name.replace(b" ", b"").replace(b"_", b"").isalnum():
            return
        chunk = Chunk(name, position + _HEADER_BYTES, int.from_bytes(header[4:8], "little"))
        yield chunk
        position = chunk.end


def understates_length(file: Seekable) -> bool:
    """Whether audio goes on past the header's length, as when a recorder is still writing."""
    size = file.seek(0, os.SEEK_END)
    found = chunks(file)
    data = next((chunk for chunk in found if chunk.name == b"data"), None)
    if data is None or data.end + 1 >= size:
        return False
    following = next(found, None)
    if following and (following.end <= size or following.name in (b"LIST", b"id3 ")):
        return False
    file.seek(data.end)
    trailer = file.read(3)
    return not (trailer == b"ID3" or (trailer == b"TAG" and size - data.end == _ID3V1_BYTES))


def stated_length_s(file: Seekable) -> float | None:
    """The length in a finished header, if the file is shorter than that."""
    size = file.seek(0, os.SEEK_END)
    found = {chunk.name: chunk for chunk in chunks(file)}
    layout, data = found.get(b"fmt "), found.get(b"data")
    if not (layout and data) or data.end <= size or data.size >= _OPEN_ENDED:
        return None
    file.seek(layout.start + 8)
    bytes_per_s = int.from_bytes(file.read(4), "little")
    return data.size / bytes_per_s if bytes_per_s else None
