"""The routes of a trial: voice drills, corrections, the labelled clips and the report."""

import re
from datetime import date, time, timedelta
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse, Response
from pydantic import BaseModel, ConfigDict, Field

from listener.config.procedure import FieldName
from listener.console.acting import Details, Short, Text, acting_name
from listener.console.logins import MAX_NAME_LENGTH
from listener.console.reading import Limit, zip_response
from listener.desk.desk import Desk
from listener.desk.views import Json, traffic_json
from listener.events import Kind
from listener.tracker.records import Corrected, Stamp, Verdict
from listener.trial.drills import VoiceDrills
from listener.trial.labelled import write_labelled
from listener.trial.report import Trial, scorecard_json
from listener.trial.takes import stored_takes

MAX_TEXT_LENGTH = 2000
USUAL_DAYS = 7

Day = Annotated[date | None, Query(ge=date(2000, 1, 1), le=date(2100, 1, 1))]
Name = Annotated[Text, Field(max_length=MAX_NAME_LENGTH)]

_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'"


class CorrectionGiven(BaseModel):
    """It replaces any earlier correction of the transmission."""

    model_config = ConfigDict(extra="forbid")

    kind: Kind | Literal["routine"]
    text: Text = Field(default="", max_length=MAX_TEXT_LENGTH)
    fields: dict[FieldName, Short] = {}
    speaker: Name = ""
    by: Name = ""


class DrillGiven(BaseModel):
    model_config = ConfigDict(extra="forbid")

    channel_key: str
    speaker: Name = ""
    radio: Name = ""
    mask: bool = False
    by: Name = ""


def correcting_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/corrections")
    def corrections(limit: Limit = 1000) -> list[Json]:
        return [traffic_json(each) for each in desk.store.corrected_traffic()[-limit:]]

    @router.get("/corrections/suggested")
    def suggested(limit: Limit = 50) -> list[Json]:
        return [traffic_json(each) for each in desk.store.worth_correcting(limit)]

    @router.get("/transmissions/{transmission_id}")
    def transmission(transmission_id: str) -> Json:
        traffic = desk.traffic(transmission_id)
        call = desk.store.call(traffic.alert_id or traffic.id)
        kind = call.kind if call and call.verdict is not Verdict.DISMISSED else None
        lunar = call.alert.lunar if call else traffic.reading.lunar
        return traffic_json(traffic) | {"kind": kind, "lunar": lunar.to_json()}

    @router.post("/transmissions/{transmission_id}/correction")
    def correct(transmission_id: str, request: Request, given: CorrectionGiven) -> Json:
        kind = None if given.kind == "routine" else given.kind
        fields = {str(name): value for name, value in given.fields.items() if value and kind}
        stamp = Stamp(acting_name(request, Details(by=given.by)), desk.clock())
        desk.correct(transmission_id, Corrected(kind, given.text, fields, given.speaker, stamp))
        return transmission(transmission_id)

    @router.get("/verdicts.zip")
    def verdicts() -> Response:
        return zip_response("verdicts.zip", partial(write_labelled, desk.store))

    return router


def trial_routes(desk: Desk, sensitivity: float) -> APIRouter:
    router, drills, store = APIRouter(prefix="/api"), VoiceDrills(desk), desk.store

    @router.get("/voice-drills")
    def voice_drills() -> Json:
        held = [
            {"id": number, "channel": name, "takes": count, "size": size}
            for number, name, count, size in store.drills_held()
        ]
        known = [{"channel_key": key, "channel": name} for key, name in desk.talkgroups().items()]
        return {"running": drills.state(), "held": held, "talkgroups": known}

    @router.post("/voice-drills/{action}")
    def on_drill(
        action: Literal["begin", "next", "redo", "real", "end"], request: Request, given: DrillGiven
    ) -> Json:
        channel, name = given.channel_key, acting_name(request, Details(by=given.by))
        if action in ("next", "redo"):
            if not given.speaker:
                raise HTTPException(422, "Give the name of the speaker first.")
            again = action == "redo"
            drills.show_script(channel, given.speaker, given.radio, mask=given.mask, again=again)
        else:
            {"begin": drills.begin, "real": drills.make_real, "end": drills.end}[action](
                channel, name
            )
        return voice_drills()

    @router.get("/voice-drills/{number}")
    def scorecard(number: int) -> Json:
        takes = [each for each in stored_takes(store) if each.drill == number]
        return {"scorecard": scorecard_json(takes), "takes": [each.to_json() for each in takes]}

    @router.get("/voice-drills/{number}/clips.zip")
    def clips(number: int) -> Response:
        if not scorecard(number)["takes"]:
            raise HTTPException(404, "That drill has no takes.")
        return zip_response("drill.zip", partial(write_labelled, store, drill=number))

    @router.get("/takes/{take_id}/audio")
    def take_audio(take_id: str) -> Response:
        if (clip := store.clip(f"d-{take_id}")) is None:
            raise HTTPException(404, "There is no audio for this.")
        return Response(clip.data, media_type=clip.media_type)

    @router.post("/takes/{take_id}/drop")
    def drop(take_id: str) -> Json:
        drills.drop(take_id)
        return voice_drills()

    @router.get("/trial.{form}")
    def report(
        form: Literal["html", "json"],
        since: Day = None,
        until: Day = None,
        shifts: Annotated[str, Query(max_length=100)] = "07:00, 19:00",
    ) -> Response:
        until = until or date.fromtimestamp(desk.clock())
        began = date.fromtimestamp(store.first_listened_at() or desk.clock())
        since = since or min(max(until - timedelta(days=USUAL_DAYS - 1), began), until)
        if since > until:
            raise HTTPException(422, "The last day comes before the first.")
        trial = Trial.of(desk, since, until, _times(shifts), sensitivity)
        if form == "json":
            return JSONResponse(trial.to_json())
        return HTMLResponse(trial.as_html(), headers={"Content-Security-Policy": _REPORT_POLICY})

    return router


def _times(text: str) -> list[time]:
    parts = [
        re.fullmatch(r"(\d\d?)(?:[:.h]?([0-5]\d))?", e)
        for e in re.split(r"[\s,;]+", text.strip(" ,;"))
    ]
    if not all(each and int(each[1]) < 24 for each in parts):
        raise HTTPException(
            422, "Give the shifts' starts on the 24-hour clock, as in 07:00, 19:00."
        )
    return [time(int(each[1]), int(each[2] or 0)) for each in parts if each]
