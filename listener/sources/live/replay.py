"""A recording played as if it were live."""

from __future__ import annotations

import threading
import time
from dataclasses import replace
from pathlib import Path

from listener.audio.channels import Separator
from listener.audio.decoding import declared_rate, decode
from listener.audio.rates import doubt_text
from listener.events import SAMPLE_RATE, Health, State
from listener.health.source import SourceStatus
from listener.ports import Sink
from listener.sources.calls.feeding import SoundFeeds
from listener.sources.calls.metadata import describe
from listener.sources.formats.lists import Lists
from listener.sources.live.feed import Throttle

_BLOCK_SAMPLES = SAMPLE_RATE // 10


class Replay:
    def __init__(
        self, path: Path, name: str | None = None, speed: float = 1.0, lists: Lists | None = None
    ) -> None:
        self.name = name or str(path)
        self._path = path
        self._speed = speed
        self._lists = lists

    def run(self, sink: Sink, stop: threading.Event) -> None:
        def warn(detail: str) -> None:
            sink.report(Health(State.DEGRADED, self.name, detail))

        def doubt(speed: float) -> None:
            warn(f"{doubt_text(declared_rate(self._path), speed)}, so it is heard at both")

        next(decode(self._path), None)  # A file that can't be played never counts as listening.
        SourceStatus(sink, self.name)
        call = describe(self._path, warn)
        started_at = call.origin.started_at or time.time()
        call = replace(call, origin=replace(call.origin, source=self.name, started_at=started_at))
        separator, throttle = Separator(), Throttle(sink, stop)
        feeds = SoundFeeds(sink, call, separator, self._lists, live=True, doubt=doubt)
        blocks = decode(
            self._path, split_channels=True, lost=lambda loss: sink.report(loss.health(self.name))
        )
        due = time.monotonic()
        try:
            for sounds in separator.read(blocks):
                for start in range(0, len(sounds[0]), _BLOCK_SAMPLES):
                    block = [each[start : start + _BLOCK_SAMPLES] for each in sounds]
                    block_s = len(block[0]) / SAMPLE_RATE
                    due += block_s / self._speed
                    if stop.wait(max(0.0, due - time.monotonic())):
                        return
                    feeds.push(block)
                    throttle.wait(block_s)
        finally:
            feeds.close()
