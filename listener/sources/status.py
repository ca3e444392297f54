"""How a source tells of its state, and learns how far behind the pipeline is."""

from __future__ import annotations

import math
import threading
import time

from listener.errors import ListenerError
from listener.events import Health, State
from listener.ports import Sink

POLL_S = 0.1
INCIDENT_SHOWN_S = 60.0


class Unavailable(ListenerError):
    """The input can't be opened now. It may appear later, or its name may be mistyped."""


class Interrupted(Unavailable):
    """The input failed in a way that is always worth another try."""


class SourceStatus:
    """Listening, or degraded while any problem lasts. Only changes are reported.

    A problem that recurs is reported once, so a flood of bad input is not a flood of events.
    """

    def __init__(self, sink: Sink, name: str) -> None:
        self._sink = sink
        self._name = name
        self._problems: dict[str, tuple[str, float]] = {}
        self._lock = threading.Lock()
        sink.report(Health(State.LISTENING, name))

    def problem(self, topic: str, detail: str, lasts_s: float = math.inf) -> None:
        with self._lock:
            is_new = topic not in self._problems
            self._problems[topic] = (detail, time.monotonic() + lasts_s)
            if is_new:
                self._report()

    def incident(self, topic: str, detail: str) -> None:
        """A problem that is over at once, such as one refused upload. ``tick`` ends it."""
        self.problem(topic, detail, INCIDENT_SHOWN_S)

    def solved(self, topic: str) -> None:
        with self._lock:
            if self._problems.pop(topic, None):
                self._report()

    def tick(self) -> None:
        now = time.monotonic()
        with self._lock:
            lasting = {topic: each for topic, each in self._problems.items() if each[1] > now}
            if len(lasting) < len(self._problems):
                self._problems = lasting
                self._report()

    def _report(self) -> None:
        detail = "; ".join(detail for detail, _ in self._problems.values())
        self._sink.report(
            Health(State.DEGRADED if detail else State.LISTENING, self._name, detail or None)
        )


def backlog_s(sink: Sink) -> tuple[float, float]:
    """Seconds of audio that wait for the spotter and for a transcript, if the sink can tell."""
    status = sink.status() if hasattr(sink, "status") else None
    return (status.spotter_backlog_s, status.transcript_backlog_s) if status else (0.0, 0.0)
