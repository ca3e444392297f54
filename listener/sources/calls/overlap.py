"""Finds the part of a call that has been heard before, by comparing the sound itself.

Times alone won't do: they are whole seconds, and recorders drop the gaps inside a call.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import soxr
from numpy.typing import NDArray

from listener.events import SAMPLE_RATE, Audio

LOOK_BACK_S = 3.0
"""How much audio ``unfinished_word`` needs."""

_PRINT_RATE = 4_000
_COMPARE_RATE = 8_000
_FRAME_S = 0.25
_SAME_SOUND = (
    0.75  # Correlation. Copies through 16 kbit/s codecs are above, other speech far below.
)
_MIN_SHARED_FRAMES = 3
_MAX_UNMATCHED_FRAMES = 2
_LEVEL_TOLERANCE = 2.0
_SILENT_LEVEL = 1e-4
_MAX_WORD_S = 1.0
_PAUSE_S = 0.15
_PAUSE_LEVEL = 0.1  # Relative to the speech around it.


def fingerprint(audio: Audio) -> bytes:
    """The sound below 2 kHz, at one byte a sample."""
    low = soxr.resample(audio, SAMPLE_RATE, _PRINT_RATE)
    low /= max(float(np.abs(low).max(initial=0)), _SILENT_LEVEL)
    return bytes(np.round(127 * np.sign(low) * np.sqrt(np.abs(low))).astype(np.int8))


def without_heard(audio: Audio, prints: Iterable[bytes]) -> Audio | None:
    """``audio`` with what the prints hold made silent, or None if that leaves nothing.

    A word that crosses the edge of the heard part is kept whole.
    """
    frame = round(_FRAME_S * SAMPLE_RATE)
    count = -(-len(audio) // frame)
    frames = np.pad(audio, (0, count * frame - len(audio)), mode="edge").reshape(count, frame)
    heard = np.zeros(count, bool)
    own = None
    for each in prints:
        own = _expand(fingerprint(frames.ravel())) if own is None else own
        heard |= _shared_frames(own, _expand(each), count)
    if not heard.any():
        return audio
    levels = frames.std(axis=1)
    if (heard | (levels <= _SILENT_LEVEL)).all():
        return None
    # A pause's hiss seldom matches after a codec. It is kept, but brings no old word with it.
    is_new = ~heard & (levels > _PAUSE_LEVEL * np.median(levels[heard]))
    keep = np.repeat(~heard, frame)[: len(audio)]
    context = round(LOOK_BACK_S * SAMPLE_RATE)
    for index in np.flatnonzero(heard[:-1] & is_new[1:]):
        edge = (int(index) + 1) * frame
        keep[edge - unfinished_word(audio[max(0, edge - context) : edge]) : edge] = True
    for index in np.flatnonzero(is_new[:-1] & heard[1:]):
        edge = (int(index) + 1) * frame
        keep[edge : edge + unfinished_word(audio[edge : edge + context][::-1])] = True
    return np.where(keep, audio, np.float32(0))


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


def _expand(packed: bytes) -> NDArray[np.float32]:
    roots = np.frombuffer(packed, np.int8).astype(np.float32) / 127
    expanded: NDArray[np.float32] = soxr.resample(roots * np.abs(roots), _PRINT_RATE, _COMPARE_RATE)
    return expanded


def _shared_frames(
    new: NDArray[np.float32], old: NDArray[np.float32], count: int
) -> NDArray[np.bool_]:
    """Line the two up where they agree best, and tell for each frame of ``new`` if it matches."""
    size = 1 << (len(new) + len(old)).bit_length()
    spectrum = np.fft.rfft(old, size) * np.fft.rfft(new, size).conj()
    spectrum /= np.sqrt(np.abs(spectrum)) + 1e-9  # Or a loud steady tone would decide alone.
    lag = int(np.fft.irfft(spectrum, size).argmax())
    frame = round(_FRAME_S * _COMPARE_RATE)
    ours = np.resize(new, (count, frame))
    aligned = np.roll(np.pad(old, (0, size - len(old))), -lag)
    theirs = aligned[: count * frame].reshape(count, frame)
    ours, theirs = (each - each.mean(axis=1, keepdims=True) for each in (ours, theirs))
    power = (ours**2).sum(axis=1) * (theirs**2).sum(axis=1)
    same: NDArray[np.bool_] = (ours * theirs).sum(axis=1) > _SAME_SOUND * np.sqrt(power) + 1e-9
    if same.sum() < _MIN_SHARED_FRAMES:
        return np.zeros(count, bool)
    # Codecs keep the loudness of a hiss or a consonant but not its waveform. Between matches, a
    # short stretch that is about as loud in both is therefore the same too.
    our_levels, their_levels = ours.std(axis=1), theirs.std(axis=1)
    expected = our_levels * np.median(their_levels[same] / our_levels[same])
    is_as_loud = their_levels >= expected / _LEVEL_TOLERANCE
    for before, after in pairwise([-1, *np.flatnonzero(same), count]):
        gap = slice(before + 1, after)
        if after - before - 1 <= _MAX_UNMATCHED_FRAMES:
            same[gap] = is_as_loud[gap]
    return same
