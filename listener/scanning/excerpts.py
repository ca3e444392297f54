"""The audio behind a scan's lines, read again from the recording for a report or a comparison."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from listener.audio.channels import Separator, channel_of
from listener.audio.conversion import Resampler
from listener.audio.decoding import decode
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Alert, Audio, Health, Origin, Transmission
from listener.language.reader import Reader
from listener.pipeline.fields.weighing import scaled
from listener.scanning.job import Job
from listener.sources.calls.feeding import speed_of

# A call that spans several transmissions is asked for again from its start.
LOOK_BACK = 120 * SAMPLE_RATE


class Excerpts:
    """Cuts spans from one recording in flat memory. Spans asked for in order take one pass."""

    def __init__(self, path: Path, *, split_channels: bool = False) -> None:
        self.path = path
        self._split_channels = split_channels
        self._rewind()

    def of(self, origin: Origin, start_s: float, end_s: float) -> Audio | None:
        """An event's audio, as the recording holds it."""
        speed = speed_of(origin)
        return self.cut(start_s * speed, end_s * speed, channel_of(origin))

    def cut(self, start_s: float, end_s: float, channel: int | None = None) -> Audio | None:
        """Of the first sound, or the one on ``channel``. None if nothing can be read there."""
        start, end = (max(0, round(time_s * SAMPLE_RATE)) for time_s in (start_s, end_s))
        if start < self._offset:
            self._rewind()
        held = sum(len(block[0]) for block in self._held)
        while True:
            while self._held and self._offset + len(self._held[0][0]) <= start - LOOK_BACK:
                passed = len(self._held.pop(0)[0])
                self._offset += passed
                held -= passed
            if self._offset + held >= end or (block := next(self._blocks, None)) is None:
                break
            self._held.append(block)
            held += len(block[0])
        if not self._held:
            return None
        numbers = self._separator.numbers
        row = numbers.index(channel) if channel in numbers else 0
        audio = np.concatenate(
            [each[row] if row < len(each) else 0 * each[0] for each in self._held]
        )
        excerpt = audio[start - self._offset : end - self._offset].copy()
        return excerpt if len(excerpt) else None

    def _rewind(self) -> None:
        self._separator = Separator(every_channel=self._split_channels)
        self._blocks = self._decode()
        self._held: list[list[Audio]] = []
        self._offset = 0

    def _decode(self) -> Iterator[list[Audio]]:
        try:
            yield from self._separator.read(decode(self.path, split_channels=True))
        except ListenerError:
            return  # The scan has already named the fault.


class Restorer:
    """Gives events back what their JSON leaves out: the audio, and the reading of the text."""

    def __init__(self, job: Job) -> None:
        self._split_channels = job.split_channels
        self._reader = Reader(job.config.department)
        self._excerpts: Excerpts | None = None

    def __call__(self, event: Alert | Transmission | Health) -> Alert | Transmission | Health:
        if isinstance(event, Health):
            return event
        path = Path(event.origin.source)
        if self._excerpts is None or self._excerpts.path != path:
            self._excerpts = Excerpts(path, split_channels=self._split_channels)
        audio = self._excerpts.of(event.origin, event.start_s, event.end_s)
        if audio is not None and (speed := speed_of(event.origin)) != 1:
            audio = Resampler(round(speed * SAMPLE_RATE)).convert(audio, last=True)
        if isinstance(event, Transmission) and event.transcript:
            reading = self._reader.read(event.transcript.text)
            lunar = scaled(reading.lunar, event.transcript.confidence)
            event = replace(event, reading=replace(reading, lunar=lunar))
        return replace(event, audio=audio)
