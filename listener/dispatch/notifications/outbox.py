"""Messages that have not been delivered yet. A row is deleted once its target has taken it."""

import json
import sqlite3
import uuid
from dataclasses import asdict, dataclass, field
from typing import Any

SCHEMA = (
    """CREATE TABLE outbox (
        position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, target TEXT NOT NULL,
        created_at REAL NOT NULL, message TEXT NOT NULL,
        attempts INTEGER NOT NULL DEFAULT 0, error TEXT)""",
)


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
    """Add a message, within the caller's transaction. Wake the courier after the commit."""
    connection.execute(
        "INSERT INTO outbox (id, target, created_at, message) VALUES (?, ?, ?, ?)",
        (new_id(), target_name, now, json.dumps(asdict(message))),
    )


def undelivered(connection: sqlite3.Connection, target_name: str | None = None) -> list[Delivery]:
    """Oldest first."""
    rows = connection.execute(
        "SELECT id, target, created_at, message, attempts, error FROM outbox "
        "WHERE target = coalesce(?, target) ORDER BY position",
        (target_name,),
    )
    deliveries = []
    for key, target, created_at, text, attempts, error in rows:
        keys = json.loads(text)
        reached = set(keys.pop("reached", ()))
        message = Message(**keys)
        deliveries.append(Delivery(key, target, created_at, message, attempts, error, reached))
    return deliveries


def remove(connection: sqlite3.Connection, delivery_id: str) -> None:
    connection.execute("DELETE FROM outbox WHERE id = ?", (delivery_id,))


def note_failure(connection: sqlite3.Connection, delivery: Delivery, error: str) -> None:
    text = json.dumps({**asdict(delivery.message), "reached": sorted(delivery.reached.copy())})
    connection.execute(
        "UPDATE outbox SET attempts = attempts + 1, error = ?, message = ? WHERE id = ?",
        (error, text, delivery.id),
    )
