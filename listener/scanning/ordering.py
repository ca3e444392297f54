"""One recording's events, put in order while they wait for their turn."""

from __future__ import annotations

import json
import sqlite3

from listener.events import Alert, Event, Health, Transmission
from listener.scanning.lines import Line

LINES_AT_ONCE = 200


class Ordering:
    """A temporary SQLite table, which moves to disk as it grows. The caller does the locking."""

    def __init__(self) -> None:
        self.heard_s = 0.0
        self._open_alerts: dict[str, Alert] = {}
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.execute("CREATE TABLE lines (start_s, channel, line)")
        self._database.execute("CREATE INDEX in_order ON lines (start_s, channel)")

    def add(self, event: Event) -> None:
        """An alert is held back until its transmission comes, so early versions are dropped."""
        if isinstance(event, Alert):
            self._open_alerts[event.id] = event
        elif isinstance(event, Transmission):
            if alert := self._open_alerts.pop(event.alert_id or "", None):
                self._insert(event.start_s, event.origin.talkgroup, alert.to_json())
            self._insert(event.start_s, event.origin.talkgroup, event.to_json())
            self.heard_s = max(self.heard_s, event.end_s)
        elif isinstance(event, Health):
            self._insert(
                self.heard_s if event.start_s is None else event.start_s, None, event.to_json()
            )

    def release_alerts(self) -> None:
        """No more events will come."""
        while self._open_alerts:
            _, alert = self._open_alerts.popitem()
            self._insert(alert.start_s, alert.origin.talkgroup, alert.to_json())

    def take(self) -> list[Line]:
        """Remove and return the earliest lines."""
        rows = self._database.execute(
            "SELECT rowid, line FROM lines ORDER BY start_s, channel, rowid LIMIT ?",
            (LINES_AT_ONCE,),
        ).fetchall()
        self._database.executemany("DELETE FROM lines WHERE rowid = ?", (row[:1] for row in rows))
        return [json.loads(line) for _, line in rows]

    def close(self) -> None:
        self._database.close()

    def _insert(self, start_s: float, channel: str | None, line: Line) -> None:
        row = (start_s, json.dumps(channel), json.dumps(line))
        self._database.execute("INSERT INTO lines VALUES (?, ?, ?)", row)
