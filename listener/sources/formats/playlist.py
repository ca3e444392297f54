"""The addresses in an M3U or PLS playlist."""

from __future__ import annotations

import json
import re

from listener.errors import ListenerError
from listener.sources.limits import MAX_PLAYLIST_ENTRIES

_START = re.compile(r"\s*(#|\[playlist\]|(https?|rtsps?)://)", re.IGNORECASE)
_PLS_ENTRY = re.compile(r"file(\d{1,6})\s*=\s*(.+)", re.IGNORECASE)


def as_playlist(content: bytes) -> str | None:
    """Its text, if it begins as a playlist does."""
    text = content.decode(json.detect_encoding(content), errors="replace")
    return text if _START.match(text) and not text.startswith("#!AMR") else None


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
