import os
import subprocess
import sys
from dataclasses import replace

import pytest

from listener.config.file import Config
from listener.errors import ListenerError
from listener.scanning.folder import result_path, scan_into
from listener.scanning.job import Job
from listener.scanning.lines import recording_line
from listener.sources.calls.files import Coverage
from listener.sources.formats.lists import Lists
from tests.scanning.commands import PATIENCE_S, lines_of, mayday, run, save, silence

JOB = Job.of(Config())
KILLED_AT_SECOND_ALERT = """
import os
from listener.cli.main import main
from listener.cli.printing import Printer

Printer.write_json = lambda _, line: line["source"].endswith("2.wav") and os.kill(os.getpid(), 9)
main()
"""


class Archive:
    """Two recordings of one name, and a scanner that notes which it was asked for."""

    def __init__(self, root):
        self.output = root / "results"
        self.paths = [save(root / day / "calls" / "a.wav", silence(0.1)) for day in ("1", "2")]
        self.error = None

    def lines(self, job=JOB):
        self.scanned = []
        return scan_into(self.output, self.paths, job, self._scan)

    def rescanned(self, job=JOB):
        sources = [line["source"] for line in self.lines(job)]
        assert sources == [str(path) for path in self.paths for _ in range(2)]
        return [self.paths.index(path) for path in self.scanned]

    def _scan(self, paths):
        for path in paths:
            self.scanned.append(path)
            yield {"type": "transmission", "source": str(path)}
            yield recording_line(str(path), Coverage(0.1), self.error)


@pytest.fixture
def archive(tmp_path):
    archive = Archive(tmp_path)
    assert archive.rescanned() == [0, 1]
    return archive


def test_a_killed_scan_resumes_and_ends_as_an_unbroken_one_does(tmp_path):
    save(tmp_path / "calls/1.wav", mayday())
    save(tmp_path / "calls/2.wav", mayday())
    command = ["scan", str(tmp_path / "calls"), "--json"]
    output = tmp_path / "results"
    doomed = [sys.executable, "-c", KILLED_AT_SECOND_ALERT, *command, "--output", output]
    assert subprocess.run(doomed, capture_output=True, timeout=PATIENCE_S).returncode in (9, -9)
    assert sorted(path.name for path in output.glob("*/*")) == ["1.wav.jsonl", "2.wav.part"]

    resumed = run(*command, "--output", output)
    assert "1 of 2 already" in resumed.stderr
    assert len(lines_of(resumed.stdout, "alert")) == 2
    assert resumed.stdout == run(*command).stdout
    assert sorted(path.name for path in output.glob("*/*")) == ["1.wav.jsonl", "2.wav.jsonl"]

    again = run(*command, "--output", output, "--report", tmp_path / "fire.html")
    assert "2 of 2 already" in again.stderr
    assert again.stdout == resumed.stdout
    assert "data:audio/" in (tmp_path / "fire.html").read_text(encoding="utf-8")


def test_only_new_and_changed_recordings_are_scanned(archive, tmp_path):
    assert archive.rescanned() == []
    save(archive.paths[0], silence(0.2))
    archive.paths.append(save(tmp_path / ("é" * 125 + ".wav"), silence(0.1)))
    assert archive.rescanned() == [0, 2]
    os.utime(archive.paths[1], (1, 1))
    assert archive.rescanned() == [1]
    archive.paths[0].with_suffix(".json").write_text('{"emergency": 1}')
    assert archive.rescanned() == [0]


@pytest.mark.parametrize(
    "change",
    [
        {"alerts_only": True},
        {"split_channels": True},
        {"lists": Lists(talkgroups={"1": "Fireground"})},
        {"config": Config(sensitivity=0.6)},
        {"config": Config(model="base")},
        {"config": Config(department={"units": ["Big Red"]})},
    ],
)
def test_changed_settings_scan_everything_again(archive, change):
    assert archive.rescanned(replace(JOB, **change)) == [0, 1]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-9],
        lambda data: data.splitlines()[0],
        lambda data: b"\0\xff" + data,
        lambda data: b"7\n" + data,
        lambda data: data * 2,
    ],
)
def test_a_damaged_result_is_replaced(archive, damage):
    result = result_path(archive.output, archive.paths[1])
    result.write_bytes(damage(result.read_bytes()))
    assert archive.rescanned() == [1]


def test_a_recording_with_an_error_is_tried_again(tmp_path):
    archive = Archive(tmp_path)
    archive.error = "the share went away"
    archive.rescanned()
    archive.error = None
    assert archive.rescanned() == [0, 1]


def test_a_folder_takes_one_scan_at_a_time(archive):
    first = archive.lines()
    next(first)
    with pytest.raises(ListenerError, match="Another scan"):
        archive.rescanned()
    first.close()
    assert archive.rescanned() == []


def test_a_file_is_no_output_folder(archive):
    archive.output = archive.paths[0]
    with pytest.raises(ListenerError, match="it is a file"):
        archive.rescanned()
