"""Whole exchanges as text, through the real reader and the tracker. Wording is scored by share.

Each case has the transmissions after Miller's mayday, each as "radio|words", and what must hold.
"""

import pytest

from listener.events import Milestone
from listener.tracker.people import roll_call
from tests.tracker.script import Fireground

CALL = "Mayday, mayday, mayday."
FIRST = f"5101|{CALL} Firefighter Miller, Engine 14, trapped in the basement, 900 psi."
ASK = "100|Miller, Command copies your mayday. What can you tell me?"
FLOOR = 0.5


def stays(fact=None):
    return lambda fire: (
        fire.shown("location") == "Basement"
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


AFTER_MILLER = [
    (stays("conditions"), [ASK, "5101|There's a saw running somewhere up on the first floor."]),
    (stays("conditions"), [ASK, "5101|I hear guys walking on the first floor over my head."]),
    (stays("fire"), [ASK, "5101|Fire's up on division two, Bravo side."]),
    (stays("fire"), [ASK, "5101|The fire is in the attic, not down here."]),
    (stays("way_in"), [ASK, "5101|Have them come through the Delta side door."]),
    (stays("way_in"), [ASK, "5101|We came in the front door and went right."]),
    (stays("direction"), [ASK, "5101|We entered on the Alpha side and took a left."]),
    (stays("way_out"), [ASK, "5101|I'm going to try to get out the Charlie side window."]),
    (stays("way_out"), [ASK, "5101|We'll exit by the Bravo door on the first floor."]),
    (stays("last_seen"), ["5102|Last I had Miller he was on the second floor."]),
    (stays("last_seen"), ["501|RIT to Command, Miller's light is lying here in the kitchen."]),
    (stays(), ["501|We have the downed firefighter. Medic 9, bring the cot to the garage."]),
    (stays(), ["301|Truck 3 to Command, we are on the first floor looking for Miller, 2500 psi."]),
    (
        somebody_else,
        [f"601|{CALL} We followed Engine 14's line in and now we're cut off upstairs."],
    ),
    (somebody_else, [f"601|{CALL} Searching for Miller and the ceiling came down on me."]),
    (
        shows("location", "Floor 1"),
        [ASK, "5101|I made it up the stairs, I'm on the first floor now."],
    ),
    (shows("air", "600"), ["100|Miller, what's your air?", "5101|Maybe six hundred."]),
    (shows("air", "400"), [ASK, "5101|Four hundred left and my alarm is going off."]),
    (shows("air", "500"), ["501|Command from RIT, we're with Miller, he's at 500 psi."]),
    (same_card, [f"5101|{CALL} Miller, Engine 14, anybody copy?"]),
    (same_card, [f"5101|{CALL} This is Miller, I'm still down here."]),
    (
        same_card,
        [f"990|All units on the fireground, {CALL} Engine 14 has a member down in the basement."],
    ),
    (same_card, [f"990|Dispatch to all units. {CALL} Firefighter Miller is trapped."]),
    (
        quiet,
        ["100|Command to Dispatch, I've got a mayday in the basement, strike a third."],
    ),
    (quiet, ["100|Dispatch, Command. We have a mayday here, send me two more medics."]),
    (quiet, ["990|Medic 6, be advised they're working a mayday at that fire."]),
    (quiet, ["990|Dispatch is direct on the mayday."]),
    (quiet, ["400|Everybody not working the mayday, go to Tac 6."]),
    (quiet, ["100|Command to all units, emergency traffic, we have a mayday, clear the air."]),
    (lambda fire: not fire.person().all_clear, ["400|Has the mayday been cleared?"]),
    (lambda fire: not fire.person().all_clear, ["100|Command to all units, primary is all clear."]),
    (lambda fire: fire.person().all_clear, ["100|Command to all units, the mayday is over."]),
    (
        lambda fire: fire.person().all_clear,
        ["100|All units from Command, all clear, resume traffic."],
    ),
    (lambda fire: fire.sounding, ["100|Command to Dispatch, Miller's partner is trapped as well."]),
    (lambda fire: fire.sounding, ["100|Command to Dispatch, we have a second mayday."]),
    (answered(), ["100|Basement, is that right?"]),
    (answered(), ["100|Hang on, we're sending a crew down to you."]),
    (answered(), ["100|Miller, I hear you. Stay put and turn on your PASS."]),
    (step(Milestone.RIT_DEPLOYED), [ASK, "100|Truck 3, you're up, go find him."]),
    (step(Milestone.RIT_DEPLOYED), [ASK, "501|RIT is going in for the mayday."]),
    (step(Milestone.FOUND), ["501|Command from RIT, we located Miller."]),
    (step(Milestone.FOUND), ["501|We've got hands on him, he's talking."]),
    (step(Milestone.OUT), ["501|Miller is outside with the medics."]),
    (step(Milestone.OUT), ["501|He's on the front lawn with us, and awake."]),
    (par("ok"), ["901|Engine 9 to Command, we have PAR, nobody hurt."]),
    (par("ok"), ["901|Command from Engine 9, PAR with four, no one missing."]),
    (par("short"), ["901|Engine 9 to Command, negative PAR, we're short one."]),
    (
        answered(1),
        [
            "700|Command from Safety, emergency traffic, the chimney is leaning.",
            "100|Copy Safety, chimney leaning.",
        ],
    ),
    (answered(1), ["700|Command from 4410, urgent message.", "100|Go ahead, 4410."]),
]
ALONE = [
    (
        shows("location", "Harlow"),
        [f"7|{CALL} Tanker 8 went off the road on Harlow Pike, we're pinned."],
    ),
    (
        shows("location", "Linden"),
        [f"7|{CALL} Medic 2, 310 Linden Avenue, apartment 4, shots fired."],
    ),
    (
        shows("name", "Ruiz"),
        [f"7|{CALL} This is Firefighter Cole, Lieutenant Ruiz is down in the hall."],
    ),
    (shows("name", "Ruiz"), [f"7|{CALL} Mayday for Captain Ruiz, he fell through. This is Cole."]),
    (
        lambda fire: fire.reviews and not fire.incidents,
        ["990|Medic 6, heads up, there's a mayday at that fire."],
    ),
    (lambda fire: not fire.incidents, ["7|The mayday drill got moved to Thursday."]),
    (lambda fire: not fire.incidents, ["7|We did mayday training last shift."]),
    (lambda fire: fire.reviews, ["7|Man down, man down!"]),
    (lambda fire: fire.reviews, ["7|Help! Help!"]),
    (lambda fire: fire.sounding, ["7|Mayday, Lane is down, Truck 2."]),
    (lambda fire: fire.sounding, ["7|Wall collapse mayday."]),
]


def holds(check, lines, has_ids, *, after_miller):
    fire = Fireground(has_ids=has_ids, reads=True)
    for line in [FIRST] * after_miller + lines:
        radio, _, text = line.partition("|")
        call = fire.air(text, radio)
        if line == FIRST:
            fire.do("confirm", call)
    try:
        return bool(check(fire))
    except IndexError:  # There is no such card.
        return False


@pytest.mark.parametrize("has_ids", [True, False])
def test_most_exchanges_come_out_right(has_ids):
    cases = [(*each, True) for each in AFTER_MILLER] + [(*each, False) for each in ALONE]
    wrong = [
        lines[-1]
        for check, lines, after in cases
        if not holds(check, lines, has_ids, after_miller=after)
    ]
    assert 1 - len(wrong) / len(cases) >= FLOOR, "\n".join(wrong)
