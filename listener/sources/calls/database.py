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

_VERSION = 1


class Database:
    """Safe for many threads. It outlives its source, since the pipeline finishes calls later."""

    def __init__(self, path: Path, schema: str) -> None:
        self._lock = threading.Lock()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(path, timeout=5, check_same_thread=False)
            weakref.finalize(self, self._connection.close).atexit = False
            (version,) = self._connection.execute("PRAGMA user_version").fetchone()
            if version > _VERSION:
                raise ListenerError(f"{path} was written by a newer version of Listener.")
            self._connection.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                "PRAGMA journal_size_limit = 8000000;"
            )
            if not version:
                self._connection.executescript(
                    f"BEGIN; {schema}; PRAGMA user_version = {_VERSION}; COMMIT;"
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
