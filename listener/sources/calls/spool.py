"""Uploaded calls, kept on disk from before the reply until their last event has been emitted."""

from __future__ import annotations

import hashlib
import json
import time
from dataclasses import dataclass
from pathlib import Path

from listener.database import Database

_REMEMBER_CALLS_S = 24 * 3_600
_SCHEMA = """
    CREATE TABLE calls (id TEXT PRIMARY KEY, received_at REAL NOT NULL);
    CREATE INDEX calls_by_time ON calls (received_at);
    CREATE TABLE waiting (
        id TEXT PRIMARY KEY, received_at REAL NOT NULL, fields TEXT NOT NULL, audio BLOB NOT NULL
    )
"""
_UPGRADE_TO_2 = "DROP TABLE IF EXISTS sounds"


@dataclass(frozen=True)
class Upload:
    id: str
    received_at: float
    fields: dict[str, str]
    audio: bytes

    @classmethod
    def arriving(cls, fields: dict[str, str], audio: bytes) -> Upload:
        """A repeat gets the same id."""
        keys = ("system", "systemLabel", "talkgroup", "dateTime", "timestamp", "emergency")
        digest = hashlib.sha256(json.dumps([fields.get(key) for key in keys]).encode())
        digest.update(fields.get("meta", "").encode())
        digest.update(audio)
        return cls(digest.hexdigest()[:32], time.time(), fields, audio)


class Spool:
    def __init__(self, folder: Path) -> None:
        self._database = Database(
            folder / "uploads.db", [_SCHEMA.split(";"), _UPGRADE_TO_2.split(";")]
        )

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
