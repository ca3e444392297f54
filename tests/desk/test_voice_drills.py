"""Which transmissions are a drill's takes, and which are real."""

from dataclasses import replace
from random import Random

import pytest

from listener.config.department import Department
from listener.config.file import Config, with_call_words
from listener.config.profile import load_profile
from listener.evaluation.labels import Clip
from listener.evaluation.outcomes import ClipResult
from listener.evaluation.typed import Classifier
from listener.events import Kind, Status
from listener.language.reader import Reader
from listener.tracker.actions import RefusedError
from listener.trial.drills import WAIT_S, VoiceDrills
from listener.trial.scripts import draw_script
from listener.trial.takes import scores, stored_takes
from tests.tracker.radio import LENGTH_S, alert, early, tone, transmission, transmission_of

OTHER_WORDS = "Mayday, mayday, mayday. Quint ninety, porch gave way, Zimmerman bleeding badly."


@pytest.fixture
def drill(shift):
    """A script is waiting on talk group 101."""
    shift.desk.handle(transmission("Radio check.", shift.now))
    shift.drills = VoiceDrills(shift.desk)
    shift.drills.begin("101", "Trainer")
    shift.show = lambda again=False: shift.drills.show_script(
        "101", "Ruiz", "", mask=True, again=again
    )
    shift.show()
    return shift


def say(drill, text=None, after_s=5, **origin):
    """By default, the script that is waiting."""
    text = text or drill.drills.state()[0]["take"]["script"]["text"]
    drill.now += after_s + LENGTH_S
    call = alert(text, drill.now - LENGTH_S, audio=tone(), **origin)
    for event in (early(call), call, replace(transmission_of(call), id=call.id)):
        drill.desk.handle(event)


def outcome(drill):
    """The takes that were kept, the cards, and the messages."""
    return (
        len(stored_takes(drill.desk.store)),
        len(drill.desk.state["incidents"]),
        bool(drill.told()),
    )


def test_a_take_opens_no_card_and_the_next_call_is_real(drill):
    say(drill)
    assert outcome(drill) == (1, 0, False) and drill.drills.state()[0]["step"] == "heard"
    assert scores(stored_takes(drill.desk.store))["maydays_caught"].value == 1
    say(drill, after_s=0.5)
    assert outcome(drill) == (1, 1, True)
    with pytest.raises(RefusedError, match="real incident"):
        drill.show()


@pytest.mark.parametrize(
    "how", [{"talkgroup": "102"}, {"after_s": WAIT_S + 1}, {"emergency_flag": True}], ids=str
)
def test_a_call_that_no_script_waits_for_is_real(drill, how):
    say(drill, **how)
    assert outcome(drill) == (0, 1, True)


def test_a_second_call_with_the_same_time_from_the_same_source_is_real(drill):
    say(drill)
    say(drill, OTHER_WORDS, after_s=-LENGTH_S)
    assert outcome(drill) == (1, 1, True)


def test_a_late_upload_from_before_the_script_is_real(drill):
    drill.desk.handle(alert(at=drill.now - 60))
    assert outcome(drill) == (0, 1, True)


def test_a_call_in_other_words_goes_to_the_desk(drill):
    say(drill, OTHER_WORDS)
    assert (
        outcome(drill) == (0, 1, True) and "not this script" in drill.drills.state()[0]["problem"]
    )


def test_another_radio_is_real_while_a_script_waits(drill):
    say(drill, radio_id="7")
    drill.show()
    say(drill, radio_id="8")
    assert outcome(drill) == (1, 1, True) and stored_takes(drill.desk.store)[0].radio == "7"


def test_the_reader_can_say_that_a_take_was_a_real_call(drill):
    say(drill)
    drill.drills.make_real("101", "Ruiz")
    assert outcome(drill) == (0, 1, True) and drill.drills.state() == []


def test_a_take_can_be_redone_or_dropped_and_a_script_taken_away(drill):
    say(drill)
    (first,) = stored_takes(drill.desk.store)
    drill.show(again=True)
    say(drill)
    (second,) = stored_takes(drill.desk.store)
    assert second.script == first.script and not drill.desk.store.clip(first.clip)
    drill.drills.drop(second.id)
    drill.show()
    drill.drills.drop(drill.drills.state()[0]["take"]["id"])
    say(drill, OTHER_WORDS)
    assert outcome(drill) == (0, 1, True)


def test_a_pause_and_a_second_receiver_give_one_take(drill):
    script = drill.drills.state()[0]["take"]["script"]["text"]
    head, _, tail = script.rpartition(". ")
    say(drill, head)
    say(drill, head, after_s=-LENGTH_S, source="second receiver")
    drill.desk.handle(transmission(tail, drill.now + 1, audio=tone()))
    assert outcome(drill) == (1, 0, False)
    assert stored_takes(drill.desk.store)[0].transcript == f"{head} {tail}"


def test_a_shadow_trial_tells_nobody_even_after_it_has_ended(shift):
    shift.restart(shadow=True)
    shift.desk.handle(alert())
    shift.desk.handle(alert("Uh, mayday?", status=Status.REVIEW, talkgroup="102"))
    shift.wait(200)
    assert shift.desk.state["shadow"] and len(shift.desk.state["incidents"]) == 1
    shift.restart()
    shift.wait(1000)
    assert shift.told() == [] and not shift.desk.state["shadow"]
    shift.desk.handle(alert(at=shift.now))
    assert "cad" in shift.told()


@pytest.mark.parametrize("profile", ["generic", "awin"])
def test_scripts_use_the_departments_lists_and_score_right_when_heard_perfectly(profile):
    lists = {"units": ["Wagon 3"], "roster": [{"name": "Novak, Ann"}], "streets": ["Schoen Road"]}
    config = Config(dispatch={"profile": profile}, department=Department(**lists))
    department, rng = with_call_words(config).department, Random(0)
    scripts = [draw_script(at, load_profile(profile), department, rng) for at in range(80)]
    said = " ".join(each.text for each in scripts)
    assert all(each in said for each in ("Wagon 3", "Novak", "Schoen Road")) and "Ann" not in said
    assert {each.kind for each in scripts} == {*Kind, None}
    assert ("assign" in said) == (profile == "awin")
    classifier, faults = Classifier(Reader(department), 0.5), []
    for each in scripts:
        answers = {name: tuple(value.split("|")) for name, value in each.answers.items()}
        result = ClipResult.of_text(Clip(None, "", each.kind, "", each.text, answers), classifier)
        wrong = [(e.field, e.given and e.given.value) for e in result.answers() if not e.right]
        if result.missed or result.falsely_flagged or wrong:
            faults.append((each.text, result.raised, wrong))
    assert len(faults) <= 4, faults
