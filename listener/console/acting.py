"""The routes by which people and CAD act. Each answers with the new state."""

from contextlib import closing
from typing import Annotated, Literal, TypeVar

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from listener.config.procedure import FieldName
from listener.config.textfiles import printable
from listener.console.guards import sender
from listener.console.logins import MAX_NAME_LENGTH, Logins
from listener.console.reading import IncidentId
from listener.desk import keeping
from listener.desk.desk import Desk
from listener.desk.views import Json
from listener.events import Kind, Milestone, Par
from listener.tracker.actions import MAX_PAR_UNITS, Dispatcher, RefusedError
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


def _tidy(value: object) -> object:
    """One line, without control characters. CAD may send a number where text is meant."""
    return " ".join(printable(str(value)).split()) if type(value) in (str, int) else value


Text = Annotated[str, BeforeValidator(_tidy)]
Short = Annotated[Text, Field(max_length=MAX_FIELD_LENGTH)]


class FromCad(BaseModel):
    """What is left out stays as it was, and an empty value removes it."""

    model_config = ConfigDict(extra="forbid")

    talkgroup: Short = Field(min_length=1)
    system: Short | None = None
    number: Short | None = None
    address: Short | None = None
    command: Short | None = None
    units: list[Short] | None = Field(default=None, max_length=MAX_PAR_UNITS)
    clear: bool = False
    by: Text = Field(default="", max_length=MAX_NAME_LENGTH)


class Details(BaseModel):
    """What an action needs beyond its name."""

    model_config = ConfigDict(extra="forbid")

    by: Text = Field(default="", max_length=MAX_NAME_LENGTH)
    """Who is acting. It counts only on loopback, where there are no logins."""
    kind: Kind | None = None
    into: int | None = Field(default=None, ge=1, lt=2**53)
    fields: dict[FieldName, Short] | None = None
    item: int | None = None
    done: bool = True
    prompt: str | None = None
    source: str | None = None
    gathered: list[str] = []
    """Other reviews to dismiss with this one. They are named, so that none goes unheard."""
    text: Text | None = Field(default=None, min_length=1, max_length=MAX_NOTE_LENGTH)
    milestone: Milestone | None = None
    unit: Short | None = Field(default=None, min_length=1)
    par: Par | None = None
    heard: str | None = None
    role: Role | None = None
    channel_key: str | None = None
    minutes: float | None = Field(default=None, ge=0, le=MAX_DRILL_MINUTES)
    id: str | None = None
    login: Text = ""
    password: str = Field(default="", repr=False)
    """These two are for deleting, where the sender's own login may not."""


def acting_routes(desk: Desk, logins: Logins | None, *, is_past: bool) -> APIRouter:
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
        given, receipt = given or Details(), Json()
        desk.call(alert_id)  # Brought back from the store first, so that the act can be undone.
        with desk.undoably(acting_name(request, given), receipt) as person:
            others = [desk.call(each) for each in given.gathered]
            on_either(person, desk.call(alert_id), action, given)
            if action in ("dismiss", "reopen"):
                for call in [each for each in others if each.incident is None]:
                    on_either(person, call, action, given)
        return desk.state | {"undo": receipt or None}

    @router.post("/incidents/{incident_id}/hold")
    def hold(incident_id: IncidentId, request: Request, given: Details | None = None) -> Json:
        given = given or Details()
        keeping.hold(desk, incident_id, given.done, acting_name(request, given), given.text or "")
        return desk.state

    @router.post("/incidents/{incident_id}/delete")
    def delete(incident_id: IncidentId, request: Request, given: Details) -> Json:
        if is_past:
            raise RefusedError("Past incidents are deleted whole, from the console's history.")
        name = deleting_name(desk, logins, request, given)
        keeping.delete(desk, incident_id, name, given.text or "")
        return desk.state

    @router.post("/incidents/{incident_id}/{action}")
    def on_incident(
        incident_id: IncidentId,
        action: Literal[OnEither, OnIncident],
        request: Request,
        given: Details | None = None,
    ) -> Json:
        given, receipt = given or Details(), Json()
        desk.incident(incident_id)
        with desk.undoably(acting_name(request, given), receipt) as person:
            incident = desk.incident(incident_id)
            match action:
                case "fields":
                    fields = _needed(given.fields, "fields")
                    person.correct(incident, {str(name): fields[name] for name in fields})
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
                    step = _needed(given.milestone, "milestone")
                    has_a_time = given.heard or step in desk.board.person(incident).steps
                    if is_past and given.done and not has_a_time:
                        raise RefusedError("Press ⋯ beside the transmission that tells of it.")
                    person.reach(incident, step, given.done, given.heard)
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
        return desk.state | {"undo": receipt or None}

    @router.post("/undo")
    def undo(request: Request, given: Details) -> Json:
        desk.undo(_needed(given.id, "id"), acting_name(request, given))
        return desk.state

    @router.post("/cad")
    def cad(request: Request, given: FromCad) -> Json:
        empty = {"number": "", "address": "", "command": "", "units": []}
        details = empty if given.clear else given.model_dump(include={*empty}, exclude_none=True)
        talkgroup = "/".join(filter(None, (given.system, given.talkgroup)))
        desk.set_cad(talkgroup, details, acting_name(request, Details(by=given.by or "CAD")))
        return desk.state

    @router.post("/drills")
    def drill(request: Request, given: Details) -> Json:
        channel = _needed(given.channel_key, "channel_key")
        with desk.acting(acting_name(request, given)) as person:
            if minutes := _needed(given.minutes, "minutes"):
                person.begin_drill(channel, desk.talkgroup(channel), minutes)
            else:
                person.end_drill(channel)
        return desk.state

    @router.post("/health/acknowledge")
    def acknowledge(request: Request, given: Details) -> Json:
        desk.acknowledge_fault(_needed(given.source, "source"), acting_name(request, given))
        return desk.state

    return router


def acting_name(request: Request, given: Details) -> str:
    login = request.state.login
    return login.name if login else given.by or "Desk"


def deleting_name(desk: Desk, logins: Logins | None, request: Request, given: Details) -> str:
    """Deleting needs a login that may, even on a console that asks for none otherwise."""
    _needed(given.text, "text")
    login = request.state.login
    if given.login and logins:
        login = logins.check(given.login, given.password, sender(request))
    elif given.login:
        with closing(Logins(desk.store.path.parent)) as own:
            login = own.check(given.login, given.password, sender(request))
    if not (login and login.may_delete):
        raise HTTPException(403, "That needs the name and password of a login that may delete.")
    return str(login.name)


def _needed(value: T | None, key: str) -> T:
    if value is None:
        raise HTTPException(422, f'This action needs "{key}" in its JSON body.')
    return value
