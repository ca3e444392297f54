"""The shipped model of meaning, and the limits on what any model can do."""

from pathlib import Path

import pytest

from benchmarks.meaning import measures, results_of
from listener.decision import decide
from listener.errors import ListenerError
from listener.evaluation.estimates import Share
from listener.events import Evidence, Kind, Label, Meaning, Status, Strength, Transcript
from listener.language.department import Department
from listener.language.model import CLASSES, WEIGHTS, MeaningModel
from listener.language.reader import Reader
from tests.language.scoring import certain_of

MODELS = Path(__file__).parents[2] / "models"
CHATTER = "Medic 3 is clear of the hospital and heading back for fuel and supplies. " * 6


def decided(reading, text, sensitivity=0.5):
    return decide(Evidence(transcript=Transcript(text, 1.0), reading=reading), sensitivity)


@pytest.mark.parametrize(
    ("text", "meaning", "kind"),
    [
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
    ],
)
def test_a_call_is_understood_in_plain_words_and_is_only_a_review(read, text, meaning, kind):
    reading = read(text)
    decision = decided(reading, text)
    assert (decision and (decision.kind, decision.status)) == (kind and (kind, Status.REVIEW))
    assert meaning in (None, reading.meaning)


def test_the_validation_lines_keep_their_scores():
    results = results_of(MODELS / "lines/validation.tsv", Reader())
    shares = {name: Share.of(map(right, lines)).value for name, lines, right in measures(results)}
    assert shares["calls without mayday raised"] >= 0.9
    assert shares["maydays raised as such"] == 1
    assert shares["routine and civilian lines left alone"] >= 0.99
    assert shares["answers recognised"] >= 0.7
    assert shares["other lines not taken for an answer"] == 1


def test_trouble_in_a_long_transmission_is_found_and_quoted(read):
    (call,) = read(f"{CHATTER} Somebody come get me, I can't find the way out. {CHATTER}").calls
    assert "find the way out" in call.heard
    assert len(call.heard.split()) <= 14
    assert call.reason == f'the speaker seems to be in trouble: "{call.heard}"'


@pytest.mark.parametrize(
    "text", ["Engine 9, command cop is your May Day", "Command coffees your mayday, stay put"]
)
def test_a_misheard_answer_is_an_acknowledgement(read, text):
    reading = read(text)
    assert Label.ACKNOWLEDGEMENT in reading.labels
    assert {call.strength for call in reading.calls} == {Strength.ECHO}


@pytest.mark.parametrize("name", CLASSES)
def test_no_opinion_of_a_model_weakens_a_call_word_or_a_departments_phrase(name):
    reader = Reader(Department(phrases={"distress": ["in a jam"]}), certain_of(name))
    for text, kind, status in [
        ("Mayday, Engine 4", Kind.MAYDAY, Status.ALERT),
        ("Was that a mayday?", Kind.MAYDAY, Status.REVIEW),
        ("Unit with the mayday, go ahead", Kind.MAYDAY, Status.REVIEW),
        ("Evacuate, evacuate", Kind.EVACUATE, Status.ALERT),
        ("Urgent, urgent, no water", Kind.URGENT, Status.ALERT),
        ("Emergency traffic, no water", Kind.EMERGENCY_TRAFFIC, Status.ALERT),
    ]:
        decision = decided(reader.read(text), text)
        assert (decision.kind, decision.status) == (kind, status), text
    for text in ("We're in a jam", "I'm trapped"):
        assert (Kind.DISTRESS, Strength.CLEAR) in {
            (call.kind, call.strength) for call in reader.read(text).calls
        }
    assert Label.ACKNOWLEDGEMENT not in reader.read("Mayday, mayday, Engine 4").labels


@pytest.mark.parametrize("name", CLASSES)
def test_a_model_alone_never_raises_an_alert(name):
    reader = Reader(model=certain_of(name))
    for text in ("Medic 2 is clear", "maybe, maybe", "It is an emergency", "They will evacuate"):
        decision = decided(reader.read(text), text)
        assert decision is None or decision.status is Status.REVIEW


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
