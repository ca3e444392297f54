"""Opening Listener's SQLite files, whatever state they are in, and bringing old ones up to date."""

import logging
import sqlite3
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from listener.errors import ListenerError

Migration = Sequence[str | Callable[[sqlite3.Connection], None]]
"""The statements and functions that lead from one version of a file to the next."""

DAMAGED = ".damaged-"
"""In the name of a file that has been set aside. The desk looks for these, and alarms."""
_NOT_THE_FILE_S_FAULT = ("FULL", "IOERR", "CANTOPEN", "BUSY", "LOCKED", "READONLY", "PERM", "NOMEM")
_HIGHEST_PLAUSIBLE_VERSION = 100

_log = logging.getLogger(__name__)


class Database:
    """One connection, safe for many threads, whose commits survive a power cut.

    A damaged file is set aside and a new one is begun, since Listener must go on listening.
    """

    def __init__(self, path: Path, migrations: Sequence[Migration]) -> None:
        self.path, self._migrations, self._lock = path, migrations, threading.RLock()
        self.is_exclusive = False
        """No other connection can be opened beside this one."""
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            try:
                if path.exists() and not path.stat().st_size:
                    raise sqlite3.DatabaseError("the file is empty")
                self._open()
            except (sqlite3.Error, UnicodeError) as error:
                if is_damage(error):
                    self.begin_again()
                else:  # On a full disk there is no room for the file that connections share.
                    self.is_exclusive = True
                    self._open()
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise ListenerError(f"Cannot open {path}: {cause}.") from error

    def close(self) -> None:
        with self._lock:
            self.connection.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, transaction(self.connection):
            yield self.connection

    def run(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            return self.connection.execute(statement, values).fetchall()

    def begin_again(self) -> Path:
        """Set the file aside, and open a new one. Gives the old one's new name."""
        with suppress(AttributeError):
            self.connection.close()
        aside = Path(f"{self.path}{DAMAGED}{time.strftime('%Y%m%d-%H%M%S')}")
        while aside.exists():
            aside = Path(f"{aside}+")
        for suffix in ("", "-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{self.path}{suffix}").rename(f"{aside}{suffix}")
        _log.error("%s was damaged. It has been kept as %s.", self.path, aside.name)
        self._open()
        return aside

    def _open(self) -> None:
        connection = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
        try:
            if self.is_exclusive:
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA fullfsync = ON")  # Or macOS leaves it in the drive's cache.
            migrate(connection, self.path, self._migrations)
        except BaseException:
            connection.close()
            raise
        self.connection = connection
        weakref.finalize(self, connection.close).atexit = False


def is_damage(error: Exception) -> bool:
    """Whether the file's content is at fault, and not the disk or another program."""
    name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
    return not name.startswith(_NOT_THE_FILE_S_FAULT)


def reading(path: Path) -> closing[sqlite3.Connection]:
    """A further connection to a file. Unlike SQLite's default, it never creates one."""
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True))


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def migrate(connection: sqlite3.Connection, path: Path, migrations: Sequence[Migration]) -> None:
    """Migration N takes a file from version N to N + 1, wholly or not at all."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if not 0 <= version <= _HIGHEST_PLAUSIBLE_VERSION:
        raise sqlite3.DatabaseError("its version is unreadable")
    if version > len(migrations):
        raise ListenerError(
            f"{path} was written by a newer version of Listener. "
            "Upgrade Listener, or choose another folder with --data."
        )
    if version == 0:
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA journal_size_limit = 8000000")
    for number, steps in enumerate(migrations[version:], version + 1):
        with transaction(connection):
            for step in steps:
                if isinstance(step, str):
                    connection.execute(step)
                else:
                    step(connection)
            connection.execute(f"PRAGMA user_version = {number}")
