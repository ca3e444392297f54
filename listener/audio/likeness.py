"""Tells whether two pieces of audio are one transmission, as two receivers or codecs gave it.

Waveforms don't survive a vocoder, so it compares how the loudness of each band moves in time.
The same words in another voice, or said again, move differently.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from listener.events import SAMPLE_RATE, Audio, Origin

MAX_OUTLINE_S = 120
CLOCK_SLACK_S = 10.0
"""How far apart two scanners may put one moment."""

_WINDOW, _HOP = 512, 256
_FRAME_S = _HOP / SAMPLE_RATE
_EDGES = np.round(np.geomspace(300, 3_100, 17) * _WINDOW / SAMPLE_RATE).astype(int)
_BANDS = len(_EDGES) - 1
_RANGE_DB = 22  # Below each band's loud moments. Noise differs from one copy to the next.
_STEPS_PER_DB = 8
_TREND = 25  # Frames. Slower changes are a receiver's gain control.
_STRETCH = 40
_MAX_SLIP = 40  # A digital receiver leaves out the frames that it lost.
_ALIKE = 0.65  # Correlation.
_ACTIVE = 0.3  # Of the liveliest stretch. Less is a pause, a tone or hiss.
_STILL = _STEPS_PER_DB * (_STRETCH * _BANDS) ** 0.5  # Movement of 1 dB.
_MIN_STRETCHES = 4
_ENOUGH = 0.8

Values = NDArray[np.float32]


@dataclass(frozen=True)
class Outline:
    """The sound of up to ``MAX_OUTLINE_S``, in a kilobyte for each second."""

    levels: bytes


@dataclass(frozen=True)
class Likeness:
    first: float = 0.0
    second: float = 0.0
    """The share of each one's speech that the other holds too."""
    lag_s: float = 0.0
    """How much later in the second the shared sound comes."""

    @property
    def is_same(self) -> bool:
        """One is all of the other, or a part of it."""
        return max(self.first, self.second) >= _ENOUGH


def could_be_one_call(
    first: Origin, first_s: tuple[float, float], second: Origin, second_s: tuple[float, float]
) -> bool:
    """Whether two spans, each from its origin's start, lie so that their sound is worth comparing.

    Without a clock, only the channels of one recording are known to be simultaneous.
    """
    radios = {each.radio_id for each in (first, second) if each.radio_id and each.ids_trusted}
    if len(radios) > 1 and first.system == second.system:
        return False
    if first.started_at is not None and second.started_at is not None:
        shift_s = second.started_at - first.started_at
    elif first.source == second.source:
        shift_s = 0.0
    else:
        return False
    apart_s = max(first_s[0] - second_s[1] - shift_s, second_s[0] + shift_s - first_s[1])
    is_one_clock = (first.source, first.system) == (second.source, second.system)
    return apart_s < (0 if is_one_clock else CLOCK_SLACK_S)


def same_sound(first: Audio, second: Audio) -> bool:
    return compare(outline(first), outline(second)).is_same


def outline(audio: Audio) -> Outline:
    audio = audio[: MAX_OUTLINE_S * SAMPLE_RATE]
    if len(audio) < _WINDOW:
        return Outline(b"")
    frames = sliding_window_view(audio, _WINDOW)[::_HOP] * np.hanning(_WINDOW).astype(np.float32)
    powers = np.abs(np.fft.rfft(frames)[:, : _EDGES[-1]]) ** 2
    decibels = 10 * np.log10(np.add.reduceat(powers, _EDGES[:-1], axis=1) + 1e-9)
    levels = decibels - np.quantile(decibels, 0.95, axis=0) + _RANGE_DB
    return Outline(np.clip(levels * _STEPS_PER_DB, 0, 255).astype(np.uint8).tobytes())


def compare(first: Outline, second: Outline) -> Likeness:
    ours, theirs = _movement(first), _movement(second)
    if min(len(ours), len(theirs)) < _STRETCH:
        return Likeness()
    size = 1 << (len(ours) + len(theirs)).bit_length()
    crossed = np.fft.rfft(theirs, size, axis=0) * np.fft.rfft(ours, size, axis=0).conj()
    lag = int(np.fft.irfft(crossed.sum(axis=1), size).argmax())
    lag -= size if lag >= len(theirs) else 0
    return Likeness(_held(ours, theirs, lag), _held(theirs, ours, -lag), lag * _FRAME_S)


def _movement(sound: Outline) -> Values:
    levels = np.frombuffer(sound.levels, np.uint8).reshape(-1, _BANDS).astype(np.float32)
    if len(levels):
        padded = np.pad(levels, ((_TREND // 2, _TREND // 2), (0, 0)), mode="edge")
        levels -= sliding_window_view(padded, _TREND, axis=0).mean(axis=2)
    return levels


def _held(ours: Values, theirs: Values, lag: int) -> float:
    """The share of our stretches of speech that they have, near where ``lag`` puts them."""
    stretches = sliding_window_view(ours, _STRETCH, axis=0)[:: _STRETCH // 2]
    sizes = np.sqrt(np.einsum("sbt,sbt->s", stretches, stretches))
    margin = len(ours) + _MAX_SLIP + _STRETCH
    others = sliding_window_view(np.pad(theirs, ((margin, margin), (0, 0))), _STRETCH, axis=0)
    lively = np.flatnonzero(sizes > max(_ACTIVE * sizes.max(), _STILL))
    alike = np.zeros(len(lively), bool)
    for place, index in enumerate(lively):
        at = margin + lag + int(index) * (_STRETCH // 2)
        near = others[max(0, at - _MAX_SLIP) : max(0, at + _MAX_SLIP + 1)]
        agreement = np.einsum("sbt,bt->s", near, stretches[index])
        scale = np.sqrt(np.einsum("sbt,sbt->s", near, near)) * sizes[index]
        alike[place] = (agreement > _ALIKE * scale).any()
    if alike.sum() < _MIN_STRETCHES:
        return 0.0
    return float(np.average(alike, weights=sizes[lively] ** 2))
