"""Finds when each sound of a known text was said, with CMU's PocketSphinx."""

from __future__ import annotations

import re
import subprocess
from functools import cache
from typing import Any

import numpy as np
from pocketsphinx import Decoder

from listener.events import Audio

_PHONES = (
    "SIL AA AE AH AO AW AY B CH D DH EH ER EY F G HH IH IY JH K L M N NG OW OY P R S SH T TH UH UW "
    "V W Y Z ZH"
)
PHONES = _PHONES.split()
SILENCE = 0
FRAMES_PER_S = 100
_FLITE_PHONES = {"AX": "AH", "AXR": "ER"}


def spoken_words(text: str) -> list[str]:
    return re.findall(r"[a-z]+(?:'[a-z]+)*", text.lower())


@cache
def phones_of(word: str) -> tuple[int, ...]:
    """From the dictionary, or else by Flite's rules of spelling."""
    if not (listed := _decoder().lookup_word(word)):
        guessed = subprocess.check_output(["flite", "-ps", "-t", word, "none"], text=True).upper()
        sounds = (_FLITE_PHONES.get(each, each) for each in guessed.split())
        listed = " ".join(each for each in sounds if each in PHONES) or "AH"
        _decoder().add_word(word, listed, False)
    return tuple(map(PHONES.index, listed.split()))


def align(audio: Audio, words: list[str]) -> Any:
    """A row for each sound: its phone, first frame, last frame plus one, and word (-1 for none).

    There are no rows if the words can't be found in the audio.
    """
    decoder, rows, number = _decoder(), [], 0
    for word in words:
        phones_of(word)
    # The model expects something above the telephone's band, so a little noise is put there.
    noise = np.random.default_rng(0).normal(0, 8, len(audio))
    pcm = (audio / (np.abs(audio).max() + 1e-9) * 20_000 + noise).astype("<i2").tobytes()
    try:
        for prepare in (lambda: decoder.set_align_text(" ".join(words)), decoder.set_alignment):
            prepare()
            decoder.start_utt()
            decoder.process_raw(pcm, full_utt=True)
            decoder.end_utt()
    except RuntimeError:
        _decoder.cache_clear()
        phones_of.cache_clear()
        return np.empty((0, 4), int)
    for found in decoder.get_alignment():
        is_word = found.name[0].isalpha()
        for each in found:
            phone, word = (PHONES.index(each.name), number) if is_word else (SILENCE, -1)
            rows.append((phone, each.start, each.start + each.duration, word))
        number += is_word
    return np.array(rows if number == len(words) else [], int).reshape(-1, 4)


@cache
def _decoder() -> Any:
    return Decoder(lm=None, bestpath=False, topn=2, ds=2, loglevel="FATAL")
