"""Messages that have not been delivered yet. A row is deleted once its target has taken it."""

import json
import sqlite3
import uuid
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field
from itertools import takewhile
from typing import Any

SCHEMA = (
    """CREATE TABLE outbox (
        position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, target TEXT NOT NULL,
        created_at REAL NOT NULL, message TEXT NOT NULL,
        attempts INTEGER NOT NULL DEFAULT 0, error TEXT)""",
)
_SELECT = "SELECT id, target, created_at, message, attempts, error FROM outbox"


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    payload: dict[str, Any]
    """The same news for a program, as JSON values. Only webhooks get it."""
    is_urgent: bool = False
    """It must wake somebody, so it goes at the service's highest priority."""


@dataclass(frozen=True)
class Delivery:
    """One message on its way to one target."""

    id: str
    """The same on every attempt, so that a receiver can drop repeats."""
    target: str
    created_at: float
    message: Message
    attempts: int = 0
    error: str | None = None
    """Why the last attempt failed. It holds no secrets."""
    reached: set[str] = field(default_factory=set)
    """Digests of the target's recipients that have it already. The sender adds to it."""


def new_id() -> str:
    return str(uuid.uuid4())


def enqueue(connection: sqlite3.Connection, target_name: str, message: Message, now: float) -> None:
    """Add a message, within the caller's transaction. Wake the notifier after the commit."""
    connection.execute(
        "INSERT INTO outbox (id, target, created_at, message) VALUES (?, ?, ?, ?)",
        (new_id(), target_name, now, json.dumps(asdict(message))),
    )


def undelivered(connection: sqlite3.Connection, but_for: Sequence[str] = ()) -> list[Delivery]:
    """Oldest first, leaving out those for the named targets."""
    marks = ", ".join("?" * len(but_for))
    rows = connection.execute(f"{_SELECT} WHERE target NOT IN ({marks}) ORDER BY position", but_for)
    return [_delivery(row) for row in rows]


def find(connection: sqlite3.Connection, delivery_id: str) -> Delivery | None:
    row = connection.execute(f"{_SELECT} WHERE id = ?", (delivery_id,)).fetchone()
    return None if row is None else _delivery(row)


def added_since(
    connection: sqlite3.Connection, target_name: str, is_seen: Callable[[str], bool]
) -> list[tuple[str, int]]:
    """The id and attempts of each message after the last that was seen, oldest first.

    A position can't mark that place, since SQLite reuses the highest once its row is deleted.
    """
    sql = "SELECT id, attempts FROM outbox WHERE target = ? ORDER BY position DESC"
    with closing(connection.execute(sql, (target_name,))) as rows:
        return list(takewhile(lambda row: not is_seen(row[0]), rows))[::-1]


def _delivery(row: tuple[Any, ...]) -> Delivery:
    key, target, created_at, text, attempts, error = row
    keys = json.loads(text)
    reached = set(keys.pop("reached", ()))
    return Delivery(key, target, created_at, Message(**keys), attempts, error, reached)


def remove(connection: sqlite3.Connection, delivery_id: str) -> None:
    connection.execute("DELETE FROM outbox WHERE id = ?", (delivery_id,))


def note_failure(connection: sqlite3.Connection, delivery: Delivery, error: str) -> None:
    text = json.dumps({**asdict(delivery.message), "reached": sorted(delivery.reached.copy())})
    connection.execute(
        "UPDATE outbox SET attempts = attempts + 1, error = ?, message = ? WHERE id = ?",
        (error, text, delivery.id),
    )
