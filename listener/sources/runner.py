"""Runs any number of sources, each on its own thread, and starts again those that fail."""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from listener.config import sources as kinds
from listener.config.sources import SourceDefaults, SourceSettings, expectations
from listener.errors import Interrupted, ListenerError, Unavailable
from listener.events import Health, LastHeard, State
from listener.health.checking import HealthCheck
from listener.ports import Sink, Source
from listener.sources.building import build
from listener.sources.formats.lists import Lists

QUICK_RETRY_S, RETRY_S = 0.5, 2.0
"""The pause after a try that had been working, and after one that failed at once."""
_STOP_TIMEOUT_S = 10.0
_TICK_S = 0.5


class Sources:
    """With ``strict``, an input that is missing from the start is an error, and not waited for.

    With ``endless``, as at a desk, an input that runs out must not pass for a quiet channel.
    """

    def __init__(
        self,
        settings: Sequence[SourceSettings],
        lists: Lists | None,
        state_dir: Path,
        extra: Sequence[Source] = (),
        *,
        strict: bool = False,
        endless: bool = False,
        defaults: SourceDefaults | None = None,
    ) -> None:
        self._sources = [*(build(each, lists or Lists(), state_dir) for each in settings), *extra]
        self.names = [source.name for source in self._sources]
        for name, count in Counter(self.names).items():
            if count > 1:
                raise ListenerError(f"Two sources are called {name!r}. Give each its own name.")
        if sum(each.type == "stdin" for each in settings) > 1:
            raise ListenerError("Only one source can read standard input.")
        self.failures: dict[str, str] = {}
        """Why a source ended before its input did, by name."""
        self._strict, self._endless = strict, endless
        self._settings = [*settings, *(None for _ in extra)]
        self._defaults = defaults or SourceDefaults()
        self._checks: list[HealthCheck] = []
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self, sink: Sink) -> None:
        for source, settings in zip(self._sources, self._settings, strict=True):
            check = HealthCheck(sink, source.name, expectations(settings, self._defaults))
            self._checks.append(check)
            arguments = source, check, isinstance(settings, kinds.ReplaySettings)
            thread = threading.Thread(target=self._keep_running, args=arguments, daemon=True)
            thread.name = f"source {source.name}"
            self._threads.append(thread)
            thread.start()
        threading.Thread(target=self._tick, name="sources' timers", daemon=True).start()

    def last_heard(self) -> list[LastHeard]:
        return [check.last_heard() for check in self._checks]

    def stop(self) -> None:
        """Returns when the sources have closed their feeds."""
        self._stop.set()
        self.wait(_STOP_TIMEOUT_S)

    def wait(self, timeout_s: float | None = None) -> bool:
        """True once every source has ended."""
        deadline = None if timeout_s is None else time.monotonic() + timeout_s
        for thread in self._threads:
            thread.join(None if deadline is None else max(0.0, deadline - time.monotonic()))
        return not any(thread.is_alive() for thread in self._threads)

    def _tick(self) -> None:
        while not self._stop.wait(_TICK_S):
            for check, thread in zip(self._checks, self._threads, strict=True):
                if thread.is_alive():
                    check.tick()

    def _keep_running(self, source: Source, check: HealthCheck, is_replay: bool) -> None:
        while not self._stop.is_set():
            started = time.monotonic()
            try:
                source.run(check, self._stop)
                if self._endless and not self._stop.is_set():
                    state = State.DEGRADED if is_replay else State.NOT_LISTENING
                    what = "The recording" if is_replay else "Its input"
                    check.report(Health(state, source.name, f"{what} has ended."))
                return
            except ListenerError as error:
                impatient = self._strict and not check.has_listened
                if not isinstance(error, Interrupted if impatient else Unavailable):
                    self.failures[source.name] = str(error)
                detail = str(error)
            except Exception as error:
                detail = f"It crashed and is being restarted ({type(error).__name__}: {error})."
            check.report(Health(State.NOT_LISTENING, source.name, detail))
            if source.name in self.failures:
                return
            self._stop.wait(QUICK_RETRY_S if time.monotonic() - started > RETRY_S else RETRY_S)
