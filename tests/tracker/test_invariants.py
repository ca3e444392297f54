"""The four things that always hold, over generated incidents.

Up to four people, their rescuers, Command and Dispatch talk on two talk groups, with or without
radio IDs. Details go unheard, and the use of a call word is misread at random.
"""

import random
from contextlib import suppress

import pytest
from pydantic import TypeAdapter

from listener.desk.cards import Cards
from listener.desk.reports.timeline import tell
from listener.events import Kind, Milestone, Use
from listener.health.conditions import Conditions
from listener.tracker import tracker as tracking
from listener.tracker.actions import RefusedError
from listener.tracker.board import Board
from listener.tracker.records import Call, Dossier, Outcome, Role, Traffic
from listener.tracker.tracker import Tracker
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
    report,
    rescue,
    talk,
)

CREW = [  # Radio, talk group, and what they can say of themselves.
    ("221", "101", {"name": "Okafor", "unit": "Engine 22", "location": "Floor 3"}),
    ("222", "101", {"name": "Lund", "unit": "Engine 22", "location": "Basement"}),
    ("501", "101", {"name": "Marsh", "unit": "Rescue 5", "location": "Attic"}),
    ("301", "102", {"name": "Tran", "unit": "Truck 3", "location": "Floor 2"}),
]
DOSSIER = TypeAdapter(Dossier)
ADAPTERS = {each: TypeAdapter(each) for each in (Call, Traffic)}


def anything(chance):
    """Something said, by which radio, and who of the crew it is by or about."""
    radio, _, facts = who = chance.choice(CREW)
    heard = {name: value for name, value in facts.items() if chance.random() < 0.7}
    air = f"{chance.randint(3, 30)}00 psi"
    choices = [
        (mayday(**heard), radio),
        (mayday(**heard, use=chance.choice([None, *Use]), meaning=None), radio),
        (distress(**heard), radio),
        (talk(air=air), radio),
        (talk(air=air, speaker="Engine 9"), "901"),
        (answer(word=True, name=facts["name"], unit=facts["unit"], asks=True), "100"),
        (all_clear(name=facts["name"], unit=facts["unit"]), "100"),
        (relay(speaker="Command", **heard), "100"),
        (report(milestone=Milestone.FOUND, **heard), "600"),
        (hazard(unit="Safety"), "700"),
        (mention(), "990"),
    ]
    return *chance.choice(choices), who


def restarted(board, now):
    """Through the JSON in which the store keeps each record."""
    fresh = Tracker(Board(board.profile, last_incident=board.last_incident))
    calls, traffic = list(board.calls.values()), list(board.traffic.values())
    for incident in board.incidents.values():
        stored = DOSSIER.dump_json(board.dossier(incident))
        fresh.board.restore(DOSSIER.validate_json(stored))
    for record in (*calls, *traffic):
        known = fresh.board.calls if isinstance(record, Call) else fresh.board.traffic
        if record.id not in known:
            adapter = ADAPTERS[type(record)]
            fresh.board.put(adapter.validate_json(adapter.dump_json(record)))
    fresh.restored(now)
    return fresh


def outcome(board):
    """All but the incidents' numbers, which follow the order of arrival."""
    cards = {
        frozenset(e.id for e in board.calls_of(each) if not e.by_rule): (
            person.lunar,
            person.acknowledged_at,
            bool(person.all_clear),
            list(person.steps),
        )
        for each in board.open_incidents()
        for person in [board.person(each)]
    }
    return cards, {call.id for call in board.calls.values() if call.alarm and not call.by_rule}


@pytest.mark.parametrize("seed", range(30))
def test_the_invariants_hold(seed):
    chance, fire, events, about = random.Random(seed), Fireground(has_ids=seed % 2), [], {}
    for _ in range(22):
        said, radio, who = anything(chance)
        cards, fire.notices = len(fire.incidents), []
        events += (heard := fire.speak(said, radio, talkgroup=who[1]))
        call, reading, about[heard[0].id] = fire.hear(*heard), said.reading, who

        if reading.is_repeated or said.kind is Kind.DISTRESS:
            incident = fire.board.incident_of(call)
            is_own_radio = incident and fire.has_ids and call.role is Role.UPDATE
            assert call.alarm or is_own_radio
            if reading.lunar.name and incident:
                assert fire.board.person(incident).value("name") == who[2]["name"]
        if reading.use is Use.MENTION and not reading.is_repeated:
            assert len(fire.incidents) == cards and set(fire.notices) <= {"unacknowledged"}
        for incident in fire.incidents:
            person = fire.board.person(incident)
            for each in fire.board.threads[incident.id]:
                if each.role_in(incident) in (Role.ANSWER, Role.ALL_CLEAR):
                    assert each.at > person.began_at
                    assert person.value("name") in ("", about[each.key][2]["name"]) or (
                        each.at < person.claims("name").shown.at
                    )

    assert outcome(restarted(fire.board, fire.now).board) == outcome(fire.board)
    # Again in another order, with duplicates and a restart. A call's own lines keep theirs.
    turns = [[each for each in events if each.id == name] for name in about]
    turns += chance.choices(turns, k=3)
    chance.shuffle(turns)
    tracker = Tracker(Board(fire.board.profile))
    for number, turn in enumerate(turns):
        for event in turn:
            tracker.take(event, fire.now)
        assert tracker.board.changes.faults == []
        tracker = restarted(tracker.board, fire.now) if number == len(turns) // 2 else tracker
    assert outcome(tracker.board) == outcome(fire.board)


def press_something(fire, chance):
    board = fire.board
    if not (board.traffic and (incidents := list(board.incidents.values()))):
        return
    incident, subject = chance.choice(incidents), chance.choice([*incidents, *board.calls.values()])
    actions = [(name, subject) for name in ("confirm", "confirm", "dismiss", "split", "reopen")]
    actions += [
        ("merge", subject, incident),
        ("set_kind", subject, chance.choice(list(Kind))),
        ("close", incident),
        ("correct", incident, {"name": chance.choice(CREW)[2]["name"]}),
        ("mark", incident, chance.choice(list(board.traffic)), Role.ALL_CLEAR),
    ]
    with suppress(RefusedError):
        fire.do(*chance.choice(actions))


@pytest.mark.parametrize("seed", range(16))
def test_whatever_is_pressed_no_call_drops_out_of_sight(seed):
    fire, chance = Fireground(has_ids=seed % 2), random.Random(seed)
    for _ in range(40):
        said, radio, who = anything(chance)
        events = fire.speak(said, radio, talkgroup=who[1])
        for event in events:
            fire.hear(event)
            if chance.random() < 0.6:
                press_something(fire, chance)
        fire.wait(chance.choice([1, 1, 1, 20, 700]))
        fire.tracker.forget(fire.now)

        state = Cards(fire.board).state(Conditions(), [], fire.now)
        shown = [call for each in state["incidents"] for call in each["alerts"]]
        shown += [call for each in state["reviews"] for call in (each, *each["gathered"])]
        assert {each.id for each in fire.sounding} <= {each["id"] for each in shown}
        for call in fire.board.calls.values():
            assert call.alarm or call.verdict or call.incident
        for incident in fire.board.incidents.values():
            if incident.outcome is not Outcome.MERGED:
                dossier = fire.board.dossier(incident)
                assert {call.incident for call in dossier.calls} == {incident.id}
                assert tell(dossier, []).moments


def test_the_next_transmission_of_a_long_rescue_is_the_only_one_ruled_on(monkeypatch):
    fire, ruled, rules = rescue(), [], tracking.Rules
    for number in range(300):
        fire.air(talk(air=f"{900 - number} psi"), "5101")
    monkeypatch.setattr(tracking, "Rules", lambda said, *a: ruled.append(said) or rules(said, *a))
    fire.air(talk(air="100 psi"), "5101")
    fire.do("note", fire.incidents[0], "Door is chained")
    assert (len(ruled), fire.shown("air")) == (1, "100 psi")


def test_one_card_left_open_for_weeks_keeps_no_later_incident_in_memory():
    fire = rescue()
    for _ in range(20):
        fire.wait(86_400)
        fire.tracker.forget(fire.now)
        fire.do("confirm", fire.air(MILLER, "5101"))
        fire.do("close", fire.incidents[1])
    assert (len(fire.board.incidents), len(fire.board.calls), fire.shown("name")) == (
        2,
        2,
        "Miller",
    )


def test_a_record_that_breaks_the_rules_is_set_aside_and_the_next_call_gets_its_card(monkeypatch):
    fire, rules = Fireground(), tracking.Rules
    monkeypatch.setattr(
        tracking, "Rules", lambda said, *a: said.origin.talkgroup == "101" and rules(said, *a)
    )
    [*_, bad, _] = fire.speak(MILLER, talkgroup="666")
    fire.tracker.hear(bad, fire.now)
    assert bad.id in fire.board.take_changes().faults[0]
    good = fire.air(MILLER)
    assert ([each.id for each in fire.reviews], good.incident) == ([bad.id], 1)
