"""The short-time spectrum of one segment, shared by everything that labels sounds."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from listener.events import SAMPLE_RATE, Audio

WINDOW = 512
HOP = 256
FRAME_S = HOP / SAMPLE_RATE
BIN_HZ = SAMPLE_RATE / WINDOW
BINS = 128
"""Up to 4 kHz, past which no radio carries anything."""
LOWEST_BIN = 8
"""250 Hz. Below are hum and squelch tones."""
SILENCE = 1e-9
"""The mean square of -90 dBFS."""

Values = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indexes = NDArray[np.intp]

_TAPER = np.hanning(WINDOW + 1)[:-1].astype(np.float32)
_TAPER *= np.sqrt(2 / np.sum(_TAPER**2))


class Spectrum:
    """``power[frame, bin]`` is a mean square. Frame ``i`` is centred on ``(i + 1) * FRAME_S``."""

    def __init__(self, audio: Audio) -> None:
        self.audio = np.pad(audio, (0, WINDOW - len(audio))) if len(audio) < WINDOW else audio
        frames = sliding_window_view(self.audio, WINDOW)[::HOP] * _TAPER
        # With a norm given, NumPy stays in single precision, which is much quicker.
        bins = np.fft.rfft(frames, norm="ortho")[:, :BINS]
        self.magnitude: Values = np.abs(bins)
        self.magnitude[:, :LOWEST_BIN] = 0
        self.power: Values = np.square(self.magnitude)
        self.total: Values = self.power.sum(axis=1) + SILENCE / 1000

    def __len__(self) -> int:
        return len(self.total)

    def between(self, low_hz: float, high_hz: float) -> Values:
        return self.power[:, bin_at(low_hz) : bin_at(high_hz)]

    def peak(self, low_hz: float, high_hz: float) -> tuple[Values, Values]:
        """Each frame's strongest partial in a range: its frequency, and its share of the power."""
        at = self.between(low_hz, high_hz).argmax(axis=1) + bin_at(low_hz)
        lobe = near(self.power, at, 2)
        power = lobe.sum(axis=1) + SILENCE / 1e6
        return (at + (lobe * np.arange(-2, 3)).sum(axis=1) / power) * BIN_HZ, power / self.total


def bin_at(hz: float) -> int:
    return round(hz / BIN_HZ)


def frames_in(seconds: float) -> int:
    return round(seconds / FRAME_S)


def time_of(frame: int) -> float:
    """When a run that starts at this frame, or stops before it, does so."""
    return round((frame + 0.5) * FRAME_S, 3)


def near(rows: Values, at: Indexes, reach: int) -> Values:
    """From each row, the columns within ``reach`` of its ``at``; zero past the edges."""
    columns = at[:, None] + np.arange(-reach, reach + 1)
    inside = (columns >= 0) & (columns < rows.shape[1])
    taken: Values = rows[np.arange(len(rows))[:, None], columns * inside] * inside
    return taken


def partials(magnitude: Values) -> Values:
    """Each row's ripple without its slope, at unit length. The root evens out loud and soft."""
    root = np.sqrt(magnitude[:, LOWEST_BIN : bin_at(3000)])
    ripple: Values = 2 * root[:, 2:-2] - root[:, :-4] - root[:, 4:]
    ripple /= np.sqrt(np.einsum("ij,ij->i", ripple, ripple))[:, None] + 1e-9
    return ripple


def runs(mask: Mask, at_least: int = 1, bridge: int = 0) -> list[tuple[int, int]]:
    """The ``(start, stop)`` of each stretch of True, across gaps of up to ``bridge``."""
    if np.count_nonzero(mask) < (1 if bridge else at_least):
        return []
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    starts, stops = edges[::2], edges[1::2]
    if bridge:
        apart = np.ones(len(starts) + 1, bool)
        apart[1:-1] = starts[1:] - stops[:-1] > bridge
        starts, stops = starts[apart[:-1]], stops[apart[1:]]
    long = stops - starts >= at_least
    return list(zip(starts[long].tolist(), stops[long].tolist(), strict=True))


def moving_sum(values: Values | Mask, count: int) -> Values:
    """Sums of ``count`` rows running; one sum of all if there are fewer."""
    total: Values = np.cumsum(values, axis=0, dtype=np.float64)
    total[count:] -= total[:-count].copy()
    return total[min(count, len(total)) - 1 :]


def quantile(values: Values, share: float) -> Values:
    """Down the rows, without interpolation. ``np.quantile`` is slow on small arrays."""
    found: Values = np.sort(values, axis=0)[int(share * (len(values) - 1))]
    return found
