"""Cuts a chained Ogg file or stream into its links (RFC 3533), each a file of its own.

FFmpeg decodes a later link with the first one's codebooks, or stops if the rate changes.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator

MARK = b"OggS"

_HEADER_BYTES = 27
_BEGINS_STREAM = 0x02
_CHECKSUM = slice(22, 26)
_GRANULE = slice(6, 14)
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Chain:
    """``links`` yields this object once for each link, which is then read as a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.bad_bytes = 0
        """Bytes since the last good page that belong to none."""
        self.lost_its_start = False
        """Pages were damaged between the link's headers and its first audio."""
        self.read_bytes = 0
        self._pages = self._good_pages(chunks)
        self._next: bytes | None = None
        self._unread = b""
        self._is_past_first_pages = self._has_audio = False

    def links(self) -> Iterator[Chain]:
        self._next = next(self._pages, None)
        while self._next:
            self._is_past_first_pages = self._has_audio = self.lost_its_start = False
            self.read_bytes, self._unread = 0, b""
            yield self
            while self._page():
                pass

    def read(self, size: int) -> bytes:
        """Never waits for more than one page."""
        self._unread = self._unread or self._page()
        data, self._unread = self._unread[:size], self._unread[size:]
        return data

    def _page(self) -> bytes:
        page = self._next = self._next or next(self._pages, None)
        if not page or (page[5] & _BEGINS_STREAM and self._is_past_first_pages):
            return b""
        self._is_past_first_pages |= not page[5] & _BEGINS_STREAM
        self.lost_its_start |= bool(self.bad_bytes and self.read_bytes and not self._has_audio)
        self._has_audio |= int.from_bytes(page[_GRANULE], "little", signed=True) > 0
        self._next, self.bad_bytes = None, 0
        self.read_bytes += len(page)
        return page

    def _good_pages(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        held, has_ended = bytearray(), False
        while held or not has_ended:
            start = held.find(MARK)
            junk = start if start >= 0 else max(0, len(held) - len(MARK))
            del held[:junk]
            self.bad_bytes += junk
            size = _page_size(held)
            if len(held) < size and not has_ended:
                chunk = next(chunks, None)
                has_ended = chunk is None
                held += chunk or b""
            elif len(held) >= size and _is_intact(page := bytes(held[:size])):
                del held[:size]
                yield page
            else:
                del held[:1]
                self.bad_bytes += 1


def _page_size(held: bytearray) -> int:
    """As far as the bytes so far can tell."""
    if len(held) < _HEADER_BYTES:
        return _HEADER_BYTES
    table_end = _HEADER_BYTES + held[_HEADER_BYTES - 1]
    return table_end + sum(held[_HEADER_BYTES:table_end])


def _is_intact(page: bytes) -> bool:
    """Ogg's checksum is zlib's with every bit in mirror order, and no inversions."""
    blanked = page[: _CHECKSUM.start] + bytes(4) + page[_CHECKSUM.stop :]
    mirrored = zlib.crc32(blanked.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return mirrored.to_bytes(4, "big").translate(_MIRRORED) == page[_CHECKSUM]
