"""Measures the level of a sound input."""

from __future__ import annotations

from typing import Any

import numpy as np

from listener.audio.conversion import to_float
from listener.errors import ListenerError
from listener.sources.live import portaudio

SILENT_DBFS = -120.0


class Meter:
    """Measures while it is entered. The lists have a peak for each channel, once sound has come."""

    def __init__(self, device: portaudio.Input) -> None:
        self.device = device
        self.latest_dbfs: list[float] = []
        self.peak_dbfs: list[float] = []
        self.error: str | None = None
        self._stream: Any = None

    def __enter__(self) -> None:
        try:
            self._stream, _ = portaudio.start(
                self.device, self.device.usual_channels, self._measure
            )
        except ListenerError as error:
            self.error = str(error)

    def __exit__(self, *_: object) -> None:
        if self._stream:
            self._stream.close()
            self.error = None if self.peak_dbfs else "It gave no sound."

    def _measure(self, data: bytes, _lost: bool) -> None:
        samples = to_float(np.frombuffer(data, np.float32)).reshape(-1, self.device.usual_channels)
        peaks = np.abs(samples).max(axis=0, initial=10 ** (SILENT_DBFS / 20))
        self.latest_dbfs = [round(float(each), 1) for each in 20 * np.log10(peaks)]
        self.peak_dbfs = list(map(max, self.latest_dbfs, self.peak_dbfs or self.latest_dbfs))
