import os
import sys
from contextlib import closing, suppress

import numpy as np
import pytest

from listener import recordings
from listener.audio.decoding import read_audio
from listener.config.file import Config
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE
from listener.hearing.transcriber import Transcriber
from listener.scanning import local
from listener.scanning.excerpts import Excerpts
from listener.scanning.job import Job
from listener.scanning.lines import to_event
from tests.scanning.commands import PATIENCE_S, lines_of, mayday, run, save, silence, start


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_files_come_out_in_order_and_bad_ones_are_named(tmp_path):
    save(tmp_path / "calls/1.wav", np.concatenate([mayday(), silence(30), mayday()]))
    (tmp_path / "calls/2.mp3").write_text("not audio")
    save(tmp_path / "calls/3.wav", mayday())
    result = run("scan", "calls", "absent.wav", "--json", "--report", "fire.html")

    *lines, summary = lines_of(result.stdout)
    assert (summary["whole"], summary["failed"], summary["alerts"]) == (2, 2, 3)
    first, bad, last = (
        str(path.relative_to(tmp_path)) for path in sorted(tmp_path.glob("calls/*"))
    )
    assert [(line["source"], line.get("kind", line["type"])) for line in lines] == [
        *[(first, "mayday"), (first, "transmission")] * 2,
        (bad, "health"),
        *[(last, "mayday"), (last, "transmission")],
        ("absent.wav", "health"),
    ]
    assert lines[0]["start_s"] < 30 < lines[2]["start_s"]
    assert [to_event(line).to_json() for line in lines] == lines
    assert result.exit_code == 1
    assert f"Error: {bad}: {lines[4]['detail']}" in result.stderr
    assert "2 could not be heard in full" in result.stderr

    page = (tmp_path / "fire.html").read_text(encoding="utf-8")
    assert "absent.wav" in page
    assert "data:audio/" in page


def test_split_channels_are_talk_groups_in_time_order(tmp_path):
    late, early = (
        np.concatenate(parts) for parts in ([silence(9), mayday()], [mayday(), silence(9)])
    )
    result = run("scan", save(tmp_path / "two.wav", late, early), "--split-channels", "--json")
    assert [line["talkgroup"] for line in lines_of(result.stdout, "alert")] == [
        "channel 2",
        "channel 1",
    ]
    assert result.exit_code == 0


def test_alerts_only_keeps_the_mayday_and_leaves_routine_talk_untranscribed():
    result = run("scan", recordings.DEMO, "--alerts-only", "--json")
    alerts = lines_of(result.stdout, "alert")
    assert any(alert["kind"] == "mayday" and alert["transcript"] for alert in alerts)
    assert lines_of(result.stdout, "transmission")[0]["transcript"] is None


def test_the_help_says_what_alerts_only_misses():
    words = " ".join(run("scan", "--help").stdout.replace("│", " ").split())
    for loss in ("plain words", "acknowledgements", "only the transcript"):
        assert loss in words


def test_more_files_than_are_held_open_all_get_their_turn(tmp_path):
    count = 3 * local.OPEN_RECORDINGS_PER_CORE
    paths = [save(tmp_path / f"{index}.wav", silence(0.5)) for index in range(count)]
    lines = list(local.scan_locally(paths, Job.of(Config()), threads=1))
    assert [(line["source"], line["duration_s"]) for line in lines] == [
        (str(p), 0.5) for p in paths
    ]


def test_a_file_on_which_a_model_failed_does_not_count_as_heard(monkeypatch):
    def crash(*_, **__):
        raise RuntimeError("out of memory")

    for name in [name for name in vars(Transcriber) if not name.startswith("_")]:
        monkeypatch.setattr(Transcriber, name, crash)
    result = run("scan", recordings.SELF_TEST, "--json")
    assert lines_of(result.stdout, "alert")
    assert "a model failed" in lines_of(result.stdout, "health")[-1]["detail"]
    assert result.exit_code == 1


def test_a_fault_inside_the_scan_ends_it_instead_of_hanging(monkeypatch):
    def full(*_):
        raise OSError("disk is full")

    monkeypatch.setattr(local.Ordering, "add", full)
    with pytest.raises(ListenerError, match="disk is full"):
        run("scan", recordings.SELF_TEST)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["."], "No recordings"),
        (["a.wav", "--report", "b.wav"], "must end in .html"),
        (["a.wav", "--report", "absent/b.html"], "no folder absent"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(arguments, cause):
    with pytest.raises(ListenerError, match=cause):
        run("scan", *arguments)


def test_a_reader_that_goes_away_ends_the_scan_quietly(tmp_path):
    with start("scan", "absent.wav", recordings.DEMO, "--json") as scan:
        scan.stdout.close()
        assert scan.stderr.read() == "Error: absent.wav: no such file or directory.\n"
        assert scan.wait(PATIENCE_S) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_progress_bar_is_on_standard_error():
    screen, terminal = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with start("scan", "absent.wav", "--json", stderr=terminal, env=environment) as scan:
        os.close(terminal)
        shown = b""
        with closing(os.fdopen(screen, "rb", buffering=0)) as reader, suppress(OSError):
            while more := reader.read(4096):
                shown += more
        assert [line["state"] for line in lines_of(scan.stdout.read(), "health")] == ["error"]
    assert b"0%  0 of 1 recordings" in shown
    assert b"100%  1 of 1 recordings" in shown


def test_excerpts_are_the_recordings_own_samples_in_any_order(tmp_path):
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 200 * SAMPLE_RATE).astype(np.float32)
    path = save(tmp_path / "noise.wav", noise)
    whole, excerpts = read_audio(path), Excerpts(path)
    for start_s, end_s in [(1, 4), (3, 40), (190, 210), (185, 186), (2, 3)]:
        expected = whole[start_s * SAMPLE_RATE : end_s * SAMPLE_RATE]
        np.testing.assert_array_equal(excerpts.cut(start_s, end_s), expected)
    assert excerpts.cut(300, 301) is None
    assert Excerpts(tmp_path / "absent.wav").cut(0, 1) is None
