"""Test audio. The clips in speech/ are Flite's voices; the masked ones went through Codec 2."""

from functools import cache
from pathlib import Path

import numpy as np

from listener.audio.decoding import read_audio
from listener.events import SAMPLE_RATE


@cache
def speech(name):
    return read_audio(Path(__file__).parent / "speech" / f"{name}.flac")


def silence(seconds):
    return np.zeros(round(seconds * SAMPLE_RATE), np.float32)


def join(*parts):
    return np.concatenate(parts, dtype=np.float32)


def dbfs(audio):
    return 10 * np.log10(np.mean(np.square(audio, dtype=np.float64)) + 1e-20)


def at(level_db, audio):
    return (audio * 10 ** ((level_db - dbfs(audio)) / 20)).astype(np.float32)


def hiss(seconds, level_db, seed=0):
    return at(level_db, np.random.default_rng(seed).standard_normal(round(seconds * SAMPLE_RATE)))


def tone(hz, seconds, level_db=-15):
    return at(level_db, np.sin(2 * np.pi * hz * np.arange(seconds * SAMPLE_RATE) / SAMPLE_RATE))


def over(background, sound, start_s):
    mixed, start = background.copy(), round(start_s * SAMPLE_RATE)
    mixed[start : start + len(sound)] += sound[: len(mixed) - start]
    return mixed


def radio(audio, hiss_db=20):
    """An analogue transmission, with the silence that a segment has around it."""
    noisy = at(-20, audio) + hiss(len(audio) / SAMPLE_RATE, -20 - hiss_db)
    size = 1 << len(noisy).bit_length()
    hz = np.fft.rfftfreq(size, 1 / SAMPLE_RATE) + 1
    band = ((1 + (300 / hz) ** 8) * (1 + (hz / 3400) ** 20)) ** -0.5
    narrow = np.fft.irfft(np.fft.rfft(noisy, size) * band)[: len(noisy)]
    return join(silence(0.35), narrow, silence(1.4))
