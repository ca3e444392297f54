"""A scan's results as JSON objects: what is printed, stored and sent between machines.

For each recording, in the order given, come its ``health``, ``alert`` and ``transmission``
lines, and then one ``recording`` line. An alert comes complete, before its transmission. If the
call goes on in the next transmission, it comes again with the same id.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

from listener.events import (
    Alert,
    Field,
    Health,
    Kind,
    Label,
    Lunar,
    Origin,
    Reading,
    State,
    Status,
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
        return Health(**_known(Health, {**line, "state": State(line["state"])}))
    if line["type"] == "alert":
        return to_alert(line)
    text, is_quick = line["transcript"], line.get("quick", False)
    transcript = Transcript(text, line["confidence"], words=words_of(line), is_quick=is_quick)
    return Transmission(
        id=line["id"],
        origin=_origin(line),
        start_s=line["start_s"],
        end_s=line["end_s"],
        transcript=None if text is None else transcript,
        reading=Reading(warnings=tuple(map(Topic, line.get("warnings", ())))),
        labels=frozenset(map(Label, line["labels"])),
        alert_id=line["alert_id"],
    )


def to_alert(line: Line) -> Alert:
    return Alert(
        id=line["id"],
        kind=Kind(line["kind"]),
        status=Status(line["status"]),
        confidence=line["confidence"],
        origin=_origin(line),
        start_s=line["start_s"],
        end_s=line["end_s"],
        transcript=line["transcript"],
        words=words_of(line),
        reasons=tuple(line["reasons"]),
        lunar=Lunar(**{name: field and Field(**field) for name, field in line["lunar"].items()}),
        word_times_s=tuple(line["word_times_s"]),
        labels=frozenset(map(Label, line["labels"])),
        final=line["final"],
        also_heard=tuple(_origin(each) for each in line.get("also_heard", ())),
        copy_of=line.get("copy_of"),
    )


def _origin(line: Line) -> Origin:
    started_at = None if line.get("time") is None else line["time"] - line["start_s"]
    patched = tuple(line.get("patched", ()))
    return Origin(**_known(Origin, {**line, "started_at": started_at, "patched": patched}))


def _known(kind: type[Origin | Health], line: Line) -> Line:
    return {each.name: line[each.name] for each in fields(kind) if each.name in line}
