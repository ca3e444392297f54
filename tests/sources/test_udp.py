import socket
import struct
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from benchmarks.processes import free_port
from listener.audio.conversion import to_float
from listener.events import SAMPLE_RATE, Origin, State
from listener.sources import limits
from listener.sources.formats.bare import BareSamples
from listener.sources.formats.lists import Lists
from listener.sources.formats.simplestream import Simplestream
from listener.sources.live import udp
from listener.sources.live.squelch import Squelch
from listener.sources.settings import parse_source
from listener.sources.status import SourceStatus
from tests.hearing.audio import speech
from tests.pipeline.listening import hiss
from tests.sources.helpers import (
    RecordingSink,
    framed,
    pcm,
    running,
    seconds_of,
    tone,
    wait_for,
)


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
        self.calls = Squelch(self.sink, SourceStatus(self.sink, "udp"), Lists())
        self.reader = Simplestream(Origin("udp"), "json", 8000)

    def send(self, now, seconds=1.0, hz=500, **keys):
        self.calls.tick(now)
        if burst := self.reader.read(framed(pcm(tone(hz, seconds, 8000)), **keys)):
            self.calls.add(burst, now)


def test_json_framing_splits_talk_groups_and_ends_calls_on_a_timer(tmp_path):
    digital, analog = tone(500, 1, 8000), tone(1000, 0.5)
    with receiving(tmp_path, "simplestream", lists=Lists(radios={"8": "Ladder 2"})) as (sink, send):
        send(framed(event="call_start", talkgroup_tag="Fire Ops"))
        for one, other in zip(pieces(pcm(digital)), pieces(pcm(analog)), strict=True):
            send(framed(one, src_tag="E5"))
            send(framed(other, talkgroup=4102, src=8, audio_sample_rate=16000))
        first, second = sink.wait_closed(2)
    assert first.live and first.origin.started_at
    assert (first.origin.talkgroup_name, first.origin.radio_alias) == ("Fire Ops", "E5")
    assert (second.origin.talkgroup, second.origin.radio_alias) == ("4102", "Ladder 2")
    assert (seconds_of(first.audio, 500), seconds_of(first.audio, 1000)) == (1, 0)
    assert second.audio[: len(analog)] == pytest.approx(analog, abs=1e-4)  # No clicks.
    assert sink.states == [State.LISTENING]  # A quiet channel is not a dead one.


@pytest.mark.parametrize(
    ("query", "frame", "talkgroup"),
    [
        ("framing=none&rate=16000&talkgroup=Ops", lambda data: data, "Ops"),
        ("framing=talkgroup&rate=16000", lambda data: struct.pack("<I", 4101) + data, "4101"),
        ("framing=none", lambda data: framed(data, audio_sample_rate=16000), "4101"),
    ],
    ids=["none", "talkgroup", "json by surprise"],
)
def test_no_header_bytes_reach_the_audio(tmp_path, query, frame, talkgroup):
    with receiving(tmp_path, "simplestream", query) as (sink, send):
        for piece in pieces(pcm(tone(500, 1))):
            send(frame(piece))
        wait_for(lambda: sink.seconds_of(500) == 1, sink)
    assert sink.feeds[0].origin.talkgroup == talkgroup
    assert sink.feeds[0].audio[:SAMPLE_RATE] == pytest.approx(tone(500, 1), abs=1e-4)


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


def test_patched_audio_is_heard_once_but_unpatched_twins_are_not_merged():
    port = Port()
    for hz in (500, 1000):
        for talkgroup in (1, 2, 3):
            port.send(10.0, hz=hz, talkgroup=talkgroup, patched_talkgroups=[1, 2, 3])
    port.send(10.0, hz=1000, talkgroup=4, patched_talkgroups=[])
    port.calls.close()
    calls = [(feed.origin.talkgroup, feed.length_s) for feed in port.sink.feeds]
    assert calls == [("1", 2), ("4", 1)]
    assert port.sink.feeds[0].origin.patched == ("2", "3")


@pytest.mark.parametrize("prefix", [0, 5, 200, 2**32 - 1])
def test_a_header_is_found_whatever_its_length_prefix_says(prefix):
    datagram = struct.pack("<I", prefix) + framed(b"} }\0" * 100, src_tag='Peña "}"')[4:]
    burst = Simplestream(Origin("udp"), "json", 8000).read(datagram)
    assert (burst.samples.tobytes(), burst.origin.radio_alias) == (b"} }\0" * 100, 'Peña "}"')


def test_a_negative_talk_group_keeps_its_sign():
    reader = Simplestream(Origin("udp"), "talkgroup", 8000)
    datagrams = struct.pack("<i", -2) + bytes(8), framed(bytes(8), talkgroup=2**32 - 2)
    assert [reader.read(each).origin.talkgroup for each in datagrams] == ["-2", "-2"]


def test_ids_are_trusted_only_on_a_system_that_shows_itself_to_be_trunked():
    reader = Simplestream(Origin("udp"), "json", 8000)

    def is_trusted(system, talkgroup, mhz):
        keys = {"short_name": system, "talkgroup": talkgroup, "freq": mhz * 10**6}
        return reader.read(framed(bytes(8), **keys)).origin.ids_trusted

    assert [is_trusted("p25", 1, mhz) for mhz in (851, 852, 853)] == [False, False, True]
    assert is_trusted("p25", 2, 851)
    assert not any(is_trusted("vhf", number, 154 + number) for number in range(1, 9))


def test_op25_frames_are_heard_and_its_flags_are_not(tmp_path):
    with receiving(tmp_path, "op25", "talkgroup=Fire") as (sink, send):
        for piece in [b"\1\0", *pieces(pcm(tone(500, 1, 8000)), 320), b"\0\0"]:
            send(piece)
        (feed,) = sink.wait_closed(1)
    assert (feed.origin.talkgroup, sink.seconds_of(500)) == ("Fire", 1)
    assert sink.states == [State.LISTENING]


@pytest.mark.parametrize("float32", [False, True])
def test_dsd_fme_slots_are_heard_apart(tmp_path, float32):
    slots = np.stack([tone(500, 1, 8000), tone(1000, 1, 8000)], axis=1)
    with receiving(tmp_path, "dsd-fme", "stereo=true") as (sink, send):
        for piece in np.split(slots, 50):
            send(piece.tobytes() if float32 else pcm(piece))
        sink.wait_closed(2)
    heard = [[seconds_of(feed.audio, hz) > 0.7 for hz in (500, 1000)] for feed in sink.feeds]
    assert heard == [[True, False], [False, True]]


@pytest.mark.parametrize("peak", [0.001, 0.5, 1])
@pytest.mark.parametrize(("kind", "scale"), [("<i2", 32_767), ("<f4", 1), ("<f4", 32_767)])
def test_floats_are_told_from_integers_at_any_level(kind, scale, peak):
    voice = speech("sentence")
    fading = tone(400, 0.2) * np.geomspace(1e-9, 1e-40, 3200)
    sound = np.concatenate([voice / np.abs(voice).max(), fading, np.sign(tone(400, 1))])
    sent = (sound[np.abs(voice).argmax() :] * peak * scale).astype(kind)
    reader = BareSamples(Origin("dsd-fme"), 8000)
    bursts = [reader.read(each) for each in pieces(sent.tobytes(), 160 * sent.itemsize)]
    assert np.array_equal(np.concatenate([each.samples[0] for each in bursts]), to_float(sent))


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
    monkeypatch.setattr("listener.sources.live.squelch.MAX_UDP_AUDIO_RATIO", 2)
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


def test_a_header_that_was_seen_before_takes_up_what_was_learnt_since():
    reader, datagram = Port().reader, framed(bytes(320), freq=851e6)
    first = reader.read(datagram).origin
    assert (first.talkgroup_name, first.ids_trusted) == (None, False)
    reader.read(framed(event="call_start", talkgroup_tag="Fire Ops"))
    assert reader.read(datagram).origin.talkgroup_name == "Fire Ops"
    for hz in (852e6, 853e6):
        reader.read(framed(bytes(320), freq=hz))
    assert reader.read(datagram).origin.ids_trusted
