import pytest

from listener.events import Kind, Label, Strength
from tests.language.scoring import assert_mostly


def calls(reading):
    return {call.kind: call.strength for call in reading.calls}


@pytest.mark.parametrize("times", [1, 2, 3, 8])
def test_mayday_is_counted_however_often_it_is_said(read, times):
    (call,) = read("May day, " * times + "Engine 4").calls
    assert (call.kind, call.strength, call.repeats) == (Kind.MAYDAY, Strength.CLEAR, times)


@pytest.mark.parametrize(
    "before",
    [
        "No.",
        "It's not urgent,",
        "Cancel that,",
        "All clear.",
        "Mayday all clear.",
        "Copy,",
        "Cancel the mayday.",
        "This is a drill,",
        "Not a",
        "Go ahead",
        "Cape",
        "Disregard",
    ],
)
@pytest.mark.parametrize("after", ["", "drill", "all clear", "cancelled", "not", "received"])
def test_nothing_beside_a_repeated_mayday_hides_it(read, before, after):
    reading = read(f"{before} mayday mayday mayday {after}")
    assert calls(reading)[Kind.MAYDAY] is Strength.CLEAR
    assert Kind.MAYDAY not in reading.explained


def test_a_single_mayday_survives_words_that_resemble_a_harmless_use(read):
    def is_right(text):
        return calls(read(text)).get(Kind.MAYDAY) in (Strength.CLEAR, Strength.DOUBTFUL)

    rows = [
        "mayday training room second floor I'm trapped",
        "copy mayday I'm out of air",
        "Mayday, clear the channel",
        "Mayday, cancel that ladder, I can't get to the window",
        "Mayday, over",
        "Mayday, complete collapse of the second floor",
        "Mayday, ended up in the basement",
        "Mayday, cleared the bedroom and now the door is gone",
        "Go ahead. Mayday, Engine 4, basement",
        "Engine 3 crew declaring a mayday",
        "Firefighter calling mayday, Engine 3, basement",
        "Ladder 4 with the mayday, second floor",
        "Mayday is over by the stairs",
        "Disregard, mayday, Engine 3",
        "No, mayday",
        "Engine 2's mayday is cleared. Mayday, Ladder 4, basement",
    ]
    assert_mostly(is_right, rows, 0.85)


def test_an_all_clear_does_not_hide_new_trouble(read):
    assert Kind.DISTRESS in calls(read("Mayday all clear for Engine 2, but we are trapped"))


def test_a_harmless_use_is_explained(read):
    def is_right(text, kind):
        reading = read(text)
        return (reading.calls, reading.explained) == ((), {kind})

    rows = [
        ("Take her to urgent care", Kind.URGENT),
        ("That's not very urgent", Kind.URGENT),
        ("Holding a burglary urgent on the east side", Kind.URGENT),
        ("Mayday all clear", Kind.MAYDAY),
        ("There's a mayday drill next week", Kind.MAYDAY),
        ("Arriving at the emergency room", Kind.EMERGENCY_TRAFFIC),
        ("He says it's an emergency", Kind.EMERGENCY_TRAFFIC),
        ("Civilians evacuated", Kind.EVACUATE),
    ]
    assert_mostly(is_right, rows)


def test_a_word_is_explained_only_if_every_use_is_harmless(read):
    def is_right(text):
        return not read(text).explained

    rows = [
        "Urgent, urgent, the urgent care is on fire",
        "Mayday all clear, maybe maybe maybe",
        "something emergency blah",
        "This is not a mayday",
        "Engine 4 on scene",
    ]
    assert_mostly(is_right, rows)


@pytest.mark.parametrize(
    ("text", "strength"),
    [
        ("maybe maybe maybe", Strength.DOUBTFUL),
        ("made a made a", Strength.DOUBTFUL),
        ("Maybe, maybe. I'm trapped.", Strength.DOUBTFUL),
        ("maybe, maybe", Strength.HINT),
        ("Maday, Engine 4", Strength.HINT),
        ("he made a left turn", None),
        ("maybe later", None),
        ("copy copy copy", None),
        ("no no no", None),
    ],
)
def test_sound_alikes_count_only_when_repeated_or_set_apart(read, text, strength):
    assert calls(read(text)).get(Kind.MAYDAY) is strength


def test_commands_read_back_is_an_echo_and_no_new_call(read):
    reading = read("Command copies the mayday, firefighter trapped in the attic")
    assert calls(reading) == {Kind.MAYDAY: Strength.ECHO}
    assert reading.labels == {Label.ACKNOWLEDGEMENT}


@pytest.mark.parametrize(
    "text",
    [
        "Command acknowledge",
        "Mayday, Command acknowledge",
        "Command, acknowledge my mayday",
        "Command, do you copy the mayday?",
        "Dispatch copies the mayday",
        "Command copies, Engine 7, water on the fire",
        "Go ahead Engine 7",
        "Command from Engine 7, copy the mayday",
    ],
)
def test_only_commands_answer_to_a_call_is_an_acknowledgement(read, text):
    assert Label.ACKNOWLEDGEMENT not in read(text).labels


@pytest.mark.parametrize(
    "text",
    [
        "Primary search all clear",
        "Hold your traffic until I give the mayday all clear",
        "The mayday is not cleared",
        "Do not resume normal traffic",
        "Clear the air for emergency traffic",
    ],
)
def test_all_clear_is_only_the_end_of_an_emergency(read, text):
    assert Label.ALL_CLEAR not in read(text).labels


def test_calls_come_highest_kind_first_with_their_words(read):
    reading = read("Urgent message, firefighter down, evacuate the building, May Day!")
    assert [(call.kind, call.heard) for call in reading.calls[:3]] == [
        (Kind.MAYDAY, "May Day"),
        (Kind.EVACUATE, "evacuate"),
        (Kind.URGENT, "Urgent message"),
    ]
    assert all(call.heard in call.reason for call in reading.calls)
