"""Whisper, driven for short transmissions.

faster-whisper loads the model. Decoding is asked of CTranslate2 directly, for three reasons: the
encoder's input can be as short as the audio, the number of tokens can be capped by its length, and
no filter against repeated words runs, which would delete "mayday, mayday, mayday".
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import ctranslate2
import numpy as np
from faster_whisper.tokenizer import Tokenizer
from rapidfuzz.distance import Levenshtein

from listener.events import SAMPLE_RATE, UNCLEAR, Audio, Spot, Transcript
from listener.hearing import support
from listener.hearing.drafts import Draft, draft_of, unlooped
from listener.hearing.features import HOP, MELS_PER_S, Matrix, full_band, log_mel, radio_mel
from listener.hearing.leaning import Leanings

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
_MOST_TOKENS = 220
_SCORING_SPARE_FRAMES = MELS_PER_S // 2
"""A stock model that only scores a given text can't repeat itself, so it needs little silence."""
_SCORED_FRAMES = 60 * MELS_PER_S
"""At once. Each text needs a copy of the sound, and the memory for it."""
_LEAST_ALIGNED = 16  # frames, for the alignment's median filter
_KEPT_ENCODINGS = 8
_BEAM = 4
_SURELY_NO_SPEECH, _UNSURE_TEXT = 0.6, 0.37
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
    """Safe to use from many threads. It is never prompted, so that it stays a witness."""

    def __init__(self, whisper: Any, witness: Transcriber | None = None) -> None:
        """``whisper`` is a ``faster_whisper.WhisperModel``. A tuned one has a stock ``witness``."""
        self._model, self._witness, self._is_tuned = whisper.model, witness, witness is not None
        self._tokenizer = Tokenizer(
            whisper.hf_tokenizer, self._model.is_multilingual, task="transcribe", language="en"
        )
        self._start = [*self._tokenizer.sot_sequence, self._tokenizer.no_timestamps]
        self._leanings = Leanings(self._tokenizer)
        self._encodings: dict[tuple[int, int], Matrix] = {}
        self._lock = threading.Lock()

    def transcribe(self, audio: Audio, spots: Sequence[Spot] = ()) -> Transcript:
        return self.checked(self.drafts([audio])[0], audio, spots)

    def drafts(self, batch: Sequence[Audio]) -> list[Draft]:
        """The greedy text of each, just as it would be alone."""
        found: dict[int, Draft] = {}
        for frames in set(map(self.frames, batch)):
            group = {at: audio for at, audio in enumerate(batch) if self.frames(audio) == frames}
            results = self._decode(list(group.values()), return_logits_vocab=True)
            found |= {at: self._draft(r, group[at]) for at, r in zip(group, results, strict=True)}
        return [found[at] for at in range(len(batch))]

    def checked(
        self, draft: Draft, audio: Audio, spots: Sequence[Spot] = (), *, is_call: bool = False
    ) -> Transcript:
        """``is_call`` if its words would raise a review, whichever they are."""
        second_opinion = partial(self._second_opinion, draft, audio)
        return support.supported(draft, second_opinion, spots, is_call=is_call)

    def _second_opinion(self, draft: Draft, audio: Audio) -> Draft:
        """The same words, with stock Whisper's odds for them."""
        if self._witness is None:
            return draft
        frames = min(self.frames(audio) + _SCORING_SPARE_FRAMES, FULL_FRAMES)
        said = " ".join(word.text for word in draft.words if word.text != UNCLEAR)
        scored = iter(self._witness.fits(audio, [said], frames=frames)[0].words)
        words = (word if word.text == UNCLEAR else next(scored, word) for word in draft.words)
        return replace(draft, words=tuple(words))

    def likeliest(self, audio: Audio) -> list[Draft]:
        """A few texts without their odds, the best first. None loops or is empty."""
        (result,) = self._decode([audio], beam_size=_BEAM, num_hypotheses=_BEAM)
        drafts = (
            unlooped(
                draft_of(tokens, [0.0] * len(tokens), self._tokenizer.decode),
                is_endless=len(tokens) >= _most_tokens(audio),
            )
            for tokens in result.sequences_ids
        )
        return [e for e in drafts if e.words and not e.has_looped and UNCLEAR not in e.text]

    def fits(
        self, audio: Audio, texts: Sequence[str], own: Sequence[Draft] = (), frames: int = 0
    ) -> list[Draft]:
        """How well each text fits the sound, and when each word was said. None may be empty.

        ``own`` are this model's drafts of that sound.
        """
        frames = frames or self.frames(audio)
        encoded, count = self._encoded(audio, frames), max(_SCORED_FRAMES // frames, 1)
        rows = [self._spelt(text.split(), own) for text in texts]
        results = []
        for group in (rows[at : at + count] for at in range(0, len(rows), count)):
            results += self._model.align(
                ctranslate2.StorageView.from_array(encoded.repeat(len(group), axis=0)),
                self._tokenizer.sot_sequence,
                [row[:_MOST_TOKENS] for row in group],
                max(min(len(audio) // HOP, frames), _LEAST_ALIGNED),
            )
        return [self._fit(row, result) for row, result in zip(rows, results, strict=True)]

    def frames(self, audio: Audio) -> int:
        """The encoder's input. Stock Whisper repeats itself unless a long silence follows."""
        sizes, spare = (
            (_TUNED_FRAMES, SPARE_FRAMES)
            if self._is_tuned
            else (_STOCK_FRAMES, _STOCK_SPARE_FRAMES)
        )
        return next((n for n in sizes if n >= len(audio) // HOP + spare), FULL_FRAMES)

    def _spelt(self, words: list[str], own: Sequence[Draft]) -> list[int]:
        """A word can be cut into tokens in several ways, and a model favours its own way."""
        tokens = [tuple(self._tokenizer.encode(f" {word}")) for word in words]
        like = min(own, key=lambda e: Levenshtein.distance(words, e.text.split()), default=Draft())
        for same in Levenshtein.editops(words, like.text.split()).as_matching_blocks():
            taken = like.words[same.b : same.b + same.size]
            tokens[same.a : same.a + same.size] = [word.tokens for word in taken]
        return [token for each in tokens for token in each]

    def _encoded(self, audio: Audio, frames: int) -> Matrix:
        """The last few are kept, so that one pass serves all that is asked of a segment."""
        key = hash(audio.tobytes()), frames
        if (found := self._encodings.get(key)) is None:
            mel = (
                tuned_input(audio, frames)
                if self._is_tuned
                else log_mel(audio, frames, self._model.n_mels)
            )
            found = _on_cpu(self._model.encode(ctranslate2.StorageView.from_array(np.stack([mel]))))
            with self._lock:
                self._encodings = dict([*self._encodings.items(), (key, found)][-_KEPT_ENCODINGS:])
        return found

    def _decode(self, batch: Sequence[Audio], **options: Any) -> Any:
        """A step of the decoder costs little more for many texts than for one."""
        encoded = np.concatenate([self._encoded(each, self.frames(each)) for each in batch])
        return self._model.generate(
            ctranslate2.StorageView.from_array(encoded),
            [self._start] * len(batch),
            max_length=2 * max(map(_most_tokens, batch)),  # CTranslate2 writes at most half of this
            suppress_blank=not self._is_tuned,  # the tuned model writes nothing for mere noise
            return_no_speech_prob=not self._is_tuned,
            **{"beam_size": 1, **options},
        )

    def _draft(self, result: Any, audio: Audio) -> Draft:
        limit = _most_tokens(audio)
        tokens = result.sequences_ids[0][:limit]
        if not tokens:
            return Draft()
        chances = np.stack([_on_cpu(step).ravel() for step in result.logits[0][:limit]])
        np.exp(chances - chances.max(axis=1, keepdims=True), out=chances)
        chances /= chances.sum(axis=1, keepdims=True)
        chosen = chances[range(len(chances)), [*tokens, self._tokenizer.eot][: len(chances)]]
        draft = draft_of(tokens, np.log(chosen + 1e-12).tolist(), self._tokenizer.decode)
        if result.no_speech_prob > _SURELY_NO_SPEECH and draft.confidence < _UNSURE_TEXT:
            return Draft()
        draft = replace(draft, leanings=self._leanings(tokens, chances))
        return unlooped(draft, is_endless=len(tokens) == limit)

    def _fit(self, tokens: list[int], result: Any) -> Draft:
        numbers, frames = np.array(result.alignments).T
        edges = frames[np.searchsorted(numbers, range(len(tokens) + 1)).clip(max=len(frames) - 1)]
        chances = np.pad(result.text_token_probs, (0, max(len(tokens) - _MOST_TOKENS, 0)))
        log_ps, edges_s = np.log(chances + 1e-12).tolist(), (edges * 2 / MELS_PER_S).tolist()
        return draft_of(tokens, log_ps, self._tokenizer.decode, edges_s)


def _most_tokens(audio: Audio) -> int:
    """Nobody talks faster than this."""
    return min(_SPARE_TOKENS + _TOKENS_PER_S * len(audio) // SAMPLE_RATE, _MOST_TOKENS)


def _on_cpu(storage: Any) -> Matrix:
    return np.array(storage.to_device(ctranslate2.Device.cpu).to(ctranslate2.DataType.float32))
