"""The desk's writes. What can't be stored waits in memory, and the desk is told why."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from listener.config.desk import DispatchSettings
from listener.database import DAMAGED
from listener.desk.store import Store, Unsaved
from listener.events import Health, State
from listener.tracker.records import Changes

MAX_UNSAVED_CLIPS, MAX_UNSAVED_TRAFFIC = 200, 5000


class Values:
    """JSON values that the desk keeps across restarts. They are stored with its next write."""

    def __init__(self, stored: dict[str, Any]) -> None:
        self.by_key, self.changed = stored, dict[str, Any]()

    def get(self, key: str) -> Any:
        return self.by_key.get(key)

    def under(self, prefix: str) -> dict[str, Any]:
        found = self.by_key.items()
        return {key.removeprefix(prefix): each for key, each in found if key.startswith(prefix)}

    def put(self, key: str, value: Any) -> None:
        """None removes it."""
        if self.by_key.pop(key, None) != value:
            self.changed[key] = value
        if value is not None:
            self.by_key[key] = value


class Saver:
    def __init__(
        self, store: Store, settings: DispatchSettings, report: Callable[[Health], None]
    ) -> None:
        self._store, self._settings, self._report = store, settings, report
        self.unsaved, self.values = Unsaved(), Values(store.values())
        self.write_fault: str | None = None
        self.is_short_of_space = self._has_told_of_damage = False

    def save(self, changes: Changes, sequence: int) -> None:
        """With all that is still unsaved."""
        unsaved, clips = self.unsaved, self.unsaved.clips
        unsaved.changes.calls |= changes.calls
        unsaved.changes.incidents |= changes.incidents
        unsaved.changes.traffic |= changes.traffic
        unsaved.changes.drills |= changes.drills
        unsaved.changes.entries += changes.entries
        unsaved.values, self.values.changed = unsaved.values | self.values.changed, {}
        try:
            self._store.save(unsaved, sequence, routine_text=self._settings.store_routine_text)
        except sqlite3.Error as error:
            self.write_fault = f"Nothing can be saved ({error}). Alarms still sound."
            for name in sorted(clips, key=lambda name: name[0] == "a")[:-MAX_UNSAVED_CLIPS]:
                del clips[name]
            for name in list(unsaved.changes.traffic)[:-MAX_UNSAVED_TRAFFIC]:
                del unsaved.changes.traffic[name]
            self._check_disk()
            return
        self.unsaved = Unsaved()
        if self.write_fault or not self._store.is_in_place:
            self.write_fault = None
            self._check_disk()

    def check(self, sequence: int) -> None:
        """Call it every few seconds."""
        if self.write_fault:
            self.save(Changes(), sequence)
        self._check_disk()
        self._check_damage()

    def _check_disk(self) -> None:
        fault = self.write_fault
        if not self._store.is_in_place:
            fault = (
                f"{self._store.path} has been moved or deleted. Alarms and notifications go on, "
                "but a restart would lose all history. Put the file back."
            )
        try:
            free_mb = shutil.disk_usage(self._store.path.parent).free / 2**20
        except OSError as error:
            fault = fault or f"The data folder is gone ({error.strerror}). Alarms still sound."
        else:
            self.is_short_of_space = free_mb < self._settings.min_free_mb
        if self.is_short_of_space and not fault:
            fault = (
                f"Under {self._settings.min_free_mb} MB free, so routine audio is not being kept. "
                "Alarms still sound."
            )
        self._report(Health(State.NOT_LISTENING if fault else State.LISTENING, "disk", fault))

    def _check_damage(self) -> None:
        """Alarm once for each file that has been set aside, by whatever part or command."""
        folder, seen = self._store.path.parent, self.values.get("damage seen") or []
        with suppress(OSError):
            files = (*folder.glob(f"*{DAMAGED}*[!lm]"), *folder.glob(f"*/*{DAMAGED}*[!lm]"))
            for path in (each for each in files if each.name not in seen):
                name = path.name.partition(DAMAGED)[0]
                detail = (
                    f"This file was damaged, empty or missing. What there was is kept as {path}. "
                    "Listener is listening, but records may be lost. A backup can restore them."
                )
                self._report(Health(State.ERROR, name, detail))
                self.values.put("damage seen", seen := [*seen, path.name])
        if self._store.has_met_damage and not self._has_told_of_damage:
            self._has_told_of_damage = True
            detail = "Some records can't be read. Restart Listener, and it will repair the file."
            self._report(Health(State.ERROR, self._store.path.name, detail))
