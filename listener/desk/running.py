"""A desk with its timers and notifications running."""

from __future__ import annotations

import logging
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from listener.config.department import Department
from listener.config.desk import DispatchSettings
from listener.database import is_damage
from listener.desk.desk import Desk
from listener.desk.store import Store
from listener.errors import ListenerError

TICK_S = 0.2
CHECKED_UP_TO_BYTES = 200 * 2**20

_log = logging.getLogger(__name__)


@contextmanager
def open_desk(
    settings: DispatchSettings,
    folder: Path,
    department: Department | None = None,
    clock: Callable[[], float] | None = None,
) -> Iterator[Desk]:
    with ExitStack() as stack:
        stack.enter_context(locked(folder))
        store = stack.enter_context(closing(Store(folder)))
        desk = _on_a_sound_store(partial(Desk, settings, store, clock, department), store)
        stack.callback(desk.flush)
        if settings.notifies:
            desk.notifier.start()
            stack.callback(desk.notifier.stop)
        stack.enter_context(repeating("desk timers", lambda: _tick(desk), wait=True))
        yield desk


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "serve.lock", timeout=0, thread_local=False))
        except Timeout:
            raise ListenerError(
                f"Another Listener is using {folder}. Stop it, or choose a folder with --data."
            ) from None
        except OSError as error:
            raise ListenerError(f"Cannot use {folder}: {error.strerror}.") from error
        yield


def _on_a_sound_store(make_desk: Callable[[], Desk], store: Store) -> Desk:
    """Damage costs the records that it touched, and never the listening."""
    if store.is_sound(CHECKED_UP_TO_BYTES):
        try:
            desk = make_desk()
            if not store.has_met_damage:
                return desk
        except sqlite3.Error as error:
            if not is_damage(error):
                raise ListenerError(f"Cannot read {store.path}: {error}.") from error
    if not store.is_exclusive:  # A full disk has no room for a repair.
        store.begin_again()
    return make_desk()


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
