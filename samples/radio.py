"""A fireground radio channel: facepiece, surroundings, microphone, vocoder and squelch.

Every call draws its own settings, so no two transmissions pass through the same channel.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import soxr
from numpy.random import Generator
from scipy import fft

from listener.events import SAMPLE_RATE, Audio
from samples import coding, multiband, sounds
from samples.coding import RATE

Noise = Callable[[Generator, float], Audio]
"""Gives at least so many seconds of sound at ``SAMPLE_RATE``."""
MULTIBAND = 4400
"""As a bit rate, it chooses the multi-band vocoder."""


@dataclass(frozen=True)
class Channel:
    """Ratios are the speech's level over the named sound's, in dB. None leaves it out."""

    facepiece: bool = False
    noise_db: float | None = None
    alarm_db: float | None = None
    hiss_db: float | None = None
    vocoder_bit_rate: int | None = None
    """One of Codec2's, or ``MULTIBAND``."""
    late_key_s: float = 0.0
    drive_db: float | None = None
    """How far a voice in a facepiece overdrives the microphone. None draws a moderate one."""
    lost_share: float = 0.0
    """Of a vocoder's frames."""
    fading_db: float = 0.0
    """How deeply an analogue signal fades into its hiss."""
    doubled_db: float | None = None
    """Another radio is keyed at the same time."""


def transmit(
    speech: Audio,
    channel: Channel,
    rng: Generator,
    noise: Noise = sounds.saw,
    alarm: Noise = sounds.pass_alarm,
    other_speaker: Noise = sounds.breathing,
) -> Audio:
    """Speech at ``SAMPLE_RATE`` as a receiver gives it: at ``RATE``, with its timing kept."""
    audio = _narrow(speech)
    if channel.facepiece:
        audio = _facepiece(audio, rng, channel.drive_db)
    audio = _unit_level(_microphone(audio, rng))
    mixed = (
        (noise, channel.noise_db),
        (alarm, channel.alarm_db),
        (other_speaker, channel.doubled_db),
    )
    for source, ratio_db in mixed:
        if ratio_db is not None:
            sound = np.resize(_narrow(source(rng, len(speech) / SAMPLE_RATE)), len(audio))
            audio = audio + _unit_level(sound) * 10 ** (-ratio_db / 20)
    if channel.doubled_db is not None:
        audio = audio + _whine(len(audio), rng)
    if channel.hiss_db is not None:
        audio = _hissing(audio, rng, channel.hiss_db, channel.fading_db)
    low_hz, high_hz = rng.uniform(150, 400), rng.uniform(2700, 3700)
    audio = _filter(
        audio, lambda hz: ((1 + (low_hz / hz) ** 8) * (1 + (hz / high_hz) ** 24)) ** -0.5
    )
    audio = np.tanh(_unit_level(audio) * rng.uniform(0.1, 0.5))
    audio *= 0.6 / max(np.abs(audio).max(), 1e-6)
    audio[: int(channel.late_key_s * RATE)] = 0
    if channel.vocoder_bit_rate is None:
        return audio
    burst = int(rng.integers(1, 6))
    lost = np.repeat(rng.random(len(audio) // 160 // burst + 1) < channel.lost_share, burst)
    if channel.vocoder_bit_rate in coding.CODEC2_MODES:
        return coding.vocode(audio, channel.vocoder_bit_rate, lost.tolist())
    return multiband.vocode(audio, rng, rng.uniform(1, 3.5), lost)


def squelch_tail(rng: Generator) -> Audio:
    """The burst of static as an analogue carrier drops."""
    return rng.standard_normal(int(rng.uniform(0.05, 0.2) * RATE), np.float32) * 0.12


def _whine(length: int, rng: Generator) -> Audio:
    """The beat between two carriers."""
    hz = rng.uniform(200, 2200) * (1 + rng.uniform(0, 0.08) * _wander(length, rng, 2))
    phase = (2 * np.pi * (np.cumsum(hz) / RATE % 1)).astype(np.float32)
    whine: Audio = (np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase)) * rng.uniform(0, 0.9)
    return whine


def _hissing(audio: Audio, rng: Generator, hiss_db: float, fading_db: float) -> Audio:
    """As a signal fades its hiss swells, the voice sinks, and the receiver begins to pop."""
    tilt = rng.uniform(-0.6, 0.6)
    hiss = _filter(rng.standard_normal(len(audio), np.float32), lambda hz: (1 + hz / 400) ** tilt)
    hiss *= 10 ** (-hiss_db / 20) / hiss.std()
    if not fading_db:
        return audio + hiss
    strength = 10 ** (_wander(len(audio), rng, np.exp(rng.uniform(0, 2.8))) * fading_db / 20)
    hiss *= 1 + 12 * (rng.random(len(audio)) < rng.uniform(0, 0.002) / strength)
    share = rng.random()
    faded: Audio = audio * np.minimum(strength, 1.3) ** share + hiss / strength ** (1 - share)
    return faded


def _wander(length: int, rng: Generator, rate_hz: float) -> Audio:
    knots = rng.standard_normal(int(length / RATE * rate_hz) + 2)
    path = np.interp(np.arange(length) * rate_hz / RATE, np.arange(len(knots)), knots)
    return path.astype(np.float32)


def _facepiece(audio: Audio, rng: Generator, drive_db: float | None) -> Audio:
    """A raised voice in a small, hard, closed space, heard through a diaphragm."""
    effort, order = rng.uniform(0, 1.2), rng.uniform(0.8, 4)
    cutoff_hz = np.exp(rng.uniform(np.log(750), np.log(2800)))
    peaks = [
        (np.exp(rng.uniform(5.8, 8)), rng.uniform(60, 350), rng.uniform(-1.3, 1.8))
        for _ in range(rng.integers(2, 6))
    ]
    echoes = [(np.exp(rng.uniform(-7.8, -4.4)), rng.uniform(-0.6, 0.6)) for _ in range(3)]
    ring = (rng.uniform(0.0008, 0.007), rng.uniform(-0.65, 0.65) * (rng.random() < 0.4))
    drive = np.float32(10 ** ((rng.uniform(-10, 10) if drive_db is None else drive_db) / 20))

    def response(hz: Any) -> Any:
        gain = (1 + hz / 500) ** effort / np.sqrt(1 + (hz / cutoff_hz) ** (2 * order))
        gain = gain * np.exp(sum(size / (1 + ((hz - at) / wide) ** 2) for at, wide, size in peaks))
        gain = gain / (1 - ring[1] * _delay(hz, ring[0]))
        return gain * (1 + sum(size * _delay(hz, lag_s) for lag_s, size in echoes))

    def overdrive(sound: Audio) -> Audio:
        driven = _unit_level(sound) * drive
        return driven.clip(-1, rng.uniform(0.6, 1)) if rng.random() < 0.3 else np.tanh(driven)

    if rng.random() < 0.5:
        return overdrive(_filter(audio, response))
    return _filter(overdrive(audio), response)


def _delay(hz: Any, lag_s: float) -> Any:
    angle = hz * np.float32(2 * np.pi * lag_s)
    return np.cos(angle) - 1j * np.sin(angle)


def _microphone(audio: Audio, rng: Generator) -> Audio:
    knots_db = rng.normal(0, 2.5, 9) + np.linspace(0, rng.uniform(-4, 12), 9)
    audio = _filter(audio, lambda hz: 10 ** (np.interp(hz, np.linspace(0, 4000, 9), knots_db) / 20))
    if rng.random() < 0.3:  # a room
        size = int(rng.uniform(0.05, 0.4) * RATE)
        echo = rng.standard_normal(size) * np.exp(-6 * np.arange(size) / size)
        echo *= rng.uniform(0.1, 0.6) / np.linalg.norm(echo)
        echo[0] = 1
        audio = _filter(audio, lambda hz: fft.rfft(echo, 2 * len(hz) - 2))
    return audio


def _filter(audio: Audio, response: Callable[[Any], Any]) -> Audio:
    size = 2 * fft.next_fast_len(len(audio) // 2 + 400, real=True)
    hz = np.linspace(1, RATE / 2, size // 2 + 1, dtype=np.float32)
    filtered: Audio = fft.irfft(fft.rfft(audio, size) * response(hz).astype(np.complex64), size)
    return filtered[: len(audio)]


def _narrow(audio: Audio) -> Audio:
    narrow: Audio = soxr.resample(audio, SAMPLE_RATE, RATE)
    return narrow


def _unit_level(audio: Audio) -> Audio:
    """Scale so that the louder half of the sound has an RMS of 1."""
    power = np.square(audio[: len(audio) // 160 * 160]).reshape(-1, 160).mean(axis=1)
    return audio / np.float32(np.sqrt(power[power >= np.median(power)].mean()) + 1e-9)
