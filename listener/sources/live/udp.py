"""Audio that comes in UDP datagrams, and stops coming when the squelch closes."""

from __future__ import annotations

import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from listener.audio.conversion import Converter, silence
from listener.errors import ListenerError
from listener.events import Audio
from listener.ports import Sink
from listener.sources.formats.burst import Burst
from listener.sources.formats.lists import Lists
from listener.sources.limits import MAX_DATAGRAM_BYTES, MAX_TALKGROUPS, MAX_UDP_AUDIO_RATIO
from listener.sources.live.feed import CALL_END_S, LiveFeed
from listener.sources.sockets import bind
from listener.sources.status import POLL_S, SourceStatus

_RECEIVE_BUFFER_BYTES = 4 << 20
_LARGEST_DATAGRAM_BYTES = 65_535
_JITTER_S = 0.5  # A longer gap is real silence.
_ID_WAIT_S = 0.5
_BURST_S = 10.0


class UdpSource:
    """``read`` turns a datagram into audio. It raises ``ListenerError`` for a bad one."""

    def __init__(
        self, name: str, host: str, port: int, read: Callable[[bytes], Burst | None], lists: Lists
    ) -> None:
        self.name = name
        self._address = host, port
        self._read = read
        self._lists = lists

    def run(self, sink: Sink, stop: threading.Event) -> None:
        with bind(*self._address, socket.SOCK_DGRAM) as receiver:
            with suppress(OSError):  # macOS refuses a size that Linux would only cap.
                receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
            receiver.setblocking(False)
            status = SourceStatus(sink, self.name)
            calls = Calls(sink, status, self._lists)
            try:
                while not stop.is_set():
                    select.select([receiver], [], [], POLL_S)
                    drained = self._drain(receiver, calls, status)
                    calls.tick(time.monotonic(), drained=drained)
                    status.tick()
                self._drain(receiver, calls, status)
            finally:
                calls.close()

    def _drain(self, receiver: socket.socket, calls: Calls, status: SourceStatus) -> bool:
        """False if datagrams are still waiting."""
        deadline = time.monotonic() + CALL_END_S
        while (now := time.monotonic()) < deadline:
            try:
                datagram = receiver.recv(_LARGEST_DATAGRAM_BYTES)
            except BlockingIOError:
                return True
            if len(datagram) > MAX_DATAGRAM_BYTES:
                status.incident("size", f"refused a datagram of over {MAX_DATAGRAM_BYTES} bytes")
                continue
            try:
                burst = self._read(datagram)
            except ListenerError as error:
                status.incident("format", f"refused a datagram: {error}")
                continue
            if burst and burst.samples.size:
                calls.add(burst, now)
        status.incident("late", "datagrams come faster than they can be read; some may be lost")
        return False


class Calls:
    """The calls in progress on one port, at most one on each talk group."""

    def __init__(self, sink: Sink, status: SourceStatus, lists: Lists) -> None:
        self._sink = sink
        self._status = status
        self._lists = lists
        self._calls: dict[tuple[str | None, str | None], _Call] = {}
        self._busy_until = 0.0  # When all audio so far would have come, at the highest rate.

    def add(self, burst: Burst, now: float) -> None:
        key = burst.origin.system, burst.origin.talkgroup
        call = self._calls.get(key)
        if call is None and len(self._calls) >= MAX_TALKGROUPS:
            detail = f"refused audio: over {MAX_TALKGROUPS} talk groups are active at once"
            self._status.incident("talkgroups", detail)
            return
        if self._busy_until > now + _BURST_S:
            detail = f"refused audio that came at over {MAX_UDP_AUDIO_RATIO} times real time"
            self._status.incident("rate", detail)
            return
        cost_s = burst.samples.shape[1] / burst.rate
        if call is None or not call.is_continued_by(burst):
            if call:
                call.close()
            call = self._calls[key] = _Call(self._sink, burst, self._lists)
            cost_s += 1.0
        call.add(burst, now)
        self._busy_until = max(self._busy_until, now) + cost_s / MAX_UDP_AUDIO_RATIO

    def tick(self, now: float, *, drained: bool = True) -> None:
        for key, call in list(self._calls.items()):
            if now - call.heard_at > CALL_END_S * (1 if drained else 10):
                self._calls.pop(key).close()
            elif drained and now - call.heard_at > _JITTER_S:
                call.pause_until(now)

    def close(self) -> None:
        while self._calls:
            self._calls.popitem()[1].close()


class _Call:
    """One radio's audio. Its start is held for a moment if the radio's ID has not yet come."""

    def __init__(self, sink: Sink, first: Burst, lists: Lists) -> None:
        self._sink = sink
        self._lists = lists
        self._origin = first.origin
        self._format = first.rate, len(first.samples)
        self._converter = Converter(*self._format)
        self._feed: LiveFeed | None = None
        self._held: list[Audio] = []
        self._length_s = 0.0
        self._radio_id = first.origin.radio_id
        self.heard_at = self._filled_to = 0.0

    def is_continued_by(self, burst: Burst) -> bool:
        same_radio = burst.origin.radio_id in (None, self._radio_id)
        is_late_id = self._radio_id is None and self._length_s < CALL_END_S
        return (burst.rate, len(burst.samples)) == self._format and (same_radio or is_late_id)

    def add(self, burst: Burst, now: float) -> None:
        if self._radio_id is None and burst.origin.radio_id:
            self._radio_id, self._origin = burst.origin.radio_id, burst.origin
        self._length_s += burst.samples.shape[1] / burst.rate
        self.heard_at = self._filled_to = now
        self._held += self._converter.convert(burst.samples)
        if self._feed or self._radio_id or self._length_s >= _ID_WAIT_S:
            self._release()

    def pause_until(self, now: float) -> None:
        """Pass on the silence as it goes by, so that the last word need not wait for the timer."""
        if self._filled_to == self.heard_at:
            self._held += self._converter.flush()
            self._converter = Converter(*self._format)
        self._held.append(silence(now - self._filled_to))
        self._filled_to = now
        self._release()

    def close(self) -> None:
        self._held += self._converter.flush()
        self._release().close()

    def _release(self) -> LiveFeed:
        if self._feed is None:
            self._feed = LiveFeed(self._sink, self._lists.name(self._origin))
        self._feed.push(np.concatenate(self._held))
        self._held.clear()
        return self._feed
