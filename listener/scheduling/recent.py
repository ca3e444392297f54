"""What each talk group has carried lately, by whichever feed it came."""

from __future__ import annotations

import math
from dataclasses import dataclass

from listener.decision import UNCHECKED
from listener.events import Alert, Event, Status, Transmission
from listener.odds import UNRELIABLE

_MOST_UNITS, _MOST_CHANNELS = 40, 2000
_RESCUE_S, _REVIEW_S = 1800.0, 120.0


@dataclass
class _Channel:
    units: tuple[str, ...] = ()
    pressing_until: float = -math.inf


class Recent:
    def __init__(self) -> None:
        self._channels: dict[str, _Channel] = {}

    def units(self, channel: str) -> tuple[str, ...]:
        """The latest first."""
        return self._channels.get(channel, _Channel()).units

    def is_pressing(self, channel: str, now: float) -> bool:
        """Whether it had a call so lately that its talk goes before routine talk."""
        return now < self._channels.get(channel, _Channel()).pressing_until

    def note(self, event: Event, now: float) -> None:
        if not isinstance(event, Alert | Transmission):
            return
        key = event.origin.channel
        channel = self._channels[key] = self._channels.pop(key, _Channel())
        if len(self._channels) > _MOST_CHANNELS:
            del self._channels[next(iter(self._channels))]
        if isinstance(event, Alert):
            lasts_s = _RESCUE_S if event.status is Status.ALERT else _REVIEW_S
            if event.confidence > UNCHECKED:
                channel.pressing_until = max(channel.pressing_until, now + lasts_s)
        elif event.transcript and event.transcript.confidence >= UNRELIABLE:
            reading, unit = event.reading, event.reading.lunar.unit
            named = (reading.speaker, reading.addressee, unit.value if unit else None)
            units = (*(each for each in named if each and each[-1].isdigit()), *channel.units)
            channel.units = tuple(dict.fromkeys(units))[:_MOST_UNITS]
