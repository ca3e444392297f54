"""Takes in changes to the department's roster, units and streets while the desk runs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from listener.audio.storage import stamp
from listener.config.department import Department
from listener.desk.desk import Desk
from listener.errors import ListenerError
from listener.events import Health, State

POLL_S = 1.0


class Reloader:
    """``load`` reads the config and its files again. ``use`` gives the result to the hearing."""

    def __init__(
        self,
        desk: Desk,
        config: Path,
        load: Callable[[], Department],
        use: Callable[[Department], None],
    ) -> None:
        self._desk, self._config, self._load, self._use = desk, config, load, use
        self._seen: object = None
        self._loaded: object = None
        """None at first, since a file may have changed during the start."""

    def check(self) -> float:
        """Gives the seconds until the next check."""
        desk = self._desk
        before, self._seen = self._seen, [stamp(e) for e in (self._config, *desk.department.files)]
        if self._seen != before or self._seen == self._loaded:  # It may be half written.
            return POLL_S
        try:
            department = self._load()
        except ListenerError as error:
            detail = f"Listener goes on with the roster, units and streets that it had. {error}"
            desk.handle(Health(State.DEGRADED, "department", detail))
            return 5 * POLL_S  # The cure may be a file that is not yet among those watched.
        if department != desk.department:
            desk.use_department(department)
            self._use(department)
        self._loaded = self._seen
        desk.handle(Health(State.LISTENING, "department"))
        return POLL_S
