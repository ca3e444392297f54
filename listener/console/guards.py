"""What every request must pass: the right host, the same site, a small body, and a login."""

from __future__ import annotations

import base64
import ipaddress
import socket
from collections.abc import Iterable
from urllib.parse import urlencode, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from listener.config.desk import DispatchSettings
from listener.config.sources import UPLOAD_ROUTES
from listener.console.logins import LockedOutError, Login, Logins

COOKIE = "listener_session"
MAX_BODY_BYTES = 16_384
MAX_RECORDINGS_BYTES = 2**31

_WITHOUT_LOGIN = ("/healthz", "/login", "/static/console.css", "/static/icon.svg")
_FORWARDED = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.casefold() == "localhost"


def needs_logins(settings: DispatchSettings) -> bool:
    """Whether other machines can reach the console."""
    return bool(settings.host_names) or not is_loopback(settings.host)


class Guards:
    """ASGI middleware. ``logins`` is None on loopback, where whoever is at the machine may act."""

    def __init__(self, app: ASGIApp, logins: Logins | None, host_names: Iterable[str]) -> None:
        self._app, self._logins = app, logins
        self._public_names = {_host_name(name) for name in host_names}
        machine = socket.gethostname().casefold()
        self._names = {machine, f"{machine}.local", *self._public_names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Scanners' routes have their own key and limits, and are reached by any name.
        if scope["type"] != "http" or scope["path"] in UPLOAD_ROUTES:
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        refusal = self._check_origin(request) or await self._check_login(request)
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _check_origin(self, request: Request) -> Response | None:
        headers = request.headers
        host = _host_name(headers.get("host", ""))
        # A page can point its own name at this machine, but it cannot make an address its own.
        known = host in self._names or _address(host) is not None
        if not (is_loopback(host) or (self._logins and known)):
            return _refuse(400, "Unknown Host. Add the name to host_names under [dispatch].")
        if not self._logins and any(name in headers for name in _FORWARDED):
            return _refuse(403, "Behind a proxy, set host_names under [dispatch] and add logins.")
        origin = headers.get("origin")
        foreign = origin is not None and not (
            origin.partition("://")[2].casefold() == headers["host"].casefold()
            or _host_name(origin.partition("://")[2]) in self._public_names - {host}
        )
        follows_link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
        from_afar = headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        if foreign or (from_afar and not follows_link):
            return _refuse(403, "Requests from other sites are refused.")
        if "transfer-encoding" in headers:
            return _refuse(411, "Send a Content-Length.")
        most = MAX_RECORDINGS_BYTES if request.scope["path"] == "/api/past" else MAX_BODY_BYTES
        if int(headers.get("content-length", 0)) > most:
            return _refuse(413, f"A request may hold at most {most} bytes.")
        return None

    async def _check_login(self, request: Request) -> Response | None:
        path, request.state.login = request.scope["path"], None
        if self._logins is None or path in _WITHOUT_LOGIN:
            return None
        try:
            login = request.state.login = await run_in_threadpool(identify, request, self._logins)
        except LockedOutError as error:
            return _refuse(429, str(error))
        if login is not None:
            if login.read_only and request.method not in ("GET", "HEAD") and path != "/logout":
                return _refuse(403, "This login can watch and listen, but not act.")
            return None
        if request.method == "GET" and path == "/":
            return RedirectResponse("/login", 303)
        if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
            return RedirectResponse(f"/login?{urlencode({'then': path})}", 303)
        refusal = _refuse(401, "Sign in first.")
        if "sec-fetch-mode" not in request.headers:  # A browser would cover the page with a box.
            refusal.headers["WWW-Authenticate"] = 'Basic realm="Listener", charset="UTF-8"'
        return refusal


def identify(request: Request, logins: Logins) -> Login | None:
    """Who sent this: by session cookie, or by HTTP Basic for programs."""
    if (token := request.cookies.get(COOKIE)) and (login := logins.session(token)):
        return login
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    if scheme.casefold() != "basic":
        return None
    try:
        name, _, password = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return logins.check(name, password, sender(request))


def sender(request: Request) -> str:
    return request.client.host if request.client else ""


def _refuse(status: int, reason: str) -> Response:
    return JSONResponse({"detail": reason}, status)


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else (urlsplit(f"//{host}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
