"""Running ``listener`` as a user does, on recordings made from the shipped ones."""

import json
import subprocess
import sys
import time
import wave

import numpy as np
from typer.testing import CliRunner

from listener import recordings
from listener.audio.decoding import read_audio
from listener.cli.main import app
from listener.events import SAMPLE_RATE

LISTENER = [sys.executable, "-m", "listener"]
PATIENCE_S = 900


def run(*arguments):
    """In this process, which keeps the models loaded. ``ListenerError`` is raised as it is."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*LISTENER, *map(str, arguments)], **{**pipes, **options})


def lines_of(text, *types):
    lines = [json.loads(line) for line in text.splitlines()]
    return [line for line in lines if not types or line["type"] in types]


def mayday():
    return read_audio(recordings.SELF_TEST)


def silence(seconds):
    return np.zeros(round(seconds * SAMPLE_RATE), np.float32)


def save(path, *channels):
    path.parent.mkdir(parents=True, exist_ok=True)
    with wave.open(str(path), "wb") as file:
        file.setparams((len(channels), 2, SAMPLE_RATE, 0, "NONE", ""))
        file.writeframes((np.stack(channels, axis=1).clip(-1, 1) * 32767).astype("<i2").tobytes())
    return path


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return result
