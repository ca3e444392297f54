import struct

import pytest

from listener.events import SAMPLE_RATE, Origin, State
from listener.sources.formats.lists import Lists
from listener.sources.formats.simplestream import Simplestream
from tests.sources.datagrams import Port, pieces, receiving
from tests.sources.helpers import framed, pcm, seconds_of, tone, wait_for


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
    packet = Simplestream(Origin("udp"), "json", 8000).read(datagram)
    assert (packet.samples.tobytes(), packet.origin.radio_alias) == (b"} }\0" * 100, 'Peña "}"')


def test_a_negative_talk_group_keeps_its_sign():
    reader = Simplestream(Origin("udp"), "talkgroup", 8000)
    datagrams = struct.pack("<i", -2) + bytes(8), framed(bytes(8), talkgroup=2**32 - 2)
    assert [reader.read(each).origin.talkgroup for each in datagrams] == ["-2", "-2"]


def test_ids_are_trusted_only_on_a_system_that_shows_itself_to_be_trunked():
    reader = Simplestream(Origin("udp"), "json", 8000)

    def is_trusted(system, talkgroup, mhz):
        keys = {"short_name": system, "talkgroup": talkgroup, "freq": mhz * 10**6}
        return reader.read(framed(bytes(8), **keys)).origin.ids_trusted

    assert [is_trusted("p25", 4101, mhz) for mhz in (851, 852, 853)] == [False, False, True]
    assert is_trusted("p25", 2, 851)
    assert not any(is_trusted("vhf", number, 154 + number) for number in range(1, 9))


def test_a_header_that_was_seen_before_takes_up_what_was_learnt_since():
    reader, datagram = Port().reader, framed(bytes(320), freq=851e6)
    first = reader.read(datagram).origin
    assert (first.talkgroup_name, first.ids_trusted) == (None, False)
    reader.read(framed(event="call_start", talkgroup_tag="Fire Ops"))
    assert reader.read(datagram).origin.talkgroup_name == "Fire Ops"
    for hz in (852e6, 853e6):
        reader.read(framed(bytes(320), freq=hz))
    assert reader.read(datagram).origin.ids_trusted


def test_conventional_channels_that_share_a_number_are_kept_apart():
    port = Port()
    port.reader.read(framed(event="call_start", talkgroup=1, freq=154.28e6, talkgroup_tag="North"))
    for step in range(4):
        for hz, mhz in ((500, 154.28), (1000, 154.295), (1500, 154.31)):
            port.send(10 + step / 4, 0.25, hz, talkgroup=1, freq=mhz * 1e6)
    port.calls.close()
    origins = [feed.origin for feed in port.sink.feeds]
    assert [each.talkgroup_name for each in origins] == ["North", "154.2950 MHz", "154.3100 MHz"]
    assert [feed.length_s for feed in port.sink.feeds] == [1, 1, 1]
    assert not any(each.ids_trusted for each in origins)
