"""An HTTP, Icecast or RTSP stream."""

from __future__ import annotations

import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

import numpy as np

from listener.audio.channels import Separator
from listener.audio.losses import Loss
from listener.errors import Interrupted, ListenerError
from listener.events import SAMPLE_RATE, Audio, Origin
from listener.health.source import SourceStatus
from listener.ports import Sink
from listener.sources.live.connection import Connector
from listener.sources.live.feed import ReadAhead, Throttle
from listener.sources.live.fetching import stalled
from listener.sources.live.pace import Shortfall
from listener.sources.live.sounds import LiveSounds

_BLOCKS_AHEAD = 50
_CALL_END_S = 3.0  # Longer than a squelch's, since a network delivers in bursts.
_MAX_BURST_S = 120.0
_MAX_BURST_WAIT_S = 1.0


class Stream:
    """One connection for each ``run``. The runner starts the next."""

    def __init__(self, origin: Origin, address: str | Path, stall_s: float) -> None:
        """``address`` is a URL, or the path of a playlist."""
        self.name = origin.source
        self._origin, self._stall_s = origin, stall_s
        self._connector, self._separator = Connector(address, stall_s), Separator()

    def run(self, sink: Sink, stop: threading.Event) -> None:
        damage: deque[Loss] = deque()
        reader = ReadAhead(self._connector.blocks(damage.append), self.name, _BLOCKS_AHEAD)
        sounds, throttle = LiveSounds(sink, self._origin, self._separator), Throttle(sink, stop)
        status, shortfall = None, Shortfall(last_heard := time.monotonic())
        received_s = 0.0

        def tell_damage(status: SourceStatus) -> None:
            while damage:
                loss = damage.popleft()
                if loss.lost_s is None:
                    status.fault("damage", f"an unknown length was lost: {loss.cause}")
                elif loss.start_s > 0:  # Joining in the middle of a frame is no loss.
                    ended_at = time.time() - max(received_s - loss.end_s, 0)
                    status.lost(loss.lost_s, loss.cause, ended_at)

        try:
            while not stop.is_set():
                if (rows := reader.get()) is not None:
                    if status is None:
                        status = SourceStatus(sink, self.name)
                        rows = _opening_burst(rows, reader)
                    sounds.push(rows)
                    block_s = len(rows[0]) / SAMPLE_RATE
                    received_s += block_s
                    if short_s := shortfall.note(block_s, time.monotonic()):
                        status.lost(short_s, "the server sent less audio than time went by")
                    tell_damage(status)
                    status.tick()
                    throttle.wait(block_s)
                    last_heard = time.monotonic()
                elif (idle_s := time.monotonic() - last_heard) > self._stall_s:
                    raise stalled(self._stall_s)
                elif idle_s > _CALL_END_S:
                    sounds.close()
        except EOFError:
            raise Interrupted("The server closed the stream.") from None
        finally:
            for rows in reader.abandon():
                sounds.push(rows)
            sounds.close()
            if status:
                status.tell_losses()


def _opening_burst(first: list[Audio], reader: ReadAhead[list[Audio]]) -> list[Audio]:
    """A server starts with audio from the past. As one block, it gets its true time."""
    blocks, samples = [first], len(first[0])
    deadline = time.monotonic() + _MAX_BURST_WAIT_S
    with suppress(EOFError, ListenerError):  # The reader raises it again.
        while samples < _MAX_BURST_S * SAMPLE_RATE and time.monotonic() < deadline:
            if (rows := reader.get()) is None:
                break
            blocks.append(rows)
            samples += len(rows[0])
    width = len(blocks[-1])  # Their number can grow, but never shrinks.
    padded = [np.pad(np.stack(rows), ((0, width - len(rows)), (0, 0))) for rows in blocks]
    return list(np.concatenate(padded, axis=1))
