from dataclasses import replace

import pytest

from listener.events import Kind, Status
from listener.tracker.actions import RefusedError
from listener.tracker.records import Outcome, Verdict
from tests.tracker.radio import (
    ACKNOWLEDGEMENT,
    ALL_CLEAR,
    BARE_MAYDAY,
    MAYDAY,
    SECOND_MAYDAY,
    UNNAMED_ACKNOWLEDGEMENT,
    Fireground,
    early,
)


@pytest.fixture
def fire():
    """Engine 15's mayday, confirmed."""
    fire = Fireground(linked=[[101, "Tac 2"]])
    fire.do("confirm", fire.call(MAYDAY, radio_id="7"))
    return fire


def test_a_mayday_opens_an_incident_before_it_has_any_words():
    fire = Fireground()
    final = fire.begin(MAYDAY)
    assert (len(fire.incidents), fire.sounding, fire.fields()) == (1, [final.id], {})
    fire.finish(final)
    assert len(fire.incidents) == 1
    assert fire.fields()["unit"] == "Engine 15"


def test_a_repeat_with_no_radio_id_asks_even_if_it_gives_the_same_unit(fire):
    repeat = fire.call(MAYDAY)
    assert (fire.sounding, repeat.maybe_part_of) == ([repeat.id], 1)
    assert (fire.step(1).task, fire.step(1).about) == ("tell_apart", 1)


def test_a_repeat_from_the_same_radio_joins_at_once_and_sounds_until_command_has_answered(fire):
    repeat = fire.begin(BARE_MAYDAY, radio_id="7")
    assert (len(fire.incidents), fire.sounding, fire.phase()) == (1, [repeat.id], "heard_again")
    fire.do("confirm", fire.incidents[0])
    fire.say(ACKNOWLEDGEMENT)
    fire.call(BARE_MAYDAY, radio_id="7")
    assert (len(fire.incidents), fire.sounding) == (1, [])


def test_new_trouble_from_the_same_radio_sounds_on_its_card(fire):
    fire.say(ACKNOWLEDGEMENT)
    worse = fire.air("Command, I am out of air.", "7")
    assert (fire.sounding, worse.incident) == ([worse.id], 1)
    assert fire.step().text.startswith("New trouble")
    assert "trapped" in fire.fields()["nature"]


def test_a_mayday_takes_in_the_review_that_its_radio_raised_before():
    fire = Fireground()
    first = fire.air("Engine 15, I can't find my way out.", "7")
    assert fire.reviews == [first]
    second = fire.air(BARE_MAYDAY, "7")
    assert (fire.reviews, fire.sounding, fire.fields()["unit"]) == ([], [second.id], "Engine 15")


def test_a_repeat_that_was_confirmed_before_its_words_breaks_out_and_sounds(fire):
    second = fire.begin(SECOND_MAYDAY, radio_id="7")
    fire.do("confirm", fire.incidents[0])
    fire.finish(second)
    assert (len(fire.incidents), fire.sounding) == (2, [second.id])


def test_a_misheard_unit_from_the_same_radio_is_no_second_person(fire):
    fire.call(MAYDAY.replace("15", "50"), radio_id="7")
    assert (len(fire.incidents), fire.fields()["unit"]) == (1, "Engine 15")
    assert fire.offered("unit") == ["Engine 50"]


def test_a_second_units_mayday_is_its_own_incident(fire):
    second = fire.call(SECOND_MAYDAY)
    assert fire.sounding == [second.id]
    assert second.maybe_part_of is None
    assert [fire.fields(place)["unit"] for place in (0, 1)] == ["Engine 15", "Ladder 4"]


def test_a_call_that_joined_by_radio_breaks_out_when_it_names_another_unit(fire):
    second = fire.call(SECOND_MAYDAY, radio_id="7")
    assert (len(fire.incidents), fire.sounding) == (2, [second.id])
    assert "asement" not in fire.fields()["location"]


def test_a_call_merged_before_its_words_breaks_out_too(fire):
    second = fire.begin(SECOND_MAYDAY)
    fire.do("merge", fire.board.calls[second.id], fire.incidents[0])
    assert fire.sounding == []
    fire.finish(second)
    assert (len(fire.incidents), fire.sounding) == (2, [second.id])


def test_a_second_firefighter_of_the_same_unit_alarms():
    fire = Fireground()
    fire.do("confirm", fire.call("Mayday mayday mayday, Firefighter Ortiz, Engine 15, I'm lost."))
    second = fire.call("Mayday mayday mayday, Firefighter Baker, Engine 15, I'm trapped.")
    assert (fire.sounding, len(fire.incidents)) == ([second.id], 2)


def test_a_call_that_names_nobody_is_left_to_the_person(fire):
    unclear = fire.call(BARE_MAYDAY)
    assert (fire.sounding, unclear.maybe_part_of) == ([unclear.id], 1)
    fire.do("merge", fire.incidents[1], fire.incidents[0])
    assert (len(fire.incidents), fire.sounding) == (1, [])
    fire.do("split", unclear)
    assert (len(fire.incidents), unclear.maybe_part_of) == (2, None)


def test_what_a_person_keeps_apart_stays_apart(fire):
    repeat = fire.begin(MAYDAY)
    fire.do("split", fire.incidents[1])
    fire.finish(repeat)
    assert len(fire.incidents) == 2


@pytest.mark.parametrize("echo", [ACKNOWLEDGEMENT, UNNAMED_ACKNOWLEDGEMENT, ALL_CLEAR])
def test_commands_echo_joins(fire, echo):
    fire.call(echo, status=Status.REVIEW)
    assert (len(fire.incidents), fire.sounding) == (1, [])


def test_an_all_clear_joins_however_long_the_rescue_took(fire):
    fire.wait(1200)
    fire.call(ALL_CLEAR, status=Status.REVIEW)
    assert fire.sounding == [] and fire.situation().all_clear


@pytest.mark.parametrize("raised", [True, False])
def test_commands_answer_to_a_call_that_was_not_heard_is_a_review(fire, raised):
    (fire.air if raised else fire.say)("Ladder 4, Command copies your mayday.")
    [review] = fire.reviews
    assert "Ladder 4" in review.why and fire.situation().acknowledged_at is None
    fire.do("confirm", review)
    assert len(fire.incidents) == 2


@pytest.mark.parametrize(("name", "answered"), [("TAC-2", True), ("Tac 3", False)])
def test_an_answer_counts_only_on_a_linked_talk_group(fire, name, answered):
    fire.air(ACKNOWLEDGEMENT, talkgroup="102", talkgroup_name=name)
    assert (bool(fire.situation().acknowledged_at), bool(fire.reviews)) == (answered, not answered)


def test_one_radio_id_on_two_systems_is_two_radios():
    fire = Fireground()
    fire.call(MAYDAY, system="north", radio_id="7")
    fire.call(MAYDAY, system="south", radio_id="7")
    assert len(fire.incidents) == 2


def test_the_same_radio_alarms_again_after_an_all_clear_or_a_long_time(fire):
    fire.say(ALL_CLEAR)
    again = fire.call(MAYDAY, radio_id="7")
    assert fire.sounding == [again.id]
    fire.do("split", again)
    fire.say(ACKNOWLEDGEMENT)
    fire.wait(3600)
    much_later = fire.call(MAYDAY, radio_id="7")
    assert fire.sounding == [much_later.id]


def test_an_evacuation_is_not_swallowed_by_the_mayday(fire):
    order = fire.call("Evacuate, evacuate, evacuate.", kind=Kind.EVACUATE, radio_id="7")
    assert fire.sounding == [order.id]


def test_a_confirmed_review_becomes_an_incident():
    fire = Fireground()
    review = fire.call(
        "Engine 15, I can't find my way out.", kind=Kind.DISTRESS, status=Status.REVIEW
    )
    assert fire.incidents == []
    fire.do("set_kind", review, Kind.MAYDAY)
    assert [each.kind for each in fire.incidents] == [Kind.MAYDAY]
    assert review.verdict is Verdict.CONFIRMED


def test_the_same_lines_again_change_nothing():
    fire = Fireground()
    call = fire.call(MAYDAY)
    fire.do("dismiss", call)
    final = call.alert
    for line in (replace(early(final), status=Status.REVIEW), early(final), final):
        fire.hear(line)
    assert (fire.incidents, fire.sounding, call.alert) == ([], [], final)


@pytest.mark.parametrize(
    "first", [{"kind": Kind.URGENT}, {"status": Status.REVIEW}], ids=["kind", "status"]
)
def test_a_dismissed_call_comes_back_if_the_rest_of_it_is_worse(first):
    fire = Fireground()
    lesser = fire.begin(MAYDAY, **first)
    fire.do("dismiss", fire.board.calls[lesser.id])
    fire.hear(replace(lesser, kind=Kind.MAYDAY, status=Status.ALERT))
    assert fire.sounding == [lesser.id]
    assert [each.kind for each in fire.incidents] == [Kind.MAYDAY]


def test_a_slow_desk_cannot_dismiss_what_another_has_confirmed(fire):
    with pytest.raises(RefusedError, match="confirmed"):
        fire.do("dismiss", fire.incidents[0])


def test_a_dismissal_can_be_undone():
    fire = Fireground()
    call = fire.call(MAYDAY)
    incident = fire.incidents[0]
    with pytest.raises(RefusedError, match="Confirm or dismiss"):
        fire.do("close", incident)
    fire.do("dismiss", incident)
    assert incident.outcome is Outcome.DISMISSED
    fire.do("reopen", incident)
    assert (fire.incidents, fire.sounding) == ([incident], [call.id])
