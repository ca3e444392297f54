"""Which card a call goes on, and what a dispatcher can do about it."""

from dataclasses import replace

import pytest

from listener.events import Kind, Label, Status, Whose
from listener.tracker.actions import RefusedError
from listener.tracker.records import Outcome, Verdict
from listener.tracker.tracker import WORDS_S
from tests.tracker.radio import early
from tests.tracker.script import (
    MILLER,
    Fireground,
    all_clear,
    answer,
    distress,
    hazard,
    mayday,
    mention,
    relay,
    rescue,
    talk,
    witness,
)

ANSWER = answer(word=True, addressee="Engine 14")
SOTO = mayday(name="Soto", unit="Ladder 4", location="Attic")


def test_a_mayday_opens_a_card_before_it_has_any_words():
    fire = Fireground()
    first, *rest = fire.speak(MILLER)
    call = fire.hear(first)
    assert (len(fire.incidents), fire.sounding, fire.shown("unit")) == (1, [call], None)
    fire.hear(*rest)
    assert (len(fire.incidents), fire.shown("unit"), fire.notices) == (1, "Engine 14", ["opened"])


@pytest.mark.parametrize("is_answered", [False, True])
@pytest.mark.parametrize("again", [MILLER, mayday(name="Firefighter Miller")])
def test_the_same_name_sounds_again_on_the_same_card(fire, again, is_answered):
    if is_answered:
        fire.air(ANSWER, "100")
    repeat = fire.air(again, "5101")
    assert (len(fire.incidents), fire.sounding, fire.phase()) == (1, [repeat], "heard_again")
    assert fire.notices == ["opened"] and fire.shown("location") == "Basement"
    assert fire.has_ids or "same name" in fire.step().text


def test_the_same_name_with_a_misheard_unit_and_another_place_stays_but_proves_nothing():
    fire = rescue(has_ids=False)
    assert fire.air(mayday(name="Miller", unit="Engine 40", location="Attic")).incident == 1
    assert (fire.shown("unit"), fire.shown("location")) == ("Engine 14", "Attic?")


def test_a_relay_that_is_read_as_a_witnesses_call_stays_if_unit_and_place_are_his(fire):
    again = fire.air(witness(unit="Engine 14", location="Basement"), "990")
    assert (fire.sounding, again.incident) == ([again], 1)


def test_the_same_unit_stays_on_the_card_only_until_somebody_has_answered():
    fire = rescue(has_ids=False)
    assert fire.air(mayday(unit="Engine 14")).incident == 1 and "same unit" in fire.step().text
    fire.air(ANSWER)
    assert fire.air(mayday(unit="Engine 14")).incident == 2
    assert (fire.step(1).task, fire.step(1).about) == ("tell_apart", 1)


@pytest.mark.parametrize(
    ("call", "asks"),
    [
        (mayday(), True),
        (mayday(unit="Engine 14", location="Floor 2"), True),
        (mayday(unit="Engine 14", location="Kitchen"), True),
        (mayday(unit="Engine 14", nature="lost"), True),
        (mayday(unit="Engine 14", name="Mueller"), True),
        (mayday(unit="Engine 14", name="Soto"), False),
        (mayday(unit="Ladder 4", name="Miller"), True),
        (mayday(unit="Engine 14", another=True), False),
    ],
)
def test_anything_else_without_a_radio_id_is_a_new_card(call, asks):
    fire = rescue(has_ids=False)
    second = fire.air(call)
    assert (fire.sounding, second.incident, second.maybe_part_of) == (
        [second],
        2,
        1 if asks else None,
    )
    assert (fire.shown("location"), fire.notices) == ("Basement", ["opened"] * 2)


def test_a_call_with_no_words_yet_sounds_at_once_and_does_not_wait_for_ever():
    fire = rescue(has_ids=False)
    call = fire.hear(fire.speak(SOTO)[0])
    assert (fire.sounding, call.incident, fire.notices) == ([call], 1, ["opened"])
    fire.wait(WORDS_S + 1)
    assert (fire.sounding, call.incident) == ([call], 2)


def test_a_second_radio_that_calls_for_itself_has_its_card_before_its_words():
    fire = rescue()
    first, *rest = fire.speak(MILLER, "5102")
    assert fire.hear(first).incident == 2
    assert fire.hear(*rest).incident == 2


def test_one_action_splits_a_repeat_off_and_it_stays_apart(fire):
    repeat = fire.air(MILLER, "5101")
    fire.do("split", repeat)
    fire.air(talk(speaker="Engine 9"), "901")
    assert (repeat.incident, fire.sounding, fire.shown("name", 1)) == (2, [], "Miller")


def test_a_repeat_that_was_confirmed_before_its_words_breaks_out_and_sounds(fire):
    first, *rest = fire.speak(SOTO, "5101")
    fire.hear(first)
    fire.do("confirm", fire.incidents[0])
    second = fire.hear(*rest)
    assert (second.incident, fire.sounding, fire.shown("location")) == (2, [second], "Basement")


def test_a_call_that_was_merged_before_its_words_breaks_out_too():
    fire = rescue()
    first, *rest = fire.speak(SOTO, "401")
    fire.do("merge", fire.hear(first), fire.incidents[0])
    assert fire.sounding == []
    second = fire.hear(*rest)
    assert (len(fire.incidents), fire.sounding, fire.shown("name", 1)) == (2, [second], "Soto")


def test_merging_credits_the_answer_and_can_be_undone_by_a_split():
    fire = rescue(has_ids=False)
    bare = fire.air(mayday())
    fire.air(answer(word=True))
    assert [fire.person(place).acknowledged_at for place in (0, 1)] == [None, None]
    fire.do("merge", fire.incidents[1], fire.incidents[0])
    assert (len(fire.incidents), fire.sounding, fire.phase()) == (1, [], "acknowledged")
    fire.do("split", bare)
    assert (len(fire.incidents), bare.maybe_part_of) == (2, None)


def test_a_misheard_unit_from_the_same_radio_is_no_second_person():
    fire = rescue()
    fire.air(mayday(unit="Engine 40"), "5101")
    assert (len(fire.incidents), fire.shown("unit"), fire.offered("unit")) == (
        1,
        "Engine 14",
        ["Engine 40"],
    )


@pytest.mark.parametrize("other", [{"system": "south"}, {"ids_trusted": False}])
def test_an_id_of_another_system_or_a_doubtful_one_proves_nothing(other):
    fire = Fireground()
    fire.air(mayday(), "7", system="north")
    fire.air(mayday(), "7", **other)
    assert len(fire.incidents) == len(fire.sounding) == 2


def test_a_mayday_takes_in_the_review_that_its_radio_raised_before():
    fire = Fireground()
    review = fire.air(distress(unit="Engine 15"), "7")
    assert fire.reviews == [review]
    fire.air(mayday(), "7")
    assert (fire.reviews, fire.shown("unit"), fire.notices) == ([], "Engine 15", ["opened"])
    assert [each.kind for each in fire.incidents] == [Kind.MAYDAY]


@pytest.mark.parametrize(
    "passed_on",
    [
        relay(speaker="Command", addressee="Dispatch", location="Basement", resources="2nd alarm"),
        relay(speaker="Command", addressee="Dispatch"),
        relay(addressee="All units", unit="Engine 14"),
        relay(name="Miller", nature="pinned"),
    ],
)
def test_a_call_that_is_passed_on_is_talk(fire, passed_on):
    fire.air(passed_on, "100")
    assert (len(fire.incidents), fire.reviews, fire.notices) == (1, [], ["opened"])
    assert fire.shown("resources") is None
    assert not fire.sounding or "New trouble" in fire.step().text


@pytest.mark.parametrize("who", [{"speaker": "Dispatch"}, {"addressee": "All units"}])
def test_passed_on_with_the_word_repeated_it_sounds_on_the_same_card(fire, who):
    again = fire.air(relay(is_repeated=True, unit="Engine 14", location="Basement", **who), "990")
    assert (len(fire.incidents), fire.sounding, again.incident) == (1, [again], 1)
    assert "passes on" in fire.step().text


@pytest.mark.parametrize(
    "news",
    [
        relay(speaker="Command", another=True),
        relay(speaker="Command", name="Lund"),
        relay(speaker="Command", location="Attic"),
        relay(speaker="Command", count="3"),
        witness(name="Lund", unit="Engine 14"),
        mayday(is_repeated=False, speaker="Truck 3", unit="Truck 3"),
        distress(Whose.OTHER, speaker="Command", location="Front yard"),
        distress(unit="Engine 14"),
    ],
)
def test_news_of_anybody_else_sounds_apart(fire, news):
    call = fire.air(news, "100")
    assert fire.sounding == [call] and call.incident != 1


def test_an_answer_to_a_call_that_was_not_heard_is_a_review(fire):
    fire.air(answer(word=True, addressee="Ladder 4"), "100")
    [review] = fire.reviews
    assert "Ladder 4" in review.why and fire.person().acknowledged_at is None
    fire.do("confirm", review)
    assert len(fire.incidents) == 2


def test_a_dismissed_review_does_not_hide_the_echo_of_a_missed_call():
    fire = Fireground()
    false = fire.air(replace(mayday(is_repeated=False), status=Status.REVIEW))
    assert fire.air(answer(word=True)) is None  # It may answer the review that waits.
    fire.do("dismiss", false)
    for review in fire.reviews:
        fire.do("dismiss", review)
    fire.wait(480)
    echo = fire.air(answer(word=True, addressee="Engine 7"))
    assert fire.reviews == [echo]
    alert, transmission = fire.lines[-2:]
    assert (alert.kind, alert.status, transmission.alert_id) == ("mayday", "review", alert.id)


@pytest.mark.parametrize("talkgroup", ["101", "505"])
def test_a_mention_is_talk_if_a_mayday_is_known_and_otherwise_only_a_review(fire, talkgroup):
    told = replace(mention(addressee="Ambulance 9"), kind=Kind.MAYDAY)
    fire.air(told, "990", talkgroup=talkgroup)
    assert (len(fire.incidents), fire.sounding) == (1, [])
    quiet = Fireground()
    assert [quiet.air(told, "990")] == quiet.reviews and quiet.incidents == []


def test_another_fires_command_is_not_taken_for_this_one(fire):
    other = fire.air(relay(speaker="Command", addressee="Dispatch"), "500", talkgroup="505")
    assert fire.sounding == [other]


def test_doubts_wait_as_one_review_but_new_distress_stands_alone(fire):
    for _ in range(2):
        fire.air(talk(labels=frozenset({Label.UNINTELLIGIBLE})), "400")
    fire.air(talk(labels=frozenset({Label.UNINTELLIGIBLE})), talkgroup="999")
    fire.air(distress(unit="Engine 9"), "901")
    assert [len(calls) for calls in fire.board.reviews] == [2, 1]
    fire.do("dismiss", fire.reviews[0])
    fire.wait(900)
    fire.tracker.forget(fire.now)
    fire.do("reopen", fire.incidents[0])
    assert [len(calls) for calls in fire.board.reviews] == [1, 1]


def test_a_button_on_another_radio_is_a_review_of_its_own(fire):
    button = fire.air(
        replace(talk(), kind=Kind.DISTRESS, status=Status.REVIEW), "9", emergency_flag=True
    )
    assert (fire.reviews, button.why) == ([button], "The radio's emergency button was pressed.")


def test_an_evacuation_is_not_swallowed_by_the_mayday(fire):
    order = fire.air(hazard(Kind.EVACUATE, is_repeated=True), "5101")
    assert (fire.sounding, order.incident) == ([order], 2)


def test_a_call_after_the_all_clear_is_a_new_card(fire):
    fire.air(all_clear(speaker="Command"), "100")
    assert fire.air(MILLER, "5101").incident == 2


def test_talk_just_after_the_closing_is_still_talk(fire):
    fire.do("close", fire.incidents[0])
    fire.air(mention(speaker="Medic 3"), "700")
    assert fire.sounding == []


@pytest.mark.parametrize("step_s", [0, -30, -3600])
def test_a_call_never_joins_a_closed_incident_whatever_the_clock_does(fire, step_s):
    fire.wait(60)
    fire.do("close", fire.incidents[0])
    fire.now += step_s
    again = fire.air(MILLER, "5101")
    assert (fire.sounding, again.incident) == ([again], 2)


def test_a_confirmed_review_becomes_a_card():
    fire = Fireground()
    review = fire.air(distress(unit="Engine 15"))
    fire.do("set_kind", review, Kind.MAYDAY)
    assert ([each.kind for each in fire.incidents], review.verdict) == (
        [Kind.MAYDAY],
        Verdict.CONFIRMED,
    )


def test_the_same_lines_again_change_nothing():
    fire = Fireground()
    events = fire.speak(MILLER)
    fire.do("dismiss", call := fire.hear(*events))
    for line in (replace(events[0], status=Status.REVIEW), *events):
        fire.tracker.take(line, fire.now)
    assert (fire.incidents, fire.sounding, call.alert) == ([], [], events[1])


@pytest.mark.parametrize("lesser", [{"kind": Kind.URGENT}, {"status": Status.REVIEW}])
def test_a_dismissed_call_comes_back_if_the_rest_of_it_is_worse(lesser):
    fire = Fireground()
    _, final, _ = fire.speak(MILLER)
    fire.do("dismiss", call := fire.hear(replace(early(final), **lesser)))
    fire.hear(final)
    assert (fire.sounding, [each.kind for each in fire.incidents]) == ([call], [Kind.MAYDAY])


def test_a_dismissal_can_be_undone_and_a_confirmation_is_not_overruled():
    fire = Fireground()
    call, incident = fire.air(MILLER), fire.incidents[0]
    with pytest.raises(RefusedError, match="Confirm or dismiss"):
        fire.do("close", incident)
    fire.do("dismiss", incident)
    assert incident.outcome is Outcome.DISMISSED
    fire.do("reopen", incident)
    assert (fire.incidents, fire.sounding) == ([incident], [call])
    fire.do("confirm", incident)
    with pytest.raises(RefusedError, match="confirmed"):
        fire.do("dismiss", incident)
