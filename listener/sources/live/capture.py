"""The process that reads one sound device for ``device.py``.

PortAudio lists devices only when it starts, restarting it ends every stream of the process, and
it can hang or crash when a card is pulled. A process for each device contains all three, and its
callback never waits for the models' threads.
"""

from __future__ import annotations

import multiprocessing
import os
import queue
import signal
import time
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from listener.errors import ListenerError
from listener.sources.live import portaudio

_MAX_WAITING_BLOCKS = round(60 / portaudio.BLOCK_S)


@dataclass(frozen=True)
class Opened:
    device: portaudio.Input
    others: list[str]
    """The names of the other inputs, none of which may stand in for it after an unplug."""
    rate: int
    channels: int


def capture(pipe: Connection, wanted: int | str | Opened | None, channels: int | None) -> None:
    """Sends a ``ListenerError``, or ``Opened`` and then each block and the loss before it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    for output in (1, 2):  # Some sound drivers print.
        os.dup2(os.open(os.devnull, os.O_WRONLY), output)
    blocks: queue.Queue[tuple[bytes, float]] = queue.Queue(_MAX_WAITING_BLOCKS)
    lost_s, delivered_at = 0.0, 0.0

    def deliver(samples: bytes, has_lost: bool) -> None:
        nonlocal lost_s, delivered_at
        before, delivered_at = delivered_at, time.monotonic()
        if has_lost:  # The driver doesn't say how much, but this block is late by about as long.
            late_s = delivered_at - (before or delivered_at) - portaudio.BLOCK_S
            lost_s += max(late_s, portaudio.BLOCK_S / 5)
        try:
            blocks.put_nowait((samples, lost_s))
            lost_s = 0.0
        except queue.Full:
            lost_s += portaudio.BLOCK_S

    try:
        available = portaudio.inputs()
        if isinstance(wanted, Opened):
            device = portaudio.find_again(available, wanted.device, wanted.others)
        else:
            device = portaudio.choose(available, wanted)
        channels = channels or device.usual_channels
        _stream, rate = portaudio.start(device, channels, deliver)
    except ListenerError as error:
        pipe.send(error)
        return
    pipe.send(Opened(device, [each.name for each in available if each != device], rate, channels))
    while (parent := multiprocessing.parent_process()) and parent.is_alive():
        with suppress(queue.Empty, BrokenPipeError):
            pipe.send(blocks.get(timeout=1))
    os._exit(0)  # Closing the stream of a pulled card can hang.
