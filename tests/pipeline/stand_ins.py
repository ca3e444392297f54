"""Stand-ins for the models, for tests of order and timing. A clip's loudness says what is in it."""

import os
import threading
import time
from functools import cache
from pathlib import Path

import numpy as np

from listener.events import SAMPLE_RATE, Reading, Spot, Transcript
from listener.hearing.signals.survey import Sounds
from listener.hearing.spotter import Search
from listener.pipeline.progress import Extracted, Spotted, Task, Transcribed
from tests.pipeline.listening import clip

PEAKS = {"routine": 0.2, "answer": 0.4, "mayday": 0.8}


@cache
def sound(what, seconds=3):
    """Speech, since the real segmenter has to find it."""
    speech = np.resize(clip(38)[SAMPLE_RATE // 2 : 3 * SAMPLE_RATE], seconds * SAMPLE_RATE)
    return speech * PEAKS[what] / np.abs(speech).max()


def content(audio):
    return min(PEAKS, key=lambda what: abs(PEAKS[what] - np.abs(audio).max()))


class StandIns:
    """Routine talk is transcribed only while ``free`` is set."""

    def __init__(self, callers=0):
        self.free, self.transcribed = threading.Event(), []
        self.free.set()

    def warning(self):
        return None

    def do(self, task, requests):
        return [self._do(task, each.audio) for each in requests]

    def _do(self, task, audio):
        what = content(audio)
        if task is Task.SPOT:
            loud = np.flatnonzero(np.abs(audio) > 0.5)[:1] / SAMPLE_RATE
            spots = tuple(Spot("mayday", at + 0.5 * n, 7) for at in loud for n in range(3))
            return Spotted(
                Search(10**6, len(audio) + 10**8, (), spots), Sounds((), True), hash(what)
            )
        if what == "routine":
            assert self.free.wait(90)
        self.transcribed.append(what)
        words = Transcript(what, 0.9)
        return (
            Extracted(words, Reading().lunar)
            if task is Task.EXTRACT_FIELDS
            else Transcribed(words, Reading())
        )


class Mortal(StandIns):
    """In a process of its own. Files in ``folder`` tell it how to fail, and are used up."""

    def __init__(self, folder, callers):
        super().__init__()
        self._folder = Path(folder)
        if self._takes("hang while loading"):
            time.sleep(600)
        (self._folder / "pid").write_text(str(os.getpid()))

    def do(self, task, requests):
        if self._takes("die"):
            os._exit(3)
        return super().do(task, requests)

    def _takes(self, fate):
        found = sorted(self._folder.glob(f"{fate}*"))[:1]
        return bool(found) and not found[0].unlink()
