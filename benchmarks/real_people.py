"""Word errors and invented words on labelled clips, beside stock Whisper in the same run.

    python -m benchmarks.real_people LABELS... --models fireground --stock small.en

Listener hears each clip as ``scan`` does. The stock model runs as faster-whisper runs it, in one
greedy pass. With --keep, each one's texts are saved there, and are not made a second time.
"""

from __future__ import annotations

import argparse
import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path

from faster_whisper import WhisperModel

from listener.audio.decoding import read_audio
from listener.config.file import Config
from listener.evaluation.figures import measure
from listener.evaluation.labels import Clip, load_labels
from listener.evaluation.outcomes import ClipResult
from listener.evaluation.running import hear_clips
from listener.hearing import models, stock, weights
from listener.pipeline.workers import usable_cores
from listener.scanning.job import Job

Writer = Callable[[str, Sequence[Clip]], list[str]]


def ours(model: str, clips: Sequence[Clip]) -> list[str]:
    return [each.transcript or "" for each in hear_clips(clips, Job.of(Config(model=model)))]


def theirs(model: str, clips: Sequence[Clip]) -> list[str]:
    folder = str(stock.find(model))
    whisper = WhisperModel(folder, "cpu", compute_type="int8", cpu_threads=usable_cores())
    heard = (
        whisper.transcribe(read_audio(c.path), "en", beam_size=1, temperature=0) for c in clips
    )
    return ["".join(each.text for each in segments).strip() for segments, _ in heard]


def written(model: str, write: Writer, clips: Sequence[Clip], keep: Path | None) -> list[str]:
    names = (write.__name__, model, write is ours and weights.digest(model), clips)
    kept = keep and keep / f"{hashlib.sha256(ascii(names).encode()).hexdigest()[:20]}.json"
    if kept and kept.exists():
        return list(json.loads(kept.read_bytes()))
    models.provide(model)
    texts = write(model, clips)
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(texts), "ascii")
    return texts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path, nargs="+")
    parser.add_argument("--models", nargs="*", default=[weights.DEFAULT_MODEL])
    parser.add_argument("--stock", nargs="*", default=["small.en"])
    parser.add_argument("--keep", type=Path, help="a folder for the texts")
    options = parser.parse_args()
    writers = [(m, ours) for m in options.models] + [(m, theirs) for m in options.stock]
    for path in options.labels:
        clips = [clip for clip in load_labels(path) if clip.text]
        for model, write in writers:
            texts = zip(clips, written(model, write, clips, options.keep), strict=True)
            figures = measure([ClipResult(clip, transcript=text) for clip, text in texts])
            for name in (name for name in figures if name.startswith("words.")):
                line = {"labels": path.parent.name, "model": Path(model).name, "name": name}
                print(json.dumps(line | figures[name].to_json()), flush=True)


if __name__ == "__main__":
    main()
