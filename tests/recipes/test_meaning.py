"""The recipe for the model of meaning, at its tiny size."""

import random
import subprocess
import sys

import numpy as np
import pytest
import torch

from listener.errors import ListenerError
from listener.events import Fact, Meaning
from listener.language.lexicon import Lexicon
from listener.language.marks import Mark
from listener.language.model import WEIGHTS, MeaningModel, Speller, shipped_model
from listener.language.reader import Reader
from models.meaning import conversations, lines, radio
from models.meaning.babble import Babble
from models.meaning.base import load_exported
from models.meaning.damage import Damage
from models.meaning.examples import MOST_REPEATS, Examples, Source
from models.meaning.network import BatchLayout, Layout, Network
from models.meaning.swapping import Swapper
from models.meaning.training import fit
from tests.scanning.commands import mayday, save

PIECES, STATE = load_exported(lines.FOLDER.parent / "meaning" / WEIGHTS)


def examples_of(*sources):
    return Examples(sources, lambda talk, rng: talk, Damage(PIECES), [], Speller(PIECES))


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


def test_an_update_starts_from_what_the_shipped_model_knows():
    words = Lexicon().normalise("I think we are stuck up here")
    spelled, marks = Speller(PIECES)(words), np.zeros((len(words), len(Mark)), np.float32)
    shipped = shipped_model()(words, marks)
    inputs = torch.tensor(spelled.ids), torch.tensor(spelled.spread(marks))
    nothing = torch.zeros(4, len(shipped.summary)), torch.zeros(4, 3)
    meanings, _, facts, *_ = Network(STATE).eval()(*inputs, *nothing)
    assert meanings[0].tolist() == pytest.approx(list(shipped.meanings.values()), abs=0.1)
    assert facts[spelled.firsts].detach().numpy() == pytest.approx(shipped.facts, abs=0.15)


def test_a_batch_is_read_as_its_transmissions_are_alone():
    lengths = [5, 30, 12, 7, 20, 11]
    asked = torch.randn(1, sum(lengths), 3 * 64)
    alone = torch.cat([Layout().attend(each) for each in asked.split(lengths, 1)], 1)
    assert torch.allclose(BatchLayout(lengths).attend(asked), alone, atol=1e-5)


def test_training_goes_on_from_its_checkpoint(tmp_path, capsys):
    examples = examples_of(Source(1, conversations.read_conversations(conversations.SHORT)))
    trained = fit(Network(STATE, 3), examples, 1, 1, 0, tmp_path / "checkpoint.pt")
    capsys.readouterr()
    again = fit(Network(STATE, 3), examples, 1, 1, 0, tmp_path / "checkpoint.pt")
    assert not capsys.readouterr().out
    assert torch.equal(again.head.flags.weight, trained.head.flags.weight)
    assert not torch.equal(again.head.flags.weight, STATE["head.flags.weight"])


def test_a_few_verdicts_are_all_drawn_but_not_learned_by_heart():
    written = [(lines.Line(f"line {number}", lines.QUIET),) for number in range(500)]
    verdict = lines.Line("verdict", frozenset([Meaning.OWN_TROUBLE]))
    examples = examples_of(Source(0.8, written), Source(0.1, [(verdict,)]), Source(0.1, []))
    drawn = [each.line for batch in examples.batches(2, random.Random(0)) for each in batch]
    assert drawn.count(verdict) == MOST_REPEATS


def test_tags_stay_on_their_words_through_damage():
    damage, rng = Damage(PIECES), random.Random(0)
    marked = "This is [Kowalski|my name], we are all up on the [third floor|my at], hurry up please"
    heard = [damage.misheard(marked, 0.2, rng) for _ in range(100)]
    assert len({each.text for each in heard}) > 50
    for text, tags in heard:
        assert len(tags) == len(text)
        for word, fact in ("third", Fact.LOCATION), ("hurry", None):
            assert word not in text or tags[text.index(word)].fact is fact


def test_a_value_is_swapped_in_the_same_way_throughout_a_conversation(tmp_path):
    (tmp_path / "a.txt").write_text("a own: [Engine 9|my unit]\ncmd answer: [Engine 9|your unit]")
    talks, rng = conversations.read_conversations(tmp_path / "a.txt"), random.Random(0)
    swapped = [Swapper(talks, Lexicon())(talks[0], rng) for _ in range(5)]
    units = [{conversations.plain(line.text) for line in each} for each in swapped]
    assert all(len(each) == 1 for each in units)
    assert len(set.union(*units)) > 2


@pytest.mark.parametrize("row", ["a own Help", "a odd: Help", "a own x: Help", "a own: [Help|me]"])
def test_a_faulty_line_of_a_conversation_is_named(tmp_path, row):
    (tmp_path / "a.txt").write_text(f"# Title\n{row}\n")
    with pytest.raises(ListenerError, match=r"a\.txt, line 2"):
        conversations.read_conversations(tmp_path / "a.txt")


def test_babble_is_varied_and_holds_next_to_no_call():
    idle, rng = lines.read_lines(lines.EVERYDAY), random.Random(0)
    babble = Babble(idle, idle, ["river", "paper", "green"])
    texts = {babble.draw(rng).text for _ in range(200)}
    assert len(texts) > 150
    assert sum("mayday" in text.lower() for text in texts) <= 4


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


@pytest.mark.parametrize("path", [conversations.TEMPLATES, conversations.INCIDENTS])
def test_templates_give_conversations_with_nothing_left_to_fill(path):
    templates, rng = lines.Templates(path), random.Random(0)
    talks = [conversations.from_template(templates, rng) for _ in range(1000)]
    said = "".join(conversations.plain(line.text) for each in talks for line in each)
    assert set(said).isdisjoint("{}<>[]|~/")


def test_a_piece_with_a_capital_stays_the_same_until_it_is_drawn_anew(tmp_path):
    names = "|".join(map(str, range(1000)))
    text = (
        f'lines.a = ["<both> <both+> <Who>"]\nwords.both = "<Who> <Who>"\nwords.Who = "{{{names}}}"'
    )
    (tmp_path / "a.toml").write_text(text)
    said = lines.Templates(tmp_path / "a.toml").filled(random.Random(0))[1].split()
    assert said[0] == said[1] == said[4] != said[2] == said[3]


def test_unclear_words_become_a_gap_but_the_call_word_stays():
    damage, rng = Damage(PIECES), random.Random(0)
    marked = "We are all up here on the top floor, [mayday|call], and we cannot find the stairs"
    heard = [damage.misheard(marked, 0.2, rng).text for _ in range(100)]
    assert any("..." in each for each in heard)
    assert all("mayday" in each for each in heard)
