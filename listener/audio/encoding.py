"""Mono audio as bytes that other programs can play."""

from __future__ import annotations

import io
import wave

import av
import numpy as np

from listener.events import SAMPLE_RATE, Audio

MP3_BITS_PER_S = 32_000


def pcm(audio: Audio) -> bytes:
    """Signed 16-bit samples, little-endian."""
    return _whole_numbers(audio).tobytes()


def wav(audio: Audio) -> bytes:
    with wave.open(content := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
        file.writeframes(pcm(audio))
    return content.getvalue()


def mp3(audio: Audio) -> bytes:
    """The one compact format that every browser plays."""
    samples = _whole_numbers(audio)[np.newaxis]
    frame = av.AudioFrame.from_ndarray(samples, format="s16", layout="mono")
    frame.sample_rate = SAMPLE_RATE
    with av.open(content := io.BytesIO(), "w", format="mp3") as container:
        stream = container.add_stream("libmp3lame", SAMPLE_RATE, {"compression_level": "7"})
        assert isinstance(stream, av.AudioStream)
        stream.codec_context.layout, stream.codec_context.bit_rate = "mono", MP3_BITS_PER_S
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return content.getvalue()


def _whole_numbers(audio: Audio) -> np.typing.NDArray[np.int16]:
    return np.round(np.clip(np.nan_to_num(audio), -1, 1) * 32_767).astype("<i2")
