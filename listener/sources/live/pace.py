"""Checks a live input's declared sample rate against its pace and its sound. No clock."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from listener.audio.conversion import to_float
from listener.audio.limits import MAX_RATE_HZ, MIN_RATE_HZ
from listener.audio.rates import JUDGED_S, likely_speed
from listener.events import SAMPLE_RATE

USUAL_RATES_HZ = (8_000, 11_025, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
RUN_GAP_S = 0.5
"""A longer wait is a pause between calls, and says nothing of the pace."""
PACED_S = 2.0
SLOW_PACED_S = 6.0
"""A sender that is slow for a moment is common, and one that is fast is not."""
_PACE_TOLERANCE = 0.07
_VOICE_TOP_HZ = 4_400
_EMPTY_SHARE = 1e-3
_JUDGED_AT_S = (4, 8, JUDGED_S)
_NORMAL_TO_SETTLE = 2

SHORTFALL_WINDOW_S = 20.0
_SHORTFALL_S = 2.0

Rows = NDArray[Any]


class RateCheck:
    """One talk group's rate, over all of its calls.

    A slow pace, or speech that sounds wrong, is only a reason to listen at both rates. A fast
    pace with an empty upper band changes the rate, and the old one is dropped once speech agrees.
    """

    def __init__(self, declared: int) -> None:
        self.declared = self.believed = declared
        self.doubted: int | None = None
        self.is_doubled = False
        """Twice as much audio comes as time allows, and it sounds right: two calls in one."""
        self.recent: list[Rows] = []
        """The latest samples of this call, for a listener at a new rate."""
        self._held = self._judged = self._normal = self._run_samples = 0
        self._run_from = self._heard_at = -math.inf

    @property
    def rates(self) -> list[int]:
        return [self.believed, *([self.doubted] if self.doubted else [])]

    def push(self, samples: Rows, now: float) -> None:
        if self._held >= JUDGED_S * self.believed:
            self._forget()
        if self.recent or samples.any():
            self.recent.append(samples)
            self._held += samples.shape[1]
        self._check_pace(samples.shape[1], now)
        if any(self._judged < each * self.believed <= self._held for each in _JUDGED_AT_S):
            self._check_sound()

    def judge_call(self) -> None:
        """It has ended."""
        if self._held > self._judged:
            self._check_sound()

    def start_call(self) -> None:
        self._forget()
        self.forget_pace()

    def forget_pace(self) -> None:
        """The time of the next samples says nothing of their sender."""
        self._heard_at = -math.inf

    def _forget(self) -> None:
        self.recent, self._held, self._judged = [], 0, 0

    def _check_pace(self, count: int, now: float) -> None:
        is_new_run, self._heard_at = now - self._heard_at > RUN_GAP_S, now
        if is_new_run:
            self._run_from, self._run_samples = now, 0
            return
        self._run_samples += count
        if (run_s := now - self._run_from) < PACED_S:
            return
        pace = self._run_samples / run_s
        if pace < 0.8 * self.believed and run_s < SLOW_PACED_S:
            return
        self._run_from, self._run_samples = now, 0
        rate = min(USUAL_RATES_HZ, key=lambda each: abs(math.log(each / max(pace, 1))))
        if abs(pace / self.believed - 1) < 0.2:
            self.is_doubled = False
        elif abs(pace / rate - 1) > _PACE_TOLERANCE or not self.recent:
            return
        elif rate == self.declared:
            self.believed, self.doubted = rate, None
        elif rate > self.believed and self._is_empty_above_voice(rate):
            self.believed, self.doubted, self._normal = rate, self.believed, _NORMAL_TO_SETTLE - 1
        elif rate < self.believed:
            self.doubted, self._normal = rate, 0
        else:
            self.is_doubled = rate == 2 * self.believed

    def _loudest_row(self) -> NDArray[np.float32]:
        rows = to_float(np.concatenate(self.recent, axis=1))
        return np.ascontiguousarray(rows[int(rows.var(axis=1).argmax())])

    def _is_empty_above_voice(self, rate: int) -> bool:
        """Whether it is radio audio at ``rate``, and too narrow for that at the believed one."""
        row = self._loudest_row()[-4 * rate :]
        powers = np.abs(np.fft.rfft((row - row.mean()) * np.hanning(len(row)))) ** 2
        edge = round(len(powers) * 2 * _VOICE_TOP_HZ / rate)
        is_radio_band = edge < len(powers) * 2 * 3_000 / self.believed
        return bool(is_radio_band and powers[edge:].sum() < _EMPTY_SHARE * powers.sum())

    def _check_sound(self) -> None:
        self._judged = self._held
        if self._normal >= _NORMAL_TO_SETTLE:
            return
        speed = likely_speed(soxr.resample(self._loudest_row(), self.believed, SAMPLE_RATE))
        if speed == 1:
            self._normal += 1
            self.doubted = None if self._normal >= _NORMAL_TO_SETTLE else self.doubted
        elif speed and MIN_RATE_HZ <= speed * self.believed <= MAX_RATE_HZ:
            self.doubted, self._normal = round(speed * self.believed), 0


class Shortfall:
    """Finds the audio that an unbroken input owes to the clock.

    A network delivers in bursts, so what counts is how nearly it caught up in each window.
    """

    def __init__(self, now: float) -> None:
        self._due = self._window_from = now
        self._least_lag_s = math.inf
        self._settled_lag_s: float | None = None

    def note(self, audio_s: float, now: float) -> float:
        """The seconds newly found missing, mostly 0. They lie in the last two windows."""
        self._due += audio_s
        self._least_lag_s = min(self._least_lag_s, now - self._due)
        if now - self._window_from < SHORTFALL_WINDOW_S:
            return 0.0
        before, lag_s = self._settled_lag_s, self._least_lag_s
        self._settled_lag_s, self._least_lag_s, self._window_from = lag_s, math.inf, now
        return lag_s - before if before is not None and lag_s - before >= _SHORTFALL_S else 0.0
