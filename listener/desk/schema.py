"""The tables of the store and of the logins, and the steps that bring an older file up to date."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from listener.database import Database, Migration
from listener.desk.upgrade import give_roles, move_roles_to_records

LOGINS_FILE = "logins.sqlite3"
"""A file of their own, so that a fault of the store signs no desk out."""
LOGIN_MIGRATIONS: Sequence[Migration] = (
    (
        """CREATE TABLE logins (
            name TEXT PRIMARY KEY COLLATE NOCASE, salt BLOB, hash BLOB,
            read_only INTEGER NOT NULL, may_delete INTEGER NOT NULL)""",
        """CREATE TABLE sessions (
            token_hash BLOB PRIMARY KEY, name TEXT NOT NULL COLLATE NOCASE, expires_at REAL)""",
    ),
)


def incident_words(incident: dict[str, Any]) -> str:
    """What people have entered on an incident, given as its JSON, for the search."""
    entered = [each["value"] for each in incident.get("corrections", ())]
    entered += [each["text"] for each in incident.get("notes", ())]
    return " ".join((f"#{incident['id']}", *entered, "")).casefold()


def _index_incidents(connection: sqlite3.Connection) -> None:
    connection.create_function("words", 1, lambda record: incident_words(json.loads(record)))
    connection.execute("UPDATE incidents SET search = words(record)")


def _move_logins(connection: sqlite3.Connection) -> None:
    if logins := connection.execute("SELECT *, 0 FROM logins").fetchall():
        store = Path(connection.execute("PRAGMA database_list").fetchone()[2])
        database = Database(store.with_name(LOGINS_FILE), LOGIN_MIGRATIONS)
        with closing(database), database.transaction() as new:
            new.executemany("REPLACE INTO logins VALUES (?, ?, ?, ?, ?)", logins)
            sessions = connection.execute("SELECT * FROM sessions")
            new.executemany("REPLACE INTO sessions VALUES (?, ?, ?)", sessions)
    connection.execute("DROP TABLE logins")
    connection.execute("DROP TABLE sessions")


_VERSION_1 = (
    """CREATE TABLE calls (
        id TEXT PRIMARY KEY, sequence INTEGER NOT NULL, received_at REAL NOT NULL,
        waiting INTEGER NOT NULL, search TEXT NOT NULL, record TEXT NOT NULL)""",
    "CREATE INDEX calls_by_time ON calls (received_at)",
    "CREATE INDEX calls_by_sequence ON calls (sequence)",
    """CREATE TABLE traffic (
        id TEXT PRIMARY KEY, sequence INTEGER NOT NULL, received_at REAL NOT NULL,
        kept INTEGER NOT NULL, search TEXT NOT NULL, record TEXT NOT NULL)""",
    "CREATE INDEX traffic_by_time ON traffic (received_at)",
    "CREATE INDEX traffic_by_sequence ON traffic (sequence)",
    "CREATE TABLE incidents (id INTEGER PRIMARY KEY, closed_at REAL, record TEXT NOT NULL)",
    """CREATE TABLE clips (
        id TEXT PRIMARY KEY, media_type TEXT NOT NULL, peaks BLOB NOT NULL, data BLOB NOT NULL)""",
    """CREATE TABLE log (
        id INTEGER PRIMARY KEY, at REAL NOT NULL, who TEXT, action TEXT NOT NULL,
        detail TEXT NOT NULL, call TEXT, incident INTEGER)""",
    "CREATE INDEX log_by_call ON log (call)",
    "CREATE INDEX log_by_incident ON log (incident)",
    """CREATE TRIGGER log_is_never_changed BEFORE UPDATE ON log
        BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END""",
    """CREATE TRIGGER log_is_never_cut BEFORE DELETE ON log
        BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END""",
    "CREATE TABLE logins (name TEXT PRIMARY KEY COLLATE NOCASE, salt BLOB, hash BLOB)",
    """CREATE TABLE sessions (
        token_hash BLOB PRIMARY KEY, name TEXT NOT NULL COLLATE NOCASE, expires_at REAL)""",
    """CREATE TABLE outbox (
        position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, target TEXT NOT NULL,
        created_at REAL NOT NULL, message TEXT NOT NULL,
        attempts INTEGER NOT NULL DEFAULT 0, error TEXT)""",
)

_VERSION_2 = (
    "ALTER TABLE logins ADD COLUMN read_only INTEGER NOT NULL DEFAULT 0",
    "CREATE TABLE drills (channel TEXT PRIMARY KEY, record TEXT NOT NULL)",
    give_roles,
)

_VERSION_3 = (
    """CREATE TABLE threads (
        traffic TEXT NOT NULL, incident INTEGER NOT NULL, PRIMARY KEY (traffic, incident)
    ) WITHOUT ROWID""",
    "CREATE INDEX threads_by_incident ON threads (incident)",
    move_roles_to_records,
    "ALTER TABLE calls ADD COLUMN incident INTEGER",
    "UPDATE calls SET incident = json_extract(record, '$.incident')",
    "CREATE INDEX calls_by_incident ON calls (incident)",
    "ALTER TABLE traffic ADD COLUMN at REAL",
    "UPDATE traffic SET at = json_extract(record, '$.timing.at')",
    "CREATE INDEX traffic_as_spoken ON traffic (at)",
    "CREATE INDEX routine_traffic ON traffic (received_at) WHERE NOT kept",
    "DROP INDEX traffic_by_time",
    # A search reads this index alone, which is a small part of the table.
    "CREATE INDEX traffic_by_time ON traffic (received_at, search)",
    "ALTER TABLE incidents ADD COLUMN search TEXT",
    _index_incidents,
    """CREATE TABLE holds (
        incident INTEGER PRIMARY KEY, began_at REAL NOT NULL, who TEXT, since REAL NOT NULL)""",
    "CREATE TABLE desk_values (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "DROP TRIGGER log_is_never_cut",
    """CREATE TRIGGER log_is_cut_only_on_record BEFORE DELETE ON log WHEN old.action = 'delete'
        OR NOT EXISTS (SELECT 1 FROM log WHERE action = 'delete' AND incident = old.incident)
        BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END""",
    _move_logins,
    "CREATE TABLE listened (since REAL PRIMARY KEY, until REAL NOT NULL)",
    "CREATE TABLE takes (id TEXT PRIMARY KEY, at REAL NOT NULL, record TEXT NOT NULL)",
)

MIGRATIONS: Sequence[Migration] = (_VERSION_1, _VERSION_2, _VERSION_3)
"""Step N takes a file from version N to N + 1. Add steps; never edit one that has shipped."""
