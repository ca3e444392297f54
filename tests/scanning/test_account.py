"""A messy archive, through the real models: what is heard, joined, lost and skipped."""

import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soxr

from listener.errors import ListenerError
from listener.events import SAMPLE_RATE
from tests.audio.making import hiss, speech
from tests.scanning.commands import lines_of, mayday, run, save, silence
from tests.sources.helpers import bare_mp3, encode, m4a, sidecar, wav

START = 1767225600


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def alerts(result):
    return list({line["id"]: line for line in lines_of(result.stdout, "alert")}.values())


def call(path, content, start=START, radio=7, **keys):
    (path := Path(path)).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    turns = [{"src": radio, "pos": 0}]
    path.with_suffix(".json").write_text(sidecar(start_time=start, srcList=turns, **keys))


def test_the_closing_account_adds_up_and_is_the_same_when_resumed():
    call("calls/1-1767225600_851000000-call_1.wav", wav(silence(2)))
    Path("calls/1-1767225600_851000000-call_1.m4a").write_bytes(m4a(silence(2)))
    holed = bytearray(bare_mp3(silence(10)))
    holed[8_000:14_000] = bytes(6_000)
    Path("calls/holed.mp3").write_bytes(holed)
    Path("calls/cut.wav").write_bytes(wav(silence(5))[: 44 + 2 * SAMPLE_RATE])
    Path("calls/renamed.dat").write_bytes(wav(silence(3)))
    Path("calls/secret.json").write_text(sidecar(encrypted=1, call_length=8))
    Path("calls/notes.txt").write_text("Drill at noon")
    Path("calls/broken.zip").write_bytes(b"PK\3\4")
    with zipfile.ZipFile("calls/export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("may/a.flac", encode(silence(4), "flac", "flac"))
        archive.writestr("more.zip", b"PK")

    first, again = (run("scan", "calls", "--json", "--output", "calls/results") for _ in range(2))
    assert lines_of(first.stdout)[-1] == {
        "type": "summary",
        "recordings": 6,
        "whole": 3,
        "damaged": 2,
        "failed": 1,
        "skipped": 3,
        "copies": 1,
        "carried_over": 0,
        "heard_s": pytest.approx(2 + 7 + 1 + 3 + 4, abs=0.2),
        "lost_s": pytest.approx(3 + 4, abs=0.1),
        "unmeasured_losses": 1,
        "skipped_s": 8,
        "alerts": 0,
        "reviews": 0,
    }
    assert {
        Path(line["source"]).name: line["cause"] for line in lines_of(first.stdout, "skipped")
    } == {
        "notes.txt": "not a recording in a known format",
        "secret.json": "an encrypted call",
        "more.zip": "packed, so unpack it first",
    }
    cut, hole, broken = lines_of(first.stdout, "health")
    assert (cut["start_s"], cut["lost_s"], hole["start_s"]) == (1, 4, pytest.approx(4, abs=0.1))
    assert (broken["state"], "not a zip file" in broken["detail"]) == ("error", True)
    assert "Lost: 7.0 s and 1 part of unknown length, in 3 recordings." in first.stderr
    assert "Skipped: 3 files, with 8.0 s of calls." in first.stderr
    assert "5 of 6 already" in again.stderr
    assert (again.stdout, again.exit_code) == (first.stdout, 1)


def test_a_folder_without_recordings_says_what_it_holds():
    Path("call.nmf").write_bytes(bytes(99))
    with pytest.raises(ListenerError, match=r"(?s)No recordings.*call\.nmf"):
        run("scan", ".")


def test_an_emergency_flag_without_its_audio_is_raised():
    Path("a.json").write_text(sidecar(emergency=1))
    result = run("scan", ".", "--json")
    assert [(each["status"], each["emergency_flag"]) for each in alerts(result)] == [
        ("review", True)
    ]
    assert "its audio is missing" in result.stderr


def test_the_quiet_side_s_mayday_is_heard_and_one_on_both_sides_alerts_once():
    save(
        Path("apart.wav"),
        speech(28, 5),
        0.1 * np.pad(mayday(), (0, 5 * SAMPLE_RATE - len(mayday()))),
    )
    save(Path("both.wav"), mayday(), -0.5 * mayday())
    save(Path("delayed.wav"), *(np.pad(mayday(), pad) for pad in ((0, 8_000), (8_000, 0))))
    apart, both, delayed = alerts(run("scan", ".", "--json"))
    assert (apart["kind"], apart["status"], apart["talkgroup"]) == ("mayday", "alert", "channel 2")
    assert (both["talkgroup"], both["also_heard"]) == (None, [])
    assert {each["talkgroup"] for each in (delayed, *delayed["also_heard"])} == {
        "channel 1",
        "channel 2",
    }


def test_a_mayday_at_half_its_rate_is_heard_and_the_rate_is_named():
    Path("slow.wav").write_bytes(wav(np.concatenate([silence(3), speech(1)]), SAMPLE_RATE // 2))
    result = run("scan", "slow.wav", "--json")
    (alert,) = alerts(result)
    assert (alert["kind"], alert["status"]) == ("mayday", "alert")
    assert "declared as 8000 Hz, but it sounds like 16000 Hz" in result.stderr


def test_one_call_from_two_sites_and_a_patch_is_one_alert_that_names_them_all():
    coarse = bare_mp3(soxr.resample(mayday(), SAMPLE_RATE, 8_000), 8_000, 8_000)
    call("east/a.wav", wav(mayday()), short_name="east", patched_talkgroups=[4101, 4102])
    call("east/b.wav", wav(speech(1)), START + 1, radio=8, short_name="east", talkgroup=9)
    call("east/c.wav", wav(mayday()), START + 90, short_name="east")
    with zipfile.ZipFile("west.zip", "w") as archive:
        archive.writestr("a.mp3", coarse)
        archive.writestr("a.json", sidecar(start_time=START + 4, short_name="west", srcList=[]))
    command = ["scan", "east", "west.zip", "--output", "results"]
    result = run(*command, "--json")

    joined, other, repeat = alerts(result)
    assert (joined["system"], joined["patched"], joined["radio_id"]) == ("east", ["4102"], "7")
    assert [each["source"] for each in joined["also_heard"]] == [os.path.join("west.zip", "a.mp3")]  # noqa: PTH118
    assert not (other["also_heard"] or repeat["also_heard"])
    assert lines_of(result.stdout, "transmission")[-1]["alert_id"] == joined["id"]
    assert lines_of(result.stdout, "summary")[0]["alerts"] == 3

    shown = run(*command, "--report", "fire.csv")
    assert "4 of 4 already" in shown.stderr
    assert "west.zip" in shown.stdout and "4102, by a patch" in shown.stdout


def test_a_transmission_saved_beside_its_whole_call_raises_no_second_alert():
    routine = speech(28)
    at_s = len(routine) / SAMPLE_RATE
    turns = [{"src": 5, "pos": 0, "time": START}, {"src": 7, "pos": at_s, "time": START + 12}]
    whole = save(Path(f"4101-{START}_851000000-call_1.wav"), np.concatenate([routine, mayday()]))
    whole.with_suffix(".json").write_text(json.dumps({"talkgroup": 4101, "srcList": turns}))
    save(Path(f"4101-{START + 12}_851000000.wav"), mayday() + hiss(len(mayday()), 1e-3))
    (alert,) = alerts(run("scan", ".", "--json"))
    assert (alert["radio_id"], len(alert["also_heard"])) == ("7", 1)
