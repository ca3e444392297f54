"""Mono 16-bit little-endian samples on standard input."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from listener.errors import ListenerError
from listener.events import Origin
from listener.health.source import SourceStatus
from listener.ports import Sink
from listener.sources.live.feed import CALL_END_S, ReadAhead, Throttle
from listener.sources.live.pace import Rows
from listener.sources.live.sounds import LiveSamples, TalkgroupState

_SAMPLE_BYTES = 2
_BLOCK_S = 0.5
_BLOCKS_AHEAD = 4


class StandardInput:
    """A pipe that pauses, as behind a squelch, is a quiet channel: its call ends on a timer."""

    def __init__(self, origin: Origin, rate: int, descriptor: int = 0) -> None:
        self.name = origin.source
        self._origin = origin
        self._rate = rate
        self._descriptor = descriptor

    def run(self, sink: Sink, stop: threading.Event) -> None:
        if os.isatty(self._descriptor):
            raise ListenerError("Standard input is a terminal. Pipe raw samples into it.")
        status, talkgroup = SourceStatus(sink, self.name), TalkgroupState(self._rate, channels=1)
        heard = LiveSamples(sink, self._origin, talkgroup, status, follows_clock=False)
        reader, throttle = ReadAhead(self._read(), self.name, _BLOCKS_AHEAD), Throttle(sink, stop)
        last_heard = None
        try:
            with suppress(EOFError):
                while not stop.is_set():
                    if (samples := reader.get()) is not None:
                        heard.push(samples, time.monotonic())
                        throttle.wait(samples.size / self._rate)
                        last_heard = time.monotonic()
                    elif last_heard and time.monotonic() - last_heard > CALL_END_S:
                        heard.close()
                        last_heard = None
        finally:
            for samples in reader.abandon():
                heard.push(samples, time.monotonic())
            heard.close()

    def _read(self) -> Iterator[Rows]:
        # Not sys.stdin: a thread that waits inside its buffer would block the interpreter's exit.
        pending = b""
        block_bytes = round(_BLOCK_S * self._rate) * _SAMPLE_BYTES
        while True:
            try:
                data = os.read(self._descriptor, block_bytes)
            except BlockingIOError:
                time.sleep(0.01)
                continue
            except OSError as error:
                raise ListenerError(f"Can't read standard input: {error.strerror}.") from None
            if not data:
                return
            pending += data
            count = len(pending) // _SAMPLE_BYTES
            yield np.frombuffer(pending, "<i2", count)[np.newaxis]
            pending = pending[count * _SAMPLE_BYTES :]
