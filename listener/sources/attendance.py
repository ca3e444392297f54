"""Whether one source is really being heard, and when it last was. No I/O and no clock.

A source knows only that its port or card is open. This adds what its audio shows: that nothing has
come yet, that nothing has come for too long, or that what comes is a buzz or garble.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from listener.events import Health, LastHeard, Origin, State
from listener.hearing.signals.line import STRETCH_S, Carries
from listener.sources.settings import Expectations
from listener.sources.status import clock_time, duration

MAX_TALKGROUPS_KEPT = 1000
GARBLE_SHOWN_S = 600
TROUBLES = {
    Carries.BUZZ: (30, "has a steady buzz or tone. Check the lead, its earth and the scanner"),
    Carries.NOISE: (120, "has steady noise. The squelch may be open, or it is a data channel"),
    Carries.GARBLE: (14, "has only garble. It may be encrypted, and then no call can be heard"),
}
"""How many seconds of each are reported, and in what words."""


class Now(NamedTuple):
    steady: float
    """For limits, which a clock that is set must not trip."""
    unix: float


@dataclass
class _Talkgroup:
    origin: Origin
    heard_at: float | None = None
    trouble_s: dict[Carries, float] = field(default_factory=dict)
    garbled_at: float = 0.0
    carried: Carries = Carries.NOTHING
    """In the latest stretch that had any sound."""


class Attendance:
    def __init__(self, name: str, expected: Expectations, now: Now) -> None:
        self._name, self._expected = name, expected
        self._own: Health | None = None
        self._has_sent = False
        self._quiet_since = now
        self._heard_at: float | None = None
        self._ids_trusted: bool | None = None
        self._talkgroups: dict[str, _Talkgroup] = {}
        self._audio_at = now.unix
        self._outage: tuple[float, str] | None = None
        self._said: list[Health] = []
        """The latest line, or every line of an outage: its tries can fail in turn in two ways."""

    def note_health(self, health: Health, now: Now) -> list[Health]:
        """Take in what the source says of itself. Like ``news``, gives the lines to pass on."""
        was_up = self._own is not None and self._own.state is not State.NOT_LISTENING
        self._own = Health(health.state, self._name, health.detail)
        if health.state is State.NOT_LISTENING:
            if was_up and self._has_sent and self._expected.is_live:
                since = self._audio_at if self._expected.is_continuous else now.unix
                self._outage = since, health.detail or "it failed"
            return self.news(now)
        self._has_sent |= self._expected.is_continuous
        outage, self._outage = self._outage, None
        lines = self.news(now)
        if health.lost_s is not None:  # Told once, and never dropped as a repeat.
            return [replace(health, state=self._said[-1].state, detail=self._said[-1].detail)]
        if outage and lines:
            since, cause = outage
            lost_s = max(now.unix - since, 0)
            gap = f"Nothing was heard for {duration(lost_s)} from {clock_time(since)}. {cause}"
            detail = "; ".join(filter(None, (lines[0].detail, gap)))
            return [replace(lines[0], detail=detail, lost_s=round(lost_s, 1), time=round(since, 3))]
        return lines

    def note_call(self, origin: Origin, now: Now) -> None:
        """A feed was opened. From a sender that is silent between calls, that is traffic."""
        self._has_sent = True
        if origin.radio_id:
            self._ids_trusted = origin.ids_trusted
        talkgroup = self._talkgroup(origin)
        if not self._expected.is_continuous:
            self._note_traffic(talkgroup, now)

    def note_audio(self, unix_time: float) -> None:
        self._audio_at = unix_time

    def note_stretch(self, origin: Origin, carries: Carries, now: Now) -> None:
        talkgroup = self._talkgroup(origin)
        seconds = talkgroup.trouble_s
        if carries is Carries.NOTHING:
            seconds.pop(Carries.BUZZ, None)
            seconds.pop(Carries.NOISE, None)
            return
        before, talkgroup.carried = talkgroup.carried, carries
        if carries is Carries.TRAFFIC:
            if before is not Carries.GARBLE:  # One stretch of garble can pass for speech.
                seconds.pop(Carries.GARBLE, None)  # But people do talk over a buzz.
                self._note_traffic(talkgroup, now)
        else:
            seconds[carries] = seconds.get(carries, 0) + STRETCH_S
            if carries is Carries.GARBLE:
                talkgroup.garbled_at = now.steady

    def news(self, now: Now) -> list[Health]:
        """The source's state, if it has changed."""
        health = self._state(now)
        if health is None or health in self._said:
            return []
        is_down = health.state is State.NOT_LISTENING and health is self._own
        self._said = [each for each in self._said[-9:] if is_down and each.state is health.state]
        self._said.append(health)
        return [health]

    def last_heard(self) -> LastHeard:
        heard = [
            (each.origin, each.heard_at)
            for each in self._talkgroups.values()
            if each.heard_at and each.origin.talkgroup
        ]
        heard.sort(key=lambda each: -each[1])
        return LastHeard(self._name, self._heard_at, self._ids_trusted, tuple(heard))

    def _state(self, now: Now) -> Health | None:
        if self._own is None or self._own.state in (State.NOT_LISTENING, State.ERROR):
            return self._own
        quiet_s, expected = now.steady - self._quiet_since.steady, self._expected
        if 0 < expected.silence_alarm_s <= quiet_s:
            return Health(State.NOT_LISTENING, self._name, self._silence(expected.silence_alarm_s))
        details = [self._own.detail] if self._own.state is State.DEGRADED else []
        details += self._troubles(now)
        if 0 < expected.silence_limit_s <= quiet_s:
            details.append(self._silence(expected.silence_limit_s))
        if details:
            return Health(State.DEGRADED, self._name, "; ".join(filter(None, details)))
        return Health(State.LISTENING if self._has_sent else State.WAITING, self._name)

    def _silence(self, limit_s: float) -> str:
        since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(self._quiet_since.unix))
        when = f"Last heard at {since}" if self._heard_at else f"Nothing since the start at {since}"
        return (
            f"No traffic for over {duration(limit_s)}. {when}. Check that the scanner is running. "
            "If it is often this quiet, raise silence_limit_s."
        )

    def _troubles(self, now: Now) -> list[str]:
        troubles = []
        for each in self._talkgroups.values():
            if each.trouble_s and now.steady - each.garbled_at > GARBLE_SHOWN_S:
                each.trouble_s.pop(Carries.GARBLE, None)
            for carries, seconds in each.trouble_s.items():
                limit_s, words = TROUBLES[carries]
                if seconds >= limit_s:
                    name = each.origin.talkgroup_name or each.origin.talkgroup
                    troubles.append(f"{f'talk group {name}' if name else 'the audio'} {words}")
        return troubles[:5]

    def _talkgroup(self, origin: Origin) -> _Talkgroup:
        key = origin.channel if origin.talkgroup else ""
        talkgroup = self._talkgroups.pop(key, None) or _Talkgroup(origin)
        talkgroup.origin, self._talkgroups[key] = origin, talkgroup
        if len(self._talkgroups) > MAX_TALKGROUPS_KEPT:
            del self._talkgroups[next(iter(self._talkgroups))]
        return talkgroup

    def _note_traffic(self, talkgroup: _Talkgroup, now: Now) -> None:
        self._quiet_since = now
        self._heard_at = talkgroup.heard_at = round(now.unix, 1)
