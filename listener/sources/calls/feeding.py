"""How a recorded call enters the pipeline."""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from listener.audio.channels import Separator
from listener.audio.conversion import Resampler, silence
from listener.audio.rates import SpeedWatch
from listener.events import SAMPLE_RATE, Audio, Health, Origin
from listener.ports import Feed, Sink
from listener.sources.formats.lists import Lists
from listener.sources.formats.recorded import RecordedCall


class Countdown:
    """Runs ``done`` once, when it has been released and every ticket has come back."""

    def __init__(self, done: Callable[[], None] | None) -> None:
        self._done = done
        self._pending = 1
        self._lock = threading.Lock()

    def ticket(self) -> Callable[[], None]:
        with self._lock:
            self._pending += 1
        return self.release

    def release(self) -> None:
        with self._lock:
            self._pending -= 1
            finished = self._pending == 0
        if finished and self._done:
            self._done()


class RecordedCallFeed:
    """A feed for a recorded call from ``start_s`` on, which gives each radio a feed of its own.

    Times in the events count from the start of the recording, whichever part they are in.
    """

    def __init__(
        self,
        sink: Sink,
        call: RecordedCall,
        lists: Lists | None = None,
        start_s: float = 0.0,
        *,
        live: bool = False,
    ) -> None:
        parts = call.parts()
        while len(parts) > 1 and parts[1][0] <= start_s:
            parts.pop(0)
        self._parts = [
            (round(at_s * SAMPLE_RATE), lists.name(origin) if lists else origin)
            for at_s, origin in parts
        ]
        self._sink = sink
        self._live = live
        self._position = round(start_s * SAMPLE_RATE)
        self._feed: Feed | None = None
        self._done: Callable[[], None] | None = None
        self._countdown = Countdown(lambda: self._done() if self._done else None)

    def push(self, audio: Audio) -> None:
        while len(audio):
            if self._feed is None or (self._parts and self._position >= self._parts[0][0]):
                self._feed = self._open(self._parts.pop(0)[1])
            room = self._parts[0][0] - self._position if self._parts else math.inf
            count = int(min(room, len(audio)))
            self._feed.push(audio[:count])
            self._position += count
            audio = audio[count:]

    def close(self, done: Callable[[], None] | None = None) -> None:
        self._done = done
        for _, origin in self._parts:
            if origin.emergency_flag:  # The button counts even when its audio never came.
                self._feed = self._open(origin)
        self._close_part()
        self._countdown.release()

    def _open(self, origin: Origin) -> Feed:
        self._close_part()
        return self._sink.open(origin, live=self._live, start_s=self._position / SAMPLE_RATE)

    def _close_part(self) -> None:
        if self._feed:
            self._feed.close(self._countdown.ticket())
            self._feed = None


class SoundFeeds:
    """A ``RecordedCallFeed`` for each sound that ``separator`` finds on a recording's channels.

    A sound that seems to have the wrong sample rate gets a second feed, at the speed that seems
    right and with times to match. ``doubt`` is then told that speed.
    """

    def __init__(
        self,
        sink: Sink,
        call: RecordedCall,
        separator: Separator,
        lists: Lists | None = None,
        start_s: float = 0.0,
        *,
        live: bool = False,
        doubt: Callable[[float], None] | None = None,
    ) -> None:
        self._sink, self._call, self._separator = sink, call, separator
        self._lists, self._live, self._doubt = lists, live, doubt
        self._position = round(start_s * SAMPLE_RATE)
        self._sounds: list[_Sound] = []

    def push(self, sounds: Sequence[Audio]) -> None:
        """``sounds`` came from the separator."""
        while len(self._sounds) < len(sounds):
            self._open()
        self._position += len(sounds[0])
        for sound, audio in zip(self._sounds, sounds, strict=False):
            sound.feed.push(audio)
            self._push_retimed(sound, audio, last=False)

    def close(self, done: Callable[[], None] | None = None) -> None:
        if not self._sounds:
            self._open()
        countdown = Countdown(done)
        for sound in self._sounds:
            self._push_retimed(sound, silence(0), last=True)
            sound.feed.close(countdown.ticket())
            if sound.retimed:
                sound.retimed[1].close(countdown.ticket())
        countdown.release()

    def _open(self) -> None:
        call = self._call.without_flags() if self._sounds else self._call
        named = self._lists.name(call.origin) if self._lists else call.origin
        origin = self._separator.origin(named, len(self._sounds))
        if origin != named:  # Nothing says which side the radio was on.
            call = replace(call, origin=replace(origin, ids_trusted=False))
        start_s = self._position / SAMPLE_RATE
        feed = RecordedCallFeed(self._sink, call, self._lists, start_s, live=self._live)
        self._sounds.append(_Sound(call, feed))

    def _push_retimed(self, sound: _Sound, audio: Audio, *, last: bool) -> None:
        if (held := sound.watch.push(audio, last=last)) is not None and sound.watch.speed:
            audio, speed = held, sound.watch.speed
            start_s = (self._position - len(held)) / SAMPLE_RATE / speed
            sink, call = _Retimed(self._sink, speed), sound.call.without_flags()
            feed = RecordedCallFeed(sink, call, self._lists, start_s, live=self._live)
            sound.retimed = Resampler(round(speed * SAMPLE_RATE)), feed
            if self._doubt:
                self._doubt(speed)
        if sound.retimed:
            resampler, feed = sound.retimed
            feed.push(resampler.convert(audio, last=last))


@dataclass
class _Sound:
    call: RecordedCall
    feed: RecordedCallFeed
    watch: SpeedWatch = field(default_factory=SpeedWatch)
    retimed: tuple[Resampler, RecordedCallFeed] | None = None


@dataclass(frozen=True)
class _Retimed(Sink):
    """A sink for audio at another speed, which it names after the talk group."""

    sink: Sink
    speed: float

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        name = f"{origin.talkgroup_name or origin.talkgroup or ''} at {self.speed:g}x speed"
        origin = replace(origin, talkgroup_name=name.lstrip())
        # Events get their ids from their place, so the two speeds must not start together.
        return self.sink.open(origin, live=live, start_s=start_s + 0.001)

    def report(self, health: Health) -> None:
        self.sink.report(health)


def speed_of(origin: Origin) -> float:
    """How many seconds of its recording make one second of a feed."""
    named = re.search(r"(?:^| )at (0\.5|[2-6])x speed$", origin.talkgroup_name or "")
    return float(named[1]) if named else 1.0
