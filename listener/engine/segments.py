"""What the pipeline knows about one segment while it is being worked on."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from listener.engine.cases import Case
from listener.events import SAMPLE_RATE, Audio, Evidence, Label, Lunar, Origin, Transcript
from listener.hearing.spotter import Search

if TYPE_CHECKING:
    from listener.engine.feeds import Feed


@dataclass(eq=False)
class Segment:
    feed: Feed
    start_s: float
    continues: bool = False
    """It repeats the end of the segment before, which was cut for its length."""
    length: int = 0
    is_ended: bool = False

    search: Search = field(default_factory=Search)
    evidence: Evidence = field(default_factory=Evidence)
    best: Transcript | None = None
    """The text to show: the careful transcript if there is one."""
    lunar: Lunar = field(default_factory=Lunar)
    labels: frozenset[Label] = frozenset()
    case: Case | None = None
    identified: Origin | None = None
    """The feed's origin, with the radio that a burst named."""

    is_spotting: bool = False
    partial_length: int = 0
    """How much had been heard when the last partial transcript was asked for."""
    had_flagged_partial: bool = False
    is_transcribing: bool = False
    has_whole_transcript: bool = False
    is_done: bool = False

    _parts: list[Audio] = field(default_factory=list)

    def append(self, audio: Audio) -> None:
        self._parts.append(audio)
        self.length += len(audio)

    @property
    def audio(self) -> Audio:
        """Safe to read from a worker while the feed appends."""
        return np.concatenate([np.empty(0, np.float32), *self._parts])

    @property
    def origin(self) -> Origin:
        return self.identified or self.feed.origin

    @property
    def length_s(self) -> float:
        return self.length / SAMPLE_RATE

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s

    @property
    def id(self) -> str:
        """The same recording always gives the same ids."""
        origin = self.feed.origin
        place = (origin.source, origin.talkgroup, origin.radio_id, self.feed.epoch, self.start_s)
        return hashlib.sha256(repr(place).encode()).hexdigest()[:16]
