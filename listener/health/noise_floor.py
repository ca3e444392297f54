"""Tells a dead line from a quiet one by the faint noise that a scanner gives between calls.

The noise changes when a lead is pulled or the scanner is switched off. It also changes on a working
line, as when a scanner shuts its amplifier down some seconds after a call. So a level is trusted if
it was the first, or if a call has since come over it, and only an unknown level is trouble.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from listener.events import SAMPLE_RATE, Audio

LEARNED_AFTER_S, WARNING_AFTER_S, DEAD_AFTER_S = 20, 60, 300
STEADY_DB, CHANGED_DB = 5, 10
_DIGITAL_SILENCE_DBFS = -100
_LEVELS_KEPT = 8  # A level that was trusted by mistake, after the crackle of a plug, passes out.


class NoiseFloor:
    """It counts in seconds of audio, and has no clock."""

    def __init__(self) -> None:
        self._trusted: deque[float] = deque(maxlen=_LEVELS_KEPT)
        self._dbfs = 0.0
        self._steady_s = 0.0
        self._change_db = 0.0
        """From the nearest trusted level, or 0 if that is near enough."""

    @property
    def trouble(self) -> str | None:
        if not self._change_db or self._steady_s < WARNING_AFTER_S:
            return None
        change = "lost its usual faint noise" if self._change_db < 0 else "an unusual hum or hiss"
        return f"has {change} between calls. Check that the lead is in and the scanner is on"

    @property
    def is_dead(self) -> bool:
        return self._change_db < 0 and self._steady_s >= DEAD_AFTER_S

    def note_quiet(self, stretch: Audio) -> None:
        powers = stretch.reshape(-1, SAMPLE_RATE // 10).var(axis=1)
        dbfs = max(10 * float(np.log10(np.median(powers) + 1e-20)), _DIGITAL_SILENCE_DBFS)
        if abs(dbfs - self._dbfs) > STEADY_DB:
            self._dbfs, self._steady_s = dbfs, 0.0
            nearest = min(self._trusted, key=lambda each: abs(each - dbfs), default=dbfs)
            is_known = abs(dbfs - nearest) < CHANGED_DB or nearest == _DIGITAL_SILENCE_DBFS
            self._change_db = 0.0 if is_known else dbfs - nearest
        before_s, self._steady_s = self._steady_s, self._steady_s + len(stretch) / SAMPLE_RATE
        if before_s < LEARNED_AFTER_S <= self._steady_s and not self._change_db:
            self._trusted.append(self._dbfs)

    def note_traffic(self) -> None:
        if self._change_db and self._steady_s >= LEARNED_AFTER_S:
            self._trusted.append(self._dbfs)
        self.start_over()

    def start_over(self) -> None:
        """Forget the present level, but not the trusted ones."""
        self._dbfs = self._steady_s = self._change_db = 0.0
