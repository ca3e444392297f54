import pytest

from listener.config.sources import parse_source
from listener.events import State
from listener.sources.live.urls import listed
from tests.sources.helpers import (
    bare_mp3,
    running,
    tone,
    wait_for,
)
from tests.sources.streaming import site, stream


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.m3u", "#EXTM3U\r\n#EXTINF:-1,Pe\xf1a\r\n{0}/gone\r\n{0}/live\r\n", "cp1252"),
        ("a.M3U8", "\n{0}/live", "utf-8-sig"),
        ("a.pls", "[Playlist]\nFile2={0}/live\nTitle2=Fire\nfile1 = C:\\a.mp3\n", "utf-16"),
    ],
)
@pytest.mark.parametrize("is_local", [True, False])
def test_a_playlist_leads_to_its_first_stream_that_works(tmp_path, name, text, encoding, is_local):
    pages = {"/live": bare_mp3(tone(500, 3))}
    with site(pages) as (port, _):
        pages["/fire"] = text.format(f"http://127.0.0.1:{port}").encode(encoding)
        (tmp_path / name).write_bytes(pages["/fire"])
        with running(
            parse_source(str(tmp_path / name)) if is_local else stream(port), tmp_path
        ) as sink:
            wait_for(lambda: sink.seconds_of(500) > 2, sink)


def test_a_redirected_playlist_s_entries_count_from_where_it_was_found(tmp_path):
    pages = {"/fire": "/new/a.m3u", "/new/a.m3u": b"#EXTM3U\nlive\n"}
    with (
        site(pages | {"/new/live": bare_mp3(tone(500, 3))}) as (port, requests),
        running(stream(port), tmp_path) as sink,
    ):
        wait_for(lambda: sink.seconds_of(500) > 2, sink)
    assert len(requests) == 3


@pytest.mark.parametrize("start", [b"#", b" \n#", b"#\0"])
def test_audio_that_starts_in_mid_frame_is_not_taken_for_a_playlist(tmp_path, start):
    with (
        site({"/fire": start + bare_mp3(tone(500, 3))[100:]}) as (port, _),
        running(stream(port), tmp_path) as sink,
    ):
        wait_for(lambda: sink.seconds_of(500) > 2, sink)
    assert sink.states == [State.LISTENING]


def test_a_playlist_reaches_only_streams_and_its_login_only_its_own_server():
    entries = [
        "live",
        "http://a/b",
        "https://a/b",
        "http://c/d",
        "file:///e",
        "concat:f|g",
        "udp://h:1",
    ]
    assert listed(entries, "http://me:pw@a/list.m3u") == [
        *("http://me:pw@a/live", "http://me:pw@a/b", "https://a/b", "http://c/d")
    ]


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        (b"#EXTM3U\nfire\n", "only to more playlists"),
        (b"[playlist]\n", "holds no http"),
        (b"#\n" * 40_000, "over 64 KiB"),
    ],
    ids=["loop", "empty", "large"],
)
def test_a_useless_playlist_says_why(tmp_path, page, cause):
    with (
        site({"/fire": page}) as (port, _),
        running(stream(port), tmp_path, until=State.NOT_LISTENING) as sink,
    ):
        assert cause in sink.details(State.NOT_LISTENING)
