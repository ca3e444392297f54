"""How far each recording in a watched folder has been heard, across restarts."""

from __future__ import annotations

import hashlib
import os
import time
import zlib
from collections.abc import Collection
from dataclasses import astuple, dataclass
from pathlib import Path

from listener.audio.storage import opened
from listener.database import Database

_EDGE_BYTES = 4_096
_MAX_CHECKED_BYTES = 4 << 20
_FORGET_AFTER_S = 30 * 86_400
_SCHEMA = """
    CREATE TABLE calls (
        folder BLOB NOT NULL, name BLOB NOT NULL, saved_at REAL NOT NULL,
        signature TEXT NOT NULL, suffix TEXT NOT NULL, size INTEGER NOT NULL,
        checksum INTEGER NOT NULL, heard_s REAL NOT NULL, flag_raised INTEGER NOT NULL,
        PRIMARY KEY (folder, name)
    ) WITHOUT ROWID;
    CREATE TABLE first_sweep (ignore_before REAL NOT NULL)
"""
_UPGRADE_TO_2 = """
    CREATE TABLE upgrade (at REAL NOT NULL);
    INSERT INTO upgrade SELECT CAST(strftime('%s', 'now') AS REAL) FROM first_sweep
"""


@dataclass(frozen=True)
class Progress:
    signature: str = ""
    """The sizes and times of the call's files when they were last looked at."""
    suffix: str = ""
    """Which copy was read. Its size and checksum then tell growth from replacement."""
    size: int = 0
    checksum: int = 0
    heard_s: float = 0.0
    flag_raised: bool = False


def checksum(path: Path, size: int) -> int:
    """Of the file's first ``size`` bytes, without the two ends, which recorders rewrite."""
    edge = min(_EDGE_BYTES, size // 4)
    with opened(path) as file:
        file.seek(edge)
        return zlib.crc32(file.read(min(size - 2 * edge, _MAX_CHECKED_BYTES)))


class Ledger:
    def __init__(self, state_dir: Path, root: Path) -> None:
        name = hashlib.sha256(os.fsencode(root.resolve())).hexdigest()[:16]
        self._database = Database(
            state_dir / f"folder-{name}.db", [_SCHEMA.split(";"), _UPGRADE_TO_2.split(";")]
        )
        self._root = root

    def ignore_before(self, proposed: float) -> float:
        """The time before which files are history. It is 0 once the first sweep has ended."""
        with self._database.transaction() as connection:
            if row := connection.execute("SELECT * FROM first_sweep").fetchone():
                return float(row[0])
            connection.execute("INSERT INTO first_sweep VALUES (?)", (proposed,))
        return proposed

    def upgraded_at(self) -> float:
        """When a ledger of version 1, which knew fewer kinds of file, was first opened. Or 0."""
        return float(self._database.run("SELECT total(at) FROM upgrade")[0][0])

    def end_first_sweep(self) -> None:
        self._database.run("UPDATE first_sweep SET ignore_before = 0")

    def get(self, key: Path) -> Progress:
        query = "SELECT * FROM calls WHERE folder = ? AND name = ?"
        rows = self._database.run(query, self._folder(key.parent), os.fsencode(key.name))
        return Progress(*rows[0][3:]) if rows else Progress()

    def signatures(self, folder: Path) -> dict[str, str]:
        query = "SELECT name, signature FROM calls WHERE folder = ?"
        rows = self._database.run(query, self._folder(folder))
        return {os.fsdecode(name): signature for name, signature in rows}

    def save(self, calls: dict[Path, Progress]) -> None:
        rows = [
            (self._folder(key.parent), os.fsencode(key.name), time.time(), *astuple(progress))
            for key, progress in calls.items()
        ]
        with self._database.transaction() as connection:
            connection.executemany("REPLACE INTO calls VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def forget(self, folder: Path, names: Collection[str]) -> None:
        """Drop deleted calls, but only old ones: a network share can look empty for a while."""
        before = time.time() - _FORGET_AFTER_S
        rows = [(self._folder(folder), os.fsencode(name), before) for name in names]
        with self._database.transaction() as connection:
            connection.executemany(
                "DELETE FROM calls WHERE folder = ? AND name = ? AND saved_at < ?", rows
            )

    def folders(self) -> list[Path]:
        rows = self._database.run("SELECT DISTINCT folder FROM calls")
        return [self._root / os.fsdecode(folder) for (folder,) in rows]

    def _folder(self, folder: Path) -> bytes:
        return os.fsencode(folder.relative_to(self._root))
