"""Says what a stretch of a source's audio carries, to tell a working input from a deaf one."""

from enum import Enum, auto

import numpy as np

from listener.events import SAMPLE_RATE, Audio
from listener.hearing.signals.garble import find_garble
from listener.hearing.signals.spectrum import Spectrum

STRETCH_S = 2
STRETCH = STRETCH_S * SAMPLE_RATE
_FRAME = SAMPLE_RATE // 10
_FAINTEST_DBFS = -65
_LOUD_DBFS = -42
"""A steady sound above this starts to cover a weak portable."""
_STEADY_DB = 4
_PARTIALS_SHARE = 0.5  # of the power, in a fiftieth of the band


class Carries(Enum):
    NOTHING = auto()
    TRAFFIC = auto()
    BUZZ = auto()
    NOISE = auto()
    GARBLE = auto()


def judge(stretch: Audio) -> Carries:
    """``stretch`` is ``STRETCH`` samples long."""
    levels = np.sort(10 * np.log10(stretch.reshape(-1, _FRAME).var(axis=1) + 1e-12))
    low, high = levels[1], levels[-3]  # A click is no traffic.
    is_steady = high - low < _STEADY_DB
    if high < (_LOUD_DBFS if is_steady else _FAINTEST_DBFS):
        return Carries.NOTHING
    if sum(each.end_s - each.start_s for each in find_garble(Spectrum(stretch))) > STRETCH_S / 2:
        return Carries.GARBLE
    if not is_steady:
        return Carries.TRAFFIC
    tapered = (stretch - stretch.mean()) * np.hanning(STRETCH)
    powers = np.sort(np.abs(np.fft.rfft(tapered)[: STRETCH // 4]) ** 2)
    is_pitched = powers[-len(powers) // 50 :].sum() > _PARTIALS_SHARE * powers.sum()
    return Carries.BUZZ if is_pitched else Carries.NOISE
