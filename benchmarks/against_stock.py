"""Listener beside faster-whisper's batched greedy pipeline, with Whisper base on the same cores.

    python -m benchmarks.against_stock --radio BUSY.mp3 --labels LABELS.csv

With --radio it compares speed, decoding included and model loading left out. Where the stock voice
detector passes under half of the traffic, it is given Listener's segments instead, free of charge
and packed into 30 s windows. With --labels it compares how many maydays each surfaces; the stock
text goes through Listener's own text rules.
"""

from __future__ import annotations

import argparse
import json
import time
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from faster_whisper import BatchedInferencePipeline, WhisperModel, decode_audio
from faster_whisper.vad import VadOptions, collect_chunks, get_speech_timestamps

from listener.archive.job import Job
from listener.archive.local import scan_locally
from listener.audio.decoding import read_audio
from listener.config import Config
from listener.decision import decide
from listener.evaluation.labels import load_labels
from listener.events import SAMPLE_RATE, Evidence, Kind, Transcript
from listener.hearing.weights import stock_files
from listener.language.reader import Reader
from listener.recordings import SELF_TEST
from listener.scheduling.scheduler import usable_cores
from samples.cutting import transmissions

Hearer = Callable[[Path], tuple[bool, int]]
"""Gives whether a mayday was surfaced in a recording, and how many words were written."""


def lent_segments(path: Path) -> list[dict[str, int]] | None:
    ours = [{"start": at, "end": at + len(audio)} for at, audio in transmissions(path)]
    theirs = get_speech_timestamps(read_audio(path), VadOptions(min_silence_duration_ms=160))
    ours_size, theirs_size = (sum(s["end"] - s["start"] for s in each) for each in (ours, theirs))
    return ours if theirs_size < ours_size / 2 else None


def stock(radio: Sequence[Path]) -> Hearer:
    model = WhisperModel(
        "base", compute_type="int8", cpu_threads=usable_cores(), files=stock_files("base")
    )
    pipeline, reader = BatchedInferencePipeline(model), Reader()
    lent = {path: lent_segments(path) for path in radio}

    def is_mayday(text: str) -> bool:
        decision = decide(Evidence(transcript=Transcript(text, 1), reading=reader.read(text)))
        return decision is not None and decision.kind is Kind.MAYDAY

    def hear(path: Path) -> tuple[bool, int]:
        audio, clips = decode_audio(str(path)), None
        if spans := lent.get(path):
            windows, _ = collect_chunks(audio, spans, max_duration=30)
            edges = np.cumsum([0, *map(len, windows)]) / SAMPLE_RATE
            audio, clips = (
                np.concatenate(windows),
                [{"start": a, "end": b} for a, b in pairwise(edges)],
            )
        segments, _ = pipeline.transcribe(
            audio, "en", beam_size=1, temperature=0, batch_size=8, clip_timestamps=clips
        )
        texts = [segment.text for segment in segments]
        return any(map(is_mayday, texts)), len(" ".join(texts).split())

    return hear


def listener(*, alerts_only: bool) -> Hearer:
    job = Job.of(Config(), alerts_only=alerts_only)

    def hear(path: Path) -> tuple[bool, int]:
        lines = list(scan_locally([path], job))
        texts = [line["transcript"] or "" for line in lines if line["type"] == "transmission"]
        return any(line.get("kind") == Kind.MAYDAY for line in lines), len(" ".join(texts).split())

    return hear


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--radio", type=Path, nargs="+", default=[])
    parser.add_argument("--labels", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every Nth mayday clip")
    options = parser.parse_args()
    clips = load_labels(options.labels) if options.labels else []
    maydays = [clip.path for clip in clips if clip.kind is Kind.MAYDAY][:: options.every]

    stock_s: dict[Path, float] = {}
    for name, hear in (
        ("stock", stock(options.radio)),
        ("scan", listener(alerts_only=False)),
        ("scan --alerts-only", listener(alerts_only=True)),
    ):
        hear(SELF_TEST)
        for path in options.radio:
            began = time.perf_counter()
            _, words = hear(path)
            seconds = time.perf_counter() - began
            ratio = stock_s.setdefault(path, seconds) / seconds
            timing = {"seconds": round(seconds, 1), "times_stock": round(ratio, 2), "words": words}
            print(json.dumps({"pipeline": name, "radio": path.name, **timing}), flush=True)
        if maydays:
            recall = {"maydays": len(maydays), "surfaced": sum(hear(path)[0] for path in maydays)}
            print(json.dumps({"pipeline": name, **recall}), flush=True)


if __name__ == "__main__":
    main()
