"""Finds what is new in MQTT's reports of calls, which repeat each second and for each site."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

from listener.events import Origin
from listener.sources.formats.mqtt import Grant

_MAX_CALLS, _MAX_PRESSES = 10_000, 100
_REMEMBERED_S = 600.0
"""Since a call was last mentioned. Its number is used again after Trunk Recorder restarts."""
_SITES_APART_S = 5.0


@dataclass
class _Press:
    origin: Origin
    """As it was passed on."""
    systems: set[str | None]
    """The sites that have told of it. Trunk Recorder calls each a system."""


class Presses:
    def __init__(self) -> None:
        self._calls: dict[str, tuple[_Press | None, float]] = {}
        self._presses: deque[_Press] = deque(maxlen=_MAX_PRESSES)

    def news_in(self, grant: Grant, now: float) -> Origin | None:
        """A new call, a new press of an emergency button, or the radio of a press that had none."""
        press, seen_at = self._calls.pop(grant.id, (None, -_REMEMBERED_S))
        is_new = now - seen_at >= _REMEMBERED_S
        press = None if is_new else press
        # Live audio is stamped by this computer's clock, and must line up with the button.
        told = replace(grant.origin, started_at=(grant.is_over and grant.origin.started_at) or now)
        news = told if is_new and not told.emergency_flag else None
        if told.emergency_flag and not press and not (press := self._on_another_site(told)):
            self._presses.append(press := _Press(news := told, {told.system}))
        if press and told.radio_id and not press.origin.radio_id:
            # Its place and time stay the same, so that it updates the review that was raised.
            news = press.origin = replace(
                press.origin,
                radio_id=told.radio_id,
                radio_alias=told.radio_alias,
                ids_trusted=told.ids_trusted,
            )
        self._calls[grant.id] = press, now
        if len(self._calls) > _MAX_CALLS:
            del self._calls[next(iter(self._calls))]
        return news

    def _on_another_site(self, told: Origin) -> _Press | None:
        for press in self._presses:
            known = press.origin
            if (
                known.talkgroup == told.talkgroup
                and told.system not in press.systems
                and len({known.radio_id, told.radio_id} - {None}) <= 1
                and abs((told.started_at or 0) - (known.started_at or 0)) <= _SITES_APART_S
            ):
                press.systems.add(told.system)
                return press
        return None
