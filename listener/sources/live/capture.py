"""The process that reads one sound device for ``device.py``.

PortAudio lists devices only when it starts, restarting it ends every stream of the process, and
it can hang or crash when a card is pulled. A process for each device contains all three, and its
callback never waits for the models' threads.

The request is JSON in the only argument. The answer, on standard output, is one line of JSON and
then blocks, each a ``BLOCK_HEADER`` and its samples. It ends when standard input closes.
"""

from __future__ import annotations

import json
import os
import queue
import signal
import struct
import sys
import threading
import time
from dataclasses import asdict
from typing import Any, BinaryIO

from listener.errors import ListenerError
from listener.sources.live import portaudio
from listener.sources.status import Unavailable

BLOCK_HEADER = struct.Struct("<If")
"""The size of the samples in bytes, and the seconds lost before them."""
_MAX_WAITING_BLOCKS = round(60 / portaudio.BLOCK_S)


class _Capture:
    def __init__(self) -> None:
        self._blocks: queue.Queue[bytes] = queue.Queue(_MAX_WAITING_BLOCKS)
        self._lost_s = 0.0
        self._delivered_at: float | None = None

    def start(self, request: dict[str, Any]) -> dict[str, Any]:
        available = portaudio.inputs()
        if known := request["known"]:
            lost = portaudio.Input(**known["device"])
            device = portaudio.find_again(available, lost, known["others"])
        else:
            device = portaudio.choose(available, request["device"])
        channels = request["channels"] or device.usual_channels
        self._stream, rate = portaudio.start(device, channels, self._deliver)
        others = [each.name for each in available if each != device]
        return {"device": asdict(device), "others": others, "rate": rate, "channels": channels}

    def write_blocks(self, output: BinaryIO) -> None:
        while True:
            output.write(self._blocks.get())
            output.flush()

    def _deliver(self, samples: bytes, lost: bool) -> None:
        before, self._delivered_at = self._delivered_at, time.monotonic()
        if lost:  # The driver doesn't say how much, but this block is late by about as long.
            late_s = self._delivered_at - (before or self._delivered_at) - portaudio.BLOCK_S
            self._lost_s += max(late_s, portaudio.BLOCK_S / 5)
        try:
            self._blocks.put_nowait(BLOCK_HEADER.pack(len(samples), self._lost_s) + samples)
            self._lost_s = 0.0
        except queue.Full:
            self._lost_s += portaudio.BLOCK_S


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Some sound drivers print.
    capture = _Capture()
    try:
        answer = capture.start(json.loads(sys.argv[1]))
    except ListenerError as error:
        answer = {"error": str(error), "may_pass": isinstance(error, Unavailable)}
    output.write(json.dumps(answer).encode() + b"\n")
    output.flush()
    if "error" not in answer:
        capture.write_blocks(output)


if __name__ == "__main__":
    main()
