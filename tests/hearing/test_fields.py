"""Fields held against the sound: first with made-up fits, then with the real transcriber."""

import pytest

from listener.events import Spot, Transcript, Word
from listener.hearing import models
from listener.hearing.conditioning import level
from listener.hearing.drafts import Draft, Written
from listener.hearing.support import supported
from listener.hearing.weights import DEFAULT_MODEL
from listener.language.reader import Reader
from listener.pipeline.fields import weighing
from listener.pipeline.fields.extraction import extract
from listener.pipeline.fields.rivals import rivals
from tests.pipeline.listening import clip, hiss, mayday

READER, SPOTS = Reader(), [Spot("mayday", 0.4, 6)]


def candidate(text, log_p):
    """One token for each word. All the doubt is in the last."""
    words = text.split()
    written = [Written(w, log_p * (n == len(words) - 1), n, n + 0.8) for n, w in enumerate(words)]
    return weighing.Candidate(Draft(tuple(written), log_p, len(words)), READER.read(text).lunar)


def chosen(texts, known=()):
    candidates = [candidate(f"Mayday, {text}", log_p) for text, log_p in texts]
    best = weighing.ranked(candidates, known)[0]
    shown = supported(best.draft, None, SPOTS)
    lunar = READER.read(shown.text).lunar
    return weighing.chosen(weighing.judged(shown, lunar, best, candidates, 100))


def unit(*texts, known=()):
    return chosen(texts, known).unit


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
    return chosen(texts).location


def test_a_text_that_stops_early_does_not_win_by_saying_less():
    found = location(
        ("second floor, correction, third floor, Charlie side", -2), ("second floor", -0.1)
    )
    assert found.value == "Floor 3, Side C"


def test_doubt_in_the_words_is_not_made_sure_by_a_clear_sound():
    found = location(("I think I'm in the basement", -0.001))
    assert (found.value, found.confidence < 0.8) == ("Basement", True)


def test_a_guess_is_left_blank():
    assert unit(("Engine 15", -8), ("Engine 7", -8.1)) is None


def test_the_fields_of_one_greedy_transcript_are_never_sure():
    text = "Mayday, Engine 4, in the basement"
    shown = Transcript(text, 1.0, words=tuple(Word(each, 0.99) for each in text.split()))
    assert 0.5 < weighing.unconfirmed(READER.read(text).lunar, shown).location.confidence < 0.8


def test_rivals_change_one_field_at_a_time():
    text = "Mayday, Engine 15, Captain Millar, side B, 900 psi"
    found = rivals(text, READER.read(text).lunar, ["Engine 16"], ["Ann Miller"])
    swaps = [("15", "50"), ("15", "16"), ("side B", "side D"), ("900", "500"), ("llar", "ller")]
    assert set(found) == {text.replace(*swap) for swap in swaps}


@pytest.fixture(scope="module")
def transcriber():
    return models.load(DEFAULT_MODEL, "cpu", 1).transcriber


def test_each_field_is_timed_in_the_order_said_whatever_unit_was_heard_before(transcriber):
    found = extract(level(mayday()), 10, transcriber, READER, SPOTS, ["Engine 22"])
    lunar = weighing.chosen(found.fields)
    assert (lunar.unit.value, lunar.location.value) == ("Engine 2", "Basement")
    assert 11.2 < lunar.unit.start_s < lunar.unit.end_s < lunar.location.start_s + 0.2
    assert 0.3 < lunar.location.end_s - lunar.location.start_s < 1.5


def test_noise_gives_no_field(transcriber):
    found = extract(level(hiss(3, 0.1)), 0, transcriber, READER)
    assert not (found and found.fields)


@pytest.mark.parametrize("number", [0, 3, 25])
def test_a_fields_words_are_in_the_transcript_that_is_shown(transcriber, number):
    audio = clip(number)
    found = extract(level(audio + hiss(30, audio.std() / 2)[: len(audio)]), 0, transcriber, READER)
    parts = [part for field, _ in found.fields.values() for part in field.heard.split(" ... ")]
    assert parts and all(part in found.transcript.text for part in parts)
