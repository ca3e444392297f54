"""Kinds of exchange as text, through the real reader and the tracker. Wording is scored by share.

Each kind has what must hold, and several wordings. A wording is the transmissions after Miller's
mayday, each as "radio|words", with " / " between them. All are played with and without radio IDs.
"""

from functools import cache

import pytest

from listener.events import Milestone
from listener.tracker.people import roll_call
from listener.tracker.relay import relay_sentence
from tests.tracker.script import Fireground

CALL = "Mayday, mayday, mayday."
FIRST = f"5101|{CALL} Firefighter Miller, Engine 14, trapped in the basement, 900 psi."
ASK = "100|Miller, Command copies your mayday. What can you tell me? / 5101|"
CORRECTED = "desk|Garage / "
FLOOR_OF_EACH, FLOOR_OF_ALL = 0.5, 0.85


def stays(fact=None):
    return lambda fire: (
        fire.shown("location").rstrip("?") == "Basement"
        and len(fire.incidents) == 1
        and (not fact or fire.shown(fact))
    )


def somebody_else(fire):
    return len(fire.incidents) == 2 and not (fire.shown("name", 1) or fire.shown("unit", 1))


def quiet(fire):
    return len(fire.incidents) == 1 and not fire.sounding


def same_card(fire):
    return len(fire.incidents) == 1 and fire.phase() == "heard_again"


def answered(place=0):
    return lambda fire: fire.person(place).acknowledged_at and not fire.reviews


def step(milestone):
    return lambda fire: milestone in fire.person().steps and quiet(fire)


def par(value):
    return lambda fire: [each.par for each in roll_call([fire.person()]) if each.par] == [value]


def shows(name, value, place=0):
    return lambda fire: value in (fire.shown(name, place) or "")


def has_moved_since(fire):
    sentence = relay_sentence(fire.person(), "")
    return fire.shown("location") == "Garage" and "another place: Floor 1" in sentence


def sounds_on_his_card(fire):
    return [call.incident for call in fire.sounding] == [1] and "400" in fire.shown("air")


def is_only_a_review(fire):
    return fire.reviews and not fire.incidents


AFTER_MILLER = {
    "what he hears": (
        stays("conditions"),
        ASK + "There's a saw running somewhere up on the first floor.",
        ASK + "I hear guys walking on the first floor over my head.",
        ASK + "I can hear a hose line going on the second floor.",
    ),
    "where the fire is": (
        stays("fire"),
        ASK + "Fire's up on division two, Bravo side.",
        ASK + "The fire is in the attic, not down here.",
        ASK + "It's burning on the first floor, Alpha side.",
    ),
    "the way in": (
        stays("way_in"),
        ASK + "Have them come through the Delta side door.",
        ASK + "We came in the front door and went right.",
        ASK + "Send them in by the Bravo side window.",
    ),
    "the direction of travel": (
        stays("direction"),
        ASK + "We entered on the Alpha side and took a left.",
        ASK + "I came in the back and followed the right wall.",
        ASK + "Through the garage, then we turned right.",
    ),
    "the way out": (
        stays("way_out"),
        ASK + "I'm going to try to get out the Charlie side window.",
        ASK + "We'll exit by the Bravo door on the first floor.",
        ASK + "I'm making for the Delta side door.",
    ),
    "where he was last seen, or his gear lies": (
        stays("last_seen"),
        "5102|Miller was next to me in the kitchen before it came down.",
        "5102|Last I had Miller he was on the second floor.",
        "501|RIT to Command, Miller's light is lying here in the kitchen.",
        "501|We've got Miller's axe on the first floor, no sign of him.",
    ),
    "the rescuers' own place and air": (
        lambda fire: stays()(fire) and fire.shown("air") == "900 psi",
        "501|We have the downed firefighter. Medic 9, bring the cot to the garage.",
        "301|Truck 3 to Command, we are on the first floor looking for Miller, 2500 psi.",
        ASK + "Nothing. / 100|Truck 3, where are you? / 301|Second floor, three thousand.",
    ),
    "a rescuer's mayday": (
        somebody_else,
        f"601|{CALL} We followed Engine 14's line in and now we're cut off upstairs.",
        f"601|{CALL} Searching for Miller and the ceiling came down on me.",
        f"601|{CALL} We were sent after Engine 14, and we're lost on the second floor.",
    ),
    "he has moved": (
        shows("location", "Floor 1"),
        ASK + "I made it up the stairs, I'm on the first floor now.",
        "100|Miller, where are you now? / 5101|First floor, by the back door.",
    ),
    "he has moved since a dispatcher's correction": (
        has_moved_since,
        CORRECTED + ASK + "I crawled up to the first floor.",
        CORRECTED + "100|Miller, where are you now? / 5101|I'm on the first floor.",
    ),
    "a reply that is read back": (
        lambda fire: fire.shown("location") == "Basement, Side B",
        "100|Miller, what side are you on? / 5101|Bravo side, I think. / 100|Basement, Bravo side.",
        ASK + "I'm on the Bravo side. / 100|Okay, in the basement on the Bravo side, hold on.",
    ),
    "a bare number is his air": (
        shows("air", "600"),
        "100|Miller, what's your air? / 5101|Maybe six hundred.",
        "100|Miller, I hear you. Read me your gauge. / 5101|Six hundred.",
        "501|Command from RIT, we're with Miller, he's at 600 psi.",
    ),
    "new trouble": (
        sounds_on_his_card,
        ASK + "Four hundred left and my alarm is going off.",
        ASK + "I'm at four hundred, I'm running out of air.",
    ),
    "he calls again": (
        same_card,
        f"5101|{CALL} Miller, Engine 14, anybody copy?",
        f"5101|{CALL} This is Miller, I'm still down here.",
        f"5101|{CALL} Engine 14, in the basement.",
    ),
    "his call is repeated to everybody": (
        same_card,
        f"990|All units on the fireground, {CALL} Engine 14 has a member down in the basement.",
        f"990|Dispatch to all units. {CALL} Firefighter Miller is trapped.",
        f"100|All companies, {CALL} We have a firefighter trapped in the basement.",
    ),
    "Command tells Dispatch": (
        lambda fire: quiet(fire) and not fire.shown("resources"),
        "100|Command to Dispatch, I've got a mayday in the basement, strike a third.",
        "100|Dispatch, Command. We have a mayday here, send me two more medics.",
        "100|County, I have a man trapped in the basement, I need another alarm.",
    ),
    "talk of his mayday": (
        quiet,
        "990|Medic 6, be advised they're working a mayday at that fire.",
        "990|Dispatch is direct on the mayday.",
        "400|Everybody not working the mayday, go to Tac 6.",
        "100|Command to all units, emergency traffic, we have a mayday, clear the air.",
    ),
    "no all-clear": (
        lambda fire: not fire.person().all_clear,
        "400|Has the mayday been cleared?",
        "100|Command to all units, primary is all clear.",
    ),
    "the all-clear": (
        lambda fire: fire.person().all_clear,
        "100|Command to all units, the mayday is over.",
        "100|All units from Command, all clear, resume traffic.",
    ),
    "news of somebody else": (
        lambda fire: fire.sounding,
        "100|Command to Dispatch, Miller's partner is trapped as well.",
        "100|Command to Dispatch, we have a second mayday.",
        "501|RIT to Command, there's another guy down here, it's Soto, he's pinned.",
    ),
    "an answer by a question or a promise": (
        answered(),
        "100|Basement, is that right?",
        "100|Hang on, we're sending a crew down to you.",
        "100|Miller, I hear you. Stay put and turn on your PASS.",
    ),
    "no answer": (
        lambda fire: fire.person().acknowledged_at is None,
        "100|Command to Engine 14, how's that line coming?",
        "990|Engine 14, Dispatch copies your mayday.",
        "301|Truck 3 to Command, did you hear that? Miller's in the basement.",
    ),
    "an answer to a hazard": (
        answered(1),
        "700|Command from Safety, emergency traffic, the chimney's leaning. / 100|Copy Safety.",
        "700|Command from 4410, urgent message. / 100|Go ahead, 4410.",
        "801|Truck 8, emergency traffic, wires down on Bravo. / 100|Okay Truck 8, wires on Bravo.",
    ),
    "RIT deployed": (
        step(Milestone.RIT_DEPLOYED),
        ASK + "Hurry. / 100|Truck 3, you're up, go find him.",
        ASK + "Hurry. / 501|RIT is going in for the mayday.",
    ),
    "found": (
        step(Milestone.FOUND),
        "501|Command from RIT, we located Miller.",
        "501|We've got hands on him, he's talking.",
        "501|RIT to Command, we found mill her.",
    ),
    "out": (
        step(Milestone.OUT),
        "501|Miller is outside with the medics.",
        "501|He's on the front lawn with us, and awake.",
        "501|We have him out in the driveway.",
    ),
    "a good PAR": (
        par("ok"),
        "901|Engine 9 to Command, we have PAR, nobody hurt.",
        "901|Command from Engine 9, PAR with four, no one missing.",
    ),
    "a short PAR": (
        par("short"),
        "901|Engine 9 to Command, negative PAR, we're short one.",
        "901|Command from Engine 9, no PAR, I only have two of my three.",
    ),
}
ALONE = {
    "a street": (
        shows("location", "Harlow"),
        f"7|{CALL} Tanker 8 went off the road on Harlow Pike, we're pinned.",
        f"7|{CALL} Medic 2, 310 Harlow Avenue, apartment 4, shots fired.",
    ),
    "a witness gives their own name": (
        shows("name", "Ruiz"),
        f"7|{CALL} This is Firefighter Cole, Lieutenant Ruiz is down in the hall.",
        f"7|{CALL} Mayday for Captain Ruiz, he fell through. This is Cole.",
    ),
    "talk of a mayday that was not heard": (
        is_only_a_review,
        "990|Medic 6, heads up, there's a mayday at that fire.",
        "100|Engine 7, I have your mayday, stand by.",
    ),
    "training": (
        lambda fire: not fire.incidents,
        "7|The mayday drill got moved to Thursday.",
        "7|We did mayday training last shift.",
    ),
    "a shout": (is_only_a_review, "7|Man down, man down!", "7|Help! Help!", "7|Somebody help!"),
    "a mayday among misheard words": (
        lambda fire: fire.sounding,
        "7|Mayday, Lane is down, Truck 2.",
        "7|Wall collapse mayday.",
    ),
}
KINDS = AFTER_MILLER | ALONE


def holds(kind, wording, has_ids):
    fire = Fireground(has_ids=has_ids, reads=True)
    for line in [FIRST] * (kind in AFTER_MILLER) + wording.split(" / "):
        radio, _, text = line.partition("|")
        if radio == "desk":
            fire.do("correct", fire.incidents[0], {"location": text})
        elif (call := fire.air(text, radio)) and line == FIRST:
            fire.do("confirm", call)
    try:
        return bool(KINDS[kind][0](fire))
    except IndexError:  # There is no such card.
        return False


@cache
def results(kind):
    cases = [(wording, has_ids) for wording in KINDS[kind][1:] for has_ids in (True, False)]
    return {case: holds(kind, *case) for case in cases}


def share_right(found):
    wrong = [
        f"{has_ids=}: {wording}" for (wording, has_ids), is_right in found.items() if not is_right
    ]
    return 1 - len(wrong) / len(found), "\n".join(wrong)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_exchange_mostly_comes_out_right(kind):
    share, wrong = share_right(results(kind))
    assert share >= FLOOR_OF_EACH, wrong


def test_nearly_all_come_out_right():
    share, wrong = share_right({case: e for kind in KINDS for case, e in results(kind).items()})
    assert share >= FLOOR_OF_ALL, wrong
