"""The tracker applied to recordings, for ``scan --report``."""

from __future__ import annotations

import pickle
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from listener.config.department import Department
from listener.config.desk import DispatchSettings
from listener.config.profile import load_profile
from listener.desk.clips import StoredAudio, exact_clip, small_clip
from listener.desk.reports.page import as_html
from listener.desk.reports.tables import as_csv, as_subtitles
from listener.desk.reports.timeline import Heard, Story, alone, lead_up, tell
from listener.errors import ListenerError
from listener.events import Alert, Event, Health, State, Transmission, storable
from listener.language.reader import Reader
from listener.sources.calls.metadata import describe
from listener.tracker.board import Board
from listener.tracker.records import LogEntry, Outcome, Timing, Traffic, storable_origin
from listener.tracker.tracker import Tracker
from listener.tracker.unattended import end_what_is_over

_DATED = ""
"""The one timeline of all recordings that know their time. Any other has a timeline to itself."""


class RecordedIncidents:
    """Events may come in any order. They wait on disk, to be replayed in the order spoken."""

    def __init__(self, settings: DispatchSettings, department: Department) -> None:
        self.settings, self.department = settings, department
        self.heard: list[Heard] = []
        self._profile = load_profile(settings.profile)
        self._reader = Reader(department)
        self.problems: list[str] = []
        self._incidents = 0
        self._spool = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        """A temporary file of this process's own, which SQLite deletes."""
        self._spool.executescript(
            """PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
            CREATE TABLE heard (
                id TEXT PRIMARY KEY, timeline, ends_at REAL, source, is_call, warns, event);
            CREATE INDEX heard_by_source ON heard (source, ends_at);
            CREATE TABLE clips (id TEXT PRIMARY KEY, media_type, data, peaks);"""
        )

    def add(self, event: Event) -> None:
        if isinstance(event, Health) and event.state in (State.ERROR, State.DEGRADED):
            source, detail = event.source or "", event.detail or ""
            self.problems.append(storable(detail if source in detail else f"{source}: {detail}"))
        elif isinstance(event, Alert | Transmission):
            try:
                self._keep(event)
            except sqlite3.Error as error:
                raise ListenerError(f"No room for the report's audio: {error}.") from error

    def add_recording(self, source: str, length_s: float, heard_s: float) -> None:
        began_at = describe(Path(source)).origin.started_at
        self.heard.append(Heard(storable(source), length_s, heard_s, began_at))

    def in_order(
        self, starts: Mapping[str, float]
    ) -> Iterator[tuple[Alert | Transmission, StoredAudio | None]]:
        """All on one timeline. ``starts`` dates the recordings that don't know their time."""
        rows = self._spool.execute("SELECT id, timeline, ends_at, is_call FROM heard").fetchall()
        for name, timeline, *_ in sorted(rows, key=lambda e: (starts.get(e[1], 0) + e[2], -e[3])):
            (kept,) = self._spool.execute("SELECT event FROM heard WHERE id = ?", [name]).fetchone()
            event = pickle.loads(kept)
            began_at = starts.get(timeline, event.origin.started_at)
            yield (
                replace(event, origin=replace(event.origin, started_at=began_at)),
                self._clip(name),
            )

    def write_report(self, path: Path) -> list[Path]:
        """By suffix: ``.html``, ``.csv``, ``.srt`` or ``.vtt``. Returns the files written."""
        match path.suffix.lower():
            case ".html":
                page = as_html(
                    self.stories(),
                    self._profile,
                    self._clip,
                    recorded=True,
                    warnings=self._warnings(),
                    heard=self.heard,
                    problems=self.problems,
                )
                _write(path, page)
            case ".csv":
                _write(path, as_csv(self.stories(), self.problems))
            case ".srt" | ".vtt":
                return self._write_subtitles(path)
            case _:
                raise ListenerError(f"{path}: a report's name ends in .html, .csv, .srt or .vtt.")
        return [path]

    def stories(self) -> Iterator[Story]:
        self._incidents = 0
        rows = self._spool.execute(
            "SELECT timeline, event FROM heard ORDER BY timeline, ends_at, is_call DESC"
        )
        for timeline, group in groupby(rows, key=lambda row: row[0]):
            stories = self._replay(
                (pickle.loads(row[1]) for row in group), dated=timeline == _DATED
            )
            yield from sorted(stories, key=lambda story: story.person.began_at)

    def _keep(self, event: Alert | Transmission) -> None:
        origin = storable_origin(event.origin)
        timeline = origin.source if origin.started_at is None else _DATED
        origin = replace(origin, started_at=origin.started_at or 0.0)
        ends_at = (origin.started_at or 0.0) + event.end_s
        is_call = isinstance(event, Alert)
        name, warns = (
            f"{'a' if is_call else 't'}-{event.id}",
            event.reading.warnings and not is_call,
        )
        kept = pickle.dumps(replace(event, origin=origin, audio=None))
        row = (name, timeline, ends_at, origin.source, is_call, bool(warns), kept)
        self._spool.execute("INSERT OR REPLACE INTO heard VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        if event.audio is not None and len(event.audio):
            clip = (exact_clip if is_call else small_clip)(event.audio)
            content = (name, clip.media_type, clip.data, clip.peaks)
            self._spool.execute("INSERT OR REPLACE INTO clips VALUES (?, ?, ?, ?)", content)

    def _replay(self, events: Iterable[Alert | Transmission], *, dated: bool) -> list[Story]:
        """One timeline. Its end says nothing of what came next, so no timer runs on past it."""
        settings = self.settings
        board = Board(
            self._profile,
            settings.linked_talkgroups,
            drill=settings.drill,
            last_incident=self._incidents,
        )
        tracker, stories, prompts, now = (
            Tracker(board, self._reader),
            list[Story](),
            list[LogEntry](),
            0.0,
        )

        def tell_what_is_over(by: float) -> None:
            changes, were_open = board.take_changes(), board.open_incidents()
            prompts.extend(each for each in changes.entries if each.action == "prompted")
            self.problems += [each for each in changes.faults if each not in self.problems]
            dossiers = [alone(calls) for calls in end_what_is_over(board, by)]
            dossiers += [board.dossier(e) for e in were_open if e.outcome is Outcome.CLOSED]
            for dossier in dossiers:
                own = [each for each in prompts if each.incident == dossier.incident.id]
                story = tell(dossier, own, dated=dated, recorded=True)
                earlier = board.traffic.values() if dossier.incident.id else ()
                stories.append(replace(story, before=lead_up(story, earlier, board.links)))

        for event in events:
            ends_at = (event.origin.started_at or 0.0) + event.end_s
            while now < ends_at:
                now = (
                    min(now + 1, ends_at)
                    if board.open_incidents() or tracker.hails.waiting
                    else ends_at
                )
                tracker.tick(now)
                tell_what_is_over(now)
            tracker.forget(now)
            tracker.take(event, now)
        tell_what_is_over(float("inf"))
        self._incidents = board.last_incident
        return stories

    def _warnings(self) -> Iterator[Traffic]:
        """All of them, since most are followed by no incident."""
        sql = "SELECT event FROM heard WHERE warns ORDER BY timeline, ends_at"
        for event in (pickle.loads(row[0]) for row in self._spool.execute(sql)):
            at = event.origin.time_at(event.start_s)
            yield Traffic.of(event, Timing(at, at, at))

    def _clip(self, name: str) -> StoredAudio | None:
        sql = "SELECT media_type, data, peaks FROM clips WHERE id = ?"
        row = self._spool.execute(sql, (name,)).fetchone()
        return StoredAudio(*row) if row else None

    def _write_subtitles(self, path: Path) -> list[Path]:
        """Subtitles belong to one recording, so several recordings get a numbered file each."""
        sources = [row[0] for row in self._spool.execute("SELECT DISTINCT source FROM heard")]
        written = []
        for number, source in enumerate(sorted(sources) or [""], 1):
            rows = self._spool.execute(
                "SELECT event FROM heard WHERE source = ? AND NOT is_call ORDER BY ends_at",
                (source,),
            )
            heard = (pickle.loads(row[0]) for row in rows)
            speech = ((e.start_s, e.end_s, e.transcript.text) for e in heard if e.transcript)
            own = path.with_stem(f"{path.stem}.{number}.{Path(source).stem}")
            text = as_subtitles(speech, vtt=path.suffix.lower() == ".vtt")
            written.append(own if len(sources) > 1 else path)
            _write(written[-1], text)
        return written


def _write(path: Path, pieces: Iterable[str]) -> None:
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            file.writelines(pieces)
    except OSError as error:
        raise ListenerError(f"Cannot write {path}: {error.strerror}.") from error
