"""The recipe for the model of meaning, at its tiny size."""

import random
import subprocess
import sys
from importlib.util import find_spec

import pytest

from listener.events import Meaning
from listener.language.model import WEIGHTS, MeaningModel
from listener.language.reader import Reader
from models.meaning import lines, radio
from tests.archive.commands import mayday, save
from tests.support import require


def test_a_departments_verdicts_and_radio_train_a_model_that_the_reader_can_use(tmp_path):
    require(find_spec("torch"), "see models/meaning/README.md")
    save(tmp_path / "clips/1.wav", mayday())
    rows = ["file,kind,condition,text", "clips/1.wav,mayday,radio,", ",routine,,Grab the toter"]
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    (tmp_path / "quiet.txt").write_text("Medic 2 is clear\n\nCopy\nCopy\n")
    command = [sys.executable, "-m", "models.meaning", "--tiny", "--out", tmp_path]
    command += ["--cache", tmp_path, "--clips", tmp_path, "--background", tmp_path / "quiet.txt"]

    said = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert "2 from the background, 2 from verdicts" in said.stdout, said.stderr
    reader = Reader(model=MeaningModel(tmp_path / WEIGHTS))
    assert reader.read("Mayday, mayday").calls[0].kind == "mayday"

    (typed, heard), _ = radio.clip_lines(tmp_path, {}, tmp_path)
    assert "mayday" in heard.text.lower()
    assert Meaning.OWN_TROUBLE in heard.allowed - typed.allowed


@pytest.mark.parametrize("held_out", [lines.VALIDATION, lines.TEST], ids=lambda path: path.name)
def test_no_held_out_line_is_trained_on(held_out):
    trained = {lines.key_of(line.text) for line in lines.training_lines()}
    assert len(trained) > 5000
    assert not any(lines.key_of(text) in trained for _, text in lines.read_pairs(held_out))


def test_templates_give_plain_lines_and_the_same_for_one_seed():
    def drawn(seed):
        templates, rng = lines.Templates(), random.Random(seed)
        return [templates.draw(rng).text for _ in range(300)]

    assert drawn(1) == drawn(1) != drawn(2)
    assert set("".join(drawn(1))).isdisjoint("{}<>|\n")
