"""Measures what one source delivers, on its way into the real pipeline."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from listener.doctor.findings import Finding, Result
from listener.events import SAMPLE_RATE, Audio, Health, LastHeard, Origin, State
from listener.health.checking import TROUBLES
from listener.health.source import duration
from listener.hearing.signals.line import STRETCH, Carries, judge
from listener.ports import Backlog, Feed, Sink
from listener.sources.calls.feeding import speed_of

FULL_SCALE = 0.97
MAX_CLIPPED = 0.002
"""Of the samples in which there is sound."""
TOO_QUIET_DBFS = -45
_FRAME = SAMPLE_RATE // 10
_SOUNDING_DB = 25  # below the loudest
_MAX_PROBLEMS = 5
_OPENING_FIXES = {
    "device": "Plug it in, and close other programs that use it. `listener devices` lists inputs.",
    "stream": "Check its address and login, by playing it on this computer.",
    "mqtt": "Check that the broker and Trunk Recorder run, and the address, login and certificate.",
    "folder": "Check its path, and that this user can read it.",
}


class Probe:
    """A ``ports.Sink``."""

    def __init__(self, name: str, kind: str, sink: Sink) -> None:
        self._name, self._kind, self._sink = name, kind, sink
        self._health: list[Health] = []
        self._radios: set[str] = set()
        self._talkgroups: dict[str, _Levels] = {}

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        self.note_radio(origin)
        feed = self._sink.open(origin, live=live, start_s=start_s)
        if speed_of(origin) != 1:  # The same audio again.
            return feed
        title = origin.talkgroup_name or origin.talkgroup
        key = origin.channel if title else ""
        levels = self._talkgroups.setdefault(key, _Levels(f" on {title}" if title else ""))
        return _Measured(feed, levels)

    def report(self, health: Health) -> None:
        self._health.append(health)

    def status(self) -> Backlog:
        return self._sink.status()

    def note_wait(self, waited_s: float) -> None:
        self._sink.note_wait(waited_s)

    def note_radio(self, origin: Origin) -> None:
        self._radios |= {origin.radio_id} if origin.radio_id else set()

    def findings(self, heard: LastHeard, seconds: float) -> Iterator[Finding]:
        def found(check: str, result: Result, detail: str, fix: str | None = None) -> Finding:
            return Finding(self._name, check, result, detail, fix)

        own = [each for each in self._health if each.source == self._name]
        if not own or own[-1].state is State.NOT_LISTENING:
            detail = (own and own[-1].detail) or f"It did not open in {duration(seconds)}."
            yield found("input", Result.FAILED, detail, _OPENING_FIXES.get(self._kind))
            return
        audio_s = sum(each.samples for each in self._talkgroups.values()) / SAMPLE_RATE
        noises = [noise for each in self._talkgroups.values() if (noise := each.noise())]
        yield from (found("sound", Result.WARNING, each) for each in noises[:_MAX_PROBLEMS])
        again = "Key up a radio on its channel while this runs, or allow longer with --seconds."
        if own[-1].state is State.WAITING or not self._talkgroups:
            detail = f"It is open, but nothing came in {duration(seconds)}."
            yield found("audio", Result.WARNING, detail, f"Check the sender's settings. {again}")
        elif heard.at is None:
            detail = f"{duration(audio_s)} of audio came, with no traffic in it."
            fix = again if noises else f"Check the lead and the volume. {again}"
            yield found("audio", Result.WARNING, detail, fix)
        else:
            detail = (
                f"{duration(audio_s)} of audio came." if audio_s else "Calls came, with no audio."
            )
            yield found("audio", Result.OK, detail)
            for levels in self._talkgroups.values():
                if levels.frames:
                    yield found("level", *levels.verdict())
        details = [each.detail or "" for each in self._health if each.state is not State.LISTENING]
        troubles = [each for detail in details for each in detail.split("; ")]
        for detail in list(dict.fromkeys(filter(None, troubles)))[-_MAX_PROBLEMS:]:
            yield found("rate" if " Hz" in detail else "input", Result.WARNING, detail)
        if audio_s and heard.at and not any(troubles):
            yield found("rate", Result.OK, "Nothing was lost, and nothing suggests a wrong rate.")
        if self._radios and heard.ids_trusted is False:
            detail = f"Radio IDs come ({len(self._radios)} so far), but are not trusted."
            fix = "If its systems are all trunked, set ids_trusted = true."
            yield found("ids", Result.WARNING, detail, fix)
        elif heard.at:
            shown = ", ".join(sorted(self._radios)[:_MAX_PROBLEMS])
            yield found("ids", Result.OK, f"Radio IDs: {shown or 'none came'}.")


class _Levels:
    def __init__(self, place: str) -> None:
        self._place = place
        self.samples = 0
        self.frames: list[tuple[float, int]] = []
        """For each tenth of a second: its level, and how many samples were at full scale."""
        self._rest: Audio = np.empty(0, np.float32)
        self._unjudged: Audio = np.empty(0, np.float32)
        self._carried: Counter[Carries] = Counter()

    def push(self, audio: Audio) -> None:
        self.samples += len(audio)
        self._unjudged = np.concatenate([self._unjudged, audio])
        while len(self._unjudged) >= STRETCH:
            stretch, self._unjudged = np.split(self._unjudged, [STRETCH])
            self._carried[judge(stretch)] += 1
        audio = np.concatenate([self._rest, audio])
        whole, self._rest = np.split(audio, [len(audio) - len(audio) % _FRAME])
        frames = whole.reshape(-1, _FRAME)
        levels_dbfs = 10 * np.log10(frames.var(axis=1) + 1e-12)
        clipped = np.count_nonzero(np.abs(frames) >= FULL_SCALE, axis=1)
        self.frames += zip(levels_dbfs.tolist(), clipped.tolist(), strict=True)

    def noise(self) -> str | None:
        """What fills much of it, if that is no traffic. Health would take longer to say so."""
        for carries, (_, words) in TROUBLES.items():
            if self._carried[carries] > max(1, self._carried.total() / 3):
                return f"The audio{self._place} {words}."
        return None

    def verdict(self) -> tuple[Result, str, str | None]:
        levels_dbfs, clipped = np.array(self.frames).T
        is_sound = levels_dbfs > levels_dbfs.max() - _SOUNDING_DB
        dbfs = np.quantile(levels_dbfs[is_sound], 0.75)
        share = clipped.sum() / (_FRAME * np.count_nonzero(is_sound))
        detail = f"Sound{self._place} is at {dbfs:.0f} dBFS"
        if share > MAX_CLIPPED:
            fix = "Turn the scanner or the input's gain down. Use a line input, not a microphone's."
            return Result.WARNING, f"{detail}, and {share:.1%} of it is clipping.", fix
        if dbfs < TOO_QUIET_DBFS:
            return Result.WARNING, f"{detail}, which is too quiet.", "Turn it up to about -20."
        return Result.OK, f"{detail}, with no clipping.", None


class _Measured:
    def __init__(self, feed: Feed, levels: _Levels) -> None:
        self._feed, self._levels = feed, levels

    def push(self, audio: Audio) -> None:
        self._levels.push(audio)
        self._feed.push(audio)

    def close(self, done: Callable[[], None] | None = None) -> None:
        self._feed.close(done)
