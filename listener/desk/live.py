"""Copies the sources' audio, as it arrives, to the people who are listening to its talk group."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from listener.events import SAMPLE_RATE, Audio, Health, Origin
from listener.ports import Backlog, Feed, Sink

PIECE = SAMPLE_RATE // 2
MAX_QUEUED = 600
"""Pieces that wait for one slow page. Beyond this many, the oldest are dropped."""


@dataclass(eq=False)
class Subscription:
    channels: Collection[str]
    queue: deque[tuple[str, bool, Audio]] = field(default_factory=lambda: deque(maxlen=MAX_QUEUED))

    def take(self) -> Iterator[tuple[str, bool, Audio]]:
        """The channel, whether it is live, and the samples, with small packets joined."""
        pieces = [self.queue.popleft() for _ in range(len(self.queue))]
        pieces.sort(key=lambda each: each[0] if each[1] else "")  # Finished calls keep their order.
        for (channel, is_live), group in groupby(pieces, key=lambda each: each[:2]):
            audio = np.concatenate([each[2] for each in group])
            for start in range(0, len(audio), PIECE):
                yield channel, is_live, audio[start : start + PIECE]


class LiveAudio:
    def __init__(self) -> None:
        self._subscriptions: set[Subscription] = set()

    @contextmanager
    def subscribed(self, channels: Collection[str]) -> Iterator[Subscription]:
        self._subscriptions.add(subscription := Subscription(channels))
        try:
            yield subscription
        finally:
            self._subscriptions.discard(subscription)

    def publish(self, channel: str, is_live: bool, audio: Audio) -> None:
        """From any thread. It never waits."""
        for each in self._subscriptions.copy():
            for start in range(0, len(audio), PIECE) if channel in each.channels else ():
                each.queue.append((channel, is_live, audio[start : start + PIECE].copy()))


@dataclass(frozen=True)
class CopyingSink:
    """A ``ports.Sink`` that stands between the sources and the pipeline."""

    sink: Sink
    live_audio: LiveAudio

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        feed = self.sink.open(origin, live=live, start_s=start_s)
        return _CopyingFeed(feed, lambda e: self.live_audio.publish(origin.channel, live, e))

    def report(self, health: Health) -> None:
        self.sink.report(health)

    def status(self) -> Backlog:
        return self.sink.status()

    def note_wait(self, waited_s: float) -> None:
        self.sink.note_wait(waited_s)


class _CopyingFeed:
    def __init__(self, feed: Feed, copy: Callable[[Audio], None]) -> None:
        self._feed, self._copy = feed, copy

    def push(self, audio: Audio) -> None:
        self._copy(audio)
        self._feed.push(audio)

    def close(self, done: Callable[[], None] | None = None) -> None:
        self._feed.close(done)
