"""The recipes for the transcriber and the spotter, at their smallest, with every speech engine."""

import ast
import os
import shutil
import subprocess
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from huggingface_hub.constants import HF_HOME

from listener.hearing import models, odds, spotter, stock, support, weights
from listener.hearing.conditioning import level
from listener.hearing.model_file import ModelFile
from models.meaning import lines
from tests.pipeline.listening import CLIPS, mayday
from tests.support import require


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    tools = map(shutil.which, ("flite", "espeak-ng", "npm", "c2enc"))
    require(all(tools), "see models/README.md")
    folder = tmp_path_factory.mktemp("recipes")
    # The training's own cache starts empty. Only the published models are kept between runs.
    (folder / "listener").symlink_to(stock.cache_folder().parent)
    variables = {"XDG_CACHE_HOME": str(folder), "HF_HOME": HF_HOME, "OMP_NUM_THREADS": "1"}
    routine, call = (min(CLIPS.glob(f"*_{kind}_*")) for kind in ("routine", "mayday"))
    (folder / "own.csv").write_text(f"file,kind,text\n{call},mayday,Mayday mayday mayday\n")
    shared = ["--background", routine, "--teacher", "tiny.en", "--clips", folder / "own.csv"]

    def run(recipe, *more):
        command = [sys.executable, "-m", f"models.recipe.{recipe}", *shared, *more]
        done = subprocess.run(
            [*command, "--size", "0.002", "--out", folder],
            cwd=Path(__file__).parents[2],
            env=os.environ | variables,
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
    transcriber = models.load(str(tuning), "cpu", 1).transcriber
    assert "basement" in transcriber.transcribe(mayday()).text.lower()
    with np.load(tuning) as saved:
        first = dict(saved)
    assert first["encoder/layer_0/ffn/linear_0/weight/up"].any()
    assert "Round" not in train("transcriber", "--stock", "tiny.en", "--rounds", "2")[0]
    with np.load(tuning) as saved:
        assert all(np.array_equal(saved[name], first[name]) for name in first)


def test_a_saved_tuning_is_the_network_that_was_trained(tmp_path):
    from listener.tuning.network import Whisper

    def encoded(network):
        with torch.no_grad():
            return network.encode(torch.linspace(-1, 1, 80 * 128).reshape(1, 80, 128))

    model = stock.read(stock.find("tiny.en"))["model.bin"]
    trained, resumed = (Whisper("tiny.en", model, torch.float32) for _ in range(2))
    before = encoded(trained)
    torch.manual_seed(0)
    for name, value in trained.tuned.items():  # far more than the error of 8 bits
        value.data += (0.03 if name.endswith("/up") else 0.003) * torch.randn_like(value)
    trained.save_tuning(tmp_path / "ours.npz", dict(trained.tuned))
    resumed.load_tuning(tmp_path / "ours.npz")
    stock_file = ModelFile.read(model)
    with np.load(tmp_path / "ours.npz") as saved:
        arrays = stock_file.tuned(saved).arrays
    floats = {
        name: arrays[name] / arrays[f"{name}_scale"][:, None] if f"{name}_scale" in arrays else each
        for name, each in arrays.items()
        if name in stock_file.arrays
    }
    shipped = Whisper("tiny.en", replace(stock_file, arrays=floats).write(), torch.float32)
    change = (encoded(trained) - before).norm()
    assert (encoded(resumed) - encoded(trained)).norm() < 0.03 * change
    assert (encoded(shipped) - encoded(trained)).norm() < 0.15 * change


def test_going_on_from_the_shipped_tuning_keeps_what_it_has_learned(tmp_path):
    from listener.tuning.training import Plan, Trainer

    shipped = weights.tuning_of(weights.DEFAULT_MODEL)
    model = weights.stock_of(str(shipped))
    Trainer(stock.find(model), model, shipped, Plan(1)).save(tmp_path / "ours.npz")
    before, after = (
        models.load(str(each), "cpu", 1).transcriber.transcribe(mayday())
        for each in (shipped, tmp_path / "ours.npz")
    )
    assert after.text == before.text and after.confidence == pytest.approx(before.confidence, 0.05)


def test_a_trained_spotter_loads_and_scores_every_word(train, monkeypatch):
    _, folder = train("spotter")
    monkeypatch.setattr(spotter, "GATES", -99)
    trained = spotter.Spotter(folder, models._whisper(weights.QUICK_MODEL, "cpu", 1, None).model)
    scores = trained.score(mayday()[: spotter.WINDOW])
    assert scores.shape == (len(spotter.WORDS), spotter.STRIDE_FRAMES)
    assert scores.std() > 0


def test_the_transcribers_mistakes_are_written_down_for_the_model_of_meaning(train):
    _, folder = train("mishearing")
    assert len((folder / "radio.txt").read_text().split("\n")) >= 3
    written = {line.text for line in lines.training_lines()}
    assert [said in written for said, _ in lines.read_pairs(folder / "pairs.tsv")] == [True] * 2


def test_validation_clips_give_weights_for_words_calls_and_fields(train, capsys, monkeypatch):
    from models.recipe import calibration

    monkeypatch.setattr(support, "WEIGHTS", support.WEIGHTS)
    _, folder = train("validation")
    calibration.calibrate(
        Namespace(
            labels=[folder / "labels.csv"], model=weights.QUICK_MODEL, only=None, background=[]
        )
    )
    words, decision, fields = capsys.readouterr().out.splitlines()
    assert words.startswith("support.WEIGHTS = Signs(own=")
    assert ast.literal_eval(decision.partition("= ")[2]).keys() == odds.WEIGHTS.keys()
    assert fields.startswith("weighing.WEIGHTS = Signs(words=")


def test_a_reader_is_spliced_into_words_that_they_never_said(tmp_path, monkeypatch):
    from models.recipe import readers, splices

    sentences = [
        "they may make a table today",
        "the lady came on a rainy day",
        "we trapped a rabbit in the garden",
        "he spent a moment at second base",
        "the cement was wrapped in paper",
    ]
    rows = ["file,speaker,text"]
    for number, text in enumerate(sentences):
        subprocess.run(["flite", "-voice", "rms", "-t", text, "-o", tmp_path / f"{number}.wav"])
        rows.append(f"{number}.wav,a,{text}")
    (tmp_path / "speech.csv").write_text("\n".join(rows))
    monkeypatch.setattr(readers, "CACHE", tmp_path)
    monkeypatch.setattr(readers, "_ENOUGH_S", 1)
    (reader,) = readers.readers(tmp_path / "speech.csv")
    assert reader.recordings[0].text == "they may make a table today."
    text = "Mayday, mayday, trapped in the basement."
    speech = splices.Splicer(reader.aligned).say(text, np.random.default_rng(0))
    assert speech.text == text and 0.3 < speech.marks[0][2] - speech.marks[0][1] < 1
    heard = models.load("tiny.en", "cpu", 1).transcriber.transcribe(level(speech.audio))
    assert "trapped in the basement" in heard.text.lower()
