"""``listener serve`` itself: the desk, its sources and the web server, in one process."""

from __future__ import annotations

import os
import signal
import socket
import ssl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType

import uvicorn
from fastapi import FastAPI

from listener.config.department import Department
from listener.config.desk import DispatchSettings
from listener.config.file import Config, load_config, with_call_words
from listener.config.sources import UPLOAD_KEY_VARIABLE
from listener.console.app import create_app
from listener.console.guards import needs_logins
from listener.console.logins import Logins
from listener.console.stream import EventStream
from listener.desk.reloading import Reloader
from listener.desk.running import open_desk, repeating
from listener.desk.service import listening
from listener.errors import ListenerError
from listener.pipeline.models import provide_models
from listener.sources.calls.upload import Uploads
from listener.sources.calls.webserver import server_config
from listener.sources.formats.lists import load_lists
from listener.sources.runner import Sources
from listener.sources.sockets import bind

GRACE_S = 3


def run(
    config: Config,
    folder: Path,
    say: Callable[[str], None],
    config_path: Path | None = None,
    load_options: Sequence[str] = (),
) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    settings, lists = config.dispatch, load_lists(config.lists)
    _check_certificate(settings)
    provide_models(config)
    with ExitStack() as stack:
        port = stack.enter_context(bind(settings.host, settings.port, socket.SOCK_STREAM))
        desk = stack.enter_context(open_desk(settings, folder, config.department))
        logins = _logins(settings, folder)
        key = os.environ.get(UPLOAD_KEY_VARIABLE)
        uploads = [Uploads(key, folder / "uploads", lists)] if key else []
        sources = Sources(
            config.sources,
            lists,
            folder / "sources",
            uploads,
            endless=True,
            defaults=config.source_defaults,
        )
        pipeline = stack.enter_context(listening(config, desk, sources, lists))

        def department() -> Department:
            """With the call words of the profile that is in use, whatever the file says now."""
            fresh = {"department": load_config(config_path).department}
            return with_call_words(config.model_copy(update=fresh)).department

        if config_path:
            reloader = Reloader(desk, config_path, department, pipeline.use_department)
            stack.enter_context(repeating("reloading", reloader.check, wait=True))

        def backlog() -> dict[str, float]:
            status = pipeline.status()
            return {"spotter": status.spotter_backlog_s, "transcriber": status.transcript_backlog_s}

        stream = EventStream(desk)
        app = create_app(
            desk, stream, logins, settings.host_names, backlog, load_options, config.sensitivity
        )
        stack.callback(app.state.past.stop)
        for each in uploads:
            app.include_router(each.router)
        say(f"The console is at {_address(settings, port)}")
        say(f"Data: {folder}")
        say(f"Sources: {', '.join(sources.names) or 'none, so nothing will be heard'}")
        if settings.drill:
            say("This is a drill: no notification will be sent.")
        if settings.shadow:
            say("This is a shadow trial: no alarm will sound, and nobody will be notified.")
        WebServer(app, stream, settings).run([port])


class WebServer(uvicorn.Server):
    def __init__(self, app: FastAPI, stream: EventStream, settings: DispatchSettings) -> None:
        config = server_config(
            app,
            access_log=False,  # Addresses hold what people searched for.
            server_header=False,
            timeout_graceful_shutdown=GRACE_S,
            ssl_certfile=settings.tls_certificate,
            ssl_keyfile=settings.tls_key,
        )
        super().__init__(config)
        self._stream = stream

    def stop(self) -> None:
        self.should_exit = True
        self._stream.closing.set()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Unlike uvicorn's own, this lets the desk wind down afterwards. A second signal kills."""
        numbers = (signal.SIGINT, signal.SIGTERM)

        def handle(_number: int, _frame: FrameType | None) -> None:
            self.stop()
            for number in numbers:
                signal.signal(number, signal.SIG_DFL)

        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                signal.signal(number, handle)
        yield


def _logins(settings: DispatchSettings, folder: Path) -> Logins | None:
    if not needs_logins(settings):
        return None
    logins = Logins(folder)
    if all(each.read_only for each in logins.all()):
        raise ListenerError(
            "A console that other machines can reach needs named logins, and none can act. "
            f'Add one: listener serve --data "{folder}" --add-login NAME'
        )
    return logins


def _check_certificate(settings: DispatchSettings) -> None:
    if settings.tls_certificate is None:
        return
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password="")
    except OSError as error:
        raise ListenerError(
            f"Cannot use {settings.tls_certificate} for TLS: {error.strerror}. "
            "tls_certificate and tls_key name PEM files, and the key has no password."
        ) from error


def _address(settings: DispatchSettings, port: socket.socket) -> str:
    host = socket.gethostname() if settings.host in ("0.0.0.0", "::") else settings.host
    scheme = "https" if settings.tls_certificate else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port.getsockname()[1]}/"
