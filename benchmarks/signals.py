"""Measures the segmenter and the signal finders.

python -m benchmarks.signals PATH...       labels and speed on recordings
python -m benchmarks.signals --simulate N  labels on N new devices of each kind
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import soxr

from listener.audio.decoding import read_audio
from listener.events import SAMPLE_RATE, Audio, Label
from listener.hearing.segmenter import Piece, Segmenter
from listener.hearing.signals.survey import Sounds, examine
from listener.sources.calls.files import find_recordings
from samples import radio, sounds
from samples.coding import RATE
from samples.conditions import CONDITIONS

BLOCK = 10 * SAMPLE_RATE
SPEECH = Path(__file__).parent.parent / "tests" / "hearing" / "speech" / "sentence.flac"
CHANNELS = {
    "analogue": radio.Channel(hiss_db=18),
    "vocoder": radio.Channel(noise_db=20, vocoder_bit_rate=3200),
}


def segments(audio: Audio) -> Iterator[Audio]:
    segmenter = Segmenter()
    pieces: list[Piece] = []
    for start in range(0, len(audio), BLOCK):
        pieces += segmenter.push(audio[start : start + BLOCK])
    parts = []
    for piece in pieces + segmenter.flush():
        parts.append(piece.audio)
        if piece.ended:
            yield np.concatenate(parts)
            parts = []


def measure(paths: Iterable[Path]) -> None:
    counts: Counter[str] = Counter()
    feed_s = kept_s = cutting_s = examining_s = 0.0
    for path in paths:
        audio = read_audio(path)
        began = time.process_time()
        cut = list(segments(audio))
        between = time.process_time()
        found = [examine(segment) for segment in cut]
        cutting_s += between - began
        examining_s += time.process_time() - between
        feed_s += len(audio) / SAMPLE_RATE
        kept_s += sum(map(len, cut)) / SAMPLE_RATE
        own = Counter(signal.label.value for each in found for signal in each.signals)
        own.update(f"radio {s.radio_id}" for each in found for s in each.signals if s.radio_id)
        own.update("with a voice" if each.has_voice else "without a voice" for each in found)
        print(path.name, dict(own), flush=True)
        counts += own
    print(f"{feed_s / 3600:.2f} h, {kept_s / feed_s:.0%} in segments: {dict(counts)}")
    print(f"segmenter: {feed_s / cutting_s:.0f} x real time")
    print(f"signals: {kept_s / examining_s:.0f} x segment time, {feed_s / examining_s:.0f} x feed")


def simulate(count: int) -> None:
    rng = np.random.default_rng(1982)
    voice = np.tile(read_audio(SPEECH), 2)

    def hear(audio: Audio, channel: radio.Channel) -> list[Sounds]:
        received = soxr.resample(radio.transmit(audio, channel, rng), RATE, SAMPLE_RATE)
        return [examine(each) for each in segments(np.pad(received, SAMPLE_RATE))]

    makers: dict[str, Callable[[], Audio]] = {
        "PASS alarm": lambda: sounds.pass_alarm(rng, 5),
        "three horn sets": lambda: sounds.air_horn(rng),
        "siren": lambda: sounds.siren(rng, 6),
        "saw": lambda: sounds.saw(rng, 6),
        "smoke alarm": lambda: sounds.smoke_alarm(rng, 6),
        "low-air alarm": lambda: sounds.low_air_alarm(rng, 6),
        "breathing": lambda: sounds.breathing(rng, 6),
    }
    for name, make in makers.items():
        made = [make() for _ in range(count)]
        for condition, channel in CHANNELS.items():
            report(f"{name}, {condition}", [hear(each, channel) for each in made])
    under_speech = [hear(voice, CONDITIONS["pass"].channel) for _ in range(count)]
    report("PASS alarm under masked speech, vocoder", under_speech)


def report(name: str, trials: list[list[Sounds]]) -> None:
    alarms = horns = 0
    for trial in trials:
        signals = [signal for each in trial for signal in each.signals]
        alarms += any(signal.label is Label.PASS_ALARM for signal in signals)
        horns += sum(signal.count for signal in signals if signal.label is Label.AIR_HORN) >= 3
    print(f"{name}: of {len(trials)}, {alarms} PASS alarms, {horns} evacuation signals", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--simulate", type=int, metavar="N")
    arguments = parser.parse_args()
    if not arguments.paths and not arguments.simulate:
        parser.error("give recordings, or --simulate N")
    if arguments.paths:
        measure(find_recordings(arguments.paths))
    if arguments.simulate:
        simulate(arguments.simulate)
