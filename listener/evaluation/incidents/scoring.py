"""A timeline played to the incident rules, with a dispatcher who is always right.

After each transmission that dispatcher answers whatever sounds: confirms a real call, merges a
second card for the same person, and dismisses the rest. They never enter or accept a field.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from listener.config.file import Config, with_call_words
from listener.config.profile import load_profile
from listener.evaluation.incidents.hearing import from_audio, from_text, origin_of
from listener.evaluation.incidents.timelines import Said, Timeline, Truth
from listener.evaluation.words import holds_answer
from listener.events import Alert, Transmission
from listener.language.reader import Reader
from listener.tracker.actions import Dispatcher
from listener.tracker.board import Board
from listener.tracker.records import Call, Incident, Role
from listener.tracker.tracker import Tracker

BEGAN_AT = 1_800_000_000.0

COUNTS = {
    "people": "People in trouble",
    "people_found": "  found: an alarm, and a card of their own",
    "people_merged": "  merged into somebody else's card",
    "phantom_cards": "Phantom cards",
    "repeat_cards": "Second cards for one person, for the desk to merge",
    "fields": "Fields that were said",
    "fields_right": "  shown right",
    "fields_offered": "  not shown right, but offered",
    "fields_wrong": "Wrong fields shown",
    "fields_wrong_sure": "  as sure",
    "places_wrong_sure": "    places among those",
    "answers": "Answers by Command",
    "answers_recognised": "  recognised",
    "answers_invented": "Answers that Command never gave",
    "other_transmissions": "Transmissions that ask for no help",
    "needless_alarms": "  with a needless alarm",
}


@dataclass
class Score:
    counts: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)

    def fault(self, count: str | None, text: str) -> None:
        self.counts.update([count] if count else [])
        self.faults.append(text)

    def to_json(self) -> dict[str, Any]:
        return {**{name: self.counts[name] for name in COUNTS}, "faults": self.faults}


def total(scores: Iterable[Score]) -> Score:
    return Score(sum((each.counts for each in scores), Counter()))


class Playing:
    def __init__(
        self,
        timeline: Timeline,
        config: Config,
        *,
        has_ids: bool = True,
        hear: Callable[..., list[Alert | Transmission]] = from_audio,
    ) -> None:
        profile = timeline.profile or config.dispatch.profile
        dispatch = config.dispatch.model_copy(update={"profile": profile})
        self._config = with_call_words(config.model_copy(update={"dispatch": dispatch}))
        self._timeline, self._now = timeline, BEGAN_AT
        self._reader = Reader(self._config.department)
        self._has_ids, self._hear_audio = has_ids, hear
        self._whose: dict[str, str | None] = {}
        self._cards: dict[str, Incident] = {}
        self._answered: set[int] = set()
        self._score = Score()
        links = timeline.linked_talkgroups or dispatch.linked_talkgroups
        self.board = Board(load_profile(profile), links)
        self._tracker = Tracker(self.board, self._reader)

    def score(self) -> Score:
        for number, said in enumerate(self._timeline.radio, 1):
            self._run_until(BEGAN_AT + said.at_s)
            origin = origin_of(said, BEGAN_AT, has_ids=self._has_ids)
            if said.audio:
                events = self._hear_audio(said.audio, origin, self._config, self._tracker.hints)
            else:
                sensitivity = self._config.sensitivity
                events = from_text(str(number), said.text, origin, self._reader, sensitivity)
            self._score.counts["other_transmissions"] += said.calls_for is None
            for event in events:
                self._hear(event, said)
            self._score_answer(said, events)
            self._answer()
        self._run_until(self._now + self.board.profile.hails.wait_s)
        for truth in self._timeline.people:
            self._score_person(truth)
        return self._score

    def _run_until(self, at: float) -> None:
        self._now = max(self._now, at)
        self._tracker.tick(self._now)
        self._answer()

    def _hear(self, event: Alert | Transmission, said: Said) -> None:
        self._now = max(self._now, BEGAN_AT + said.at_s + event.end_s)
        self._whose[event.id] = said.calls_for
        self._tracker.hear(event, self._now)

    def _score_answer(self, said: Said, events: list[Alert | Transmission]) -> None:
        heard = [self.board.traffic[each.id] for each in events if isinstance(each, Transmission)]
        answered = {n for each in heard for n, role in each.roles.items() if role is Role.ANSWER}
        if said.is_answer:
            self._score.counts.update(["answers", *["answers_recognised"] * bool(answered)])
        if said.is_answer and not answered:
            self._score.fault(None, f'An answer was missed: "{said.text}"')
        if self._timeline.marks_answers and not said.is_answer and answered - self._answered:
            self._score.fault("answers_invented", f'Taken for Command\'s answer: "{said.text}"')
        self._answered |= answered
        if said.is_answer:  # Once Command has truly answered, its later words are answers too.
            self._answered |= {each.id for each in self._cards.values()}

    def _answer(self) -> None:
        while call := next((each for each in self.board.calls.values() if each.alarm), None):
            self._judge(call, Dispatcher(self.board, "Dispatcher", self._now))
            self._tracker.apply_rules(self._now)

    def _judge(self, call: Call, dispatcher: Dispatcher) -> None:
        whose, incident = self._whose[call.id], self.board.incident_of(call)
        is_card = incident is not None and call.role is Role.CALL
        if whose is None:
            what = "A phantom card" if is_card else "A needless alarm"
            self._score.counts["phantom_cards"] += is_card
            self._score.fault("needless_alarms", f'{what}: "{call.alert.transcript}"')
            (dispatcher.dismiss if is_card or incident is None else dispatcher.confirm)(call)
            return
        card = self._cards.get(whose)
        if card is not None and incident is not card and (is_card or incident is None):
            self._score.counts["repeat_cards"] += is_card
            dispatcher.merge(call, card)
            return
        dispatcher.confirm(call)
        if card is None and (is_card or incident is None):
            self._cards[whose] = self.board.incidents[call.incident or 0]

    def _score_person(self, truth: Truth) -> None:
        score, card = self._score, self._cards.get(truth.id)
        score.counts["people"] += 1
        score.counts["fields"] += sum(map(bool, truth.answers().values()))
        if card is None:
            calls = [e for e in self.board.calls.values() if self._whose[e.id] == truth.id]
            if any(each.incident for each in calls):
                score.fault("people_merged", f"{truth.id} was merged into another's card")
            else:
                score.fault(None, f"{truth.id} was not found")
            return
        score.counts["people_found"] += 1
        while card.merged_into is not None:
            card = self.board.incidents[card.merged_into]
        for name, accepted in truth.answers().items():
            claims = self.board.person(card).claims(name)
            accepted = tuple(each.casefold() for each in accepted)
            if claims.shown and holds_answer(claims.shown.value, accepted):
                score.counts["fields_right"] += 1
                continue
            offers = (holds_answer(each.value, accepted) for each in claims.offered)
            score.counts["fields_offered"] += any(offers)
            if claims.shown:
                score.counts["fields_wrong_sure"] += claims.shown.is_sure
                score.counts["places_wrong_sure"] += claims.shown.is_sure and name == "location"
                score.fault("fields_wrong", f"{truth.id}'s {name} is shown as {claims.shown.value}")
