"""The recipe for the model of meaning, at its tiny size."""

import random
import subprocess
import sys
from importlib.util import find_spec

import pytest

from listener.events import Meaning
from listener.language.lexicon import Lexicon
from listener.language.model import WEIGHTS, MeaningModel, Speller, shipped_model
from listener.language.reader import Reader
from models.meaning import lines, radio
from models.meaning.babble import Babble
from models.meaning.lessons import BATCH, MOST_REPEATS, Lessons, Source
from tests.scanning.commands import mayday, save

needs_torch = pytest.mark.skipif(not find_spec("torch"), reason="needs the train extra")


@needs_torch
@pytest.mark.parametrize("start", [[], ["--update"]], ids=["pretrained", "shipped"])
def test_a_departments_verdicts_and_radio_train_a_model_that_the_reader_can_use(tmp_path, start):
    save(tmp_path / "clips/1.wav", mayday())
    rows = ["file,kind,condition,text", "clips/1.wav,mayday,radio,", ",routine,,Grab the toter"]
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    (tmp_path / "quiet.txt").write_text("Medic 2 is clear\n\nCopy\nCopy\n")
    command = [sys.executable, "-m", "models.meaning", "--tiny", "--out", tmp_path, *start]
    command += ["--cache", tmp_path, "--clips", tmp_path, "--background", tmp_path / "quiet.txt"]

    said = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert "2 from the background, 2 from verdicts" in said.stdout, said.stderr
    reader = Reader(model=MeaningModel(tmp_path / WEIGHTS))
    assert reader.read("Mayday, mayday").calls[0].kind == "mayday"

    (typed, heard), _ = radio.clip_lines(tmp_path, {}, tmp_path)
    assert "mayday" in heard.text.lower()
    assert Meaning.OWN_TROUBLE in heard.allowed - typed.allowed


@needs_torch
def test_an_update_starts_from_what_the_shipped_model_knows():
    import torch

    from models.meaning.base import load_exported
    from models.meaning.network import Network

    pieces, state = load_exported(lines.FOLDER.parent / "meaning" / WEIGHTS)
    words = Lexicon().normalise("I think we are stuck up here")
    shares = Network(state).eval()(torch.tensor([Speller(pieces)(words)])).softmax(1)
    assert shares[0].tolist() == pytest.approx(list(shipped_model()(words).values()), abs=0.1)


def test_a_few_verdicts_are_all_drawn_but_not_learned_by_heart():
    written = [lines.Line(str(number), lines.QUIET) for number in range(50)]
    verdicts = [lines.Line("verdict", lines.QUIET)]
    sources = [Source(0.8, written), Source(0.1, verdicts), Source(0.1, [])]
    batches = Lessons(sources, lambda line: [1], random.Random(0)).batches(10)
    assert [len(batch) for batch in batches] == [BATCH] * 10
    assert [each.line for batch in batches for each in batch].count(verdicts[0]) == MOST_REPEATS


def test_babble_is_varied_and_holds_next_to_no_call(read_by_rules):
    idle, rng = lines.read_lines(lines.EVERYDAY), random.Random(0)
    babble = Babble(idle, idle, ["river", "paper", "green"])
    texts = {babble.draw(rng).text for _ in range(200)}
    assert len(texts) > 150
    assert sum(bool(read_by_rules(text).calls) for text in texts) <= 4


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
