"""Makes one alert of a call that a scan finds in several recordings or channels.

Each recording is heard and stored alone, so that its results never depend on another. The joining
comes afterwards, and reads audio again only for alerts that lie close together in time.
"""

from __future__ import annotations

from functools import lru_cache, partial
from pathlib import Path

from listener.events import Alert, Audio, Health, Transmission
from listener.scanning.excerpts import Excerpts
from listener.tracker.copies import Copies

_OPEN_RECORDINGS = 4


class Joiner:
    """Call it with each event of a scan. A copy comes back as news of the first alert."""

    def __init__(self, *, split_channels: bool = False) -> None:
        excerpts = partial(Excerpts, split_channels=split_channels)
        self._excerpts, self._copies = lru_cache(_OPEN_RECORDINGS)(excerpts), Copies(self._audio_of)

    def __call__(self, event: Alert | Transmission | Health) -> list[Alert | Transmission | Health]:
        return [event] if isinstance(event, Health) else [*self._copies.hear(event, 0)]

    def _audio_of(self, alert: Alert) -> Audio | None:
        return self._excerpts(Path(alert.origin.source)).of(
            alert.origin, alert.start_s, alert.end_s
        )
