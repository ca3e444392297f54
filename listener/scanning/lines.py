"""A scan's results as JSON objects: what is printed, stored and sent between machines.

For each recording, in the order given, come its ``health``, ``alert`` and ``transmission``
lines, and then one ``recording`` line. An alert comes complete, before its transmission. If the
call goes on in the next transmission, it comes again with the same id.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from listener.events import (
    Alert,
    Health,
    Label,
    Origin,
    Reading,
    State,
    Topic,
    Transcript,
    Transmission,
    words_of,
)
from listener.sources.calls.files import Coverage

Line: TypeAlias = dict[str, Any]
Lines: TypeAlias = Generator[Line, None, None]
Scanner: TypeAlias = Callable[[Sequence[Path]], Lines]

RECORDING = "recording"


def recording_line(source: str, account: Coverage, error: str | None) -> Line:
    """``error`` says why the recording could not be read to its end."""
    return {
        "type": RECORDING,
        "source": source,
        "duration_s": round(account.duration_s, 3),
        "heard_s": round(account.heard_s, 3),
        "lost_s": round(account.lost_s, 3),
        "losses": account.losses,
        "error": error,
    }


def to_event(line: Line) -> Alert | Transmission | Health:
    """The event behind a line, without its audio and most of its reading."""
    if line["type"] == "health":
        known = {each.name: line[each.name] for each in fields(Health) if each.name in line}
        return replace(Health(**known), state=State(line["state"]))
    if line["type"] == "alert":
        return Alert.from_json(line)
    text, is_quick = line["transcript"], line.get("quick", False)
    transcript = Transcript(text, line["confidence"], words=words_of(line), is_quick=is_quick)
    return Transmission(
        id=line["id"],
        origin=Origin.from_json(line),
        start_s=line["start_s"],
        end_s=line["end_s"],
        transcript=None if text is None else transcript,
        reading=Reading(warnings=tuple(map(Topic, line.get("warnings", ())))),
        labels=frozenset(map(Label, line["labels"])),
        alert_id=line["alert_id"],
    )
