import os
import time
import zipfile

import numpy as np
import pytest
import watchfiles

from listener.config.sources import FolderSettings
from listener.events import SAMPLE_RATE, State
from listener.sources.calls import growing as watched
from listener.sources.calls import watcher as folder_module
from tests.sources.helpers import (
    CALL,
    RecordingSink,
    bare_mp3,
    m4a,
    pcm,
    quiet,
    running,
    seconds_of,
    sidecar,
    tone,
    wait_for,
    wav,
)

ROUTINE = np.concatenate([tone(500, 2), quiet(0.5)])
MAYDAY = np.concatenate([tone(1000, 1), quiet(0.5)])


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    for name in ("FIRST_READ_S", "NEXT_READ_S", "SETTLED_S", "FLAG_WAIT_S"):
        monkeypatch.setattr(watched, name, getattr(watched, name) / 10)
    monkeypatch.setattr(folder_module, "_MIN_SWEEP_PAUSE_S", 0.2)


@pytest.fixture
def root(tmp_path):
    (tmp_path / "calls").mkdir()
    return tmp_path / "calls"


def watching(root, existing=False, **options):
    return running(FolderSettings(path=root, existing=existing), root.parent / "state", **options)


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


def heard(sink, hz, seconds):
    wait_for(lambda: sink.seconds_of(hz) >= seconds - 0.1, sink)
    wait_for(lambda: all(feed.closed for feed in sink.feeds), sink)


def catch_up(root, sink):
    """Two more calls, one after the other, show that everything before them has been looked at."""
    for _ in range(2):
        before = sink.seconds_of(3000)
        (root / f"marker {time.time_ns()}.wav").write_bytes(wav(tone(3000, 1)))
        heard(sink, 3000, before + 1)


@pytest.mark.parametrize("order", [(".wav", ".json", ".m4a"), (".json", ".m4a", ".wav")])
def test_a_trunk_recorder_call_is_heard_once_in_either_order(root, monkeypatch, order):
    monkeypatch.setattr(watched, "SIDECAR_WAIT_S", 60)
    files = {".wav": wav(ROUTINE), ".json": sidecar().encode(), ".m4a": m4a(ROUTINE)}
    with watching(root) as sink:
        (day := root / "metro" / "2026" / "1" / "1").mkdir(parents=True)
        for suffix in order:
            (day / f"{CALL}{suffix}").write_bytes(files[suffix])
            catch_up(root, sink)
        (day / f"{CALL}.wav").unlink()
        catch_up(root, sink)
    (feed,) = (feed for feed in sink.feeds if feed.origin.talkgroup)
    assert (feed.origin.radio_id, feed.live) == ("7001234", False)
    assert sink.seconds_of(500) == pytest.approx(2, abs=0.1)
    assert sink.states == [State.LISTENING]


def test_json_first_then_a_wav_written_slowly(root):
    content = wav(np.concatenate([ROUTINE, MAYDAY]))
    with watching(root) as sink:
        (root / f"{CALL}.json").write_text(sidecar())
        for start, end in [(0, 0), (0, 30), (30, 70_001), (70_001, None)]:
            append(root / f"{CALL}.wav", content[start:end])
            catch_up(root, sink)
        heard(sink, 1000, 1)
    assert sink.seconds_of(1000) == 1
    assert {feed.origin.radio_id for feed in sink.feeds if feed.origin.talkgroup} == {"7001234"}
    assert sink.states == [State.LISTENING]


def test_audio_that_never_comes_is_reported_and_its_emergency_flag_raised(root, monkeypatch):
    monkeypatch.setattr(watched, "GIVE_UP_S", 0.5)
    with watching(root) as sink:
        (root / "secret.json").write_text(sidecar(encrypted=1))
        (root / "settings.json").write_text("{}")
        (root / f"{CALL}.json").write_text(sidecar(emergency=1))
        sink.wait_state(State.ERROR)
        catch_up(root, sink)
    (feed,) = (feed for feed in sink.feeds if feed.origin.talkgroup)
    assert feed.origin.emergency_flag and feed.length_s == 0
    assert sink.states.count(State.ERROR) == 1 and State.DEGRADED not in sink.states
    assert f"{CALL}.json: the call's audio never came" in sink.details(State.ERROR)


def test_a_flag_that_comes_after_the_audio_is_raised_once(root):
    with watching(root) as sink:
        (root / "call.wav").write_bytes(wav(ROUTINE))
        heard(sink, 500, 2)
        (root / "call.json").write_text(sidecar(emergency=1))
        sink.wait_closed(2)
        append(root / "call.wav", pcm(MAYDAY))
        heard(sink, 1000, 1)
    assert [feed.origin.emergency_flag for feed in sink.feeds] == [False, True, False]
    assert sink.seconds_of(500) == 2


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("first", "more"), [(wav, pcm), (bare_mp3, bare_mp3)])
def test_a_file_that_pauses_and_resumes_loses_and_repeats_nothing(root, first, more, restart):
    path = root / "proscan.mp3"
    with watching(root) as sink:
        path.write_bytes(first(np.tile(ROUTINE, 3)))
        heard(sink, 500, 6)
        if not restart:
            append(path, more(MAYDAY))
            heard(sink, 1000, 1)
    if restart:
        append(path, more(MAYDAY))
        with watching(root, sink=sink):
            heard(sink, 1000, 1)
    assert [sink.seconds_of(500), sink.seconds_of(1000)] == pytest.approx([6, 1], abs=0.15)
    assert seconds_of(sink.feeds[-1].audio[round(7.5 * SAMPLE_RATE) :], 1000) > 0.9


def test_a_word_cut_by_the_pause_is_heard_whole(root):
    content = wav(np.concatenate([ROUTINE, MAYDAY]))
    with watching(root) as sink:
        (root / "a.wav").write_bytes(content[: 6 * SAMPLE_RATE])
        heard(sink, 1000, 0.5)
        append(root / "a.wav", content[6 * SAMPLE_RATE :])
        second = sink.wait_closed(2)[1]
    assert (seconds_of(second.audio, 500), seconds_of(second.audio, 1000)) == (0, 1)


def test_a_growing_airband_file_is_one_feed_even_when_renamed(root, monkeypatch):
    monkeypatch.setattr(watched, "SETTLED_S", 600)
    path = root / "fire_20260101_03.mp3.tmp"
    with watching(root) as sink:
        for count in (1, 2):
            append(path, bare_mp3(ROUTINE))
            wait_for(lambda count=count: sink.seconds_of(500) > 2 * count - 0.1, sink)
        append(path.rename(path.with_suffix("")), bare_mp3(MAYDAY))
        wait_for(lambda: sink.seconds_of(1000) > 0.9, sink)
    (feed,) = sink.feeds
    assert feed.origin.talkgroup == "fire"
    assert sink.seconds_of(500) == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("make", [wav, bare_mp3])
def test_a_recording_that_keeps_its_temporary_name_is_heard(root, monkeypatch, make):
    monkeypatch.setattr(watched, "RENAME_WAIT_S", 0.2)
    with watching(root) as sink:
        (root / "20260101_030000_County__TO_4105_FROM_7005.tmp").write_bytes(make(MAYDAY))
        heard(sink, 1000, 1)
    assert (sink.feeds[0].origin.talkgroup, sink.states) == ("4105", [State.LISTENING])


@pytest.mark.parametrize("is_late", [False, True])
def test_a_call_that_is_renamed_when_it_ends_is_heard_once(root, monkeypatch, is_late):
    monkeypatch.setattr(watched, "RENAME_WAIT_S", 0.2 if is_late else 600)
    monkeypatch.setattr(folder_module, "UNKNOWN_FILE_WAIT_S", 0)
    with watching(root) as sink:
        (root / "TEMP_20260101_040010_00FF").write_bytes(wav(quiet(0)))  # For the next call.
        (path := root / "TEMP_20260101_040000_1A2B").write_bytes(wav(MAYDAY))
        heard(sink, 1000, is_late)
        catch_up(root, sink)
        append(path, pcm(ROUTINE))
        path.rename(root / "20260101_040000_10001_P25_293_GROUP_TGT_4106_SRC_7006.wav")
        heard(sink, 500, 2)
        catch_up(root, sink)
    assert (sink.seconds_of(1000), sink.seconds_of(500), sink.states) == (1, 2, [State.LISTENING])
    (named,) = (feed for feed in sink.feeds if feed.origin.radio_id == "7006")
    assert seconds_of(named.audio, 1000) == (not is_late)


@pytest.mark.parametrize("seconds", [1, 2.5, 4])
def test_a_file_overwritten_by_another_call_is_heard_from_its_start(root, seconds):
    with watching(root) as sink:
        (root / "latest.wav").write_bytes(wav(ROUTINE))
        heard(sink, 500, 2)
        (root / "latest.wav").write_bytes(wav(tone(1000, seconds)))
        heard(sink, 1000, seconds)


def test_a_restart_neither_repeats_nor_skips(root):
    with watching(root) as first:
        (root / "finished.wav").write_bytes(wav(ROUTINE))
        heard(first, 500, 2)
        first.holds_done = True  # As if killed before this call's events were out.
        (root / "interrupted.wav").write_bytes(wav(MAYDAY))
        heard(first, 1000, 1)
    (root / "meanwhile.wav").write_bytes(wav(tone(1500, 1)))
    os.utime(root / "meanwhile.wav", (1e9, 1e9))
    with watching(root) as second:
        catch_up(root, second)
    assert [second.seconds_of(hz) for hz in (500, 1000, 1500)] == [0, 1, 1]


@pytest.mark.parametrize("existing", [False, True])
def test_an_old_archive_raises_no_alarms_unless_asked(root, existing):
    old = {".wav": wav(MAYDAY), ".m4a": m4a(MAYDAY), ".json": sidecar(emergency=1).encode()}
    for suffix, content in old.items():
        (root / f"{CALL}{suffix}").write_bytes(content)
        os.utime(root / f"{CALL}{suffix}", (1e9, 1e9))
    (root / "recent.wav").write_bytes(wav(ROUTINE))
    with watching(root, existing) as sink:
        catch_up(root, sink)
        (root / f"{CALL}.wav").unlink()
        (root / f"{CALL}.m4a").chmod(0o444)
        catch_up(root, sink)
    assert (sink.seconds_of(500), sink.seconds_of(1000)) == (2, existing)
    assert sum(feed.origin.emergency_flag for feed in sink.feeds) == existing


def test_a_bad_file_is_reported_once_and_others_go_on(root, monkeypatch):
    monkeypatch.setattr(watched, "GIVE_UP_S", 0.3)
    with watching(root) as sink:
        (root / "bad.mp3").write_text("not audio")
        (root / "notes.txt").write_text("not audio")
        sink.wait_state(State.ERROR)
        catch_up(root, sink)
    assert sink.states.count(State.ERROR) == 1 and State.DEGRADED not in sink.states
    assert "bad.mp3: not a recording" in sink.details(State.ERROR)


def test_without_notifications_sweeps_find_the_calls(root, monkeypatch):
    def refuse(*_, **__):
        raise OSError("the limit of watches is reached")

    monkeypatch.setattr(watchfiles, "watch", refuse)
    with watching(root) as sink:
        catch_up(root, sink)
    assert sink.seconds_of(3000) == 2


def test_a_folder_that_goes_away_is_not_listening_until_it_returns(root):
    with watching(root, sink=RecordingSink()) as sink:
        (root / "a.wav").write_bytes(wav(ROUTINE))
        heard(sink, 500, 2)
        away = root.rename(root.with_name("unmounted"))
        sink.wait_state(State.NOT_LISTENING)
        (away / "b.wav").write_bytes(wav(MAYDAY))
        away.rename(root)
        heard(sink, 1000, 1)
    assert sink.seconds_of(500) == 2
    assert sink.states == [State.LISTENING, State.NOT_LISTENING, State.LISTENING]


def losses(sink):
    return [health for health in sink.health if health.lost_s]


def test_the_sides_of_a_growing_stereo_file_are_heard_apart(root):
    left, right = np.concatenate([ROUTINE, quiet(1.5)]), np.concatenate([quiet(2.5), MAYDAY])
    content = wav([left, right])
    with watching(root) as sink:
        (root / "feed.wav").write_bytes(content[: len(content) // 2])
        heard(sink, 500, 2)
        append(root / "feed.wav", content[len(content) // 2 :])
        heard(sink, 1000, 1)
    assert not any(
        seconds_of(each.audio, 500) and seconds_of(each.audio, 1000) for each in sink.feeds
    )
    assert not losses(sink)


def test_a_hole_and_a_missing_end_are_each_told_once(root, monkeypatch):
    monkeypatch.setattr(watched, "ENDING_WAIT_S", 0.3)
    monkeypatch.setattr("listener.health.source.LOSSES_GATHERED_S", 0)
    holed = bytearray(bare_mp3(tone(500, 6)))
    holed[6000:10_000] = bytes(4000)
    with watching(root) as sink:
        (root / "holed.mp3").write_bytes(holed)
        wait_for(lambda: losses(sink), sink)
        append(root / "holed.mp3", bare_mp3(MAYDAY))
        heard(sink, 1000, 1)
        (root / "cut.wav").write_bytes(wav(tone(500, 4))[: 44 + 2 * SAMPLE_RATE])
        wait_for(lambda: len(losses(sink)) > 1, sink)
        catch_up(root, sink)
    hole, ending = losses(sink)
    assert (hole.lost_s, ending.lost_s) == (pytest.approx(2, abs=0.2), 3)
    assert "holed.mp3" in hole.detail and "cut.wav, 1.0 s into it" in ending.detail


def test_a_zip_file_and_an_unlisted_suffix_are_heard_and_the_rest_is_told(root, monkeypatch):
    monkeypatch.setattr(folder_module, "UNKNOWN_FILE_WAIT_S", 0)
    with watching(root) as sink:
        with zipfile.ZipFile(root.parent / "export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("day/a.wav", wav(MAYDAY))
            archive.writestr("day/a.json", sidecar())
        (root.parent / "export.zip").rename(root / "export.zip")
        heard(sink, 1000, 1)
        (root / "b.rec").write_bytes(wav(ROUTINE))
        heard(sink, 500, 2)
        (root / "c.nmf").write_bytes(bytes(999))
        wait_for(lambda: "c.nmf was skipped" in sink.details(State.DEGRADED), sink)
        catch_up(root, sink)
    assert (sink.seconds_of(1000), sink.feeds[0].origin.talkgroup) == (1, "4101")


def test_an_hourly_airband_file_brings_advice_and_no_false_time(root):
    with watching(root) as sink:
        (root / "fire_20260101_03.mp3.tmp").write_bytes(bare_mp3(MAYDAY))
        heard(sink, 1000, 1)
    assert "split_on_transmission" in sink.details(State.DEGRADED)
    assert sink.feeds[0].origin.started_at is None
