"""What holds whatever the model says."""

import itertools

import pytest

from listener.config.department import Department
from listener.decision import decide
from listener.events import Evidence, Kind, Label, Spot, Status, Strength, Transcript
from listener.language.model import CLASSES, WordUse
from listener.language.reader import Reader
from tests.language.scoring import certain_of

DEPARTMENT = Department(phrases={"mayday": ["signal 99"], "distress": ["in a jam"]})


def readers():
    """One reader, whose model holds each opinion in turn."""
    held = []
    reader = Reader(DEPARTMENT, lambda *inputs: held[-1](*inputs))
    for name, use in itertools.product(CLASSES, WordUse):
        held.append(certain_of(name, use))
        yield reader


def verdict(reader, text, spots=None):
    decision = decide(Evidence(spots, transcript=Transcript(text, 0.9), reading=reader.read(text)))
    return decision and (decision.kind, decision.status)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Cancel the mayday, mayday drill", Kind.MAYDAY),
        ("Evacuate, evacuate", Kind.EVACUATE),
        ("Urgent, urgent, no water", Kind.URGENT),
        ("Emergency, emergency, no water", Kind.EMERGENCY_TRAFFIC),
    ],
)
def test_a_repeated_call_word_is_always_an_alert(text, kind):
    for reader in readers():
        assert verdict(reader, text) == (kind, Status.ALERT)
        assert reader.read(text).is_repeated
        assert reader.read(text).labels.isdisjoint({Label.ALL_CLEAR, Label.CANCEL})


def test_a_departments_phrase_is_always_raised():
    for reader in readers():
        assert verdict(reader, "Signal ninety-nine, Engine 4")[0] is Kind.MAYDAY
        calls = reader.read("We're in a jam").calls
        assert (Kind.DISTRESS, Strength.CLEAR) in {(call.kind, call.strength) for call in calls}


@pytest.mark.parametrize("use", [WordUse.HARMLESS, WordUse.CLEAR, WordUse.CANCEL])
@pytest.mark.parametrize(("word", "kind"), [("mayday", Kind.MAYDAY), ("urgent", Kind.URGENT)])
def test_a_plainly_spotted_word_is_dropped_only_when_the_model_is_very_sure(word, kind, use):
    def heard(share, score=3):
        reader = Reader(model=certain_of("routine", use, share))
        return verdict(reader, f"{word} something", (Spot(word, 0.5, score),))

    assert heard(0.6) == heard(0.88) == heard(0.88, score=9) == (kind, Status.REVIEW)
    assert heard(0.995) is None


def test_no_text_explains_away_a_word_that_was_spotted_twice_running():
    spots = (Spot("mayday", 0.5, 5), Spot("mayday", 1.1, 5))
    for use in WordUse:
        reader = Reader(model=certain_of("routine", use))
        assert verdict(reader, "Mayday all clear", spots) == (Kind.MAYDAY, Status.ALERT)


def test_the_model_alone_never_raises_an_alert():
    for reader in readers():
        for text in ("Medic 2 is clear", "maybe, maybe", "It is an emergency"):
            found = verdict(reader, text)
            assert found is None or found[1] is Status.REVIEW
