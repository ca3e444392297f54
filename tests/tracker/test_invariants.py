"""The four things that always hold, over generated incidents.

A machine plays up to three victims, their rescuers, Command and Dispatch on two talk groups, with
or without radio IDs. Words are dropped and misheard, and ``Reading.meaning`` is set at random.
"""

import random
from copy import deepcopy
from dataclasses import dataclass, replace

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from pydantic import TypeAdapter

from listener.evaluation.incidents.hearing import from_text
from listener.events import Alert, Kind, Meaning, Origin, Status
from listener.tracker import rules
from listener.tracker.actions import Dispatcher
from listener.tracker.board import Board
from listener.tracker.people import same_unit
from listener.tracker.records import Call, Incident, Role, Traffic
from tests.tracker.radio import START, early, profile_named, reader

LENGTH_S = 4


@dataclass(frozen=True)
class Firefighter:
    name: str
    unit: str
    radio: str
    place: str
    talkgroup: str


CREW = [
    Firefighter("Okafor", "Engine 22", "221", "third floor", "101"),
    Firefighter("Lund", "Engine 22", "222", "basement", "101"),
    Firefighter("Marsh", "Rescue 5", "501", "attic", "101"),  # Sent in for the others.
    Firefighter("Tran", "Truck 3", "301", "second floor", "102"),
]
CALLS = [
    "Mayday, mayday, mayday. Firefighter {name}, {unit}, {place}, I am trapped.",
    "Mayday, mayday, mayday. {unit}, {place}.",
    "Mayday, mayday, mayday. We were looking for Engine 22 and I fell through the floor.",
    "Mayday, mayday, mayday.",
]
TALK = [
    "Command to Rescue 5, deploy for the mayday.",
    "Dispatch copies the mayday.",
    "Battalion 4, I will take the mayday.",
    "Rescue 5 to Command, we are close to the mayday.",
    "All units not involved in the mayday, switch to Tac 6.",
    "Is the mayday cleared?",
    "The mayday is not cleared.",
    "Engine 9 to Command, we are on the roof with 3000 PSI.",
]
MISHEARD = {"Mayday,": "May day", "Command": "Come and", "Engine": "Agent", "copies": "cop is"}

anyone = st.sampled_from(CREW)
meanings = st.sampled_from([None, *Meaning])
damage = st.none() | st.integers(0, 30)


def damaged(text, seed):
    if seed is None:
        return text
    chance = random.Random(seed)
    words = [MISHEARD.get(each, each) if chance.random() < 0.3 else each for each in text.split()]
    return " ".join(each for each in words if chance.random() > 0.15)


def deliver(board, event, meaning, now):
    if isinstance(event, Alert):
        reading = replace(reader().read(event.transcript), meaning=meaning)
        rules.hear_call(board, Call.of(event, reading, now), now)
    else:
        event = replace(event, reading=replace(event.reading, meaning=meaning))
        rules.hear_traffic(board, Traffic.of(event, now), now)


def restarted(board):
    """Through the JSON in which the store keeps each record."""
    fresh = Board(board.profile, last_incident=board.last_incident)
    for name, kind in (("calls", Call), ("incidents", Incident), ("traffic", Traffic)):
        adapter = ADAPTERS[kind]
        records = getattr(board, name).items()
        setattr(
            fresh, name, {key: adapter.validate_json(adapter.dump_json(e)) for key, e in records}
        )
    return fresh


ADAPTERS = {kind: TypeAdapter(kind) for kind in (Call, Incident, Traffic)}


def outcome(board):
    """All but the incidents' numbers, which follow the order of arrival."""
    cards = {
        frozenset(each.calls): (
            situation.lunar,
            situation.acknowledged_at,
            bool(situation.all_clear),
        )
        for each in board.open_incidents()
        for situation in [board.situation(each)]
    }
    items = {frozenset(call.id for call in calls) for calls in board.reviews()}
    return cards, items, {call.id for call in board.calls.values() if call.alarm}


class Fire(RuleBasedStateMachine):
    @initialize(has_ids=st.booleans(), seed=st.integers(0, 1000))
    def begin(self, has_ids, seed):
        self.board, self.now = Board(profile_named("generic")), START
        self.has_ids, self.chance = has_ids, random.Random(seed)
        self.events = []
        self.callers = {}  # Who made each call for help.
        self.meant_for = {}  # Whom each answer or all-clear names.

    def say(self, text, radio, talkgroup, meaning=None, *, spotted=False):
        radio = radio if self.has_ids and self.chance.random() > 0.1 else None
        name = f"k{len(self.events):03}"
        origin = Origin("scanner", talkgroup, radio_id=radio, started_at=self.now)
        events = [replace(each, end_s=LENGTH_S) for each in from_text(name, text, origin, reader())]
        if spotted:  # The spotter heard the word three times, whatever became of the text.
            lunar, times_s = events[-1].reading.lunar, (0.5, 1.2, 1.9)
            call = Alert(name, Kind.MAYDAY, Status.ALERT, 0.9, origin, 0, LENGTH_S, text)
            call = replace(call, lunar=lunar, word_times_s=times_s, final=True)
            events = [early(call), call, replace(events[-1], alert_id=name)]
        self.now += LENGTH_S + 1
        self.board.take_changes()
        for event in events:
            deliver(self.board, event, meaning, self.now)
            self.events.append((event, meaning))
        return name

    def victims(self):
        return sorted(set(self.callers.values()), key=CREW.index)

    @rule(who=anyone, words=st.sampled_from(CALLS), seed=damage, meaning=meanings)
    def call_for_help(self, who, words, seed, meaning):
        if len({who, *self.victims()}) > 3:
            return
        text = damaged(words.format(**vars(who)), seed)
        name = self.say(text, who.radio, who.talkgroup, meaning, spotted=True)
        self.callers[name] = who
        call = self.board.calls[name]
        incident = self.board.incident_of(call)
        if incident.calls[0] == name:
            assert call.alarm
            return
        radios = {self.board.calls[each].origin.radio_id for each in incident.calls if each != name}
        assert call.origin.radio_id is not None and call.origin.radio_id in radios
        assert call.alarm or self.board.situation(incident).acknowledged_at

    @rule(who=anyone, meaning=meanings)
    def cry_out_without_the_word(self, who, meaning):
        if who not in self.victims() and len(self.victims()) < 3:
            name = self.say("I am trapped, I can't get out.", who.radio, who.talkgroup, meaning)
            self.callers[name] = who
            assert self.board.calls[name].alarm and not self.board.calls[name].gathered_under

    @rule(who=anyone, psi=st.sampled_from([400, 900, 1500]), seed=damage)
    def give_air(self, who, psi, seed):
        before = {e.id: self.board.situation(e).lunar for e in self.board.open_incidents()}
        self.say(
            damaged(f"{who.unit} to Command, I have {psi} PSI.", seed), who.radio, who.talkgroup
        )
        for each in self.board.open_incidents():
            if each.id in before and self.callers.get(each.calls[0]) not in (who, None):
                assert self.board.situation(each).lunar == before[each.id]

    @rule(who=anyone, is_ending=st.booleans(), meaning=meanings)
    def command_answers_or_clears(self, who, is_ending, meaning):
        text = f"Firefighter {who.name}, {who.unit}, Command copies your mayday."
        text = f"The {who.unit} mayday is cleared." if is_ending else text
        self.meant_for[self.say(text, "100", who.talkgroup, meaning)] = who

    @precondition(lambda self: self.board.open_incidents())
    @rule(
        text=st.sampled_from(TALK), meaning=meanings.filter(lambda e: e is not Meaning.OWN_TROUBLE)
    )
    def talk_opens_nothing_and_pages_nobody(self, text, meaning):
        before = outcome(self.board)
        talkgroup = self.board.calls[self.board.open_incidents()[0].calls[0]].origin.talkgroup
        self.say(text, "400", talkgroup, meaning)
        after = outcome(self.board)
        assert (len(after[0]), after[1:]) == (len(before[0]), before[1:])
        assert {each.event for each in self.board.changes.notices} <= {"unacknowledged"}

    @rule(text=st.sampled_from(TALK), seed=st.integers(0, 30), meaning=meanings)
    def damaged_talk(self, text, seed, meaning):
        self.say(damaged(text, seed), "401", "101", meaning)

    @rule()
    def restart(self):
        before = outcome(self.board)
        self.board = restarted(self.board)
        rules.reconsider(self.board, self.now)
        assert outcome(self.board) == before

    @precondition(lambda self: self.board.open_incidents())
    @rule()
    def a_confirmation_silences_only_its_own_card(self):
        board = deepcopy(restarted(self.board))
        incident = self.chance.choice(board.open_incidents())
        others = {each.id for each in board.calls.values() if each.alarm} - set(incident.calls)
        Dispatcher(board, "Desk", self.now).confirm(incident)
        rules.reconsider(board, self.now)
        assert {each.id for each in board.calls.values() if each.alarm} == others

    @invariant()
    def no_card_holds_two_people_and_no_call_is_out_of_sight(self):
        for incident in self.board.open_incidents():
            assert len({self.callers[each] for each in incident.calls if each in self.callers}) <= 1
        for name in self.callers:
            call = self.board.calls[name]
            assert call.alarm or self.board.incident_of(call).is_open

    @invariant()
    def answers_count_only_after_the_call_and_for_whom_they_name(self):
        for incident in self.board.open_incidents():
            situation = self.board.situation(incident)
            known = situation.lunar.unit
            for spoken in situation.thread:
                if spoken.role in (Role.ANSWER, Role.ALL_CLEAR):
                    assert spoken.at > situation.began_at
                    who = self.meant_for.get(spoken.keying.heard.id)
                    claims = situation.fields["unit"]
                    said = [e.value for e in (claims.shown, *claims.earlier, *claims.offered) if e]
                    named = who and who.name in str(situation.fields["name"])
                    assert (
                        who is None
                        or known is None
                        or named
                        or any(same_unit(who.unit, e) for e in said)
                    )
            if situation.all_clear:
                assert situation.all_clear.at > situation.pleas[-1].timing.at

    def teardown(self):
        """Everything again, shuffled, with duplicates and a restart."""
        if not getattr(self, "events", None) or self.now - START > 110:
            return  # Beyond two minutes a late arrival is given the desk's time.
        events = self.events + self.chance.choices(self.events, k=3)
        self.chance.shuffle(events)
        board = Board(self.board.profile)
        for number, (event, meaning) in enumerate(events):
            deliver(board, event, meaning, self.now)
            board = restarted(board) if number == len(events) // 2 else board
        assert outcome(board) == outcome(self.board)


TestFire = Fire.TestCase
TestFire.settings = settings(
    max_examples=60,
    stateful_step_count=20,
    deadline=None,
    derandomize=True,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
