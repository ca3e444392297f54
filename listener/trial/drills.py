"""Voice drills: a script waits on a talk group, and the next transmission there is its take.

A take never reaches the tracker, so it opens no card and notifies nobody. All else is real.
"""

from __future__ import annotations

import uuid
from dataclasses import dataclass, field
from random import Random

import numpy as np

from listener.desk.clips import exact_clip
from listener.desk.desk import Desk, UnknownError
from listener.desk.views import Json
from listener.evaluation.words import spoken_words
from listener.events import Alert, Kind, Origin, Status, Transmission
from listener.tracker.actions import RefusedError
from listener.tracker.continuations import GAP_S, Continuations
from listener.tracker.sameness import are_two_radios
from listener.trial.scripts import Script, draw_script
from listener.trial.takes import Take

WAIT_S = 120
"""A script that nobody has begun to read by then no longer waits."""
IDLE_S = 1800
"""A drill in which no script has been asked for in this time is over."""
_CLOCK_ERROR_S = 10
"""Speech that ended this long before a script was shown is an upload of something else."""
_SAME_MOMENT_S = 1.0
_TELLING_WORDS, _LEAST_SHARED = 6, 0.3
"""A call of that many words, with a smaller share than this in the script, is no reading of it."""

Heard = Alert | Transmission


@dataclass
class _Attempt:
    take: Take
    waits_until: float
    parts: dict[str, Heard] = field(default_factory=dict)
    """The latest event of each segment."""
    continuations: Continuations = field(default_factory=Continuations)
    alerts: dict[str, Alert] = field(default_factory=dict)
    copies: set[str] = field(default_factory=set)
    is_dropped: bool = False

    @property
    def is_whole(self) -> bool:
        return bool(self.parts) and all(isinstance(e, Transmission) for e in self.parts.values())


@dataclass
class _Drill:
    id: int
    talkgroup: str
    by: str
    attempts: list[_Attempt] = field(default_factory=list)
    """The last few, since a take may still be on the air when the next script is asked for."""
    scripts: int = 0
    radios: dict[tuple[str, str], Origin] = field(default_factory=dict)
    """Where the takes of each speaker and radio have come from."""
    problem: str | None = None

    @property
    def ends_at(self) -> float:
        return max([self.id, *(each.take.at for each in self.attempts)]) + IDLE_S


class VoiceDrills:
    """Safe to use from many threads. A restart ends the drills, and their takes are kept."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._rng = desk, Random()
        self._drills: dict[str, _Drill] = {}
        desk.divert = self._hear

    def begin(self, channel: str, name: str) -> None:
        with self._desk.lock:
            self._refuse_during_a_rescue(channel)
            if channel not in self._running():
                number = max([int(self._desk.clock()), *(e.id + 1 for e in self._drills.values())])
                drill = self._drills[channel] = _Drill(number, self._desk.talkgroup(channel), name)
                self._desk.record(name, "drill", f"Began a voice drill on {drill.talkgroup}")
                self._announce()

    def end(self, channel: str, name: str) -> None:
        with self._desk.lock:
            if any(e.parts and not e.is_whole for e in self._drill(channel).attempts[-1:]):
                raise RefusedError("A take is still being heard. Try again in a moment.")
            talkgroup = self._drills.pop(channel).talkgroup
            self._desk.record(name, "drill", f"Ended the voice drill on {talkgroup}")
            self._announce()

    def show_script(
        self, channel: str, speaker: str, radio: str, *, mask: bool, again: bool
    ) -> None:
        """If it is to be read ``again``, the last take is dropped."""
        desk = self._desk
        with desk.lock:
            drill = self._drill(channel)
            self._refuse_during_a_rescue(channel)
            if again and drill.attempts:
                script = drill.attempts[-1].take.script
                self.drop(drill.attempts[-1].take.id)
            else:
                script = draw_script(drill.scripts, desk.board.profile, desk.department, self._rng)
                drill.scripts += 1
            take = Take(
                id=uuid.uuid4().hex,
                drill=drill.id,
                talkgroup=drill.talkgroup,
                at=desk.clock(),
                script=script,
                speaker=speaker,
                radio=radio,
                mask=mask,
            )
            drill.attempts = [*drill.attempts[-3:], _Attempt(take, take.at + WAIT_S)]
            drill.problem = None
            self._announce()

    def drop(self, take_id: str) -> None:
        """A script that still waits is taken away."""
        with self._desk.lock:
            for attempt in (e for drill in self._drills.values() for e in drill.attempts):
                attempt.is_dropped |= attempt.take.id == take_id
            self._desk.store.drop_take(take_id)

    def make_real(self, channel: str, name: str) -> None:
        """The last take was somebody else's call. It goes to the desk, and the drill ends."""
        with self._desk.lock:
            drill = self._drill(channel)
            if not (heard := [each for each in drill.attempts if each.parts]):
                raise RefusedError("Nothing has been taken for a script yet.")
            del self._drills[channel]
            self._desk.record(name, "drill", f"Said that a take on {drill.talkgroup} is real")
            self._hand_over(heard[-1])
            self._announce()

    def state(self) -> list[Json]:
        with self._desk.lock:
            now, found = self._desk.clock(), []
            for channel, drill in self._running().items():
                about = {"id": drill.id, "channel_key": channel, "channel": drill.talkgroup}
                found.append(about | {"by": drill.by, "problem": drill.problem, "step": "ready"})
                for attempt in (each for each in drill.attempts[-1:] if not each.is_dropped):
                    step = "waiting" if now < attempt.waits_until else "expired"
                    step = "heard" if attempt.is_whole else "hearing" if attempt.parts else step
                    found[-1] |= {"step": step, "take": attempt.take.to_json()}
            return found

    def _running(self) -> dict[str, _Drill]:
        now = self._desk.clock()
        self._drills = {key: each for key, each in self._drills.items() if each.ends_at > now}
        return self._drills

    def _announce(self) -> None:
        shown = [{"channel": e.talkgroup, "ends_at": e.ends_at} for e in self._running().values()]
        self._desk.show_voice_drills(shown)

    def _drill(self, channel: str) -> _Drill:
        if channel not in self._running():
            raise UnknownError("No voice drill is running on that talk group.")
        return self._drills[channel]

    def _refuse_during_a_rescue(self, channel: str) -> None:
        if self._desk.board.real_incident_on(channel):
            raise RefusedError("A real incident is open on that talk group. Keep it clear.")

    def _hear(self, event: Heard) -> bool:
        """Whether it is a take, or part of one."""
        drill = self._drills.get(event.origin.channel)
        if drill is None or not drill.attempts or event.id in self._desk.board.calls:
            return False
        if any(event.id in each.copies for each in drill.attempts):
            return True
        attempt = next((each for each in drill.attempts if _name(event) in each.parts), None)
        if attempt is None and (attempt := self._taking(event, drill)) is None:
            return False
        if event.id in attempt.copies:
            return True
        attempt.parts[_name(event)] = event
        lines = attempt.continuations.hear(event)
        attempt.alerts |= {each.id: each for each in lines if isinstance(each, Alert)}
        if isinstance(event, Transmission):
            self._finish(attempt, drill)
        return True

    def _taking(self, event: Heard, drill: _Drill) -> _Attempt | None:
        """The attempt to which a new segment belongs, if any."""
        desk, attempt, origin = self._desk, drill.attempts[-1], event.origin
        reader = drill.radios.get((attempt.take.speaker, attempt.take.radio))
        if origin.emergency_flag or desk.board.real_incident_on(origin.channel):
            return None
        for earlier in (each for each in drill.attempts[-2:] if each.parts):
            if any(_is_copy(event, each) for each in earlier.parts.values()):
                earlier.copies.add(event.id)
                return earlier
        if attempt.parts:
            return attempt if _carries_on(event, attempt) else None
        if attempt.is_dropped or (reader and are_two_radios(reader, origin)):
            return None
        if isinstance(event, Transmission) and event.transcript and not event.transcript.text:
            return None  # A click or a beep.
        began_at = desk.tracker.clocks.timing(event, desk.clock(), is_quiet=True).at
        has_waited = began_at + event.end_s - event.start_s > attempt.take.at - _CLOCK_ERROR_S
        return attempt if has_waited and began_at < attempt.waits_until else None

    def _finish(self, attempt: _Attempt, drill: _Drill) -> None:
        take, parts = (
            attempt.take,
            [e for e in attempt.parts.values() if isinstance(e, Transmission)],
        )
        parts.sort(key=_began)
        take.transcript = " ".join(each.transcript.text for each in parts if each.transcript)
        take.alerts = [each.to_json() for each in attempt.alerts.values()]
        levels = (each.raised_from for each in parts if each.raised_from is not None)
        take.raised_from = min(levels, default=None)
        if attempt.alerts and _is_off_script(take.transcript, take.script):
            drill.problem = "A call was heard that is not this script. It has gone to the desk."
            drill.attempts.remove(attempt)
            self._hand_over(attempt)
        elif not attempt.is_dropped:
            drill.radios[take.speaker, take.radio] = parts[0].origin
            take.radio = take.radio or parts[0].origin.radio_alias or parts[0].origin.radio_id or ""
            audio = np.concatenate([each.audio for each in parts if each.audio is not None])
            self._desk.store.put_take(take.id, take.at, take.model_dump_json(), exact_clip(audio))

    def _hand_over(self, attempt: _Attempt) -> None:
        attempt.waits_until, self._desk.divert = 0, lambda event: False
        try:
            for event in (*attempt.alerts.values(), *attempt.parts.values()):
                self._desk.handle(event)
        finally:
            self._desk.divert = self._hear
        self._desk.store.drop_take(attempt.take.id)


def _name(event: Heard) -> str:
    return (event.alert_id if isinstance(event, Transmission) else None) or event.id


def _began(event: Heard) -> float:
    return (event.origin.started_at or 0) + event.start_s


def _is_copy(event: Heard, part: Heard) -> bool:
    """Two receivers carry the talk group."""
    one, other = event.origin, part.origin
    is_dated = one.started_at and other.started_at
    is_together = is_dated and abs(_began(event) - _began(part)) < _SAME_MOMENT_S
    return bool(is_together) and one.source != other.source and not are_two_radios(one, other)


def _carries_on(event: Heard, attempt: _Attempt) -> bool:
    """The reader paused. A second mayday is always somebody else's."""
    last = max(attempt.parts.values(), key=_began)
    gap_s = _began(event) - _began(last) - (last.end_s - last.start_s)
    is_mayday = isinstance(event, Alert) and (event.kind, event.status) == (
        Kind.MAYDAY,
        Status.ALERT,
    )
    is_another = are_two_radios(event.origin, last.origin) or (is_mayday and attempt.alerts)
    return -_SAME_MOMENT_S < gap_s < GAP_S and not is_another


def _is_off_script(transcript: str, script: Script) -> bool:
    heard, written = set(spoken_words(transcript)), set(spoken_words(script.text))
    return len(heard) >= _TELLING_WORDS and len(heard & written) < _LEAST_SHARED * len(heard)
