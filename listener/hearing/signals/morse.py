"""Finds one tone that is keyed on and off, as in a repeater's Morse station ID.

Its dots are too short to pass as steady notes, and their clicks add up to something like syllables.
"""

import numpy as np

from listener.hearing.signals.spectrum import (
    BIN_HZ,
    BINS,
    SILENCE,
    Spectrum,
    Values,
    near,
    quantile,
    runs,
)

MIN_ELEMENTS = 3
MIN_PURITY = 0.6
MAX_WOBBLE_HZ = 8
CLICK_HZ = 30
"""Keying spreads a tone's power about it, falling with the square of the distance over this."""
RINGING = 3
"""Frames."""


def morse_power(spectrum: Spectrum) -> Values | None:
    """The most that the tone, its overtones and its clicks can put into each frame and bin."""
    hz, share = spectrum.peak(300, 2500)
    is_pure = (share > MIN_PURITY) & (spectrum.total > max(SILENCE, spectrum.total.max() / 1000))
    if np.count_nonzero(is_pure) < 3 * MIN_ELEMENTS:
        return None
    pitch = quantile(hz[is_pure], 0.5)
    is_on = is_pure & (np.abs(hz - pitch) < MAX_WOBBLE_HZ)
    elements = runs(is_on, 2)
    # A voice can pass through one pitch again and again, but it passes through others too.
    if len(elements) < MIN_ELEMENTS or np.count_nonzero(is_on) < 0.75 * np.count_nonzero(is_pure):
        return None
    at = np.full(len(spectrum), round(float(pitch) / BIN_HZ))
    level = near(spectrum.power, at, 2).sum(axis=1)
    overtones = quantile(spectrum.power[is_on] / level[is_on, None], 0.5)
    away_hz = np.maximum(np.abs(np.arange(BINS) * BIN_HZ - pitch), CLICK_HZ)
    is_harmonic = np.abs((np.arange(BINS) * BIN_HZ / pitch + 0.5) % 1 - 0.5) * pitch < 3 * BIN_HZ
    shape = 2 * overtones * is_harmonic + 0.4 * (CLICK_HZ / away_hz) ** 2
    level = np.minimum(level, quantile(level[is_on], 0.9))
    lasting = np.max([np.roll(level, step) for step in range(-1, RINGING + 1)], axis=0)
    start, stop = elements[0][0], elements[-1][1]
    lasting[: max(start - RINGING, 0)] = lasting[stop + RINGING :] = 0
    power: Values = lasting[:, None] * shape
    return power
