"""The database's tables, and the steps that bring an older file up to date."""

from collections.abc import Sequence

from listener.database import Migration
from listener.desk.notifications import outbox
from listener.desk.upgrade import give_roles, move_roles_to_records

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
    *outbox.SCHEMA,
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
)

MIGRATIONS: Sequence[Migration] = (_VERSION_1, _VERSION_2, _VERSION_3)
"""Step N takes a file from version N to N + 1. Add steps; never edit one that has shipped."""
