"""Uploaded calls, kept on disk from before the reply until their last event has been emitted."""

from __future__ import annotations

import hashlib
import json
import time
from dataclasses import dataclass
from pathlib import Path

from listener.events import Origin
from listener.sources.calls.database import Database

_REMEMBER_CALLS_S = 24 * 3_600
_REMEMBER_SOUND_S = 1_800  # Trunk Recorder's last retry comes after six minutes.
_CLOCK_SLACK_S = 2.0
_MAX_NEIGHBOURS = 4
_SCHEMA = """
    CREATE TABLE calls (id TEXT PRIMARY KEY, received_at REAL NOT NULL);
    CREATE INDEX calls_by_time ON calls (received_at);
    CREATE TABLE waiting (
        id TEXT PRIMARY KEY, received_at REAL NOT NULL, fields TEXT NOT NULL, audio BLOB NOT NULL
    );
    CREATE TABLE sounds (
        id TEXT PRIMARY KEY, heard_at REAL NOT NULL, channel TEXT NOT NULL,
        started_at REAL NOT NULL, ended_at REAL NOT NULL, fingerprint BLOB NOT NULL
    );
    CREATE INDEX sounds_by_channel ON sounds (channel, ended_at);
    CREATE INDEX sounds_by_time ON sounds (heard_at)
"""


@dataclass(frozen=True)
class Upload:
    id: str
    received_at: float
    fields: dict[str, str]
    audio: bytes | bytearray

    @classmethod
    def arriving(cls, fields: dict[str, str], audio: bytes | bytearray) -> Upload:
        """A repeat gets the same id."""
        keys = ("system", "systemLabel", "talkgroup", "dateTime", "timestamp", "emergency")
        digest = hashlib.sha256(json.dumps([fields.get(key) for key in keys]).encode())
        digest.update(audio)
        return cls(digest.hexdigest()[:32], time.time(), fields, audio)


class Spool:
    def __init__(self, folder: Path) -> None:
        self._database = Database(folder / "uploads.db", _SCHEMA)

    def add(self, upload: Upload) -> bool:
        """False if it has come before."""
        with self._database.transaction() as connection:
            row = upload.id, upload.received_at
            if not connection.execute("INSERT OR IGNORE INTO calls VALUES (?, ?)", row).rowcount:
                return False
            return bool(
                connection.execute(
                    "INSERT OR IGNORE INTO waiting VALUES (?, ?, ?, ?)",
                    (*row, json.dumps(upload.fields), upload.audio),
                ).rowcount
            )

    def waiting(self) -> list[str]:
        """Oldest first."""
        return [each for (each,) in self._database.run("SELECT id FROM waiting ORDER BY rowid")]

    def load(self, upload_id: str) -> Upload:
        query = "SELECT received_at, fields, audio FROM waiting WHERE id = ?"
        ((received_at, fields, audio),) = self._database.run(query, upload_id)
        return Upload(upload_id, received_at, json.loads(fields), audio)

    def finish(self, upload_id: str) -> None:
        now = time.time()
        with self._database.transaction() as connection:
            connection.execute("DELETE FROM waiting WHERE id = ?", (upload_id,))
            connection.execute(
                "DELETE FROM calls WHERE received_at < ?", (now - _REMEMBER_CALLS_S,)
            )
            connection.execute("DELETE FROM sounds WHERE heard_at < ?", (now - _REMEMBER_SOUND_S,))

    def sounds_near(self, upload_id: str, origin: Origin, ended_at: float) -> list[bytes]:
        """Fingerprints of the other calls on this talk group at this time."""
        started_at = origin.started_at or 0
        rows = self._database.run(
            "SELECT fingerprint FROM sounds WHERE channel = ? AND ended_at > ? AND started_at < ? "
            "AND id != ? ORDER BY max(started_at, ?) - min(ended_at, ?) LIMIT ?",
            *(_channel(origin), started_at - _CLOCK_SLACK_S, ended_at + _CLOCK_SLACK_S),
            *(upload_id, started_at, ended_at, _MAX_NEIGHBOURS),
        )
        return [each for (each,) in rows]

    def remember_sound(self, upload_id: str, origin: Origin, ended_at: float, sound: bytes) -> None:
        self._database.run(
            "INSERT OR REPLACE INTO sounds VALUES (?, ?, ?, ?, ?, ?)",
            *(upload_id, time.time(), _channel(origin), origin.started_at, ended_at, sound),
        )


def _channel(origin: Origin) -> str:
    return json.dumps([origin.system, origin.talkgroup])
