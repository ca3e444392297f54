"""Audio that came in but could not be heard, with its span and cause."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from listener.events import Health, State

_MERGED_WITHIN_S = 1.0


@dataclass(frozen=True)
class Loss:
    """Times count from the start of the recording or stream."""

    start_s: float
    lost_s: float | None
    """None if nothing tells how much it was."""
    cause: str
    kept_s: float = 0.0
    """What was heard between the pieces, where several small losses are told as one."""
    is_filled: bool = True
    """Silence was given in its place, as is done wherever more audio follows."""

    @property
    def end_s(self) -> float:
        return self.start_s + (self.lost_s or 0) + self.kept_s

    def __str__(self) -> str:
        if self.lost_s is None:
            return f"an unknown length was lost at {_clock(self.start_s)}: {self.cause}"
        span = f"{_clock(self.start_s)} to {_clock(self.end_s)}"
        return f"{self.lost_s:.{1 if self.lost_s >= 1 else 2}f} s lost from {span}: {self.cause}"

    def health(self, source: str) -> Health:
        lost_s = None if self.lost_s is None else round(self.lost_s, 3)
        return Health(State.DEGRADED, source, str(self), lost_s, round(self.start_s, 3))


OnLoss: TypeAlias = Callable[[Loss], None]


class Losses:
    """Passes losses on. Neighbours become one, and a span that two tracks lost counts once."""

    def __init__(self, tell: OnLoss | None) -> None:
        self._tell = tell
        self._held: Loss | None = None

    def add(self, loss: Loss) -> None:
        held = self._held
        if held and held.lost_s and loss.lost_s and self._is_near(held, loss):
            lost_s = held.lost_s + max(0.0, loss.end_s - max(held.end_s, loss.start_s))
            kept_s = held.kept_s + max(0.0, loss.start_s - held.end_s)
            self._held = replace(held, lost_s=lost_s, kept_s=kept_s)
        else:
            self.flush()
            self._held = loss

    def reached(self, position_s: float) -> None:
        if self._held and position_s > self._held.end_s + _MERGED_WITHIN_S:
            self.flush()

    def flush(self) -> None:
        held, self._held = self._held, None
        if held and self._tell:
            self._tell(held)

    @staticmethod
    def _is_near(held: Loss, loss: Loss) -> bool:
        is_near = held.start_s - _MERGED_WITHIN_S <= loss.start_s <= held.end_s + _MERGED_WITHIN_S
        return is_near and held.is_filled == loss.is_filled


def _clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"
