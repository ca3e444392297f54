"""One thread that hands results on, so that a slow receiver holds up none of the work."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable

MOST_WAITING = 1000
"""Each can hold seconds of audio. With more, whoever adds one that can wait must wait too."""


class Conveyor:
    """Runs actions one at a time: the pressing ones first, and each sort in its order."""

    def __init__(self, name: str) -> None:
        self._changed = threading.Condition()
        self._lanes: tuple[deque[tuple[float, Callable[[], object]]], ...] = deque(), deque()
        """Pressing, and not. An action stays in its lane until it has run."""
        self._is_closed = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def add(self, action: Callable[[], object], *, is_pressing: bool) -> None:
        """``action`` must not raise. Once this is closed, it is dropped."""
        lane = self._lanes[not is_pressing]
        with self._changed:
            while not (is_pressing or self._is_closed) and len(lane) >= MOST_WAITING:
                self._changed.wait()
            if not self._is_closed:
                lane.append((time.monotonic(), action))
                self._changed.notify_all()

    def waited_s(self, *, is_pressing: bool) -> float:
        """The age of the oldest action of one sort that has not yet run to its end."""
        with self._changed:
            lane = self._lanes[not is_pressing]
            return time.monotonic() - lane[0][0] if lane else 0.0

    def flush(self) -> None:
        """Wait for all that has been added so far."""
        has_run = threading.Event()
        self.add(has_run.set, is_pressing=False)
        while not has_run.wait(0.25) and self._thread.is_alive():
            pass

    def close(self) -> None:
        """What waits is run first."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        if self._thread is not threading.current_thread():
            self._thread.join()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._is_closed or any(self._lanes))
                if (lane := next(filter(None, self._lanes), None)) is None:
                    return
            lane[0][1]()
            with self._changed:
                lane.popleft()
                self._changed.notify_all()
