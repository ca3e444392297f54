import os
import struct
import tracemalloc

import av
import numpy as np
import pytest

from listener.audio.decoding import decode, decode_stream, duration_s, read_audio
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, State
from listener.sources.calls.files import feed_file, find_recordings
from tests.audio.making import ffmpeg
from tests.sources.helpers import (
    RecordingSink,
    bare_mp3,
    chunk,
    encode,
    m4a,
    pcm,
    quiet,
    riff,
    seconds_of,
    serving,
    tone,
    wav,
)


@pytest.mark.parametrize(
    ("container", "codec", "rate"),
    [
        ("wav", "pcm_s16le", 8_000),
        ("wav", "pcm_u8", 11_025),
        ("wav", "pcm_s24le", 96_000),
        ("wav", "pcm_f64le", 44_100),
        ("wav", "pcm_mulaw", 8_000),
        ("wav", "pcm_alaw", 8_000),
        ("wav", "adpcm_ima_wav", 8_000),
        ("wav", "adpcm_ms", 22_050),
        ("mp3", "libmp3lame", 22_050),
        ("ipod", "aac", 32_000),
        ("adts", "aac", 16_000),
        ("flac", "flac", 48_000),
        ("ogg", "libopus", 48_000),
        ("ogg", "vorbis", 44_100),
        ("webm", "libopus", 48_000),
        ("aiff", "pcm_s16be", 16_000),
        ("asf", "wmav2", 16_000),
    ],
)
def test_every_format_is_heard_whatever_its_suffix(save, container, codec, rate):
    sound = np.concatenate([tone(500, 1, rate), tone(1000, 1, rate)])
    path = save(encode(np.stack([sound, sound]), container, codec, rate))
    audio = read_audio(path)
    assert seconds_of(audio[:SAMPLE_RATE], 500) == pytest.approx(1, abs=0.15)
    assert seconds_of(audio, 1000) == pytest.approx(1, abs=0.15)
    assert np.std(audio[4000:12000]) == pytest.approx(0.35, abs=0.05)
    assert duration_s(path) == pytest.approx(2, abs=0.4)


def video(path, sound):
    with av.open(str(path), "w") as output:
        picture = output.add_stream("mpeg4", rate=5, width=32, height=32)
        tracks = [output.add_stream("aac", rate=SAMPLE_RATE, layout="mono") for _ in sound]
        for _ in range(5):
            output.mux(picture.encode(av.VideoFrame(32, 32, "yuv420p")))
        for track, audio in zip(tracks, sound, strict=True):
            frame = av.AudioFrame.from_ndarray(audio[None], "flt", "mono")
            frame.sample_rate, frame.pts = SAMPLE_RATE, 0
            output.mux([*track.encode(frame), *track.encode(None)])
    return path


def test_the_sound_of_a_video_is_heard_with_each_of_its_tracks(tmp_path):
    feed_file(video(tmp_path / "cam.mp4", [tone(500, 1), tone(900, 1)]), sink := RecordingSink())
    assert sink.seconds_of(500) == pytest.approx(1, abs=0.1)
    assert seconds_of(sink.feeds[1].audio, 900) == pytest.approx(1, abs=0.1)
    assert [feed.origin.talkgroup for feed in sink.feeds] == ["channel 1", "channel 2"]
    with pytest.raises(ListenerError, match="no audio track"):
        read_audio(video(tmp_path / "mute.mp4", []))


@pytest.mark.parametrize("trailer", [chunk(b"LIST", b"INFO" + b"x" * 999), b"TAG" + b"x" * 125])
def test_tags_after_the_audio_are_not_played(save, trailer):
    assert len(read_audio(save(wav(tone(500, 1)) + trailer))) == SAMPLE_RATE


@pytest.mark.parametrize("kind", ["wav", "ogg"])
def test_tags_that_are_not_utf_8_cost_no_audio(save, tmp_path, kind):
    content = ffmpeg(tmp_path, f"a.{kind}", tone(500, 1), "-metadata", b"title=Pe\xf1a")
    assert b"Pe\xf1a" in content
    streamed = np.concatenate([rows[0] for rows in decode_stream(iter([content]), 0.1)])
    for audio in (read_audio(save(content)), streamed):
        assert seconds_of(audio, 500) == pytest.approx(1, abs=0.05)


def test_rate_and_channels_may_change_within_a_file(save):
    stereo = np.stack([tone(1000, 2, 44_100), tone(1500, 2, 44_100)])
    content = bare_mp3(tone(500, 2, 8_000), 8_000) + bare_mp3(stereo, 44_100, 64_000)
    path = save(content + bare_mp3(tone(2000, 2)), "joined.mp3")
    audio = read_audio(path)
    assert [seconds_of(audio, hz) for hz in (500, 1000, 1500, 2000)] == pytest.approx([2] * 4, 0.1)
    feed_file(path, sink := RecordingSink(), split_channels=True)
    first, second = sink.feeds
    assert first.length_s == second.length_s
    assert seconds_of(second.audio[2 * SAMPLE_RATE :], 1500) == pytest.approx(2, 0.1)


def test_floats_that_are_not_numbers_spoil_only_themselves(save):
    samples = tone(500, 1, 8_000)
    samples[[10, 2000, 4000, 6000]] = np.nan, np.inf, -np.inf, 1e30
    layout = struct.pack("<HHIIHH", 3, 1, 8_000, 32_000, 4, 32)
    audio = read_audio(save(riff(chunk(b"fmt ", layout), chunk(b"data", samples.tobytes()))))
    assert np.abs(audio).max() < 1
    assert seconds_of(audio, 500) == 1


@pytest.mark.parametrize(("container", "codec"), [("mp3", "libmp3lame"), ("ipod", "aac")])
def test_damaged_frames_are_skipped_and_reported(save, container, codec):
    content = bytearray(encode(np.concatenate([tone(500, 4), tone(1000, 2)]), container, codec))
    content[5000:7000] = np.random.default_rng(1).bytes(2000)
    feed_file(save(content), sink := RecordingSink())
    assert sink.seconds_of(1000) >= 1.9
    assert sink.feeds[0].length_s == pytest.approx(6, abs=1)
    assert "damaged" in sink.details(State.DEGRADED)


def test_an_mp3_cut_from_a_stream_is_not_called_damaged(save):
    feed_file(save(bare_mp3(tone(500, 4))[1001:-33], "archive.mp3"), sink := RecordingSink())
    assert sink.seconds_of(500) > 3
    assert not sink.health


@pytest.mark.parametrize(
    "gains",
    [(1, 0), (0, 1), (1, -1), (-0.7, 1), (1, 1), (0, 0, 1, 0, 0, 0), (0, 0, 0, 0, 0, 0, 1, -1)],
)
@pytest.mark.parametrize("codec", ["pcm_s16le", "aac"])
def test_no_channel_layout_loses_or_weakens_the_voice(save, gains, codec):
    voice = np.concatenate([quiet(4.5), tone(500, 1)])
    sound = np.outer(gains, voice) + np.random.default_rng(0).normal(0, 1e-3, (len(gains), 1))
    audio = read_audio(save(encode(sound, "ipod" if codec == "aac" else "wav", codec)))
    assert np.std(audio[round(4.7 * SAMPLE_RATE) : round(5.4 * SAMPLE_RATE)]) > 0.25


def test_a_shared_dc_offset_does_not_hide_opposite_phase(save):
    voice = tone(500, 1, level=0.15)
    assert seconds_of(read_audio(save(wav([0.6 + voice, 0.6 - voice]))), 500) == 1


def test_split_channels_are_talk_groups_and_mixed_ones_are_both_heard(save):
    path = save(wav([tone(500, 1), tone(1000, 1)]))
    feed_file(path, sink := RecordingSink(), split_channels=True)
    heard = {
        feed.origin.channel: [seconds_of(feed.audio, hz) for hz in (500, 1000)]
        for feed in sink.feeds
    }
    assert heard == {"channel 1": [1, 0], "channel 2": [0, 1]}
    assert {feed.origin.source for feed in sink.feeds} == {str(path)}
    assert [seconds_of(read_audio(path), hz) for hz in (500, 1000)] == [1, 1]


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no colon in a name")
@pytest.mark.parametrize("name", ["12:30:05.wav", "concat:a.wav", "data:x", "pipe:0", "é %d.wav"])
def test_a_name_is_never_read_as_a_url(save, tmp_path, monkeypatch, name):
    save(wav(tone(500, 1)), name)
    monkeypatch.chdir(tmp_path)
    assert len(read_audio(name)) == SAMPLE_RATE


@pytest.mark.parametrize("name", ["call.mp3", "call.m3u8"])
def test_a_playlist_opens_nothing(save, name):
    clients = []
    save(wav(tone(500, 1)), "other.wav")
    with serving(lambda _connection, number, _ended: clients.append(number)) as port:
        url = f"http://127.0.0.1:{port}/a.mp3"
        for text in (
            f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n",
            "ffconcat version 1.0\nfile other.wav\n",
        ):
            with pytest.raises(ListenerError, match="not a recording"):
                read_audio(save(text.encode(), name))
    assert not clients


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"Minutes of the meeting\n" * 50, "not a recording"),
        (wav(quiet(0)), "no audio"),
        (m4a(tone(500, 2))[:4000], "header is damaged or unfinished"),
        (wav(tone(5, 3, 100), 100), "sample rate of 100 Hz"),
        (wav(np.zeros((65, 1000))), "65 channels"),
    ],
    ids=["empty", "text", "header", "cut", "rate", "channels"],
)
def test_a_bad_file_is_named_with_its_cause(save, content, cause):
    finished = []
    with pytest.raises(ListenerError, match=rf"call\.wav: .*{cause}"):
        feed_file(save(content), RecordingSink(), done=lambda: finished.append(True))
    assert finished == [True]


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(ListenerError, match=r"gone\.wav: .*(no such|cannot find)"):
        feed_file(*find_recordings([tmp_path / "gone.wav"]), RecordingSink())
    with pytest.raises(ListenerError, match="not an ordinary file"):
        read_audio(tmp_path)
    assert duration_s(tmp_path / "gone.wav") is None


def test_done_waits_for_every_feed_and_progress_adds_up(save):
    sink, finished, steps = RecordingSink(holds_done=True), [], []
    path = save(wav([tone(500, 9), tone(900, 9)]))
    feed_file(
        path, sink, split_channels=True, progress=steps.append, done=lambda: finished.append(1)
    )
    assert sum(steps) == pytest.approx(9) and len(steps) > 1
    sink.held[0]()
    assert not finished
    sink.held[1]()
    assert finished == [1]


@pytest.mark.parametrize("make", [wav, bare_mp3, encode, m4a])
@pytest.mark.parametrize("start_s", [0.5, 3.3])
def test_decoding_from_the_middle_gives_the_same_samples(save, make, start_s):
    sweep = (0.5 * np.sin(np.arange(5 * SAMPLE_RATE) ** 2 * 2e-6)).astype("f4")
    path = save(make(sweep))
    rest = np.concatenate([block[0] for block in decode(path, start_s=start_s)])
    assert rest == pytest.approx(read_audio(path)[round(start_s * SAMPLE_RATE) :], abs=0.02)


@pytest.mark.parametrize("has_length", [True, False])
def test_a_recording_past_the_limit_is_refused_at_once_if_its_header_says_so(
    save, monkeypatch, has_length
):
    monkeypatch.setattr("listener.audio.decoding.MAX_RECORDING_S", 10)
    flac = encode(tone(500, 30), "flac", "flac")
    path = save(flac if has_length else flac[:22] + bytes(4) + flac[26:])
    with pytest.raises(ListenerError, match="limit of 10 s" if has_length else "its first 10 s"):
        feed_file(path, sink := RecordingSink())
    assert sink.seconds_of(500) == pytest.approx(0 if has_length else 8, abs=0.3)


def test_a_header_that_only_claims_to_be_past_the_limit_costs_no_audio(save):
    flac = encode(tone(500, 2), "flac", "flac")
    assert seconds_of(read_audio(save(flac[:22] + b"\xff" * 4 + flac[26:])), 500) == 2


def test_memory_does_not_grow_with_length(save):
    def peak_bytes(minutes):
        path = save(wav(quiet(0), 8_000) + pcm(tone(500, 60, 8_000)) * minutes)
        tracemalloc.start()
        try:
            assert sum(len(block[0]) for block in decode(path)) == minutes * 60 * SAMPLE_RATE
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(20) < 1.2 * peak_bytes(2)
