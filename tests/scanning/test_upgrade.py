"""What the two releases stored still opens. They wrote ``version1`` and ``version2``."""

import hashlib
import json
import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from listener.config.file import Config
from listener.config.sources import FolderSettings
from listener.scanning import folder as results
from listener.scanning.job import Job
from listener.scanning.upgrade import FORMAT_1, old_fingerprints
from listener.sources.calls.spool import Spool, Upload
from tests.scanning.commands import lines_of, mayday, run, save, silence
from tests.sources.helpers import encode, pcm, quiet, running, tone, wait_for, wav
from tests.sources.test_upload import server

STORED = Path(__file__).parent / "version1"
THEN = (1767225600, 1767225600)


def restore(name, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(path)) as database:
        database.executescript((STORED / name).read_text())


def test_a_spool_s_waiting_call_is_heard_and_its_finished_one_is_still_known(tmp_path):
    restore("uploads.sql", tmp_path / "uploads.db")
    with server(tmp_path) as (sink, _):
        (feed,) = sink.wait_closed(1)
    assert (feed.origin.channel, feed.origin.radio_id) == ("metro/4101", "7")
    assert sink.seconds_of(1000) == pytest.approx(0.2)
    fields = {"system": "1", "systemLabel": "metro", "talkgroup": "4101", "dateTime": "1767225600"}
    restore("uploads.sql", tmp_path / "again" / "uploads.db")
    assert not Spool(tmp_path / "again").add(
        Upload.arriving(fields, wav(tone(500, 0.1, 8000), 8000))
    )


def test_a_ledger_keeps_its_place_and_old_files_of_new_kinds_are_no_news(tmp_path):
    (root := tmp_path / "calls").mkdir()
    name = hashlib.sha256(os.fsencode(root.resolve())).hexdigest()[:16]
    restore("ledger.sql", tmp_path / "state" / f"folder-{name}.db")
    grown = np.concatenate([tone(1500, 1), quiet(0.5), tone(1000, 1)])
    (root / "grows.wav").write_bytes(wav(quiet(0)) + pcm(grown))
    (root / "old.wav").write_bytes(wav(tone(500, 1)))
    (root / "old.asf").write_bytes(encode(tone(500, 1), "asf", "wmav2"))
    (root / "meanwhile.wav").write_bytes(wav(tone(2000, 1)))
    for old in ("old.wav", "old.asf"):
        os.utime(root / old, THEN)
    os.utime(root / "meanwhile.wav", (time.time() - 7200,) * 2)
    with running(FolderSettings(path=root), tmp_path / "state") as sink:
        wait_for(lambda: sink.seconds_of(1000) and sink.seconds_of(2000), sink)
        sink.wait_closed(2)
    assert [sink.seconds_of(hz) for hz in (500, 1000, 1500, 2000)] == [0, 1, 0, 1]


@pytest.fixture
def stored(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    os.utime(save(Path("old/a.wav"), mayday()), THEN)
    result = results.result_path(Path("results"), Path("old/a.wav"))
    result.parent.mkdir(parents=True)
    result.write_bytes(
        (STORED.with_name(getattr(request, "param", "version1")) / "a.wav.jsonl").read_bytes()
    )
    return result


@pytest.mark.skipif(os.name == "nt", reason="the stored path has a forward slash")
@pytest.mark.parametrize("stored", ["version1", "version2"], indirect=True)
def test_a_scan_resumes_from_its_results_and_says_whose_they_are(stored):
    alert = json.loads(stored.read_text().splitlines()[0])
    for _ in range(2):
        result = run("scan", "old", "--output", "results", "--json", "--report", "fire.html")
        (kept,), (summary,) = (lines_of(result.stdout, each) for each in ("alert", "summary"))
        assert (kept["id"], kept["transcript"]) == (alert["id"], alert["transcript"])
        assert (summary["carried_over"], summary["heard_s"], summary["whole"]) == (1, 3.816, 1)
        assert "1 of 1 already" in result.stderr and "earlier version" in result.stderr


def test_a_recording_that_the_old_version_heard_only_in_part_is_heard_again(stored):
    first = save(Path("old/a.wav"), silence(1)).read_bytes()
    Path("old/a.wav").write_bytes(first + save(Path("b.wav"), mayday()).read_bytes())
    mark = results._fingerprint(Path("old/a.wav"), old_fingerprints(Job.of(Config()))[FORMAT_1])
    line = {"type": "recording", "source": "old/a.wav", "duration_s": 1.0, "error": None}
    stored.write_text(json.dumps({**line, "fingerprint": mark}) + "\n")
    result = run("scan", "old", "--output", "results", "--json")
    assert [line["kind"] for line in lines_of(result.stdout, "alert")] == ["mayday"]
