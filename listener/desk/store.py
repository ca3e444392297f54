"""The SQLite file that holds everything the desk must not forget."""

from __future__ import annotations

import json
import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from listener.database import Database, is_damage, reading
from listener.desk.clips import StoredAudio
from listener.desk.notifications.outbox import Delivery
from listener.desk.schema import MIGRATIONS, incident_words
from listener.events import Reading
from listener.tracker.records import (
    Call,
    Changes,
    Dossier,
    Drill,
    Incident,
    LogEntry,
    Stamp,
    Traffic,
)
from listener.tracker.talkgroups import talkgroup_title

FILE_NAME = "listener.sqlite3"
PRUNE_BATCH, RESUME_BATCH = 100, 200
MAX_SEARCH_WORDS = 20
HELD_BEFORE_S, HELD_AFTER_S = 7200, 1800
"""A hold keeps all traffic from this long before the call until this long after the closing."""

_NOTICE = "README.txt"
"""It also shows that there has been a store here, so that a missing one is noticed."""
_NOTICE_TEXT = "This is Listener's data folder. Move nothing in it. To copy it: listener backup\n"
_CALL, _TRAFFIC, _INCIDENT = TypeAdapter(Call), TypeAdapter(Traffic), TypeAdapter(Incident)
_DRILL = TypeAdapter(Drill)
_READERS: dict[str, TypeAdapter[Any]] = {
    "calls": _CALL,
    "traffic": _TRAFFIC,
    "incidents": _INCIDENT,
    "drills": _DRILL,
}
_IS_HELD = f"""EXISTS (
    SELECT 1 FROM holds JOIN incidents ON id = incident WHERE traffic.at
    BETWEEN began_at - {HELD_BEFORE_S} AND coalesce(closed_at + {HELD_AFTER_S}, traffic.at))"""
_CORRECTED = "json_extract(record, '$.corrected')"
_RAISED_FROM = "json_extract(record, '$.raised_from')"

T = TypeVar("T")


@dataclass
class Unsaved:
    """What the next write holds. On a full disk it gathers here."""

    changes: Changes = field(default_factory=Changes)
    clips: dict[str, StoredAudio] = field(default_factory=dict)
    outbox: dict[str, Delivery | None] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    """In both, None deletes."""

    def __bool__(self) -> bool:
        return any(vars(self).values())


class Store(Database):
    """Each read has a connection of its own, and delays no write."""

    def __init__(self, folder: Path) -> None:
        path, notice = folder / FILE_NAME, folder / _NOTICE
        self._damage_mark = folder / "repair-at-next-start"
        self.has_met_damage = False
        with suppress(OSError):
            if notice.exists() and not path.exists():
                path.touch()  # An empty file is set aside as damaged, which alarms.
        super().__init__(path, MIGRATIONS)
        with suppress(OSError):
            if not notice.exists():
                notice.write_text(_NOTICE_TEXT)

    def _open(self) -> None:
        super()._open()
        self._opened = self.path.stat()

    @property
    def is_in_place(self) -> bool:
        try:
            return self.path.stat().st_ino == self._opened.st_ino
        except OSError:
            return False

    # Writing.

    def save(self, unsaved: Unsaved, sequence: int, *, routine_text: bool = True) -> None:
        """All or nothing: an alert is never stored without its notifications."""
        changes = unsaved.changes
        with self.transaction() as connection:

            def put(table: str, *row: object) -> None:
                connection.execute(f"REPLACE INTO {table} VALUES ({_marks(row)})", row)

            for call in changes.calls.values():
                words = [call.kind, call.alert.transcript, call.verdict]
                words += [answer.value for _, answer in call.alert.lunar.items() if answer]
                head = (call.id, sequence, call.timing.received_at, call.alarm is not None)
                record = _CALL.dump_json(call).decode()
                put("calls", *head, _search_text(call, words), record, call.incident)
            for each in changes.traffic.values():
                _save_traffic(connection, each, sequence, routine_text)
            for incident in changes.incidents.values():
                record = _INCIDENT.dump_json(incident).decode()
                search = incident_words(json.loads(record))
                put("incidents", incident.id, incident.closed_at, record, search)
            for drill in changes.drills.values():
                put("drills", drill.channel, _DRILL.dump_json(drill).decode())
            for name, clip in unsaved.clips.items():
                put("clips", name, clip.media_type, clip.peaks, clip.data)
            for entry in changes.entries:
                _append(connection, entry)
            for key, value in unsaved.values.items():
                put("desk_values", key, json.dumps(value))
                if value is None:
                    connection.execute("DELETE FROM desk_values WHERE key = ?", (key,))
            for key, delivery in unsaved.outbox.items():
                if delivery is None:
                    connection.execute("DELETE FROM outbox WHERE id = ?", (key,))
                    continue
                connection.execute(
                    "INSERT INTO outbox VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6) "
                    "ON CONFLICT (id) DO UPDATE SET message = ?4, attempts = ?5, error = ?6",
                    delivery.to_row(),
                )

    def prune(self, before: float) -> None:
        """Delete one batch of routine traffic that no call, incident or hold needs."""
        with self.transaction() as connection:
            old = connection.execute(
                "SELECT id FROM traffic INDEXED BY routine_traffic "
                f"WHERE received_at < ? AND NOT kept AND NOT {_IS_HELD} LIMIT ?",
                (before, PRUNE_BATCH),
            ).fetchall()
            connection.executemany("DELETE FROM traffic WHERE id = ?", old)
            connection.executemany("DELETE FROM clips WHERE id = 't-' || ?", old)
        if old:
            with self._lock:
                self.connection.executescript("PRAGMA incremental_vacuum(2000)")

    def set_hold(self, entry: LogEntry, began_at: float | None) -> None:
        """Put the entry's incident on hold or, without the time of its call, release it."""
        with self.transaction() as connection:
            connection.execute("DELETE FROM holds WHERE incident = ?", (entry.incident,))
            if began_at is not None:
                row = (entry.incident, began_at, entry.who, entry.at)
                connection.execute("INSERT INTO holds VALUES (?, ?, ?, ?)", row)
            _append(connection, entry)

    def note_listening(self, since: float, until: float) -> None:
        self.run("REPLACE INTO listened VALUES (?, ?)", since, until)

    def put_take(self, take_id: str, at: float, record: str, clip: StoredAudio) -> None:
        with self.transaction() as connection:
            connection.execute("REPLACE INTO takes VALUES (?, ?, ?)", (take_id, at, record))
            row = (take_id, clip.media_type, clip.peaks, clip.data)
            connection.execute("REPLACE INTO clips VALUES ('d-' || ?, ?, ?, ?)", row)

    def drop_take(self, take_id: str) -> None:
        with self.transaction() as connection:
            connection.execute("DELETE FROM takes WHERE id = ?", (take_id,))
            connection.execute("DELETE FROM clips WHERE id = 'd-' || ?", (take_id,))

    def delete(self, entry: LogEntry, traffic: Iterable[str]) -> list[str]:
        """Erase the entry's incident, and of that traffic all that nothing else needs.

        The entry alone stays in the log. Gives the ids of the calls and traffic that have gone.
        """
        self.run("PRAGMA secure_delete = ON")
        with self.transaction() as connection:

            def ids(sql: str, *values: object) -> list[Any]:
                return [row[0] for row in connection.execute(sql, values).fetchall()]

            number = entry.incident
            merged = "SELECT id FROM incidents WHERE json_extract(record, '$.merged_into') = ?"
            for each in (numbers := [number]):
                numbers += ids(merged, each)
            calls = ids("SELECT id FROM calls WHERE incident = ?", number)
            for each in numbers:
                _append(connection, replace(entry, incident=each))
                ids("DELETE FROM log WHERE incident = ? AND action != 'delete'", each)
                ids("DELETE FROM threads WHERE incident = ?", each)
                ids("DELETE FROM calls WHERE incident = ?", each)
                ids("DELETE FROM incidents WHERE id = ?", each)
                ids("DELETE FROM desk_values WHERE key IN ('sent/' || ?1, 'incident/' || ?1)", each)
            unneeded = f"""SELECT id FROM traffic WHERE id = ?1 AND NOT {_IS_HELD}
                AND NOT EXISTS (SELECT 1 FROM threads WHERE traffic = ?1)
                AND NOT EXISTS (SELECT 1 FROM calls WHERE calls.id
                    IN (?1, json_extract(traffic.record, '$.alert_id')))"""
            gone = [found for each in traffic for found in ids(unneeded, each)]
            for each in gone:
                ids("DELETE FROM traffic WHERE id = ?", each)
            for name in (*(f"a-{each}" for each in calls), *(f"t-{each}" for each in gone)):
                ids("DELETE FROM clips WHERE id = ?", name)
        self.run("PRAGMA wal_checkpoint(TRUNCATE)")
        return [*calls, *gone]

    # Reading.

    def call(self, call_id: str) -> Call | None:
        return next(iter(self._records("calls", "WHERE id = ?", call_id)), None)

    def recent_calls(self, since: float) -> list[Call]:
        """With all that still wait for an answer, however old."""
        clause = "WHERE waiting OR received_at > ? ORDER BY received_at"
        return self._records("calls", clause, since)

    def every_call(self) -> list[Call]:
        return self.recent_calls(float("-inf"))

    def drills(self) -> list[Drill]:
        return self._records("drills", "")

    def traffic(self, traffic_id: str) -> Traffic | None:
        return next(iter(self._records("traffic", "WHERE id = ?", traffic_id)), None)

    def traffic_between(self, since: float, until: float) -> list[Traffic]:
        """By the time at which it was spoken, on all talk groups."""
        return self._records("traffic", "WHERE at >= ? AND at < ? ORDER BY at, id", since, until)

    def corrected_traffic(self) -> list[Traffic]:
        return self._records("traffic", f"WHERE kept AND {_CORRECTED} IS NOT NULL ORDER BY at")

    def near_calls(self, since: float, until: float) -> list[Traffic]:
        """Those that some sensitivity would raise."""
        clause = f"WHERE at >= ? AND at < ? AND {_RAISED_FROM} IS NOT NULL"
        return self._records("traffic", clause, since, until)

    def worth_correcting(self, limit: int) -> list[Traffic]:
        """First what was nearly raised, then calls and rescues, then long and unsure talk."""
        clause = f"""WHERE {_CORRECTED} IS NULL AND json_extract(record, '$.text') IS NOT ''
            AND EXISTS (SELECT 1 FROM clips WHERE clips.id = 't-' || traffic.id)
            ORDER BY CASE WHEN kept THEN 2 ELSE coalesce({_RAISED_FROM}, 3) END,
                (coalesce(json_extract(record, '$.confidence'), 0) - 1) * min(
                    json_extract(record, '$.end_s') - json_extract(record, '$.start_s'), 8)
            LIMIT ?"""
        return self._records("traffic", clause, limit)

    def takes(self, parse: Callable[[str], T], since: float, until: float) -> list[T]:
        sql = "SELECT record FROM takes WHERE at >= ? AND at < ? ORDER BY at"
        return self._parsed(parse, [row[0] for row in self._rows(sql, since, until)])

    def drills_held(self) -> list[Any]:
        """Each voice drill's id, talk group, number of takes and their size. The latest first."""
        return self._rows(
            """SELECT json_extract(record, '$.drill'), json_extract(record, '$.talkgroup'),
            count(*), sum(length(record)) FROM takes GROUP BY 1 ORDER BY 1 DESC"""
        )

    def listened_s(self, since: float, until: float) -> float:
        sql = "SELECT total(max(min(until, ?) - max(since, ?), 0)) FROM listened"
        return float(self._rows(sql, until, since)[0][0])

    def first_listened_at(self) -> float | None:
        return self._rows("SELECT min(since) FROM listened")[0][0] or None

    def find_calls(self, query: str = "", before: float | None = None, *, limit: int) -> list[Call]:
        """The latest that hold every word of the query, oldest first.

        The words may also be in what dispatchers or CAD have entered on the call's incident.
        """
        text = """search || ' '
            || coalesce((SELECT search FROM incidents WHERE id = calls.incident), '')
            || coalesce((SELECT lower(json_extract(value, '$.number', '$.address'))
                FROM desk_values WHERE key = 'incident/' || calls.incident), '')"""
        return self._records("calls", *_finding(text, query, before, limit))[::-1]

    def find_traffic(
        self, query: str = "", before: float | None = None, *, limit: int
    ) -> list[Traffic]:
        return self._records("traffic", *_finding("search", query, before, limit))[::-1]

    def changed_since(self, sequence: int) -> Iterator[tuple[int, list[Call | Traffic]]]:
        """Each write's records. It reads in batches, so that a slow client holds nothing open."""
        later = "SELECT sequence FROM {} WHERE sequence > ?1".format
        sql = f"{later('calls')} UNION {later('traffic')} ORDER BY 1 LIMIT {RESUME_BATCH}"
        while numbers := self._rows(sql, sequence):
            for (sequence,) in numbers:
                found = (
                    self._records(e, "WHERE sequence = ?", sequence) for e in ("calls", "traffic")
                )
                yield sequence, [record for records in found for record in records]

    def last_sequence(self) -> int:
        return self._highest("sequence FROM calls", "sequence FROM traffic")

    def last_incident(self) -> int:
        """The log remembers those that were deleted, whose numbers are not used again."""
        return self._highest("id FROM incidents", "incident FROM log")

    def incident_ids(self, *, closed_after: float) -> list[int]:
        """Those that are open, or were until lately."""
        sql = "SELECT id FROM incidents WHERE closed_at IS NULL OR closed_at > ? ORDER BY id"
        return [row[0] for row in self._rows(sql, closed_after)]

    def same_rescue(self, incident: int) -> list[int]:
        """It, and the incidents that have talk in common with it."""
        sql = """SELECT b.incident FROM threads a JOIN threads b USING (traffic)
            WHERE a.incident = ?1 UNION SELECT ?1 ORDER BY 1"""
        return [row[0] for row in self._rows(sql, incident)]

    def dossier(self, incident_id: int) -> Dossier | None:
        for incident in self._records("incidents", "WHERE id = ?", incident_id):
            found = {e.id: e for e in self._records("calls", "WHERE incident = ?", incident_id)}
            incident.calls = [each for each in incident.calls if each in found]
            thread = "JOIN threads ON id = traffic WHERE incident = ?"
            traffic = self._records("traffic", thread, incident_id)
            if incident.calls or incident.merged_into:
                return Dossier(incident, [found[each] for each in incident.calls], traffic)
        return None

    def clip(self, name: str) -> StoredAudio | None:
        rows = self._rows("SELECT media_type, data, peaks FROM clips WHERE id = ?", name)
        return StoredAudio(*rows[0]) if rows else None

    def entries(self, incident: int | None, calls: Sequence[str]) -> list[LogEntry]:
        return self._entries(f"incident = ? OR call IN ({_marks(calls)})", incident, *calls)

    def entries_of(self, *actions: str) -> list[LogEntry]:
        return self._entries(f"action IN ({_marks(actions)})", *actions)

    def hold(self, incident: int) -> Stamp | None:
        rows = self._rows("SELECT who, since FROM holds WHERE incident = ?", incident)
        return Stamp(*rows[0]) if rows else None

    def outbox(self) -> list[Delivery]:
        sql = "SELECT id, target, created_at, message, attempts, error FROM outbox ORDER BY rowid"
        return self._parsed(Delivery.from_row, self._rows(sql))

    def values(self) -> dict[str, Any]:
        rows = self._rows("SELECT key, value FROM desk_values")
        return dict(self._parsed(lambda row: (row[0], json.loads(row[1])), rows))

    def _entries(self, condition: str, *values: object) -> list[LogEntry]:
        sql = f"SELECT at, who, action, detail, call, incident FROM log WHERE {condition}"
        return [LogEntry(*row) for row in self._rows(f"{sql} ORDER BY id", *values)]

    def _highest(self, *columns: str) -> int:
        found = (self._rows(f"SELECT {each} ORDER BY 1 DESC LIMIT 1") for each in columns)
        return max((int(row[0] or 0) for rows in found for row in rows), default=0)

    def _records(self, table: str, clause: str, *values: object) -> list[Any]:
        rows = self._rows(f"SELECT record FROM {table} {clause}", *values)
        return self._parsed(lambda row: _READERS[table].validate_json(row[0]), rows)

    def _parsed(self, parse: Callable[[Any], T], rows: list[Any]) -> list[T]:
        """One damaged row costs only itself."""
        found = []
        for row in rows:
            try:
                found.append(parse(row))
            except (ValueError, LookupError, TypeError):
                self._note_damage()
        return found

    def _rows(self, sql: str, *values: object) -> list[Any]:
        try:
            if self.is_exclusive or not self.is_in_place:
                return self.run(sql, *values)
            with reading(self.path) as connection:
                return connection.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            if is_damage(error) and not isinstance(error, sqlite3.ProgrammingError):
                self._note_damage()
            raise

    # Damage.

    def _note_damage(self) -> None:
        self.has_met_damage = True
        with suppress(OSError):
            self._damage_mark.touch()

    def is_sound(self, check_up_to_bytes: int) -> bool:
        """Checking a large file would keep Listener deaf for too long. Use shows its damage."""
        with suppress(sqlite3.Error, UnicodeError):
            is_large = self._opened.st_size > check_up_to_bytes
            is_whole = is_large or self.run("PRAGMA quick_check(1)") == [("ok",)]
            return is_whole and not self._damage_mark.exists()
        return False

    def begin_again(self) -> Path:
        """The new file gets every row that can still be read from the old one."""
        aside = super().begin_again()
        self._damage_mark.unlink(missing_ok=True)
        self.has_met_damage = False
        tables = [name for (name,) in self.run("SELECT name FROM sqlite_master WHERE type='table'")]
        with suppress(sqlite3.Error), reading(aside) as old, self.transaction() as new:
            old.text_factory = lambda data: data.decode(errors="replace")
            old.execute("PRAGMA query_only = ON")
            old.execute("PRAGMA writable_schema = ON")  # Without it, a cut file can't be read.
            for table in tables:
                _salvage(old, new, table)
        return aside


def _salvage(old: sqlite3.Connection, new: sqlite3.Connection, table: str) -> None:
    """Read from each end as far as the damage."""
    for order in ("ASC", "DESC"):
        with suppress(sqlite3.Error, UnicodeError):
            key = "traffic" if table == "threads" else "rowid"
            rows = old.execute(f"SELECT * FROM {table} ORDER BY {key} {order}")
            columns = [each[0] for each in rows.description]
            for row in rows:
                with suppress(ValueError, LookupError, TypeError):
                    if table in _READERS:
                        _READERS[table].validate_json(row[columns.index("record")])
                    elif table == "outbox":
                        Delivery.from_row(row[1:])
                    elif table == "desk_values":
                        json.loads(row[1])
                    new.execute(f"INSERT OR IGNORE INTO {table} VALUES ({_marks(row)})", row)
            return


def _save_traffic(
    connection: sqlite3.Connection, each: Traffic, sequence: int, routine_text: bool
) -> None:
    is_kept = bool(each.alert_id or each.reviewed or each.roles or each.corrected)
    if not (routine_text or is_kept or each.awaits_answer):
        wordless = Reading(warnings=each.reading.warnings)
        each = replace(each, text=None, reading=wordless, in_context=None)
    reading = each.reading
    words = [each.text, reading.speaker, reading.addressee, reading.speaker_name]
    words += [reading.lunar.name.value] if reading.lunar.name else []
    if truth := each.corrected:
        words += [truth.text, truth.kind, truth.speaker, *truth.fields.values(), "corrected"]
    record = _TRAFFIC.dump_json(each, exclude_defaults=True).decode()
    head = (each.id, sequence, each.timing.received_at, is_kept)
    connection.execute(
        "INSERT INTO traffic VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT (id) "
        "DO UPDATE SET sequence = ?2, kept = max(kept, ?4), search = ?5, record = ?6, at = ?7",
        (*head, _search_text(each, words), record, each.timing.at),
    )
    connection.execute("DELETE FROM threads WHERE traffic = ?", (each.id,))
    connection.executemany("INSERT INTO threads VALUES (?, ?)", ((each.id, n) for n in each.roles))


def _append(connection: sqlite3.Connection, entry: LogEntry) -> None:
    line = (entry.at, entry.who, entry.action, entry.detail, entry.call, entry.incident)
    connection.execute("INSERT INTO log VALUES (NULL, ?, ?, ?, ?, ?, ?)", line)


def _marks(values: Sequence[object]) -> str:
    return ", ".join("?" * len(values))


def _search_text(heard: Call | Traffic, words: Iterable[str | None]) -> str:
    origin = heard.origin
    place = (origin.bare_channel, talkgroup_title(origin), origin.radio_id, origin.radio_alias)
    return " ".join(filter(None, (*words, *place, heard.radio_user))).casefold()


def _finding(text: str, query: str, before: float | None, limit: int) -> tuple[Any, ...]:
    """The words may be parts of words, but "#1" does not find #12."""
    words = query.casefold().split()[:MAX_SEARCH_WORDS]
    words = [f"{each} " if re.fullmatch(r"#\d+", each) else each for each in words]
    clause = f"WHERE received_at < ?{f' AND instr({text}, ?)' * len(words)}"
    latest = float("inf") if before is None else before
    return (f"{clause} ORDER BY received_at DESC LIMIT ?", latest, *words, limit)
