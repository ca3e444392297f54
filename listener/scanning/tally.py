"""The closing account of a scan: which files, and how much time, were heard, lost or skipped."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from listener.events import Alert, Health, Transmission
from listener.scanning.lines import Line
from listener.sources.calls.inventory import Inventory


class Tally:
    """It is made from the lines alone, so a resumed or a cluster scan gives the same one."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._outcomes: Counter[str] = Counter()
        self._heard_s = self._lost_s = 0.0
        self._unmeasured = self._carried_over = 0
        self._statuses: dict[str, str] = {}

    def add(self, event: Alert | Transmission | Health) -> None:
        if isinstance(event, Alert):
            self._statuses[event.id] = "copy" if event.copy_of else event.status
        elif isinstance(event, Health) and event.start_s is not None and event.lost_s is None:
            self._unmeasured += 1

    def add_recording(self, line: Line) -> None:
        has_failed = line["error"] is not None
        self._outcomes["failed" if has_failed else "damaged" if line["losses"] else "whole"] += 1
        self._heard_s += line["heard_s"]
        self._lost_s += line["lost_s"]
        self._unmeasured += has_failed
        self._carried_over += "heard_by" in line

    def skipped_lines(self) -> Iterator[Line]:
        for each in self._inventory.skipped:
            yield {"type": "skipped", "source": str(each.path), "cause": each.cause}

    def summary(self) -> Line:
        raised, skipped = Counter(self._statuses.values()), self._inventory.skipped
        return {
            "type": "summary",
            "recordings": self._outcomes.total(),
            **{name: self._outcomes[name] for name in ("whole", "damaged", "failed")},
            "skipped": len(skipped),
            "copies": self._inventory.copies,
            "carried_over": self._carried_over,
            "heard_s": round(self._heard_s, 3),
            "lost_s": round(self._lost_s, 3),
            "unmeasured_losses": self._unmeasured,
            "skipped_s": round(sum(each.length_s or 0.0 for each in skipped), 3),
            "alerts": raised["alert"],
            "reviews": raised["review"],
        }
