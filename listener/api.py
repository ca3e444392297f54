"""The Python API. Programs use these names from ``listener``, as docs/python.md describes."""

from __future__ import annotations

import inspect
import logging
import math
import numbers
import os
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from listener.config.department import Department
from listener.config.file import Config, load_config, with_call_words
from listener.errors import ListenerError
from listener.evaluation.typed import Classifier
from listener.events import Alert, Health, Level, Origin, State, Transmission
from listener.language.reader import Reader

if TYPE_CHECKING:
    from numpy.typing import NDArray

Event: TypeAlias = Alert | Transmission | Health
StrPath: TypeAlias = str | os.PathLike[str]

_log = logging.getLogger("listener")
_NOT_AWAITED = (
    "on_event is called on a thread, where nothing can await it. Give a plain function, such as "
    "lambda event: asyncio.run_coroutine_threadsafe(handler(event), loop)."
)


def classify(text: str, *, config: StrPath | None = None) -> Alert | None:
    """The call for help in one transmission's text, if there is one. Loads no speech model."""
    _require(isinstance(text, str), "text", "text", text)
    settings = _settings(config)
    return Classifier(_reader(settings.department), settings.sensitivity)(text).alert


def scan(
    paths: StrPath | Iterable[StrPath],
    *,
    config: StrPath | None = None,
    alerts_only: bool = False,
    split_channels: bool = False,
) -> Generator[Event, None, None]:
    """The events of recordings, folders and zip files, one recording after another.

    A file that is damaged, unreadable or skipped gives a ``Health``, and the others go on.
    """
    from listener.scanning.job import Job
    from listener.scanning.joining import Joiner
    from listener.scanning.lines import RECORDING, to_event
    from listener.scanning.local import scan_locally
    from listener.sources.calls.inventory import take_inventory

    job = Job.of(_settings(config), split_channels=split_channels, alerts_only=alerts_only)
    are_many = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    given = [_path(each, "paths") for each in (paths if are_many else [paths])]  # type: ignore[union-attr]
    inventory, join = take_inventory(given), Joiner(split_channels=split_channels)
    if not (recordings := inventory.recordings + inventory.flagged):
        raise ListenerError(f"No recordings in {', '.join(map(str, given)) or 'no paths'}.")

    def events() -> Generator[Event, None, None]:
        yield from job.lists.health()
        for each in inventory.skipped:
            yield Health(State.DEGRADED, str(each.path), f"skipped: {each.cause}")
        with closing(scan_locally(recordings, job)) as lines:
            for line in lines:
                yield from () if line["type"] == RECORDING else join(to_event(line))

    return events()


class Live:
    """Hears the samples that are pushed to it, and calls ``on_event`` with each event.

    ``on_event`` runs on a thread of its own, one event at a time, so it can't hold up hearing.
    If it raises, the error is logged, later events still come, and ``close`` raises it again.
    """

    def __init__(
        self,
        on_event: Callable[[Event], object],
        *,
        config: StrPath | None = None,
        name: str = "live",
    ) -> None:
        from listener.pipeline.pipeline import Pipeline
        from listener.sources.formats.lists import load_lists
        from listener.sources.live.pushed import Pushed
        from listener.sources.runner import Sources
        from listener.tracker.unattended import Unattended

        _require(callable(on_event), "on_event", "a function", on_event)
        _require(isinstance(name, str), "name", "text", name)
        if any(map(inspect.iscoroutinefunction, (on_event, type(on_event).__call__))):
            raise ListenerError(_NOT_AWAITED)
        settings = _settings(config)
        lists = load_lists(settings.lists)
        self._source = Pushed(name, lists)
        sources = Sources((), lists, Path(), [self._source], defaults=settings.source_defaults)
        with ExitStack() as stack:
            send = stack.enter_context(closing(_Delivery(on_event))).send
            for health in lists.health():
                send(health)
            tracker = Unattended(send, time.time)
            pipeline = stack.enter_context(
                Pipeline(settings, tracker, hints=tracker.hints, lists=lists)
            )
            stack.callback(sources.stop)
            sources.start(pipeline)
            self._source.is_ready.wait()
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def push(
        self,
        samples: NDArray[Any] | bytes,
        rate: int,
        *,
        talkgroup: str | int | None = None,
        system: str | None = None,
        radio_id: str | int | None = None,
    ) -> None:
        """Add a talk group's next samples, from any thread.

        They are mono 16-bit little-endian bytes, or an array of int16 or floats from -1 to 1, in
        the shape (frames,) or (frames, channels). Audio in real time never waits.
        """
        from listener.sources.formats.values import as_id

        is_a_rate = isinstance(rate, numbers.Real) and math.isfinite(rate)
        _require(is_a_rate or str(rate).isdecimal(), "rate", "a number of hertz", rate)
        _require(isinstance(system, str | None), "system", "text", system)
        group, radio = (as_id(str(each or "")) for each in (talkgroup, radio_id))
        origin = Origin(self._source.name, group, system=system, radio_id=radio)
        self._source.push(samples, int(rate), origin)

    def close(self) -> None:
        """End the calls in progress, and return once their last event has been delivered."""
        self._stack.close()


class _Delivery:
    def __init__(self, on_event: Callable[[Event], object]) -> None:
        self._on_event = on_event
        self._events: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._deliver, name="listener events", daemon=True)
        self._thread.start()

    def send(self, event: Event | Level) -> None:
        if not isinstance(event, Level):
            self._events.put(event)

    def close(self) -> None:
        self._events.put(None)
        if self._thread is not threading.current_thread():
            self._thread.join()
        if self._error:
            raise self._error

    def _deliver(self) -> None:
        for event in iter(self._events.get, None):
            try:
                if inspect.iscoroutine(result := self._on_event(event)):
                    result.close()
                    raise ListenerError(_NOT_AWAITED)
            except BaseException as error:  # Even sys.exit() would end only this thread, unseen.
                _log.exception("on_event failed")
                self._error = self._error or error


def _require(is_right: bool, name: str, wanted: str, given: object) -> None:
    if not is_right:
        raise ListenerError(f"{name} must be {wanted}, and not {given!r:.60}.")


def _path(given: Any, name: str) -> Path:
    is_a_path = isinstance(given, str | os.PathLike) and isinstance(os.fspath(given), str)
    _require(is_a_path, name, "a path", given)
    return Path(given)


def _settings(config: StrPath | None) -> Config:
    return _defaults() if config is None else with_call_words(load_config(_path(config, "config")))


@lru_cache(maxsize=1)
def _defaults() -> Config:
    return with_call_words(Config())


@lru_cache(maxsize=4)
def _reader(department: Department) -> Reader:
    return Reader(department)
