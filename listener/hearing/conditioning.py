"""Prepares one segment's audio for transcription."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from listener.events import SAMPLE_RATE, Audio, Label
from listener.hearing.signals.pass_alarm import LOWEST_HZ
from listener.hearing.signals.spectrum import (
    BINS,
    HOP,
    WINDOW,
    Spectrum,
    bin_at,
    frames_in,
    quantile,
)
from listener.hearing.signals.survey import survey

STEP = SAMPLE_RATE // 25
"""40 ms."""
TARGET_DB = -16
"""Where the loudest syllables are put."""
MAX_GAIN_DB = 60
MAX_RANGE_DB = 35
"""How far below a segment's loudest sound another may lie and still be lifted in full."""
ABOVE_NOISE_DB = 10
PHRASE_STEPS = 31
"""Dips shorter than this (1.2 s) are part of a phrase, and keep its gain."""
GLIDE_STEPS = 5

ALARM_CEILING = 1.5
"""Under a PASS alarm, nothing high may be stronger than this times the usual high partial."""
TONE_PROMINENCE = 6
_HALF_TAPER = np.sqrt(np.hanning(WINDOW + 1)[:-1]).astype(np.float32)

Decibels = NDArray[np.float64]


def level(audio: Audio) -> Audio:
    """Bring each phrase to a normal level. A pause gets no more gain than the speech beside it."""
    steps = audio[: len(audio) - len(audio) % STEP].reshape(-1, STEP)
    if not steps.any():
        return audio
    db = 10 * np.log10(np.mean(np.square(steps), axis=1, dtype=np.float64) + 1e-12)
    # Widening the peaks and narrowing them again fills the dips, but keeps the edge of a page.
    phrase = _around(_around(db, PHRASE_STEPS).max(axis=1), PHRASE_STEPS).min(axis=1)
    phrase = _around(phrase, GLIDE_STEPS).max(axis=1)
    loudness = np.maximum(_held_over_noise(phrase, db), db.max() - MAX_RANGE_DB)
    gain_db = _around(np.minimum(TARGET_DB - loudness, MAX_GAIN_DB), GLIDE_STEPS).mean(axis=1)
    middles = (np.arange(len(db)) + 0.5) * STEP
    gain = np.interp(np.arange(len(audio)), middles, 10 ** (gain_db / 20))
    levelled: Audio = np.clip(audio * gain, -1, 1).astype(np.float32)
    return levelled


def remove_tones(audio: Audio) -> Audio:
    """Suppress a PASS alarm, horn or tone over speech. Audio without one comes back untouched."""
    spectrum = Spectrum(audio)
    signals, notes = survey(spectrum)
    alarms = [signal for signal in signals if signal.label is Label.PASS_ALARM]
    if not alarms and not notes:
        return audio
    magnitude = spectrum.magnitude
    allowed = magnitude.copy()
    for start, stop in notes:
        steady = quantile(magnitude[start:stop], 0.5)
        beside = np.median(sliding_window_view(np.pad(steady, 8, mode="edge"), 17), axis=1)
        allowed[max(0, start - 2) : stop + 2, steady > TONE_PROMINENCE * beside] = 0
    for alarm in alarms:
        span = slice(max(0, frames_in(alarm.start_s - 0.3)), frames_in(alarm.end_s + 0.3))
        high = allowed[span, bin_at(LOWEST_HZ) :]
        np.minimum(high, ALARM_CEILING * np.median(high, axis=1, keepdims=True), out=high)
    gain = np.ones((len(spectrum), WINDOW // 2 + 1), np.float32)
    np.divide(allowed, magnitude, out=gain[:, :BINS], where=magnitude > 0)
    return _filtered(audio, gain)


def _filtered(audio: Audio, gain: Audio) -> Audio:
    """Apply a gain to each frame and bin of the spectrum."""
    padded = np.pad(audio, (HOP, WINDOW))
    frames = sliding_window_view(padded, WINDOW)[::HOP] * _HALF_TAPER
    gain = gain[np.clip(np.arange(len(frames)) - 1, 0, len(gain) - 1)]
    frames = np.fft.irfft(np.fft.rfft(frames) * gain) * _HALF_TAPER
    joined: Audio = (frames[1:, :HOP] + frames[:-1, HOP:]).astype(np.float32).ravel()
    return joined[: len(audio)]


def _held_over_noise(phrase: Decibels, db: Decibels) -> Decibels:
    """Give stretches of mere noise the loudness of the quieter phrase beside them."""
    # Speech rises and falls. A stretch that stays level for half a second is noise, or a tone.
    nearby = _around(db, PHRASE_STEPS // 2)
    is_lively = nearby.max(axis=1) - nearby.min(axis=1) > ABOVE_NOISE_DB
    is_crest = db >= phrase - 3
    is_sound = is_crest & is_lively & (db >= nearby.max(axis=1) - 3)
    if not is_sound.any():
        return np.full_like(db, db.max())
    index = np.arange(len(db))
    first, last = index[is_sound][[0, -1]]
    before = np.maximum.accumulate(np.where(is_sound, index, first))
    after = np.minimum.accumulate(np.where(is_sound, index, last)[::-1])[::-1]
    held: Decibels = np.maximum(phrase, np.minimum(phrase[before], phrase[after]))
    return held


def _around(values: Decibels, count: int) -> Decibels:
    """For each value, the ``count`` (an odd number) values centred on it."""
    return sliding_window_view(np.pad(values, count // 2, mode="edge"), count)
