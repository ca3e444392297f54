"""Nobody is lost or misplaced. Each case is worded several ways, some of them misheard."""

import pytest

from listener.events import Kind, Status
from tests.tracker.radio import Fireground

FIRST = (
    "Mayday, mayday, mayday. Firefighter Okafor, Engine 22, third floor, Bravo side, "
    "I'm trapped, 1800 PSI."
)
OKAFOR = {"location": "Floor 3, Side B", "unit": "Engine 22", "air": "1800 psi"}


@pytest.fixture(params=["with radio IDs", "without"])
def fire(request):
    """Okafor's mayday, confirmed."""
    fire = Fireground()
    fire.has_ids = request.param == "with radio IDs"
    if not fire.has_ids:
        air = fire.air
        fire.air = lambda text, radio=None, **origin: air(text, **origin)
    fire.do("confirm", fire.air(FIRST, "221"))
    return fire


def okafor_stands(fire):
    return OKAFOR.items() <= fire.fields().items() and "Okafor" in fire.fields()["name"]


@pytest.mark.parametrize(
    "text",
    [
        "Mayday, mayday, mayday. Engine 22, the floor gave way, I'm in the cellar with 600 PSI.",
        "mayday mayday engine 22 I fell in the basement",
        "May day, may day, may day, engine twenty two, stuck in the stair well",
        "Mayday, mayday, mayday. We went in after Engine 22 and the roof came down, I'm pinned.",
        "Mayday. Looking for Okafor and now I am trapped in the kitchen.",
    ],
)
def test_a_crewmate_or_a_rescuer_who_calls_is_a_second_person(fire, text):
    second = fire.air(text, "222")
    assert (len(fire.incidents), fire.sounding) == (2, [second.id])
    assert okafor_stands(fire) and fire.notices.count("opened") == 2


@pytest.mark.parametrize(
    "text",
    [
        "Engine 22 to Command, I'm outside, on the Delta side with 2500 PSI.",
        "engine 22 I'm in the front yard alpha side 2500 psi",
        "Truck 3 to Command, we are on the first floor looking for Okafor, 2500 PSI.",
    ],
)
def test_somebody_elses_floor_and_air_are_offered_and_never_shown(fire, text):
    fire.air(text, "223")
    assert okafor_stands(fire) and fire.sounding == []
    assert fire.offered("air") == ["2500 psi"]
    assert fire.situation().thread[-1].keying.text == text


@pytest.mark.parametrize(
    "text",
    [
        "RIT to Command, we found Okafor in the attic, he has 400 PSI.",
        "Rescue 5, we have located the downed firefighter in the attic. He is at 400 PSI.",
    ],
)
def test_a_report_plainly_about_the_person_is_shown(fire, text):
    fire.air(text, "501")
    assert (fire.fields()["location"], fire.fields()["air"]) == ("Attic", "400 psi")
    assert (fire.fields()["unit"], len(fire.incidents), fire.reviews) == ("Engine 22", 1, [])


TALK = [
    (
        "Dispatch from Command, we've got a mayday, strike a third alarm.",
        "Command to Squad 6, go in for the mayday.",
    ),
    (
        "command to dispatch we have a may day send me another alarm",
        "squad 6 from command you are assigned to the may day",
    ),
]


@pytest.mark.parametrize("talk", TALK)
def test_commands_talk_opens_nothing_and_the_crew_it_sends_can_call_for_itself(fire, talk):
    for text in talk:
        fire.air(text, "100")
    assert (len(fire.incidents), fire.sounding, fire.notices) == (1, [], ["opened"])
    fire.air("Engine 22, Command copies your mayday.", "100")
    rescuer = fire.air("Mayday, mayday, mayday. Squad 6, we went through the floor.", "601")
    assert (fire.sounding, fire.fields(1)["unit"]) == ([rescuer.id], "Squad 6")
    assert fire.situation(1).acknowledged_at is None and okafor_stands(fire)


@pytest.mark.parametrize(
    "text",
    [
        "Command to Dispatch, we have a second mayday, a firefighter is lost in the cellar.",
        "We have another mayday, firefighter down in the garage.",
        "Dispatch from Command, we have a mayday, Firefighter Lund is trapped in the basement.",
        "Command from Truck 3, we have a mayday.",
        "Truck 3, did anybody copy my mayday",
    ],
)
def test_news_of_another_mayday_is_never_talk(fire, text):
    call = fire.air(text, "100")
    assert fire.sounding == [call.id] and call.incident != 1
    assert call.role == ("call" if call.alert.status is Status.ALERT else "review")


def test_an_id_that_may_be_the_last_speakers_proves_nothing():
    fire = Fireground()
    stale = {"radio_alias": "Chief Vance", "ids_trusted": False}
    calls = [fire.air("Mayday, mayday, mayday.", "100", **stale) for _ in range(2)]
    assert (len(fire.incidents), fire.sounding) == (2, [each.id for each in calls])
    assert fire.situation().thread[0].keying.radio is None and fire.fields() == {}


@pytest.mark.parametrize(
    "text", ["We will be coming out the front door.", "I'm going to try for the rear stairs"]
)
def test_a_plan_is_not_a_position(fire, text):
    fire.air(text, "221")
    assert okafor_stands(fire)


@pytest.mark.parametrize(
    "text",
    [
        "Mayday, mayday, mayday, this is Captain Reed, I can see a crew trapped on the roof.",
        "mayday mayday mayday this is firefighter Reed I have a firefighter down on the roof",
    ],
)
def test_a_witness_is_not_the_person_in_trouble(text):
    fire = Fireground()
    fire.do("confirm", fire.air(text, "900"))
    fire.air("I am on the Alpha side with 4000 PSI.", "900")
    assert fire.fields()["location"] == "Roof" and not {"name", "air"} & set(fire.fields())
    own = fire.air("Mayday, mayday, mayday, I fell off the ladder.", "900")
    assert (len(fire.incidents), fire.sounding) == (2, [own.id])


def test_a_witnesss_later_words_about_the_person_are_shown():
    fire = Fireground()
    fire.air("Mayday, mayday, mayday. This is Captain Reed, Lund is trapped in the cellar.", "900")
    fire.air("He's down to 600 PSI.", "900")
    assert fire.fields()["air"] == "600 psi"


@pytest.mark.parametrize(
    ("later", "shown"),
    [
        (["I'm trapped in the attic.", "I have 900 PSI."], ("Attic", "900 psi")),
        (["I'm out on the Alpha side now.", "I have 4000 PSI."], ("Floor 3", None)),
    ],
)
def test_whoever_says_firefighter_down_may_be_that_firefighter(later, shown):
    fire = Fireground()
    fire.air("Mayday, mayday, mayday. Firefighter down on the third floor.", "900")
    for text in later:
        fire.air(text, "900")
    assert (fire.fields()["location"], fire.fields().get("air")) == shown
    assert len(fire.incidents) == 1


@pytest.mark.parametrize(
    "text",
    [
        "The pump operator just collapsed at the panel, he's not breathing.",
        "Firefighter down, Alpha side, front yard.",
        "Command to Dispatch, Okafor's partner is trapped as well.",
    ],
)
def test_trouble_that_command_tells_of_sounds_unless_it_points_to_somebody_known(fire, text):
    fire.air("Engine 22, Command copies your mayday.", "100")
    call = fire.air(text, "100")
    assert fire.sounding == [call.id]


def test_a_report_gives_only_what_it_says_of_the_person(fire):
    fire.air("We have the downed firefighter. Medic 9, bring the cot to the garage.", "501")
    assert okafor_stands(fire)
    before = fire.situation().fields["air"].shown.at
    fire.air("Command to Rescue 5, Okafor has 1800 PSI.", "100")
    assert fire.situation().fields["air"].shown.at == before


def test_a_bare_number_from_the_person_is_their_air_marked_unsure(fire):
    fire.air("Okafor, how's your air?", "100")
    fire.air("Uh, eleven hundred now.", "221")
    air = fire.situation().fields["air"]
    latest = air.shown if fire.has_ids else air.offered[-1]
    assert (latest.value, latest.is_sure) == ("1100 psi", False)


def test_commands_reply_to_a_crewmate_is_no_answer_to_the_mayday():
    fire = Fireground()
    fire.air(FIRST, "221")
    fire.air("Engine 22 to Command, we need more line on the first floor.", "222")
    fire.air("Engine 22, Command copies.", "100")
    assert fire.situation().acknowledged_at is None


def test_an_answer_to_a_unit_with_two_people_waiting_counts_for_neither():
    fire = Fireground()
    fire.air(FIRST, "221")
    fire.air("Mayday, mayday, mayday. Firefighter Lund, Engine 22, I'm lost.", "222")
    fire.air("Engine 22, Command copies your mayday.", "100")
    assert [fire.situation(place).acknowledged_at for place in (0, 1)] == [None, None]
    fire.air("Firefighter Lund, Command copies your mayday.", "100")
    assert [bool(fire.situation(place).acknowledged_at) for place in (0, 1)] == [False, True]


def test_a_button_on_another_radio_is_a_review_of_its_own(fire):
    fire.air("I will take the mayday.", "300")
    button = fire.call("", kind=Kind.DISTRESS, status=Status.REVIEW, emergency_flag=True)
    assert (fire.reviews, button.why) == ([button], "The radio's emergency button was pressed.")
