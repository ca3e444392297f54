"""Who speaks and to whom, when the reading is weak or wrong."""

from dataclasses import replace

import pytest

from listener.events import Field, Kind, Label, Meaning, Milestone, Par, Use
from tests.tracker.radio import START
from tests.tracker.script import (
    MILLER,
    Fireground,
    answer,
    distress,
    events_of,
    hazard,
    mayday,
    relay,
    report,
    rescue,
    talk,
    witness,
)

TO_MILLER = {"addressee_name": "Miller", "names": ("Miller",)}
PERHAPS_AN_ANSWER = {"shares": ((Meaning.ANSWER, 0.35), (Meaning.ROUTINE, 0.65))}
ANSWER = answer(word=True, addressee="Engine 14")


@pytest.mark.parametrize(
    "said",
    [
        talk(speaker="Command", **TO_MILLER),
        talk(location="Basement", **TO_MILLER),
        talk(location="Basement", asks=True),
        talk(air="900 psi", **PERHAPS_AN_ANSWER),
        talk(speaker="Command", addressee="Engine 14", **PERHAPS_AN_ANSWER),
        answer(kinds=frozenset({Kind.EMERGENCY_TRAFFIC})),
    ],
)
def test_two_signs_make_an_answer_of_what_was_read_as_routine(fire, said):
    fire.air(said, "100")
    assert fire.phase() == "acknowledged"


@pytest.mark.parametrize(
    "said",
    [
        talk(asks=True, **TO_MILLER),
        talk(**PERHAPS_AN_ANSWER),
        talk(speaker="Command", addressee="Engine 14", location="Basement", asks=True),
        talk(speaker="Truck 3", location="Basement", **TO_MILLER),
        talk(addressee="Command", location="Basement", **TO_MILLER),
        relay(location="Basement", **TO_MILLER),
        witness(is_repeated=False, location="Basement"),
    ],
)
def test_a_crewmate_or_a_command_that_missed_the_call_is_no_answer(fire, said):
    fire.air(said, "100")
    assert fire.person().acknowledged_at is None


@pytest.mark.parametrize(
    "before",
    [(talk(speaker="Truck 3", addressee="Command"), "301"), (talk(speaker="Command"), "100")],
)
def test_a_radio_that_is_known_not_to_be_commands_does_not_answer(before):
    fire = Fireground()
    fire.air(*before)
    fire.air(MILLER, "5101")
    fire.air(answer(asks=True, **TO_MILLER), "301")
    assert fire.person().acknowledged_at is None
    fire.air(answer(**TO_MILLER), "100")
    assert fire.person().acknowledged_at


def test_out_of_turn_a_bare_question_is_not_commands_answer(fire):
    fire.air(talk(speaker="Truck 3"), "301")
    fire.air(answer(asks=True, **TO_MILLER), "5102")
    assert fire.person().acknowledged_at is None
    fire.air(answer(word=True, asks=True, **TO_MILLER), "100")
    assert fire.person().acknowledged_at


def test_an_exchange_is_followed_though_every_line_of_it_is_read_as_routine():
    fire = Fireground(has_ids=False)
    for said in (
        mayday(),
        answer(word=True),
        talk(speaker="Truck 6", unit="Truck 6", addressee_name="Hale", names=("Hale",)),
        talk(asks=True),
        talk(location="Floor 2"),
        talk(location="Floor 2", asks=True),
        talk(air="1300 psi"),
    ):
        fire.air(said)
    shown = [fire.shown(name) for name in ("name", "unit", "location", "air")]
    assert shown == ["Hale?", "Truck 6?", "Floor 2", "1300 psi?"]


@pytest.mark.parametrize("has_ids", [True, False])
def test_the_trouble_that_command_asks_for_after_a_bare_call_is_no_second_alarm(has_ids):
    fire = Fireground(has_ids=has_ids)
    fire.do("confirm", fire.air(mayday(), "7"))
    fire.air(answer(word=True), "100")
    fire.air(distress(name="Hale", nature="lost"), "7")
    assert fire.sounding == [] and fire.shown("name").startswith("Hale")


def test_an_exchange_with_one_person_ends_the_others_turn():
    fire = rescue(has_ids=False)
    fire.air(answer(asks=True, **TO_MILLER))
    fire.air(mayday(name="Soto"))
    fire.air(talk(location="Attic"))
    assert (fire.shown("location"), fire.shown("location", 1)) == ("Basement", None)


def test_a_question_that_names_two_people_gives_neither_the_reply():
    fire = rescue(has_ids=False)
    fire.air(mayday(name="Soto"))
    fire.air(answer(asks=True, addressee_name="Soto", names=("Soto", "Miller")))
    fire.air(talk(air="700 psi"))
    assert (fire.shown("air"), fire.shown("air", 1)) == ("900 psi", None)


@pytest.mark.parametrize("has_ids", [True, False])
def test_command_answers_a_witness_by_the_witnesses_name(has_ids):
    fire = Fireground(has_ids=has_ids)
    fire.do("confirm", fire.air(witness(name="Lund", speaker_name="Boyd"), "9"))
    fire.air(answer(word=True, asks=True, name="Boyd", addressee_name="Boyd"), "100")
    fire.air(report(location="Attic", own={"air": "3000 psi"}), "9")
    assert (fire.phase(), fire.sounding, fire.offered("name")) == ("acknowledged", [], [])
    assert [fire.shown(name) for name in ("name", "location", "air")] == ["Lund", "Attic", None]


@pytest.mark.parametrize(
    "garbled", [{"name": Field("Coffee", "coffee", 0.3)}, {"unit": Field("Engine", "engine", 0.6)}]
)
def test_commands_clear_voice_mends_a_name_or_unit_that_was_badly_heard(garbled):
    fire = Fireground(has_ids=False)
    fire.do("confirm", fire.air(mayday(**garbled)))
    fire.air(answer(word=True, name="Kowalski", unit="Engine 21", addressee="Engine 21"))
    assert (fire.shown("name"), fire.shown("unit"), fire.sounding) == (
        "Kowalski?",
        "Engine 21?",
        [],
    )


@pytest.mark.parametrize("said", [talk(air="500 psi"), answer(air="500 psi", **TO_MILLER)])
def test_less_air_is_shown_unconfirmed_though_his_own_voice_was_not_recognised(said):
    fire = rescue(has_ids=False)
    fire.air(talk(speaker="Truck 3"))
    fire.wait(100)
    fire.air(said)
    assert fire.shown("air") == "500 psi?"


def test_a_sound_that_is_misread_as_his_place_does_not_move_him(fire):
    fire.air(answer(asks=True, **TO_MILLER), "100")
    fire.air(talk(conditions="a saw", location=Field("Floor 1", "first floor", 0.7)), "5101")
    assert (fire.shown("location"), fire.offered("location")) == ("Basement?", ["Floor 1"])
    fire.air(answer(location="Basement"), "100")
    assert fire.shown("location") == "Basement"


def test_his_place_is_not_sure_once_command_has_him_on_another_storey(fire):
    fire.air(answer(word=True, location="Floor 2"), "100")
    assert (fire.shown("location"), fire.offered("location")) == ("Basement?", ["Floor 2"])


def test_the_yard_and_the_rescuers_unit_are_not_his():
    fire = Fireground()
    fire.air(mayday(location="Basement"), "7")
    fire.air(report(milestone=Milestone.OUT, location="Front yard", unit="Engine 11"), "111")
    assert (fire.shown("location"), fire.shown("unit")) == ("Basement", None)


@pytest.mark.parametrize("receipt", [talk(addressee="Safety"), talk(speaker="Safety")])
def test_a_bare_receipt_answers_emergency_traffic(receipt):
    fire = Fireground(has_ids=False)
    fire.do("confirm", fire.air(hazard(speaker="Safety", unit="Safety")))
    fire.air(receipt)
    assert fire.phase() == "acknowledged"


@pytest.mark.parametrize("has_ids", [True, False])
def test_somebodys_own_urgent_trouble_becomes_their_mayday(has_ids):
    fire = Fireground(has_ids=has_ids)
    urgent = mayday(name="Marsh", kinds=frozenset({Kind.URGENT}))
    fire.do("confirm", fire.air(replace(urgent, kind=Kind.URGENT), "9"))
    fire.air(answer(addressee_name="Marsh"), "100")
    call = fire.air(mayday(name="Marsh"), "9")
    assert ([each.kind for each in fire.incidents], fire.sounding) == ([Kind.MAYDAY], [call])
    assert fire.person().acknowledged_at is None


def test_new_trouble_after_somebodys_own_urgent_call_sounds():
    fire = Fireground()
    fire.do("confirm", fire.air(replace(mayday(nature="lost"), kind=Kind.URGENT), "9"))
    fire.air(answer(), "100")
    assert [fire.air(distress(nature="trapped"), "9")] == fire.sounding


@pytest.mark.parametrize(("radio", "who", "card"), [("5101", {}, 1), ("9", {"name": "Soto"}, None)])
def test_trouble_that_only_the_conversation_shows_sounds_too(fire, radio, who, card):
    fire.air(answer(asks=True, **TO_MILLER), "100")
    call = fire.air(replace(distress(nature="burned", **who), kind=None), radio)
    assert (fire.sounding, call.incident) == ([call], card)


@pytest.mark.parametrize(
    "misread",
    [
        replace(report(use=Use.MENTION, name="Soto", nature="trapped"), kind=Kind.DISTRESS),
        mayday(
            is_repeated=False,
            use=Use.MENTION,
            meaning=None,
            shares=((Meaning.OWN_TROUBLE, 0.4), (Meaning.RESCUE_TALK, 0.5)),
        ),
    ],
)
def test_a_second_call_that_is_half_taken_for_talk_of_the_first_sounds(fire, misread):
    assert [fire.air(misread, "9")] == fire.sounding


@pytest.mark.parametrize(("between", "card"), [([talk(asks=True)], 1), ([], None)])
def test_trouble_is_his_after_a_question_whose_name_was_lost(between, card):
    fire = rescue(has_ids=False)
    for said in (ANSWER, talk(speaker="Truck 3"), *between):
        fire.air(said)
    call = fire.air(distress(air="400 psi", nature="low on air"))
    assert (fire.sounding, call.incident) == ([call], card)


def test_a_par_that_is_misread_as_a_find_does_not_move_him(fire):
    labels = frozenset({Label.PAR})
    fire.air(report(milestone=Milestone.FOUND, location="Floor 2", labels=labels), "501")
    assert (fire.shown("location"), fire.person().steps) == ("Basement", {})


@pytest.mark.parametrize(("unit", "shown"), [("Truck 3", "Attic?"), ("Ladder 5", "Basement?")])
def test_a_find_on_another_storey_moves_him_only_if_that_crew_was_sent_for_him(fire, unit, shown):
    fire.air(report(milestone=Milestone.RIT_DEPLOYED, addressee="Truck 3"), "100")
    fire.air(report(milestone=Milestone.FOUND, speaker=unit, location="Attic"), "301")
    assert fire.shown("location") == shown


def test_command_tells_two_nameless_callers_apart_by_their_places():
    fire = Fireground(has_ids=False)
    for said in (mayday(location="Attic"), mayday(location="Basement")):
        fire.air(said)
    for place, name in (("Attic", "Diaz"), ("Basement", "Fox")):
        fire.air(answer(asks=True, location=place))
        fire.air(talk(name=name))
    assert [fire.shown("name", place) for place in (0, 1)] == ["Diaz?", "Fox?"]


def test_a_room_adds_to_the_street_address():
    fire = Fireground()
    fire.air(mayday(location="42 Elm Street", address="42 Elm Street"), "7")
    fire.air(talk(location="Bathroom"), "7")
    assert fire.shown("location") == "42 Elm Street, Bathroom"


def test_the_reply_to_a_question_to_another_crew_is_not_his():
    fire = rescue(has_ids=False)
    fire.air(talk(addressee="Truck 3", asks=True))
    fire.air(talk(location="Floor 2", air="800 psi", meaning=Meaning.UPDATE))
    assert (fire.shown("location"), fire.shown("air")) == ("Basement", "900 psi")


def test_talk_of_the_rescue_adds_nothing_idle_to_his_card(fire):
    fire.air(report(speaker="Dispatch", address="Elm Lane", nature="firefighter down"), "990")
    fire.air(report(speaker="Ladder 5", par=Par.OK, location="Floor 2"), "501")
    assert (fire.shown("address"), fire.shown("nature")) == (None, "trapped")
    assert fire.offered("location") == []


def test_a_badly_heard_name_is_sure_once_command_has_used_it():
    fire = Fireground(has_ids=False)
    fire.air(mayday(name=Field("Firefighter Novak", "no vac", 0.3)))
    fire.air(answer(name="Novak"))
    assert fire.shown("name") == "Firefighter Novak"


def test_an_evacuation_that_is_ordered_again_stays_one_card():
    fire = Fireground(has_ids=False)
    fire.do("confirm", fire.air(hazard(Kind.EVACUATE)))
    again = fire.air(hazard(Kind.EVACUATE, use=Use.CALL, is_repeated=True))
    assert (len(fire.incidents), fire.sounding) == (1, [again])


def test_an_incident_that_is_uploaded_late_in_one_burst_keeps_its_times():
    fire = Fireground()
    fire.wait(600)
    for at, said in ((0, MILLER), (9, ANSWER), (300, report(milestone=Milestone.FOUND))):
        fire.hear(*events_of(said, START + at))
    person = fire.person()
    times = person.began_at, person.acknowledged_at, person.steps[Milestone.FOUND].at
    assert times == (START, START + 9, START + 300)


def test_audio_that_comes_faster_than_it_was_spoken_keeps_its_order():
    fire = Fireground()
    for at, said in ((-1, MILLER), (5, ANSWER), (11, report(milestone=Milestone.FOUND))):
        fire.hear(*events_of(said, START + at))
        fire.wait(0.5)
    person = fire.person()
    assert person.began_at < person.acknowledged_at < person.steps[Milestone.FOUND].at


def test_a_clock_that_is_steadily_slow_is_put_right():
    fire = Fireground()
    for said in (talk(), talk(), MILLER):
        fire.wait(60)
        fire.hear(*events_of(said, fire.now - 604))
    assert fire.person().began_at == fire.now - 4
