"""What a recording's bytes say before FFmpeg reads them: files joined end to end, and no header."""

from __future__ import annotations

import io
import itertools
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO

from listener.audio import ogg, riff
from listener.audio.limits import MAX_PARTS
from listener.audio.suffixes import HEADERLESS
from listener.errors import ListenerError

# How each kind of file begins: how far into it the mark lies, and the mark.
_MARKS = (
    (8, b"WAVE"),
    (8, b"AIFF"),
    (8, b"AIFC"),
    (0, b"fLaC"),
    (0, b"#!AMR"),
    (4, b"ftyp"),
    (0, b"\x1a\x45\xdf\xa3"),  # Matroska and WebM.
    (0, b"\x30\x26\xb2\x75\x8e\x66\xcf\x11"),  # ASF.
    (0, b".snd\0\0\0"),
    (0, b"caff\0\x01"),
)
HEAD_BYTES = 16
_SEARCH_BYTES = 1 << 20
_ID3V1_BYTES = 128
_APE_FOOTER_BYTES = 32
_ID3_HEADER_BYTES = 10


class Window(io.RawIOBase):
    """A stretch of a file as a file of its own, after the bytes of ``header``."""

    def __init__(self, file: BinaryIO, start: int, end: int, header: bytes = b"") -> None:
        self.size = len(header) + end - start
        self._file, self._start, self._header = file, start, header
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            return -1  # As FFmpeg expects. An exception would be printed by PyAV.
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        size = min(self.size if size < 0 else size, self.size - self._position)
        if size <= 0:
            return b""
        data = self._header[self._position : self._position + size]
        if len(data) < size:
            self._file.seek(self._start + max(0, self._position - len(self._header)))
            data += self._file.read(size - len(data))
        self._position += len(data)
        return data

    def copy(self) -> Window:
        """The same stretch, with a position of its own."""
        end = self._start + self.size - len(self._header)
        return Window(self._file, self._start, end, self._header)

    def at(self, position: int, size: int) -> bytes:
        """Read without moving."""
        copy = self.copy()
        copy.seek(position)
        return copy.read(size)


def has_known_start(head: bytes) -> bool:
    """Whether a file's first bytes are those of a recording."""
    if head[4:8] == b"ftyp":  # Photos come in this container too.
        return head[8:11] in (b"M4A", b"mp4", b"iso", b"3gp", b"qt ")
    return head.startswith((ogg.MARK, b"ID3")) or _mark_of(head) is not None


def parts_of(file: BinaryIO, suffix: str = "") -> list[Window]:
    """Each of the files that were joined to make this one. Nearly always there is one."""
    size = _before_ape_tag(Window(file, 0, file.seek(0, os.SEEK_END)))
    whole = Window(file, 0, size)
    head = whole.at(0, HEAD_BYTES)
    if suffix in HEADERLESS and not has_known_start(head):
        return [Window(file, 0, size, _wav_header(*HEADERLESS[suffix]))]
    starts = [0, *itertools.islice(_later_starts(whole, head), MAX_PARTS)]
    if len(starts) > MAX_PARTS:
        raise ListenerError(f"it is joined from more than {MAX_PARTS} files")
    if other := _other_kind_after(Window(file, starts[-1], size)):
        starts.append(starts[-1] + other)
    return [_readable(file, start, end) for start, end in itertools.pairwise([*starts, size])]


def _readable(file: BinaryIO, start: int, end: int) -> Window:
    header, skipped = riff.plain_header(Window(file, start, end)) or (b"", 0)
    return Window(file, start + skipped, end, header)


def after_tags(part: Window) -> int:
    """Where the audio begins in a file of bare frames, such as an MP3."""
    start = 0
    while tag_size := _id3_size(part.at(start, _ID3_HEADER_BYTES)):
        start += tag_size
    return start


def _before_ape_tag(whole: Window) -> int:
    """FFmpeg would take such a tag, at the end of an MP3, for damaged audio."""
    for end in (whole.size, whole.size - _ID3V1_BYTES):
        footer = whole.at(end - _APE_FOOTER_BYTES, _APE_FOOTER_BYTES)
        if footer.startswith(b"APETAGEX"):
            return max(0, end - int.from_bytes(footer[12:16], "little"))
    return whole.size


def _mark_of(head: bytes) -> tuple[int, bytes] | None:
    return next(((at, mark) for at, mark in _MARKS if head.startswith(mark, at)), None)


def _later_starts(whole: Window, head: bytes) -> Iterator[int]:
    if not (found := _mark_of(head)):
        return
    offset, mark = found
    for base in range(offset + 1, whole.size, _SEARCH_BYTES):
        data, at = whole.at(base, _SEARCH_BYTES + len(mark) - 1), -1
        while (at := data.find(mark, at + 1)) >= 0:
            start = base + at - offset
            if _is_same_kind(whole.at(start, HEAD_BYTES), head, mark):
                yield start


def _is_same_kind(found: bytes, head: bytes, mark: bytes) -> bool:
    """Four bytes alone turn up by chance in long recordings, so more must agree."""
    if mark == b"fLaC":
        return found[5:8] == b"\0\0\x22"  # The size of its first block.
    if mark == b"ftyp":
        return found[:3] == b"\0\0\0" and found[8:11].isalnum()
    if mark == b"\x1a\x45\xdf\xa3":
        return b"\x42\x86\x81\x01" in found  # The version of EBML.
    return found[:4] == head[:4]


def _other_kind_after(part: Window) -> int | None:
    """Where another kind of recording begins, after a whole WAV."""
    end = riff.stated_size(part.at(0, HEAD_BYTES))
    if end is None:
        return None
    rest = part.at(end, HEAD_BYTES)
    is_only_a_tag = part.size - end - _id3_size(rest) <= _ID3V1_BYTES
    return end if has_known_start(rest) and not is_only_a_tag else None


def _id3_size(head: bytes) -> int:
    if not head.startswith(b"ID3") or len(head) < _ID3_HEADER_BYTES:
        return 0
    return _ID3_HEADER_BYTES + sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1]))


def _wav_header(tag: int, bits: int, rate: int) -> bytes:
    layout = struct.pack("<IHHIIHH", 16, tag, 1, rate, rate * bits // 8, max(1, bits // 8), bits)
    return b"RIFF\xff\xff\xff\xffWAVEfmt " + layout + b"data\xff\xff\xff\xff"
