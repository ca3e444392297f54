"""Finds an upload that is only a part of an earlier one, as Trunk Recorder sometimes sends.

Times alone won't do: they are whole seconds, and recorders drop the gaps inside a call. A call with
anything new in it is heard whole, and the tracker joins it to the earlier one.
"""

from __future__ import annotations

import io
from collections import deque
from dataclasses import dataclass

import numpy as np

from listener.audio.decoding import decode_content
from listener.audio.likeness import MAX_OUTLINE_S, Outline, compare, outline
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE
from listener.sources.formats.recorded import RecordedCall

_CALLS_KEPT = 1_000
_CLOCK_SLACK_S, _CODEC_SLACK_S = 2.0, 0.25
_WHOLLY = 0.97


@dataclass(frozen=True)
class _Sound:
    call: RecordedCall
    length_s: float
    outline: Outline

    def holds(self, part: _Sound) -> bool:
        ours, theirs = self.call.origin, part.call.origin
        start, end = ours.started_at or 0, self.call.ended_at(self.length_s)
        is_during = start - _CLOCK_SLACK_S <= (theirs.started_at or 0) <= end
        if not is_during or ours.channel != theirs.channel:
            return False
        likeness = compare(part.outline, self.outline)
        is_inside = (
            -_CODEC_SLACK_S <= likeness.lag_s <= self.length_s - part.length_s + _CODEC_SLACK_S
        )
        return is_inside and likeness.first >= _WHOLLY


class Repeats:
    def __init__(self) -> None:
        self._heard: deque[_Sound] = deque(maxlen=_CALLS_KEPT)

    def is_repeat(self, call: RecordedCall, content: bytes) -> bool:
        """If it is not, it is remembered."""
        blocks, samples = [], 0
        try:
            for block, *others in decode_content(io.BytesIO(content), split_channels=True):
                blocks.append(block)
                if others or (samples := samples + len(block)) > MAX_OUTLINE_S * SAMPLE_RATE:
                    return False
            sound = _Sound(call, samples / SAMPLE_RATE, outline(np.concatenate(blocks)))
        except (ListenerError, ValueError):  # Hearing it will name the cause.
            return False
        if not call.is_flagged and any(each.holds(sound) for each in list(self._heard)):
            return True
        self._heard.append(sound)
        return False
