"""The desk stays quiet during a rescue, and each procedure's own steps are understood."""

import pytest

from listener.events import Kind, Label, Status
from listener.tracker.par import roll_call
from listener.tracker.records import Milestone, Par, Role
from listener.tracker.relay import relay_sentence
from tests.tracker.radio import START, Fireground, alert, transmission_of

FIRST = "Mayday, mayday, mayday. Firefighter Okafor, Engine 22, third floor, I'm trapped."
SECOND = "Mayday, mayday, mayday. Truck 3, we fell into the basement."
ANSWER = "Engine 22, Command copies your mayday."


def rescue(profile="generic", radio="221"):
    fire = Fireground(profile)
    fire.do("confirm", fire.air(FIRST, radio))
    return fire


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize(
    "text",
    [
        "Dispatch is direct on the mayday.",
        "dispatch cop is the may day",
        "Battalion 4, I'll run the mayday.",
        "Engine 9, we're one room over from the mayday.",
        "Everybody not working the mayday, go to Tac 6.",
        "all units not involve in the may day switch to two",
        "Has the mayday been cleared?",
        "Negative, the mayday is not cleared.",
        "Command, you are ten minutes into your mayday.",
        "Command to all units, emergency traffic, we have a mayday, clear the air.",
    ],
)
def test_talk_goes_into_the_thread(text, ids):
    fire = rescue(radio="221" if ids else None)
    fire.air(text, "400" if ids else None)
    assert (len(fire.incidents), fire.sounding, fire.notices) == (1, [], ["opened"])
    situation = fire.situation()
    assert (situation.thread[-1].keying.text, situation.all_clear) == (text, None)


def test_commands_radio_is_known_by_what_it_has_done():
    fire = rescue()
    fire.air("Okafor, I copy your mayday. Stay put.", "100")
    fire.air("Rescue 5, go to work. One firefighter trapped on the third floor.", "100")
    fire.air("We have hands on him, he's talking.", "501")
    fire.air("Okafor is all clear.", "100")
    assert (fire.sounding, fire.notices, fire.phase()) == ([], ["opened"], "all_clear")


@pytest.mark.parametrize(
    "text",
    [
        "Command to all units, keep radio silence until I get an all clear.",
        "Command to all units, nobody leaves before the mayday is cleared.",
    ],
)
def test_an_all_clear_that_is_awaited_is_none(text):
    fire = rescue()
    fire.air(text, "100")
    assert fire.situation().all_clear is None


@pytest.mark.parametrize(("radio", "is_theirs"), [("221", True), (None, True), ("901", False)])
def test_only_the_caller_can_cancel_as_my_mayday(radio, is_theirs):
    fire = rescue(radio=radio and "221")
    call = fire.air("Cancel my mayday, I'm outside with my crew.", radio)
    assert bool(fire.situation().all_clear) == is_theirs
    assert fire.sounding == ([] if is_theirs else [call.id])


def test_jackson_the_message_after_an_urgent_belongs_to_it():
    fire = Fireground("jackson")
    fire.do("confirm", fire.air("Command from 4410, urgent message.", "44"))
    fire.air("Go ahead, 4410.", "100")
    fire.air("Command, the Bravo wall is cracking and smoke is pushing through it.", "44")
    assert (len(fire.incidents), fire.sounding, fire.phase()) == (1, [], "acknowledged")


def test_doubtful_talk_gathers_in_one_review_but_new_distress_stands_alone():
    fire = rescue()
    fire.say("", labels=[Label.UNINTELLIGIBLE])
    fire.call("and the may be on the", status=Status.REVIEW)
    fire.air("There's a firefighter trapped up there.", "400")
    assert [len(calls) for calls in fire.board.reviews()] == [3]
    fire.air("Engine 9, I can't find my way out.", "901")
    assert [len(calls) for calls in fire.board.reviews()] == [3, 1]
    fire.do("dismiss", fire.reviews[0])
    assert [len(calls) for calls in fire.board.reviews()] == [2, 1]


def test_a_dismissed_doubt_does_not_come_back_once_it_is_forgotten():
    fire = rescue()
    fire.do("dismiss", fire.air("Ladder 8, Command copies your mayday.", "100"))
    fire.wait(900)
    fire.board.forget(fire.now)
    fire.air(ANSWER, "100")
    assert fire.reviews == []


@pytest.mark.parametrize(
    ("copy", "by_sound"),
    [
        ({"talkgroup": "102", "radio_id": "221"}, False),
        ({"source": "site 2", "system": "south", "radio_id": "221"}, True),
        ({"source": "stream", "talkgroup": None}, True),
    ],
)
def test_a_copy_of_the_call_is_one_card_and_one_alarm(copy, by_sound):
    fire = Fireground()
    first = fire.hear(alert(FIRST, radio_id="221", system="north"))
    second = fire.hear(alert(FIRST, START - 1, **copy), [first.id] * by_sound)
    assert (len(fire.incidents), fire.sounding, fire.notices) == (1, [first.id], ["opened"])
    assert fire.incidents[0].calls == [first.id, second.id]
    fire.do("confirm", fire.board.calls[first.id])
    fire.hear(transmission_of(second))
    assert fire.sounding == []


def test_the_same_sound_from_another_trusted_radio_is_no_copy():
    fire = Fireground()
    first = fire.hear(alert(FIRST, radio_id="221"))
    fire.hear(alert(FIRST, radio_id="222", source="site 2"), [first.id])
    assert len(fire.incidents) == 2


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize(
    "text",
    [
        "The Engine 22 mayday is cleared. We are still working the Truck 3 mayday.",
        "the engine 22 may day is cleared we are still working the truck 3 may day",
        "Truck 3's mayday is still active, but the Engine 22 mayday is cleared.",
    ],
)
def test_an_all_clear_proposes_closing_only_for_whom_it_names(text, ids):
    fire = rescue(radio="221" if ids else None)
    fire.do("confirm", fire.air(SECOND, "301" if ids else None))
    fire.air(text, "100" if ids else None)
    assert (fire.phase(0), fire.step(0).task) == ("all_clear", "close")
    assert fire.situation(1).all_clear is None
    assert (fire.sounding, fire.notices.count("opened")) == ([], 2)


def test_an_all_clear_that_names_neither_of_two_is_left_to_the_dispatcher():
    fire = rescue()
    fire.air(ANSWER, "100")
    fire.do("confirm", fire.air(SECOND, "301"))
    fire.air("Command to all units, the mayday is cleared.", "100")
    assert [fire.step(place).task for place in (0, 1)] == ["place_all_clear"] * 2
    fire.do("mark", fire.incidents[0], fire.step().about, Role.ALL_CLEAR)
    assert [fire.phase(place) for place in (0, 1)] == ["all_clear", "waiting"]


def test_a_card_has_one_state_and_one_next_step_throughout():
    fire = Fireground()
    call = fire.air(FIRST, "221")
    seen = []

    def look():
        seen.append((fire.phase(), fire.step().task, fire.prompts()))

    look()
    fire.do("confirm", call)
    look()
    fire.wait(15)
    look()
    fire.do("answer", fire.incidents[0], "relay")
    look()
    fire.air(ANSWER, "100")
    look()
    fire.do("reach", fire.incidents[0], Milestone.FOUND, True)
    look()
    fire.air("Command to all units, mayday all clear.", "100")
    look()
    assert seen == [
        ("unconfirmed", "confirm", []),
        ("waiting", "await_command", []),
        ("unanswered", "prompt", ["relay"]),
        ("relayed", "await_command", []),
        ("acknowledged", "check", []),
        ("found", "check", []),
        ("all_clear", "close", []),
    ]


def test_an_all_clear_ends_the_prompts_and_is_no_acknowledgement():
    fire = rescue("allegany")
    fire.wait(60)
    assert fire.prompts() == ["relay"]
    fire.air("Command copies, the mayday is all clear.", "100")
    fire.wait(1200)
    assert (fire.prompts(), fire.situation().acknowledged_at) == ([], None)


def test_traffic_after_a_merge_joins_the_thread():
    fire = rescue(radio=None)
    fire.do("merge", fire.air(FIRST), fire.incidents[0])
    fire.say("Water is on.", talkgroup="505")
    assert fire.say("Water is on.").id in fire.incidents[0].thread


def test_talk_just_after_the_closing_is_still_talk():
    fire = rescue()
    fire.do("close", fire.incidents[0])
    fire.air("Medic 3 is transporting the firefighter from the mayday.", "700")
    assert fire.sounding == []
    assert fire.air(FIRST, "221").incident == 2


def test_the_relay_sentence_marks_or_leaves_out_what_is_unsure():
    fire = Fireground()
    fire.air("Mayday, mayday, mayday. Engine 22, 900 PSI.", "221")
    said = relay_sentence(fire.incidents[0], fire.situation(), "03:10")
    assert said == "Mayday on TG 101. Engine 22. Location not known. Air 900 psi at 03:10."
    location = fire.situation().fields["location"]
    for confidence, words in ((0.6, "Attic (unconfirmed)."), (0.3, "Location not known.")):
        unit = fire.situation().fields["unit"].shown
        answer = type(unit.answer)("Attic", "attic", confidence)
        location.shown = type(unit)("location", answer, unit.at, "", unit.basis)
        assert words in relay_sentence(fire.incidents[0], fire.situation(), "03:10")


def test_the_roll_call_has_each_units_latest_word():
    fire = rescue()
    fire.air("Engine 9 to Command, we have PAR with four.", "901")
    fire.air("Command to Truck 3, give me a PAR.", "100")
    fire.air("Squad 6 to Command, water is on.", "601")
    fire.do("set_par", fire.incidents[0], "Engine 22", Par.SHORT)
    assert {each.unit: each.par for each in roll_call(fire.board, fire.incidents)} == {
        "Engine 22": "short",
        "Engine 9": "ok",
        "Squad 6": None,
        "Truck 3": "asked",
    }


@pytest.mark.parametrize("radio", ["221", None])
def test_awin_an_unanswered_repeat_on_fire_1_sounds(radio):
    fire = rescue("awin", radio)
    fire.wait(15)
    fire.do("answer", fire.incidents[0], "relay")
    repeat = fire.air(FIRST, radio, talkgroup="1", talkgroup_name="Fire 1")
    assert fire.sounding == [repeat.id]
    if radio is None:
        fire.do("merge", repeat, fire.board.incidents[repeat.maybe_part_of])
    fire.do("confirm", fire.incidents[0])
    assert (
        fire.step().text == "Relay the mayday to Command on TG 101. The caller has moved to Fire 1."
    )


@pytest.mark.parametrize("radio", ["100", None])
@pytest.mark.parametrize(
    "ending",
    ["Command to all units, all clear.", "all units from command all clear resume traffic"],
)
def test_awin_commands_own_emergency_traffic_needs_no_relay_and_ends_with_all_clear(radio, ending):
    fire = Fireground("awin")
    fire.do("confirm", fire.air("Command to all units, emergency traffic, going defensive.", radio))
    fire.wait(60)
    fire.air("Command to all units, primary search is all clear.", radio)
    assert (fire.prompts(), fire.phase()) == ([], "acknowledged")
    fire.air(ending, radio)
    assert fire.phase() == "all_clear"


@pytest.mark.parametrize(
    "text",
    [
        "Command to Truck 3, give me a PAR.",
        "Truck 3 from Command, PAR check",
        "Command to Truck 3, PAR?",
    ],
)
@pytest.mark.parametrize(("profile", "kind"), [("allegany", "mayday"), ("generic", "distress")])
def test_allegany_three_unanswered_par_calls_are_a_mayday(text, profile, kind):
    fire = Fireground(profile)
    for _ in range(3):
        fire.air(text, "100")
        fire.wait(10)
    [review] = fire.reviews
    assert (review.kind, review.why) == (
        kind,
        "Truck 3 was called 3 times for a PAR and did not answer",
    )
    fire.do("confirm", review)
    assert fire.fields() == {"unit": "Truck 3"}


@pytest.mark.parametrize(
    ("text", "talkgroup"),
    [
        ("Attention all units, a mayday has been declared on Oak Street.", "Announce"),
        ("all units there is a may day in progress maintain radio silence", "Announce"),
        ("Dispatch to all units, we have a mayday on the Oak Street fire.", "County Wide"),
    ],
)
def test_allegany_dispatchs_broadcast_is_no_new_mayday(text, talkgroup):
    fire = rescue("allegany")
    fire.air(text, "990", talkgroup="9", talkgroup_name=talkgroup)
    assert (len(fire.incidents), fire.sounding) == (1, [])


def test_another_fires_command_is_not_taken_for_this_one():
    fire = rescue()
    other = fire.air("Dispatch from Command, we have a mayday.", "500", talkgroup="505")
    assert fire.sounding == [other.id]


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize(
    "repeat",
    [
        "Command to all units, emergency traffic, wires are down on the Delta side.",
        "Emergency, emergency, emergency. Command to all companies, stay off the Delta side.",
    ],
)
def test_hamilton_commands_repeat_of_emergency_traffic_is_its_answer(repeat, ids):
    fire = Fireground("hamilton")
    call = fire.air(
        "Engine 9, emergency traffic, wires are down on the Delta side.", "901" if ids else None
    )
    fire.do("confirm", call)
    fire.air(repeat, "100" if ids else None)
    fire.wait(60)
    assert (len(fire.incidents), fire.sounding, fire.prompts()) == (1, [], [])


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ("allegany", ["PAR", "another dispatcher", "emergency button"]),
        ("hamilton", ["Tell Command", "Identify the unit", "PAR"]),
    ],
)
def test_the_checklists_hold_each_procedures_steps(profile, words):
    checklist = " ".join(Fireground(profile).board.profile.mayday.checklist)
    assert [each for each in words if each not in checklist] == []


@pytest.mark.parametrize(
    "text",
    ["Emergency. Command from Engine 9, we have lost water.", "emergency the delta wall is bowing"],
)
def test_delaware_one_emergency_opens_a_message(text):
    fire = Fireground("delaware")
    fire.air("Medic 3 is en route to the emergency room.")
    fire.air(text)
    assert [each.kind for each in fire.incidents] == [Kind.EMERGENCY_TRAFFIC]


@pytest.mark.parametrize(
    "text", ["Command, collapse is imminent on the Delta side.", "this roof is about to collapse"]
)
def test_jackson_an_imminent_collapse_reaches_the_desk(text):
    fire = Fireground("jackson")
    call = fire.air(text)
    assert fire.sounding == [call.id]
