"""Every second of a recording is given, or told as lost, and later sound keeps its time."""

import io
import struct

import numpy as np
import pytest

from listener.audio.decoding import decode, decode_content, decode_stream, read_audio
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE
from tests.audio.making import ffmpeg, heard, hiss
from tests.sources.helpers import bare_mp3, encode, quiet, seconds_of, tone, wav

SOUND = np.concatenate([tone(500, 10), tone(1000, 2)]) + hiss(12 * SAMPLE_RATE, 0.02)
OPTIONS = {
    "a.wav": (),
    "mulaw.wav": ("-c:a", "pcm_mulaw"),
    "a.flac": (),
    "a.mp3": (),
    "bare.mp3": ("-write_xing", "0"),
    "a.aac": (),
    "a.ac3": ("-ar", "32000"),
    "a.m4a": ("-movflags", "faststart"),
    "a.ogg": (),
    "a.opus": (),
    "a.mka": ("-c:a", "libopus", "-cluster_time_limit", "500"),
    "a.ts": (),
    "a.wma": ("-b:a", "32k"),
    "a.aiff": (),
    "a.au": (),
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    return {name: ffmpeg(folder, name, SOUND, *options) for name, options in OPTIONS.items()}


def starts_at(audio, hz):
    return len(audio) / SAMPLE_RATE - seconds_of(audio, hz)


def trickle(content, size=700):
    return (content[start : start + size] for start in range(0, len(content), size))


@pytest.mark.parametrize("name", OPTIONS)
def test_a_sound_file_loses_nothing(made, name):
    audio, losses = heard(made[name])
    assert (len(audio) / SAMPLE_RATE, losses) == (pytest.approx(12, abs=0.2), [])


@pytest.mark.parametrize("filler", ["zeros", "noise"])
@pytest.mark.parametrize(
    "name",
    ["a.flac", "a.mp3", "bare.mp3", "a.aac", "a.ac3", "a.m4a", "a.ogg", "a.opus", "a.mka", "a.ts"],
)
def test_a_hole_is_told_with_its_span_and_later_sound_keeps_its_time(made, name, filler):
    content = bytearray(made[name])
    start, count = len(content) * 2 // 5, len(content) // 5
    noise = np.random.default_rng(1).bytes(count)
    content[start : start + count] = bytes(count) if filler == "zeros" else noise
    audio, losses = heard(content)
    assert seconds_of(audio, 1000) == pytest.approx(2, abs=0.15)
    assert starts_at(audio, 1000) == pytest.approx(10, abs=0.35)
    missing_s = starts_at(audio, 1000) - seconds_of(audio, 500)
    assert sum(loss.lost_s for loss in losses) == pytest.approx(missing_s, abs=0.35)
    assert 3 < losses[0].start_s < 5.5 and 6.5 < losses[-1].end_s < 8.6
    assert "damaged" in str(losses[0])


@pytest.mark.parametrize("name", ["a.flac", "bare.mp3", "a.ogg"])
@pytest.mark.parametrize("where", ["start", "end"])
def test_damage_at_either_end_is_told(made, name, where):
    content = bytearray(made[name])
    count = len(content) // 4
    start = {"a.flac": 8400, "bare.mp3": 45, "a.ogg": 3600}[name] if where == "start" else -count
    content[start : start + count or None] = bytes(count)
    audio, losses = heard(content)
    sounding_s = seconds_of(audio, 500) + seconds_of(audio, 1000)
    assert sounding_s < 10
    assert sounding_s + sum(loss.lost_s for loss in losses) == pytest.approx(12, abs=0.7)


@pytest.mark.parametrize(
    "name", ["a.wav", "mulaw.wav", "a.flac", "a.mp3", "a.m4a", "a.mka", "a.wma", "a.aiff", "a.au"]
)
def test_a_file_cut_short_of_its_header_tells_what_is_missing(made, name):
    audio, losses = heard(made[name][: len(made[name]) // 2])
    assert "cut short" in losses[-1].cause
    assert losses[0].start_s == pytest.approx(len(audio) / SAMPLE_RATE, abs=0.2)
    assert losses[-1].end_s == pytest.approx(12, abs=0.2)


@pytest.mark.parametrize("stated", [0, 8_000, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_file_whose_header_was_never_finished_loses_nothing(stated):
    content = bytearray(wav(tone(500, 2)))
    content[4:8] = struct.pack("<I", min(36 + stated, 0xFFFFFFFF))
    content[40:44] = struct.pack("<I", stated)
    audio, losses = heard(content)
    assert (len(audio), losses) == (2 * SAMPLE_RATE, [])


@pytest.mark.parametrize(
    "suffix", ["wav", "flac", "mp3", "aac", "m4a", "ogg", "opus", "webm", "wma", "aiff", "au"]
)
def test_files_joined_end_to_end_are_all_heard(tmp_path, suffix):
    rates = ("16000", "48000", "48000") if suffix != "aac" else ("16000",) * 3
    parts = [
        ffmpeg(tmp_path, f"a.{suffix}", tone(hz, 2), "-ar", rate, "-b:a", "48k")
        for hz, rate in zip((500, 1000, 1500), rates, strict=True)
    ]
    audio, losses = heard(b"".join(parts))
    assert [seconds_of(audio, hz) for hz in (500, 1000, 1500)] == pytest.approx([2] * 3, abs=0.15)
    assert not losses


def test_another_kind_of_file_after_a_wav_is_heard():
    audio, losses = heard(wav(tone(500, 1)) + encode(tone(1000, 1)))
    assert (seconds_of(audio, 1000), losses) == (pytest.approx(1, abs=0.05), [])


def test_a_joined_part_that_cannot_be_opened_is_told_and_the_next_is_heard():
    broken = wav(tone(1000, 1)).replace(b"fmt ", b"\0\0\0\0")
    audio, (loss,) = heard(wav(tone(500, 1)) + broken + wav(tone(1500, 1)))
    assert (seconds_of(audio, 500), seconds_of(audio, 1500)) == (1, 1)
    assert (loss.start_s, loss.lost_s) == (1, None) and "header is damaged" in loss.cause


def test_each_link_of_a_streamed_ogg_is_decoded_as_it_arrives(tmp_path):
    links = [
        ffmpeg(tmp_path, "a.ogg", tone(500, 3), "-ar", "22050"),
        ffmpeg(tmp_path, "a.ogg", tone(1000, 3), "-ar", "22050", "-q:a", "9"),
        ffmpeg(tmp_path, "a.opus", tone(1500, 3), "-ac", "2"),
    ]
    blocks, given_s, losses = [], [], []

    def arriving():
        for link in links:
            yield from trickle(link)
            given_s.append(sum(map(len, blocks)) / SAMPLE_RATE)

    blocks.extend(rows[0] for rows in decode_stream(arriving(), 0.1, losses.append))
    audio = np.concatenate(blocks)
    assert [seconds_of(audio, hz) for hz in (500, 1000, 1500)] == pytest.approx([3] * 3, abs=0.1)
    assert given_s == pytest.approx([3, 6, 9], abs=0.3)
    assert not losses


@pytest.mark.parametrize("name", ["bare.mp3", "a.ogg", "a.wav"])
def test_a_stream_s_own_fault_is_raised_after_its_audio(made, name):
    def breaking():
        yield from trickle(made[name][: len(made[name]) * 3 // 4])
        raise TimeoutError

    blocks = []
    with pytest.raises(TimeoutError):
        for rows in decode_stream(breaking(), 0.1):
            blocks.append(rows[0])
    assert seconds_of(np.concatenate(blocks), 500) > 7


@pytest.mark.parametrize("name", ["bare.mp3", "a.aac", "a.ac3", "a.ts"])
def test_a_stream_that_is_joined_in_mid_frame_is_heard_from_its_first_seconds(made, name):
    chunks = trickle(made[name][3001:])
    next(decode_stream(chunks, 0.1))
    assert len(b"".join(chunks)) > len(made[name]) / 2


def test_a_stream_that_is_no_audio_is_refused():
    with pytest.raises(ListenerError, match="not a recording"):
        list(decode_stream(trickle(b"<html>Not found</html>" * 99), 0.1))


def test_the_pauses_of_an_amr_file_are_no_damage():
    speech, comfort_noise, no_data = b"\x04" + bytes(range(12)), b"\x44" + bytes(5), b"\x7c"
    pause = comfort_noise + no_data * 49
    audio, losses = heard(b"#!AMR\n" + pause + speech * 50 + pause + speech * 50 + pause)
    assert (len(audio), losses) == (5 * SAMPLE_RATE, [])


def test_a_wild_timestamp_is_told_and_not_filled(tmp_path):
    jump = "asetpts=PTS+gte(T\\,1)*90000/TB"
    audio, (loss,) = heard(ffmpeg(tmp_path, "a.mka", tone(500, 2), "-af", jump, "-c:a", "flac"))
    assert len(audio) == 2 * SAMPLE_RATE
    assert loss.lost_s is None and "jump by 90000 s" in loss.cause


@pytest.mark.parametrize("name", ["a.flac", "bare.mp3", "a.ogg", "a.aac"])
def test_reading_on_from_the_middle_finds_its_place_after_a_hole(made, save, name):
    content = bytearray(made[name])
    start, count = len(content) // 3, len(content) // 5
    content[start : start + count] = bytes(count)
    path, losses = save(content), []
    rest = np.concatenate([block[0] for block in decode(path, start_s=9.5, lost=losses.append)])
    assert len(rest) == pytest.approx(len(read_audio(path)) - 9.5 * SAMPLE_RATE, abs=800)
    assert not losses


@pytest.mark.parametrize("suffix", ["mka", "mp4", "ts", "ogg"])
def test_every_track_is_decoded_in_step_with_the_others(tmp_path, suffix):
    (tmp_path / "long.wav").write_bytes(wav(np.concatenate([quiet(40), tone(1000, 1)])))
    both = ("-i", str(tmp_path / "long.wav"), "-map", "0", "-map", "1")
    content, losses = ffmpeg(tmp_path, f"a.{suffix}", tone(500, 1), *both), []
    blocks = list(decode_content(io.BytesIO(content), split_channels=True, lost=losses.append))
    first, second = np.concatenate(blocks, axis=1)
    assert seconds_of(first[: 2 * SAMPLE_RATE], 500) > 0.8 and seconds_of(first, 500) > 0.95
    assert seconds_of(second[40 * SAMPLE_RATE : 41 * SAMPLE_RATE], 1000) > 0.9
    assert not losses


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.gsm", ("-ar", "8000")),
        ("gsm.wav", ("-ar", "8000", "-c:a", "gsm_ms")),
        ("a.asf", ("-b:a", "32k")),
        ("a.voc", ()),
        ("a.ul", ("-ar", "8000")),
        ("a.al", ("-ar", "8000")),
        ("a.sln16", ("-f", "s16le")),
    ],
)
def test_the_formats_of_loggers_are_read(tmp_path, name, options):
    ffmpeg(tmp_path, name, tone(500, 2), *options)
    assert seconds_of(read_audio(tmp_path / name), 500) == pytest.approx(2, abs=0.15)


def test_a_dialogic_vox_file_is_read(save):
    steps = [int(16 * 1.1**index) for index in range(49)]
    nibbles, value, index = [], 0, 0
    for sample in (tone(500, 2, 8_000) * 2047).astype(int).tolist():
        size = min(7, 4 * abs(sample - value) // steps[index])
        nibbles.append(size | 8 * (sample < value))
        value += (2 * size + 1) * steps[index] // 8 * (-1 if sample < value else 1)
        index = min(48, max(0, index + (2 * (size - 3) if size > 3 else -1)))
    content = bytes(high << 4 | low for high, low in zip(nibbles[::2], nibbles[1::2], strict=True))
    assert seconds_of(read_audio(save(content, "CALL.VOX")), 500) == pytest.approx(2, abs=0.05)
    assert len(read_audio(save(wav(tone(500, 1)), "named.vox"))) == SAMPLE_RATE


def test_tags_at_the_ends_of_an_mp3_and_between_two_are_no_loss():
    id3 = b"ID3\4\0\0\0\1\0\0" + bytes(1 << 14)
    ape = bytes(9000) + b"APETAGEX" + struct.pack("<II16x", 2000, 9032)
    part = bare_mp3(tone(500, 2))
    audio, losses = heard(id3 + part + id3 + part + ape + b"TAG" + bytes(125))
    assert (seconds_of(audio, 500), losses) == (pytest.approx(4, abs=0.2), [])
