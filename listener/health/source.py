"""How a source tells of its state, and learns how far behind the pipeline is."""

from __future__ import annotations

import math
import threading
import time

from listener.events import Health, State
from listener.ports import Sink

POLL_S = 0.1
FAULT_SHOWN_S = 60.0
LOSSES_GATHERED_S = 5.0
_MOST_SHOWN = 10
_LATE_S = 1.4


class SourceStatus:
    """Listening, or degraded while any problem lasts. Only changes are reported.

    A problem that recurs is reported once, so a flood of bad input is not a flood of events.
    """

    def __init__(self, sink: Sink, name: str) -> None:
        self._sink = sink
        self._name = name
        self._problems: dict[str, tuple[str, float]] = {}
        self._untold: dict[str, tuple[float, float, float]] = {}
        """By cause: when the first loss began, when the last ended, and the seconds lost."""
        self._told_at = -math.inf
        self._lock = threading.Lock()
        sink.report(Health(State.LISTENING, name))

    def problem(
        self, topic: str, detail: str, lasts_s: float = math.inf, *, is_retold: bool = False
    ) -> None:
        """With ``is_retold``, new words on the same topic are news too."""
        with self._lock:
            before = self._problems.get(topic)
            is_new = before is None or (is_retold and before[0] != detail)
            self._problems[topic] = (detail, time.monotonic() + lasts_s)
            if is_new:
                self._report()

    def fault(self, topic: str, detail: str) -> None:
        """A problem that is over at once, such as one refused upload. ``tick`` ends it."""
        self.problem(topic, detail, FAULT_SHOWN_S)

    def read_late(self, waited_s: float) -> None:
        """Audio had to wait to be read. That counts towards the pipeline's lateness too."""
        if waited_s > _LATE_S:
            self.fault("late", "audio comes faster than it can be read, so alerts lag")
        self._sink.note_wait(waited_s)

    def lost(self, lost_s: float, cause: str, ended_at: float | None = None) -> None:
        """Live audio that could not be heard, until ``ended_at`` (Unix time) or now.

        The first loss is told at once. Those close behind it are gathered, and told by ``tick``.
        """
        end = time.time() if ended_at is None else ended_at
        with self._lock:
            start, _, before_s = self._untold.get(cause, (end - lost_s, end, 0.0))
            self._untold[cause] = start, end, before_s + lost_s
        self.tell_losses(LOSSES_GATHERED_S)

    def tell_losses(self, after_s: float = 0.0) -> None:
        """Call it before the source stops, so that none stays untold."""
        with self._lock:
            if not self._untold or time.monotonic() - self._told_at < after_s:
                return
            untold, self._untold, self._told_at = self._untold, {}, time.monotonic()
            for cause, (start, end, lost_s) in untold.items():
                span = f"from {clock_time(start)} to {clock_time(end)}"
                detail = f"{duration(lost_s)} lost {span}: {cause}"
                self._problems["lost"] = detail, self._told_at + FAULT_SHOWN_S
                self._report(round(lost_s, 3), round(start, 3))

    def solved(self, topic: str) -> None:
        with self._lock:
            if self._problems.pop(topic, None):
                self._report()

    def tick(self) -> None:
        self.tell_losses(LOSSES_GATHERED_S)
        now = time.monotonic()
        with self._lock:
            lasting = {topic: each for topic, each in self._problems.items() if each[1] > now}
            if len(lasting) < len(self._problems):
                self._problems = lasting
                self._report()

    def _report(self, lost_s: float | None = None, lost_at: float | None = None) -> None:
        detail = "; ".join(detail for detail, _ in list(self._problems.values())[-_MOST_SHOWN:])
        state = State.DEGRADED if detail else State.LISTENING
        self._sink.report(Health(state, self._name, detail or None, lost_s, time=lost_at))


def duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= size:
            return f"{round(seconds / size, 1):g} {unit}"
    return f"{round(seconds, 1 if seconds >= 1 else 2):g} s"


def clock_time(unix_time: float) -> str:
    return time.strftime("%H:%M:%S", time.localtime(unix_time))
