"""Named logins and their sessions. Only hashes are stored."""

from __future__ import annotations

import hashlib
import hmac
import secrets
import sqlite3
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from listener.database import Database
from listener.desk.schema import LOGIN_MIGRATIONS, LOGINS_FILE
from listener.errors import ListenerError

MIN_PASSWORD_LENGTH = 8
MAX_NAME_LENGTH = 60
SESSION_S = 90 * 86_400
"""Long, because a desk that is signed out in the night hears no alarm."""
MAX_FAILURES = 10
FAILURES_FORGOTTEN_S = 60


class LockedOutError(Exception):
    """Too many wrong passwords have come from one address."""


@dataclass(frozen=True)
class Login:
    name: str
    read_only: bool = False
    may_delete: bool = False


class Logins(Database):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / LOGINS_FILE, LOGIN_MIGRATIONS)
        self._checking = threading.Lock()
        self._proven: dict[bytes, bytes] = {}
        self._failures: dict[str, list[float]] = {}
        self._unsaved_sessions: dict[bytes, str] = {}

    def all(self) -> list[Login]:
        return self._logins("ORDER BY name")

    def add(
        self,
        name: str,
        password: str,
        read_only: bool | None = None,
        may_delete: bool | None = None,
    ) -> None:
        """Add a login or change its password, which ends its sessions. None keeps a right as is."""
        if not 0 < len(name) <= MAX_NAME_LENGTH or ":" in name or not name.isprintable():
            raise ListenerError(f"A login's name has 1 to {MAX_NAME_LENGTH} letters and no colon.")
        if len(password) < MIN_PASSWORD_LENGTH:
            raise ListenerError(f"A password needs at least {MIN_PASSWORD_LENGTH} characters.")
        old = next(iter(self._logins("WHERE name = ?", name)), Login(name))
        read_only = old.read_only if read_only is None else read_only
        if read_only and may_delete:
            raise ListenerError("A read-only login can't delete. Add --can-act.")
        may_delete = not read_only and (old.may_delete if may_delete is None else may_delete)
        salt = secrets.token_bytes(16)
        row = (name, salt, _stretch(password, salt), read_only, may_delete)
        self.run("REPLACE INTO logins VALUES (?, ?, ?, ?, ?)", *row)
        self.run("DELETE FROM sessions WHERE name = ?", name)

    def remove(self, name: str) -> None:
        if not self._logins("WHERE name = ?", name):
            names = ", ".join(each.name for each in self.all())
            raise ListenerError(f"There is no login {name!r}. Logins: {names}.")
        self.run("DELETE FROM logins WHERE name = ?", name)
        self.run("DELETE FROM sessions WHERE name = ?", name)

    def check(self, name: str, password: str, address: str) -> Login | None:
        """The login, if the password is right."""
        rows = self.run("SELECT salt, hash FROM logins WHERE name = ?", name)
        salt, stored = rows[0] if rows else (bytes(16), b"")
        quick = hmac.digest(salt, password.encode(), "sha256")
        with self._checking:  # One at a time, so that guessing cannot starve the pipeline.
            cutoff = time.monotonic() - FAILURES_FORGOTTEN_S
            self._failures = {
                each: recent
                for each, times in self._failures.items()
                if (recent := [at for at in times if at > cutoff])
            }
            if len(self._failures.get(address, ())) >= MAX_FAILURES:
                raise LockedOutError("Too many wrong passwords. Wait a minute.")
            if not hmac.compare_digest(self._proven.get(stored, b""), quick):
                if not hmac.compare_digest(_stretch(password, salt), stored):
                    self._failures.setdefault(address, []).append(time.monotonic())
                    return None
                self._proven[stored] = quick
        return next(iter(self._logins("WHERE name = ?", name)), None)

    def begin_session(self, name: str) -> str:
        token, now = secrets.token_urlsafe(32), time.time()
        try:
            self.run("DELETE FROM sessions WHERE expires_at < ?", now)
            self.run("INSERT INTO sessions VALUES (?, ?, ?)", _hash(token), name, now + SESSION_S)
        except sqlite3.OperationalError:  # A full disk must not lock the desk out.
            self._unsaved_sessions[_hash(token)] = name
        return token

    def session(self, token: str) -> Login | None:
        found = self._logins(
            "WHERE name = ? OR name IN "
            "(SELECT name FROM sessions WHERE token_hash = ? AND expires_at > ?)",
            self._unsaved_sessions.get(_hash(token)),
            _hash(token),
            time.time(),
        )
        return found[0] if found else None

    def end_session(self, token: str) -> None:
        self._unsaved_sessions.pop(_hash(token), None)
        with suppress(sqlite3.OperationalError):
            self.run("DELETE FROM sessions WHERE token_hash = ?", _hash(token))

    def _logins(self, clause: str, *values: object) -> list[Login]:
        rows = self.run(f"SELECT name, read_only, may_delete FROM logins {clause}", *values)
        return [Login(name, bool(read_only), bool(deletes)) for name, read_only, deletes in rows]


def _stretch(password: str, salt: bytes) -> bytes:
    return hashlib.scrypt(password.encode(), salt=salt, n=2**14, r=8, p=5)


def _hash(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
