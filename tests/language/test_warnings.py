import pytest

from listener.events import Label, Topic
from listener.language.reader import Reader
from tests.language.scoring import certain_of

CALM = Reader(model=certain_of("routine"))
SAID = {
    Topic.NO_VISIBILITY: [
        "We have zero visibility conditions",
        "Visibility's down to nothing on two",
        "Can't see my hand in front of my face, we're on the line",
    ],
    Topic.FIRE_OVERHEAD: [
        "We've got fire above our heads",
        "Fire's rolling over us, we're hitting it",
    ],
    Topic.FIRE_BELOW: [
        "We have fire below us",
        "I think the fire is in the basement underneath us",
    ],
    Topic.MORE_LINE_NEEDED: [
        "We need more line to reach the fire",
        "Give us another fifty feet of hose",
        "Our line won't reach",
    ],
    Topic.SEAT_OF_FIRE_NOT_FOUND: [
        "We haven't found the seat of the fire",
        "Engine 4 is unable to locate the fire",
        "Still looking for the seat",
    ],
    Topic.AIR_RUNNING_OUT: [
        "We're getting low on air, walking out now",
        "Low air alarm, we're at the door",
    ],
    Topic.HOARDING: ["This is a hoarder house", "We've got Collyer's mansion conditions"],
    Topic.FLASHOVER: ["We have had a flashover", "The back bedroom flashed before we got here"],
    Topic.WINDOWS_FAILING: [
        "We have lost multiple windows",
        "Windows on the Delta side are failing",
    ],
}


@pytest.mark.parametrize(
    ("topic", "text"), [(topic, text) for topic, texts in SAID.items() for text in texts]
)
def test_a_warning_has_its_topic_and_sounds_no_alarm(topic, text):
    reading = CALM.read(text)
    assert (reading.warnings, reading.labels, reading.calls) == ((topic,), {Label.WARNING}, ())


def test_the_model_takes_few_warnings_for_calls(read):
    raised = [text for texts in SAID.values() for text in texts if read(text).calls]
    assert len(raised) <= 2


@pytest.mark.parametrize(
    ("text", "topic"),
    [
        ("We've had a roof collapse", Topic.ROOF_COLLAPSE),
        ("We are running out of air", Topic.AIR_RUNNING_OUT),
    ],
)
def test_a_warning_does_not_hide_a_call(read, text, topic):
    reading = read(text)
    assert reading.warnings == (topic,)
    assert reading.calls


def test_a_transmission_can_hold_several_warnings(read):
    reading = read("Hoarding conditions, no visibility, can't find the fire")
    assert set(reading.warnings) == {"hoarding", "no_visibility", "seat_of_fire_not_found"}


@pytest.mark.parametrize(
    "text",
    [
        "No fire below us",
        "We don't have any fire overhead",
        "Check for fire above you",
        "Do you need more line?",
        "We found the seat of the fire",
        "I can't find the fire hydrant",
        "Not a hoarder house",
        "Flashover training is on Tuesday",
        "He flashed his lights at us",
        "There was no roof collapse",
        "We're taking the windows on the second floor",
        "Visibility is good",
        "The tire is out of air",
    ],
)
def test_a_warning_that_is_denied_or_only_alike_is_none(read, text):
    reading = read(text)
    assert not reading.warnings
    assert Label.WARNING not in reading.labels
