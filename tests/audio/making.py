"""Recordings made for tests: speech from the samples, and files in several containers."""

import io
import subprocess
from pathlib import Path

import numpy as np

from listener.audio.decoding import decode_content, read_audio
from listener.events import SAMPLE_RATE
from tests.sources.helpers import wav

CLIPS = Path(__file__).parents[2] / "samples" / "clips"


def speech(number, seconds=None):
    """One sample script in its cleanest condition, cut or padded to a length."""
    paths = sorted(CLIPS.glob(f"{number:02}_*"))
    cleanest = [path for word in ("vocoder", "analog") for path in paths if word in path.stem]
    audio = read_audio((cleanest or paths)[0])
    count = len(audio) if seconds is None else round(seconds * SAMPLE_RATE)
    return np.pad(audio, (0, max(0, count - len(audio))))[:count]


def hiss(count, level, seed=0):
    return np.random.default_rng(seed).normal(0, level, count).astype("f4")


def ffmpeg(folder, name, audio, *options):
    """The bytes of a file as the FFmpeg program writes it, for codecs that PyAV can't encode."""
    command = ["ffmpeg", "-v", "error", "-y", "-i", "-", *options, str(folder / name)]
    subprocess.run(command, input=wav(audio), check=True)
    return (folder / name).read_bytes()


def heard(content):
    """The mixed audio of a recording, and its losses."""
    losses = []
    blocks = [block[0] for block in decode_content(io.BytesIO(content), lost=losses.append)]
    return np.concatenate(blocks), losses
