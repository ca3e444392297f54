"""What a card shows of its person: nobody is misplaced, and nothing unproved is shown as sure."""

import pytest

from listener.events import Field, Meaning, Milestone, Topic
from listener.tracker.relay import relay_sentence
from tests.tracker.script import (
    Fireground,
    answer,
    distress,
    hazard,
    mayday,
    report,
    rescue,
    talk,
    witness,
)

ASKS = answer(asks=True, addressee_name="Miller", names=("Miller",))


def miller_stands(fire):
    shown = [fire.shown(name) for name in ("name", "unit", "location", "air")]
    return shown == ["Miller", "Engine 14", "Basement", "900 psi"]


@pytest.mark.parametrize("fact", ["conditions", "fire", "way_in", "direction", "way_out"])
def test_what_he_tells_of_other_places_stands_beside_his_own(fire, fact):
    fire.air(ASKS, "100")
    fire.air(talk(**{fact: "Floor 1, Side C"}), "5101")
    assert miller_stands(fire) and fire.shown(fact).startswith("Floor 1, Side C")


def test_where_he_was_last_seen_is_a_clue(fire):
    fire.air(report(name="Miller", last_seen="Floor 2"), "5102")
    assert miller_stands(fire) and "Last seen: Floor 2." in relay_sentence(fire.person(), "03:10")


def test_a_street_address_is_a_place():
    fire = Fireground()
    fire.do("confirm", fire.air(mayday(location="42 Elm Street", address="42 Elm Street")))
    assert (fire.shown("location"), fire.shown("address")) == ("42 Elm Street",) * 2


@pytest.mark.parametrize("names", [(), ("Miller",)])
def test_a_rescuer_who_calls_is_somebody_else_whose_unit_is_asked_for(fire, names):
    second = fire.air(mayday(location="Kitchen", names=names), "601")
    assert (fire.sounding, second.incident, miller_stands(fire)) == ([second], 2, True)
    assert (fire.shown("name", 1), fire.shown("unit", 1)) == (None, None)


@pytest.mark.parametrize(
    "who", [{"speaker": "Engine 14"}, {"speaker": "Truck 3", "names": ("Miller",)}]
)
def test_somebody_elses_floor_and_air_are_only_offered(fire, who):
    fire.air(talk(location="Side D", air="2500 psi", **who), "223")
    assert miller_stands(fire) and fire.offered("air") == ["2500 psi"] and fire.sounding == []


def test_rescuers_who_have_found_him_say_where_he_is_and_their_own_air_is_not_his(fire):
    found = {"milestone": Milestone.FOUND, "location": "Attic", "air": "400 psi"}
    fire.air(report(speaker="RIT", own={"air": "3000 psi"}, **found), "501")
    assert (fire.shown("location"), fire.shown("air")) == ("Attic?", "400 psi")
    fire.air(report(speaker="Command", location="Attic"), "100")
    assert fire.shown("location") == "Attic"


def test_a_report_from_afar_does_not_move_him_or_fill_his_cylinder(fire):
    fire.air(report(speaker="Truck 3", name="Miller", location="Floor 1", air="2500 psi"), "301")
    assert miller_stands(fire) and fire.offered("location") == ["Floor 1"]


def test_passing_a_reading_on_does_not_make_it_fresh(fire):
    fire.air(report(name="Miller", air="900 psi"), "301")
    assert fire.person().claims("air").shown.at == fire.person().began_at


def test_a_value_too_weak_to_relay_is_not_shown_and_the_place_is_still_asked_for():
    fire = Fireground()
    fire.do("confirm", fire.air(mayday(location=Field("Roof", "roof", 0.18))))
    fire.air(answer(word=True))
    assert (fire.shown("location"), fire.offered("location")) == (None, ["Roof"])
    assert fire.step().task == "ask" and "Location not known" in relay_sentence(fire.person(), "")


def test_the_reply_to_commands_question_is_unconfirmed_until_it_is_read_back():
    fire = Fireground(has_ids=False)
    fire.do("confirm", fire.air(mayday(name="Miller")))
    fire.air(ASKS)
    fire.air(talk(location="Basement, Side C"))
    assert fire.shown("location") == "Basement, Side C?" and fire.step().task != "ask"
    assert "Basement, Side C (unconfirmed)" in relay_sentence(fire.person(), "")
    assert fire.person().lunar.location.confidence < 0.8
    fire.air(answer(asks=True, location="Basement, Side C"))
    fire.air(talk(air="1800 psi"))
    assert (fire.shown("location"), fire.shown("air")) == ("Basement, Side C", "1800 psi?")
    fire.do("correct", fire.incidents[0], {"air": "1800 psi"})
    assert fire.shown("air") == "1800 psi"


def test_a_wrong_read_back_confirms_nothing():
    fire = rescue(has_ids=False)
    fire.air(ASKS)
    fire.air(talk(location="Floor 2"))
    fire.air(answer(location="Floor 3"))
    assert (fire.shown("location"), fire.offered("location")) == ("Floor 2?", ["Floor 3"])


def test_new_trouble_in_his_reply_sounds_on_his_card(fire):
    fire.air(ASKS, "100")
    worse = fire.air(distress(air="400 psi", warnings=(Topic.AIR_RUNNING_OUT,)), "5101")
    assert (fire.sounding, fire.reviews, worse.incident) == ([worse], [], 1)
    assert fire.step().text == "New trouble: low on air." and fire.shown("air").startswith("400")


@pytest.mark.parametrize(
    ("between", "reply"),
    [
        ([], talk(speaker="Truck 3", air="3000 psi")),
        ([], talk(name="Soto", air="3000 psi")),
        ([talk(speaker="Truck 3", addressee="Command")], talk(air="3000 psi")),
        ([talk(addressee="Truck 3")], talk(air="3000 psi")),
        ([talk()], talk(air="3000 psi")),
    ],
)
def test_these_are_not_his_reply(between, reply):
    fire = rescue(has_ids=False)
    for each in (ASKS, *between, reply):
        fire.air(each)
    assert miller_stands(fire)


def test_command_comes_back_to_him_after_other_talk_until_he_is_found():
    fire = rescue(has_ids=False)
    for said in (ASKS, talk(speaker="Truck 3"), answer(asks=True), talk(air="500 psi")):
        fire.air(said)
    for said in (report(milestone=Milestone.FOUND), answer(asks=True), talk(resources="Stokes")):
        fire.air(said)
    assert (fire.shown("air"), fire.shown("resources")) == ("500 psi?", None)


def test_with_two_in_trouble_a_reply_is_only_theirs_who_was_asked():
    fire = rescue(has_ids=False)
    fire.air(mayday(name="Soto", unit="Ladder 4"))
    fire.air(talk(air="1500 psi", meaning=Meaning.UPDATE))
    assert (fire.shown("air"), fire.shown("air", 1)) == ("900 psi", None)
    fire.air(answer(asks=True, addressee_name="Soto"))
    fire.air(talk(air="1500 psi"))
    assert (fire.shown("air"), fire.shown("air", 1)) == ("900 psi", "1500 psi?")


def test_what_only_command_has_said_is_shown_unconfirmed():
    fire = Fireground()
    fire.air(mayday(), "7")
    fire.air(answer(word=True, name="Novak", location="Attic", resources="saw"), "100")
    assert [fire.shown(each) for each in ("name", "location", "resources")] == [
        "Novak?",
        "Attic?",
        None,
    ]


def test_a_witness_is_not_the_person_in_trouble():
    fire = Fireground()
    fire.do(
        "confirm",
        fire.air(
            witness(name="Lund", location="Roof", speaker_name="Reed", own={"name": "Reed"}), "900"
        ),
    )
    fire.air(talk(location="Side A", air="4000 psi"), "900")
    fire.air(report(air="600 psi"), "900")
    assert [fire.shown(each) for each in ("name", "location", "air")] == ["Lund", "Roof", "600 psi"]
    assert fire.air(mayday(), "900").incident == 2


def test_whoever_says_firefighter_down_may_be_that_firefighter():
    fire = Fireground()
    fire.air(witness(location="Floor 3"), "900")
    assert fire.air(distress(location="Attic"), "900").incident == 1
    fire.air(talk(air="900 psi"), "900")
    assert (fire.shown("location"), fire.shown("air")) == ("Attic", "900 psi")


def test_a_hazard_stays_where_it_is_when_its_caller_walks_away():
    fire = Fireground()
    fire.air(hazard(location="Side D"), "9")
    fire.air(talk(location="Side A"), "9")
    assert fire.shown("location") == "Side D"


def test_a_room_adds_to_the_floor_and_another_floor_replaces_it():
    fire = rescue()
    fire.air(talk(location="Laundry room"), "5101")
    assert fire.shown("location") == "Basement, Laundry room"
    fire.air(talk(location=Field("Roof", "roof", 0.55)), "5101")
    fire.air(talk(location="Floor 1"), "5101")
    assert (fire.shown("location"), fire.offered("location")) == ("Floor 1", ["Roof"])


def test_a_correction_stands_and_the_card_says_that_he_has_since_given_another_place(fire):
    fire.do("correct", fire.incidents[0], {"location": "Attic", "nature": ""})
    fire.air(ASKS, "100")
    fire.air(talk(location="Floor 2"), "5101")
    assert (fire.shown("location"), fire.shown("nature")) == ("Attic", None)
    assert "Attic. The caller has since given another place: Floor 2." in relay_sentence(
        fire.person(), ""
    )


def test_only_a_newer_reading_from_his_radio_replaces_air_that_was_typed():
    fire = rescue()
    fire.do("correct", fire.incidents[0], {"air": "800 psi"})
    fire.air(talk(speaker="Engine 14", air="3000 psi"), "8")
    assert fire.shown("air") == "800 psi"
    fire.air(talk(air="400 psi"), "5101")
    assert fire.shown("air") == "400 psi"


def test_a_late_transcript_does_not_bring_back_old_air():
    fire = rescue()
    older = fire.speak(talk(air="700 psi"), "5101")
    fire.air(talk(air="500 psi"), "5101")
    fire.hear(*older)
    earlier = [each.value for each in fire.person().claims("air").earlier]
    assert (fire.shown("air"), earlier) == ("500 psi", ["900 psi", "700 psi"])
