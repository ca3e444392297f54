"""Finds a vocoder that is fed bits it can't read, as on an encrypted call.

Each of its 20 ms frames is then a random vowel, unrelated to the one before. In speech, however
distorted, the spectrum is still much the same 30 ms later. In static it hardly changes at all.
"""

import numpy as np

from listener.events import Label, Signal
from listener.hearing.signals.spectrum import (
    LOWEST_BIN,
    Spectrum,
    Values,
    frames_in,
    moving_sum,
    partials,
    runs,
    time_of,
)

WINDOW = frames_in(1.2)
SOON = 2
"""The nearest frame that shares no samples."""
LATER = (9, 12, 15)
MIN_JUMP_DB = 4.0
"""Twice what static gives."""
MIN_SUDDENNESS = 0.8
"""The change to the next frame, as a share of that to the next syllable. Speech gives 0.5."""
MIN_FLICKER_DB = 2.5
MIN_DISORDER = 0.82
"""The least change in loudness at any lag up to ``BEAT``, as a share of the mean change."""
BEAT = frames_in(0.32)
MAX_HELD_PITCH = 0.45
VOWEL = frames_in(0.1)
MARGIN = frames_in(0.4)
"""Left out beside any other sound, since a window can pass with the edge of a word in it."""
_RANGE_DB = 60
_SOUNDING = 1e-3  # of the loudest frames


def find_garble(spectrum: Spectrum) -> list[Signal]:
    sounding = np.flatnonzero(spectrum.total > _SOUNDING * np.quantile(spectrum.total, 0.9))
    first, last = int(sounding[0]), int(sounding[-1]) + 1 - WINDOW
    if last < first:
        return []
    bands = spectrum.power[:, LOWEST_BIN : LOWEST_BIN + 100].reshape(-1, 10, 10).sum(axis=2)
    levels_db = 10 * np.log10(bands + 1e-10)
    starts = [*range(first, last, WINDOW // 2), last]
    verdicts = [
        _jumps(levels_db[at : at + WINDOW])
        and not _holds_pitch(spectrum.magnitude[at : at + WINDOW])
        for at in starts
    ]
    spans = [
        (starts[start], starts[stop - 1] + WINDOW)
        for start, stop in runs(np.array(verdicts), min(2, len(starts)))
    ]
    return [
        Signal(
            Label.GARBLE,
            time_of(start + MARGIN * (start > first)),
            time_of(stop - MARGIN * (stop < last + WINDOW)),
        )
        for start, stop in spans
        if _flickers(10 * np.log10(spectrum.total[start:stop]))
    ]


def _flickers(loudness_db: Values) -> bool:
    """Unlike the holes that MP3 makes in hiss, and unlike an alarm that hammers in time."""
    changes = [np.abs(loudness_db[lag:] - loudness_db[:-lag]) for lag in range(SOON, BEAT)]
    means = [each.mean() for each in changes]
    return bool(
        np.median(changes[0]) > MIN_FLICKER_DB and min(means) > MIN_DISORDER * np.mean(means)
    )


def _jumps(levels_db: Values) -> bool:
    levels_db = np.maximum(levels_db, levels_db.max() - _RANGE_DB)

    def change(values: Values, lag: int) -> Values:
        changes: Values = np.abs(values[lag:] - values[:-lag]).mean(axis=1)
        return changes

    later = sum(change(levels_db, lag).mean() for lag in LATER) / len(LATER)
    if change(levels_db, SOON).mean() <= MIN_SUDDENNESS * later:
        return False
    shapes_db = levels_db - levels_db.mean(axis=1, keepdims=True)
    return bool(np.median(change(shapes_db, SOON)) > MIN_JUMP_DB)


def _holds_pitch(magnitude: Values) -> bool:
    ripples = partials(magnitude)
    likeness = np.einsum("ij,ij->i", ripples[SOON:], ripples[:-SOON])
    return bool(moving_sum(likeness, VOWEL).max() > MAX_HELD_PITCH * VOWEL)
