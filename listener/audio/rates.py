"""Notices speech whose sample rate was declared wrongly, which makes it too slow or too fast.

Slowed speech has an empty upper band, a low pitch and a slow tempo. So, rarely, has a muffled deep
voice. A suspicion is therefore a reason to listen at both rates, and never to drop one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from listener.events import SAMPLE_RATE, Audio

JUDGED_S = 20
"""It looks at no more than this."""

_WINDOW, _HOP = 2_048, 768
_HZ = np.fft.rfftfreq(_WINDOW, 1 / SAMPLE_RATE)
_HARMONICS = slice(0, 256)  # Up to 2 kHz.
_LAG_RATE = 8_000
_LAGS = slice(_LAG_RATE // 440, _LAG_RATE // 35)
_VOICED = 0.12
_MIN_VOICED_FRAMES = 12
_SHORT_WINDOW, _SHORT_HOP = 512, 128
_TEMPO_BANDS = [5, 12, 20, 32, 48, 70]
_MIN_AUDIO = 2 * SAMPLE_RATE
_SILENT = 1e-4

_EMPTY_DB = 20
_SLOW_PITCH_HZ, _SLOW_TEMPO = 140, 0.3
_BELOW_ANY_VOICE_HZ = 76
_FAST_PITCH_HZ, _FAST_TEMPO = 160, 0.33
_FULL_DB = 18

Powers = NDArray[np.floating]


@dataclass(frozen=True)
class _Voice:
    spectrum: Powers
    pitch_hz: float | None
    """None if too little of it has a pitch that moves as a voice's does."""
    tempo: float
    """How much of a third of a second's change happens in 40 ms. Speech has about 0.3."""

    def drop_db(self, lower: tuple[int, int], upper: tuple[int, int]) -> float:
        bands = (self.spectrum[(low <= _HZ) & (high > _HZ)] for low, high in (lower, upper))
        first, second = (band.mean() + 1e-12 for band in bands)
        return float(10 * np.log10(first / second))


def likely_speed(audio: Audio) -> float | None:
    """What the declared rate should be multiplied by. None if there is no speech to tell by."""
    voice = _voice(audio := audio[: JUDGED_S * SAMPLE_RATE])
    if voice is None:
        return None
    if voice.drop_db((200, 800), (1_200, 1_700)) > 2 * _EMPTY_DB:
        for speed in (3, 2):
            faster = _voice(soxr.resample(audio, speed * SAMPLE_RATE, SAMPLE_RATE))
            if faster and _is_half_speed(faster):
                return 2.0 * speed
    if _is_half_speed(voice):
        return 2.0
    if voice.pitch_hz is None:
        return None
    return 0.5 if _is_double_speed(voice) else 1.0


def doubt_text(declared_hz: int | None, speed: float) -> str:
    if not declared_hz:
        return f"it sounds as if its sample rate were {speed:g} times the declared one"
    likely_hz = round(declared_hz * speed)
    return f"its sample rate is declared as {declared_hz} Hz, but it sounds like {likely_hz} Hz"


class SpeedWatch:
    """Keeps the first sound of a feed until it can tell its speed."""

    def __init__(self) -> None:
        self.speed: float | None = None
        self._held: list[Audio] = []
        self._samples = 0

    def push(self, audio: Audio, *, last: bool = False) -> Audio | None:
        """Once, if the speed seems wrong: the latest audio, up to the end of this block."""
        if self.speed is not None:
            return None
        if self._held or np.abs(audio).max(initial=0) > _SILENT:
            self._held.append(audio)
            self._samples += len(audio)
        if not self._held or not (last or self._samples >= JUDGED_S * SAMPLE_RATE):
            return None
        held, self._held, self._samples = np.concatenate(self._held), [], 0
        self.speed = likely_speed(held)
        return None if self.speed in (None, 1) else held


def _is_half_speed(voice: _Voice) -> bool:
    if voice.pitch_hz is None or voice.tempo > _SLOW_TEMPO:
        return False
    is_narrow = voice.drop_db((1_200, 1_700), (2_200, 3_000)) > _EMPTY_DB
    return voice.pitch_hz < (_SLOW_PITCH_HZ if is_narrow else _BELOW_ANY_VOICE_HZ)


def _is_double_speed(voice: _Voice) -> bool:
    """Radio has nothing above 4 kHz, and a microphone has plenty below 450 Hz."""
    return (
        (voice.pitch_hz or 0) > _FAST_PITCH_HZ
        and voice.tempo > _FAST_TEMPO
        and voice.drop_db((2_400, 3_400), (4_400, 5_600)) < _FULL_DB
        and voice.drop_db((600, 1_600), (150, 350)) > 3
    )


def _voice(audio: Audio) -> _Voice | None:
    if len(audio) < _MIN_AUDIO:
        return None
    powers = _powers(audio, _WINDOW, _HOP)
    powers[:, _HZ < 80] = 0
    totals = powers.sum(axis=1)
    is_loud = totals > max(0.03 * np.quantile(totals, 0.9), _SILENT)
    if not is_loud.any():
        return None
    shapes = powers[is_loud] / totals[is_loud, None]
    return _Voice(shapes.mean(axis=0), _pitch_hz(shapes), _tempo(audio))


def _powers(audio: Audio, window: int, hop: int) -> Powers:
    frames = sliding_window_view(audio, window)[::hop] * np.hanning(window).astype(np.float32)
    return np.abs(np.fft.rfft(frames)) ** 2


def _pitch_hz(shapes: Powers) -> float | None:
    """From the spacing of the harmonics, since a radio leaves out the lowest of them."""
    sizes = np.sqrt(shapes[:, _HARMONICS])
    smooth = sliding_window_view(np.pad(sizes, ((0, 0), (16, 16))), 33, axis=1).mean(axis=2)
    ripple = np.fft.irfft(sizes - smooth, _WINDOW * _LAG_RATE // SAMPLE_RATE)[:, _LAGS]
    scale = 2 * np.sqrt(shapes[:, : 2 * _HARMONICS.stop]).sum(axis=1) / (_WINDOW // 2)
    pitches = _LAG_RATE / (_LAGS.start + ripple.argmax(axis=1))
    voiced = pitches[ripple.max(axis=1) > _VOICED * scale]
    if len(voiced) < _MIN_VOICED_FRAMES:
        return None
    pitch_hz = float(np.median(voiced))
    is_steady = np.median(np.abs(voiced - pitch_hz)) < 0.01 * pitch_hz  # A tone, or hum.
    return None if is_steady else pitch_hz


def _tempo(audio: Audio) -> float:
    powers = _powers(audio, _SHORT_WINDOW, _SHORT_HOP)[:, :110]
    levels = np.add.reduceat(powers, _TEMPO_BANDS, axis=1) ** 0.25
    levels = levels[2:] + levels[1:-1] + levels[:-2]
    quick, slow = (((levels[lag:] - levels[:-lag]) ** 2).mean() for lag in (5, 40))
    return float(quick / (slow + 1e-12))
