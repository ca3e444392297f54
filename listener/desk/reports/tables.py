"""Incidents as CSV, and speech as subtitles."""

from __future__ import annotations

import csv
import html
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

from listener.config.textfiles import printable, spreadsheet_safe
from listener.desk.reports.timeline import Story
from listener.events import for_people
from listener.tracker.claims import FIELDS

COLUMNS = ("incident", "kind", "drill", "time", "after_s", "what", "who", "talkgroup", "text")

Cue = tuple[float, float, str]
"""Start, end and text."""


def csv_line(cells: Sequence[object]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(
        spreadsheet_safe(printable(cell)) if isinstance(cell, str) else cell for cell in cells
    )
    return buffer.getvalue()


def as_csv(stories: Iterable[Story], problems: Iterable[str] = ()) -> Iterator[str]:
    """One row for each moment. The mark at the start tells Excel that this is UTF-8."""
    yield "\ufeff" + csv_line((*COLUMNS, "labels", "source", *FIELDS, "role"))
    for story in stories:
        source, incident = story.person.first.origin.source, story.dossier.incident
        fields = [answer and answer.value for _, answer in story.person.lunar.items()]
        for moment in story.moments:
            when = timestamp(moment.at) if story.dated else round(moment.at, 1)
            head = (incident.id or None, incident.kind, "yes" if incident.drill else "no", when)
            after_s = round(moment.at - story.person.began_at, 1)
            said = (moment.what, moment.who, moment.channel, moment.text, "; ".join(moment.tags))
            yield csv_line((*head, after_s, *said, source, *fields, moment.role))
    for problem in problems:
        row = {"what": "error", "text": problem}
        yield csv_line([row.get(column) for column in COLUMNS])


def cues(story: Story) -> list[Cue]:
    """An incident's speech, timed from the start of its first call."""
    return [
        (start_s, start_s + moment.duration_s, moment.text)
        for moment in story.moments
        for start_s in [max(0.0, moment.at - story.person.began_at)]
        if moment.clip
    ]


def as_subtitles(speech: Iterable[Cue], *, vtt: bool) -> Iterator[str]:
    """SubRip, or WebVTT."""
    if vtt:
        yield "WEBVTT\n\n"
    for number, (start_s, end_s, text) in enumerate((cue for cue in speech if cue[2].strip()), 1):
        line = " ".join(printable(for_people(text)).split())
        # SubRip has no escapes, and players obey tags in angle brackets and braces.
        line = html.escape(line, quote=False) if vtt else line.translate(_HARMLESS)
        start, end = (_cue_time(each, "." if vtt else ",") for each in (start_s, end_s))
        yield f"{number}\n{start} --> {end}\n{line}\n\n"


_HARMLESS = str.maketrans("<>{}", "\u2039\u203a()")


def _cue_time(seconds: float, point: str) -> str:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{point}{milliseconds:03}"


def timestamp(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).astimezone().isoformat(timespec="seconds")
