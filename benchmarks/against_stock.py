"""``listener scan`` beside faster-whisper's batched greedy pipeline, with stock Whisper base.

    python -m benchmarks.against_stock --radio FEED... --labels LABELS.csv

Each side is a process of its own, in 8 bits, on all the cores that this one may use, and is timed
from its start to its end. A run on one silent second gives its start-up, for a second ratio.

--radio compares speed on each feed, which is a recording or a folder. Where the stock voice
detector passes under half of what is in Listener's segments, the peer is given those instead, free
of charge. --labels compares how many maydays each surfaces; the peer's text goes through Listener's
own reading of text.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from faster_whisper.vad import VadOptions, get_speech_timestamps

from benchmarks.processes import LISTENER, Run, ratio, timed
from benchmarks.stock import WINDOW_S
from listener import classify
from listener.audio.decoding import read_audio
from listener.audio.encoding import wav
from listener.evaluation.labels import load_labels
from listener.events import SAMPLE_RATE, Kind
from listener.pipeline.workers import usable_cores
from listener.sources.calls.files import find_recordings
from samples.cutting import transmissions

STOCK = "stock"
SIDES = {
    STOCK: (sys.executable, "-m", "benchmarks.stock", "--threads", str(usable_cores())),
    "scan": (*LISTENER, "scan", "--json"),
    "scan --alerts-only": (*LISTENER, "scan", "--json", "--alerts-only"),
}
_PEERS_DETECTOR = VadOptions(max_speech_duration_s=WINDOW_S, min_silence_duration_ms=160)


def compare_speed(feed: Path, start_s: Mapping[str, float], scratch: Path) -> None:
    recordings = find_recordings([feed])
    ours, length, passed = dict[str, list[dict[str, int]]](), 0, 0
    for path in recordings:
        audio = read_audio(path)
        length += len(audio)
        passed += _samples_in(get_speech_timestamps(audio, _PEERS_DETECTOR))
        ours[str(path)] = [{"start": at, "end": at + len(each)} for at, each in transmissions(path)]
    segmented = sum(map(_samples_in, ours.values()))
    is_lent = passed < segmented / 2
    (spans := scratch / "spans.json").write_text(json.dumps(ours if is_lent else {}))
    _say(
        feed=feed.name,
        cores=usable_cores(),
        audio_s=length // SAMPLE_RATE,
        in_our_segments_s=segmented // SAMPLE_RATE,
        passed_by_stock_detector_s=passed // SAMPLE_RATE,
        stock_gets_our_segments=is_lent,
    )
    runs: dict[str, Run] = {}
    for side, command in SIDES.items():
        lent = ["--spans", str(spans)] if side == STOCK else []
        run = runs[side] = timed([*command, *recordings, *lent])
        stock_s = runs[STOCK].wall_s
        _say(
            feed=feed.name,
            side=side,
            **run.cost(),
            start_up_s=start_s[side],
            times_stock=ratio(stock_s, run.wall_s),
            without_start_up=ratio(stock_s - start_s[STOCK], run.wall_s - start_s[side]),
            words=sum(
                len((each["transcript"] or "").split()) for each in run.of_type("transmission")
            ),
        )


def compare_recall(maydays: Sequence[Path]) -> None:
    for side, command in SIDES.items():
        run = timed([*command, *maydays])
        if side == STOCK:
            read = ((line["source"], classify(line["transcript"])) for line in run.lines)
            raised = {(source, alert.kind) for source, alert in read if alert}
        else:
            raised = {(line["source"], line["kind"]) for line in run.of_type("alert")}
        surfaced = sum(kind == Kind.MAYDAY for _, kind in raised)
        _say(side=side, maydays=len(maydays), surfaced=surfaced)


def _start_up_s(scratch: Path) -> dict[str, float]:
    """The better of two, as the first may have to fill the disk cache."""
    (silence := scratch / "silence.wav").write_bytes(wav(np.zeros(SAMPLE_RATE, np.float32)))
    return {
        side: min(timed([*command, silence]).wall_s for _ in range(2))
        for side, command in SIDES.items()
    }


def _samples_in(spans: Sequence[Mapping[str, int]]) -> int:
    return sum(span["end"] - span["start"] for span in spans)


def _say(**figures: object) -> None:
    print(json.dumps(figures), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--radio", type=Path, nargs="+", default=[])
    parser.add_argument("--labels", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every Nth mayday clip")
    options = parser.parse_args()
    if not (options.radio or options.labels):
        parser.error("give --radio, --labels or both")
    if options.radio:
        with tempfile.TemporaryDirectory() as scratch:
            start_s = _start_up_s(Path(scratch))
            for feed in options.radio:
                compare_speed(feed, start_s, Path(scratch))
    if options.labels:
        maydays = [clip.path for clip in load_labels(options.labels) if clip.kind is Kind.MAYDAY]
        compare_recall(maydays[:: options.every])


if __name__ == "__main__":
    main()
