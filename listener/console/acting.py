"""The routes by which people act. Each answers with the new state."""

from typing import Annotated, Literal, TypeVar

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, ConfigDict, Field

from listener.console.logins import MAX_NAME_LENGTH
from listener.console.reading import IncidentId
from listener.desk.desk import Desk
from listener.desk.views import Json
from listener.events import Kind, Milestone, Par
from listener.tracker.actions import Dispatcher
from listener.tracker.profiles.procedure import FieldName
from listener.tracker.records import Call, Incident, Role

MAX_FIELD_LENGTH = 200
MAX_NOTE_LENGTH = 1000
MAX_DRILL_MINUTES = 480

OnEither = Literal["confirm", "dismiss", "kind", "merge", "split", "reopen"]
OnIncident = Literal[
    "fields",
    "check",
    "answer",
    "acknowledged",
    "close",
    "note",
    "milestone",
    "par",
    "take",
    "mark",
    "real",
]

T = TypeVar("T")


class Details(BaseModel):
    """What an action needs beyond its name."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    by: str = Field(default="", max_length=MAX_NAME_LENGTH)
    """Who is acting. It counts only on loopback, where there are no logins."""
    kind: Kind | None = None
    into: int | None = Field(default=None, ge=1, lt=2**53)
    fields: dict[FieldName, Annotated[str, Field(max_length=MAX_FIELD_LENGTH)]] | None = None
    item: int | None = None
    done: bool = True
    prompt: str | None = None
    source: str | None = None
    gathered: list[str] = []
    """Other reviews to dismiss with this one. They are named, so that none goes unheard."""
    text: str | None = Field(default=None, min_length=1, max_length=MAX_NOTE_LENGTH)
    milestone: Milestone | None = None
    unit: str | None = Field(default=None, min_length=1, max_length=MAX_FIELD_LENGTH)
    par: Par | None = None
    heard: str | None = None
    role: Role | None = None
    channel_key: str | None = None
    minutes: float | None = Field(default=None, ge=0, le=MAX_DRILL_MINUTES)


def acting_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")

    def on_either(
        person: Dispatcher, subject: Call | Incident, action: str, given: Details
    ) -> None:
        match action:
            case "kind":
                person.set_kind(subject, _needed(given.kind, "kind"))
            case "merge":
                person.merge(subject, desk.incident(_needed(given.into, "into")))
            case "confirm":
                person.confirm(subject)
            case "dismiss":
                person.dismiss(subject)
            case "split":
                person.split(subject)
            case "reopen":
                person.reopen(subject)

    @router.post("/alerts/{alert_id}/{action}")
    def on_alert(
        alert_id: str, action: OnEither, request: Request, given: Details | None = None
    ) -> Json:
        given = given or Details()
        with desk.acting(_who(request, given)) as person:
            others = [desk.call(each) for each in given.gathered]
            on_either(person, desk.call(alert_id), action, given)
            if action in ("dismiss", "reopen"):
                for call in [each for each in others if each.incident is None]:
                    on_either(person, call, action, given)
        return desk.state

    @router.post("/incidents/{incident_id}/{action}")
    def on_incident(
        incident_id: IncidentId,
        action: Literal[OnEither, OnIncident],
        request: Request,
        given: Details | None = None,
    ) -> Json:
        given = given or Details()
        with desk.acting(_who(request, given)) as person:
            incident = desk.incident(incident_id)
            match action:
                case "fields":
                    fields = _needed(given.fields, "fields").items()
                    person.correct(
                        incident, {name: " ".join(text.split()) for name, text in fields}
                    )
                case "check":
                    person.check(incident, _needed(given.item, "item"), given.done)
                case "answer":
                    person.answer(incident, _needed(given.prompt, "prompt"))
                case "acknowledged":
                    person.acknowledged(incident)
                case "close":
                    person.close(incident)
                case "note":
                    person.note(incident, _needed(given.text, "text"))
                case "milestone":
                    person.reach(incident, _needed(given.milestone, "milestone"), given.done)
                case "par":
                    person.set_par(incident, _needed(given.unit, "unit"), _needed(given.par, "par"))
                case "take":
                    person.take(incident, given.done)
                case "mark":
                    person.mark(
                        incident, _needed(given.heard, "heard"), _needed(given.role, "role")
                    )
                case "real":
                    person.make_real(incident)
                case _:
                    on_either(person, incident, action, given)
        return desk.state

    @router.post("/drills")
    def drill(request: Request, given: Details) -> Json:
        channel = _needed(given.channel_key, "channel_key")
        with desk.acting(_who(request, given)) as person:
            if minutes := _needed(given.minutes, "minutes"):
                person.begin_drill(channel, desk.talkgroup(channel), minutes)
            else:
                person.end_drill(channel)
        return desk.state

    @router.post("/health/acknowledge")
    def acknowledge(request: Request, given: Details) -> Json:
        desk.acknowledge_fault(_needed(given.source, "source"), _who(request, given))
        return desk.state

    return router


def _who(request: Request, given: Details) -> str:
    return request.state.name or " ".join(given.by.split()) or "Desk"


def _needed(value: T | None, key: str) -> T:
    if value is None:
        raise HTTPException(422, f'This action needs "{key}" in its JSON body.')
    return value
