"""Radio traffic written as text, read by the real language stage, and put before the real rules."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

from listener.config import Config, with_call_words
from listener.evaluation.incidents.hearing import from_text
from listener.events import SAMPLE_RATE, Alert, Kind, Origin, Status, Transcript, Transmission
from listener.language.reader import Reader
from listener.tracker import rules
from listener.tracker.actions import Dispatcher
from listener.tracker.board import Board
from listener.tracker.phases import next_step, phase_of
from listener.tracker.profiles.profile import load_profile
from listener.tracker.records import Call, Traffic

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
    found = Reader(with_call_words(Config(dispatch={"profile": profile})).department)
    found.read = cache(found.read)
    return found


profile_named = cache(load_profile)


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
    )


def early(final):
    """The line that the spotter gives before there is any text."""
    blank = {"transcript": "", "lunar": type(final.lunar)(), "labels": frozenset()}
    return replace(final, final=False, **blank)


def transmission_of(call):
    spoken = transmission(call.transcript, alert_id=call.id, audio=call.audio)
    return replace(spoken, origin=call.origin)


class Fireground:
    """A board and a clock. Each transmission is heard as it ends."""

    def __init__(self, profile="generic", linked=()):
        self.board = Board(profile_named(profile), linked)
        self.now, self.reader, self.notices = START, reader(profile), []

    def wait(self, seconds):
        self.now += seconds
        rules.tick(self.board, self.now)
        self.notices += [each.event for each in self.board.take_changes().notices]

    def hear(self, event, same_sound=()):
        if isinstance(event, Alert):
            call = Call.of(event, self.reader.read(event.transcript), self.now)
            call.same_sound = list(same_sound)
            rules.hear_call(self.board, call, self.now)
        else:
            rules.hear_traffic(self.board, Traffic.of(event, self.now), self.now)
        self.notices += [each.event for each in self.board.take_changes().notices]
        return event

    def air(self, text, radio=None, **origin):
        """Through the real decision, as an upload. Returns its call, if one was raised."""
        place = {"source": "scanner", "talkgroup": "101", "radio_id": radio, **origin}
        name = f"k{next(_numbers)}"
        events = from_text(name, text, Origin(**place, started_at=self.now), self.reader)
        self.wait(LENGTH_S)
        for event in events:
            self.hear(replace(event, end_s=LENGTH_S))
        return self.board.calls.get(name) or self.board.calls.get(f"{name}-desk")

    def say(self, text, **details):
        """As a transmission for which the pipeline raised nothing."""
        spoken = transmission(text, self.now, **details)
        self.wait(LENGTH_S)
        return self.hear(spoken)

    def begin(self, text=MAYDAY, **details):
        """Hear only the early line of a call. Returns the final one."""
        final = alert(text, self.now, **details)
        self.wait(LENGTH_S)
        self.hear(early(final))
        return final

    def finish(self, final):
        self.hear(final)
        self.hear(transmission_of(final))
        return self.board.calls[final.id]

    def call(self, text=MAYDAY, **details):
        return self.finish(self.begin(text, **details))

    def do(self, action, *arguments):
        getattr(Dispatcher(self.board, "Dispatcher", self.now), action)(*arguments)
        rules.reconsider(self.board, self.now)
        self.wait(0)

    @property
    def incidents(self):
        return self.board.open_incidents()

    @property
    def reviews(self):
        return [calls[0] for calls in self.board.reviews()]

    @property
    def sounding(self):
        return [call.id for call in self.board.calls.values() if call.alarm]

    def situation(self, place=0):
        return self.board.situation(self.incidents[place])

    def phase(self, place=0):
        return phase_of(self.board, self.incidents[place])

    def step(self, place=0):
        return next_step(self.board, self.incidents[place])

    def offered(self, name, place=0):
        return [each.value for each in self.situation(place).fields[name].offered]

    def fields(self, place=0):
        return {name: each.value for name, each in self.situation(place).lunar.items() if each}

    def prompts(self, place=0):
        return [prompt.id for prompt in self.incidents[place].prompts if prompt.alarm]
