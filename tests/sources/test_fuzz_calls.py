"""Seeded mutations of good input. A parser may refuse it, but never in another way."""

import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from listener.audio.decoding import decode_stream
from listener.errors import ListenerError
from listener.sources.calls.feeding import RecordedCallFeed
from listener.sources.calls.files import feed_file, find_recordings
from listener.sources.formats import rdio
from listener.sources.formats.names import read_name
from listener.sources.formats.tags import read_tags
from tests.sources.helpers import (
    CALL,
    FORM_TYPE,
    RecordingSink,
    bare_mp3,
    chunk,
    encode,
    form,
    m4a,
    riff,
    sidecar,
    tone,
    wav,
)
from tests.sources.mutating import check, mutations
from tests.sources.test_metadata import SDRTRUNK_NAME, proscan_wav, sdrtrunk_id3, uniden_wav

SOUND = tone(500, 0.3)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=9),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["src", "pos", "time", "tag", "emergency"]), inner)
    ),
    max_leaves=8,
)


@pytest.mark.parametrize(
    "stem", [CALL, SDRTRUNK_NAME, "2026-01-01_03-15-02", "202601010315-5-14", "a_20260101_03"]
)
def test_file_names(stem):
    for name in mutations(stem.encode(), 400):
        check(read_name(name.decode(errors="surrogateescape"), "a").origin)


@pytest.mark.parametrize(
    "good",
    [
        sdrtrunk_id3(),
        riff(chunk(b"id3 ", sdrtrunk_id3())),
        uniden_wav()[:2500],
        proscan_wav(4)[:600],
    ],
    ids=["mp3", "wav", "uniden", "proscan"],
)
def test_tags(good):
    for content in mutations(good, 400, span=520):
        check(read_tags(io.BytesIO(content), "a").origin)


@pytest.mark.parametrize(
    "good",
    [
        wav(SOUND),
        bare_mp3(SOUND),
        m4a(SOUND),
        encode(SOUND, "ogg", "libopus", page_duration="40000"),
        encode(SOUND, "flac", "flac") * 2,
        encode(np.stack([SOUND, -SOUND]), "matroska", "libopus"),
        encode(SOUND, "asf", "wmav2"),
        proscan_wav(4)[:4000],
    ],
    ids=["wav", "mp3", "m4a", "opus", "joined", "mka", "asf", "proscan"],
)
def test_recordings(tmp_path, good):
    sink = RecordingSink()
    for content in mutations(good, 60, span=160 if good.startswith(b"RIFF") else None):
        (tmp_path / "a.wav").write_bytes(content)
        with suppress(ListenerError):
            feed_file(tmp_path / "a.wav", sink)
    assert sink.feeds and all(feed.closed for feed in sink.feeds)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_zip_files(tmp_path, method):
    with zipfile.ZipFile(good := io.BytesIO(), "w", method) as archive:
        archive.writestr("../day/a.wav", wav(SOUND))
        archive.writestr("../day/a.json", sidecar())
    sink = RecordingSink()
    for number, content in enumerate(mutations(good.getvalue(), 100)):
        (path := tmp_path / f"{number}.zip").write_bytes(content)
        for recording in find_recordings([path]):
            assert recording.is_relative_to(path) and ".." not in recording.parts
            with suppress(ListenerError):
                feed_file(recording, sink)
    assert sink.seconds_of(500) > 1


def test_streamed_bytes():
    good, blocks = encode(SOUND, "ogg", "libopus", page_duration="40000") * 2, 0
    for content in mutations(good, 60):
        with suppress(ListenerError):
            blocks += sum(1 for _ in decode_stream(iter([content]), 0.1))
    assert blocks > 60


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.sampled_from(list(json.loads(sidecar()))), VALUES, max_size=3))
def test_no_sidecar_costs_any_audio(tmp_path_factory, changes):
    path = tmp_path_factory.getbasetemp() / "fuzzed.wav"
    path.write_bytes(wav(SOUND))
    path.with_suffix(".json").write_text(sidecar(**changes))
    feed_file(path, sink := RecordingSink())
    assert sink.seconds_of(500) == pytest.approx(0.3, abs=0.03)
    for feed in sink.feeds:
        check(feed.origin)


def test_upload_forms():
    sources = '[{"pos": 0.00, "src": 7, "tag": "a"}, {"pos": 0.70, "src": 8}]'
    fields = {"system": 1, "talkgroup": 2, "dateTime": "2026-01-01T03:15:02Z", "sources": sources}
    accepted = 0
    for body in mutations(form([*fields.items(), ("audio", bytes(50))]), 600):
        with suppress(rdio.Refusal):
            call = rdio.read_call(rdio.check_complete(*rdio.read_form(FORM_TYPE, body)), "a", 1e9)
            feed = RecordedCallFeed(sink := RecordingSink(), call)
            feed.push(np.ones(16_000, np.float32))
            assert sum(each.audio.sum() for each in sink.feeds) == 16_000
            check(sink.feeds[-1].origin)
            accepted += 1
    assert accepted > 20
