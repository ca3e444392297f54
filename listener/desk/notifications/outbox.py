"""Messages that have not been delivered yet, and their rows in the store."""

import json
import uuid
from dataclasses import asdict, dataclass, field
from typing import Any, Self

NEW_CALLS = ("opened", "raised", "reopened")


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    payload: dict[str, Any]
    """The same news for a program, as JSON values. Only webhooks get it."""
    is_urgent: bool = False
    """It must wake somebody, so it goes at the service's highest priority."""
    subject: str | None = None
    """The incident, review or source that it is about."""

    @property
    def rank(self) -> int:
        """0 for a new mayday, 1 for its words and its reminders, and 2 for all else."""
        event = self.payload.get("event")
        if self.is_urgent and event in NEW_CALLS:
            return 0
        return 1 if self.is_urgent or event == "details" else 2


@dataclass
class Delivery:
    """One message on its way to one target."""

    target: str
    created_at: float
    message: Message
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    """The same on every attempt, so that a receiver can drop repeats."""
    attempts: int = 0
    error: str | None = None
    """Why the last attempt failed. It holds no secrets."""
    reached: set[str] = field(default_factory=set)
    """Digests of the target's recipients that have it already. The sender adds to it."""

    def to_row(self) -> tuple[object, ...]:
        text = json.dumps({**asdict(self.message), "reached": sorted(self.reached.copy())})
        return self.id, self.target, self.created_at, text, self.attempts, self.error

    @classmethod
    def from_row(cls, row: tuple[Any, ...]) -> Self:
        key, target, created_at, text, attempts, error = row
        keys = json.loads(text)
        reached = set(keys.pop("reached", ()))
        return cls(target, created_at, Message(**keys), key, attempts, error, reached)
