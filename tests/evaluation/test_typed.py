"""Transmissions given as text: ``classify --stdin``, and rows of ``eval`` without audio."""

import json
import subprocess
import sys

import pytest

from listener.cli.classify import DEFAULT_SENSITIVITY
from listener.config.file import Config
from listener.errors import ListenerError
from listener.evaluation.labels import load_labels
from tests.scanning.commands import PATIENCE_S, lines_of, mayday, run, save

CLASSIFY = [sys.executable, "-m", "listener", "classify", "--json"]
CALL = "Mayday, Firefighter Peña, we\u2019re trapped"


def classify(*arguments, data=b""):
    return subprocess.run([*CLASSIFY, *arguments], input=data, capture_output=True, timeout=300)


def transcripts(result):
    return [line["transcript"] for line in lines_of(result.stdout.decode(), "transmission")]


def test_each_line_gives_what_classify_gives_and_a_repeat_has_its_own_id():
    result = classify("--stdin", data=f"{CALL}\n\nMedic 2 is clear\n{CALL}".encode())
    assert result.stdout.startswith(classify(CALL).stdout)
    assert transcripts(result) == [CALL, "", "Medic 2 is clear", CALL]
    assert len({line["id"] for line in lines_of(result.stdout.decode(), "alert")}) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_standard_input_may_come_from_windows(encoding):
    result = classify("--stdin", data=f"{CALL}\r\nclear\r\n".encode(encoding))
    assert transcripts(result) == [CALL, "clear"]


def test_a_line_is_answered_before_the_next_is_typed():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*CLASSIFY, "--stdin"], **pipes) as process:
        process.stdin.write(b"mayday\n")
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["kind"] == "mayday"
        process.stdin.close()
        assert process.wait(PATIENCE_S) == 0


def test_a_line_past_the_limit_is_named_and_the_rest_is_read():
    result = classify("--stdin", data=b"clear\n" + b"word " * 50_000 + b"\nmayday\n")
    assert (result.returncode, transcripts(result)) == (1, ["clear", "mayday"])
    assert b"line 2: over 20,000 characters" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"), [([], b"--stdin"), (["--stdin"], b"not text")], ids=["neither", "audio"]
)
def test_wrong_input_is_refused(arguments, cause):
    result = classify(*arguments, data=b"RIFF\x24\0\0\0WAVE")
    assert result.returncode == 2
    assert cause in result.stderr


def test_classify_has_the_default_sensitivity_of_the_config():
    assert Config().sensitivity == DEFAULT_SENSITIVITY


def test_rows_of_text_are_scored_beside_clips_but_give_no_hours_or_word_errors(tmp_path):
    save(tmp_path / "a.wav", mayday())
    rows = [
        "file,kind,text,unit",
        ",mayday,Mayday from Truck 9,9",
        "a.wav,mayday,,",
        ",routine,Mayday mayday,",
        ",urgent,Medic 2 is clear,",
    ]
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    result = run("eval", tmp_path, "--json", "--html", tmp_path / "page.html")

    figures = {f["name"]: (f["count"], f["total"]) for f in lines_of(result.stdout, "figure")}
    assert figures["mayday.surfaced"] == (2, 2)
    assert figures["unit.right"] == figures["routine.flagged"] == (1, 1)
    assert not {"words.error_rate", "routine.alerts_per_hour"} & set(figures)
    (summary,) = lines_of(result.stdout, "summary")
    assert (summary["misses"], summary["false_flags"]) == (["line 5"], ["line 4"])
    assert "Medic 2 is clear" in (tmp_path / "page.html").read_text()
    assert [clip.name for clip in load_labels(tmp_path)] == ["a.wav"]


def test_labels_need_a_file_or_a_text_column(tmp_path):
    (tmp_path / "labels.csv").write_text("kind,words\nmayday,help")
    with pytest.raises(ListenerError, match="no column named 'file' or 'text'"):
        load_labels(tmp_path, text_too=True)
