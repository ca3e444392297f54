import pytest

from listener.config.sources import parse_source
from listener.errors import ListenerError


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-", {"type": "stdin", "rate": 8000}),
        ("3", {"type": "device", "device": 3}),
        ("USB Audio: - (hw:1,0)", {"type": "device", "device": "USB Audio: - (hw:1,0)"}),
        ("Line/Mic In", {"type": "device", "device": "Line/Mic In"}),
        (".", {"type": "folder"}),
        ("RTSP://camera/1", {"type": "stream"}),
        ("upload://:3000", {"type": "upload", "host": "127.0.0.1", "port": 3000}),
        ("airband://[::1]:7355?talkgroup=Fire+1", {"host": "::1", "talkgroup": "Fire 1"}),
        ("simplestream://:9123", {"host": "127.0.0.1", "framing": "json"}),
    ],
)
def test_sources_as_typed(text, expected):
    assert parse_source(text, rate=8000).model_dump().items() >= expected.items()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("-", {}, "--rate"),
        ("-", {"rate": 0}, "rate: input should be greater than or equal to 4000"),
        ("0", {"channels": [0]}, "channels"),
        ("typo.wav", {}, "no such file"),
        ("calls/today", {}, "no such file"),
        ("udp://:9123", {}, "simplestream://"),
        ("airband://:99999", {}, "needs a port"),
        ("simplestream://:9123?framing=xml", {}, "framing"),
    ],
)
def test_a_mistyped_source_names_the_fix(text, options, message):
    with pytest.raises(ListenerError, match=message):
        parse_source(text, **options)
