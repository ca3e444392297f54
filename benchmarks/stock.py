"""The peer of ``against_stock``: faster-whisper's batched greedy pipeline, with Whisper base.

    python -m benchmarks.stock RECORDING... --threads 2 [--spans SPANS.json]

It prints a ``transmission`` line for each stretch of text. The spans, in samples for each
recording, replace its voice detector, and are packed into 30 s windows as that one's would be.
"""

from __future__ import annotations

import argparse
import json
from itertools import pairwise
from pathlib import Path

import numpy as np
from faster_whisper import BatchedInferencePipeline, WhisperModel, decode_audio
from faster_whisper.vad import collect_chunks

from listener.events import SAMPLE_RATE
from listener.hearing import stock

WINDOW_S = 30


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+")
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--spans", type=Path)
    options = parser.parse_args()
    spans = json.loads(options.spans.read_bytes()) if options.spans else {}
    folder = str(stock.fetch("base", stock.cache_folder()))
    model = WhisperModel(folder, "cpu", compute_type="int8", cpu_threads=options.threads)
    batched = BatchedInferencePipeline(model)
    for path in options.recordings:
        audio, clips = decode_audio(path), None
        if spans.get(path):
            windows, _ = collect_chunks(audio, spans[path], max_duration=WINDOW_S)
            edges = np.cumsum([0, *map(len, windows)]) / SAMPLE_RATE
            audio = np.concatenate(windows)
            clips = [{"start": start, "end": end} for start, end in pairwise(edges)]
        segments, _ = batched.transcribe(
            audio, "en", beam_size=1, temperature=0, batch_size=8, clip_timestamps=clips
        )
        for segment in segments:
            print(json.dumps({"type": "transmission", "source": path, "transcript": segment.text}))


if __name__ == "__main__":
    main()
