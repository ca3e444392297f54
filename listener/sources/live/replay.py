"""A recording played as if it were live."""

from __future__ import annotations

import threading
import time
from dataclasses import replace
from pathlib import Path

from listener.audio.decoding import decode
from listener.events import SAMPLE_RATE, Health, State
from listener.ports import Sink
from listener.sources.calls.feeding import CallFeed
from listener.sources.calls.metadata import describe
from listener.sources.formats.lists import Lists
from listener.sources.live.feed import Brake
from listener.sources.status import SourceStatus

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

        next(decode(self._path), None)  # A file that can't be played never counts as listening.
        SourceStatus(sink, self.name)
        call = describe(self._path, warn)
        started_at = call.origin.started_at or time.time()
        call = replace(call, origin=replace(call.origin, source=self.name, started_at=started_at))
        feed, brake = CallFeed(sink, call, self._lists, live=True), Brake(sink, stop)
        due = time.monotonic()
        try:
            for (block,) in decode(self._path, warn=warn):
                for start in range(0, len(block), _BLOCK_SAMPLES):
                    audio = block[start : start + _BLOCK_SAMPLES]
                    due += len(audio) / SAMPLE_RATE / self._speed
                    if stop.wait(max(0.0, due - time.monotonic())):
                        return
                    feed.push(audio)
                    brake.wait(audio)
        finally:
            feed.close()
