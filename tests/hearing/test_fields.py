"""Fields held against the sound: first with made-up fits, then with the real transcriber."""

import pytest

from listener.events import Transcript
from listener.fields import weighing
from listener.fields.rivals import rivals
from listener.fields.study import study
from listener.hearing import models
from listener.hearing.fitting import Fit, Token
from listener.hearing.leaning import without_guesses
from listener.hearing.weights import DEFAULT_MODEL
from listener.language.reader import Reader
from tests.pipeline.listening import clip, hiss, mayday

READER = Reader()


def candidate(text, log_p):
    """One token for each word. All the doubt is in the last."""
    words, tokens, at = text.split(), [], 0
    for n, word in enumerate(words):
        tokens.append(Token(at, at + len(word), log_p * (n == len(words) - 1), n, n + 0.8))
        at += len(word) + 1
    return Fit(text, tuple(tokens)), READER.read(text).lunar


def unit(*texts, known=()):
    candidates = [candidate(f"Mayday, {text}", log_p) for text, log_p in texts]
    return weighing.chosen(weighing.judged(candidates, candidates[0][1], known, 100)).unit


def test_a_plain_winner_is_sure_and_has_the_times_of_its_words():
    found = unit(("Engine 15", -0.01), ("Engine 50", -9))
    assert (found.value, found.alternative) == ("Engine 15", None)
    assert found.confidence >= 0.8
    assert (found.start_s, found.end_s) == pytest.approx((101, 102.8), abs=0.2)


def test_two_close_values_are_both_given_and_neither_is_sure():
    found = unit(("Engine 15", -0.6), ("Engine 50", -0.9))
    assert (found.value, found.alternative) == ("Engine 15", "Engine 50")
    assert found.confidence < 0.8


def test_a_known_unit_wins_a_close_contest_but_is_no_proof():
    close = unit(("Engine 15", -0.6), ("Engine 50", -0.9), known={"Engine 50"})
    assert (close.value, close.alternative) == ("Engine 50", "Engine 15")
    assert close.confidence < 0.8
    assert unit(("Engine 15", -0.01), ("Engine 50", -9), known={"Engine 50"}).value == "Engine 15"


def location(*texts):
    candidates = [candidate(f"Mayday, {text}", log_p) for text, log_p in texts]
    return weighing.chosen(weighing.judged(candidates, candidates[0][1], (), 0)).location


def test_a_text_that_stops_early_does_not_win_by_saying_less():
    found = location(
        ("second floor, correction, third floor, Charlie side", -2), ("second floor", -0.1)
    )
    assert found.value == "Floor 3, Side C"


def test_doubt_in_the_words_is_not_made_sure_by_a_clear_sound():
    found = location(("I think I'm in the basement", -0.001))
    assert (found.value, found.confidence < 0.8) == ("Basement", True)


def test_a_later_correction_replaces_a_studied_field():
    studied, later = (
        READER.read(f"Mayday, Engine 4, {n} floor").lunar for n in ("second", "third")
    )
    found = weighing.revised(studied, later, 0.9)
    assert (found.unit, found.location.value) == (studied.unit, "Floor 3")


def test_a_guess_is_left_blank():
    candidates = [candidate("Mayday, Engine 15", -8), candidate("Mayday, Engine 7", -8.1)]
    found = weighing.judged(candidates, READER.read("Mayday").lunar, (), 0)
    assert weighing.chosen(found).unit is None


def test_rivals_change_one_field_at_a_time():
    text = "Mayday, Engine 15, Captain Millar, side B, 900 psi"
    found = rivals(text, READER.read(text).lunar, ["Engine 16"], ["Ann Miller"])
    swaps = [("15", "50"), ("15", "16"), ("side B", "side D"), ("900", "500"), ("llar", "ller")]
    assert set(found) == {text.replace(*swap) for swap in swaps}


@pytest.fixture(scope="module")
def transcriber():
    return models.load(DEFAULT_MODEL, "cpu", 1).transcriber


def test_each_field_is_timed_in_the_order_said_whatever_unit_was_heard_before(transcriber):
    lunar = weighing.chosen(study(mayday(), 10, transcriber, READER, ["Engine 22"]).fields)
    assert (lunar.unit.value, lunar.location.value) == ("Engine 2", "Basement")
    assert 11.2 < lunar.unit.start_s < lunar.unit.end_s < lunar.location.start_s + 0.2
    assert 0.3 < lunar.location.end_s - lunar.location.start_s < 1.5


def test_noise_gives_no_field(transcriber):
    assert weighing.chosen(study(hiss(3, 0.1), 0, transcriber, READER).fields).unit is None


def test_in_bulk_a_call_word_stays_only_if_it_was_no_guess(transcriber):
    guessed = Transcript("Mayday, it's urgent", 0.6, (("mayday", -1.5), ("urgent", 3)))
    assert without_guesses(guessed).text == "..., it's urgent"
    call, talk = transcriber.in_bulk([mayday(), clip(38)])
    assert ("mayday" in call.text.lower(), talk.leanings) == (True, ())
    assert dict(call.leanings)["mayday"] > 2 > -2 > dict(call.leanings)["evacuate"]
