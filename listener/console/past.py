"""Loading recordings from the page, and a console of its own for each set, under /past/N/."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Form, Request, UploadFile
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from listener.config.textfiles import printable
from listener.console.acting import Details, acting_name, deleting_name
from listener.console.logins import Logins
from listener.desk.desk import Desk, UnknownError
from listener.desk.past import Past, PastIncidents


class PastConsoles:
    """An ASGI application. ``load_options`` give ``listener load`` this console's settings."""

    def __init__(
        self,
        desk: Desk,
        make_app: Callable[[Desk, Past], ASGIApp],
        logins: Logins | None,
        load_options: Sequence[str],
    ) -> None:
        self._desk, self._make_app, self._logins = desk, make_app, logins
        self._options, self._all = load_options, PastIncidents(desk.store.path.parent)
        self._apps: dict[int, ASGIApp] = {}
        self._lock, self._loader = threading.Lock(), ThreadPoolExecutor(1)
        self._process: subprocess.Popen[str] | None = None
        for past in self._all.all():
            self._note_failure(past.id, "")
        self.router = APIRouter(prefix="/api/past")
        self.router.get("")(self._all.all)
        self.router.post("")(self._load)
        self.router.post("/{number}/delete")(self._delete)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = await run_in_threadpool(self._app, scope["path_params"]["number"])
        await app(scope, receive, send)

    def stop(self) -> None:
        self._loader.shutdown(wait=False, cancel_futures=True)
        if self._process:
            self._process.terminate()

    def _app(self, number: int) -> ASGIApp:
        """Only one desk may have a store open, so those that have been opened stay open."""
        with self._lock:
            if number not in self._apps:
                if not ((past := self._all.get(number)) and past.is_ready):
                    raise UnknownError(f"There is no past incident {number}, or it is not ready.")
                desk = self._all.open(number, self._desk.settings, self._desk.department)
                self._apps[number] = self._make_app(desk, past)
            return self._apps[number]

    def _load(
        self,
        request: Request,
        files: list[UploadFile],
        title: Annotated[str, Form(min_length=1, max_length=100)],
        began_at: Annotated[float | None, Form(gt=0, lt=2**32)] = None,
        by: Annotated[str, Form(max_length=60)] = "",
    ) -> Past:
        """Names are kept, since scanners put the time and the talk group in them."""
        name, title = acting_name(request, Details(by=by)), printable(title)
        folder = Path(tempfile.mkdtemp(prefix="listener-past-"))
        for number, each in enumerate(files):
            own = Path(printable(each.filename or "").replace("\\", "/")).name.lstrip(".")[-120:]
            path = folder / own
            with (folder / f"{number}-{own}" if path.exists() else path).open("wb") as file:
                shutil.copyfileobj(each.file, file)
        past = self._all.begin(title, name)
        self._desk.record(name, "load", f"Loaded past incident {past.id}: {title}")
        self._loader.submit(self._hear, past, folder, began_at)
        return past

    def _hear(self, past: Past, folder: Path, began_at: float | None) -> None:
        """In a process of its own, at low priority, so that it can't hold up live hearing."""
        # -P keeps the uploaded files' folder out of the module path.
        command = [sys.executable, "-P", "-m", "listener", "load", ".", f"--into={past.id}"]
        command += [f"--data={self._desk.store.path.parent.absolute()}", *self._options]
        command += [f"--began-at={began_at}"] if began_at else []
        self._process = subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )
        said = self._process.communicate()[1]
        shutil.rmtree(folder, ignore_errors=True)
        self._note_failure(past.id, " ".join(said.partition("Error: ")[2].split()))

    def _note_failure(self, number: int, cause: str) -> None:
        if (past := self._all.get(number)) and not (past.is_ready or past.failure):
            past.failure = cause or "Loading was interrupted. Load the recordings again."
            with suppress(OSError):
                self._all.save(past)

    def _delete(self, number: int, request: Request, given: Details) -> list[Past]:
        name = deleting_name(self._desk, self._logins, request, given)
        with self._lock:
            if (past := self._all.get(number)) is None:
                raise UnknownError(f"There is no past incident {number}.")
            self._desk.record(name, "delete", f"Deleted past incident {past.title}. {given.text}")
            self._apps.pop(number, None)
            self._all.delete(number)
        return self._all.all()
