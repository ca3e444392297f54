"""Tells what went wrong with one call, under the name of the source that brought it."""

from __future__ import annotations

from dataclasses import dataclass

from listener.audio.losses import Loss
from listener.audio.rates import doubt_text
from listener.health.source import SourceStatus


@dataclass(frozen=True)
class CallFaults:
    status: SourceStatus
    call: str
    """How a person would find it: by its file's name, or its talk group."""
    started_at: float | None = None

    def lost(self, loss: Loss) -> None:
        if loss.lost_s is None:
            self.status.fault(f"lost {self.call}", f"{self.call}: {loss}")
            return
        cause = f"{self.call}, {loss.start_s:.1f} s into it: {loss.cause}"
        self.status.lost(loss.lost_s, cause, self.started_at and self.started_at + loss.end_s)

    def doubt(self, declared_hz: int | None, speed: float) -> None:
        self.status.fault(
            "rate", f"{self.call}: {doubt_text(declared_hz, speed)}, so it was heard at both"
        )
