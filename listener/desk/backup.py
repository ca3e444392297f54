"""A copy of the data folder that can be made while Listener is running, and putting it back."""

from __future__ import annotations

import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from listener.database import reading
from listener.desk import past
from listener.desk.running import locked
from listener.desk.schema import LOGINS_FILE
from listener.desk.store import FILE_NAME, Store, Unsaved
from listener.errors import ListenerError
from listener.tracker.records import Changes, LogEntry

# What sources have yet to hear comes first, so that a call in between is in one file or the other.
_FILES = ("*/*.db", LOGINS_FILE, FILE_NAME, f"{past.FOLDER}/*/{FILE_NAME}")
_REPLACED = ("uploads", "sources", past.FOLDER, f"{LOGINS_FILE}*", f"{FILE_NAME}*")
_UNFINISHED = ".unfinished"


def back_up(data: Path, destination: Path) -> str:
    """Gives a sentence on what the backup holds."""
    if not (data / FILE_NAME).is_file():
        raise ListenerError(f"{data} holds no store. Name Listener's data folder with --data.")
    if destination.exists():
        raise ListenerError(f"{destination} exists already. Name a new folder.")
    partial = destination.with_name(destination.name + _UNFINISHED)
    _copy(data, partial)
    partial.rename(destination)
    return _contents(destination)


def restore(backup: Path, data: Path) -> tuple[str, Path | None]:
    """Gives a sentence on what was restored, and where the files that it replaced now are."""
    if not (backup / FILE_NAME).is_file() or backup.name.endswith(_UNFINISHED):
        raise ListenerError(f"{backup} is not a whole backup. Name a folder that backup made.")
    if backup.resolve() == data.resolve():
        raise ListenerError("That is the data folder itself. Name a folder that backup made.")
    with locked(data):
        _copy(backup, new := data / f"restore{_UNFINISHED}")
        last = None
        with suppress(sqlite3.Error), reading(data / FILE_NAME) as old:
            (last,) = old.execute("SELECT max(incident) FROM log").fetchone()
        with closing(Store(new)) as store:
            # Its messages went out long ago, and CAD must not be given an old number again.
            last = last if last and last > store.last_incident() else None
            entry = LogEntry(time.time(), None, "restore", f"Restored {backup.name}", None, last)
            store.save(Unsaved(Changes(entries=[entry])), 0)
            store.run("DELETE FROM outbox")
        aside = data / time.strftime("before-restore-%Y%m%d-%H%M%S")
        replaced = [each for pattern in _REPLACED for each in data.glob(pattern)]
        for each in replaced:
            (aside / "data").mkdir(parents=True, exist_ok=True)
            each.rename(aside / "data" / each.name)
        for each in new.iterdir():
            each.replace(data / each.name)
        new.rmdir()
    return _contents(data), aside / "data" if replaced else None


def _copy(source: Path, destination: Path) -> None:
    """Each database is copied as it was at one moment, and the copy is checked."""
    path = source
    try:
        shutil.rmtree(destination, ignore_errors=True)
        destination.mkdir(mode=0o700, parents=True)
        for pattern in (*_FILES, f"{past.FOLDER}/*/{past.ABOUT}"):
            for path in sorted(source.glob(pattern)):
                copy = destination / path.relative_to(source)
                copy.parent.mkdir(parents=True, exist_ok=True)
                if path.name == past.ABOUT:
                    shutil.copyfile(path, copy)
                    continue
                if not path.stat().st_size:
                    raise sqlite3.DatabaseError("it is empty")
                with reading(path) as connection:
                    connection.execute("VACUUM INTO ?", (str(copy),))
                with reading(copy) as connection, copy.open("rb+") as file:
                    if connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                        raise sqlite3.DatabaseError("it is damaged")
                    os.fsync(file)
    except (OSError, sqlite3.Error) as error:
        shutil.rmtree(destination, ignore_errors=True)
        cause = getattr(error, "strerror", None) or error
        raise ListenerError(f"Cannot copy {path} to {destination.parent}: {cause}.") from error


def _contents(folder: Path) -> str:
    with reading(folder / FILE_NAME) as connection:
        incidents, calls, traffic = (
            connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
            for table in ("incidents", "calls", "traffic")
        )
    return f"Incidents: {incidents:,}. Calls: {calls:,}. Transmissions: {traffic:,}."
