"""How many live talk groups one machine can hold, and how soon their maydays are raised.

    python benchmarks/live_load.py RADIO.mp3 LABELS.csv --talkgroups 1 16 32

Each talk group is fed in real time with real transmissions, 30% of the time. Labelled maydays
that open with the call word are mixed in. The same clips are first heard one by one as recordings,
for the recall to compare with. Prints one JSON line for each number of talk groups.
"""

from __future__ import annotations

import argparse
import itertools
import json
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from listener.audio.decoding import decode, read_audio
from listener.config import Config
from listener.evaluation.labels import load_labels
from listener.events import SAMPLE_RATE, Alert, Audio, Event, Health, Kind, Origin
from listener.hearing.segmenter import Segmenter
from listener.hearing.transcriber import trim
from listener.pipeline import Pipeline

BUSY = 0.3
TICK = SAMPLE_RATE // 10
CLEARANCE = 3 * SAMPLE_RATE


@dataclass(frozen=True)
class Planted:
    talkgroup: int
    start_s: float
    """When its first word begins."""
    end_s: float


def onset(audio: Audio) -> int:
    """The first loud sound. Under an alarm that is before the first word, so delays err long."""
    levels = audio[: len(audio) // 320 * 320].reshape(-1, 320).std(axis=1)
    return int(np.argmax(levels > 0.45 * np.quantile(levels, 0.9))) * 320


def transmissions(radio: Path) -> list[Audio]:
    segmenter, parts = Segmenter(), dict[int, list[Audio]]()
    for (block,) in decode(radio):
        for piece in segmenter.push(block):
            parts.setdefault(piece.start, []).append(piece.audio)
    return [trim(np.concatenate(each)) for each in parts.values()]


def schedule(
    routine: list[Audio], maydays: list[Audio], count: int, seconds: int
) -> tuple[list[list[tuple[int, Audio]]], list[Planted]]:
    """For each talk group, what is sent and from which sample."""
    rng, size = np.random.default_rng(0), seconds * SAMPLE_RATE
    talk: Iterator[Audio] = itertools.cycle(routine)
    plans, planted = [], []
    for group in range(count):
        calls = [
            (int(n * (size - 12 * SAMPLE_RATE) / len(maydays)) + SAMPLE_RATE, audio)
            for n, audio in enumerate(maydays)
            if n % count == group
        ]
        planted += [
            Planted(group, (at + onset(a)) / SAMPLE_RATE, (at + len(a)) / SAMPLE_RATE)
            for at, a in calls
        ]
        plan, at = list(calls), int(rng.uniform(0, 8) * SAMPLE_RATE)
        while at < size:
            audio = next(talk)
            if all(
                at + len(audio) + CLEARANCE < s or at > s + len(a) + CLEARANCE for s, a in calls
            ):
                plan.append((at, audio))
            at += int(len(audio) * (1 + (1 / BUSY - 1) * rng.uniform(0.5, 1.5)))
        plans.append(plan)
    return plans, planted


def block(plan: list[tuple[int, Audio]], at: int) -> Audio:
    result = np.zeros(TICK, np.float32)
    for start, audio in plan:
        part = audio[max(at - start, 0) : max(at + TICK - start, 0)]
        result[max(start - at, 0) :][: len(part)] += part
    return result


def run(routine: list[Audio], maydays: list[Audio], count: int, seconds: int) -> dict[str, object]:
    plans, planted = schedule(routine, maydays, count, seconds)
    raised: list[tuple[float, str, float, float]] = []
    problems: set[str] = set()

    def note(event: Event) -> None:
        if isinstance(event, Alert) and event.kind is Kind.MAYDAY:
            raised.append(
                (time.monotonic() - began, event.origin.source, event.start_s, event.end_s)
            )
        elif isinstance(event, Health) and event.detail:
            problems.add(event.detail)

    with Pipeline(Config(), note) as pipeline:
        feeds = [pipeline.open(Origin(str(group)), live=True) for group in range(count)]
        began, peak = time.monotonic(), 0
        for at in range(0, seconds * SAMPLE_RATE, TICK):
            time.sleep(max(began + (at + TICK) / SAMPLE_RATE - time.monotonic(), 0))
            for feed, plan in zip(feeds, plans, strict=True):
                feed.push(block(plan, at))
            peak = max(peak, psutil.Process().memory_info().rss)
        backlog_s = pipeline.status().transcript_backlog_s
        pipeline.abort()

    delays = []
    for call in planted:
        hits = [
            at_s
            for at_s, source, start_s, end_s in raised
            if source == str(call.talkgroup) and start_s < call.end_s and end_s > call.start_s
        ]
        delays += [min(hits) - call.start_s] if hits else []
    sent = sum(len(audio[: seconds * SAMPLE_RATE - at]) for plan in plans for at, audio in plan)
    return {
        "talkgroups": count,
        "busy": round(sent / (count * seconds * SAMPLE_RATE), 2),
        "surfaced": len(delays),
        "median_s": round(float(np.median(delays)), 2),
        "within_3.5_s": sum(delay <= 3.5 for delay in delays),
        "slowest_s": round(max(delays), 2),
        "peak_mb": round(peak / 1e6),
        "transcript_backlog_s": round(backlog_s),
        "health": sorted(problems),
    }


def surfaced_alone(maydays: list[Audio]) -> int:
    events: list[Event] = []
    with Pipeline(Config(), events.append) as pipeline:
        for number, audio in enumerate(maydays):
            feed = pipeline.open(Origin(str(number)), live=False)
            feed.push(audio)
            feed.close()
    return len({e.origin for e in events if isinstance(e, Alert) and e.kind is Kind.MAYDAY})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("radio", type=Path)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--talkgroups", type=int, nargs="+", default=[16])
    parser.add_argument("--maydays", type=int, default=20)
    parser.add_argument("--seconds", type=int, default=120)
    options = parser.parse_args()

    clips = [clip for clip in load_labels(options.labels) if clip.text.lower().startswith("mayday")]
    clips = [clip for clip in clips if clip.kind is Kind.MAYDAY]
    chosen = np.random.default_rng(0).permutation(len(clips))[: options.maydays]
    maydays = [read_audio(clips[index].path) for index in chosen]
    routine = transmissions(options.radio)
    print(json.dumps({"maydays": len(maydays), "surfaced_alone": surfaced_alone(maydays)}))
    for count in options.talkgroups:
        print(json.dumps(run(routine, maydays, count, options.seconds)), flush=True)


if __name__ == "__main__":
    main()
