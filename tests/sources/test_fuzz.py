"""Seeded mutations of good input. A parser may refuse it, but never in another way."""

import json
import re
from contextlib import suppress

import pytest

from listener.config.sources import parse_source
from listener.errors import ListenerError
from listener.events import Origin
from listener.health.source import SourceStatus
from listener.hearing.signals import mdc
from listener.sources.formats import mqtt, playlist
from listener.sources.formats.airband import Airband
from listener.sources.formats.bare import BareSamples
from listener.sources.formats.lists import Lists
from listener.sources.formats.rtp import Rtp
from listener.sources.formats.simplestream import Simplestream
from listener.sources.live.calls import LiveCalls
from listener.sources.live.urls import listed
from tests.hearing.bursts import keyed, packet
from tests.sources.helpers import (
    RecordingSink,
    framed,
    granted,
    rtp,
    sidecar,
    tone,
)
from tests.sources.mutating import check, mutations

ORIGIN = Origin("udp")
FRAMED = framed(bytes(800), src_tag="E5", freq=851e6, patched_talkgroups=[4101, 2])
FLOATS = tone(500, 0.125).tobytes()


@pytest.mark.parametrize(
    ("reader", "good"),
    [
        *((Simplestream(ORIGIN, each, 8000), FRAMED) for each in ("json", "talkgroup", "none")),
        (Airband(ORIGIN, None, False), FLOATS),
        (BareSamples(ORIGIN, 8000), FLOATS[:320]),
        (BareSamples(ORIGIN, 8000, stereo=True), FLOATS),
        (Rtp(ORIGIN), rtp(bytes(20))),
    ],
    ids=["json", "talkgroup", "none", "airband", "op25", "dsd-fme", "rtp"],
)
def test_datagrams(reader, good):
    sink = RecordingSink()
    calls = LiveCalls(sink, SourceStatus(sink, "udp"), Lists())
    for number, datagram in enumerate(mutations(good, 400, span=130)):
        with suppress(ListenerError):
            if burst := reader.read(datagram):
                calls.add(burst, number / 10)
        calls.tick(number / 10)
    calls.close()
    assert sink.feeds
    for feed in sink.feeds:
        check(feed.origin)


@pytest.mark.parametrize(
    ("subtopic", "keys"),
    [
        ("call_start", {"call": granted(talkgroup_patches="1,2")}),
        ("calls_active", {"calls": [granted(), granted()]}),
        ("audio", {"call": {"audio_wav_base64": "UklGRg==", "metadata": json.loads(sidecar())}}),
    ],
)
def test_mqtt_messages(subtopic, keys):
    origins = []
    for payload in mutations(json.dumps(keys).encode(), 600):
        with suppress(ListenerError):
            origins += [
                getattr(each, "call", each).origin for each in mqtt.read(subtopic, payload, "")
            ]
    assert origins
    for origin in origins:
        check(origin)


@pytest.mark.parametrize("good", [b"[playlist]\nFile1=http://[::1]:80/a\n", b"#EXTM3U\n../a?b\n"])
def test_playlists(good):
    urls = []
    for content in mutations(good, 600):
        with suppress(ListenerError):
            urls += listed(playlist.entries(playlist.as_playlist(content) or ""), "http://a/b/c")
    assert urls and all(re.fullmatch(r"(https?|rtsps?)://[^\s]+", url) for url in urls)


def test_mdc_packets():
    good, read = packet(1, 0, 0x1234), []
    for content in mutations(good, 150):
        read += mdc.decode(keyed(content.ljust(len(good), b"\0")[: len(good)]))
    assert {(each.op, each.radio) for each in read} == {(1, 0x1234)}


def test_typed_sources():
    for text in mutations(b"simplestream://[::1]:9123?rate=8000", 300):
        with suppress(ListenerError):
            assert parse_source(text.decode(errors="replace").replace("\0", "")).type
