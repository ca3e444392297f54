"""Finds air-horn blasts, and counts the sets of three that order an evacuation.

A blast starts and stops sharply, holds its level, and is a stack of partials that stay put.
Voices, saws and sirens drift, a regulator's hiss has no partials, and a console's beep too few.
"""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

import numpy as np

from listener.events import Label, Signal
from listener.hearing.signals.spectrum import (
    SILENCE,
    Spectrum,
    Values,
    bin_at,
    frames_in,
    moving_sum,
    partials,
    quantile,
    runs,
    time_of,
)

MIN_BLAST = frames_in(0.35)
MAX_BLAST = frames_in(5)
MIN_GAP = frames_in(0.1)
MAX_GAP = frames_in(2.5)
"""Between the blasts of one set."""
MAX_REST = frames_in(10)
"""Between sets."""
SMOOTHING = 3
DEPTHS = (40, 8, 2.5, 300)
"""Blasts are sought above each of these fractions of the loudest level."""
MAX_UNEVENNESS = 2.5
MIN_PARTIALS = 4
MAX_SPACING_HZ = 700
CUT_FROM = frames_in(20)
CUT_WITHIN = frames_in(1.3)
"""A segment that ends this soon after a blast has no hang-over: it was cut for its length."""


@dataclass(frozen=True)
class _Blast:
    start: int
    stop: int
    partials: Values

    def resembles(self, other: "_Blast") -> bool:
        return bool((self.partials * other.partials).sum() > 0.5)


def find_air_horn(spectrum: Spectrum) -> tuple[list[Signal], list[tuple[int, int]]]:
    """A signal for each horn that blew a whole set, and the frames of their blasts."""
    horns: list[list[_Blast]] = []
    for blast in _blasts(spectrum):
        for horn in horns:
            if blast.start - horn[-1].stop <= MAX_REST and blast.resembles(horn[-1]):
                horn.append(blast)
                break
        else:
            horns.append([blast])
    signals, spans = [], []
    for horn in horns:
        if sets := _count_sets(horn, len(spectrum)):
            start_s, end_s = time_of(horn[0].start), time_of(horn[-1].stop)
            signals.append(Signal(Label.AIR_HORN, start_s, end_s, sets))
            spans += [(blast.start, blast.stop) for blast in horn]
    return signals, spans


def _count_sets(blasts: list[_Blast], length: int) -> int:
    gaps = [second.start - first.stop for first, second in pairwise(blasts)]
    rest = min(MAX_GAP, 1.6 * median_low(gaps or [0]) + frames_in(0.3))
    sizes = [1]
    for gap in gaps:
        if gap > rest:
            sizes.append(0)
        sizes[-1] += 1
    sets = sum(size // 3 for size in sizes)
    # The next segment repeats too little of a set that was cut after two blasts to count it.
    was_cut = length >= CUT_FROM and length - blasts[-1].stop < CUT_WITHIN
    return sets + (was_cut and sets > 0 and sizes[-1] % 3 == 2)


def _blasts(spectrum: Spectrum) -> list[_Blast]:
    if len(spectrum) < 3 * MIN_BLAST:
        return []
    power = moving_sum(spectrum.total, SMOOTHING) / SMOOTHING
    loudest = float(quantile(power, 0.95))
    taken = np.zeros(len(spectrum), bool)
    blasts = []
    for depth in DEPTHS:
        for start, stop in runs(power > max(loudest / depth, SILENCE), MIN_BLAST, bridge=MIN_GAP):
            if stop - start > MAX_BLAST or taken[start:stop].any():
                continue
            ordered = np.sort(power[start:stop])
            low, high = ordered[len(ordered) // 4], ordered[len(ordered) * 9 // 10]
            if high > MAX_UNEVENNESS * low or low < 1.5 * loudest / depth:
                continue
            if (shape := _steady_stack(spectrum.magnitude[start + 2 : stop])) is not None:
                blasts.append(_Blast(start + 1, stop + 1, shape))
                taken[start:stop] = True
    return sorted(blasts, key=lambda blast: blast.start)


def _steady_stack(magnitude: Values) -> Values | None:
    """The partials, if they are many and the same throughout. Averages survive a vocoder."""
    third = len(magnitude) // 3
    means = magnitude[: 3 * third].reshape(3, third, -1).mean(axis=1)
    first, middle, last = partials(means)
    if min(first @ middle, middle @ last, first @ last) < 0.5:
        return None
    mean = means.mean(axis=0)
    inner = mean[3:-3]
    is_peak = (inner > mean[2:-4]) & (inner >= mean[4:-2]) & (inner > inner.max() / 12)
    valley = np.maximum(np.minimum(mean[:-6], mean[1:-5]), np.minimum(mean[6:], mean[5:-1]))
    peaks = np.flatnonzero(is_peak & (inner > 1.25 * valley))
    if len(peaks) < MIN_PARTIALS or np.median(np.diff(peaks)) > bin_at(MAX_SPACING_HZ):
        return None
    shape: Values = partials(mean[None])[0]
    return shape
