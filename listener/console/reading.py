"""The routes that only read: alerts, transcripts, audio, reports and exports."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import IO, Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Query, Request
from fastapi.responses import Response, StreamingResponse

from listener.config.textfiles import printable
from listener.desk.cad import is_named
from listener.desk.clips import for_replay
from listener.desk.desk import Desk
from listener.desk.keeping import rescue_of, story_of
from listener.desk.past import Past
from listener.desk.reports.export import write_export
from listener.desk.reports.page import as_html
from listener.desk.reports.tables import as_csv, as_subtitles, cues, timestamp
from listener.desk.views import Json, call_json, traffic_json
from listener.tracker.records import Traffic

MAX_RESULTS = 10_000
MAX_EXPORT_HOURS = 24
CHUNK_BYTES = 2**20

IncidentId = Annotated[int, Path(ge=1, lt=2**53)]
Words = Annotated[str, Query(max_length=200)]
Before = Annotated[float | None, Query(allow_inf_nan=False)]
Time = Annotated[float, Query(ge=0, lt=2**32)]
Speed = Annotated[float, Query(ge=0.5, le=1)]
Limit = Annotated[int, Query(ge=1, le=MAX_RESULTS)]

_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; media-src data:"
_MEDIA_TYPES = {"csv": "text/csv", "srt": "application/x-subrip", "vtt": "text/vtt"}


def reading_routes(desk: Desk, past: Past | None) -> APIRouter:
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
        if (story := story_of(desk, number)) is None:
            raise HTTPException(503, "This incident has not been saved yet. Is the disk full?")
        name = f'filename="incident-{number}.{form}"'
        if form == "html":
            stories = [replace(each, is_past=bool(past)) for each in rescue_of(desk, story)]
            heard, problems = (past.heard, past.problems) if past else ([], [])
            page = as_html(stories, desk.board.profile, store.clip, heard=heard, problems=problems)
            headers = {"Content-Security-Policy": _REPORT_POLICY}
            headers["Content-Disposition"] = f"inline; {name}"
            return Response("".join(page), headers=headers, media_type="text/html")
        text = as_csv([story]) if form == "csv" else as_subtitles(cues(story), vtt=form == "vtt")
        headers = {"Content-Disposition": f"attachment; {name}"}
        return Response("".join(text), headers=headers, media_type=_MEDIA_TYPES[form])

    def stretch(talkgroup: str, since: float, until: float) -> list[Traffic]:
        if not 0 < until - since <= MAX_EXPORT_HOURS * 3600:
            raise HTTPException(
                422, f"The end must follow the start, by at most {MAX_EXPORT_HOURS} hours."
            )
        return [e for e in store.traffic_between(since, until) if is_named(e.origin, talkgroup)]

    @router.get("/export")
    def to_export(talkgroup: Words, since: Time, until: Time) -> list[Json]:
        return [traffic_json(each) for each in stretch(talkgroup, since, until)]

    @router.get("/export.zip")
    def export(
        request: Request,
        talkgroup: Words,
        since: Time,
        until: Time,
        leave_out: Annotated[list[str], Query(default_factory=list)],
        by: Words = "",
    ) -> Response:
        if not (traffic := stretch(talkgroup, since, until)):
            raise HTTPException(404, "Nothing is stored for that talk group in that time.")
        if unknown := set(leave_out) - {each.id for each in traffic}:  # A slip must not disclose.
            raise HTTPException(422, f"{len(unknown)} of leave_out are not in that time.")
        name = request.state.login.name if request.state.login else printable(by) or "Desk"
        detail = f"Exported {printable(talkgroup)} from {timestamp(since)} to {timestamp(until)}"
        desk.record(
            name, "export", f"{detail}, leaving out {len(set(leave_out))} of {len(traffic)}"
        )
        return zip_response("radio.zip", partial(write_export, store, traffic, set(leave_out)))

    @router.get("/log")
    def log() -> list[Json]:
        return [
            asdict(e)
            for e in store.entries_of(
                "drill", "hold", "delete", "export", "load", "restore", "reload"
            )
        ]

    return router


def zip_response(name: str, write: Callable[[IO[bytes]], None]) -> Response:
    def chunks() -> Iterator[bytes]:
        with tempfile.SpooledTemporaryFile(16 * CHUNK_BYTES) as file:
            write(file)
            file.seek(0)
            yield from iter(lambda: file.read(CHUNK_BYTES), b"")

    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(chunks(), headers=headers, media_type="application/zip")
