"""What the tracker is told of a transmission's part in a conversation."""

import pytest

from listener.events import Fact, Milestone, Par, Use, Whose

CALL = "Mayday, mayday, mayday. Firefighter Novak, Engine 7, trapped in the basement."


@pytest.mark.parametrize(
    ("text", "use"),
    [
        (CALL, Use.CALL),
        ("Dispatch from Command, I have a mayday, give me a second alarm", Use.RELAY),
        ("Engine 7, Command copies your mayday", Use.ANSWER),
        ("RIT, deploy for the mayday", Use.MENTION),
        ("The mayday is cleared, resume normal traffic", Use.ALL_CLEAR),
        ("Primary search is all clear", None),
    ],
)
def test_the_use_of_a_call_is_told(read, text, use):
    assert read(text, [] if text == CALL else [CALL]).use is use


def test_a_bare_number_after_a_question_about_air_is_the_speakers_air(read):
    reading = read("About eighteen hundred", [CALL, "Novak, how much air do you have?"])
    (air,) = reading.details
    assert (air.fact, air.whose, air.field.value) == (Fact.AIR, Whose.SPEAKER, "1800 psi")


def test_a_known_name_is_found_through_a_mishearing(read):
    assert read("Command, we found no VAC", [CALL], known=["Novak"]).names == ("Novak",)


def test_the_steps_of_a_rescue_are_told(read):
    assert read("Novak is out", [CALL], known=["Novak"]).milestone is Milestone.OUT
    assert read("Novak is not out yet", [CALL], known=["Novak"]).milestone is None


@pytest.mark.parametrize(
    ("text", "par"),
    [
        ("Engine 9, give me a PAR", Par.ASKED),
        ("Engine 9, we have PAR, no injuries", Par.OK),
        ("Engine 9 has PAR, nobody is missing", Par.OK),
        ("Engine 9 does not have PAR, we are missing one", Par.SHORT),
    ],
)
def test_a_roll_call_is_read(read, text, par):
    assert read(text, [CALL]).par is par
