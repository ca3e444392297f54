"""Timelines spoken through the simulated radio, and scored with and without their radio IDs.

    python -m benchmarks.spoken_incidents samples/incidents/test

It needs the train extra. It takes ten timelines, evenly spaced. Each radio keeps one voice. Whoever
calls for help speaks through a facepiece, and everybody else through a vocoder.
"""

from __future__ import annotations

import argparse
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from listener.config.file import Config
from listener.evaluation.incidents.hearing import from_audio
from listener.evaluation.incidents.scoring import COUNTS, Playing, total
from listener.evaluation.incidents.timelines import Timeline, load_timeline, timeline_paths
from listener.events import Alert, Hints, Origin, Transmission
from samples import coding, conditions, voices
from samples.cache import CACHE
from samples.engines import Delivery
from samples.speech import speak

_heard: dict[Path, list[Alert | Transmission]] = {}


@cache
def clip(text: str, voice: str, condition: str) -> Path:
    seed = zlib.crc32(f"{text}{voice}{condition}".encode())
    path = CACHE / "spoken-incidents" / f"{seed}.flac"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        speech = speak(text, Delivery(voice, speed=1.1))
        coding.save(conditions.transmission(speech, condition, np.random.default_rng(seed)), path)
    return path


def spoken(timeline: Timeline, speakers: Sequence[str], caller_condition: str) -> Timeline:
    radios = list(dict.fromkeys(each.radio_id for each in timeline.radio))
    callers = {each.radio_id for each in timeline.radio if each.calls_for}
    radio = []
    for said in timeline.radio:
        voice = speakers[radios.index(said.radio_id) % len(speakers)]
        is_caller = said.calls_for or (said.radio_id and said.radio_id in callers)
        audio = said.text and clip(said.text, voice, caller_condition if is_caller else "vocoder")
        radio.append(said.model_copy(update={"audio": audio or None}))
    return timeline.model_copy(update={"radio": tuple(radio)})


def heard_once(
    audio: Path, origin: Origin, config: Config, hints: Hints
) -> list[Alert | Transmission]:
    """The models hear the same with and without an ID, so the second scoring costs nothing."""
    if audio not in _heard:
        _heard[audio] = from_audio(audio, origin, config, hints)
    name = f"{origin.started_at}-{{}}".format
    events = [replace(each, id=name(each.id), origin=origin) for each in _heard[audio]]
    return [
        replace(e, alert_id=name(e.alert_id)) if isinstance(e, Transmission) and e.alert_id else e
        for e in events
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--voices", nargs="+", default=voices.MEASURING)
    parser.add_argument("--callers", choices=conditions.CONDITIONS, default="mask")
    parser.add_argument("--faults", action="store_true", help="also list what goes wrong")
    options = parser.parse_args()
    paths = timeline_paths(options.folder)
    paths = paths[:: max(len(paths) // options.count, 1)][: options.count]
    timelines = [spoken(load_timeline(each), options.voices, options.callers) for each in paths]
    for title, has_ids in (("With radio IDs", True), ("Without", False)):
        scores = [Playing(e, Config(), has_ids=has_ids, hear=heard_once).score() for e in timelines]
        counts = total(scores).counts
        print(title, *(f"{counts[name]:5} {text}" for name, text in COUNTS.items()), sep="\n")
        if options.faults:
            print(*(fault for each in scores for fault in each.faults), sep="\n")


if __name__ == "__main__":
    main()
