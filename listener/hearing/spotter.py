"""Hears call words in the sound itself, where a transcript would lose them.

Two networks score each 40 ms frame of a sliding window: a small one on log-mel features, and a
head on the default transcriber's encoder. The encoder costs most, so it runs only where the small
network has any suspicion at all. models/README.md describes their training.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import ctranslate2
import numpy as np
import onnxruntime

from listener.events import SAMPLE_RATE, Audio, Spot
from listener.hearing.features import HOP, Matrix, full_band, radio_mel

WORDS = (
    "mayday", "emergency traffic", "emergency", "urgent", "evacuate",
    "abandon the building", "everybody out", "firefighter down",
)  # fmt: skip
MEL_NET, ENCODER_HEAD = "spotter-mel.onnx", "spotter-head.onnx"

FRAME = 4 * HOP
FRAME_S = FRAME / SAMPLE_RATE
WINDOW_FRAMES = 64
WINDOW = WINDOW_FRAMES * FRAME
STRIDE_FRAMES = 24
AHEAD_FRAMES = 14
"""A frame is scored only once 0.56 s more has been heard: enough for "urgent care"."""
_FIRST_FRAME = -2
_FIRST_PEEK, _PEEK_STRIDE, _REPEAT_WITHIN_S = 22 * FRAME, 3 * FRAME, 1.4
_SCORED = slice(WINDOW_FRAMES - AHEAD_FRAMES - STRIDE_FRAMES, WINDOW_FRAMES - AHEAD_FRAMES)

GATES = np.array([[-3.0], [-2.0], [-1.5], [-3.0], [-2.0], [-2.0], [-3.0], [-2.0]], np.float32)
"""For each word, the small network's score below which the encoder is not asked."""
HEAD_SHARE = 0.6
OFFSET = 3.0
"""Training shows call words far more often than radio does. This takes that back out."""
_NOTHING = -9.0
_SILENT_WINDOW = np.full((len(WORDS), STRIDE_FRAMES), _NOTHING, np.float32)
FLOOR = -3.0
"""Spots below this carry no weight in any decision."""
_APART_FRAMES = 7  # the quickest speakers repeat a word after 0.3 s


class Spotter:
    """The loaded networks. Safe to use from many threads."""

    def __init__(self, folder: Path, whisper: Any) -> None:
        self._whisper = whisper
        self._mel_net = open_network(folder / MEL_NET)
        self._head = open_network(folder / ENCODER_HEAD)

    def score(self, window: Audio, frames: slice = _SCORED, least_words: int = 1) -> Matrix:
        """Log-odds for each word in some of a window's frames.

        The encoder is asked only if the small network suspects one word ``least_words`` times.
        """
        mel = radio_mel(window)[None]
        quick: Matrix = self._mel_net.run(None, {"input": mel})[0][0]
        is_over = quick >= GATES
        times = (is_over[:, 1:] & ~is_over[:, :-1]).sum(axis=1) + is_over[:, 0]
        if not (is_over[:, frames].any(axis=1) & (times >= least_words)).any():
            return np.full_like(quick[:, frames], _NOTHING)
        careful = self._head.run(None, {"input": encode(self._whisper, mel)})[0][0]
        both: Matrix = (1 - HEAD_SHARE) * quick + HEAD_SHARE * careful - OFFSET
        return both[:, frames]


@dataclass(frozen=True)
class Search:
    """The spotter's progress through one segment. Its result doesn't depend on chunk sizes.

    While audio is arriving, it also peeks at the newest frames, for a word that is being repeated.
    """

    frames: int = _FIRST_FRAME
    """Those before this one have their final scores."""
    seen: int = 0
    """Samples."""
    _scores: tuple[Matrix, ...] = field(default=(), compare=False, repr=False)
    _found: tuple[Spot, ...] = ()

    def is_due(self, length: int) -> bool:
        """Whether a live segment of so many samples has anything new for the spotter."""
        fresh_s = self.seen / SAMPLE_RATE - _REPEAT_WITHIN_S
        has_word = any(spot.score > 0 and spot.time_s > fresh_s for spot in self._found)
        is_opening = length >= _FIRST_PEEK and not self._scores
        is_worth_a_peek = length >= self.seen + _PEEK_STRIDE and (has_word or is_opening)
        return is_worth_a_peek or length >= _window_end(self.frames)

    def advanced(self, spotter: Spotter, audio: Audio, *, has_ended: bool) -> Search:
        """``audio`` is all of the segment so far."""
        scores, frames = list(self._scores), self.frames
        while (
            max(frames, 0) * FRAME < len(audio) if has_ended else _window_end(frames) <= len(audio)
        ):
            window = _window(audio, _window_end(frames))
            has_sound = window[_SCORED.start * FRAME :].any()
            scores.append(spotter.score(window) if has_sound else _SILENT_WINDOW)
            frames += STRIDE_FRAMES
        found = _spots(scores)
        if not has_ended and (newest := len(audio) // FRAME - frames) > 0:
            window = _window(audio, len(audio) // FRAME * FRAME)
            peeked = _spots([*scores, spotter.score(window, slice(-newest, None), least_words=2)])
            clear = Counter(spot.word for spot in peeked if spot.score > 0)
            repeated = (spot for spot in peeked if clear[spot.word] > 1)
            others = (spot for spot in found if clear[spot.word] <= 1)
            found = tuple(sorted((*repeated, *others), key=lambda spot: spot.time_s))
        return Search(frames, len(audio), tuple(scores), found)

    def spots(self, start_s: float = 0.0) -> tuple[Spot, ...]:
        return tuple(replace(spot, time_s=start_s + spot.time_s) for spot in self._found)


def _window_end(first_scored: int) -> int:
    return (first_scored + STRIDE_FRAMES + AHEAD_FRAMES) * FRAME


def _window(audio: Audio, end: int) -> Audio:
    heard = audio[max(end - WINDOW, 0) : end]
    return np.pad(heard, (max(WINDOW - end, 0), max(end - len(audio), 0)))[:WINDOW]


def _spots(scores: Sequence[Matrix]) -> tuple[Spot, ...]:
    return peaks(np.concatenate(scores, axis=1), _FIRST_FRAME * FRAME_S) if scores else ()


def peaks(scores: Matrix, start_s: float) -> tuple[Spot, ...]:
    """One spot for each time that a word was said, in order."""
    found = []
    for word, row in zip(WORDS, scores, strict=True):
        taken: list[int] = []
        for frame in sorted(np.flatnonzero(row > FLOOR).tolist(), key=lambda at: -row[at]):
            is_peak = row[frame] >= row[max(frame - 2, 0) : frame + 3].max()
            if is_peak and all(abs(frame - other) >= _APART_FRAMES for other in taken):
                taken.append(frame)
        found += [Spot(word, start_s + (at + 0.5) * FRAME_S, float(row[at])) for at in taken]
    return tuple(sorted(found, key=lambda spot: spot.time_s))


def encode(whisper: Any, mels: Matrix) -> Matrix:
    """Whisper's encoding of a batch of windows: (windows, frames, features)."""
    encoded = np.asarray(whisper.encode(ctranslate2.StorageView.from_array(full_band(mels))))
    paired: Matrix = (encoded[:, 0::2] + encoded[:, 1::2]) / 2
    return paired


def open_network(path: Path) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
