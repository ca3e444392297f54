"""Turns samples of any rate, type and channel count into the pipeline's audio."""

from __future__ import annotations

import atexit
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import av
import numpy as np
import soxr
from numpy.typing import NDArray

from listener.events import SAMPLE_RATE, Audio

_MAX_SAMPLE = 32_768.0  # Some programs write floats on the 16-bit scale.
_PHASE_CORRELATION = 0.3
_IDLE_CHANNEL_POWER = 0.01  # Relative to the loudest channel.


def to_float(samples: NDArray[Any]) -> NDArray[np.float32]:
    """Scale integers to full scale 1, and silence floats that are not numbers."""
    if samples.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            if not -_MAX_SAMPLE <= samples.min(initial=0) <= samples.max(initial=0) <= _MAX_SAMPLE:
                samples = np.where(np.abs(samples) <= _MAX_SAMPLE, samples, 0)
        return samples.astype(np.float32)
    scaled = samples.astype(np.float32)
    scaled *= 2.0 ** (1 - 8 * samples.dtype.itemsize)
    if samples.dtype.kind == "u":
        scaled -= 1
    return scaled


class Resampler:
    """Brings one channel to ``SAMPLE_RATE``, block by block.

    Going up, the radio's band ends where the filter does, and needs soxr's steep one. Going down it
    lies far from that edge, so FFmpeg's short filter serves, in under half the time.
    """

    def __init__(self, rate: int) -> None:
        self.rate = rate
        self._up = soxr.ResampleStream(rate, SAMPLE_RATE, 1) if rate < SAMPLE_RATE else None
        self._down = av.AudioResampler("flt", "mono", SAMPLE_RATE) if rate > SAMPLE_RATE else None
        if self._up is not None:
            _upsamplers.add(self)

    def convert(self, samples: NDArray[np.float32], *, last: bool = False) -> Audio:
        samples = np.ascontiguousarray(samples)
        if self._down:
            frames = self._down.resample(self._frame(samples)) if len(samples) else []
            frames += self._down.resample(None) if last else []
            return np.concatenate([silence(0), *(each.to_ndarray()[0] for each in frames)])
        if self._up is None:
            return samples
        converted: Audio = self._up.resample_chunk(samples, last=last)
        return converted

    def flush(self) -> Audio:
        return self.convert(np.zeros(0, np.float32), last=True)

    def _frame(self, samples: NDArray[np.float32]) -> av.AudioFrame:
        frame = av.AudioFrame.from_ndarray(samples[np.newaxis], "flt", "mono")
        frame.sample_rate = self.rate
        return frame


_upsamplers: WeakSet[Resampler] = WeakSet()


@atexit.register
def _free_upsamplers() -> None:
    """soxr prints a page of warnings if one outlives Python, as on a stalled stream's thread."""
    with suppress(RuntimeError):  # Another thread has just made one.
        for each in _upsamplers:
            each._up = None


def mix(rows: list[Audio]) -> Audio:
    """One channel from several. None cancels another, and idle ones don't make the rest quieter."""
    if len(rows) == 1:
        return rows[0]
    samples = np.stack(rows)
    covariance = np.cov(samples, bias=True)
    power = np.diag(covariance)
    shared = covariance[loudest := power.argmax()]
    signs = np.where(shared < -_PHASE_CORRELATION * np.sqrt(power * power[loudest]), -1, 1)
    busy = np.count_nonzero(power >= _IDLE_CHANNEL_POWER * power[loudest])
    mixed: Audio = (signs / busy).astype(np.float32) @ samples
    return mixed


class Converter:
    """Brings each channel to the pipeline's rate and type."""

    def __init__(self, rate: int, channels: int) -> None:
        self.is_used = False
        self._resamplers = [Resampler(rate) for _ in range(channels)]

    def convert(self, samples: NDArray[Any]) -> list[Audio]:
        """``samples`` has a row for each channel."""
        self.is_used, rows = True, to_float(samples)
        return [each.convert(row) for each, row in zip(self._resamplers, rows, strict=True)]

    def flush(self) -> list[Audio]:
        return [each.flush() for each in self._resamplers]


def silence(duration_s: float) -> Audio:
    return np.zeros(max(0, round(duration_s * SAMPLE_RATE)), np.float32)
