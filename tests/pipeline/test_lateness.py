"""Lateness counts from the moment that audio reaches the computer, through every queue."""

import socket
import sys
import threading
import time

import pytest

from benchmarks.processes import free_port
from listener.config.sources import SourceDefaults, expectations
from listener.events import Origin
from listener.health import pipeline as health
from listener.health.checking import HealthCheck
from listener.health.pipeline import PipelineHealth, Waits
from listener.sources.formats.lists import Lists
from listener.sources.formats.simplestream import Simplestream
from listener.sources.live.udp import UdpSource
from tests.sources.helpers import RecordingSink, framed, wait_for


@pytest.mark.parametrize(
    ("reading_s", "spotting_s", "unsent_s", "states"),
    [
        (0, 0.6, 0.6, []),
        (0.6, 0.6, 0, []),
        (0.6, 0.6, 0.6, ["degraded"]),
        (3, 3, 0, ["not_listening"]),
    ],
)
def test_short_waits_add_up(reading_s, spotting_s, unsent_s, states):
    watch = PipelineHealth((told := []).append)
    watch.note_wait(reading_s)
    watch.inspect(Waits(spotting_s, 0, 0, 0, unsent_s, 0))
    assert [each.state for each in told] == states


def test_a_wait_to_be_read_is_forgotten_once_that_audio_is_through(monkeypatch):
    monkeypatch.setattr(health, "_ON_ITS_WAY_S", 0)
    watch = PipelineHealth((told := []).append)
    watch.note_wait(9)
    watch.inspect(Waits(0, 0, 0, 0, 0, 0))
    assert told == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux stamps datagrams")
def test_the_time_that_a_datagram_lay_in_the_socket_reaches_the_pipeline():
    port, sink, stop = free_port(socket.SOCK_DGRAM), RecordingSink(), threading.Event()
    sink.note_wait = (waits := []).append
    reader, held = Simplestream(Origin("udp"), "json", 8000), threading.Event()

    def read(datagram):
        if not held.is_set():
            held.set()
            time.sleep(1)
        return reader.read(datagram)

    monitor = HealthCheck(sink, "udp", expectations(None, SourceDefaults()))
    source = UdpSource("udp", ("127.0.0.1", port), read, Lists())
    (thread := threading.Thread(target=source.run, args=(monitor, stop), daemon=True)).start()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        while not held.wait(0.05):
            sender.sendto(framed(bytes(320)), ("127.0.0.1", port))
        sender.sendto(framed(bytes(320)), ("127.0.0.1", port))
        wait_for(lambda: waits)
    stop.set()
    thread.join()
    assert max(waits) > 0.2
