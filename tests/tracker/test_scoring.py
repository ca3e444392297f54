"""``listener eval`` on timelines."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from listener.cli.main import app
from listener.config.file import Config
from listener.errors import ListenerError
from listener.evaluation.incidents.scoring import Playing
from listener.evaluation.incidents.timelines import load_timeline

TUNING = Path(__file__).parents[2] / "samples" / "incidents" / "tuning"
PERSON = '[[people]]\nid = "lund"\nlocation = "attic"\nair = "900"\nunit = "Truck 3"\n'
CALL = """[[radio]]
at_s = 20
text = "Mayday, mayday, mayday. Truck 3, trapped in the basement."
calls_for = "lund"
"""


@pytest.mark.parametrize(("ids", "right"), [([], 282), (["--no-ids"], 275)])
def test_the_tuning_timelines_keep_their_floors(ids, right):
    limits = [*ids, "--min", "people_found=94", "--min", f"fields_right={right}"]
    limits += ["--max", "phantom_cards=3", "--max", "places_wrong_sure=0"]
    result = CliRunner().invoke(app, ["eval", str(TUNING), "--json", *limits])
    *timelines, sums = map(json.loads, result.stdout.splitlines())
    assert result.exit_code == 0, [each["faults"] for each in timelines]
    assert (len(timelines), sums["people_merged"]) == (76, 0)
    assert sums["needless_alarms"] <= 22 and sums["answers_recognised"] >= 72


def test_each_kind_of_fault_is_counted(tmp_path):
    unlabelled = '[[radio]]\nat_s = 40\ntext = "Mayday, mayday, mayday. Engine 9."'
    (path := tmp_path / "fire.toml").write_text(PERSON + CALL + unlabelled)
    counts = Playing(load_timeline(path), Config()).score().counts
    names = ("people_found", "fields", "fields_right", "fields_wrong_sure", "phantom_cards")
    assert [counts[name] for name in names] == [1, 3, 1, 1, 1]
    assert CliRunner().invoke(app, ["eval", str(path), "--max", "phantom_cards=0"]).exit_code == 1


@pytest.mark.parametrize(("marked", "counted"), [("true", [1, 1, 0]), ("false", [0, 0, 1])])
def test_commands_answers_are_counted(tmp_path, marked, counted):
    answer = '[[radio]]\nat_s = 30\ntext = "Truck 3, Command copies your mayday."\nis_answer = '
    (path := tmp_path / "fire.toml").write_text(
        f"marks_answers = true\n{PERSON}{CALL}{answer}{marked}"
    )
    counts = Playing(load_timeline(path), Config(), has_ids=False).score().counts
    assert [
        counts[name] for name in ("answers", "answers_recognised", "answers_invented")
    ] == counted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CALL, "no .*people.* has that id"),
        (PERSON + PERSON + CALL, "two .*people.* have the id 'lund'"),
        (PERSON + CALL + CALL.replace("20", "10"), "earlier than the one before"),
        (PERSON + CALL + 'audio = "gone.wav"', "there is no file"),
    ],
)
def test_a_mistake_in_a_timeline_is_named(tmp_path, text, cause):
    (path := tmp_path / "fire.toml").write_text(text)
    with pytest.raises(ListenerError, match=cause):
        load_timeline(path)
