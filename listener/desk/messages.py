"""What is said to people and programs away from the desk, and which of them hear it."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator

from listener.config.desk import DispatchSettings
from listener.desk.cad import Cad
from listener.desk.notifications.outbox import NEW_CALLS, Message
from listener.desk.saving import Values
from listener.desk.views import Json, air_time, call_json, steps_of
from listener.events import Fact, Health, Kind, Lunar, Milestone, State, Status, for_people
from listener.tracker.board import Board
from listener.tracker.claims import SURE
from listener.tracker.phases import phase_of
from listener.tracker.records import Call, Incident, Notice, Outcome, Verdict, kind_title
from listener.tracker.relay import relay_sentence, with_alternative
from listener.tracker.talkgroups import talkgroup_titles

Addressed = list[tuple[str, Message]]

SHADOW_ENDED = "shadow ended"
"""The desk's value for the time before which calls belong to a shadow trial, and go to nobody."""

_FOR_EVERYONE = (*NEW_CALLS, "unacknowledged")
_ALARMS = (*_FOR_EVERYONE, "escalated")
_HEADINGS = {"unacknowledged": "NOT ACKNOWLEDGED", "escalated": "UNANSWERED"}


class Messages:
    """For each incident it remembers the last revision that was sent, and what that said."""

    def __init__(self, settings: DispatchSettings, board: Board, cad: Cad, values: Values) -> None:
        self._board, self._cad, self._values = board, cad, values
        self._at_once = settings.told_at_once
        self._wants = {target.name: target.wants for target in settings.targets}

    def of_changes(self) -> Iterator[tuple[str, Message]]:
        """For the board's notices, and then for any other change that matters to an incident."""
        board = self._board
        notices, board.changes.notices = board.changes.notices, []
        for call in board.changes.calls.values():  # A card that a trial left open gets a real call.
            card = board.incident_of(call) if call.role.is_plea else None
            if card and self._is_of_trial(board.calls[card.calls[0]]):
                notices.append(Notice("opened", call))
        for notice in notices if self._wants else ():
            call, event = notice.call, notice.event
            incident = board.incident_of(call)
            if event in ("merged", "withdrawn"):  # Its call has left it by now.
                ended = (e for e in board.changes.incidents.values() if not e.calls)
                incident = next((e for e in ended if self._sent(e).get("call") == call.id), None)
                if incident is None:
                    continue
            if not (event == "opened" and incident and self._sent(incident).get("revision")):
                targets = [*call.told, *(self._at_once if event in _FOR_EVERYONE else ())]
                yield from self.tell(targets, event, call, notice.detail, incident)
        changed = {e.id: e for e in (*board.open_incidents(), *board.changes.incidents.values())}
        for incident in (each for each in changed.values() if each.calls and self._wants):
            call, sent = board.calls[incident.calls[0]], self._sent(incident)
            gist = _gist(self._state(incident))
            news = [name for name, each in sent.get("gist", gist).items() if gist.get(name) != each]
            if news:
                detail = f"Changed: {', '.join(news).replace('_', ' ')}."
                yield from self.tell(sent["told"], "updated", call, detail, incident)
            new = {"told": call.told, **self._sent(incident), "call": call.id, "gist": gist}
            self._values.put(f"sent/{incident.id}", new)

    def tell(
        self, targets: Iterable[str], event: str, call: Call, detail: str, incident: Incident | None
    ) -> Addressed:
        board, sent = self._board, self._sent(incident) if incident else {}
        names = [name for name in dict.fromkeys(targets) if name in self._wants]
        if call.drill or call.id not in board.calls or self._is_of_trial(call):
            return []
        head = board.calls[incident.calls[0]] if incident and incident.calls else call
        for each in (call, head):
            if not set(names) <= set(each.told):
                each.told = list(dict.fromkeys([*each.told, *names]))  # They will hear how it ends.
                board.touch(each)
        state, others = None, []
        if incident:
            state, revision = self._state(incident), sent.get("revision", 0) + 1
            told = list(dict.fromkeys([*sent.get("told", ()), *head.told]))
            record = {"revision": revision, "call": head.id, "gist": _gist(state), "told": told}
            self._values.put(f"sent/{incident.id}", record)
            state["revision"] = revision
            if record["gist"] != sent.get("gist"):  # Whoever follows it must not miss the change.
                others = [e for e in told if e not in names and e in self._wants]
        messages = [(name, self._message(event, call, detail, state)) for name in names]
        messages += [(name, self._message("updated", call, detail, state)) for name in others]
        return self.for_those_who_want(messages)

    def for_those_who_want(self, messages: Addressed) -> Addressed:
        def is_wanted(name: str, payload: Json) -> bool:
            is_a_fault = payload.get("health", {}).get("state") in (
                State.NOT_LISTENING,
                State.ERROR,
            )
            wanted = {
                "alarms": is_a_fault or payload["event"] in _ALARMS,
                "main": payload["event"] != "updated",
                "all": True,
            }
            return bool(wanted.get(self._wants.get(name, "")))

        return [(name, message) for name, message in messages if is_wanted(name, message.payload)]

    def _is_of_trial(self, call: Call) -> bool:
        return not call.told and call.timing.received_at < (self._values.get(SHADOW_ENDED) or 0)

    def _sent(self, incident: Incident) -> Json:
        return self._values.get(f"sent/{incident.id}") or {}

    def _state(self, incident: Incident) -> Json:
        """The whole present state of one person, as docs/notifications.md lists it."""
        board = self._board
        is_withdrawn = incident.outcome is Outcome.MERGED and incident.merged_into is None
        state: Json = {
            "id": incident.id,
            "kind": incident.kind,
            "outcome": "withdrawn" if is_withdrawn else incident.outcome,
            "merged_into": incident.merged_into,
            "closed_at": incident.closed_at,
            "cad": self._cad.of_incident(incident.id),
        }
        if not incident.calls:
            return state
        person = board.person(incident)
        shown = {name.value: person.claims(name).shown for name in Fact}
        steps, moved = steps_of(person), person.claims("location").since
        return state | {
            "phase": phase_of(board, incident),
            "confirmed": any(e.verdict is Verdict.CONFIRMED for e in board.calls_of(incident)),
            "began_at": person.began_at,
            "channels": talkgroup_titles(board.pleas(incident)),
            "fields": {
                name: {
                    "value": with_alternative(e.value, e.answer.alternative),
                    "sure": e.is_sure,
                    "at": e.at,
                }
                if e and e.answer
                else None
                for name, e in shown.items()
            },
            "location_since_said": moved.value if moved else None,
            "troubles": sorted(person.troubles),
            "acknowledged_at": person.acknowledged_at,
            "milestones": {e.value: {"at": at, "confirmed": ok} for e, (at, ok) in steps.items()},
            "all_clear_at": person.all_clear.at if person.all_clear else None,
            "relay": relay_sentence(person, air_time(person)),
        }

    def _message(self, event: str, call: Call, detail: str, state: Json | None) -> Message:
        board = self._board
        incident = board.incident_of(call)
        lunar = board.person(incident).lunar if incident else call.alert.lunar
        kind = incident.kind if incident else call.kind
        is_doubtful = incident is None and call.alert.status is Status.REVIEW
        first, *others = talkgroup_titles(board.pleas(incident) if incident else [call])
        heading = "" if event in ("opened", "raised") else _HEADINGS.get(event, event.capitalize())
        title = f"{'possible ' * is_doubtful}{kind_title(kind).upper()} on {first}"
        cad = state["cad"] if state else self._cad.of_talkgroups([call.origin])
        lines = [
            detail,
            f"Also heard on {', '.join(others)}." if others else "",
            *_field_lines(lunar),
            *(self._progress(state) if state and "phase" in state else ()),
            cad_sentence(cad) if cad else "",
            f'Heard: "{for_people(call.alert.transcript)}"' if call.alert.transcript else "",
            f"Why: {'; '.join(call.alert.reasons)}" if call.alert.reasons and not incident else "",
            f"Called at {_clock(call.timing.at)}." + (f" Incident {state['id']}." if state else ""),
        ]
        payload = {
            "event": event,
            "detail": detail,
            "alert": call_json(call),
            "lunar": lunar.to_json(),
            "incident": state,
            "revision": state["revision"] if state else None,
        }
        is_grave = kind in (Kind.MAYDAY, Kind.EVACUATE) or bool(incident and kind is Kind.DISTRESS)
        return Message(
            ": ".join(filter(None, (heading, title))),
            "\n".join(filter(None, lines)),
            payload,
            is_urgent=is_grave and event in _ALARMS,
            subject=f"incident {state['id']}" if state else f"review {call.id}",
        )

    def _progress(self, state: Json) -> list[str]:
        times = {"Command answered": state["acknowledged_at"]}
        for step, each in state["milestones"].items():
            title = self._board.profile.milestone_title(Milestone(step))
            times[title if each["confirmed"] else f"{title} (unconfirmed)"] = each["at"]
        times["All-clear heard"] = state["all_clear_at"]
        return [f"{title} at {_clock(at)}." for title, at in times.items() if at]


def about_health(source: str, health: Health | None, targets: Iterable[str]) -> Addressed:
    health = health or Health(State.LISTENING, source)
    is_fault = health.state in (State.NOT_LISTENING, State.ERROR)
    heading = "NOT LISTENING" if is_fault else "Listening again"
    payload = {"event": "health", "health": health.to_json()}
    body = health.detail or f"{heading}."
    message = Message(f"{heading}: {source}", body, payload, subject=f"source {source}")
    return [(name, message) for name in targets]


def cad_sentence(details: Json) -> str:
    parts = {
        "CAD incident": details["number"],
        "Address": details["address"],
        "Command": details["command"],
        "Units": ", ".join(details["units"]),
    }
    return " ".join(f"{title}: {text}." for title, text in parts.items() if text)


def _gist(state: Json) -> Json:
    """The part of an incident's state in which a change is worth a message."""
    fields, cad = state.get("fields", {}), state["cad"] or {}
    keys = ("kind", "outcome", "confirmed", "channels", "troubles", "location_since_said")
    steps = state.get("milestones", {})
    return {
        **{key: state.get(key) for key in keys},
        **{name: each and [each["value"], each["sure"]] for name, each in fields.items()},
        "answered": state.get("acknowledged_at") is not None,
        **{step.value: steps.get(step, {}).get("confirmed") for step in Milestone},
        "all_clear": state.get("all_clear_at") is not None,
        "cad": cad_sentence(cad) if cad else None,
    }


def _field_lines(lunar: Lunar) -> list[str]:
    return [
        f"{name.capitalize()}: {with_alternative(answer.value, answer.alternative)}"
        + ("" if answer.alternative or answer.confidence >= SURE else " (unconfirmed)")
        for name, answer in lunar.items()
        if answer
    ]


def _clock(at: float) -> str:
    return time.strftime("%H:%M:%S", time.localtime(at))
