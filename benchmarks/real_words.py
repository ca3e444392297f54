"""What each transcriber writes for unlabelled real radio, which is presumed to hold no call.

    python -m benchmarks.real_words RADIO... --models base tiny.en fireground

For each model: the transmissions in which it wrote a call word, those in which it wrote a sentence
twice, and how far its words are from the first model's. Prints counts only. With --keep, the texts
are saved there, and a model whose texts are there already is not run again.
"""

from __future__ import annotations

import argparse
import json
import re
from pathlib import Path

from listener.evaluation.words import word_errors
from listener.events import Audio
from listener.hearing import models
from listener.hearing.conditioning import level
from listener.hearing.leaning import CALL_WORD
from listener.sources.calls.files import find_recordings
from samples.cutting import transmissions

TWICE = re.compile(r"\b((?:\w+\W+){3,}\w+)\W+\1\b", re.I)
BATCH = 24


def written(model: str, clips: list[Audio], kept: Path | None) -> list[str]:
    if kept and kept.exists():
        return list(json.loads(kept.read_bytes()))
    transcriber = models.load(model, "cpu", 1).transcriber
    batches = (transcriber.in_bulk(clips[at : at + BATCH]) for at in range(0, len(clips), BATCH))
    texts = [each.text for batch in batches for each in batch]
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(texts), "ascii")
    return texts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("radio", type=Path, nargs="+")
    parser.add_argument("--models", nargs="+", default=["base", "tiny.en", "fireground"])
    parser.add_argument("--every", type=int, default=1, help="take every Nth transmission")
    parser.add_argument("--keep", type=Path, help="a folder for the texts")
    options = parser.parse_args()
    heard = (audio for path in find_recordings(options.radio) for _, audio in transmissions(path))
    clips = sorted(map(level, list(heard)[:: options.every]), key=len)
    first: list[str] = []
    for model in options.models:
        texts = written(model, clips, options.keep and options.keep / f"{Path(model).name}.json")
        first = first or texts
        errors, words = map(sum, zip(*map(word_errors, first, texts), strict=True))
        figures = {
            "model": Path(model).name,
            "transmissions": len(texts),
            "words": len(" ".join(texts).split()),
            "with_call_word": sum(bool(CALL_WORD.search(text)) for text in texts),
            "with_sentence_twice": sum(bool(TWICE.search(text)) for text in texts),
            "from_first": round(errors / words, 3),
        }
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
