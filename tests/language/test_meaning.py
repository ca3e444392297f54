"""The shipped model, on transmissions that are read alone."""

from pathlib import Path

import pytest

from listener.decision import decide
from listener.errors import ListenerError
from listener.events import Evidence, Kind, Meaning, Status, Strength, Transcript, Use
from listener.language.model import WEIGHTS, MeaningModel
from tests.language.scoring import assert_mostly

MODELS = Path(__file__).parents[2] / "models"
CHATTER = "Medic 3 is clear of the hospital and heading back for fuel and supplies. " * 6


def decided(reading, text, sensitivity=0.5):
    return decide(Evidence(transcript=Transcript(text, 1.0), reading=reading), sensitivity)


def test_a_call_is_understood_in_plain_words_and_is_only_a_review(read):
    def is_right(text, meaning, kind):
        reading = read(text)
        decision = decided(reading, text)
        raised = decision and (decision.kind, decision.status)
        return raised == (kind and (kind, Status.REVIEW)) and meaning in (None, reading.meaning)

    rows = [
        (
            "Can't find the hose anymore, somebody has to come lead me out",
            "own_trouble",
            "distress",
        ),
        ("I'm passing out, be quick and find me", "own_trouble", "distress"),
        ("They're shooting at us, my driver is hit", None, "distress"),
        ("We're getting in our shelters", "own_trouble", "distress"),
        ("A member of Ladder 4 is still inside and won't answer", "other_trouble", "distress"),
        ("The front stairs just caved in", "hazard", "distress"),
        ("Chief, we have to give up this building, everyone outside", "get_out", "evacuate"),
        ("Battalion to Ladder 8, get out of that store!", "get_out", "evacuate"),
        ("Go ahead and evacuate the gray building", "civilian", None),
        ("There are tenants on four who need to be evacuated", "civilian", None),
        ("There's a man down outside the pharmacy", "civilian", None),
        ("Careful of the wires on the Bravo side", None, None),
        ("We're stuck behind a garbage truck", None, None),
    ]
    assert_mostly(is_right, rows, 0.9)


def test_trouble_in_a_long_transmission_is_found_and_quoted(read):
    (call,) = read(f"{CHATTER} Somebody come get me, I can't find the way out. {CHATTER}").calls
    assert "find the way out" in call.heard
    assert len(call.heard.split()) <= 14
    assert call.reason == f'the speaker seems to be in trouble: "{call.heard}"'


@pytest.mark.parametrize(
    "text", ["Engine 9, command cop is your May Day", "Command coffees your mayday, stay put"]
)
def test_a_misheard_answer_is_an_answer(read, text):
    reading = read(text)
    assert reading.use is Use.ANSWER
    assert {call.strength for call in reading.calls} == {Strength.ECHO}


def test_talk_of_a_rescue_is_an_echo_of_a_call_that_may_have_been_missed(read):
    reading = read("RIT has reached him, we're putting him on our air and dragging him out")
    assert reading.meaning is Meaning.RESCUE_TALK
    assert [(call.kind, call.strength) for call in reading.calls] == [
        (Kind.DISTRESS, Strength.ECHO)
    ]


def test_missing_or_damaged_weights_are_named(tmp_path):
    with pytest.raises(ListenerError, match=r"meaning\.onnx is missing"):
        MeaningModel(tmp_path / WEIGHTS)
    (tmp_path / WEIGHTS).write_bytes((MODELS / "meaning" / WEIGHTS).read_bytes()[:100_000])
    with pytest.raises(ListenerError, match=r"meaning\.onnx is damaged"):
        MeaningModel(tmp_path / WEIGHTS)


def test_the_weights_are_small_enough_for_the_wheel():
    assert (MODELS / "meaning" / WEIGHTS).stat().st_size < 25_000_000
