"""Named logins and their sessions. Only hashes are stored."""

from __future__ import annotations

import hashlib
import hmac
import secrets
import sqlite3
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from listener.database import connect
from listener.errors import ListenerError

MIN_PASSWORD_LENGTH = 8
MAX_NAME_LENGTH = 60
SESSION_S = 90 * 86_400
"""Long, because a desk that is signed out in the night hears no alarm."""
MAX_FAILURES = 10
FAILURES_FORGOTTEN_S = 60


class LockedOutError(Exception):
    """Too many wrong passwords have come from one address."""


class Logins:
    def __init__(self, database: Path) -> None:
        self._database = database
        self._checking = threading.Lock()
        self._proven: dict[bytes, bytes] = {}
        self._failures: dict[str, list[float]] = {}
        self._unsaved_sessions: dict[bytes, str] = {}

    def names(self) -> list[str]:
        return [name for (name,) in self._run("SELECT name FROM logins ORDER BY name")]

    def is_read_only(self, name: str) -> bool:
        return not self._run("SELECT 1 FROM logins WHERE name = ? AND NOT read_only", name)

    def add(self, name: str, password: str, *, read_only: bool = False) -> None:
        """Add a login or change its password, which ends its sessions."""
        if not 0 < len(name) <= MAX_NAME_LENGTH or ":" in name or not name.isprintable():
            raise ListenerError(f"A login's name has 1 to {MAX_NAME_LENGTH} letters and no colon.")
        if len(password) < MIN_PASSWORD_LENGTH:
            raise ListenerError(f"A password needs at least {MIN_PASSWORD_LENGTH} characters.")
        salt = secrets.token_bytes(16)
        row = (name, salt, _stretch(password, salt), read_only)
        self._run("REPLACE INTO logins VALUES (?, ?, ?, ?)", *row)
        self._run("DELETE FROM sessions WHERE name = ?", name)

    def remove(self, name: str) -> None:
        if not self._run("SELECT 1 FROM logins WHERE name = ?", name):
            raise ListenerError(f"There is no login {name!r}. Logins: {', '.join(self.names())}.")
        self._run("DELETE FROM logins WHERE name = ?", name)
        self._run("DELETE FROM sessions WHERE name = ?", name)

    def check(self, name: str, password: str, address: str) -> str | None:
        """The login's name as it was added, if the password is right."""
        rows = self._run("SELECT name, salt, hash FROM logins WHERE name = ?", name)
        known, salt, stored = rows[0] if rows else (None, bytes(16), b"")
        quick = hmac.digest(salt, password.encode(), "sha256")
        with self._checking:  # One at a time, so that guessing cannot starve the pipeline.
            cutoff = time.monotonic() - FAILURES_FORGOTTEN_S
            self._failures = {
                each: recent
                for each, times in self._failures.items()
                if (recent := [at for at in times if at > cutoff])
            }
            if len(self._failures.get(address, ())) >= MAX_FAILURES:
                raise LockedOutError
            if not hmac.compare_digest(self._proven.get(stored, b""), quick):
                if not hmac.compare_digest(_stretch(password, salt), stored):
                    self._failures.setdefault(address, []).append(time.monotonic())
                    return None
                self._proven[stored] = quick
        return known

    def begin_session(self, name: str) -> str:
        token, now = secrets.token_urlsafe(32), time.time()
        try:
            self._run("DELETE FROM sessions WHERE expires_at < ?", now)
            self._run("INSERT INTO sessions VALUES (?, ?, ?)", _hash(token), name, now + SESSION_S)
        except sqlite3.OperationalError:  # A full disk must not lock the desk out.
            self._unsaved_sessions[_hash(token)] = name
        return token

    def session(self, token: str) -> str | None:
        rows = self._run(
            "SELECT name FROM logins WHERE name = ? OR name IN "
            "(SELECT name FROM sessions WHERE token_hash = ? AND expires_at > ?)",
            self._unsaved_sessions.get(_hash(token)),
            _hash(token),
            time.time(),
        )
        return rows[0][0] if rows else None

    def end_session(self, token: str) -> None:
        self._unsaved_sessions.pop(_hash(token), None)
        with suppress(sqlite3.OperationalError):
            self._run("DELETE FROM sessions WHERE token_hash = ?", _hash(token))

    def _run(self, sql: str, *values: object) -> list[Any]:
        with closing(connect(self._database)) as connection:
            return connection.execute(sql, values).fetchall()


def _stretch(password: str, salt: bytes) -> bytes:
    return hashlib.scrypt(password.encode(), salt=salt, n=2**14, r=8, p=5)


def _hash(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
