"""The sounds that training windows are cut from."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from listener.audio.decoding import decode
from listener.events import SAMPLE_RATE, Audio
from listener.hearing.segmenter import HANG_OVER, Segmenter
from listener.sources.calls.files import find_recordings
from samples import sounds
from samples.speech import CACHE

_HUMAN_SPEECH = (
    *sorted(Path("/usr/share/asterisk/sounds/en_US_f_Allison").glob("[a-u]*.wav")),
    *(Path("/usr/share/codec2/wav", f"{name}.wav") for name in ("all", "ve9qrp", "vk5qi")),
)  # the voicemail prompts, vm-*, say "urgent"


@dataclass(frozen=True)
class Material:
    radio: Audio
    """Real transmissions without calls for help, end to end."""
    human: Audio
    noises: list[Audio]
    alarms: list[Audio]

    def noise(self, rng: Generator, seconds: float) -> Audio:
        return excerpt(self.noises[rng.integers(len(self.noises))], rng, seconds)

    def alarm(self, rng: Generator, seconds: float) -> Audio:
        return excerpt(self.alarms[rng.integers(len(self.alarms))], rng, seconds)


def gather(background: Sequence[Path], noise: Sequence[Path], seed: int) -> Material:
    rng = np.random.default_rng(seed)
    radio = transmissions(background)
    makers = (sounds.saw, sounds.saw, sounds.siren, sounds.breathing, sounds.low_air_alarm)
    noises = [make(rng, 5) for make in makers for _ in range(12)]
    noises += [excerpt(radio, rng, 8) for _ in range(10)]
    noises += [transmissions([path]) for path in find_recordings(noise)] * 4
    alarms = [sounds.pass_alarm(rng, 6) for _ in range(80)] + [_sweep(rng) for _ in range(60)]
    makers_of_tones = (sounds.two_tone_page, sounds.alert_tone, sounds.air_horn, sounds.data_burst)
    alarms += [make(rng) for make in makers_of_tones for _ in range(4)]
    return Material(radio, transmissions(_HUMAN_SPEECH), noises, alarms)


def excerpt(audio: Audio, rng: Generator, seconds: float) -> Audio:
    size = int(seconds * SAMPLE_RATE)
    start = rng.integers(max(len(audio) - size, 0) + 1)
    return np.resize(audio[start : start + size], size).astype(np.float32)


def transmissions(paths: Iterable[Path]) -> Audio:
    """What the segmenter finds in recordings, each at one level, with short gaps. Cached."""
    files = find_recordings(list(paths))
    key = hashlib.sha256(repr([(path.name, path.stat().st_size) for path in files]).encode())
    cached = CACHE / "audio" / f"{key.hexdigest()[:20]}.npy"
    if not cached.exists():
        found = [segment for path in files for segment in _segments(path)]
        cached.parent.mkdir(parents=True, exist_ok=True)
        np.save(cached.with_suffix(".part.npy"), np.concatenate(found))
        cached.with_suffix(".part.npy").replace(cached)
    audio: Audio = np.load(cached, mmap_mode="r")
    return audio


def _segments(path: Path) -> Iterable[Audio]:
    segmenter, parts = Segmenter(), dict[int, list[Audio]]()
    pieces = [piece for (block,) in decode(path) for piece in segmenter.push(block)]
    for piece in pieces + segmenter.flush():
        parts.setdefault(piece.start, []).append(piece.audio)
    for audio in map(np.concatenate, parts.values()):
        kept = audio[: max(len(audio) - HANG_OVER * 3 // 4, SAMPLE_RATE)]
        yield (kept / (np.abs(kept).max() + 1e-9)).astype(np.float16)


def _sweep(rng: Generator) -> Audio:
    """A tone that sweeps through the speech band, lower than the alarms in ``sounds``."""
    time_s = np.arange(5 * SAMPLE_RATE) / SAMPLE_RATE
    cycle = time_s * np.exp(rng.uniform(0, 2.3)) % 1
    shape = (cycle, 1 - cycle, np.abs(2 * cycle - 1), np.round(cycle))[rng.integers(4)]
    hz = rng.uniform(700, 2400) + rng.uniform(400, 2200) * shape
    is_on = time_s * rng.uniform(0.5, 3) % 1 < rng.uniform(0.5, 1.5)
    tone: Audio = (np.sin(2 * np.pi * np.cumsum(hz) / SAMPLE_RATE) * is_on).astype(np.float32)
    return tone
