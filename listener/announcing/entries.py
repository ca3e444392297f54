"""A segment among its neighbours: with its audio, its radio and its alert."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from listener.announcing.drafts import Draft
from listener.events import SAMPLE_RATE, Audio, Evidence, Origin
from listener.pipeline import Segment


@dataclass(eq=False)
class Entry:
    id: str
    origin: Origin
    segment: Segment
    continues: bool
    """It repeats the end of the segment before, which was cut for its length."""
    is_identified: bool = False
    """A burst in the audio, or beside it, named the radio."""
    is_pressed: bool = False
    """It has the first burst of a press of the emergency button."""
    draft: Draft | None = None
    trust: float = 1.0
    """In its fields, as those of the caller."""
    _parts: list[Audio] = field(default_factory=lambda: [np.empty(0, np.float32)])

    def append(self, audio: Audio) -> None:
        self._parts.append(audio)

    @property
    def audio(self) -> Audio:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    @property
    def evidence(self) -> Evidence:
        return self.segment.evidence

    @property
    def start_s(self) -> float:
        return self.segment.start_s

    @property
    def length_s(self) -> float:
        return self.segment.length / SAMPLE_RATE

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s
