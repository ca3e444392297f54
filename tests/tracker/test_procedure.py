"""Command's answer, the steps of a rescue, the all-clear, the roll call, timers and drills."""

from dataclasses import replace

import pytest

from listener.events import Kind, Label, Milestone, Par, Use
from listener.tracker.people import roll_call
from listener.tracker.records import Role
from tests.tracker.radio import START
from tests.tracker.script import (
    MILLER,
    Fireground,
    all_clear,
    answer,
    distress,
    events_of,
    hazard,
    mayday,
    mention,
    relay,
    report,
    rescue,
    talk,
)

ANSWER = answer(word=True, addressee="Engine 14")
SOTO = mayday(name="Soto", unit="Ladder 4", location="Attic")
HAIL = talk(speaker="Command", addressee="Ladder 4", is_hail=True)


def test_silence_from_command_brings_the_relay_prompt(fire):
    fire.wait(14)
    assert fire.prompts() == []
    fire.wait(1)
    assert fire.prompts() == ["relay"]
    fire.air(ANSWER, "100")
    assert fire.prompts() == []


@pytest.mark.parametrize(
    "said",
    [
        ANSWER,
        answer(word=True),
        answer(),
        answer(asks=True, location="Basement"),
        answer(names=("Miller",)),
    ],
)
def test_an_answer_prevents_it(fire, said):
    fire.air(said, "100")
    fire.wait(60)
    assert (fire.incidents[0].prompts, fire.person().acknowledged_at) == ([], START + 4)
    assert fire.sounding == []


@pytest.mark.parametrize(
    ("said", "place"),
    [
        (answer(addressee="Ladder 4"), {}),
        (answer(word=True, addressee="Ladder 4"), {}),
        (answer(name="Soto"), {}),
        (answer(speaker="Dispatch"), {}),
        (answer(kinds=frozenset({Kind.URGENT})), {}),
        (mention(speaker="Command"), {}),
        (talk(speaker="Command", addressee="Engine 14"), {}),
        (all_clear(speaker="Command"), {}),
        (ANSWER, {"talkgroup": "999"}),
    ],
)
def test_these_are_no_answer(fire, said, place):
    fire.air(said, "100", **place)
    assert fire.person().acknowledged_at is None


def test_commands_reply_to_a_crewmate_is_no_answer(fire):
    fire.air(talk(speaker="Engine 14", addressee="Command"), "5102")
    fire.air(answer(addressee="Engine 14"), "100")
    assert fire.person().acknowledged_at is None


def test_an_answer_to_a_unit_with_two_people_waiting_counts_for_neither(fire):
    fire.air(mayday(name="Lund", unit="Engine 14"), "5102")
    fire.air(ANSWER, "100")
    assert [fire.person(place).acknowledged_at for place in (0, 1)] == [None, None]
    fire.air(answer(word=True, name="Lund"), "100")
    assert [bool(fire.person(place).acknowledged_at) for place in (0, 1)] == [False, True]


@pytest.mark.parametrize(("name", "counts"), [("TAC-2", True), ("Tac 3", False)])
def test_an_answer_counts_only_on_a_linked_talk_group(name, counts):
    fire = rescue(linked=[[101, "Tac 2"]])
    fire.air(ANSWER, talkgroup="102", talkgroup_name=name)
    assert (bool(fire.person().acknowledged_at), bool(fire.reviews)) == (counts, not counts)


@pytest.mark.parametrize(("name", "counts"), [("North FG", True), ("South FG", False)])
def test_conventional_channels_that_are_all_talk_group_1_are_told_apart(name, counts):
    fire = Fireground()
    fire.air(MILLER, talkgroup="1", talkgroup_name="North FG", system="county")
    fire.air(answer(), talkgroup="1", talkgroup_name=name, system="county")
    assert bool(fire.person().acknowledged_at) == counts


def test_an_answer_counts_by_when_it_was_spoken_and_not_by_when_it_came():
    fire = Fireground()
    old, call, timely = (fire.speak(each) for each in (answer(), MILLER, ANSWER))
    fire.hear(*call)
    fire.wait(600)
    fire.hear(*old)
    assert fire.person().acknowledged_at is None
    fire.hear(*timely)
    assert fire.person().acknowledged_at == START + 8


def test_an_answer_that_arrives_before_its_call_stops_sounding_when_the_call_comes():
    fire = Fireground()
    call = fire.speak(MILLER)
    assert [fire.air(ANSWER)] == fire.reviews
    fire.hear(*call)
    assert (fire.reviews, fire.person().acknowledged_at) == ([], START + 4)


@pytest.mark.parametrize("skew_s", [-86_400, -3600, 3600])
def test_a_senders_wrong_clock_moves_no_timer(skew_s):
    fire = Fireground("allegany")
    fire.hear(*events_of(MILLER, START + skew_s))
    fire.wait(9)
    assert fire.prompts() == []
    fire.wait(1)
    assert fire.prompts() == ["relay"]
    fire.hear(*events_of(ANSWER, START + skew_s + 7))
    assert fire.person().acknowledged_at - fire.person().began_at == 7


@pytest.mark.parametrize(
    "said",
    [
        answer(addressee="Safety", location="Side D"),
        hazard(speaker="Command", addressee="All units", location="Side D"),
        hazard(speaker="Command", is_repeated=True),
    ],
)
def test_commands_receipt_or_repeat_answers_emergency_traffic(said):
    fire = Fireground()
    fire.do("confirm", fire.air(hazard(unit="Safety", location="Side D")))
    fire.air(said)
    fire.wait(60)
    assert (len(fire.incidents), fire.prompts(), fire.notices) == (1, [], ["opened"])
    assert bool(fire.sounding) == said.reading.is_repeated


def test_commands_own_emergency_traffic_needs_no_relay_and_ends_before_a_mayday(fire):
    fire.do("confirm", fire.air(hazard(speaker="Command", addressee="All units"), "100"))
    fire.wait(60)
    assert (fire.prompts(1), fire.phase(1)) == ([], "acknowledged")
    fire.air(all_clear(speaker="Command", kinds=frozenset()), "100")
    assert (fire.phase(0), fire.phase(1)) == ("unanswered", "all_clear")


def test_command_clears_the_air_for_a_mayday_with_emergency_traffic(fire):
    words = frozenset({Kind.MAYDAY, Kind.EMERGENCY_TRAFFIC})
    fire.air(replace(relay(speaker="Command", kinds=words), kind=Kind.EMERGENCY_TRAFFIC), "100")
    assert (len(fire.incidents), fire.sounding) == (1, [])


def test_commands_radio_is_known_by_what_it_has_done():
    fire = rescue()
    fire.air(ANSWER, "100")
    told = replace(distress(location="Basement").reading, meaning=relay().reading.meaning)
    fire.air(replace(distress(), reading=told), "100")
    assert fire.sounding == []


def test_the_steps_of_a_rescue_are_proposed_and_never_entered(fire):
    fire.air(ANSWER, "100")
    for step, who in zip(
        Milestone, ({"addressee": "Engine 12"}, {"names": ("Miller",)}, {}), strict=True
    ):
        fire.air(report(milestone=step, **who), "501")
        assert (fire.step().task, fire.step().about, fire.phase()) == (
            "milestone",
            step,
            "acknowledged",
        )
    fire.wait(30)
    fire.do("reach", fire.incidents[0], Milestone.OUT, True)
    assert (fire.phase(), fire.step().task) == ("out", "close")
    assert fire.incidents[0].milestones[Milestone.OUT].at == START + 16


def test_a_step_that_a_dispatcher_calls_wrong_is_dropped_and_a_later_one_is_proposed(fire):
    fire.air(report(milestone=Milestone.FOUND, location="Attic"), "501")
    fire.do("reach", fire.incidents[0], Milestone.FOUND, False)
    assert (fire.person().steps, fire.shown("location")) == ({}, "Basement")
    fire.air(report(milestone=Milestone.FOUND), "501")
    assert fire.step().task == "milestone"


def test_a_find_that_names_neither_of_two_is_proposed_for_neither(fire):
    fire.air(SOTO, "401")
    fire.air(report(milestone=Milestone.FOUND), "501")
    fire.air(report(milestone=Milestone.OUT, name="Soto"), "501")
    assert [list(fire.person(place).steps) for place in (0, 1)] == [[], [Milestone.OUT]]


@pytest.mark.parametrize(
    "whose", [{"unit": "Engine 14"}, {"name": "Miller", "names": ("Miller", "Soto")}]
)
def test_an_all_clear_proposes_closing_only_for_whom_it_names(fire, whose):
    fire.do("confirm", fire.air(SOTO, "401"))
    fire.air(all_clear(**whose), "100")
    fire.wait(86_400)
    fire.tracker.forget(fire.now)
    assert (fire.phase(0), fire.step(0).task, fire.prompts(0)) == ("all_clear", "close", [])
    assert fire.person(1).all_clear is None


def test_an_all_clear_that_names_neither_of_two_is_left_to_the_dispatcher(fire):
    fire.air(ANSWER, "100")
    fire.do("confirm", fire.air(SOTO, "401"))
    fire.air(all_clear(speaker="Command"), "100")
    assert [fire.step(place).task for place in (0, 1)] == ["place_all_clear"] * 2
    fire.do("mark", fire.incidents[0], fire.step().about, Role.ALL_CLEAR)
    assert [fire.phase(place) for place in (0, 1)] == ["all_clear", "waiting"]


@pytest.mark.parametrize(("radio", "is_theirs"), [("5101", True), (None, True), ("901", False)])
def test_another_radio_cannot_cancel_the_call(radio, is_theirs):
    fire = rescue()
    fire.air(all_clear(labels=frozenset({Label.CANCEL})), radio)
    assert (bool(fire.person().all_clear), bool(fire.reviews)) == (is_theirs, not is_theirs)


def test_a_card_has_one_state_and_one_next_step_throughout():
    fire = Fireground()
    call, seen = fire.air(MILLER, "5101"), []
    for act in (
        lambda: None,
        lambda: fire.do("confirm", call),
        lambda: fire.wait(15),
        lambda: fire.do("answer", fire.incidents[0], "relay"),
        lambda: fire.air(ANSWER, "100"),
        lambda: fire.do("reach", fire.incidents[0], Milestone.FOUND, True),
        lambda: fire.air(all_clear(), "100"),
    ):
        act()
        seen.append((fire.phase(), fire.step().task))
    assert seen == [
        ("unconfirmed", "confirm"),
        ("waiting", "await_command"),
        ("unanswered", "prompt"),
        ("relayed", "await_command"),
        ("acknowledged", "check"),
        ("found", "check"),
        ("all_clear", "close"),
    ]


def test_the_roll_call_has_each_units_latest_word(fire):
    fire.air(talk(addressee="Engine 9", par=Par.ASKED), "100")
    fire.air(talk(speaker="Engine 9", par=Par.OK), "901")
    fire.air(talk(addressee="Truck 3", par=Par.ASKED), "100")
    fire.air(talk(speaker="Squad 6"), "601")
    fire.do("set_par", fire.incidents[0], "Engine 14", Par.SHORT)
    found = {each.unit: each.par for each in roll_call([fire.person()])}
    assert found == {"Engine 14": "short", "Engine 9": "ok", "Squad 6": None, "Truck 3": "asked"}


@pytest.mark.parametrize(("profile", "prompts"), [("allegany", ["timer-900"]), ("hamilton", [])])
def test_only_allegany_prompts_at_15_minutes(profile, prompts):
    fire = rescue(profile)
    fire.air(ANSWER)
    fire.wait(891)
    assert fire.prompts() == []
    fire.wait(1)
    assert fire.prompts() == prompts


def test_radio_silence_and_par_are_noted_also_where_hamilton_moves_them():
    fire = rescue("hamilton")
    fire.air(talk(labels=frozenset({Label.RADIO_SILENCE})))
    fire.air(talk(par=Par.ASKED), talkgroup="11", talkgroup_name="FG 11")
    assert (fire.person().radio_silence_at, fire.person().par_at) == (START + 4, START + 8)


@pytest.mark.parametrize("has_ids", [True, False])
def test_awin_an_unanswered_repeat_on_fire_1_is_relayed_to_the_fireground(has_ids):
    fire = rescue("awin", has_ids=has_ids)
    fire.wait(15)
    fire.do("answer", fire.incidents[0], "relay")
    assert [fire.air(MILLER, "5101", talkgroup="1", talkgroup_name="Fire 1")] == fire.sounding
    fire.do("confirm", fire.incidents[0])
    assert fire.step().text.endswith("Command on TG 101. The caller has moved to Fire 1.")


@pytest.mark.parametrize(
    ("profile", "par", "kind"),
    [
        ("allegany", Par.ASKED, "mayday"),
        ("allegany", None, "distress"),
        ("generic", Par.ASKED, "distress"),
    ],
)
def test_three_unanswered_calls_to_a_unit_raise_one_review(profile, par, kind):
    fire = Fireground(profile)
    for _ in range(3):
        assert fire.sounding == []
        fire.air(replace(HAIL, reading=replace(HAIL.reading, par=par)), "100")
        fire.wait(10)
    fire.air(HAIL, "100")
    fire.wait(10)
    [review] = fire.reviews
    assert (review.kind, review.why.startswith("Ladder 4 was called 3 times")) == (kind, True)
    fire.do("confirm", review)
    assert fire.person().value("unit") == "Ladder 4"


@pytest.mark.parametrize(
    ("reply", "gap_s", "reviews"),
    [
        (talk(speaker="Ladder 4"), 0, 0),
        (talk(), 0, 0),
        (talk(speaker="Engine 2"), 0, 1),
        (HAIL, 600, 0),
    ],
)
def test_only_that_units_reply_or_a_long_gap_ends_the_hailing(reply, gap_s, reviews):
    fire = Fireground()
    for said in (HAIL, HAIL, HAIL, reply):
        fire.air(said)
        fire.wait(gap_s)
    fire.wait(30)
    assert len(fire.reviews) == reviews


@pytest.mark.parametrize("order", [("101", "102"), ("102", "101")])
def test_a_mayday_on_a_drilling_and_on_a_live_talk_group_is_real_in_any_order(order):
    fire = Fireground()
    fire.do("begin_drill", "101", "TG 101", 15)
    for talkgroup in order:
        fire.hear(*events_of(MILLER, fire.now, talkgroup=talkgroup, radio_id="5101"))
    [incident] = fire.incidents
    assert not (incident.drill or fire.sounding[0].drill) and fire.notices[-1] == "opened"


def test_a_mayday_that_is_patched_to_a_live_talk_group_is_real():
    fire = Fireground()
    fire.do("begin_drill", "101", "TG 101", 15)
    assert not fire.air(MILLER, patched=("102",)).drill


@pytest.mark.parametrize("has_ids", [True, False])
def test_talk_stays_with_a_drills_incident_when_the_drill_runs_out_but_a_call_is_real(has_ids):
    fire = Fireground(has_ids=has_ids)
    fire.do("begin_drill", "101", "TG 101", 1)
    fire.do("confirm", fire.air(MILLER, "5101"))
    fire.wait(60)
    for said in (ANSWER, relay(speaker="Command"), talk(labels=frozenset({Label.UNINTELLIGIBLE}))):
        fire.air(said, "100")
    assert fire.phase() == "acknowledged" and all(each.drill for each in fire.board.calls.values())
    assert not fire.air(MILLER, "5101").drill and len(fire.incidents) == 2


def test_the_pipeline_is_told_of_urgent_talk_groups_and_their_units(fire):
    fire.air(talk(speaker="Truck 3", use=Use.MENTION), "301")
    hints = fire.tracker.hints
    assert (hints.urgent, hints.units["101"]) == ({"101"}, ("Truck 3", "Engine 14"))
    fire.do("close", fire.incidents[0])
    assert hints.urgent == set()
