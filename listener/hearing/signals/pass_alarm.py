"""Finds a PASS alarm: a high whistle that moves in pitch, and moves the same way again.

Makers differ in tune and tempo, so no tune is stored. A voice doesn't repeat itself so exactly.
A smoke alarm, a bell or a page stays on one note. A siren repeats, but mostly lower down.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from listener.events import Label, Signal
from listener.hearing.signals.spectrum import (
    BIN_HZ,
    SILENCE,
    Mask,
    Spectrum,
    Values,
    bin_at,
    frames_in,
    near,
    runs,
    time_of,
)

SEARCH_FROM_HZ = 1400
LOWEST_HZ = 1750
"""Above the top of a siren's wail."""
WHISTLE_BINS = 5
"""Half the width of a whistle, which a fast sweep or a vocoder smears."""

SPAN = frames_in(3.5)
SHORTEST_PERIOD = frames_in(0.06)
LONGEST_PERIOD = frames_in(2.1)
SAME_PITCH_HZ = 60
SAME_NOTE_HZ = 110
MIN_REPEATED = frames_in(0.27)
"""How much of a span must recur one period later, beyond what does so by chance."""

MIN_GLIDE = frames_in(0.7)
MIN_GLIDE_HZ = 800
GLIDE_STEP_HZ = 100


def find_pass_alarm(spectrum: Spectrum) -> list[Signal]:
    pitch, share = whistle(spectrum)
    heard = share > 0
    sounding = np.zeros(len(spectrum), bool)
    for start in range(0, max(1, len(spectrum) - SPAN + SPAN // 4), SPAN // 4):
        span = slice(start, start + SPAN)
        if np.count_nonzero(heard[span]) < 2 * MIN_REPEATED:
            continue
        period = _period(pitch[span], heard[span])
        repeats = period is not None and _repeats_high(spectrum.magnitude[span], period)
        if repeats or _glides(pitch[span][share[span] > 0.8]):
            sounding[span] = heard[span]
    return [
        Signal(Label.PASS_ALARM, time_of(start), time_of(stop))
        for start, stop in runs(sounding, MIN_REPEATED, bridge=SPAN)
    ]


def whistle(spectrum: Spectrum) -> tuple[Values, Values]:
    """Each frame's high whistle: its pitch, and its share of the power, which is 0 if none."""
    first = bin_at(SEARCH_FROM_HZ)
    high = spectrum.power[:, first:]
    at = high.argmax(axis=1)
    lobe = near(high, at, WHISTLE_BINS)
    power = lobe.sum(axis=1) + SILENCE / 1e6
    offset = (lobe * np.arange(-WHISTLE_BINS, WHISTLE_BINS + 1)).sum(axis=1) / power
    pitch, share = (first + at + offset) * BIN_HZ, power / spectrum.total
    heard = (power > 0.55 * high.sum(axis=1)) & (pitch > LOWEST_HZ) & (share > 0.08)
    return pitch, share * (heard & (power > max(power.max() / 1000, SILENCE)))


def _period(pitch: Values, heard: Mask) -> int | None:
    """After how many frames the tune recurs, leaving out its commonest note."""
    notes = pitch[heard]
    commonest = notes[(np.abs(notes[:, None] - notes) < SAME_PITCH_HZ).sum(axis=1).argmax()]
    moving = np.flatnonzero(heard & (np.abs(pitch - commonest) > SAME_NOTE_HZ))
    if len(moving) < MIN_REPEATED:
        return None
    tune = np.zeros(len(pitch) + LONGEST_PERIOD)
    tune[moving] = pitch[moving]
    later = sliding_window_view(tune, LONGEST_PERIOD + 1)[moving]
    matches = (np.abs(later - later[:, :1]) < SAME_PITCH_HZ).sum(axis=0)
    # A held note matches at every short lag. Only a return after a dip counts.
    excess = matches - np.maximum(np.minimum.accumulate(matches), np.median(matches))
    period = SHORTEST_PERIOD + int(excess[SHORTEST_PERIOD:].argmax())
    return period if excess[period] >= MIN_REPEATED else None


def _repeats_high(magnitude: Values, period: int) -> bool:
    """Whether what recurs is mostly the whistle, and not a lower sound whose overtone it is."""
    bands = magnitude[:, ::4] + magnitude[:, 1::4] + magnitude[:, 2::4] + magnitude[:, 3::4]
    bands -= bands.mean(axis=0)
    recurring = (bands[period:] * bands[:-period]).sum(axis=0)
    split = bin_at(LOWEST_HZ) // 4
    return bool(recurring[split:].sum() > 1.2 * max(recurring[:split].sum(), 0))


def _glides(pitch: Values) -> bool:
    """A whistle alone on the air that sweeps widely need not repeat: a radio is keyed briefly."""
    if len(pitch) < MIN_GLIDE:
        return False
    visits = np.bincount((pitch / GLIDE_STEP_HZ).astype(int))
    return bool(np.count_nonzero(visits >= 2) * GLIDE_STEP_HZ >= MIN_GLIDE_HZ)
