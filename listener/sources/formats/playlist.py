"""The addresses in an M3U or PLS playlist."""

from __future__ import annotations

import codecs
import re

from listener.errors import ListenerError
from listener.sources.limits import MAX_PLAYLIST_ENTRIES

_START = re.compile(r"\s*(#|\[playlist\]|(https?|rtsps?)://)", re.IGNORECASE)
_BINARY = re.compile(r"[\0-\x08\x0e-\x19]")
_PLS_ENTRY = re.compile(r"file(\d{1,6})\s*=\s*(.+)", re.IGNORECASE)


def as_playlist(content: bytes) -> str | None:
    """Its text, if it is a playlist. Audio that starts in mid-frame can begin with "#" too."""
    is_utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_utf_16 else "utf-8-sig", errors="replace")
    is_text = not (_BINARY.search(text) or text.startswith("#!AMR"))
    return text if is_text and _START.match(text) else None


def entries(text: str) -> list[str]:
    """In the order to try them. They may be relative, and need not be usable."""
    lines = [line for each in text.splitlines() if (line := each.strip())]
    if any(line.startswith("#EXT-X-") for line in lines):
        raise ListenerError("it is HLS, which is not read. Ask for an Icecast or RTSP address")
    if any(line.lower() == "[playlist]" for line in lines):
        numbered = [(int(each[1]), each[2]) for each in map(_PLS_ENTRY.fullmatch, lines) if each]
        found = [address for _, address in sorted(numbered)]
    else:
        found = [line for line in lines if not line.startswith("#")]
    return [address.strip('"') for address in found[:MAX_PLAYLIST_ENTRIES]]
