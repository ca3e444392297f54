"""A live input's samples on their way to feeds: one for each sound, at each rate it may have."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from listener.audio.channels import Separator
from listener.audio.conversion import Converter, silence
from listener.events import Audio, Origin
from listener.health.source import SourceStatus
from listener.ports import Sink
from listener.sources.live.feed import LiveFeed
from listener.sources.live.pace import RateCheck, Rows


class LiveSounds:
    """A feed for each distinct sound on the channels. Keep the ``separator`` between calls."""

    def __init__(
        self, sink: Sink, origin: Origin, separator: Separator, *, follows_clock: bool = True
    ) -> None:
        self._sink, self._origin, self._separator = sink, origin, separator
        self._follows_clock = follows_clock
        self._feeds: list[LiveFeed] = []

    def push(self, rows: Sequence[Audio]) -> None:
        if not len(rows[0]):
            return
        for index, sound in enumerate(self._separator.push(rows)):
            origin = self._separator.origin(self._origin, index)
            if index == len(self._feeds):
                self._feeds.append(LiveFeed(self._sink, origin, follows_clock=self._follows_clock))
            self._feeds[index].rename(origin)
            self._feeds[index].push(sound)

    def close(self) -> None:
        for feed in self._feeds:
            feed.close()


class TalkgroupState:
    """What has been learnt of one talk group of a source that sends bare samples."""

    def __init__(self, rate: int, channels: int) -> None:
        self.check, self.channels = RateCheck(rate), channels
        self.separator = Separator()


class LiveSamples:
    """Raw samples, heard at each rate that their ``RateCheck`` holds possible."""

    def __init__(
        self,
        sink: Sink,
        origin: Origin,
        talkgroup: TalkgroupState,
        status: SourceStatus,
        *,
        follows_clock: bool = True,
    ) -> None:
        self._sink, self._origin, self._talkgroup, self._status = sink, origin, talkgroup, status
        self._follows_clock = follows_clock
        self._check = talkgroup.check
        self._check.start_call()
        self._by_rate: dict[int, tuple[Converter, LiveSounds]] = {}
        self._follow_check()

    def push(self, samples: Rows, now: float) -> None:
        for converter, sounds in self._by_rate.values():
            sounds.push(converter.convert(samples))
        self._check.push(samples, now)
        self._follow_check()

    def pause(self, seconds: float) -> None:
        """Silence. It first brings out the samples that the resampler was holding."""
        for rate, (converter, sounds) in self._by_rate.items():
            if converter.is_used:
                sounds.push(converter.flush())
                self._by_rate[rate] = self._converter(rate), sounds
            sounds.push([silence(seconds)] * self._talkgroup.channels)

    def close(self) -> None:
        """More may be pushed afterwards, as another call."""
        self._check.judge_call()
        self._follow_check()
        self.pause(0)
        for _, sounds in self._by_rate.values():
            sounds.close()
        self._check.start_call()

    def _converter(self, rate: int) -> Converter:
        return Converter(rate, self._talkgroup.channels)

    def _follow_check(self) -> None:
        rates = self._check.rates
        if list(self._by_rate) == rates:
            return
        for rate in self._by_rate.keys() - rates:
            self._by_rate[rate][1].close()
        self._by_rate = {rate: self._by_rate.get(rate) or self._start_rate(rate) for rate in rates}
        self._report()

    def _start_rate(self, rate: int) -> tuple[Converter, LiveSounds]:
        separator = self._talkgroup.separator if rate == self._check.believed else Separator()
        converter = self._converter(rate)
        sounds = LiveSounds(self._sink, self._origin, separator, follows_clock=self._follows_clock)
        if self._check.recent:  # As one block, it gets its true time.
            sounds.push(converter.convert(np.concatenate(self._check.recent, axis=1)))
        return converter, sounds

    def _report(self) -> None:
        check, name = self._check, self._origin.talkgroup_name or self._origin.talkgroup
        topic = f"rate of {self._origin.channel}"
        declared = (
            f"{f'talk group {name}' if name else 'the audio'} is declared as {check.declared} Hz"
        )
        if check.believed != check.declared:
            detail = f"comes at {check.believed} Hz, and is heard so. Correct its rate"
        elif check.doubted:
            detail = f"may be {check.doubted} Hz, so it is heard at both. Check its rate"
        else:
            self._status.solved(topic)
            return
        self._status.problem(topic, f"{declared} but {detail}", is_retold=True)
