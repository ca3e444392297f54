"""More training windows, found by the half-trained small network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import torch

from listener.audio.decoding import read_audio
from listener.evaluation.labels import Clip
from listener.events import Audio, Kind
from listener.hearing.features import Matrix, radio_mel
from listener.hearing.spotter import FRAME, WINDOW, WORDS, peaks
from models.recipe.material import Material
from models.recipe.spotter import examples
from models.recipe.spotter.examples import Example
from models.recipe.spotter.networks import MelNet
from samples.strain import Mark, Speech

HARD_NEGATIVES = 500
_WINDOWS_PER_CLIP = 12
_HALF_WORD_S = 0.27


def hard_negatives(network: MelNet, material: Material) -> Iterator[Example]:
    """The places in real speech that sound most like a call, as they are and disguised."""
    rng, found = np.random.default_rng(material.seed), []
    for recording in (*material.radio, *material.human[::3]):
        target = examples.unsaid(recording)
        worst = _scores(network, recording.audio)[target[:, 0] == 0].max(axis=0)
        found.append((worst.max(), worst.argmax() * FRAME, recording, target))
    for _, middle, recording, target in sorted(found, key=lambda each: -each[0])[:HARD_NEGATIVES]:
        for is_disguised in (False, False, True):
            start = WINDOW + middle - int(rng.uniform(0.35, 0.8) * WINDOW)
            audio = np.pad(recording.audio, (WINDOW, 2 * WINDOW))[start : start + WINDOW]
            masked = rng.random() < 0.5
            yield material.on_air(audio, rng, masked=masked) if is_disguised else audio, target


def department_windows(
    network: MelNet, clips: Sequence[Clip], material: Material
) -> Iterator[Example]:
    """Windows of a department's clips. The network places the words that a label promises."""
    rng = np.random.default_rng(material.seed)
    for clip in clips:
        audio = read_audio(clip.path)
        marks = _marks(clip, _scores(network, audio)) if len(audio) else None
        if marks is None:
            print(f"{clip.path}: no call word could be placed, so it is left out")
            continue
        speech = Speech(audio, marks)
        for _ in range(_WINDOWS_PER_CLIP):
            yield examples.spoken(speech, str(clip.kind).replace("_", " "), material, rng)


def _marks(clip: Clip, scores: Matrix) -> tuple[Mark, ...] | None:
    if clip.kind in (None, Kind.DISTRESS):
        # A routine clip may hold a call word in a harmless use: teach only what its text rules out.
        return None if any(word in (clip.text or "").lower() for word in WORDS) else ()
    word = str(clip.kind).replace("_", " ")
    row = scores[WORDS.index(word)]
    # However faint, the best match is the word; the others within reach of it may be repeats.
    spots = peaks(scores - min(row.max(), 0), 0.0)
    best = max((spot for spot in spots if spot.word == word), key=lambda spot: spot.score)
    return tuple(
        (
            spot.word
            if spot is best or (spot.word == word and spot.score > 0)
            else f"{spot.word}~",
            spot.time_s - _HALF_WORD_S,
            spot.time_s + _HALF_WORD_S,
        )
        for spot in spots
    )


@torch.no_grad()
def _scores(network: MelNet, audio: Audio) -> Matrix:
    network.eval()
    windows = (audio[at : at + WINDOW].astype(np.float32) for at in range(0, len(audio), WINDOW))
    mels = (radio_mel(np.pad(window, (0, WINDOW - len(window)))) for window in windows)
    scores = [network(torch.from_numpy(mel[None]))[0].numpy() for mel in mels]
    return np.concatenate(scores, axis=1)[:, : max(len(audio) // FRAME, 1)]
