"""Cuts a recording into its transmissions, as Listener would."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from listener.audio.decoding import read_audio
from listener.events import Audio
from listener.hearing.segmenter import Segmenter
from listener.hearing.transcriber import trim


def transmissions(path: Path) -> Iterator[tuple[int, Audio]]:
    """Each with the index of its first sample."""
    segmenter, parts = Segmenter(), dict[int, list[Audio]]()
    for piece in segmenter.push(read_audio(path)) + segmenter.flush():
        parts.setdefault(piece.start, []).append(piece.audio)
    return ((start, trim(np.concatenate(each))) for start, each in parts.items())
