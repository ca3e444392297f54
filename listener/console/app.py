"""The web application: the page, signing in, the event stream, and the API's routes."""

import html
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from fastapi import FastAPI, Form, Header, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import (
    FileResponse,
    HTMLResponse,
    JSONResponse,
    RedirectResponse,
    Response,
    StreamingResponse,
)
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.process_collector import ProcessCollector
from starlette.concurrency import run_in_threadpool

from listener.console.acting import acting_routes
from listener.console.guards import COOKIE, LOCKED_OUT, Guards, identify, sender
from listener.console.logins import SESSION_S, LockedOutError, Logins
from listener.console.metrics import Backlog, DeskCollector, is_listening
from listener.console.reading import reading_routes
from listener.console.stream import EventStream, sources_json
from listener.desk.desk import Desk, UnknownError
from listener.desk.views import Json
from listener.events import State
from listener.tracker.actions import RefusedError

STATIC = Path(__file__).parent / "static"

# Not left to the system: some Windows machines call .js plain text, which browsers won't run.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_STATUSES = {UnknownError: 404, RefusedError: 409, sqlite3.Error: 503}


def create_app(
    desk: Desk,
    stream: EventStream,
    logins: Logins | None = None,
    host_names: Iterable[str] = (),
    backlog: Backlog = dict,
) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.add_middleware(Guards, logins=logins, host_names=host_names)
    app.include_router(reading_routes(desk))
    app.include_router(acting_routes(desk))
    for kind in (*_STATUSES, RequestValidationError):
        app.add_exception_handler(kind, _explain)
    if logins is not None:
        _add_signing_in(app, logins)
    registry = CollectorRegistry()
    registry.register(DeskCollector(desk, backlog))
    ProcessCollector(registry=registry)
    files = {path.name: path for path in STATIC.iterdir() if path.suffix in _MEDIA_TYPES}

    @app.get("/")
    def page() -> Response:
        return FileResponse(STATIC / "index.html", media_type="text/html")

    @app.get("/static/{name}")
    def static(name: str) -> Response:
        if name not in files:
            raise UnknownError("There is no such file.")
        return FileResponse(files[name], media_type=_MEDIA_TYPES[files[name].suffix])

    @app.api_route("/healthz", methods=["GET", "HEAD"])
    async def healthz() -> Response:
        if is_listening(desk):
            return JSONResponse({"status": desk.state["status"]})
        return JSONResponse({"status": State.NOT_LISTENING}, 503)

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    @app.get("/api/state")
    async def state(request: Request) -> Json:
        login = {"login": request.state.name, "read_only": request.state.read_only}
        return {**desk.state, **login, "sources": sources_json(desk)}

    @app.get("/api/events")
    async def events(
        request: Request, last_event_id: Annotated[int | None, Header(ge=0, lt=2**63)] = None
    ) -> Response:
        async def still_allowed() -> bool:
            try:
                return not logins or bool(await run_in_threadpool(identify, request, logins))
            except LockedOutError:
                return False

        return StreamingResponse(
            stream.follow(last_event_id, still_allowed),
            media_type="text/event-stream",
            headers={"X-Accel-Buffering": "no"},
        )

    return app


def _add_signing_in(app: FastAPI, logins: Logins) -> None:
    def form(problem: str = "", status: int = 200) -> Response:
        page = (STATIC / "login.html").read_text(encoding="utf-8")
        return HTMLResponse(page.replace("<!-- problem -->", html.escape(problem)), status)

    @app.get("/login")
    def ask() -> Response:
        return form()

    @app.post("/login")
    def sign_in(
        request: Request, name: Annotated[str, Form()] = "", password: Annotated[str, Form()] = ""
    ) -> Response:
        try:
            known = logins.check(name.strip(), password, sender(request))
        except LockedOutError:
            return form(LOCKED_OUT, 429)
        if known is None:
            return form("Wrong name or password.", 401)
        response = RedirectResponse("/", 303)
        secure = request.url.scheme == "https"
        response.set_cookie(
            COOKIE, logins.begin_session(known), SESSION_S, httponly=True, secure=secure
        )
        return response

    @app.post("/logout")
    def sign_out(request: Request) -> Response:
        logins.end_session(request.cookies.get(COOKIE, ""))
        response = RedirectResponse("/login", 303)
        response.delete_cookie(COOKIE)
        return response


def _explain(_request: Request, error: Exception) -> Response:
    """Every error is ``{"detail": "a sentence"}``, and repeats none of the input."""
    if isinstance(error, RequestValidationError):
        problems = (f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())
        return JSONResponse({"detail": "; ".join(problems).encode(errors="replace").decode()}, 422)
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return JSONResponse({"detail": str(error)}, status)
