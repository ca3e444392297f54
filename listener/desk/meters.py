"""The latest loudness of each live talk group."""

import math
import threading
from typing import Any

from listener.events import Level, Origin
from listener.tracker.talkgroups import talkgroup_title

SILENCE_DBFS = -100
FRESH_S = 2
"""A squelched source sends nothing between calls, so a reading this old means silence."""


class Meters:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._levels: dict[str, tuple[Origin, float, float]] = {}

    def note(self, level: Level, now: float) -> None:
        dbfs = max(level.dbfs, SILENCE_DBFS) if math.isfinite(level.dbfs) else SILENCE_DBFS
        with self._lock:
            self._levels[level.origin.channel] = (level.origin, round(float(dbfs), 1), now)

    def read(self, now: float) -> list[dict[str, Any]]:
        with self._lock:
            return [
                {
                    "channel": talkgroup_title(origin),
                    "channel_key": origin.channel,
                    "system": origin.system,
                    "dbfs": dbfs if now - at <= FRESH_S else SILENCE_DBFS,
                }
                for origin, dbfs, at in self._levels.values()
            ]
