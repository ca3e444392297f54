"""What of a draft is shown: first with made-up odds, then with the real models."""

import math

import numpy as np
import pytest

from listener.events import SAMPLE_RATE, Spot, for_people
from listener.hearing import models
from listener.hearing.conditioning import level
from listener.hearing.drafts import Draft, Written, draft_of, unlooped
from listener.hearing.support import supported
from listener.hearing.weights import DEFAULT_MODEL
from tests.pipeline.listening import clip, hiss, mayday


def draft(text, usual=0.95, **chances):
    words = [Written(w, math.log(chances.get(w.strip(",.").lower(), usual))) for w in text.split()]
    return Draft(tuple(words), sum(word.log_p for word in words), len(words))


def test_a_run_of_unlikely_words_is_one_gap_and_the_rest_have_their_confidence():
    text = "We are going purple monkey now and will call you when we get there"
    shown = supported(draft(text, purple=0.05, monkey=0.05), None)
    assert shown.text == text.replace("purple monkey", "...")
    assert for_people(shown.text).startswith("We are going [unclear] now")
    assert [word.text for word in shown.words] == shown.text.split()
    assert shown.words[0].confidence > 0.5 > shown.words[3].confidence


def test_a_word_that_rescuers_act_on_must_be_likelier_than_others():
    texts = [f"He is by the {place}" for place in ("roof", "road")]
    drafts = [draft(text, 0.7, roof=0.2, road=0.2) for text in texts]
    assert [supported(each, None).text for each in drafts] == ["He is by the ...", texts[1]]


@pytest.mark.parametrize("word", ["Mayday", "trapped", "evacuate", "help"])
def test_an_alarming_word_needs_a_second_witness_however_sure_the_decoder_is(word):
    written = draft(f"Well now {word}", 0.999)
    believer, doubter = (draft(written.text, 0.5, **{word.lower(): p}) for p in (0.5, 1e-6))
    assert supported(written, lambda: believer).text == written.text
    assert (
        supported(written, lambda: doubter).text == supported(written, None).text == "Well now ..."
    )


def test_a_faint_spot_seconds_its_own_word_and_a_plain_one_the_trouble_too():
    written = draft("Mayday, mayday, trapped, evacuate")
    faint, plain = (supported(written, None, [Spot("mayday", 0.5, each)]) for each in (-2, 3))
    assert (faint.text, plain.text) == ("Mayday, mayday, ...", "Mayday, mayday, trapped, ...")


def test_trouble_in_ordinary_words_needs_the_witness_too_and_routine_talk_does_not():
    written = draft("I can't get out")
    doubter = draft(written.text, 1e-6, i=0.5)
    assert supported(written, lambda: doubter, is_call=True).text == "I ..."
    assert supported(written, lambda: 1 / 0).text == written.text


@pytest.mark.parametrize(
    ("text", "is_endless", "shown"),
    [
        ("Engine 4, Engine 4, Engine 4, come in", False, "Engine 4, Engine 4, Engine 4, come in"),
        ("Copy go go go go go go thanks", False, "Copy go ... thanks"),
        ("Mayday, " * 6 + "Engine 4", False, "Mayday, Mayday, Mayday, Engine 4"),
        ("Copy. On the way now. On the way now. On the", True, "Copy. On the way now. ..."),
    ],
)
def test_a_loop_is_never_shown(text, is_endless, shown):
    found = unlooped(draft(text), is_endless=is_endless)
    assert (found.text, found.confidence < 0.4) == (shown, is_endless)


def test_a_words_odds_leave_out_its_punctuation_and_dots_are_no_gap():
    pieces = [" May", "day", ",", " and", "..."]
    found = draft_of(
        range(5), [-0.1, -0.2, -3, -0.4, -3], lambda ts: "".join(pieces[t] for t in ts)
    )
    assert [(w.text, round(w.log_p, 2)) for w in found.words] == [("Mayday,", -0.3), ("and.", -0.4)]


@pytest.fixture(scope="module")
def transcriber():
    return models.load(DEFAULT_MODEL, "cpu", 1).transcriber


def test_stock_whisper_seconds_what_was_said_and_not_what_was_only_written(transcriber):
    call, talk = level(mayday()), level(clip(38))
    (written,) = transcriber.drafts([call])
    assert "trapped" in transcriber.checked(written, call).text.lower()
    recited = transcriber.checked(written, talk).text.lower()
    assert "trapped" not in recited and "..." in recited


def test_a_batch_gives_each_the_text_that_it_has_alone_and_the_leanings(transcriber):
    batch = [level(each[: 3 * SAMPLE_RATE]) for each in (mayday(), clip(38))]
    call, talk = transcriber.drafts(batch)
    assert [call.text, talk.text] == [transcriber.drafts([each])[0].text for each in batch]
    assert dict(call.leanings)["mayday"] > 0 > -2 > dict(talk.leanings)["mayday"]


def test_noise_and_a_looped_sound_give_no_run_of_words(transcriber):
    assert transcriber.transcribe(level(hiss(3, 0.1))).text in ("", "...")
    stock = models.load("tiny.en", "cpu", 1).transcriber
    words = stock.transcribe(np.tile(clip(36)[: int(0.9 * SAMPLE_RATE)], 10)).text.lower().split()
    assert 0 < max(map(words.count, words)) <= 3
