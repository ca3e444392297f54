"""Makes one alert of a call that a scan finds in several recordings or channels.

Each recording is heard and stored alone, so that its results never depend on another. The joining
comes afterwards, and reads audio again only for alerts that lie close together in time.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from listener.announcing.copies import Copies
from listener.audio.likeness import CLOCK_SLACK_S, could_be_one_call
from listener.events import Alert, Health, Transmission
from listener.scanning.excerpts import Excerpts

_SLOT_S = 60
_OPEN_RECORDINGS = 4
_MAX_COMPARED = 32


class Joiner:
    """Call it with each event of a scan. A copy comes back as news of the first alert."""

    def __init__(self, *, split_channels: bool = False) -> None:
        self._excerpts = lru_cache(_OPEN_RECORDINGS)(
            partial(Excerpts, split_channels=split_channels)
        )
        self._with_audio = lru_cache(2 * _MAX_COMPARED)(self._add_audio)
        self._alerts: dict[str, Alert] = {}
        self._first_ids: dict[str, str] = {}
        self._groups: dict[str, list[str]] = defaultdict(list)
        self._slots: dict[tuple[str | None, int], dict[str, None]] = defaultdict(dict)

    def __call__(self, event: Alert | Transmission | Health) -> Alert | Transmission | Health:
        if isinstance(event, Alert):
            return self._join(event)
        if isinstance(event, Transmission) and event.alert_id:
            return replace(event, alert_id=self._first_ids.get(event.alert_id, event.alert_id))
        return event

    def _join(self, alert: Alert) -> Alert:
        self._alerts[alert.id] = alert
        if first_id := self._first_ids.get(alert.id):  # Its call has gone on.
            line = self._as_one(first_id, alert)
        else:
            tried = (self._as_one(each, alert) for each in self._first_ids_near(alert))
            line = next((each for each in tried if each.id != alert.id), alert)
        if self._first_ids.get(alert.id) != line.id:
            if first_id:  # In full, it has turned out to be another call.
                self._groups[first_id].remove(alert.id)
            self._first_ids[alert.id] = line.id
            self._groups[line.id].append(alert.id)
        for slot in _slots(alert):
            self._slots[slot][alert.id] = None
        return line

    def _first_ids_near(self, alert: Alert) -> list[str]:
        near = (self._alerts[each] for slot in _slots(alert) for each in self._slots.get(slot, ()))
        span = alert.start_s, alert.end_s
        first_ids = dict.fromkeys(
            self._first_ids[each.id]
            for each in near
            if could_be_one_call(alert.origin, span, each.origin, (each.start_s, each.end_s))
        )
        return list(first_ids)[-_MAX_COMPARED:]

    def _as_one(self, first_id: str, alert: Alert) -> Alert:
        """The line that live listening would give for ``alert`` after that group of copies."""
        members = dict.fromkeys([*self._groups[first_id][:_MAX_COMPARED], alert.id])
        if len(members) == 1:
            return alert
        copies, lines = Copies(), {}
        for member in members:
            for line in copies.hear_alert(self._with_audio(self._alerts[member]), lambda: None, 0):
                lines[line.id] = line
        return replace(lines.get(alert.id) or lines[first_id], audio=None)

    def _add_audio(self, alert: Alert) -> Alert:
        excerpts = self._excerpts(Path(alert.origin.source))
        return replace(
            alert, audio=excerpts.of(alert.origin, alert.start_s, alert.end_s), final=True
        )


def _slots(alert: Alert) -> list[tuple[str | None, int]]:
    """The minutes that it touches, by the clock or else within its recording."""
    started_at = alert.origin.started_at
    first, last = (
        int(((started_at or 0) + at_s) // _SLOT_S)
        for at_s in (alert.start_s - CLOCK_SLACK_S, alert.end_s + CLOCK_SLACK_S)
    )
    return [(None if started_at else alert.origin.source, each) for each in range(first, last + 1)]
