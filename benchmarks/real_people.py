"""Word errors and invented words on labelled clips, beside stock Whisper in the same run.

    python -m benchmarks.real_people LABELS... --models fireground --stock small.en

Each model hears each clip whole, in one greedy pass. The stock one runs as faster-whisper runs it.
A clip is invented if its transcript has a call word, unit type, part of a building or word of
distress that was not said. With --keep, texts are saved there, and are not made a second time.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path

from faster_whisper import WhisperModel

from listener.audio.decoding import read_audio
from listener.evaluation.labels import Clip, load_labels
from listener.evaluation.words import word_errors
from listener.events import Audio
from listener.hearing import models, stock, weights
from listener.hearing.conditioning import level
from listener.hearing.transcriber import trim

FIRE_WORD = re.compile(
    r"\b(mayday|emergenc|urgent|evacuat|abandon|firefighter|engine|ladder|truck|rescue|squad|"
    r"battalion|medic|tanker|command|basement|cellar|attic|roof|floor|stair|bedroom|kitchen|"
    r"hallway|division|trapped|pinned|collaps|entangled|disoriented|injured|unconscious|help)",
    re.IGNORECASE,
)


def ours(model: str, audio: Audio) -> str:
    return models.load(model, "cpu", 1).transcriber.in_bulk([level(trim(audio))])[0].text


def theirs(model: str, audio: Audio) -> str:
    segments, _ = _whisper(model).transcribe(audio, "en", beam_size=1, temperature=0)
    return "".join(each.text for each in segments).strip()


@cache
def _whisper(model: str) -> WhisperModel:
    return WhisperModel(str(stock.find(model)), "cpu", compute_type="int8", cpu_threads=1)


def written(model: str, write: Callable[[str, Audio], str], clip: Clip, keep: Path | None) -> str:
    names = f"{write.__name__} {model} {weights.digest(model) if write is ours else ''}"
    key = hashlib.sha256(names.encode() + clip.path.read_bytes()).hexdigest()[:20]
    if keep and (keep / key).exists():
        return (keep / key).read_text("utf-8")
    text = write(model, read_audio(clip.path))
    if keep:
        keep.mkdir(parents=True, exist_ok=True)
        (keep / key).write_text(text, "utf-8")
    return text


def is_invented(said: str, heard: str) -> bool:
    return not set(FIRE_WORD.findall(heard.lower())) <= set(FIRE_WORD.findall(said.lower()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path, nargs="+")
    parser.add_argument("--models", nargs="*", default=[weights.DEFAULT_MODEL])
    parser.add_argument("--stock", nargs="*", default=["small.en"])
    parser.add_argument("--keep", type=Path, help="a folder for the texts")
    options = parser.parse_args()
    clips = [clip for path in options.labels for clip in load_labels(path) if clip.text]
    for names, write in ((options.models, ours), (options.stock, theirs)):
        for model in names:
            models.provide(model)
            counts: dict[str, Counter[str]] = defaultdict(Counter)
            for clip in clips:
                said, heard = clip.text, written(model, write, clip, options.keep)
                errors, words = word_errors(said, heard)
                counts[clip.condition or clip.path.parent.name].update(
                    clips=1, words=words, errors=errors, invented=int(is_invented(said, heard))
                )
            for condition, found in counts.items():
                rate = round(found["errors"] / max(found["words"], 1), 3)
                line = {"model": Path(model).name, "condition": condition, "word_errors": rate}
                print(json.dumps(line | found), flush=True)


if __name__ == "__main__":
    main()
