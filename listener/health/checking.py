"""Judges whether a source is really being heard, and remembers when it last was.

A source knows only that its port or card is open. This adds what its audio shows: that nothing has
come for too long, that its lead seems to be pulled, or that it carries only a buzz or garble.
"""

from __future__ import annotations

import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from listener.audio.channels import channel_of
from listener.config.sources import Expectations
from listener.events import SAMPLE_RATE, Audio, Health, LastHeard, Origin, State
from listener.health.noise_floor import NoiseFloor
from listener.health.source import clock_time, duration
from listener.hearing.signals.line import STRETCH, STRETCH_S, Carries, judge
from listener.ports import Backlog, Feed, Sink

MAX_TALKGROUPS_KEPT = 1000
GARBLE_SHOWN_S = 600
TROUBLES = {
    Carries.BUZZ: (30, "has a steady buzz or tone. Check the lead, its earth and the scanner"),
    Carries.NOISE: (120, "has steady noise. The squelch may be open, or it is a data channel"),
    Carries.GARBLE: (14, "has only garble. It may be encrypted, and then no call can be heard"),
}
"""How many seconds of each are reported, and in what words."""
_JUDGED_OF_A_RECORDING = 20 * SAMPLE_RATE


@dataclass
class _Talkgroup:
    origin: Origin
    heard_at: float | None = None
    trouble_s: Counter[Carries] = field(default_factory=Counter)
    garbled_at: float = 0.0
    carried: Carries = Carries.NOTHING
    """In the latest stretch that had any sound."""
    floor: NoiseFloor = field(default_factory=NoiseFloor)

    def troubles(self) -> list[str]:
        if time.monotonic() - self.garbled_at > GARBLE_SHOWN_S:
            del self.trouble_s[Carries.GARBLE]
        found = [
            words for each, (limit_s, words) in TROUBLES.items() if self.trouble_s[each] >= limit_s
        ]
        name = self.origin.talkgroup_name or self.origin.talkgroup
        subject = f"talk group {name}" if name else "the audio"
        return [f"{subject} {words}" for words in (*found, self.floor.trouble) if words]


class HealthCheck:
    """A ``ports.Sink`` that stands between one source and the pipeline. ``tick`` it each second."""

    def __init__(self, sink: Sink, name: str, expected: Expectations) -> None:
        self.has_listened = False
        self._sink, self._name, self._expected = sink, name, expected
        self._lock, self._sending = threading.Lock(), threading.Lock()
        self._unsent: deque[Health] = deque()
        self._own: Health | None = None
        """What the source last said of itself."""
        self._said: list[Health] = []
        """The latest line, or every line of an outage: its tries can fail in turn in two ways."""
        self._has_sent = False
        self._complaint: str | None = None
        """The source's last since its last traffic, such as a refused key. It may be the cause."""
        self._quiet_since = time.monotonic()  # A clock that is set must not trip a limit.
        self._started_at = self._audio_at = time.time()
        self._heard_at: float | None = None
        self._outage: tuple[float, str] | None = None
        self._ids_trusted: bool | None = None
        self._talkgroups: dict[str, _Talkgroup] = {}

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        if self._expected.ids_trusted is not None:
            origin = replace(origin, ids_trusted=self._expected.ids_trusted)
        with self._changing():
            self._has_sent = True
            if origin.radio_id:
                self._ids_trusted = origin.ids_trusted
            if not self._expected.is_continuous:  # It sends nothing between calls.
                self._note_traffic(self._talkgroup(origin))
        return _CheckedFeed(self, origin, self._sink.open(origin, live=live, start_s=start_s), live)

    def report(self, health: Health) -> None:
        if health.source != self._name:
            self._sink.report(health)
            return
        with self._changing():
            was_up = self._own is not None and self._own.state is not State.NOT_LISTENING
            self._own = Health(health.state, self._name, health.detail)
            if health.state is State.DEGRADED and health.lost_s is None:
                self._complaint = health.detail
            if health.state is not State.NOT_LISTENING:
                self._unsent += self._note_up(health)
            elif was_up and self._has_sent and self._expected.is_live:
                since = self._audio_at if self._expected.is_continuous else time.time()
                self._outage = since, health.detail or "it failed"

    def status(self) -> Backlog:
        return self._sink.status()

    def note_wait(self, waited_s: float) -> None:
        self._sink.note_wait(waited_s)

    def tick(self) -> None:
        with self._changing():
            pass

    def last_heard(self) -> LastHeard:
        with self._lock:
            heard = [
                (each.origin, each.heard_at)
                for each in self._talkgroups.values()
                if each.heard_at and each.origin.talkgroup
            ]
        heard.sort(key=lambda each: -each[1])
        return LastHeard(self._name, self._heard_at, self._ids_trusted, tuple(heard))

    def note_audio(self) -> None:
        self._audio_at = time.time()

    def note_stretch(self, origin: Origin, stretch: Audio | None) -> None:
        """None when the feed has ended."""
        carries = Carries.NOTHING if stretch is None else judge(stretch)
        with self._changing():
            talkgroup = self._talkgroup(origin)
            seconds = talkgroup.trouble_s
            if carries is Carries.NOTHING:
                del seconds[Carries.BUZZ], seconds[Carries.NOISE]
                if stretch is None:
                    talkgroup.floor.start_over()
                # One side of a stereo input is given as zeros while it only repeats the other.
                elif self._expected.silence_limit_s and (stretch.any() or not channel_of(origin)):
                    talkgroup.floor.note_quiet(stretch)
                return
            before, talkgroup.carried = talkgroup.carried, carries
            if carries is not Carries.TRAFFIC:
                seconds[carries] += STRETCH_S
                if carries is Carries.GARBLE:
                    talkgroup.garbled_at = time.monotonic()
            elif before is not Carries.GARBLE:  # One stretch of garble can pass for speech.
                del seconds[Carries.GARBLE]  # But people do talk over a buzz.
                talkgroup.floor.note_traffic()
                self._note_traffic(talkgroup)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Lines go out in order but without the lock, since the sink holds locks of its own."""
        with self._lock:
            yield
            self._unsent += self._news()
        while self._unsent and self._sending.acquire(blocking=False):
            try:
                while self._unsent:
                    self._sink.report(self._unsent.popleft())
            finally:
                self._sending.release()

    def _note_up(self, health: Health) -> list[Health]:
        """The lines to pass on. The first after an outage tells what it cost."""
        self.has_listened = True
        self._has_sent |= self._expected.reports_input and health.state is not State.WAITING
        outage, self._outage = self._outage, None
        lines = self._news()
        if health.lost_s is not None:  # Told once, and never dropped as a repeat.
            return [replace(health, state=self._said[-1].state, detail=self._said[-1].detail)]
        if not (outage and lines):
            return lines
        since, cause = outage
        lost_s = max(time.time() - since, 0)
        gap = f"Nothing was heard for {duration(lost_s)} from {clock_time(since)}. {cause}"
        detail = "; ".join(filter(None, (lines[0].detail, gap)))
        return [replace(lines[0], detail=detail, lost_s=round(lost_s, 1), time=round(since, 3))]

    def _news(self) -> list[Health]:
        """The source's state, if it has changed."""
        health = self._state()
        if health is None or health in self._said:
            return []
        is_down = health.state is State.NOT_LISTENING and health is self._own
        self._said = [each for each in self._said[-9:] if is_down and each.state is health.state]
        self._said.append(health)
        return [health]

    def _state(self) -> Health | None:
        if self._own is None or self._own.state in (State.NOT_LISTENING, State.ERROR):
            return self._own
        quiet_s, expected = time.monotonic() - self._quiet_since, self._expected
        if 0 < expected.silence_alarm_s <= quiet_s:
            return Health(State.NOT_LISTENING, self._name, self._silence(expected.silence_alarm_s))
        details = [self._own.detail] if self._own.state is State.DEGRADED else []
        troubled = [
            each for each in self._talkgroups.values() if each.trouble_s or each.floor.trouble
        ]
        details += [words for each in troubled for words in each.troubles()][:5]
        if 0 < expected.silence_limit_s <= quiet_s:
            details.append(self._silence(expected.silence_limit_s))
        if not details:
            return Health(State.LISTENING if self._has_sent else State.WAITING, self._name)
        is_dead = expected.silence_alarm_s and any(each.floor.is_dead for each in troubled)
        state = State.NOT_LISTENING if is_dead else State.DEGRADED
        return Health(state, self._name, "; ".join(filter(None, details)))

    def _silence(self, limit_s: float) -> str:
        since = time.strftime(
            "%Y-%m-%d %H:%M:%S", time.localtime(self._heard_at or self._started_at)
        )
        when = f"Last heard at {since}" if self._heard_at else f"Nothing since the start at {since}"
        when += f". Since then: {self._complaint}" if self._complaint else ""
        return (
            f"No traffic for over {duration(limit_s)}. {when}. Check that the scanner is running. "
            "If it is often this quiet, raise silence_limit_s."
        )

    def _talkgroup(self, origin: Origin) -> _Talkgroup:
        key = origin.channel if origin.talkgroup else ""
        talkgroup = self._talkgroups.pop(key, None) or _Talkgroup(origin)
        talkgroup.origin, self._talkgroups[key] = origin, talkgroup
        if len(self._talkgroups) > MAX_TALKGROUPS_KEPT:
            del self._talkgroups[next(iter(self._talkgroups))]
        return talkgroup

    def _note_traffic(self, talkgroup: _Talkgroup) -> None:
        self._quiet_since, self._complaint = time.monotonic(), None
        self._heard_at = talkgroup.heard_at = round(time.time(), 1)


class _CheckedFeed:
    """A ``ports.Feed`` that shows its audio to the check on the way through."""

    def __init__(self, check: HealthCheck, origin: Origin, feed: Feed, live: bool) -> None:
        self._check, self._origin, self._feed = check, origin, feed
        self._unjudged: Audio = np.empty(0, np.float32)
        self._wanted = None if live else _JUDGED_OF_A_RECORDING

    def push(self, audio: Audio) -> None:
        self._feed.push(audio)
        self._check.note_audio()
        if self._wanted is not None:
            audio = audio[: self._wanted]
            self._wanted -= len(audio)
        self._unjudged = np.concatenate([self._unjudged, audio])
        while len(self._unjudged) >= STRETCH:
            stretch, self._unjudged = np.split(self._unjudged, [STRETCH])
            self._check.note_stretch(self._origin, stretch)

    def close(self, done: Callable[[], None] | None = None) -> None:
        self._feed.close(done)
        self._check.note_stretch(self._origin, None)
