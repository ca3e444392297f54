"""A desk with its timers and notifications running."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from listener.desk.desk import Desk
from listener.desk.settings import DispatchSettings
from listener.desk.store import Store
from listener.errors import ListenerError
from listener.language.department import Department

TICK_S = 0.2

_log = logging.getLogger(__name__)


@contextmanager
def open_desk(
    settings: DispatchSettings,
    folder: Path,
    department: Department | None = None,
    clock: Callable[[], float] | None = None,
) -> Iterator[Desk]:
    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(folder)))
        try:
            stack.enter_context(FileLock(folder / "serve.lock", timeout=0, thread_local=False))
        except Timeout:
            raise ListenerError(
                f"Another Listener is using {folder}. Stop it, or choose a folder with --data."
            ) from None
        desk = Desk(settings, store, clock, department)
        if not settings.drill:
            desk.notifier.start()
            stack.callback(desk.notifier.stop)
        stack.enter_context(repeating("desk timers", lambda: _tick(desk), wait=True))
        yield desk


@contextmanager
def repeating(name: str, job: Callable[[], float], *, wait: bool) -> Iterator[None]:
    """Run a job on a thread, again and again. It returns how long to rest."""
    stop = threading.Event()

    def run() -> None:
        while not stop.wait(job()):
            pass

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        if wait:
            thread.join()


def _tick(desk: Desk) -> float:
    try:
        desk.tick()
    except Exception:
        _log.exception("The desk's timers failed")  # Pages and /healthz see the ticks stop.
        return 1
    return TICK_S
