from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from listener.decision import decide
from listener.events import (
    Alert,
    Evidence,
    Kind,
    Label,
    Origin,
    Signal,
    Spot,
    Status,
    Transcript,
)
from listener.hearing.spotter import WORDS
from listener.language.reader import Reader

READER = Reader()
PASS = (Signal(Label.PASS_ALARM, 0, 4),)


def spots(word, *scores, gap_s=0.6):
    return tuple(Spot(word, 0.5 + n * gap_s, score) for n, score in enumerate(scores))


def evidence(text=None, heard=(), confidence=0.7, **more):
    transcript = None if text is None else Transcript(text, confidence)
    return Evidence(heard, transcript=transcript, reading=READER.read(text or ""), **more)


def verdict(*arguments, **more):
    decision = decide(evidence(*arguments, **more))
    return decision and f"{decision.kind} {decision.status}"


@pytest.mark.parametrize(
    ("text", "heard", "expected"),
    [
        (None, spots("mayday", 4, 5, 4), "mayday alert"),
        ("The meeting is in the hall.", spots("mayday", 4, 5, 4), "mayday alert"),
        ("Mayday, Engine 4", spots("mayday", 3), "mayday alert"),
        ("Mayday mayday mayday", (), "mayday review"),
        ("Mayday mayday mayday", None, "mayday alert"),
        ("Mayday, Engine 4", (), "mayday review"),
        ("Mayday, Engine 4, I'm trapped", (), "mayday review"),
        ("Mayday, Engine 4", spots("mayday", -1), "mayday review"),
        ("Engine 4 in the hall", spots("mayday", 3), "mayday review"),
        ("Engine 4 in the hall", spots("mayday", -2), None),
        ("Going to the urgent care", spots("urgent", 7), None),
        ("Command, Engine 4, urgent", spots("urgent", 7), "urgent alert"),
        ("Mayday all clear", spots("mayday", 7), None),
        ("Mayday all clear", spots("mayday", 7, 7, 7), "mayday alert"),
        ("something garbled", spots("emergency", 9), None),
        (None, spots("emergency", 9, 9, 9), "emergency_traffic alert"),
        ("I'm trapped and out of air", (), "distress review"),
    ],
)
def test_two_witnesses(text, heard, expected):
    assert verdict(text, heard) == expected


def test_words_that_may_be_an_all_clear_wait_for_their_transcript():
    assert verdict(None, spots("mayday", 7)) is None
    assert verdict(None, spots("mayday", 7, 7, gap_s=1.5)) is None


def test_a_hint_counts_when_the_transcript_is_unreliable():
    assert verdict("they made a turn", confidence=0.8) is None
    assert verdict("maybe, maybe, Engine 4", confidence=0.2) == "mayday review"


def test_an_acknowledgement_is_a_second_chance_only_for_a_call_never_raised():
    text = "Unit with the mayday, go ahead"
    assert verdict(text, spots("mayday", 6)) == "mayday review"
    assert verdict(text, spots("mayday", 6), already_raised={Kind.MAYDAY}) is None


def test_a_mention_that_may_be_a_call_is_never_more_than_a_review():
    assert verdict("Cop is your mayday Engine 14", spots("mayday", 7)) == "mayday review"
    order = "Cop is your mayday Engine 14. All units hold radio silence."
    assert verdict(order, spots("mayday", 7), already_raised={Kind.MAYDAY}) is None


def test_the_model_of_meaning_must_be_surer_of_a_garbled_transcript():
    text = "Something's on top of me, hurry"
    assert verdict(text, confidence=0.9) == "distress review"
    assert verdict(text, confidence=0.1) is None
    assert verdict(text, confidence=0.1, signals=PASS) == "distress review"


def test_a_lone_word_in_an_unclear_transcript_is_not_sure():
    assert verdict("Mayday, Engine 4", spots("mayday", 7), confidence=0.45) == "mayday review"
    assert verdict("Mayday, Engine 4", spots("mayday", 7, 7), confidence=0.2) == "mayday alert"


def test_a_failure_is_a_review_that_says_why():
    decision = decide(evidence(failure="the transcriber failed"))
    assert decision.status is Status.REVIEW
    assert "the transcriber failed" in decision.reasons[0]


def test_a_pass_alarm_is_a_call_unless_somebody_is_talking_over_it():
    assert verdict("", signals=PASS) == "distress review"
    assert verdict("the a of in it", confidence=0.15, signals=PASS) == "distress review"
    assert verdict("Engine 4 has water on the fire", signals=PASS) is None


def test_the_highest_kind_wins_and_the_lower_is_a_reason():
    heard = spots("mayday", 6, 6, 6) + spots("emergency traffic", 8)
    decision = decide(evidence("Mayday mayday mayday, emergency traffic", heard))
    assert decision.kind is Kind.MAYDAY
    assert any("emergency traffic" in reason for reason in decision.reasons)


@pytest.mark.parametrize("sensitivity", [0.5, 0.8, 1.0])
def test_a_faint_higher_kind_never_buries_an_alert(sensitivity):
    for score in range(-2, 9):
        call = spots("urgent", score / 2, 0.1)
        alone = decide(evidence("some words", call), sensitivity)
        both = decide(evidence("some words", call + spots("mayday", -0.5)), sensitivity)
        assert not (alone and alone.status is Status.ALERT) or both.status is Status.ALERT


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.builds(Spot, st.sampled_from(WORDS), st.floats(0, 9), st.floats(-3, 12))))
def test_more_sensitivity_never_flags_less(heard):
    known = evidence("some words", tuple(sorted(heard, key=lambda spot: spot.time_s)))
    flagged = [decide(known, sensitivity) is not None for sensitivity in (0, 0.5, 1)]
    assert flagged == sorted(flagged)


def test_an_alert_is_never_lowered():
    sure = Alert("a", Kind.MAYDAY, Status.ALERT, 0.99, Origin("test"), 0, 1, reasons=("heard",))
    for later in (replace(sure, status=Status.REVIEW), replace(sure, kind=Kind.URGENT)):
        alert = later.no_lower_than(sure)
        assert (alert.kind, alert.status) == (Kind.MAYDAY, Status.ALERT)


def test_a_sure_lower_call_does_not_make_a_doubtful_mayday_sure():
    doubt = Alert("a", Kind.MAYDAY, Status.REVIEW, 0.4, Origin("test"), 0, 1, reasons=("faint",))
    urgent = replace(doubt, kind=Kind.URGENT, status=Status.ALERT, reasons=("plain",))
    alert = urgent.no_lower_than(doubt)
    assert (alert.kind, alert.status) == (Kind.MAYDAY, Status.REVIEW)
    assert "also urgent: plain" in alert.reasons
