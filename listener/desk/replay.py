"""The incident rules applied to recordings, for ``scan --report``."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from pydantic import TypeAdapter

from listener.desk.clips import StoredAudio, exact_clip, samples_of, small_clip
from listener.desk.intake import Intake
from listener.desk.reports.page import as_html
from listener.desk.reports.tables import as_csv, as_subtitles
from listener.desk.reports.timeline import Story, alone, tell
from listener.desk.settings import DispatchSettings
from listener.errors import ListenerError
from listener.events import Alert, Event, Health, Kind, State, Transmission
from listener.language.department import Department
from listener.tracker import rules
from listener.tracker.board import Board
from listener.tracker.profiles.profile import load_profile
from listener.tracker.records import (
    Call,
    Dossier,
    Incident,
    LogEntry,
    Outcome,
    Traffic,
    family,
    storable,
    storable_origin,
)

AFTER_ALL_CLEAR_S = 30
MAYDAY_S, OTHER_S = 1800, 300
"""With nobody to close it, an incident is followed for this long after its last call."""

_CALL, _TRAFFIC = TypeAdapter(Call), TypeAdapter(Traffic)
_DATED = ""
"""The one timeline of all recordings that know their time. Any other has a timeline to itself."""


class RecordedIncidents:
    """Events may come in any order. They wait on disk, and are replayed in the order spoken."""

    def __init__(self, settings: DispatchSettings, department: Department) -> None:
        self._settings = settings
        self._profile = load_profile(settings.profile)
        self._intake = Intake(department)
        self._problems: list[str] = []
        self._incidents = 0
        folder = Path(tempfile.mkdtemp(prefix="listener-report-"))
        self._spool = sqlite3.connect(
            folder / "spool", isolation_level=None, check_same_thread=False
        )
        weakref.finalize(self, _discard, self._spool, folder)
        self._spool.executescript(
            """PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
            CREATE TABLE heard (
                id TEXT PRIMARY KEY, timeline TEXT, ends_at REAL, source TEXT, is_call, record);
            CREATE INDEX heard_by_source ON heard (source, ends_at);
            CREATE TABLE clips (id TEXT PRIMARY KEY, media_type, data, peaks);"""
        )

    def add(self, event: Event) -> None:
        if isinstance(event, Health) and event.state in (State.ERROR, State.DEGRADED):
            source, detail = event.source or "", event.detail or ""
            self._problems.append(storable(detail if source in detail else f"{source}: {detail}"))
        elif isinstance(event, Alert | Transmission):
            try:
                self._keep(event)
            except sqlite3.Error as error:
                raise ListenerError(f"No room for the report's audio: {error}.") from error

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
                    problems=self._problems,
                )
                _write(path, page)
            case ".csv":
                _write(path, as_csv(self.stories(), self._problems))
            case ".srt" | ".vtt":
                return self._write_subtitles(path)
            case _:
                raise ListenerError(f"{path}: a report's name ends in .html, .csv, .srt or .vtt.")
        return [path]

    def stories(self) -> Iterator[Story]:
        self._incidents = 0
        rows = self._spool.execute(
            "SELECT timeline, is_call, record FROM heard ORDER BY timeline, ends_at, is_call DESC"
        )
        for timeline, group in groupby(rows, key=lambda row: row[0]):
            heard = ((_CALL if row[1] else _TRAFFIC).validate_json(row[2]) for row in group)
            stories = self._replay(heard, dated=timeline == _DATED)
            yield from sorted(stories, key=lambda story: story.situation.began_at)

    def _keep(self, event: Alert | Transmission) -> None:
        origin = storable_origin(event.origin)
        timeline = origin.source if origin.started_at is None else _DATED
        origin = replace(origin, started_at=origin.started_at or 0.0)
        ends_at = (origin.started_at or 0.0) + event.end_s
        heard: Call | Traffic
        if isinstance(event, Alert):
            heard = self._intake.call(replace(event, origin=origin), ends_at)
            record, encode = _CALL.dump_json(heard), exact_clip
        else:
            heard = self._intake.traffic(replace(event, origin=origin), ends_at)
            record, encode = _TRAFFIC.dump_json(heard, exclude_defaults=True), small_clip
        row = (heard.clip, timeline, ends_at, origin.source, isinstance(heard, Call), record)
        self._spool.execute("INSERT OR REPLACE INTO heard VALUES (?, ?, ?, ?, ?, ?)", row)
        if event.audio is not None and len(event.audio):
            clip = encode(event.audio)
            content = (heard.clip, clip.media_type, clip.data, clip.peaks)
            self._spool.execute("INSERT OR REPLACE INTO clips VALUES (?, ?, ?, ?)", content)

    def _replay(self, heard: Iterable[Call | Traffic], *, dated: bool) -> list[Story]:
        settings = self._settings
        board = Board(
            self._profile,
            settings.linked_talkgroups,
            drill=settings.drill,
            last_incident=self._incidents,
        )
        replay = _Replay(board, dated)
        for each in heard:
            if isinstance(each, Call) and board.calls and (clip := self._clip(each.clip)):
                each.same_sound = self._intake.copies(each, samples_of(clip), board, self._clip)
            replay.hear(each)
        self._incidents = board.last_incident
        return replay.finish()

    def _warnings(self) -> Iterator[Traffic]:
        """All of them, since most are followed by no incident."""
        rows = self._spool.execute(
            "SELECT record FROM heard WHERE NOT is_call AND instr(record, '\"warnings\"') "
            "ORDER BY timeline, ends_at"
        )
        heard = (_TRAFFIC.validate_json(record) for (record,) in rows)
        return (each for each in heard if each.reading.warnings)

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
                "SELECT record FROM heard WHERE source = ? AND NOT is_call ORDER BY ends_at",
                (source,),
            )
            traffic = (_TRAFFIC.validate_json(row[0]) for row in rows)
            speech = ((each.start_s, each.end_s, each.text or "") for each in traffic)
            own = path.with_stem(f"{path.stem}.{number}.{Path(source).stem}")
            text = as_subtitles(speech, vtt=path.suffix.lower() == ".vtt")
            written.append(own if len(sources) > 1 else path)
            _write(written[-1], text)
        return written


class _Replay:
    """One timeline. The clock jumps from each transmission's end to the next."""

    def __init__(self, board: Board, dated: bool) -> None:
        self._board, self._dated = board, dated
        self._now = 0.0
        self._entries: list[LogEntry] = []
        self._stories: list[Story] = []

    def hear(self, heard: Call | Traffic) -> None:
        self._run_until(heard.timing.received_at)
        if isinstance(heard, Call):
            rules.hear_call(self._board, heard, self._now)
        else:
            rules.hear_traffic(self._board, heard, self._now)
        self._put_away()
        self._board.forget(self._now)

    def finish(self) -> list[Story]:
        """A recording that ends says nothing of what came next, so no more timers run."""
        self._put_away(everything=True)
        return self._stories

    def _run_until(self, end: float) -> None:
        board = self._board
        while self._now < end:
            if not board.open_incidents() and not any(
                each.awaits_answer for each in board.traffic.values()
            ):
                break
            self._now = min(self._now + 1, end)
            rules.tick(board, self._now)
            self._put_away()
        self._now = end
        self._put_away()

    def _put_away(self, *, everything: bool = False) -> None:
        board = self._board
        self._entries += [e for e in board.take_changes().entries if e.action == "prompted"]
        for incident in board.open_incidents():
            if everything or self._now >= self._ends_at(incident):
                incident.outcome, incident.closed_at = Outcome.CLOSED, self._now
        since = board.remembered_since(self._now)
        for incident in list(board.incidents.values()):
            if incident.closed_at is not None and (everything or incident.closed_at < since):
                if incident.outcome is not Outcome.MERGED:
                    prompts = [each for each in self._entries if each.incident == incident.id]
                    self._tell(board.dossier(incident), prompts)
                board.drop(incident)
        for calls in board.reviews():
            is_old = self._now >= calls[-1].timing.received_at + board.profile.repeat_s
            if everything or (is_old and not board.open_incidents()):
                self._tell(alone(calls), [])
                for call in calls:
                    del board.calls[call.id]
        self._entries = [each for each in self._entries if each.incident in board.incidents]

    def _ends_at(self, incident: Incident) -> float:
        situation = self._board.situation(incident)
        if situation.all_clear is not None:
            return situation.all_clear.keying.ends_at + AFTER_ALL_CLEAR_S
        followed_s = MAYDAY_S if family(incident.kind) is Kind.MAYDAY else OTHER_S
        return situation.pleas[-1].timing.at + followed_s

    def _tell(self, dossier: Dossier, prompts: list[LogEntry]) -> None:
        self._stories.append(tell(dossier, prompts, dated=self._dated, recorded=True))


def _write(path: Path, pieces: Iterable[str]) -> None:
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            file.writelines(pieces)
    except OSError as error:
        raise ListenerError(f"Cannot write {path}: {error.strerror}.") from error


def _discard(spool: sqlite3.Connection, folder: Path) -> None:
    spool.close()
    shutil.rmtree(folder, ignore_errors=True)
