"""Seeded mutations of good input. A parser may refuse it, but never in another way."""

from contextlib import suppress

import pytest

from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.airband import Airband
from listener.sources.formats.lists import Lists
from listener.sources.formats.simplestream import Simplestream
from listener.sources.live.udp import Calls
from listener.sources.settings import parse_source
from listener.sources.status import SourceStatus
from tests.sources.helpers import (
    RecordingSink,
    framed,
    tone,
)
from tests.sources.mutating import check, mutations


@pytest.mark.parametrize("framing", ["json", "talkgroup", "none", "airband"])
def test_datagrams(framing):
    origin, sink = Origin("udp"), RecordingSink()
    reader, good = Simplestream(origin, framing, 8000), framed(bytes(800), src_tag="E5")
    if framing == "airband":
        reader, good = Airband(origin, None, False), tone(500, 0.125).tobytes()
    calls = Calls(sink, SourceStatus(sink, "udp"), Lists())
    for number, datagram in enumerate(mutations(good, 400, span=130)):
        with suppress(ListenerError):
            if burst := reader.read(datagram):
                calls.add(burst, number / 10)
        calls.tick(number / 10)
    calls.close()
    assert sink.feeds
    for feed in sink.feeds:
        check(feed.origin)


def test_typed_sources():
    for text in mutations(b"simplestream://[::1]:9123?rate=8000", 300):
        with suppress(ListenerError):
            assert parse_source(text.decode(errors="replace").replace("\0", "")).type
