"""Keeps each voice on one side in DSD-FME's 16-bit stereo.

There a lone voice is copied to both sides, whichever slot it is in, and the sides differ only while
both slots talk. When the sides part or join, a voice is followed by which waveform goes on from it.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_ORDER, _REMEMBERED, _EDGE = 10, 240, 6
_FAINTEST_POWER = 1e-10

Samples = NDArray[np.float32]


class Slots:
    def __init__(self) -> None:
        self._recent = np.zeros((2, _REMEMBERED), np.float32)
        """As it was given out."""
        self._lone: int | None = 0
        """The row of the lone voice, or None while both slots talk."""
        self._is_crossed = False

    def apart(self, sides: Samples) -> tuple[Samples, bool]:
        """A row for each voice, and whether it took a guess to follow one."""
        is_guessed = False
        if np.array_equal(*sides):
            if self._lone is None and sides.any():
                self._lone = int(np.argmin([_break(each, sides[0]) for each in self._recent]))
            rows = np.zeros_like(sides)
            rows[self._lone or 0] = sides[0]
        else:
            if self._lone is not None:
                before = self._recent[self._lone]
                goes_on = np.argmin([_break(before, each) for each in sides])
                is_guessed = bool(before.any())
                self._is_crossed, self._lone = is_guessed and goes_on != self._lone, None
            rows = sides[::-1] if self._is_crossed else sides
        self._recent = np.hstack([self._recent, rows])[:, -_REMEMBERED:]
        return rows, is_guessed


def _break(before: Samples, after: Samples) -> float:
    """How much the level changes, and the error of a linear prediction fitted to ``before``."""
    windows = sliding_window_view(np.concatenate([before, after]).astype(float), _ORDER + 1)
    known = len(before) - _ORDER
    weights = np.linalg.lstsq(windows[:known, :-1], windows[:known, -1])[0]
    errors = windows[:, -1] - windows[:, :-1] @ weights
    usual, edge, later, was, now = (
        np.log(np.mean(each**2) + _FAINTEST_POWER)
        for each in (
            errors[known - 80 : known],
            errors[known : known + _EDGE],
            errors[known:],
            before[-80:],
            after[:80],
        )
    )
    return float(abs(edge - usual) + abs(later - usual) + abs(now - was))
