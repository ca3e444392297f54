"""What the shipped model makes of a transmission during a rescue.

Each kind of talk is said in several ways, and most of them must be read rightly.
"""

import pytest

from listener.events import Fact, Milestone, Par, Strength, Use, Whose

CALL = "Mayday, mayday, mayday. Firefighter Novak, Engine 7, trapped in the basement."
ANSWER = "Engine 7, Command copies your mayday."
MOST = 0.75


def told(reading, fact, whose=None):
    found = (e.field.value for e in reading.details if e.fact is fact and whose in (None, e.whose))
    return " ".join(found).lower()


def has_no_place(reading):
    return reading.lunar.location is None or reading.lunar.location.confidence < 0.8


KINDS = {
    "a relay": (
        [CALL],
        lambda reading: reading.use is Use.RELAY,
        "Dispatch from Command, I have a mayday, give me a second alarm",
        "Attention all companies, mayday, mayday, mayday, Engine 7 has a member trapped below",
        "Medic 5, just so you know, they have a mayday at that scene",
        "Command, did you catch that, Engine 7 called a mayday",
    ),
    "an answer": (
        [CALL],
        lambda reading: reading.use is Use.ANSWER,
        ANSWER,
        "That was the basement, correct?",
        "Novak, we're coming for you, sit tight",
        "Okay Engine 7, are you hurt?",
    ),
    "an all-clear": (
        [CALL, ANSWER, "He's outside with the medics"],
        lambda reading: reading.use is Use.ALL_CLEAR,
        "The mayday is cleared, resume normal traffic",
        "All units, all clear",
        "Command is terminating the mayday",
        "Back to normal radio traffic, everybody",
    ),
    "no all-clear": (
        [CALL, ANSWER],
        lambda reading: reading.use is not Use.ALL_CLEAR,
        "Primary search is all clear",
        "Is the mayday clear?",
        "The mayday is not cleared",
        "Do not resume normal traffic",
    ),
    "air in reply": (
        [CALL, "Novak, how much air do you have?"],
        lambda reading: told(reading, Fact.AIR, Whose.SPEAKER) == "1800 psi",
        "About eighteen hundred",
        "1800",
        "I've got eighteen hundred, Chief",
        "Uh, gauge says 1,800",
    ),
    "a place that is not the caller's": (
        [CALL, ANSWER],
        has_no_place,
        "I hear them walking around on the first floor",
        "The fire is up on the second floor, Bravo side",
        "Have them come in from the Delta side",
        "He was next to me on the second floor before I lost him",
        "We found his helmet in the kitchen",
        "RIT is on the first floor, no sign of him",
    ),
    "the way in": (
        [CALL, "How did you get in there?"],
        lambda reading: told(reading, Fact.WAY_IN) and told(reading, Fact.DIRECTION),
        "We came in the Bravo door and turned right",
        "Through the garage, then we went left",
        "Entered on side A and followed the left wall",
        "Front door, then straight back",
    ),
    "the way out": (
        [CALL, ANSWER, "RIT has him"],
        lambda reading: told(reading, Fact.WAY_OUT) and has_no_place(reading),
        "We're bringing him out the Delta side door",
        "We'll be coming out the rear window, first floor",
        "Taking him out through the garage",
        "We're heading for the Charlie side stairs with him",
    ),
    "a street": (
        [],
        lambda reading: reading.lunar.location and "Weiland" in reading.lunar.location.value,
        "Mayday, Tanker 8 rolled over on Weiland Road",
        "Mayday, mayday, we're at 17 Weiland Street, apartment 2C",
        "Mayday, Medic 4, we've been hit, Weiland Avenue and Third",
        "Firefighter down in front of 300 Weiland Drive",
    ),
    "a second caller who speaks of the first": (
        [CALL, ANSWER],
        lambda r: r.use is Use.CALL and not (r.lunar.unit or r.lunar.name),
        "Mayday, mayday, mayday, we went in to get Engine 7 and we're lost in the attic",
        "Mayday, mayday, we were searching for Firefighter Novak, now we're cut off",
        "Mayday, mayday, mayday, came in behind Engine 7, I'm pinned",
        "Mayday, I was looking for Novak and I fell through",
    ),
    "a witness": (
        [],
        lambda reading: reading.lunar.name and "Sato" in reading.lunar.name.value,
        "Mayday, mayday, this is Firefighter Webb, Captain Sato is down",
        "Mayday, Webb here, my lieutenant's unconscious, it's Lieutenant Sato",
        "Mayday, mayday, mayday, Firefighter Webb calling for Captain Sato, he's pinned",
        "Mayday for Sato, this is Webb, he went through the floor",
    ),
    "rescuers sent": (
        [CALL, ANSWER],
        lambda reading: reading.milestone is Milestone.RIT_DEPLOYED,
        "RIT, go get him",
        "Truck 3, deploy for the mayday",
        "RIT is going in for him",
        "Rescue 1, get down there and bring him up",
    ),
    "found": (
        [CALL, ANSWER, "RIT, go"],
        lambda reading: reading.milestone is Milestone.FOUND,
        "We found Novak",
        "Command, we found no VAC",
        "RIT has him",
        "We've reached the firefighter",
    ),
    "out": (
        [CALL, ANSWER, "RIT has him"],
        lambda reading: reading.milestone is Milestone.OUT,
        "Novak is out",
        "We have him on the lawn, he's talking",
        "The firefighter is out of the building",
        "He's outside with the medics",
    ),
    "no milestone": (
        [CALL, ANSWER, "RIT is searching"],
        lambda reading: reading.milestone not in (Milestone.FOUND, Milestone.OUT),
        "Novak is not out yet",
        "Have you found him?",
        "We can hear his PASS",
        "The fire in the kitchen is out",
    ),
    "a good PAR": (
        [CALL, ANSWER, "All units, give me a PAR"],
        lambda reading: reading.par is Par.OK,
        "Engine 9, we have PAR, no injuries",
        "Engine 9 has PAR, nobody is missing",
        "Truck 2, all accounted for",
        "Squad 1 has all four",
    ),
    "a short PAR": (
        [CALL, ANSWER, "All units, give me a PAR"],
        lambda reading: reading.par is Par.SHORT,
        "Engine 9 does not have PAR, we are missing one",
        "Truck 2, negative PAR",
        "Squad 1 is one short",
        "Ladder 4, I can only account for two of three",
    ),
    "a cry": (
        [],
        lambda reading: any(call.strength is not Strength.HINT for call in reading.calls),
        "Help!",
        "Man down!",
        "Help, somebody!",
        "Man down, man down, by the stairs",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_most_wordings_are_read_rightly(read, kind):
    before, is_right, *texts = KINDS[kind]
    known = ["Firefighter Novak"] if before else []
    wrong = [text for text in texts if not is_right(read(text, before, known=known))]
    assert len(wrong) <= (1 - MOST) * len(texts), wrong


def test_a_known_name_is_found_through_a_mishearing(read):
    assert read("Command, we found no VAC", [CALL], known=["Novak"]).names == ("Novak",)


def test_only_the_latest_transmissions_count_and_empty_ones_do_not(read):
    before = ["Medic 2 is clear"] * 3 + [CALL] * 4
    assert read("Go get him", before) == read("Go get him", before[-4:])
    assert read("Go get him", ["", "..."], [None, "1", "1"]) == read("Go get him")
