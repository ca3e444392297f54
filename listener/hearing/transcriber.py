"""Whisper, driven for short transmissions.

faster-whisper loads the model. Decoding is asked of CTranslate2 directly, for three reasons: the
encoder's input can be as short as the audio, the number of tokens can be capped by its length, and
no filter against repeated words runs, which would delete "mayday, mayday, mayday".
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import ctranslate2
import numpy as np
from faster_whisper.tokenizer import Tokenizer

from listener.events import SAMPLE_RATE, Audio, Transcript
from listener.hearing.features import HOP, MELS_PER_S, Matrix, full_band, log_mel, radio_mel
from listener.hearing.fitting import Fitter, on_cpu
from listener.hearing.leaning import CALL_WORD, Leanings, without_guesses

FULL_FRAMES = 30 * MELS_PER_S
SPARE_FRAMES = 20
"""The least silence after the audio, which tells the tuned model that it has ended."""
_TUNED_FRAMES = (
    *range(128, 640, 64), *range(640, 1280, 128), *range(1280, FULL_FRAMES, 256), FULL_FRAMES,
)  # fmt: skip
"""Only inputs of one length can be decoded together, so the rarer long ones get fewer lengths."""
_STOCK_FRAMES = (15 * MELS_PER_S, 22 * MELS_PER_S, FULL_FRAMES)
_STOCK_SPARE_FRAMES = 4 * MELS_PER_S
_TOKENS_PER_S, _SPARE_TOKENS = 6, 10
_LOOP_TOKENS = 7
_BEAM = 4
_SURELY_NO_SPEECH, _UNSURE_TEXT = 0.6, 0.37
_LOOPED_SENTENCE, _LOOPED_WORD = 0.45, 0.3  # confidences: a loop's own is misleadingly high
_STEP, _RECENT_STEPS = SAMPLE_RATE // 10, 20
_PAUSE, _KEPT_STEPS = 0.04, 5
_NEAR_SILENCE = 0.02  # of the level in the last two seconds


def trim(audio: Audio) -> Audio:
    """Drop the near-silence at the end, which costs time and invites invented words."""
    steps = audio[: len(audio) // _STEP * _STEP].reshape(-1, _STEP)
    if not steps.any():
        return audio
    levels = steps.std(axis=1)
    last = np.flatnonzero(levels >= levels[-_RECENT_STEPS:].max() * _NEAR_SILENCE)[-1]
    return audio[: (last + 2) * _STEP]


def squeeze(levelled: Audio) -> Audio:
    """Shorten each silent pause to 0.4 s. Pauses are a quarter of routine traffic."""
    steps = levelled[: len(levelled) // _STEP * _STEP].reshape(-1, _STEP)
    if len(steps) < _KEPT_STEPS:
        return levelled
    levels = steps.std(axis=1)
    is_kept = np.convolve(levels >= levels.max() * _PAUSE, np.ones(_KEPT_STEPS), "same") > 0
    return steps[is_kept].ravel()


def tuned_input(audio: Audio, frames: int) -> Matrix:
    """What the tuned encoder is given: the radio's band alone, and then silence."""
    heard = audio[: frames * HOP]
    wide: Matrix = full_band(radio_mel(np.pad(heard, (0, frames * HOP - len(heard))))[None])[0]
    return wide


class Transcriber:
    """Safe to use from many threads."""

    def __init__(self, whisper: Any, *, is_tuned: bool = False) -> None:
        """``whisper`` is a ``faster_whisper.WhisperModel``."""
        self._model, self._is_tuned = whisper.model, is_tuned
        self._tokenizer = Tokenizer(
            whisper.hf_tokenizer, self._model.is_multilingual, task="transcribe", language="en"
        )
        self._start = [*self._tokenizer.sot_sequence, self._tokenizer.no_timestamps]
        self._leanings = Leanings(self._tokenizer)

    def in_bulk(self, batch: Sequence[Audio]) -> list[Transcript]:
        """For talk in which the spotter heard nothing. Each text is what it would be alone."""
        short = [squeeze(audio) for audio in batch]
        found: dict[int, Transcript] = {}
        for frames in set(map(self._frames, short)):
            group = {at: audio for at, audio in enumerate(short) if self._frames(audio) == frames}
            alike = list(group.values())
            results = self._decode(self._encode(alike), alike, beam=1)
            found |= {at: each[0] for at, each in zip(group, results, strict=True)}
        return [self._checked(found[at], audio) for at, audio in enumerate(batch)]

    def batch_key(self, audio: Audio) -> int:
        """A step of the decoder costs little more for many texts than for one, if they share it."""
        return self._frames(squeeze(audio))

    def _checked(self, transcript: Transcript, audio: Audio) -> Transcript:
        """A tuned model falls back on call words where it can make nothing out."""
        if not (self._is_tuned and CALL_WORD.search(transcript.text)):
            return transcript
        return without_guesses(self.transcribe(audio))

    def transcribe(self, audio: Audio) -> Transcript:
        """Unprompted, so that it is an independent witness."""
        return self._decode(self._encode([audio]), [audio], beam=1, with_leanings=True)[0][0]

    def fitter(self, audio: Audio, altered: Audio) -> tuple[Fitter, Transcript]:
        """The likeliest texts, and the means to hold any other against the same sound.

        Also the text of ``altered``, which is decoded in the same steps.
        """
        encoded = self._encode([audio, altered])
        texts, others = self._decode(encoded, [audio, altered], _BEAM)
        return Fitter(texts, self._model, self._tokenizer, encoded, len(audio) // HOP), others[0]

    def _frames(self, audio: Audio) -> int:
        """A stock model repeats itself unless a long silence follows the audio."""
        sizes, spare = (
            (_TUNED_FRAMES, SPARE_FRAMES)
            if self._is_tuned
            else (_STOCK_FRAMES, _STOCK_SPARE_FRAMES)
        )
        return next((n for n in sizes if n >= len(audio) // HOP + spare), FULL_FRAMES)

    def _encode(self, batch: Sequence[Audio]) -> Any:
        frames = max(map(self._frames, batch))
        mels = [
            tuned_input(each, frames)
            if self._is_tuned
            else log_mel(each, frames, self._model.n_mels)
            for each in batch
        ]
        if self._model.device != "cpu" or len(mels) == 1:
            return self._model.encode(ctranslate2.StorageView.from_array(np.stack(mels)))
        # A processor gains nothing from encoding many at once, and would need the memory for all.
        inputs = (ctranslate2.StorageView.from_array(np.stack([each])) for each in mels)
        encoded = np.concatenate([np.array(self._model.encode(each)) for each in inputs])
        return ctranslate2.StorageView.from_array(encoded)

    def _decode(
        self, encoded: Any, batch: Sequence[Audio], beam: int, *, with_leanings: bool = False
    ) -> list[list[Transcript]]:
        """For each audio, ``beam`` texts, the likeliest first."""
        limits = [_SPARE_TOKENS + _TOKENS_PER_S * len(each) // SAMPLE_RATE for each in batch]
        results = self._model.generate(
            encoded,
            [self._start] * len(batch),
            beam_size=beam,
            num_hypotheses=beam,
            max_length=min(2 * max(limits), 448),  # CTranslate2 writes at most half of this
            suppress_blank=not self._is_tuned,  # the tuned model writes nothing for mere noise
            return_scores=True,
            return_logits_vocab=with_leanings,
            return_no_speech_prob=not self._is_tuned,
        )
        found = [
            [
                self._transcript(tokens, score, result.no_speech_prob, limit)
                for tokens, score in zip(result.sequences_ids, result.scores, strict=True)
            ]
            for result, limit in zip(results, limits, strict=True)
        ]
        if with_leanings:
            for texts, result in zip(found, results, strict=True):
                logits = np.stack([on_cpu(step).ravel() for step in result.logits[0]])
                leanings = self._leanings(result.sequences_ids[0], logits)
                texts[0] = replace(texts[0], leanings=leanings)
        return found

    def _transcript(
        self, tokens: list[int], score: float, no_speech: float, limit: int
    ) -> Transcript:
        confidence = math.exp(score) if tokens else 0.0
        if len(tokens) >= limit:  # nobody talks this fast: the decoder is looping
            tokens, confidence = _unlooped(tokens[:limit])
        if no_speech > _SURELY_NO_SPEECH and confidence < _UNSURE_TEXT:
            tokens = []
        return Transcript(self._tokenizer.decode(tokens).strip(), round(confidence, 3))


def _unlooped(tokens: list[int]) -> tuple[list[int], float]:
    """Keep one turn of a looping sentence. A looping word keeps three, since it may be a call."""
    seen: dict[tuple[int, ...], int] = {}
    for at in range(len(tokens) - _LOOP_TOKENS + 1):
        first = seen.setdefault(tuple(tokens[at : at + _LOOP_TOKENS]), at)
        if first < at:
            return (
                (tokens[:at], _LOOPED_SENTENCE)
                if at - first > _LOOP_TOKENS
                else (tokens[: first + 3 * (at - first)], _LOOPED_WORD)
            )
    return tokens, _LOOPED_WORD
