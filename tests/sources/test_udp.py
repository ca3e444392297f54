import socket
import sys

import numpy as np
import pytest

from listener.config.sources import parse_source
from listener.events import State
from listener.sources import limits
from listener.sources.live import udp
from tests.pipeline.listening import hiss
from tests.sources.datagrams import Port, pieces, receiving
from tests.sources.helpers import (
    framed,
    pcm,
    running,
    seconds_of,
    tone,
    wait_for,
)


@pytest.mark.parametrize(("rate", "stereo"), [(8000, False), (16000, False), (8000, True)])
def test_airband_rate_follows_from_the_datagram_size(tmp_path, rate, stereo):
    sound = tone(500, 1, rate)
    sound[5] = np.nan
    samples = np.stack([0 * sound, sound], axis=1) if stereo else sound
    with receiving(tmp_path, "airband", f"stereo={stereo}") as (sink, send):
        for piece in np.split(samples, 8):
            send(piece.tobytes())
        wait_for(lambda: sink.seconds_of(500) >= 0.8, sink)
    assert sink.seconds_of(500) == 1


@pytest.mark.parametrize(
    ("scheme", "datagram", "message"),
    [
        ("simplestream", bytes(320), '"sendJSON": true'),
        ("simplestream", framed(bytes(320), audio_sample_rate=1), "sample rate"),
        ("simplestream", framed(bytes(60_000)), f"over {limits.MAX_DATAGRAM_BYTES} bytes"),
        ("airband", bytes(1001), "whole number"),
        ("airband", bytes(1000), "Set rate"),
    ],
    ids=["framing", "rate", "size", "odd", "unknown rate"],
)
def test_bad_datagrams_are_reported_once_and_good_ones_still_heard(
    tmp_path, scheme, datagram, message
):
    good = framed(pcm(tone(500, 0.5, 8000))) if scheme != "airband" else tone(500, 0.125).tobytes()
    with receiving(tmp_path, scheme) as (sink, send):
        for each in (datagram, datagram, good):
            send(each)
        wait_for(lambda: sink.seconds_of(500), sink)
    assert sink.states == [State.LISTENING, State.DEGRADED]
    assert message in sink.details(State.DEGRADED)


def test_a_busy_port_is_reported_and_taken_once_it_is_free(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        source = parse_source(f"airband://:{other.getsockname()[1]}")
        with running(source, tmp_path, until=State.NOT_LISTENING) as sink:
            other.close()
            sink.wait_state(State.LISTENING)
    assert "has that port" in sink.details(State.NOT_LISTENING)


def test_a_rekey_is_one_call_with_its_pause_and_a_longer_gap_is_two():
    port = Port()
    port.send(10.0)
    port.send(11.2)
    port.send(13.0)
    port.calls.close()
    assert [feed.length_s for feed in port.sink.feeds] == pytest.approx([3.2, 1], abs=0.01)


def test_another_radio_starts_a_call_but_a_late_id_does_not():
    port = Port()
    port.send(10.0, 0.2, src=-1)
    port.send(10.2, src=7)
    port.send(10.4, src=-1)
    port.send(10.6, src=8)
    port.calls.close()
    calls = [(feed.origin.radio_id, feed.length_s) for feed in port.sink.feeds]
    assert calls == [("7", 2.2), ("8", 1)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts them")
@pytest.mark.parametrize("told", ["while running", "at the stop"])
def test_datagrams_that_found_no_room_are_reported_as_lost(tmp_path, monkeypatch, told):
    monkeypatch.setattr(udp, "RECEIVE_BUFFER_BYTES", 1)
    if told == "at the stop":
        monkeypatch.setattr(udp, "_TICK_S", 3600)
    with receiving(tmp_path, "op25") as (sink, send):
        for piece in pieces(pcm(tone(500, 20, 8000)), 320):
            send(piece)
        if told == "while running":
            wait_for(lambda: "faster than this computer" in sink.details(State.DEGRADED), sink)
    lost_s = sum(each.lost_s or 0 for each in sink.health)
    assert lost_s + sink.seconds_of(500) == pytest.approx(20, abs=0.3)


def test_talk_groups_past_the_limit_are_refused_until_there_is_room():
    port = Port()
    for talkgroup in range(1, limits.MAX_TALKGROUPS + 50):
        port.send(10.0, 0.5, talkgroup=talkgroup)
    assert len(port.sink.feeds) == limits.MAX_TALKGROUPS
    assert "talk groups are active" in port.sink.details(State.DEGRADED)
    port.send(12.0, talkgroup=999)
    assert port.sink.feeds[-1].origin.talkgroup == "999"


def test_a_flood_of_audio_is_refused(monkeypatch):
    monkeypatch.setattr("listener.sources.live.calls.MAX_UDP_AUDIO_RATIO", 2)
    port = Port()
    for _ in range(40):
        port.send(10.0)
    assert port.sink.feeds[0].length_s < 11 * 2
    assert "times real time" in port.sink.details(State.DEGRADED)


@pytest.mark.parametrize("is_late", [False, True])
def test_catching_up_with_a_backlog_is_not_taken_for_a_fast_sender(is_late):
    port = Port()
    for number, piece in enumerate(pieces(pcm(hiss(6, 0.1)[:48_000]), 320)):
        port.calls.add(port.reader.read(framed(piece)), 10 + number * 0.01, is_late=is_late)
    assert (State.DEGRADED in port.sink.states) is not is_late


def test_a_backlog_is_passed_on_in_longer_blocks_with_the_same_audio():
    def heard(is_late):
        port = Port()
        for number, piece in enumerate(pieces(pcm(tone(500, 1.1, 8000)), 320)):
            port.calls.add(port.reader.read(framed(piece)), 10 + number * 0.02, is_late=is_late)
        port.calls.tick(11.7)
        (feed,) = port.sink.feeds
        return feed

    on_time, late = heard(False), heard(True)
    assert late.audio == pytest.approx(on_time.audio, abs=1e-5)
    assert seconds_of(late.audio, 500) >= 1
    assert len(late.blocks) < len(on_time.blocks)
