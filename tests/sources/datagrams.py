"""Ways to send datagrams to a receiver."""

import socket
from contextlib import contextmanager

from benchmarks.processes import free_port
from listener.config.sources import parse_source
from listener.events import Origin
from listener.health.source import SourceStatus
from listener.sources.formats.lists import Lists
from listener.sources.formats.simplestream import Simplestream
from listener.sources.live.calls import LiveCalls
from tests.sources.helpers import RecordingSink, framed, pcm, running, tone


def pieces(data, size=2000):
    return [data[start : start + size] for start in range(0, len(data), size)]


@contextmanager
def receiving(tmp_path, scheme, query="", lists=None):
    port = free_port(socket.SOCK_DGRAM)
    with (
        running(parse_source(f"{scheme}://:{port}?{query}"), tmp_path, lists=lists) as sink,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 17)
        yield sink, lambda datagram: sender.sendto(datagram, ("127.0.0.1", port))


class Port:
    """The receiver without its socket, on a clock that the test sets."""

    def __init__(self):
        self.sink = RecordingSink()
        self.calls = LiveCalls(self.sink, SourceStatus(self.sink, "udp"), Lists())
        self.reader = Simplestream(Origin("udp"), "json", 8000)

    def send(self, now, seconds=1.0, hz=500, **keys):
        self.calls.tick(now)
        if packet := self.reader.read(framed(pcm(tone(hz, seconds, 8000)), **keys)):
            self.calls.add(packet, now)
