"""The small SQLite files in which sources remember what they have heard."""

from __future__ import annotations

import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from listener.errors import ListenerError


class Database:
    """Safe for many threads. It outlives its source, since the pipeline finishes calls later.

    Each of the ``steps`` is the SQL that leads from one version to the next, starting from none.
    """

    def __init__(self, path: Path, *steps: str) -> None:
        self._lock = threading.Lock()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(path, timeout=5, check_same_thread=False)
            weakref.finalize(self, self._connection.close).atexit = False
            (version,) = self._connection.execute("PRAGMA user_version").fetchone()
            if version > len(steps):
                raise ListenerError(f"{path} was written by a newer version of Listener.")
            self._connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                "PRAGMA fullfsync = ON;"  # Or macOS would leave it in the drive's cache.
                "PRAGMA journal_size_limit = 8000000;"
            )
            for number, step in enumerate(steps[version:], version + 1):
                self._connection.executescript(
                    f"BEGIN; {step}; PRAGMA user_version = {number}; COMMIT;"
                )
        except (OSError, sqlite3.Error) as error:
            raise ListenerError(f"Can't use {path}: {error}.") from None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._connection:
            yield self._connection

    def run(self, statement: str, *values: object) -> list[Any]:
        with self.transaction() as connection:
            return connection.execute(statement, values).fetchall()
