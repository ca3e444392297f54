"""Runs audio through the real pipeline and its real models."""

import time
from pathlib import Path

import numpy as np

from listener import recordings
from listener.audio.decoding import read_audio
from listener.config.file import Config
from listener.events import SAMPLE_RATE, Alert, Origin, Transmission
from listener.pipeline.pipeline import Pipeline
from listener.tracker.unattended import Unattended

CLIPS = Path(__file__).parents[2] / "samples" / "clips"
SOURCE = Origin("test")


def mayday():
    return read_audio(recordings.SELF_TEST)


def clip(number):
    """A sample script in its cleanest condition."""
    paths = sorted(CLIPS.glob(f"{number:02}_*"))
    cleanest = [path for word in ("analog", "vocoder") for path in paths if word in path.stem]
    return read_audio((cleanest or paths)[0])


def silence(seconds):
    return np.zeros(int(seconds * SAMPLE_RATE), np.float32)


def hiss(seconds, level):
    return np.random.default_rng(1).normal(0, level, int(seconds * SAMPLE_RATE)).astype(np.float32)


def listening(emit, config=None, **options):
    """The pipeline with its tracker, as ``listen`` runs them."""
    tracker = Unattended(emit, time.time)
    return Pipeline(config or Config(), tracker, hints=tracker.hints, **options)


def hear(*parts, origin=SOURCE, live=False, chunk=10**9, config=None, **options):
    audio, events = np.concatenate(parts), []
    with listening(events.append, config, **options) as pipeline:
        feed = pipeline.open(origin, live=live)
        for start in range(0, len(audio), chunk):
            feed.push(audio[start : start + chunk])
        feed.close()
    return events


def alerts(events):
    """The last line of each."""
    return list({event.id: event for event in events if isinstance(event, Alert)}.values())


def verdicts(events):
    return [(alert.kind, alert.status) for alert in alerts(events)]


def transmissions(events):
    return [event for event in events if isinstance(event, Transmission)]
