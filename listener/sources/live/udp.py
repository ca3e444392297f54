"""A port on which audio comes in UDP datagrams."""

from __future__ import annotations

import math
import select
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from listener.errors import ListenerError
from listener.health.source import POLL_S, SourceStatus
from listener.ports import Sink
from listener.sources.formats.lists import Lists
from listener.sources.formats.packet import Packet
from listener.sources.limits import MAX_DATAGRAM_BYTES
from listener.sources.live.calls import Address, LiveCalls
from listener.sources.live.feed import CALL_END_S
from listener.sources.sockets import bind

RECEIVE_BUFFER_BYTES = 4 << 20
_ON_TIME_S = 0.2
_TICK_S = 0.04  # A tick visits every call, and a county's datagrams come a thousand a second.
_LARGEST_DATAGRAM_BYTES = 65_535
_SO_TIMESTAMP, _TIMEVAL = 29, struct.Struct("@ll")
_SO_MEMINFO, _MEMINFO_BYTES = 55, 36  # Linux's figures for a socket. The last counts its drops.


class UdpSource:
    """``read`` turns a datagram into audio. It raises ``ListenerError`` for a bad one."""

    def __init__(
        self,
        name: str,
        address: tuple[str, int],
        read: Callable[[bytes], Packet | None],
        lists: Lists,
        interface: str | None = None,
    ) -> None:
        self.name = name
        self._address, self._interface = address, interface
        self._read = read
        self._lists = lists
        self._latest: Packet | None = None
        self._drops = 0
        self._empty_at = 0.0
        """No datagram that waits in the system's queue is older than this."""

    def run(self, sink: Sink, stop: threading.Event) -> None:
        with bind(*self._address, socket.SOCK_DGRAM, self._interface) as receiver:
            with suppress(OSError):  # macOS refuses a size that Linux would only cap.
                receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
            if sys.platform == "linux":
                with suppress(OSError):
                    receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
            receiver.setblocking(False)
            status = SourceStatus(sink, self.name)
            calls, self._drops = LiveCalls(sink, status, self._lists), 0
            self._empty_at = ticked_at = time.monotonic()
            try:
                while not stop.is_set():
                    if not select.select([receiver], [], [], POLL_S)[0]:
                        self._empty_at = time.monotonic()
                    drained = self._drain(receiver, calls, status)
                    if time.monotonic() - ticked_at < _TICK_S:
                        continue
                    calls.tick(ticked_at := time.monotonic(), drained=drained)
                    self._note_drops(receiver, status)
                    status.tick()
                self._drain(receiver, calls, status)
            finally:
                calls.close()
                self._note_drops(receiver, status)
                status.tell_losses()

    def _note_drops(self, receiver: socket.socket, status: SourceStatus) -> None:
        """Where datagrams are numbered, the gaps tell of them instead."""
        before, self._drops = self._drops, _dropped(receiver)
        if self._drops > before and self._latest and not self._latest.numbering:
            cause = "datagrams came faster than this computer could read them"
            status.lost((self._drops - before) * self._latest.length_s, cause)

    def _drain(self, receiver: socket.socket, calls: LiveCalls, status: SourceStatus) -> bool:
        """False if datagrams are still waiting."""
        deadline = time.monotonic() + CALL_END_S
        while (now := time.monotonic()) < deadline:
            try:
                datagram, address, age_s = _receive(receiver)
            except BlockingIOError:
                self._empty_at = now
                return True
            waited_s = min(age_s, now - self._empty_at)
            if is_late := waited_s > _ON_TIME_S:
                status.read_late(waited_s)
            if len(datagram) > MAX_DATAGRAM_BYTES:
                status.fault("size", f"refused a datagram of over {MAX_DATAGRAM_BYTES} bytes")
                continue
            try:
                packet = self._read(datagram)
            except ListenerError as error:
                status.fault("format", f"refused a datagram: {error}")
                continue
            if packet:
                self._latest = packet
                if packet.warning:
                    status.fault("warning", packet.warning)
                calls.add(packet, now, address, is_late=is_late)
        return False


def _receive(receiver: socket.socket) -> tuple[bytes, Address, float]:
    """A datagram, its sender, and how long ago it came, or infinity if that is not told."""
    if sys.platform != "linux":
        return *receiver.recvfrom(_LARGEST_DATAGRAM_BYTES), math.inf
    datagram, notes, _, address = receiver.recvmsg(
        _LARGEST_DATAGRAM_BYTES, socket.CMSG_SPACE(_TIMEVAL.size)
    )
    if not notes:
        return datagram, address, math.inf
    seconds, microseconds = _TIMEVAL.unpack(notes[0][2])
    return datagram, address, time.time() - seconds - microseconds / 1e6


def _dropped(receiver: socket.socket) -> int:
    """How many datagrams the system has had no room for, if it tells."""
    with suppress(OSError):
        if sys.platform == "linux":
            figures = receiver.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_BYTES)
            return int.from_bytes(figures[_MEMINFO_BYTES - 4 :], sys.byteorder)
    return 0
