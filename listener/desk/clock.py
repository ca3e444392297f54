"""The desk's time of day, which runs on steadily when somebody sets the computer's clock."""

from __future__ import annotations

import time
from collections.abc import Callable

from listener.events import Health, State

STEP_S = 5.0
"""A smaller difference is drift, and is followed at once."""
TRUSTED_AFTER_S = 600.0
"""A step is followed once it has lasted this long, and nothing is open or waiting."""


class SteadyClock:
    def __init__(
        self, wall: Callable[[], float] = time.time, steady: Callable[[], float] = time.monotonic
    ) -> None:
        self._wall, self._steady = wall, steady
        self._offset_s = wall() - steady()
        self._stepped_at: float | None = None
        self.ahead_s = 0.0
        """How far it has followed steps forward. Retention leaves that time out."""

    def __call__(self) -> float:
        return self._steady() + self._offset_s

    @property
    def step_s(self) -> float:
        """How far the computer's clock is ahead of this one."""
        return self._wall() - self()

    def not_before(self, at: float) -> None:
        """For a start with open incidents, after which the computer's clock was set back."""
        self._offset_s += max(at - self(), 0)

    def check(self, *, is_quiet: bool) -> Health:
        step_s, now = self.step_s, self._steady()
        self._stepped_at = now if self._stepped_at is None else self._stepped_at
        is_trusted = is_quiet and now - self._stepped_at >= TRUSTED_AFTER_S
        if abs(step_s) <= STEP_S or is_trusted:
            self._offset_s += step_s
            self.ahead_s += step_s if step_s > STEP_S else 0
            self._stepped_at = None
            return Health(State.LISTENING, "clock")
        detail = (
            f"This computer's clock was set {'ahead' if step_s > 0 else 'back'} by "
            f"{abs(step_s) / 60:,.1f} minutes. Timers and the times on this page run on as before. "
            "They follow it after ten minutes, once nothing is open."
        )
        return Health(State.DEGRADED, "clock", detail)
