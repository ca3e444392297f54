"""Lines that are labelled by meaning, spoken through the clear channels and heard by `scan`.

    python -m benchmarks.spoken_meaning tests/language/wording/unseen.tsv

It needs the train extra. It also times the reader against the transcriber, on the same clips.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.meaning import Result, report
from listener.audio.decoding import read_audio
from listener.config.file import Config
from listener.evaluation.labels import Clip
from listener.evaluation.running import hear_clips
from listener.events import Meaning
from listener.hearing import models
from listener.hearing.conditioning import level
from listener.language.reader import Reader
from listener.scanning.job import Job
from models.meaning.lines import read_pairs
from samples import coding, conditions, voices
from samples.cache import CACHE
from samples.engines import Delivery
from samples.speech import speak

CHANNELS = ("analog", "vocoder")
EVERY = {Meaning.ANSWER: 1, Meaning.RESCUE_TALK: 2, Meaning.ROUTINE: 30, Meaning.CIVILIAN: 10}
"""Speech is slow to make, so only one line in this many is spoken. Of the others, one in three."""


def chosen(path: Path) -> list[tuple[Meaning, str]]:
    pairs = list(read_pairs(path))
    return [
        (meaning, text)
        for meaning in Meaning
        for text in [text for label, text in pairs if label == meaning][:: EVERY.get(meaning, 3)]
    ]


def spoken(texts: Sequence[str], speakers: Sequence[str], folder: Path) -> Iterator[Clip]:
    folder.mkdir(parents=True, exist_ok=True)
    for number, text in enumerate(texts):
        speech = speak(text, Delivery(speakers[number % len(speakers)], speed=1.1))
        for channel in CHANNELS:
            path, rng = folder / f"{number}-{channel}.flac", np.random.default_rng(number)
            coding.save(conditions.transmission(speech, channel, rng), path)
            yield Clip(path, path.name, None, text=text)


def cost(clips: Sequence[Clip]) -> float:
    """Of reading, as a share of transcribing in bulk, which is the cheapest way."""
    transcriber, reader = models.load(Config().model, "cpu", 1).transcriber, Reader()
    audio = [level(read_audio(clip.path)) for clip in clips]
    began = time.process_time()
    transcripts = transcriber.drafts(audio)
    transcribed = time.process_time()
    for each in transcripts:
        reader.read(each.text)
    return (time.process_time() - transcribed) / (transcribed - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", type=Path)
    parser.add_argument("--voices", nargs="+", default=voices.MEASURING)
    parser.add_argument("--faults", action="store_true", help="also list the lines that go wrong")
    options = parser.parse_args()
    lines = chosen(options.lines)
    meanings = {text: meaning for meaning, text in lines}
    clips = list(spoken(list(meanings), options.voices, CACHE / f"spoken-{options.lines.stem}"))
    results = [
        Result(meanings[each.clip.text], each.clip.text, each)
        for each in hear_clips(clips, Job.of(Config()))
    ]
    report(results, with_faults=options.faults)
    routine = [clip for clip in clips if meanings[clip.text] is Meaning.ROUTINE]
    for name, timed in (("every kind", clips[::5]), ("routine", routine)):
        print(f"reading as a share of transcribing, {name}: {cost(timed):.1%}")


if __name__ == "__main__":
    main()
