"""The routes that only read: alerts, transcripts, audio, reports and exports."""

import tempfile
from collections.abc import Iterator
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Query
from fastapi.responses import Response, StreamingResponse

from listener.desk.clips import for_replay
from listener.desk.desk import Desk
from listener.desk.reports.page import as_html
from listener.desk.reports.tables import as_csv, as_subtitles, cues
from listener.desk.reports.timeline import tell
from listener.desk.reports.verdicts import write_verdicts
from listener.desk.views import Json, call_json, traffic_json
from listener.tracker.records import Call, Dossier, Traffic

MAX_RESULTS = 10_000
LEAD_UP_S, MAX_LEAD_UP = 1800, 2000
CHUNK_BYTES = 2**20

IncidentId = Annotated[int, Path(ge=1, lt=2**53)]
Words = Annotated[str, Query(max_length=200)]
Before = Annotated[float | None, Query(allow_inf_nan=False)]
Speed = Annotated[float, Query(ge=0.5, le=1)]
Limit = Annotated[int, Query(ge=1, le=MAX_RESULTS)]

_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; media-src data:"
_MEDIA_TYPES = {"csv": "text/csv", "srt": "application/x-subrip", "vtt": "text/vtt"}


def reading_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")
    store = desk.store

    def audio(name: str, speed: float, clean: bool) -> Response:
        if (clip := desk.clip(name)) is None:
            raise HTTPException(404, "There is no audio for this.")
        if speed != 1 or clean:
            clip = for_replay(clip, speed=speed, clean=clean)
        return Response(clip.data, media_type=clip.media_type)

    @router.get("/alerts")
    def alerts(q: Words = "", before: Before = None, limit: Limit = 1000) -> list[Json]:
        unsaved = desk.unsaved()[0] if not q and before is None else []
        calls = {call.id: call for call in store.find_calls(q, before, limit=limit) + unsaved}
        return [call_json(call) for call in calls.values()][-limit:]

    @router.get("/alerts/{alert_id}/audio")
    def alert_audio(alert_id: str, speed: Speed = 1, clean: bool = False) -> Response:
        return audio(desk.call(alert_id).clip, speed, clean)

    @router.get("/transmissions")
    def transmissions(q: Words = "", before: Before = None, limit: Limit = 1000) -> list[Json]:
        unsaved = desk.unsaved()[1] if not q and before is None else []
        found = {each.id: each for each in store.find_traffic(q, before, limit=limit) + unsaved}
        return [traffic_json(each) for each in found.values()][-limit:]

    @router.get("/transmissions/{transmission_id}/audio")
    def transmission_audio(transmission_id: str, speed: Speed = 1, clean: bool = False) -> Response:
        return audio(f"t-{transmission_id}", speed, clean)

    @router.get("/incidents/{incident_id}")
    def incident(incident_id: IncidentId) -> Json:
        return desk.incident_json(incident_id)

    @router.get("/incidents/{incident_id}/report.{form}")
    def report(incident_id: IncidentId, form: Literal["html", "csv", "srt", "vtt"]) -> Response:
        number = desk.incident_json(incident_id)["id"]
        if (dossier := store.dossier(number)) is None or not dossier.calls:
            raise HTTPException(503, "This incident has not been saved yet. Is the disk full?")
        story = tell(dossier, store.entries(number, dossier.incident.calls))
        name = f'filename="incident-{number}.{form}"'
        if form == "html":
            warnings = _warnings(desk, dossier, story.person.first.heard)
            page = "".join(as_html([story], desk.board.profile, store.clip, warnings=warnings))
            headers = {"Content-Security-Policy": _REPORT_POLICY}
            headers["Content-Disposition"] = f"inline; {name}"
            return Response(page, headers=headers, media_type="text/html")
        text = as_csv([story]) if form == "csv" else as_subtitles(cues(story), vtt=form == "vtt")
        headers = {"Content-Disposition": f"attachment; {name}"}
        return Response("".join(text), headers=headers, media_type=_MEDIA_TYPES[form])

    @router.get("/verdicts.zip")
    def verdicts() -> Response:
        def chunks() -> Iterator[bytes]:
            with tempfile.SpooledTemporaryFile(16 * CHUNK_BYTES) as file:
                write_verdicts(store, file)
                file.seek(0)
                while chunk := file.read(CHUNK_BYTES):
                    yield chunk

        headers = {"Content-Disposition": 'attachment; filename="verdicts.zip"'}
        return StreamingResponse(chunks(), headers=headers, media_type="application/zip")

    return router


def _warnings(desk: Desk, dossier: Dossier, first: Call | Traffic) -> list[Traffic]:
    """Those heard during the incident, and on its talk group in the time before."""
    before = desk.store.find_traffic(before=first.timing.received_at, limit=MAX_LEAD_UP)
    lead_up = [
        each
        for each in before
        if desk.board.links.together(each.origin, first.origin)
        and each.timing.at >= first.timing.at - LEAD_UP_S
    ]
    heard = {each.id: each for each in (*lead_up, *dossier.traffic)}
    return [each for each in heard.values() if each.reading.warnings]
