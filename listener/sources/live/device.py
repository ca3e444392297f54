"""A sound card: a talk group on each channel that is named, or else each distinct sound."""

from __future__ import annotations

import multiprocessing
import threading
import time
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from listener.audio.channels import Separator
from listener.audio.conversion import Converter
from listener.config.sources import DeviceSettings
from listener.errors import Interrupted, ListenerError, Unavailable
from listener.events import Audio, Origin
from listener.health.source import POLL_S, SourceStatus
from listener.ports import Sink
from listener.sources.formats.lists import Lists
from listener.sources.live.capture import Opened, capture
from listener.sources.live.pace import Shortfall
from listener.sources.live.sounds import LiveSounds

OPEN_TIMEOUT_S = 30.0
STALL_S = 5.0


class Device:
    def __init__(self, name: str, settings: DeviceSettings, lists: Lists) -> None:
        self.name = name
        self._settings = settings
        self._known: Opened | None = None
        """The card as first opened. From then on its index or being the default mean nothing."""
        talkgroups = settings.channels.values() or [settings.talkgroup or ""]
        self._origins = [
            lists.name(Origin(name, str(each) or None, system=settings.system))
            for each in talkgroups
        ]
        self._separators = [Separator() for _ in talkgroups]

    def run(self, sink: Sink, stop: threading.Event) -> None:
        context = multiprocessing.get_context("spawn")
        pipe, childs_end = context.Pipe(duplex=False)
        wanted, channels = self._known or self._settings.device, self._settings.channels
        arguments = childs_end, wanted, max(channels, default=None)
        with childs_end:
            (process := context.Process(target=capture, args=arguments, daemon=True)).start()
        try:
            if isinstance(answer := _next(pipe, stop, OPEN_TIMEOUT_S), ListenerError):
                raise Unavailable(str(answer)) if self._known else answer
            if answer:
                self._known = self._known or answer
                self._listen(pipe, answer.rate, answer.channels, sink, stop)
        finally:
            process.kill()
            process.join()
            pipe.close()

    def _listen(
        self, pipe: Connection, rate: int, channels: int, sink: Sink, stop: threading.Event
    ) -> None:
        rows = [number - 1 for number in self._settings.channels] or list(range(channels))
        split = bool(self._settings.channels)
        converter = Converter(rate, len(rows))
        feeds = [
            LiveSounds(sink, *each) for each in zip(self._origins, self._separators, strict=True)
        ]
        zeros_s = np.zeros(len(feeds))
        status, shortfall = None, Shortfall(time.monotonic())

        def push(audio: list[Audio]) -> None:
            for feed, own in zip(
                feeds, [[row] for row in audio] if split else [audio], strict=True
            ):
                feed.push(own)

        try:
            while block := _next(pipe, stop, STALL_S):
                status = status or SourceStatus(sink, self.name)
                data, lost_s = block
                samples = np.frombuffer(data, np.float32).reshape(-1, channels).T[rows]
                push(converter.convert(samples))
                if lost_s:
                    status.lost(lost_s, "the sound system lost some samples")
                if short_s := shortfall.note(samples.shape[1] / rate + lost_s, time.monotonic()):
                    status.lost(short_s, f"the card gives fewer than its {rate} samples a second")
                has_signal = samples.any(axis=1) if split else samples.any()
                zeros_s = np.where(has_signal, 0.0, zeros_s + samples.shape[1] / rate)
                self._report_zeros(status, zeros_s.tolist())
                status.tick()
        finally:
            push(converter.flush())
            for feed in feeds:
                feed.close()
            if status:
                status.tell_losses()

    def _report_zeros(self, status: SourceStatus, zeros_s: list[float]) -> None:
        """A real input always has some noise, even with the squelch closed."""
        limit_s = self._settings.muted_after_s
        places = [f"channel {number}" for number in self._settings.channels] or ["the input"]
        for place, duration_s in zip(places, zeros_s, strict=True):
            if 0 < limit_s <= duration_s:
                status.problem(
                    place,
                    f"{place} has given only digital zeros for {limit_s:g} s and may be muted "
                    "(for a virtual cable, set muted_after_s = 0)",
                )
            else:
                status.solved(place)


def _next(pipe: Connection, stop: threading.Event, timeout_s: float) -> Any:
    """The next message, or None when it is time to stop."""
    deadline = time.monotonic() + timeout_s
    while not stop.is_set():
        try:
            if pipe.poll(POLL_S):
                return pipe.recv()
        except (EOFError, OSError):
            # A service manager stops the child at the same moment as us.
            if stop.wait(0.2):
                break
            raise Interrupted("The sound driver crashed. Is the device unplugged?") from None
        if time.monotonic() > deadline:
            raise Interrupted(f"The device gave no sound for {timeout_s:g} s. Is it unplugged?")
    return None
