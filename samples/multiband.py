"""A plain multi-band vocoder: every 20 ms, a pitch, a rough spectrum, and which bands are voiced.

It stands in for the family that P25 and DMR use, and implements neither.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy import fft, ndimage

from listener.events import Audio
from samples.coding import RATE

_HOP, _WINDOW, _FFT = 160, 256, 512
_BINS = _FFT // 2 + 1
_LAGS = np.arange(20, 124)  # 400 Hz down to 65 Hz
_TAPER = np.hamming(_WINDOW).astype(np.float32)
_OVERLAP = np.sqrt(np.hanning(2 * _HOP + 1)[:-1]).astype(np.float32)
_BANDS = 8


def vocode(audio: Audio, rng: Generator, error_db: float, lost: Any) -> Audio:
    """``error_db`` is the spread of the spectrum's error. A lost frame repeats the one before."""
    count = len(audio) // _HOP + 2
    frames = _frames(audio, _WINDOW, count)
    power = np.abs(fft.rfft(frames * _TAPER, _FFT)) ** 2
    lag = _lags(power)
    spacing = _FFT / lag[:, None]

    bins = np.arange(_BINS)
    on_harmonics = power * np.cos(2 * np.pi * bins / spacing).astype(np.float32)
    by_band = [each[:, :-1].reshape(count, _BANDS, -1).sum(2) for each in (on_harmonics, power)]
    is_voiced = by_band[0] > by_band[1] * np.linspace(0.1, rng.uniform(0.1, 0.3), _BANDS)
    voiced = is_voiced[:, np.minimum(bins * _BANDS // (_BINS - 1), _BANDS - 1)]

    harmonic = np.round(bins / spacing).astype(int)
    cell = harmonic + np.arange(count)[:, None] * 64
    energy = np.bincount(cell.ravel(), power.ravel(), count * 64).reshape(count, 64)
    error = ndimage.gaussian_filter(rng.normal(0, 1.6 * error_db, energy.shape), (0.4, 0.6))
    size = (np.sqrt(energy) * 10 ** (error / 20)).astype(np.float32).ravel()[cell] * (harmonic > 0)

    shown = np.maximum.accumulate(np.where(np.resize(lost, count), 0, np.arange(count)))
    fade = np.float32(rng.uniform(0.4, 1)) ** (np.arange(count) - shown)[:, None]
    size, voiced, lag = size[shown] * fade, voiced[shown], lag[shown]
    pulses = _spectra(_pulses(lag, len(audio)), count)
    noise = _spectra(rng.standard_normal(len(audio), np.float32), count)
    noise *= np.sqrt(lag[:, None] / 4).astype(np.float32)  # as strong as the harmonic it replaces
    blocks = fft.irfft(size * np.where(voiced, pulses, noise))[:, : 2 * _HOP] * _OVERLAP
    result: Audio = (blocks[1:, :_HOP] + blocks[:-1, _HOP:]).ravel()[: len(audio)]
    return (result * (audio.std() / (result.std() + 1e-9))).astype(np.float32)


def _frames(audio: Audio, size: int, count: int) -> Any:
    return sliding_window_view(np.pad(audio, (size // 2, size + 2 * _HOP)), size)[::_HOP][:count]


def _spectra(audio: Audio, count: int) -> Any:
    return fft.rfft(_frames(audio, 2 * _HOP, count) * _OVERLAP, _FFT)


def _lags(power: Any) -> Any:
    """Each frame's period in samples, refined between whole samples."""
    likeness = fft.irfft(power[:, : _BINS // 2] ** 0.7, _FFT)
    scores = ndimage.uniform_filter1d(likeness / (likeness[:, :1] + 1e-12), 2, axis=0)
    best = _LAGS[(scores[:, _LAGS] * (1 + _LAGS / 300)).argmax(1)]
    before, peak, after = (likeness[np.arange(len(best)), best + step] for step in (-1, 0, 1))
    return best + ((after - before) / (2 * (2 * peak - before - after) + 1e-12)).clip(-0.5, 0.5)


def _pulses(lag: Any, length: int) -> Audio:
    """All harmonics of the pitch, each of amplitude 1."""
    hz = np.interp(np.arange(length) / _HOP, np.arange(len(lag)), RATE / lag)
    half = (np.pi * (np.cumsum(hz) / RATE % 1)).astype(np.float32).clip(1e-4, np.pi - 1e-4)
    harmonics = np.floor(0.47 * RATE / hz).astype(np.float32)
    pulses: Audio = np.sin((2 * harmonics + 1) * half) / (2 * np.sin(half)) - 0.5
    return pulses
