"""The web application: the page, signing in, and the API's routes."""

import html
import mimetypes
import re
import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from fastapi import FastAPI, Form, Header, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, RedirectResponse, Response
from fastapi.sse import EventSourceResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.process_collector import ProcessCollector
from starlette.concurrency import run_in_threadpool

from listener.console.acting import acting_routes
from listener.console.guards import COOKIE, Guards, identify, sender
from listener.console.logins import SESSION_S, LockedOutError, Logins
from listener.console.metrics import Backlog, DeskCollector, is_listening
from listener.console.past import PastConsoles
from listener.console.reading import reading_routes
from listener.console.stream import Allowed, EventStream, sources_json
from listener.console.trial import correcting_routes, trial_routes
from listener.desk.desk import Desk, UnknownError
from listener.desk.past import Past
from listener.desk.views import Json
from listener.errors import ListenerError
from listener.events import State
from listener.tracker.actions import RefusedError

STATIC = Path(__file__).parent / "static"

_STATUSES = {
    UnknownError: 404,
    RefusedError: 409,
    LockedOutError: 429,
    ListenerError: 503,
    sqlite3.Error: 503,
}
_UNBUFFERED = {"X-Accel-Buffering": "no"}

# Some Windows machines call it plain text, which browsers won't run.
mimetypes.add_type("text/javascript", ".js")


def create_app(
    desk: Desk,
    stream: EventStream,
    logins: Logins | None = None,
    host_names: Iterable[str] = (),
    backlog: Backlog = dict,
    load_options: Sequence[str] = (),
    sensitivity: float = 0.5,
) -> FastAPI:
    def past_console(own: Desk, past: Past) -> FastAPI:
        return _console(own, EventStream(own, past, stream.closing), logins, past)

    app = _console(desk, stream, logins, None)
    app.add_middleware(Guards, logins=logins, host_names=host_names)
    app.include_router(trial_routes(desk, sensitivity))
    app.mount("/static", StaticFiles(directory=STATIC))
    app.state.past = PastConsoles(desk, past_console, logins, load_options)
    app.include_router(app.state.past.router)
    app.mount("/past/{number:int}", app.state.past)
    if logins is not None:
        _add_signing_in(app, logins)
    registry = CollectorRegistry()
    registry.register(DeskCollector(desk, backlog))
    ProcessCollector(registry=registry)

    @app.api_route("/healthz", methods=["GET", "HEAD"])
    async def healthz() -> Response:
        if is_listening(desk):
            return JSONResponse({"status": desk.state["status"]})
        return JSONResponse({"status": State.NOT_LISTENING}, 503)

    @app.get("/drill")
    def drill_page() -> Response:
        return FileResponse(STATIC / "drill.html")

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return app


def _console(desk: Desk, stream: EventStream, logins: Logins | None, past: Past | None) -> FastAPI:
    """What the live desk and each past incident have alike."""
    app = FastAPI(openapi_url=None)
    app.include_router(reading_routes(desk, past))
    app.include_router(acting_routes(desk, logins, is_past=past is not None))
    app.include_router(correcting_routes(desk))
    for kind in (*_STATUSES, RequestValidationError):
        app.add_exception_handler(kind, _explain)

    def allowed(request: Request) -> Allowed:
        async def is_still_allowed() -> bool:
            try:
                return not logins or bool(await run_in_threadpool(identify, request, logins))
            except LockedOutError:
                return False

        return is_still_allowed

    @app.get("/")
    def page() -> Response:
        return FileResponse(STATIC / "index.html")

    @app.get("/api/state")
    async def state(request: Request) -> Json:
        login = request.state.login
        rights = {key: bool(login and getattr(login, key)) for key in ("read_only", "may_delete")}
        more = {"sources": sources_json(desk), "past": past and past.model_dump()}
        return {**desk.state, "login": login and login.name, **rights, **more}

    @app.get("/api/events")
    async def events(
        request: Request, last_event_id: Annotated[int | None, Header(ge=0, lt=2**63)] = None
    ) -> Response:
        return EventSourceResponse(stream.follow(last_event_id, allowed(request)), 200, _UNBUFFERED)

    @app.get("/api/listen")
    async def listen(request: Request, channel_key: Annotated[list[str], Query()]) -> Response:
        return EventSourceResponse(stream.audio(channel_key, allowed(request)), 200, _UNBUFFERED)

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
        request: Request,
        name: Annotated[str, Form()] = "",
        password: Annotated[str, Form()] = "",
        then: str = "/",
    ) -> Response:
        try:
            login = logins.check(name.strip(), password, sender(request))
        except LockedOutError as error:
            return form(str(error), 429)
        if login is None:
            return form("Wrong name or password.", 401)
        response = RedirectResponse(then if re.fullmatch(r"/\w[\w./-]*", then) else "/", 303)
        secure = request.url.scheme == "https"
        response.set_cookie(
            COOKIE, logins.begin_session(login.name), SESSION_S, httponly=True, secure=secure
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
