"""An exchange after each procedure's own example, from audio through the real models."""

from pathlib import Path

import pytest

from listener.config.file import Config
from listener.evaluation.incidents.scoring import Playing
from listener.evaluation.incidents.timelines import load_timeline

SCENES = Path(__file__).with_name("scenes")


@pytest.mark.parametrize("procedure", ["allegany", "awin", "delaware", "hamilton", "jackson"])
def test_it_gives_one_card_and_no_stray_one(procedure):
    playing = Playing(load_timeline(SCENES / f"{procedure}.toml"), Config())
    score = playing.score()
    assert score.counts["people_found"] == len(playing.board.incidents) == 1, score.faults
    assert score.counts["needless_alarms"] <= 1, score.faults
    assert score.counts["fields_right"] >= 1, score.faults
    assert playing.board.person(playing.board.incidents[1]).acknowledged_at
