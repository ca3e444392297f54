"""The recipes for the transcriber and the spotter, at their smallest, with every speech engine."""

import ast
import os
import shutil
import subprocess
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

import pytest

from listener import odds
from listener.events import SAMPLE_RATE
from listener.hearing import models, spotter, weights
from listener.hearing.model_file import ModelFile
from models.meaning import lines
from tests.pipeline.listening import CLIPS, mayday
from tests.support import require


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    tools = map(shutil.which, ("flite", "npm", "c2enc"))
    require(find_spec("hibari") and all(tools), "see models/README.md")
    folder = tmp_path_factory.mktemp("recipes")
    routine, call = (min(CLIPS.glob(f"*_{kind}_*")) for kind in ("routine", "mayday"))
    (folder / "own.csv").write_text(f"file,kind,text\n{call},mayday,Mayday mayday mayday\n")
    shared = ["--background", routine, "--teacher", "tiny.en", "--clips", folder / "own.csv"]

    def run(recipe, *more):
        command = [sys.executable, "-m", f"models.recipe.{recipe}", *shared, *more]
        done = subprocess.run(
            [*command, "--size", "0.002", "--out", folder],
            cwd=Path(__file__).parents[1],
            env=os.environ | {"XDG_CACHE_HOME": str(folder), "OMP_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout, folder

    return run


def test_a_tuned_transcriber_loads_and_a_finished_run_is_not_repeated(train):
    said, folder = train("transcriber", "--stock", "tiny.en", "--rounds", "2")
    tuning = folder / weights.TUNING
    assert "Round 2 of 2" in said
    tuned = weights.tuned_files(tuning)["model.bin"]
    assert tuned != ModelFile.read(weights.stock_file("tiny.en", "model.bin")).tuned({}).write()
    assert (
        "basement"
        in models.load(str(tuning), "cpu", 1).transcriber.transcribe(mayday()).text.lower()
    )
    assert "Round" not in train("transcriber", "--stock", "tiny.en", "--rounds", "2")[0]
    assert weights.tuned_files(tuning)["model.bin"] == tuned


def test_a_trained_spotter_loads_and_scores_every_word(train, monkeypatch):
    _, folder = train("spotter")
    monkeypatch.setattr(spotter, "GATES", -99)
    trained = spotter.Spotter(folder, models._whisper(weights.DEFAULT_MODEL, "cpu", 1).model)
    scores = trained.score(mayday()[: spotter.WINDOW])
    assert scores.shape == (len(spotter.WORDS), spotter.STRIDE_FRAMES)
    assert scores.std() > 0


def test_the_transcribers_mistakes_are_written_down_for_the_model_of_meaning(train):
    _, folder = train("mishearing")
    assert len((folder / "radio.txt").read_text().split("\n")) >= 3
    written = {line.text for line in lines.training_lines()}
    assert [said in written for said, _ in lines.read_pairs(folder / "pairs.tsv")] == [True] * 2


def test_validation_clips_give_weights_for_the_decision_and_the_fields(train, capsys):
    from models.recipe import calibration

    _, folder = train("validation")
    calibration.calibrate(Namespace(labels=folder / "labels.csv", background=[]))
    decision, fields = capsys.readouterr().out.splitlines()
    assert ast.literal_eval(decision.partition("= ")[2]).keys() == odds.WEIGHTS.keys()
    assert fields.startswith("weighing.WEIGHTS = Signs(words=")


def test_a_readers_make_and_today_are_cut_into_a_mayday(train, tmp_path, monkeypatch):
    from models.recipe import splices

    rows = ["file,speaker,text"]
    for number, text in enumerate(["we can make it", "they left today"]):
        subprocess.run(["flite", "-voice", "rms", "-t", text, "-o", tmp_path / f"{number}.wav"])
        rows.append(f"{number}.wav,a,{text}")
    (tmp_path / "speech.csv").write_text("\n".join(rows))
    monkeypatch.setattr(splices, "CACHE", tmp_path)
    (word,) = splices.maydays(tmp_path / "speech.csv", "base")
    assert 0.3 < len(word) / SAMPLE_RATE < 1
