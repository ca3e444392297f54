"""When something was said, although a sender's clock may be wrong and its upload late.

Times ending in ``at`` are Unix time. ``spoken_at`` is by the sender's clock, and all others are by
the desk's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from listener.events import Alert, Origin, Transmission

MAX_DELAY_S = 120
"""Audio that claims to be older than this on arrival is late, or has a wrong clock."""


@dataclass(frozen=True)
class Timing:
    spoken_at: float
    at: float
    """``spoken_at`` if that can be believed, or else worked back from ``received_at``."""
    received_at: float

    @classmethod
    def of(cls, event: Alert | Transmission, now: float) -> Timing:
        latest = now - (event.end_s - event.start_s)
        spoken_at = event.origin.time_at(event.start_s)
        if spoken_at is None:
            return cls(latest, latest, now)
        believable = latest - MAX_DELAY_S <= spoken_at <= now
        return cls(spoken_at, spoken_at if believable else latest, now)

    @property
    def is_off(self) -> bool:
        return self.at != self.spoken_at


class Timed(Protocol):
    @property
    def timing(self) -> Timing: ...

    @property
    def origin(self) -> Origin: ...


def seconds_after(later: Timed, earlier: Timed) -> float:
    """From the start of one to the start of the other.

    Between two clocks that disagree this errs early, so that an old transmission is never taken
    for the answer to a new call.
    """
    spoken_s = later.timing.spoken_at - earlier.timing.spoken_at
    if later.origin.source == earlier.origin.source or later.timing.is_off == earlier.timing.is_off:
        return spoken_s
    return min(spoken_s, later.timing.at - earlier.timing.at)


def on_one_clock(heard: Sequence[Timed]) -> list[float]:
    """When each was said, on the desk's clock. Each sender's own order is kept.

    A sender's clock is taken to be wrong by the error of its promptest transmission.
    """
    errors_s: dict[tuple[str, str | None], float] = {}
    senders = [(each.origin.source, each.origin.system) for each in heard]
    for sender, each in zip(senders, heard, strict=True):
        error_s = each.timing.at - each.timing.spoken_at
        errors_s[sender] = min(errors_s.get(sender, error_s), error_s, key=abs)
    return [
        each.timing.spoken_at + errors_s[sender]
        for sender, each in zip(senders, heard, strict=True)
    ]
