"""A sound card: a talk group on each channel that is named, or else each distinct sound."""

from __future__ import annotations

import json
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

import listener
from listener.audio.channels import Separator
from listener.audio.conversion import Converter
from listener.errors import ListenerError
from listener.events import Audio, Origin
from listener.ports import Sink
from listener.sources.formats.lists import Lists
from listener.sources.live.capture import BLOCK_HEADER
from listener.sources.live.feed import ReadAhead
from listener.sources.live.pace import Shortfall
from listener.sources.live.sounds import LiveSounds
from listener.sources.settings import DeviceSettings
from listener.sources.status import Interrupted, SourceStatus, Unavailable

OPEN_TIMEOUT_S = 30.0
STALL_S = 5.0
_BLOCKS_AHEAD = 100
# The child must find this very package, also when it is run from a checkout.
_START_CAPTURE = (
    "import sys; sys.path.append(sys.argv.pop(1)); "
    "from listener.sources.live.capture import main; main()"
)


class Device:
    def __init__(self, name: str, settings: DeviceSettings, lists: Lists) -> None:
        self.name = name
        self._settings = settings
        self._known: dict[str, Any] | None = None
        """The card as first opened. From then on its index or being the default mean nothing."""
        talkgroups = settings.channels.values() or [settings.talkgroup or ""]
        self._origins = [
            lists.name(Origin(name, str(each) or None, system=settings.system))
            for each in talkgroups
        ]
        self._separators = [Separator() for _ in talkgroups]

    def run(self, sink: Sink, stop: threading.Event) -> None:
        request = {
            "device": self._settings.device,
            "channels": max(self._settings.channels, default=None),
            "known": self._known,
        }
        home = str(Path(listener.__file__).parent.parent)
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START_CAPTURE, home, json.dumps(request)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        assert process.stdin is not None and process.stdout is not None
        reader = ReadAhead(_messages(process.stdout), self.name, _BLOCKS_AHEAD)
        try:
            if answer := _next(reader, stop, OPEN_TIMEOUT_S):
                self._accept(answer)
                self._listen(reader, answer["rate"], answer["channels"], sink, stop)
        finally:
            process.kill()
            process.wait()
            process.stdin.close()
            reader.abandon()

    def _accept(self, answer: dict[str, Any]) -> None:
        if "error" in answer:
            raise (Unavailable if answer["may_pass"] or self._known else ListenerError)(
                answer["error"]
            )
        self._known = self._known or answer

    def _listen(
        self, reader: ReadAhead[Any], rate: int, channels: int, sink: Sink, stop: threading.Event
    ) -> None:
        rows = [number - 1 for number in self._settings.channels] or list(range(channels))
        split = bool(self._settings.channels)
        converter = Converter(rate, len(rows), split=True)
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
            while block := _next(reader, stop, STALL_S):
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


def _next(reader: ReadAhead[Any], stop: threading.Event, timeout_s: float) -> Any:
    """The next message, or None when it is time to stop."""
    deadline = time.monotonic() + timeout_s
    while not stop.is_set():
        try:
            if message := reader.get():
                return message
        except EOFError:
            # A service manager stops the child at the same moment as us.
            if stop.wait(0.2):
                break
            raise Interrupted("The sound driver crashed. Is the device unplugged?") from None
        if time.monotonic() > deadline:
            raise Interrupted(f"The device gave no sound for {timeout_s:g} s. Is it unplugged?")
    return None


def _messages(output: IO[bytes]) -> Iterator[dict[str, Any] | tuple[bytes, float]]:
    with output:
        if line := output.readline():
            yield json.loads(line)
        while len(header := output.read(BLOCK_HEADER.size)) == BLOCK_HEADER.size:
            size, lost_s = BLOCK_HEADER.unpack(header)
            if len(data := output.read(size)) == size:
                yield data, lost_s
