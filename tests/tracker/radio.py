"""Radio traffic written as text and read by the real language stage, as events for a desk."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

from listener.config.file import Config, with_call_words
from listener.events import (
    SAMPLE_RATE,
    Alert,
    Kind,
    Origin,
    Reading,
    Status,
    Transcript,
    Transmission,
)
from listener.language.reader import Reader

START = 1_800_000_000.0
LENGTH_S = 4.0
MAYDAY = "Mayday, mayday, mayday. Engine 15, second floor, we are trapped."
SECOND_MAYDAY = "Mayday, mayday, mayday. Ladder 4, I fell into the basement."
BARE_MAYDAY = "Mayday, mayday, mayday."
ACKNOWLEDGEMENT = "Engine 15, Command copies your mayday."
UNNAMED_ACKNOWLEDGEMENT = "Unit with the mayday, go ahead."
ALL_CLEAR = "Command to all units, mayday all clear."

_numbers = itertools.count(1)


@cache
def reader(profile="generic"):
    return Reader(with_call_words(Config(dispatch={"profile": profile})).department)


def tone(seconds=LENGTH_S):
    """A tune of its own each time, or two calls would be one sound."""
    notes = np.random.default_rng(next(_numbers)).uniform(300, 3000, round(seconds * 12) + 1)
    pitch = notes[np.arange(round(seconds * SAMPLE_RATE)) * 12 // SAMPLE_RATE]
    return (0.3 * np.sin(2 * np.pi * np.cumsum(pitch) / SAMPLE_RATE)).astype(np.float32)


def transmission(text, at=START, *, labels=(), alert_id=None, audio=None, **origin):
    """Spoken from ``at`` for ``LENGTH_S``."""
    origin = Origin(**{"source": "scanner", "talkgroup": "101", "started_at": at, **origin})
    reading = reader().read(text)
    return Transmission(
        f"t{next(_numbers)}",
        origin,
        0,
        LENGTH_S,
        Transcript(text, 0.8),
        reading,
        reading.labels | frozenset(labels),
        alert_id,
        audio,
    )


def alert(text=MAYDAY, at=START, *, kind=Kind.MAYDAY, status=Status.ALERT, **details):
    spoken = transmission(text, at, **details)
    return Alert(
        f"a{next(_numbers)}",
        kind,
        status,
        0.9,
        spoken.origin,
        0,
        LENGTH_S,
        text,
        ("call word heard 3 times",),
        spoken.reading.lunar,
        (1.5, 2.0, 2.5) if status is Status.ALERT else (1.5,),
        spoken.labels,
        final=True,
        audio=spoken.audio,
        reading=spoken.reading,
    )


def early(final):
    """The line that the spotter gives before there is any text."""
    blank = {
        "transcript": "",
        "lunar": type(final.lunar)(),
        "labels": frozenset(),
        "reading": Reading(),
    }
    return replace(final, final=False, **blank)


def transmission_of(call):
    spoken = transmission(call.transcript, alert_id=call.id, audio=call.audio)
    return replace(spoken, origin=call.origin, end_s=call.end_s)
