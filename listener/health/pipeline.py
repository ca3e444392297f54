"""What the pipeline says of itself: a model has failed, or the work is falling behind."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from listener.events import Health, State

SPOTTER, TRANSCRIBER, HEARING, BACKLOG, DEVICE = (
    "spotter",
    "transcriber",
    "hearing",
    "backlog",
    "gpu",
)

LATE_CALLS_S, DEAF_S = 1.5, 5.0
"""How long live audio may wait in all: to be read, to be checked, and for its alert to be taken.
An idle computer needs about as long again, so it is told before any alert is 3 s late."""
LATE_UPLOADS_S, LATE_TRANSCRIPTS_S = 10.0, 30.0
_SHOWN_S = 60.0
_CALM_S = 5.0
_ON_ITS_WAY_S = 2.0

_DEAF = "Live audio is waiting to be checked for calls. This computer is overloaded."
_LATE_CALLS = "Alerts are running late. This computer is overloaded."
_LATE_TRANSCRIPTS = "Transcripts are running late. Call words are still caught at once."
_SHEDDING = (
    "This computer is too busy to transcribe all routine talk. Call words are still caught at "
    "once, but a call for help in other words may be missed."
)


@dataclass(frozen=True)
class Waits:
    """The age of the oldest work of each sort."""

    spotting_s: float
    deciding_s: float
    uploads_s: float
    transcripts_s: float
    unsent_alerts_s: float
    unsent_talk_s: float


class PipelineHealth:
    """Says when the models are not working, or are falling behind."""

    def __init__(self, report: Callable[[Health], None]) -> None:
        self._report = report
        self._told: dict[str, tuple[State, str | None]] = {}
        self._lasts_until = dict.fromkeys((_DEAF, _LATE_CALLS, _SHEDDING, _LATE_TRANSCRIPTS), 0.0)
        """The gravest first."""
        self._down: set[object] = set()
        self._restart_shown_until = math.inf
        self._read_late = 0.0, -math.inf
        """The longest that audio still on its way waited to be read, and when it was."""

    def failed(self, part: str, fault: str) -> None:
        """While a process is down, that is the one alarm."""
        if not self._down and self._told.get(part, (None,))[0] is not State.NOT_LISTENING:
            self.set(part, State.NOT_LISTENING, f"The {part} failed: {fault}")

    def process_changed(self, process: object, fault: str | None) -> None:
        """A restart can be over in a second, so it is shown for a while."""
        self._down = self._down | {process} if fault else self._down - {process}
        self._restart_shown_until = math.inf if self._down else time.monotonic() + _SHOWN_S
        if fault:
            self.set(HEARING, State.NOT_LISTENING, f"Hearing is restarting, as {fault}.")
        elif not self._down:
            self.set(HEARING, State.DEGRADED, "Hearing stopped for a moment, and has restarted.")
            for part in (SPOTTER, TRANSCRIBER):
                self.set(part, State.LISTENING)

    def shed(self) -> None:
        self._lasts_until[_SHEDDING] = time.monotonic() + _SHOWN_S

    def note_wait(self, waited_s: float) -> None:
        """From any thread."""
        if waited_s >= self._reading_s():
            self._read_late = waited_s, time.monotonic()

    def _reading_s(self) -> float:
        waited_s, at = self._read_late
        return waited_s if time.monotonic() - at < _ON_ITS_WAY_S else 0.0

    def inspect(self, waits: Waits) -> None:
        """Call it a few times a second."""
        now, reading_s = time.monotonic(), self._reading_s()
        calls_s = reading_s + max(waits.spotting_s, waits.deciding_s) + waits.unsent_alerts_s
        for detail, is_so in (
            (_DEAF, reading_s + waits.spotting_s > DEAF_S),
            (_LATE_CALLS, calls_s > LATE_CALLS_S or waits.uploads_s > LATE_UPLOADS_S),
            (_LATE_TRANSCRIPTS, waits.transcripts_s + waits.unsent_talk_s > LATE_TRANSCRIPTS_S),
        ):
            if is_so:
                self._lasts_until[detail] = now + _CALM_S
        gravest = next((detail for detail, until in self._lasts_until.items() if until > now), None)
        states = {None: State.LISTENING, _DEAF: State.NOT_LISTENING}
        self.set(BACKLOG, states.get(gravest, State.DEGRADED), gravest)
        if now > self._restart_shown_until:
            self.set(HEARING, State.LISTENING)

    def set(self, part: str, state: State, detail: str | None = None) -> None:
        if self._told.get(part, (State.LISTENING, None)) != (state, detail):
            self._told[part] = state, detail
            self._report(Health(state, part, detail))
