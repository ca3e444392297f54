"""Memory over a day of one live channel, fed as fast as the real pipeline and desk can take it.

    python -m benchmarks.desk_memory samples/clips --hours 24

The channel is faint hiss, with a clip from the folder every 15 minutes. One clip in twenty is a
mayday, which is confirmed and closed. The desk's clock follows the audio.
"""

from __future__ import annotations

import argparse
import itertools
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from listener.audio.decoding import read_audio
from listener.config.file import Config
from listener.desk.desk import Desk
from listener.desk.store import Store
from listener.events import SAMPLE_RATE, Origin
from listener.pipeline.pipeline import Pipeline

HOUR_S = 3600
BLOCK_S = 10
HISS = 0.0003
MAYDAY_EVERY = 20


def answer_everything(desk: Desk) -> None:
    with desk.acting("Dispatcher") as person:
        for incident in desk.board.open_incidents():
            person.confirm(incident)
            person.close(incident)
        for call in itertools.chain(*desk.board.reviews):
            person.dismiss(call)


def run(clips: Path, hours: int, every_s: int, folder: Path) -> list[float]:
    routine = itertools.cycle(sorted(clips.glob("*routine*")))
    maydays = itertools.cycle(sorted(clips.glob("*mayday*")))
    hiss = np.random.default_rng(0).normal(0, HISS, BLOCK_S * SAMPLE_RATE).astype(np.float32)
    config, began_at, heard_s = Config(), time.time(), 0.0
    sizes_mb: list[float] = []
    with closing(Store(folder)) as store:
        desk = Desk(config.dispatch, store, lambda: began_at + heard_s)
        with Pipeline(config, desk.handle, hints=desk.tracker.hints, threads=1) as pipeline:
            feed = pipeline.open(Origin("scanner", "1", started_at=began_at), live=True)
            for number in range(hours * HOUR_S // every_s):
                clip = read_audio(next(routine if number % MAYDAY_EVERY else maydays))
                for audio in (clip, *[hiss] * (every_s // BLOCK_S)):
                    feed.push(audio)
                    heard_s += len(audio) / SAMPLE_RATE
                    while any(vars(pipeline.status()).values()):
                        time.sleep(0.02)
                    desk.tick()
                answer_everything(desk)
                if heard_s >= (len(sizes_mb) + 1) * HOUR_S:
                    sizes_mb.append(psutil.Process().memory_info().rss / 2**20)
                    print(f"hour {len(sizes_mb):2}: {sizes_mb[-1]:.0f} MB", flush=True)
            feed.close()
    print(f"{desk.counts['transmission',]} transmissions, {desk.board.last_incident} incidents")
    return sizes_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="clips with 'routine' or 'mayday' in their names")
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--every-s", type=int, default=900, help="the gap between transmissions")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sizes_mb = run(arguments.clips, arguments.hours, arguments.every_s, Path(folder))
    quarter = max(1, len(sizes_mb) // 4)
    first, last = max(sizes_mb[:quarter]), max(sizes_mb[-quarter:])
    print(
        f"Most in the first quarter {first:.0f} MB, in the last {last:.0f} MB: {last / first:.2f}"
    )
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
