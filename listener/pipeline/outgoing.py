"""The thread that hands events on, so that a slow receiver holds up no hearing."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from listener.events import Event, Health, State, Transmission

MOST_WAITING = 1000
"""Each can hold seconds of audio. Beyond this many, routine talk goes on without its audio."""
_BEHIND = "Whatever takes Listener's events is far behind, so routine audio is not being kept."


class EventQueue:
    """Alerts and health lines overtake the transmissions that wait, unless it ``keeps_order``."""

    def __init__(
        self,
        emit: Callable[[Event], object],
        crashed: Callable[[Exception], None],
        *,
        keeps_order: bool,
    ) -> None:
        self._emit, self._crashed, self._keeps_order = emit, crashed, keeps_order
        self._changed = threading.Condition()
        self._lanes: tuple[deque[tuple[float, Callable[[], object]]], ...] = deque(), deque()
        """Urgent, and not. An action stays in its lane until it has run."""
        self._is_closed = self._is_behind = False
        self._thread = threading.Thread(target=self._run, name="events", daemon=True)
        self._thread.start()

    @property
    def is_full(self) -> bool:
        return len(self._lanes[1]) >= MOST_WAITING

    def put(self, event: Event) -> None:
        """It never waits."""
        if isinstance(event, Transmission):
            if self.is_full and not event.alert_id:
                event = replace(event, audio=None)
            if self.is_full != self._is_behind and (self.is_full or not self._lanes[1]):
                self._is_behind = self.is_full
                state = State.DEGRADED if self._is_behind else State.LISTENING
                self.put(Health(state, "output", _BEHIND if self._is_behind else None))
        self._add(partial(self._emit, event), can_wait=isinstance(event, Transmission))

    def then(self, action: Callable[[], object]) -> None:
        """Run it once every event so far has been taken."""
        self._add(action, can_wait=True)

    def waited_s(self) -> tuple[float, float]:
        """The ages of the oldest alert and the oldest transmission that have not been taken."""
        with self._changed:
            urgent, talk = (time.monotonic() - each[0][0] if each else 0.0 for each in self._lanes)
            return urgent, talk

    def flush(self) -> None:
        has_run = threading.Event()
        self.then(has_run.set)
        while not has_run.wait(0.25) and self._thread.is_alive():
            pass

    def close(self) -> None:
        """What waits is handed on first. Later events are dropped."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        if self._thread is not threading.current_thread():
            self._thread.join()

    def _add(self, action: Callable[[], object], *, can_wait: bool) -> None:
        with self._changed:
            if not self._is_closed:
                self._lanes[can_wait and not self._keeps_order].append((time.monotonic(), action))
                self._changed.notify()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed or any(self._lanes))
                if (lane := next(filter(None, self._lanes), None)) is None:
                    return
            try:
                lane[0][1]()
            except Exception as error:  # The next alert must still go out.
                self._crashed(error)
            with self._changed:
                lane.popleft()
