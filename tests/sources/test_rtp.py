import json
import random
import shutil
import socket
import struct
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest

from listener.config.sources import parse_source
from listener.errors import ListenerError
from listener.events import Origin
from listener.health.source import SourceStatus
from listener.sources.formats.lists import Lists
from listener.sources.formats.rtp import Rtp
from listener.sources.live.calls import LiveCalls
from tests.namespace import isolated
from tests.sources.helpers import RecordingSink, encode, rtp, running, seconds_of, tone, wait_for
from tests.support import require


def packets(hz, seconds, first=0, sender=1):
    samples = encode(tone(hz, seconds, 8000), "mulaw", "pcm_mulaw", 8000)
    return [
        rtp(samples[160 * each :][:160], first + each, 160 * (first + each), sender=sender)
        for each in range(len(samples) // 160)
    ]


def receive(arrivals):
    """``arrivals`` are datagrams 20 ms apart, with None where none came.

    A datagram may be paired with its sender's address.
    """
    sink = RecordingSink()
    status, reader = SourceStatus(sink, "rtp"), Rtp(Origin("rtp"))
    calls = LiveCalls(sink, status, Lists())
    for number, arrival in enumerate(arrivals):
        datagram, address = arrival if isinstance(arrival, tuple) else (arrival, ("gateway", 1))
        if datagram and (burst := reader.read(datagram)):
            calls.add(burst, 100 + number / 50, address)
        calls.tick(100 + number / 50)
    calls.close()
    status.tell_losses()
    return sink, sum(each.lost_s or 0 for each in sink.health)


@pytest.mark.parametrize(("kind", "codec"), [(0, "pcm_mulaw"), (8, "pcm_alaw")])
def test_both_kinds_of_g711_are_decoded(kind, codec):
    sound = tone(500, 0.02, 8000)
    burst = Rtp(Origin("rtp")).read(rtp(encode(sound, codec[4:], codec, 8000), kind=kind))
    assert burst.samples[0] / 32_768 == pytest.approx(sound, abs=0.02)


def test_contributors_an_extension_and_padding_are_not_audio():
    head = struct.pack(">BBHII", 0xB2, 0x80, 1, 1, 1) + bytes(8) + b"\xbe\xde\0\2" + bytes(8)
    burst = Rtp(Origin("rtp")).read(head + b"\xff" * 160 + b"\0\0\0\4")
    assert burst.samples.tolist() == [[0] * 160]


@pytest.mark.parametrize(
    ("datagram", "advice"),
    [
        (bytes(172), "not RTP"),
        (rtp(bytes(20), kind=18), "type is 18"),
        (b"\x8f" + bytes(20), "longer"),
    ],
)
def test_other_packets_are_refused_with_the_cause(datagram, advice):
    with pytest.raises(ListenerError, match=advice):
        Rtp(Origin("rtp")).read(datagram)


def test_shuffled_and_repeated_packets_are_heard_whole_across_the_wrap():
    sent, rng = packets(450, 2, first=65_500), random.Random(1)
    late = sorted(range(100), key=lambda each: each + rng.uniform(0, 5))
    mixed = [sent[each] for each in late for _ in range(1 + (each % 40 == 0))]
    (sink, lost_s), (in_order, _) = receive(mixed), receive(sent)
    assert (lost_s, len(sink.feeds)) == (0, 1)
    assert np.array_equal(sink.feeds[0].audio, in_order.feeds[0].audio)


@pytest.mark.parametrize("count", [1, 20, 40, 200])
def test_lost_packets_are_reported_and_a_short_gap_keeps_its_place(count):
    sent = packets(500, 6)
    sent[50 : 50 + count] = [None] * count
    sink, lost_s = receive(sent)
    assert lost_s == pytest.approx(count / 50)
    assert "packets did not arrive" in sink.health[-1].detail
    assert sink.seconds_of(500) == pytest.approx(6 - lost_s, abs=0.05)
    assert count > 50 or sink.feeds[0].length_s == pytest.approx(6, abs=0.03)


def test_reports_touch_tones_and_comfort_noise_are_neither_audio_nor_loss():
    sent = packets(500, 2)
    sent[40:42] = rtp(bytes(4), 40, 6400, kind=101), rtp(b"\x40", 41, 6560, kind=13)
    sink, lost_s = receive([b"\x80\xc8\0\6" + bytes(24), *sent])
    assert (lost_s, len(sink.health), sink.feeds[0].length_s) == (0, 1, 2)


@pytest.mark.parametrize("first", [0, 30, 5_000, 40_000])
def test_a_gateway_that_counts_afresh_for_each_call_loses_nothing(first):
    sink, lost_s = receive([*packets(500, 1), *[None] * 100, *packets(1000, 1, first)])
    assert (lost_s, sink.seconds_of(500), sink.seconds_of(1000)) == (0, 1, 1)


def test_two_senders_at_once_are_heard_apart():
    both = zip(packets(500, 1), packets(1000, 1, 700, sender=2), strict=True)
    sink, _ = receive([each for pair in both for each in pair])
    heard = [[seconds_of(feed.audio, hz) for hz in (500, 1000)] for feed in sink.feeds]
    assert heard == [[1, 0], [0, 1]]


@pytest.mark.parametrize("address", [("other", 1), ("gateway", 2)])
def test_two_senders_with_one_ssrc_and_near_numbers_are_heard_apart(address):
    both = zip(packets(500, 1, 20), packets(1000, 1), strict=True)
    sink, lost_s = receive([each for one, other in both for each in (one, (other, address))])
    heard = [[seconds_of(feed.audio, hz) for hz in (500, 1000)] for feed in sink.feeds]
    assert (heard, lost_s) == ([[1, 0], [0, 1]], 0)


@pytest.mark.parametrize("first", [0, 10])
def test_a_gateway_that_counts_afresh_just_after_a_short_call_loses_nothing(first):
    sink, lost_s = receive([*packets(500, 1, 10), *[None] * 10, *packets(1000, 2, first)])
    assert (lost_s, sink.seconds_of(500), sink.seconds_of(1000)) == (0, 1, 2)


@pytest.mark.parametrize(("address", "feeds"), [(("gateway", 2), 1), (("other", 1), 2)])
def test_a_rekey_under_a_new_ssrc_goes_on_with_its_gateway_s_call(address, feeds):
    again = [(each, address) for each in packets(1000, 1, 9000, sender=2)]
    sink, lost_s = receive([*packets(500, 1), *[None] * 40, *again])
    assert (len(sink.feeds), lost_s) == (feeds, 0)
    assert sink.seconds_of(1000) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("size", [4, 12, 37])
def test_several_events_in_one_packet_are_no_wrong_codec(size):
    reader = Rtp(Origin("rtp"))
    reader.read(rtp(bytes(160)))
    assert reader.read(rtp(bytes(size), kind=101)).length_s == 0
    with pytest.raises(ListenerError, match="type is 96"):
        reader.read(rtp(bytes(160), kind=96))


SENDS = [
    ("127.0.0.1:5004", "pcm_mulaw", 500),
    ("239.1.1.1:5006", "pcm_alaw", 1000),
    ("239.1.1.2:5006", "pcm_mulaw", 1500),
]


def test_ffmpeg_is_heard_by_unicast_and_on_each_multicast_group_alone_and_through_loss(tmp_path):
    require(shutil.which("ffmpeg"), "needs ffmpeg")
    heard = json.loads(isolated("tests.sources.test_rtp", tmp_path))
    assert np.array(heard["groups"]) == pytest.approx(2 * np.eye(3), abs=0.1)
    sent = [bytes.fromhex(each) for each in heard["packets"]]
    missing_s = sum(len(each) - 12 for each in sent[20:25]) / 8000
    sink, lost_s = receive([*sent[:10], *sent[14:9:-1], *sent[15:20], *[None] * 5, *sent[25:]])
    assert lost_s == pytest.approx(missing_s, abs=0.01)
    assert sink.feeds[0].length_s == pytest.approx(1, abs=0.03)


def hear_ffmpeg(folder):
    with ExitStack() as stack:
        sinks = [
            stack.enter_context(running(parse_source(f"rtp://{place}"), folder))
            for place, _, _ in SENDS
        ]
        for sink, (place, codec, hz) in zip(sinks, SENDS, strict=True):
            send(place, codec, hz, 2)
            wait_for(lambda sink=sink, hz=hz: sink.seconds_of(hz) > 1.9, sink)
    return [[sink.seconds_of(hz) for _, _, hz in SENDS] for sink in sinks]


def ffmpeg_packets():
    with socket.socket(type=socket.SOCK_DGRAM) as port, suppress(BlockingIOError):
        port.bind(("127.0.0.1", 5008))
        send("127.0.0.1:5008", "pcm_mulaw", 500, 1)
        while True:
            yield port.recv(2000, socket.MSG_DONTWAIT).hex()


def send(place, codec, hz, seconds):
    source = f"-f lavfi -i sine={hz}:d={seconds}:r=8000:samples_per_frame=160 -af volume=4"
    command = f"ffmpeg -nostdin -v error {source} -c:a {codec} -f rtp rtp://{place}?pkt_size=172"
    subprocess.run(command.split(), check=True, stdout=subprocess.DEVNULL, timeout=60)


if __name__ == "__main__":
    groups = hear_ffmpeg(Path(sys.argv[1]))
    print(json.dumps({"groups": groups, "packets": list(ffmpeg_packets())}))
