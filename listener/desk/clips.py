"""Audio as it is stored and played."""

from __future__ import annotations

import io
from contextlib import suppress
from dataclasses import dataclass

import av
import av.filter
import numpy as np

from listener.audio.decoding import decode_content
from listener.audio.encoding import mp3, wav
from listener.events import SAMPLE_RATE, Audio
from listener.hearing.conditioning import level, remove_tones

PEAKS_PER_S = 10
MAX_GAIN = 30


@dataclass(frozen=True)
class StoredAudio:
    media_type: str
    data: bytes
    peaks: bytes
    """The waveform's outline, from 0 to 255, ``PEAKS_PER_S`` times a second."""


def exact_clip(audio: Audio) -> StoredAudio:
    """For calls, which are evidence and training data, and must be stored without delay."""
    return StoredAudio("audio/wav", wav(audio), _peaks(audio))


def small_clip(audio: Audio) -> StoredAudio:
    """For routine traffic."""
    gain = min(MAX_GAIN, 0.9 / max(float(np.abs(audio).max()), 1e-6))
    return StoredAudio("audio/mpeg", mp3(audio * gain), _peaks(audio))


def samples_of(clip: StoredAudio) -> Audio:
    blocks = decode_content(io.BytesIO(clip.data))
    return np.concatenate([block[0] for block in blocks])


def for_replay(clip: StoredAudio, *, speed: float, clean: bool) -> StoredAudio:
    """Slower at the same pitch, or with a PASS alarm, horn or tone taken out."""
    audio = samples_of(clip)
    audio = level(remove_tones(audio)) if clean else audio
    return exact_clip(audio if speed == 1 else _slowed(audio, speed))


def _slowed(audio: Audio, speed: float) -> Audio:
    frame = av.AudioFrame.from_ndarray(audio[np.newaxis], format="flt", layout="mono")
    frame.sample_rate = SAMPLE_RATE
    graph = av.filter.Graph()
    source = graph.add_abuffer(format="flt", sample_rate=SAMPLE_RATE, layout="mono")
    graph.link_nodes(source, graph.add("atempo", str(speed)), graph.add("abuffersink")).configure()
    graph.push(frame)
    graph.push(None)
    pieces = [np.empty(0, np.float32)]
    with suppress(av.EOFError):
        while True:
            pieces.append(graph.pull().to_ndarray().ravel().astype(np.float32))
    return np.concatenate(pieces)


def _peaks(audio: Audio) -> bytes:
    starts = np.arange(0, len(audio), SAMPLE_RATE // PEAKS_PER_S)
    peaks = np.maximum.reduceat(np.abs(np.nan_to_num(audio)), starts)
    return bytes((255 * peaks / max(float(peaks.max()), 1 / MAX_GAIN)).astype(np.uint8))
