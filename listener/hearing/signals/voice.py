"""Tells whether a segment may hold a voice, by explaining everything else away.

Nothing here recognises speech, which a mask and a vocoder can change past recognition. The noise
floor, static and each labelled signal account for some power. Whatever is left may be a voice.
"""

from collections.abc import Iterable

import numpy as np

from listener.events import Label, Signal
from listener.hearing.signals.morse import morse_power
from listener.hearing.signals.pass_alarm import SEARCH_FROM_HZ
from listener.hearing.signals.spectrum import (
    LOWEST_BIN,
    SILENCE,
    Spectrum,
    Values,
    bin_at,
    frames_in,
    moving_sum,
    partials,
    quantile,
)

BINS_PER_BAND = 10
BANDS = 10
"""From 250 to 3375 Hz."""
SYLLABLE = frames_in(0.16)
RATIO_CAP = 4
"""So that a click, however loud, is less than a syllable."""
UNEXPLAINED_RATIO = 2.4
LEAKAGE = 10 ** (-35 / 10)
"""How much of a loud sound spills into other bands."""
STATIC_TILT = 10 ** (14 / 10)
"""Static is this flat, from 560 to 2750 Hz. A vowel is not."""
MAX_STATIC_HARMONY = 0.13
NOTE_DEPTH = 300
EDGE = 3
ECHO = frames_in(0.4)


def may_hold_voice(
    spectrum: Spectrum, signals: Iterable[Signal], notes: Iterable[tuple[int, int]]
) -> bool:
    """``notes`` are the frames of each steady sound within the signals."""
    heard = slice(LOWEST_BIN, LOWEST_BIN + BANDS * BINS_PER_BAND)
    used = spectrum.power[:, heard]
    known = np.maximum(_floor(_banded(used)), SILENCE / 4) + LEAKAGE * spectrum.total[:, None]
    if (morse := morse_power(spectrum)) is not None:
        keyed = slice(*np.flatnonzero(morse.any(axis=1))[[0, -1]])
        known[keyed] = np.maximum(known[keyed], _floor(_banded(used[keyed])))
        used = np.maximum(used - morse[:, heard], 0)
        is_left = used.sum(axis=1) > spectrum.total / 2
        notes = [(start, stop) for start, stop in notes if is_left[start:stop].mean() > 0.5]
    bands = _banded(used)
    for start, stop in notes:
        steady = quantile(used[start:stop], 0.5)
        # Cutting the note out, and not just allowing for it, uncovers a word in the same band.
        beside = steady < steady.max() / NOTE_DEPTH
        bands[start:stop] = _banded(used[start:stop] * beside)
        known[start:stop] += 1.3 * quantile(bands[start:stop], 0.5)
        known[max(0, start - EDGE) : start] += 1.3 * _banded(steady)
        known[stop : stop + ECHO] += 1.3 * _banded(steady)
        if stop - start < 2 * SYLLABLE:  # the clicks of quick notes add up to a syllable
            for edge in (start, stop):
                known[max(0, edge - 2) : edge + 2] += steady.sum()
    for signal in signals:
        span = slice(max(0, frames_in(signal.start_s) - EDGE), frames_in(signal.end_s) + EDGE)
        if signal.end_s - signal.start_s > 1:  # the noise of the radio that sent it
            known[span] = np.maximum(known[span], _floor(bands[span]))
        if signal.label in (Label.DATA_BURST, Label.GARBLE):
            known[span] += bands[span]
        elif signal.label is Label.PASS_ALARM:
            high = slice((bin_at(SEARCH_FROM_HZ) - LOWEST_BIN) // BINS_PER_BAND + 1, None)
            span = slice(span.start, span.stop + ECHO)
            known[span, high] += bands[span, high]
    known += _static(spectrum, bands, known)
    ratios = np.minimum(bands / known, RATIO_CAP)
    return bool(moving_sum(ratios, SYLLABLE).max() > UNEXPLAINED_RATIO * SYLLABLE)


def _banded(power: Values) -> Values:
    bands: Values = np.einsum("ijk->ij", power.reshape(-1, BANDS, BINS_PER_BAND))
    return bands


def _floor(bands: Values) -> Values:
    return 1.25 * quantile(moving_sum(bands, SYLLABLE)[::4], 0.1) / SYLLABLE


def _static(spectrum: Spectrum, bands: Values, known: Values) -> Values:
    """A flat noise of one colour that comes and goes, such as a squelch tail."""
    is_broad = np.count_nonzero(bands > 2 * known, axis=1) >= 0.7 * BANDS
    if np.count_nonzero(is_broad) < EDGE:
        return np.zeros_like(known)
    broad = bands[is_broad]
    colour = (broad / broad.sum(axis=1, keepdims=True)).mean(axis=0) + 1e-6
    if colour[1:8].max() > STATIC_TILT * colour[1:8].min():
        return np.zeros_like(known)
    # A clipped word can be as flat, but its harmonics last from one frame into the next.
    loud = np.flatnonzero(is_broad[:-2])
    loud = loud[np.argsort(spectrum.total[loud])[-3 * SYLLABLE :]]
    lasting = partials(spectrum.magnitude[loud]) * partials(spectrum.magnitude[loud + 2])
    if lasting.sum() > MAX_STATIC_HARMONY * len(loud):
        return np.zeros_like(known)
    strength = np.sort(np.maximum(bands - known, 0) / colour, axis=1)[:, BANDS // 2, None]
    static: Values = 1.15 * strength * colour
    return static
