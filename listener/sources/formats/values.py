"""Names, IDs, numbers and times, however a scanner wrote them."""

from __future__ import annotations

from listener.sources.limits import MAX_NAME_CHARACTERS

_LATEST_TIME = 32_503_680_000  # The year 3000.


def as_text(value: object) -> str | None:
    """A scanner's name for something, on one line, or None for its ways to say nothing."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        return None
    head = str(value).partition("\0")[0][:MAX_NAME_CHARACTERS]
    text = " ".join("".join(each if each.isprintable() else " " for each in head).split())
    return None if text in ("", "null") else text


def as_id(value: object) -> str | None:
    """A talk group or a radio ID. Scanners write 0 or -1 for one they don't know."""
    text = as_text(int(value) if isinstance(value, float) and value.is_integer() else value)
    return None if text in ("0", "-1") else text


def as_number(value: object) -> float | None:
    """A time or a position: finite and not negative."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if 0 <= number < _LATEST_TIME * 1000 else None


def as_time(value: object, *, per_second: int = 1) -> float | None:
    seconds = (as_number(value) or 0) / per_second
    return seconds if 0 < seconds < _LATEST_TIME else None
