"""What ``listen`` tells of its sources: that it is ready, who is waiting, who was last heard."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence

from listener.cli.printing import Printer
from listener.events import Event, Health, LastHeard, State

WAITING_TOLD_AFTER_S = 3.0
"""Audio that follows the ready line at once needs no more lines."""
LAST_HEARD_EVERY_S = 60.0


class Reporter:
    """Passes events to the printer. One ready line stands for the sources' first good news."""

    def __init__(self, printer: Printer, names: Sequence[str]) -> None:
        self._printer = printer
        self._names = frozenset(names)
        self._states: dict[str, State] = {}
        self._untold: dict[str, Health] = {}
        self._ready_at: float | None = None
        self._last_heard: list[LastHeard] = []
        self._last_heard_at = time.monotonic()
        self._lock = threading.Lock()

    def __call__(self, event: Event) -> None:
        with self._lock:
            if isinstance(event, Health) and event.source in self._names:
                self._note(event.source or "", event)
            else:
                self._printer(event)

    def tick(self, last_heard: Callable[[], list[LastHeard]]) -> None:
        now = time.monotonic()
        with self._lock:
            if self._ready_at is None:
                return
            while self._untold and now - self._ready_at >= WAITING_TOLD_AFTER_S:
                self._printer(self._untold.pop(next(iter(self._untold))))
            if self._printer.json_lines and now - self._last_heard_at >= LAST_HEARD_EVERY_S:
                before, self._last_heard, self._last_heard_at = self._last_heard, last_heard(), now
                for each in self._last_heard:
                    if each not in before:
                        self._printer.write_json(each.to_json())

    def _note(self, name: str, health: Health) -> None:
        is_first = name not in self._states or self._untold.pop(name, None) is not None
        self._states[name] = health.state
        has_all = self._states.keys() == self._names
        if self._ready_at is None and has_all and {*self._states.values()} != {State.NOT_LISTENING}:
            self._ready_at = time.monotonic()
            self._printer(Health(State.LISTENING))
        if is_first and health.state is State.WAITING:
            self._untold[name] = health
        elif not (is_first and health.state is State.LISTENING):
            self._printer(health)
