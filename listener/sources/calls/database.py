"""The small SQLite files in which sources remember what they have heard."""

from __future__ import annotations

import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from listener.database import connect, migrate, transaction
from listener.errors import ListenerError


class Database:
    """Safe for many threads. It outlives its source, since the pipeline finishes calls later.

    Each of the ``steps`` is the SQL that leads from one version to the next, starting from none.
    """

    def __init__(self, path: Path, *steps: str) -> None:
        self._lock = threading.Lock()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = connect(path, timeout_s=5)
            weakref.finalize(self, self._connection.close).atexit = False
            migrate(self._connection, path, [step.split(";") for step in steps])
        except (OSError, sqlite3.Error) as error:
            raise ListenerError(f"Can't use {path}: {error}.") from None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, transaction(self._connection):
            yield self._connection

    def run(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            return self._connection.execute(statement, values).fetchall()
