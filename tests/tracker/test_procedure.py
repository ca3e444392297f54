import pytest

from listener.events import Kind, Label, Status
from tests.tracker.radio import (
    ACKNOWLEDGEMENT,
    ALL_CLEAR,
    BARE_MAYDAY,
    MAYDAY,
    SECOND_MAYDAY,
    START,
    UNNAMED_ACKNOWLEDGEMENT,
    Fireground,
    alert,
    transmission,
)

HAIL = "Command to Ladder 4."


@pytest.fixture
def fire():
    fire = Fireground()
    fire.do("confirm", fire.call(MAYDAY, radio_id="7"))
    return fire


def test_silence_from_command_brings_the_relay_prompt(fire):
    fire.wait(14)
    assert fire.prompts() == []
    fire.wait(1)
    assert fire.prompts() == ["relay"]
    fire.say(ACKNOWLEDGEMENT)
    assert fire.prompts() == []


@pytest.mark.parametrize("answer", [ACKNOWLEDGEMENT, UNNAMED_ACKNOWLEDGEMENT])
def test_an_acknowledgement_prevents_it(fire, answer):
    fire.say(answer)
    fire.wait(60)
    assert (fire.incidents[0].prompts, fire.situation().acknowledged_at) == ([], START + 4)


@pytest.mark.parametrize(
    ("text", "details"),
    [
        ("Engine 15, Command acknowledge.", {}),
        ("Ladder 4, Command copies your mayday.", {}),
        ("Command to Engine 15, stretch a second line.", {}),
        ("Engine 15, go ahead.", {}),
        ("Unit with the urgent, go ahead.", {}),
        ("Dispatch copies the mayday.", {}),
        (ACKNOWLEDGEMENT, {"talkgroup": "999"}),
    ],
)
def test_these_are_no_acknowledgement(fire, text, details):
    fire.say(text, **details)
    fire.wait(15)
    assert fire.prompts() == ["relay"]


def test_an_unnamed_acknowledgement_does_not_cover_two_maydays(fire):
    fire.call(SECOND_MAYDAY)
    fire.say(UNNAMED_ACKNOWLEDGEMENT)
    fire.say(ACKNOWLEDGEMENT)
    fire.wait(15)
    assert [fire.prompts(0), fire.prompts(1)] == [[], ["relay"]]


def test_merging_a_repeat_credits_the_acknowledgement(fire):
    fire.call(BARE_MAYDAY)
    fire.say(UNNAMED_ACKNOWLEDGEMENT)
    fire.do("merge", *reversed(fire.incidents))
    assert fire.situation().acknowledged_at == START + 8


def test_a_late_transcript_from_before_the_call_is_no_acknowledgement(fire):
    fire.hear(transmission(ACKNOWLEDGEMENT, START - 30))
    assert fire.situation().acknowledged_at is None


def test_an_acknowledgement_that_arrives_before_its_call_counts():
    fire = Fireground()
    fire.wait(20)
    fire.hear(transmission(ACKNOWLEDGEMENT, START + 6))
    fire.hear(alert(MAYDAY, START))
    assert fire.situation().acknowledged_at == START + 6


@pytest.mark.parametrize("skew_s", [-86_400, -3600, 3600])
def test_a_wrong_clock_moves_no_timer(skew_s):
    fire = Fireground("allegany")
    fire.hear(alert(MAYDAY, START + skew_s))
    fire.wait(9)
    assert fire.prompts() == []
    fire.wait(1)
    assert fire.prompts() == ["relay"]
    fire.hear(transmission(ACKNOWLEDGEMENT, START + skew_s + 7))
    assert fire.situation().acknowledged_at - fire.situation().began_at == 7


def test_an_old_acknowledgement_from_a_fast_clock_does_not_count():
    fire = Fireground()
    fire.hear(transmission(ACKNOWLEDGEMENT, START + 3600, source="uploads"))
    fire.wait(60)
    fire.call(MAYDAY)
    assert fire.situation().acknowledged_at is None


def test_go_ahead_answers_an_urgent():
    fire = Fireground("jackson")
    fire.call("Command from 5511, urgent message.", kind=Kind.URGENT)
    fire.say("Go ahead, 5511.")
    assert fire.situation().acknowledged_at == START + 4


def test_the_callers_radio_fills_in_the_fields_and_earlier_values_are_kept(fire):
    fire.say("Engine 15, Command copies your mayday. How much air do you have?")
    fire.say("About 1500 psi.", radio_id="7")
    fire.say("Engine 15 to Command, we are down to 800 psi.", radio_id="7")
    air = fire.situation().fields["air"]
    assert (air.shown.value, air.shown.at, air.shown.by) == ("800 psi", START + 12, "Engine 15")
    assert [each.value for each in air.earlier] == ["1500 psi"]


def test_with_no_radio_id_an_answer_is_only_offered(fire):
    fire.say("Engine 15, Command copies your mayday. How much air do you have?")
    fire.say("About 1500 psi.")
    assert ("air" in fire.fields(), fire.offered("air")) == (False, ["1500 psi"])


def test_a_room_adds_to_the_floor_and_another_floor_replaces_it(fire):
    fire.say("I am in a bedroom.", radio_id="7")
    assert fire.fields()["location"] == "Floor 2, Bedroom"
    fire.say("I am on the first floor now.", radio_id="7")
    assert fire.fields()["location"] == "Floor 1"


def test_other_crews_and_orders_fill_nothing(fire):
    before = fire.fields()
    fire.say("Ladder 4 to Command, we are on the roof with 4000 psi.")
    fire.say("Command to Engine 15, RIT is coming in on side Alpha.")
    fire.wait(120)
    fire.say("We have 3000 psi.")
    assert fire.fields() == before


def test_a_late_transcript_does_not_bring_back_old_air(fire):
    fire.wait(60)
    fire.hear(transmission("Engine 15 to Command, 800 psi.", START + 50, radio_id="7"))
    fire.hear(transmission("Engine 15 to Command, 2000 psi.", START + 10, radio_id="7"))
    assert "800" in fire.fields()["air"]


def test_with_two_maydays_an_unnamed_answer_fills_neither(fire):
    fire.call(SECOND_MAYDAY)
    fire.say("About 1500 psi.")
    assert "air" not in fire.fields(0) | fire.fields(1)


def test_a_persons_correction_stands(fire):
    fire.do("correct", fire.incidents[0], {"location": "Attic", "nature": ""})
    fire.wait(1)
    fire.call(MAYDAY, radio_id="7")
    assert fire.fields() == {"location": "Attic", "unit": "Engine 15"}
    assert fire.offered("location") == ["Floor 2"]


def test_only_a_newer_reading_from_the_caller_replaces_air_that_was_typed(fire):
    fire.do("correct", fire.incidents[0], {"air": "1200 psi"})
    fire.say("Engine 15 to Command, 3000 psi.", radio_id="8")
    assert fire.fields()["air"] == "1200 psi"
    fire.say("I'm down to 400 psi.", radio_id="7")
    assert fire.fields()["air"] == "400 psi"


@pytest.mark.parametrize(("profile", "prompts"), [("allegany", ["timer-900"]), ("hamilton", [])])
def test_only_allegany_prompts_at_15_minutes(profile, prompts):
    fire = Fireground(profile)
    fire.call(MAYDAY)
    fire.say(ACKNOWLEDGEMENT)
    fire.wait(891)
    assert fire.prompts() == []
    fire.wait(1)
    assert fire.prompts() == prompts


def test_radio_silence_and_par_are_noted_also_where_hamilton_moves_them():
    fire = Fireground("hamilton")
    fire.call(MAYDAY)
    fire.say("All units, maintain radio silence.")
    fire.say("All companies, give me a PAR.", talkgroup="11", talkgroup_name="FG 11")
    situation = fire.situation()
    assert (situation.radio_silence_at, situation.par_at) == (START + 4, START + 8)


def test_an_all_clear_only_proposes_closing(fire):
    fire.say(ALL_CLEAR)
    fire.wait(86_400)
    fire.board.forget(fire.now)
    assert fire.situation().all_clear.keying.text == ALL_CLEAR
    fire.do("close", fire.incidents[0])
    assert fire.incidents == []


def test_three_unanswered_calls_raise_one_review():
    fire = Fireground()
    for _ in range(3):
        assert fire.sounding == []
        fire.say(HAIL)
        fire.wait(9)
    assert fire.sounding == []
    fire.wait(1)
    fire.say(HAIL)
    fire.wait(10)
    [review] = fire.reviews
    assert (review.alert.status, review.alert.lunar.unit.value) == (Status.REVIEW, "Ladder 4")
    assert review.alert.reasons == ("Ladder 4 was called 3 times and did not answer",)


@pytest.mark.parametrize(
    ("reply", "reviews"),
    [("Ladder 4, go ahead.", 0), ("Go ahead.", 0), ("Engine 2 to Command, water is on.", 1)],
)
def test_only_that_units_reply_ends_the_hailing(reply, reviews):
    fire = Fireground()
    for text in (HAIL, HAIL, HAIL, reply):
        fire.say(text)
    fire.wait(30)
    assert len(fire.reviews) == reviews


def test_hails_far_apart_are_separate():
    fire = Fireground()
    for _ in range(4):
        fire.say(HAIL)
        fire.wait(600)
    assert fire.sounding == []


def test_garbled_speech_is_reviewed_only_on_a_maydays_talk_group():
    fire = Fireground()
    garbled = {"labels": [Label.UNINTELLIGIBLE]}
    fire.say("", **garbled)
    fire.call(MAYDAY)
    fire.say("", talkgroup="999", **garbled)
    assert fire.reviews == []
    spoken = fire.say("", **garbled)
    [review] = fire.reviews
    assert (review.clip, review.maybe_part_of) == (f"t-{spoken.id}", 1)


def test_an_emergency_button_with_no_voice_waits_for_review(fire):
    button = fire.call("", kind=Kind.DISTRESS, status=Status.REVIEW, emergency_flag=True)
    assert fire.reviews == [button]
