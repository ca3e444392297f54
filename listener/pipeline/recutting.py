"""Mends what recorders do to transmissions: two with no pause between, or one in many files."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from listener.events import SAMPLE_RATE
from listener.hearing.segmenter import MAX_LENGTH
from listener.pipeline.segment import Segment

_REPEAT_S = 1.1
"""From the middle of one call word to the next, when it is said twice running."""
_MESSAGE_S = 2.5
"""Call words open a call if this much speech follows them. With less, they close one."""
_AROUND_S = (-0.12, 0.08)
"""The cut is at the quietest moment this close to the start of the second call."""
_FRAME = SAMPLE_RATE // 50
_SEAM_S = 1.0
"""Scanners stamp files in whole seconds."""
_STILL_SPEAKING = SAMPLE_RATE // 4
_MOST_TALKGROUPS = 64


def second_call_at(segment: Segment) -> int | None:
    """The sample at which a second mayday begins, if the spotter has heard two with messages."""
    spots = segment.progress.evidence.spots or ()
    times_s = [e.time_s - segment.start_s for e in spots if e.word == "mayday" and e.score > 0]
    pairs = [(a, b) for a, b in pairwise(times_s) if b - a <= _REPEAT_S]
    for (_, ended_s), (began_s, second_s) in pairwise(pairs):
        followed_s = segment.progress.spoken / SAMPLE_RATE - second_s
        if began_s - ended_s >= _MESSAGE_S and followed_s >= _MESSAGE_S:
            word_began_s = began_s - (second_s - began_s) / 2
            first, last = (round((word_began_s + e) * SAMPLE_RATE) // _FRAME for e in _AROUND_S)
            frames = segment.audio[first * _FRAME : last * _FRAME].reshape(-1, _FRAME)
            return (first + int(np.abs(frames).mean(axis=1).argmin())) * _FRAME
    return None


class CutRecordings:
    """Remembers the recorded calls that ended in the middle of speech.

    A word that is cut in two can't be heard in either file. So when the same radio goes on in the
    next file, the earlier audio is heard again in front of it, and replaces the earlier alert.
    """

    def __init__(self) -> None:
        self._cut: dict[str, Segment] = {}

    def note_end(self, segment: Segment) -> None:
        origin, progress = segment.origin, segment.progress
        is_cut = progress.length - progress.spoken < _STILL_SPEAKING
        if is_cut and origin.radio_id and origin.ids_trusted and progress.length < MAX_LENGTH:
            self._cut[origin.channel] = segment
            if len(self._cut) > _MOST_TALKGROUPS:
                del self._cut[next(iter(self._cut))]

    def put_earlier_ones_before(self, segment: Segment) -> None:
        """``segment`` is the first of its recording, and still empty."""
        earlier = self._cut.pop(segment.origin.channel, None)
        if earlier is None or earlier.origin.radio_id != segment.origin.radio_id:
            return
        cut_at = earlier.origin.time_at(earlier.start_s + earlier.length_s)
        begins_at = segment.origin.time_at(segment.start_s)
        is_later = (segment.origin.started_at or 0) > (earlier.origin.started_at or 0)
        if cut_at and begins_at and is_later and abs(begins_at - cut_at) <= _SEAM_S:
            segment.append(earlier.audio)
            segment.alert_id, segment.alert = earlier.alert_id, earlier.alert
            start_s = round(segment.start_s - earlier.length_s, 3)
            segment.progress = replace(segment.progress, start_s=start_s)
