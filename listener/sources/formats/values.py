"""Names, IDs, numbers and times, however a scanner wrote them."""

from __future__ import annotations

import json
import re
import unicodedata
from datetime import datetime

from listener.sources.limits import MAX_NAME_CHARACTERS

_LATEST_TIME = 32_503_680_000  # The year 3000.
_WRAPPED = range((1 << 32) - 65_536, 1 << 32)  # Negative talk groups, written as unsigned.
_ROAMING = re.compile(r"(?:ROAM ?)?([0-9]+) ?\([0-9]+\.[0-9]+\.[0-9]+\)")
"""SDRTrunk's form: the ID on this system, and then the network, system and ID at home."""
_MAX_PATCHED = 64
SHARED_TALKGROUP = "1"
"""Scanner programs give this number to every conventional channel that has none of its own."""


def load_json(content: bytes | str) -> object:
    """None if it is not JSON. Bytes that are not text spoil only the string they are in."""
    if isinstance(content, bytes):
        content = content.decode(json.detect_encoding(content), errors="replace")
    try:
        return json.loads(content, strict=False)
    except (ValueError, RecursionError):
        return None


def as_objects(items: object) -> list[dict[str, object]]:
    return [each for each in items if isinstance(each, dict)] if isinstance(items, list) else []


def as_flag(value: object) -> bool:
    return value in (1, "1", "true", "True")


def channel_name(talkgroup: str | None, *names: object, hertz: object = None) -> str | None:
    """The first real name. Channels that share a number and have none go by their frequency."""
    # Trunk Recorder writes a dash for a talk group that is not in its list.
    name = next((each for each in map(as_text, names) if each not in (None, "-")), None)
    if not name and talkgroup == SHARED_TALKGROUP and (number := as_number(hertz)):
        return f"{number / 1e6:.4f} MHz"
    return name


def as_text(value: object) -> str | None:
    """A scanner's name for something, on one line, or None for its ways to say nothing."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        return None
    head = unicodedata.normalize("NFC", str(value).partition("\0")[0][:MAX_NAME_CHARACTERS])
    text = " ".join("".join(each if each.isprintable() else " " for each in head).split())
    return None if text in ("", "null") else text


def as_id(value: object) -> str | None:
    """A talk group or a radio ID. Scanners write 0 or -1 for one they don't know."""
    text = as_text(int(value) if isinstance(value, float) and value.is_integer() else value)
    if text and (roaming := _ROAMING.fullmatch(text)):
        text = roaming[1]
    if text and text.isdecimal() and int(text) in _WRAPPED:
        text = str(int(text) - _WRAPPED.stop)
    return None if text in ("0", "-1") else text


def as_patch(members: object, talkgroup: str | None) -> tuple[str, ...]:
    """The other talk groups in a patch."""
    listed = members[:_MAX_PATCHED] if isinstance(members, list) else []
    return tuple(dict.fromkeys(each for each in map(as_id, listed) if each and each != talkgroup))


def as_number(value: object) -> float | None:
    """A time or a position: finite and not negative."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if 0 <= number < _LATEST_TIME * 1000 else None


def as_time(value: object) -> float | None:
    """Unix time, from seconds, milliseconds or microseconds, or from ISO 8601 text."""
    try:
        seconds = float(value) if isinstance(value, str | int | float) else 0.0
    except (ValueError, OverflowError):
        try:
            seconds = datetime.fromisoformat(str(value).strip()).timestamp()
        except (ValueError, OverflowError, OSError):
            return None
    scaled = (seconds / per_second for per_second in (1, 1e3, 1e6))
    return next((each for each in scaled if 1 < each < _LATEST_TIME), None)
