"""Dispatchers press buttons at random while the radio goes on. No call may drop out of sight."""

import random
from contextlib import suppress

import pytest

from listener.desk.cards import state_json
from listener.desk.reports.timeline import tell
from listener.desk.watchdog import Watchdog
from listener.events import Kind
from listener.tracker.actions import RefusedError
from listener.tracker.records import Outcome, Role
from listener.tracker.scene import Scene
from listener.tracker.talkgroups import Links
from tests.tracker.radio import Fireground
from tests.tracker.test_invariants import CALLS, CREW, TALK

LINES = [
    *CALLS,
    *TALK,
    "I am trapped, I can't get out.",
    "{unit}, Command copies your mayday.",
    "The {unit} mayday is cleared.",
    "{unit}, emergency traffic, wires are down.",
    "Command to {unit}, give me a PAR.",
    "We found {name} in the attic.",
]


def press_something(fire, chance):
    board = fire.board
    incidents = list(board.incidents.values())
    if not incidents:
        return
    incident, subject = chance.choice(incidents), chance.choice([*incidents, *board.calls.values()])
    actions = [(name, subject) for name in ("confirm", "confirm", "dismiss", "split", "reopen")]
    actions += [
        ("merge", subject, incident),
        ("set_kind", subject, chance.choice(list(Kind))),
        ("close", incident),
        ("correct", incident, {"name": chance.choice(CREW).name}),
        ("mark", incident, chance.choice(list(board.traffic)), Role.ALL_CLEAR),
    ]
    with suppress(RefusedError):
        fire.do(*chance.choice(actions))


@pytest.mark.parametrize("seed", range(8))
def test_whatever_is_pressed_the_board_stays_whole(seed):
    fire, chance = Fireground(), random.Random(seed)
    for _ in range(30):
        who = chance.choice(CREW)
        text = chance.choice(LINES).format(**vars(who))
        fire.air(text, who.radio if seed % 2 else None, talkgroup=who.talkgroup)
        press_something(fire, chance)
        fire.wait(chance.choice([1, 1, 1, 20, 700]))
        fire.board.forget(fire.now)

        state = state_json(fire.board, Watchdog(), [], fire.now)
        shown = [call for each in state["incidents"] for call in each["alerts"]]
        shown += [call for each in state["reviews"] for call in (each, *each["gathered"])]
        assert set(fire.sounding) <= {each["id"] for each in shown}
        for incident in fire.board.incidents.values():
            if incident.outcome is not Outcome.MERGED:
                dossier = fire.board.dossier(incident)
                assert {call.incident for call in dossier.calls} == {incident.id}
                assert tell(dossier, []).moments


@pytest.mark.parametrize("seed", range(4))
def test_the_index_of_talk_groups_and_radios_finds_everybody_in_reach(seed, monkeypatch):
    near, found = Scene.near, []

    def checked(scene, keying, kind=None, *, lingering_s=0):
        known = scene.known(keying, lingering_s=lingering_s)
        wanted = [e for e in known if kind in (None, e.family) and scene._reaches(keying, e)]
        assert near(scene, keying, kind, lingering_s=lingering_s) == wanted
        found.append(0 < len(wanted) < len(known))
        return wanted

    monkeypatch.setattr(Scene, "near", checked)
    fire, chance = Fireground(), random.Random(seed)
    fire.board.links = Links([[1, 2]], fallbacks=[3])
    for _ in range(40):
        who, patched = chance.choice(CREW), chance.choice([(), (), (), ("4", "5")])
        text = chance.choice(LINES).format(**vars(who))
        radio, talkgroup = chance.choice([who.radio, None]), str(chance.randint(1, 7))
        fire.air(text, radio, talkgroup=talkgroup, patched=patched)
    assert any(found)
