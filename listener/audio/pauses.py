"""Finds where the last word of some audio began, so that it can be heard again whole."""

from __future__ import annotations

import numpy as np

from listener.events import SAMPLE_RATE, Audio

LOOK_BACK_S = 3.0
"""How much audio ``unfinished_word`` needs."""
_SILENT_LEVEL = 1e-4
_MAX_WORD_S = 1.0
_PAUSE_S = 0.15
_PAUSE_LEVEL = 0.1  # Relative to the speech around it.


def unfinished_word(audio: Audio) -> int:
    """How many samples at the end come after the last pause, up to the length of a word."""
    step = round(_PAUSE_S * SAMPLE_RATE)
    count = len(audio) // step
    longest = min(len(audio), round(_MAX_WORD_S * SAMPLE_RATE))
    if not count:
        return longest
    levels = audio[len(audio) - count * step :].reshape(count, step).std(axis=1)[::-1]
    pauses = np.flatnonzero(levels <= max(_PAUSE_LEVEL * levels.max(), _SILENT_LEVEL))
    if not len(pauses):
        return longest
    return min(longest, (int(pauses[0]) + 1) * step) if pauses[0] else 0
