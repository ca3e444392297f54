"""Cuts a feed into transmissions, and hands each on while it is still being spoken."""

from dataclasses import dataclass, field

import numpy as np

from listener.events import SAMPLE_RATE, Audio
from listener.hearing.activity import FRAME, Activity

PRE_ROLL = 20 * FRAME
"""0.4 s before the frame that shows activity, which comes about 0.06 s after the onset."""
HANG_OVER = 70 * FRAME
"""1.4 s, which bridges a pause or a re-key of 1.2 s with its soft edges."""
MAX_LENGTH = 25 * SAMPLE_RATE
CUT_AFTER = 20 * SAMPLE_RATE
"""From this length on, a segment is cut at the end of its next pause."""
CUT_PAUSE = 10 * FRAME
OVERLAP = 2 * SAMPLE_RATE

DC_FRAMES = 10
SAMPLE_LIMIT = 1e5
"""Far past full scale, and small enough that powers can't overflow."""

_RAMP = np.arange(1, FRAME + 1, dtype=np.float32) / FRAME


@dataclass(frozen=True)
class Piece:
    """The next samples of one segment."""

    start: int
    """The index in the feed of the segment's first sample. It identifies the segment."""
    audio: Audio = field(repr=False)
    """Only what is new, free of DC and at its original level. The last piece may be empty."""
    ended: bool
    continues: bool
    """The segment began by repeating the end of one that was cut for its length."""
    quiet: int = 0
    """How many samples have passed since the last sound."""


class Segmenter:
    """One feed's segmenter. The segments don't depend on the size of the chunks pushed.

    Positions are sample indexes in the feed.
    """

    def __init__(self) -> None:
        self._activity = Activity()
        self._partial: Audio = np.empty(0, np.float32)
        self._means: Audio | None = None
        self._offset = np.float32(0)
        self._recent: Audio = np.empty(0, np.float32)
        self._position = 0  # the end of _recent
        self._last_active: int | None = None
        self._is_open = False
        self._start = -1
        self._continues = False
        self._sent = 0

    def push(self, audio: Audio) -> list[Piece]:
        samples = np.concatenate([self._partial, audio], dtype=np.float32)
        if not np.abs(samples).max(initial=0) <= SAMPLE_LIMIT:
            samples = np.where(np.abs(samples) <= SAMPLE_LIMIT, samples, np.float32(0))
        whole = len(samples) - len(samples) % FRAME
        self._partial = samples[whole:].copy()
        if not whole:
            return []
        frames = self._without_dc(samples[:whole].reshape(-1, FRAME))
        self._recent = np.concatenate([self._recent[-(OVERLAP + HANG_OVER) :], frames.ravel()])
        first = self._position
        self._position += whole

        pieces = []
        for index, active in enumerate(self._activity.judge(frames).tolist()):
            if active or self._is_open:
                pieces += self._step(first + index * FRAME, active)
        if self._is_open and self._sent < self._position:
            pieces.append(self._piece(self._position, ended=False))
        return pieces

    def flush(self) -> list[Piece]:
        """End the open segment, if any. The feed may go on afterwards."""
        quiet = self._position - (self._last_active or self._position) + len(self._partial)
        self._last_active = None
        if not self._is_open:
            return []
        self._is_open = False
        return [Piece(self._start, self._partial - self._offset, True, self._continues, quiet)]

    def _step(self, at: int, active: bool) -> list[Piece]:
        """Take in the frame that begins at ``at``; return the ends of segments."""
        end = at + FRAME
        pause = HANG_OVER if self._last_active is None else at - self._last_active
        pieces = []
        if active:
            if self._is_open and at - self._start >= CUT_AFTER and pause >= CUT_PAUSE:
                pieces.append(self._piece(at, ended=True))
            if not self._is_open:
                self._continues = pause < HANG_OVER
                start = self._sent - OVERLAP if self._continues else end - PRE_ROLL
                self._start = self._sent = max(start, self._start + 1)
                self._is_open = True
            self._last_active = end
        too_long = end + FRAME - self._start > MAX_LENGTH
        if too_long or (not active and pause + FRAME >= HANG_OVER):
            pieces.append(self._piece(end, ended=True))
        return pieces

    def _piece(self, end: int, *, ended: bool) -> Piece:
        base = self._position - len(self._recent)
        audio = self._recent[self._sent - base : end - base].copy()
        self._sent, self._is_open = end, not ended
        quiet = max(end - (self._last_active or end), 0)
        return Piece(self._start, audio, ended, self._continues, quiet)

    def _without_dc(self, frames: Audio) -> Audio:
        """Subtract the mean of the last 0.2 s, which glides so as to add no clicks."""
        means = frames.mean(axis=1)
        if self._means is None:
            self._means = np.full(DC_FRAMES, means[0], np.float32)
        means = np.concatenate([self._means, means])
        self._means = means[len(frames) :]
        offsets = means[: len(frames) + 1].copy()
        for shift in range(1, DC_FRAMES):
            offsets += means[shift : shift + len(offsets)]
        offsets /= DC_FRAMES
        self._offset = offsets[-1]
        centred: Audio = frames - (offsets[:-1, None] + np.diff(offsets)[:, None] * _RAMP)
        return centred
