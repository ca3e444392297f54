import pytest

from listener.events import Fact, Field
from tests.language.scoring import assert_mostly


def test_a_field_keeps_its_words(read):
    lunar = read("Mayday, engine fifteen, division two charlie side").lunar
    assert lunar.unit == Field("Engine 15", "engine fifteen", 0.9)
    assert lunar.location == Field("Division 2, Side C", "division two charlie side", 0.9)
    assert [key for key, field in lunar.items() if field] == ["location", "unit"]


def test_where_somebody_came_from_is_told_from_where_they_are(read):
    reading = read("Mayday, I was on the second floor and fell into the basement")
    assert reading.lunar.location.value == "Basement"
    assert [e.field.value for e in reading.details if e.fact is Fact.LAST_SEEN] == ["Floor 2"]
    assert read("I'm not in the basement, I'm in the attic").lunar.location.value == "Attic"


def test_who_calls_whom(read):
    def is_right(text, speaker, addressee, is_hail):
        reading = read(text)
        return (reading.speaker, reading.addressee, reading.is_hail) == (
            speaker,
            addressee,
            is_hail,
        )

    rows = [
        ("Command to Engine 4", "Command", "Engine 4", True),
        ("Engine 4 from Command, do you copy?", "Command", "Engine 4", True),
        ("Engine 4, Engine 4, this is Main Street Command", "Command", "Engine 4", True),
        ("Engine 4, come in", None, "Engine 4", True),
        ("Engine 4?", None, "Engine 4", True),
        ("Command to Division 2", "Command", "Division 2", True),
        ("engine for to command", "Engine 4", "Command", True),
        ("Engine 4", "Engine 4", None, False),
        ("Command to Engine 4, take the rear", "Command", "Engine 4", False),
        ("Dispatch, Medic 2, we're clear", "Medic 2", "Dispatch", False),
        ("Send Engine 4 to Division 2", None, None, False),
    ]
    assert_mostly(is_right, rows)


def test_the_place_of_a_missing_person_is_never_sure(read):
    place = read("Mayday, mayday, Firefighter Hagen is missing in the basement").lunar.location
    assert "Basement" in place.value
    assert place.confidence < 0.8


@pytest.mark.parametrize("text", ["not the sixth, fifth floor", "not on floor six, I'm on floor 5"])
def test_a_floor_that_replaces_a_denied_one_stands(read, text):
    assert read(f"Mayday, correction, {text}").lunar.location.value == "Floor 5"
