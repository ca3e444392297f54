"""Divides a department's clips into those to learn from and those that are kept back."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from listener.audio.decoding import duration_s, read_audio
from listener.errors import ListenerError
from listener.evaluation.labels import Clip
from listener.events import SAMPLE_RATE, UNCLEAR

LEAST_TO_LEARN, LEAST_KEPT_BACK = 20, 8
LONGEST_CLIP_S = 26
"""Whisper hears 30 s at once, and training slows a clip down by up to a twelfth."""
MOST_CLIPS = 50_000
_KEPT_SHARE, _MOST_KEPT_BACK = 0.15, 100
_RUN = 8
"""Clips without a speaker that follow each other are taken to be one conversation."""


@dataclass(frozen=True)
class Division:
    learning: list[Clip]
    kept_back: list[Clip]
    learning_s: float
    notes: list[str]
    """What the user should know of how the clips were used."""


def divide(clips: Sequence[Clip]) -> Division:
    """No speaker is on both sides. Every recording is read, so that a bad one is found now."""
    if len(clips) > MOST_CLIPS:
        raise ListenerError(f"There are {len(clips):,} clips, and the limit is {MOST_CLIPS:,}.")
    clips = list({clip.path.resolve(): clip for clip in clips}.values())
    lengths_s = {clip: _length_s(clip) for clip in clips if clip.text and UNCLEAR not in clip.text}
    usable = [clip for clip, length_s in lengths_s.items() if 0 < length_s <= LONGEST_CLIP_S]
    if len(usable) < LEAST_TO_LEARN + LEAST_KEPT_BACK:
        raise ListenerError(
            f"Too few clips to tune on: {len(usable)} of {len(clips)} have their text and last "
            f"{LONGEST_CLIP_S} s or less, and at least {LEAST_TO_LEARN + LEAST_KEPT_BACK} are "
            "needed. Run a voice drill, or correct more transmissions."
        )
    wanted = min(max(len(usable) * _KEPT_SHARE, LEAST_KEPT_BACK), _MOST_KEPT_BACK)
    kept: list[Clip] = []
    for group in _groups(usable):
        fits = len(kept) + len(group) <= len(usable) - max(LEAST_TO_LEARN, len(usable) // 2)
        kept += group if len(kept) < wanted and fits else []
    if len(kept) < LEAST_KEPT_BACK:
        raise ListenerError(
            f"Too few speakers to tune on. At least {LEAST_KEPT_BACK} clips must be kept back for "
            f"the comparison, from people who are in none of the {LEAST_TO_LEARN} or more clips "
            "that are learned from. Add clips from more people."
        )
    taken, learnable = set(kept), set(usable)
    learning = [clip for clip in usable if clip not in taken]
    speakers = {clip.speaker for clip in learning if clip.speaker}
    calls = [c for c in clips if c.kind and c not in learnable and c.speaker not in speakers]
    notes = []
    if unused := len(clips) - len(usable):
        notes.append(
            f"{unused} clips are left out: their text is missing or has gaps, or they are too long."
        )
    if unnamed := sum(not clip.speaker for clip in usable):
        notes.append(
            f"{unnamed} clips name no speaker, so a voice may be both learned and kept back, which "
            "flatters the result. A `speaker` column prevents that."
        )
    return Division(learning, kept + calls, sum(lengths_s[clip] for clip in learning), notes)


def _length_s(clip: Clip) -> float:
    stated_s = duration_s(clip.path) or 0
    return stated_s if stated_s > 2 * LONGEST_CLIP_S else len(read_audio(clip.path)) / SAMPLE_RATE


def _groups(clips: Sequence[Clip]) -> list[list[Clip]]:
    """In an order that looks random and is always the same, but with a caller first."""
    groups = defaultdict(list)
    for at, clip in enumerate(clips):
        groups[clip.speaker or f"\0{at // _RUN}"].append(clip)
    found = [groups[name] for name in sorted(groups, key=lambda name: zlib.crc32(name.encode()))]
    callers = [group for group in found if any(clip.kind for clip in group)]
    return found if len(callers) < 2 else sorted(found, key=lambda group: group is not callers[0])
