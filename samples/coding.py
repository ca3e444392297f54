"""Round trips through the codecs that radio audio meets, at 8 kHz."""

from __future__ import annotations

import ctypes
import ctypes.util
import io
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import av
import numpy as np
import soxr

from listener.errors import ListenerError
from listener.events import Audio

RATE = 8_000
CODEC2_MODES = {3200: 0, 2400: 1, 1600: 2, 1400: 3, 1300: 4}
_CODEC2_DELAY = 160  # samples
_FORMATS = {".flac": "flac", ".ogg": "libopus", ".mp3": "libmp3lame"}


@cache
def _codec2() -> ctypes.CDLL:
    name = ctypes.util.find_library("codec2")
    if name is None:
        raise ListenerError("The simulated vocoder needs Codec2. On Debian: apt install codec2")
    library = ctypes.CDLL(name)
    library.codec2_create.restype = ctypes.c_void_p
    return library


def vocode(audio: Audio, bit_rate: int, lost: Sequence[bool] = ()) -> Audio:
    """Codec2, a free harmonic vocoder. ``lost`` marks each 20 ms whose bits never arrive."""
    library = _codec2()
    state = ctypes.c_void_p(library.codec2_create(CODEC2_MODES[bit_rate]))
    size = library.codec2_samples_per_frame(state)
    pcm = np.pad(_pcm(audio), (0, 2 * size - len(audio) % size))
    bits = ctypes.create_string_buffer(16)
    for start in range(0, len(pcm), size):
        frame = ctypes.c_void_p(pcm.ctypes.data + 2 * start)
        if not (start and any(lost[start // 160 : start // 160 + 1])):
            library.codec2_encode(state, bits, frame)
        library.codec2_decode(state, frame, bits)
    library.codec2_destroy(state)
    return (pcm[_CODEC2_DELAY : _CODEC2_DELAY + len(audio)] / 32768).astype(np.float32)


def compress(audio: Audio, suffix: str, bit_rate: int) -> Audio:
    """MP3 or Opus, as scanner feeds use."""
    with av.open(io.BytesIO(encode(audio, suffix, bit_rate)), "r") as file:
        frames = list(file.decode(audio=0))
    decoded = np.concatenate([frame.to_ndarray().ravel() for frame in frames])
    decoded = soxr.resample(decoded, frames[0].sample_rate, RATE)[: len(audio)]
    return np.pad(decoded, (0, len(audio) - len(decoded))).astype(np.float32)


def encode(audio: Audio, suffix: str, bit_rate: int = 24_000) -> bytes:
    buffer = io.BytesIO()
    with av.open(buffer, "w", format=suffix[1:], options={"fflags": "+bitexact"}) as file:
        stream = file.add_stream(_FORMATS[suffix], rate=RATE, layout="mono")
        assert isinstance(stream, av.AudioStream)
        stream.codec_context.bit_rate = bit_rate
        frame = av.AudioFrame.from_ndarray(_pcm(audio)[None], format="s16", layout="mono")
        frame.sample_rate = RATE
        file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
    return buffer.getvalue()


def save(audio: Audio, path: Path) -> None:
    path.write_bytes(encode(audio, path.suffix))


def _pcm(audio: Audio) -> np.ndarray[tuple[int], np.dtype[np.int16]]:
    return (np.clip(audio, -1, 1) * 32767).astype(np.int16)
