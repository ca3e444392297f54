"""The SQLite file that holds everything the desk must not forget."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from listener.database import connect, migrate, transaction
from listener.desk.clips import StoredAudio
from listener.desk.notifications.outbox import Message, enqueue
from listener.desk.schema import MIGRATIONS
from listener.errors import ListenerError
from listener.tracker.records import Call, Changes, Dossier, Drill, Incident, LogEntry, Traffic
from listener.tracker.talkgroups import talkgroup_title

FILE_NAME = "listener.sqlite3"
RESERVE_BYTES = 4 * 2**20
"""Set aside in a file of its own, and given up so that the store opens on a full disk."""
PRUNE_BATCH = 100
MAX_SEARCH_WORDS = 20

_CALL, _TRAFFIC, _INCIDENT = TypeAdapter(Call), TypeAdapter(Traffic), TypeAdapter(Incident)
_DRILL = TypeAdapter(Drill)


@dataclass(frozen=True)
class Undelivered:
    """The notifications that wait for one target."""

    target: str
    count: int
    since: float
    error: str | None


class Store:
    """Write from one thread at a time. Each read has its own connection, and delays no write."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.connection = self._open(folder / "reserve")
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise ListenerError(f"Cannot open {self.path}: {cause}.") from error

    def close(self) -> None:
        self.connection.close()

    def save(
        self,
        changes: Changes,
        clips: Mapping[str, StoredAudio],
        messages: Iterable[tuple[str, Message]] = (),
        *,
        sequence: int = 0,
        now: float = 0,
    ) -> None:
        """All or nothing: an alert is never stored without its notifications."""
        run = self.connection.execute
        with transaction(self.connection):
            for call in changes.calls.values():
                words = [call.kind, call.alert.transcript, call.verdict]
                words += [answer.value for _, answer in call.alert.lunar.items() if answer]
                head = (call.id, sequence, call.timing.received_at, call.alarm is not None)
                run(
                    "INSERT OR REPLACE INTO calls VALUES (?, ?, ?, ?, ?, ?)",
                    (*head, _search_text(call, words), _CALL.dump_json(call).decode()),
                )
            for each in changes.traffic.values():
                is_kept = bool(each.alert_id or each.reviewed or each.roles)
                head = (each.id, sequence, each.timing.received_at, is_kept)
                reading = each.reading
                words = [each.text, reading.speaker, reading.addressee, reading.speaker_name]
                words += [reading.lunar.name.value] if reading.lunar.name else []
                record = _TRAFFIC.dump_json(each, exclude_defaults=True).decode()
                run(
                    "INSERT INTO traffic VALUES (?, ?, ?, ?, ?, ?) "
                    "ON CONFLICT (id) DO UPDATE SET record = excluded.record, kept = max(kept, ?4)",
                    (*head, _search_text(each, words), record),
                )
                run("DELETE FROM threads WHERE traffic = ?", (each.id,))
                for number in each.roles:
                    run("INSERT INTO threads VALUES (?, ?)", (each.id, number))
            for incident in changes.incidents.values():
                row = (incident.id, incident.closed_at, _INCIDENT.dump_json(incident).decode())
                run("INSERT OR REPLACE INTO incidents VALUES (?, ?, ?)", row)
            for drill in changes.drills.values():
                content = (drill.channel, _DRILL.dump_json(drill).decode())
                run("INSERT OR REPLACE INTO drills VALUES (?, ?)", content)
            for name, clip in clips.items():
                audio = (name, clip.media_type, clip.peaks, clip.data)
                run("INSERT OR REPLACE INTO clips VALUES (?, ?, ?, ?)", audio)
            for entry in changes.entries:
                line = (entry.at, entry.who, entry.action, entry.detail, entry.call, entry.incident)
                run("INSERT INTO log VALUES (NULL, ?, ?, ?, ?, ?, ?)", line)
            for target, message in messages:
                enqueue(self.connection, target, message, now)

    def prune(self, before: float) -> int:
        """Delete one batch of routine traffic that no call or incident needs."""
        with transaction(self.connection):
            old = self.connection.execute(
                "SELECT id FROM traffic WHERE received_at < ? AND NOT kept LIMIT ?",
                (before, PRUNE_BATCH),
            ).fetchall()
            self.connection.executemany("DELETE FROM traffic WHERE id = ?", old)
            self.connection.executemany("DELETE FROM clips WHERE id = 't-' || ?", old)
        if old:
            self.connection.executescript("PRAGMA incremental_vacuum(2000)")
        return len(old)

    def call(self, call_id: str) -> Call | None:
        return next(self._calls("WHERE id = ?", call_id), None)

    def recent_calls(self, since: float) -> list[Call]:
        """With all that still wait for an answer, however old."""
        return list(self._calls("WHERE waiting OR received_at > ? ORDER BY received_at", since))

    def drills(self) -> list[Drill]:
        return [_DRILL.validate_json(row[0]) for row in self._rows("SELECT record FROM drills")]

    def traffic(self, traffic_id: str) -> Traffic | None:
        return next(self._traffic("WHERE id = ?", traffic_id), None)

    def every_call(self) -> Iterator[Call]:
        return self._calls("ORDER BY received_at")

    def find_calls(self, query: str = "", before: float | None = None, *, limit: int) -> list[Call]:
        """The latest that hold every word of the query, oldest first."""
        return list(self._calls(*_finding(query, before, limit)))[::-1]

    def find_traffic(
        self, query: str = "", before: float | None = None, *, limit: int
    ) -> list[Traffic]:
        return list(self._traffic(*_finding(query, before, limit)))[::-1]

    def changed_since(self, sequence: int) -> Iterator[tuple[int, Call | Traffic]]:
        rows = self._rows(
            "SELECT sequence, 1, record FROM calls WHERE sequence > ?1 UNION ALL "
            "SELECT sequence, 0, record FROM traffic WHERE sequence > ?1 ORDER BY 1",
            sequence,
        )
        for number, is_call, record in rows:
            yield number, (_CALL if is_call else _TRAFFIC).validate_json(record)

    def last_sequence(self) -> int:
        latest = "(SELECT coalesce(max(sequence), 0) FROM {})".format
        return self._number(f"SELECT max({latest('calls')}, {latest('traffic')})")

    def last_incident(self) -> int:
        return self._number("SELECT coalesce(max(id), 0) FROM incidents")

    def incident_ids(self, *, closed_after: float) -> list[int]:
        """Those that are open, or were until lately."""
        sql = "SELECT id FROM incidents WHERE closed_at IS NULL OR closed_at > ? ORDER BY id"
        return [row[0] for row in self._rows(sql, closed_after)]

    def dossier(self, incident_id: int) -> Dossier | None:
        with closing(connect(self.path)) as connection:
            connection.execute("BEGIN")  # One view, whatever is written meanwhile.

            def record(table: str, key: str | int) -> Any:
                sql = f"SELECT (SELECT record FROM {table} WHERE id = ?)"
                return connection.execute(sql, (key,)).fetchone()[0]

            if not (stored := record("incidents", incident_id)):
                return None
            incident = _INCIDENT.validate_json(stored)
            calls = [_CALL.validate_json(record("calls", each)) for each in incident.calls]
            rows = connection.execute(
                "SELECT record FROM threads JOIN traffic ON id = traffic WHERE incident = ?",
                (incident_id,),
            )
            return Dossier(incident, calls, [_TRAFFIC.validate_json(row[0]) for row in rows])

    def clip(self, name: str) -> StoredAudio | None:
        rows = list(self._rows("SELECT media_type, data, peaks FROM clips WHERE id = ?", name))
        return StoredAudio(*rows[0]) if rows else None

    def entries(self, incident: int | None, calls: Sequence[str]) -> list[LogEntry]:
        rows = self._rows(
            "SELECT at, who, action, detail, call, incident FROM log "
            f"WHERE incident = ? OR call IN ({', '.join('?' * len(calls))}) ORDER BY id",
            incident,
            *calls,
        )
        return [LogEntry(*row) for row in rows]

    def undelivered(self) -> list[Undelivered]:
        """Summed up here, since a target that is down for days leaves many messages."""
        sql = "SELECT target, count(*), min(created_at), max(error) FROM outbox GROUP BY target"
        return [Undelivered(*row) for row in self._rows(sql)]

    def _open(self, reserve: Path) -> sqlite3.Connection:
        try:
            connection = self._migrated()
        except sqlite3.OperationalError:
            reserve.unlink(missing_ok=True)
            return self._migrated()
        if not reserve.exists():
            try:
                reserve.write_bytes(b"\xff" * RESERVE_BYTES)
            except OSError:
                reserve.unlink(missing_ok=True)
        return connection

    def _migrated(self) -> sqlite3.Connection:
        connection = connect(self.path)
        try:
            migrate(connection, self.path, MIGRATIONS)
        except BaseException:
            connection.close()
            raise
        return connection

    def _calls(self, clause: str, *values: object) -> Iterator[Call]:
        rows = self._rows(f"SELECT record FROM calls {clause}", *values)
        return (_CALL.validate_json(record) for (record,) in rows)

    def _traffic(self, clause: str, *values: object) -> Iterator[Traffic]:
        rows = self._rows(f"SELECT record FROM traffic {clause}", *values)
        return (_TRAFFIC.validate_json(record) for (record,) in rows)

    def _number(self, sql: str) -> int:
        [(number,)] = self._rows(sql)
        return int(number)

    def _rows(self, sql: str, *values: object) -> Iterator[Any]:
        with closing(connect(self.path)) as connection:
            yield from connection.execute(sql, values)


def _search_text(heard: Call | Traffic, words: Iterable[str | None]) -> str:
    origin = heard.origin
    place = (origin.bare_channel, talkgroup_title(origin), origin.radio_id, origin.radio_alias)
    return " ".join(filter(None, (*words, *place, heard.radio_user))).casefold()


def _finding(query: str, before: float | None, limit: int) -> tuple[Any, ...]:
    words = query.casefold().split()[:MAX_SEARCH_WORDS]
    clause = f"WHERE received_at < ?{' AND instr(search, ?)' * len(words)}"
    latest = float("inf") if before is None else before
    return (f"{clause} ORDER BY received_at DESC LIMIT ?", latest, *words, limit)
