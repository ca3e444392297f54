"""Keeps the models working, and says so when they are not, or are falling behind."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from listener.engine.segments import Segment
from listener.engine.workers import Priority, Workers
from listener.events import Health, State
from listener.hearing.models import Models

SPOTTER, TRANSCRIBER, BACKLOG = "spotter", "transcriber", "backlog"

LATE_SPOTTING_S = 5.0
LATE_TRANSCRIPTS_S = 30.0
MAX_LIVE_BACKLOG_S = 3600.0
"""Audio kept for late transcripts: 230 MB. Older audio goes to a person instead."""
_RELOAD_EVERY_S = 30.0


class Supervisor:
    def __init__(self, load: Callable[[bool], Models], report: Callable[[Health], None]) -> None:
        """``load(True)`` loads the models afresh."""
        self._load, self._report = load, report
        self._models, self._loaded_at = load(False), -_RELOAD_EVERY_S
        self._loading = threading.Lock()
        self._states: dict[str, State] = {}
        self._wants_reload = False

    def models(self) -> Models:
        """For workers. After a failure, the first of them to ask loads the models again."""
        is_due = self._wants_reload and time.monotonic() - self._loaded_at >= _RELOAD_EVERY_S
        if is_due and self._loading.acquire(blocking=False):
            try:
                self._wants_reload, self._loaded_at = False, time.monotonic()
                self._models = self._load(True)
            finally:
                self._loading.release()
        return self._models

    def failed(self, part: str, fault: str) -> None:
        self._wants_reload = True
        self._set(part, State.NOT_LISTENING, f"The {part} failed: {fault}")

    def worked(self, part: str) -> None:
        self._set(part, State.LISTENING, None)

    def inspect(self, workers: Workers[Segment]) -> None:
        """Call it at least once a second."""
        workers.replace_stuck()
        workers.shed(Priority.ROUTINE, MAX_LIVE_BACKLOG_S, "it was over an hour behind")
        spotting_s = workers.longest_wait_s(Priority.LIVE_SPOTTING)
        transcripts_s = workers.longest_wait_s(Priority.ROUTINE)
        if spotting_s > LATE_SPOTTING_S:
            detail = "Live audio is waiting to be checked for calls. This computer is overloaded."
            self._set(BACKLOG, State.NOT_LISTENING, detail)
        elif transcripts_s > LATE_TRANSCRIPTS_S:
            detail = "Transcripts are running late. Call words are still caught at once."
            self._set(BACKLOG, State.DEGRADED, detail)
        elif spotting_s < LATE_SPOTTING_S / 3 and transcripts_s < LATE_TRANSCRIPTS_S / 3:
            self._set(BACKLOG, State.LISTENING, None)

    def _set(self, part: str, state: State, detail: str | None) -> None:
        if self._states.get(part, State.LISTENING) is not state:
            self._states[part] = state
            self._report(Health(state, part, detail))
