"""Incidents, rescues and the whole board, as the API and the page see them."""

from __future__ import annotations

from dataclasses import asdict
from weakref import WeakKeyDictionary

from listener.desk.cad import Cad
from listener.desk.notifications.outbox import Delivery
from listener.desk.saving import Values
from listener.desk.views import Json, air_time, alarm_json, call_json, heard_json
from listener.events import Fact, Milestone, Par, State
from listener.health.conditions import Conditions
from listener.tracker.board import Board, in_order
from listener.tracker.claims import Claim, Claims
from listener.tracker.people import Roll, roll_call
from listener.tracker.phases import next_step, phase_of, proposed
from listener.tracker.records import Call, Changes, Incident, Role, Traffic, Verdict
from listener.tracker.relay import relay_sentence, with_alternative
from listener.tracker.talkgroups import paths_of, talkgroup_title, talkgroup_titles
from listener.tracker.timers import relay_due_at
from listener.tracker.utterance import Utterance

MAX_REVIEWS = 100
FEW_REVIEWS, NEWEST_REVIEWS = 5, 3
"""Beyond a few, nobody has been at the desk, and what has just come matters more than the old."""
MAX_THREAD = 100
MAX_CLAIMS = 20
"""Of each sort, for each field."""
DISMISSAL_SHOWN_S = 120
WORDS_MARGIN_S = 0.4


class Cards:
    """It keeps the JSON of calls and thread lines until they change, so no update redoes them."""

    def __init__(self, board: Board, cad: Cad | None = None) -> None:
        self._board, self._cad = board, cad or Cad(Values({}))
        self._calls: WeakKeyDictionary[Utterance, dict[str, Json]] = WeakKeyDictionary()
        self._lines: WeakKeyDictionary[Utterance, Json] = WeakKeyDictionary()
        self._dismissed = {e.id: e for e in board.calls.values() if e.verdict is Verdict.DISMISSED}

    def note(self, changes: Changes) -> None:
        records: list[Call | Traffic] = [*changes.calls.values(), *changes.traffic.values()]
        for record in records:
            held = self._board.calls if isinstance(record, Call) else self._board.traffic
            if record.id not in held:
                continue  # An old transmission has been corrected.
            said = self._board.utterance_of(record)
            self._calls.pop(said, None)
            self._lines.pop(said, None)
        self._dismissed |= {
            n: e for n, e in changes.calls.items() if e.verdict is Verdict.DISMISSED
        }

    def state(self, conditions: Conditions, undelivered: list[Delivery], now: float) -> Json:
        """All that is open or waiting. A page that has this has missed nothing to answer."""
        board = self._board
        return {
            "status": conditions.state,
            "profile": board.profile.title,
            "milestone_titles": {e.value: board.profile.milestone_title(e) for e in Milestone},
            "drill": board.drill,
            "incidents": [self.incident(each) for each in board.open_incidents()],
            "rescues": [self._rescue(each) for each in board.rescues()],
            "reviews": [
                {**self._call(first), "gathered": [self._call(each) for each in rest]}
                for first, *rest in _to_show(list(board.reviews))
            ],
            "reviews_waiting": len(board.reviews),
            "dismissed": [call_json(call) for call in self._just_dismissed(now)],
            "drills": [
                {
                    "channel_key": e.channel,
                    "channel": e.title,
                    "by": e.began.by,
                    "ends_at": e.ends_at,
                }
                for e in board.drills.values()
                if e.ends_at > now
            ],
            "health": [
                {
                    "source": name,
                    "state": each.health.state,
                    "detail": each.health.detail,
                    "since": each.since,
                    "alarm": alarm_json(each.alarm),
                    "is_source": name in conditions.sources,
                    "lasting": conditions.lasts(name),
                }
                for name, each in conditions.by_name.items()
                if name in conditions.sources or each.health.state is not State.LISTENING
            ],
            "undelivered": _by_target(undelivered),
        }

    def incident(self, incident: Incident) -> Json:
        board, person = self._board, self._board.person(incident)
        procedure = board.profile.procedure(incident.kind)
        lunar, all_clear = person.lunar.to_json(), person.all_clear
        return {
            "id": incident.id,
            "kind": incident.kind,
            "drill": incident.drill,
            "began_at": person.began_at,
            "outcome": incident.outcome,
            "closed_at": incident.closed_at,
            "phase": phase_of(board, incident),
            "next_step": asdict(next_step(board, incident)),
            "channels": talkgroup_titles(board.pleas(incident)),
            "heard_on": paths_of(person.first.origins),
            "lunar": lunar,
            "claims": {name.value: _claims(person.claims(name)) for name in Fact},
            "relay": relay_sentence(person, air_time(person)),
            "air_time": air_time(person),
            "cad": self._cad.of_incident(incident.id),
            "required": list(procedure.questions),
            "questions": {
                name: ask for name, ask in procedure.questions.items() if not lunar[name]
            },
            "relay_due_at": relay_due_at(board, incident),
            "acknowledged_at": person.acknowledged_at,
            "from_command": person.is_from_command,
            "radio_silence_at": person.radio_silence_at,
            "par_at": person.par_at,
            "all_clear": all_clear and heard_json((all_clear.traffic or all_clear.records)[0]),
            "radio_rule": procedure.radio_rule,
            "checklist": [
                {"text": text, "done_by": incident.done.get(text)} for text in procedure.checklist
            ],
            "prompts": [
                {"id": prompt.id, "text": prompt.text, "alarm": alarm_json(prompt.alarm)}
                for prompt in incident.prompts
            ],
            "owner": incident.owner,
            "notes": [{"text": each.text, **asdict(each.stamp)} for each in incident.notes],
            "milestones": {name: asdict(stamp) for name, stamp in incident.milestones.items()},
            "proposed": {step: _line(said) for step, said in proposed(person).items()},
            "alerts": [self._call(call) for call in board.calls_of(incident)],
        }

    def thread(self, incidents: list[Incident], latest: int = 0) -> list[Json]:
        """Each utterance once, with what it is to each incident."""
        found = dict.fromkeys(
            e for each in incidents for e in self._board.threads[each.id][-latest:]
        )
        thread = sorted(found, key=in_order)[-latest:] if len(incidents) > 1 else found
        for said in thread:
            if said not in self._lines:
                known = filter(None, map(self._board.incidents.get, said.heard.roles))
                roles = ((str(each.id), said.role_in(each)) for each in known)
                self._lines[said] = _line(said) | {
                    "roles": {n: e for n, e in roles if e is not Role.ROUTINE}
                }
        return [self._lines[said] for said in thread]

    def _rescue(self, incidents: list[Incident]) -> Json:
        board = self._board
        people = [board.person(each) for each in incidents]
        roll = {each.unit.casefold(): each for each in roll_call(people)}
        for details in filter(None, (self._cad.of_incident(each.id) for each in incidents)):
            roll = {unit.casefold(): Roll(unit) for unit in details["units"]} | roll
        par = sorted(roll.values(), key=lambda each: each.unit)
        has_begun = any(each.par_at for each in people) or any(each.par for each in par)
        return {
            "incidents": [each.id for each in incidents],
            "channels": talkgroup_titles(call for each in incidents for call in board.pleas(each)),
            "thread": self.thread(incidents, MAX_THREAD),
            "par": [vars(each) for each in par],
            "par_unanswered": [e.unit for e in par if has_begun and e.par in (None, Par.ASKED)],
        }

    def _call(self, call: Call) -> Json:
        known = self._calls.setdefault(self._board.utterance_of(call), {})
        return known.get(call.id) or known.setdefault(call.id, call_json(call))

    def _just_dismissed(self, now: float) -> list[Call]:
        """One call for each dismissal."""
        self._dismissed = {
            name: call
            for name, call in self._dismissed.items()
            if call.verdict is Verdict.DISMISSED
            and call.judged
            and now - call.judged.at < DISMISSAL_SHOWN_S
        }
        calls = sorted(self._dismissed.values(), key=lambda each: -each.timing.at)
        found = {(call.judged, call.incident): call for call in calls}
        return sorted(found.values(), key=lambda call: call.judged.at if call.judged else 0)


def _to_show(reviews: list[list[Call]]) -> list[list[Call]]:
    """Of many: the newest few, and then the rest. In each part the gravest and newest lead."""
    if len(reviews) <= FEW_REVIEWS:
        return reviews
    reviews.sort(key=lambda calls: -calls[-1].timing.received_at)
    parts = reviews[:NEWEST_REVIEWS], reviews[NEWEST_REVIEWS:]
    return [e for part in parts for e in sorted(part, key=lambda e: e[0].kind.rank)][:MAX_REVIEWS]


def _line(said: Utterance) -> Json:
    return {
        "type": "alert" if isinstance(said.heard, Call) else "transmission",
        "id": said.heard.id,
        "at": said.at,
        "channel": talkgroup_title(said.origin),
        "by": said.speaker_title,
        "transcript": said.text,
        "labels": sorted(said.labels),
    }


def _claims(claims: Claims) -> Json:
    shown = claims.shown
    return {
        "shown": _claim(shown) if shown and shown.answer else None,
        "since": claims.since and _claim(claims.since),
        "earlier": [_claim(each) for each in claims.earlier[-MAX_CLAIMS:]],
        "offered": [_claim(each) for each in claims.offered[-MAX_CLAIMS:]],
    }


def _claim(claim: Claim) -> Json:
    answer = claim.answer
    assert answer is not None
    return {
        "value": answer.value,
        "text": with_alternative(answer.value, answer.alternative),
        "sure": claim.is_sure,
        "heard": answer.heard,
        "via": answer.via,
        "at": claim.at,
        "by": claim.by,
        "basis": claim.basis,
        "read_back": claim.is_read_back,
        "audio": _audio(claim),
    }


def _audio(claim: Claim) -> Json | None:
    """Where its own words are. Without their times, the whole transmission."""
    heard, answer = claim.said.heard if claim.said else None, claim.answer
    if heard is None or answer is None or answer.via != "speech":
        return None
    from_s, to_s = 0.0, None
    if answer.start_s is not None and answer.end_s is not None:
        from_s = round(max(0, answer.start_s - heard.start_s - WORDS_MARGIN_S), 2)
        to_s = round(answer.end_s - heard.start_s + WORDS_MARGIN_S, 2)
    kind = "alert" if isinstance(heard, Call) else "transmission"
    return {"type": kind, "id": heard.id, "replay_from_s": from_s, "replay_to_s": to_s}


def _by_target(deliveries: list[Delivery]) -> list[Json]:
    targets: dict[str, Json] = {}
    for each in deliveries:
        summary = targets.setdefault(
            each.target,
            {"target": each.target, "count": 0, "since": each.created_at, "error": None},
        )
        summary["count"] += 1
        summary["error"] = summary["error"] or each.error
    return list(targets.values())
