"""When something was said, although a sender's clock may be wrong and its upload late."""

from __future__ import annotations

from listener.events import Alert, Origin, Transmission
from listener.tracker.records import Timing

MAX_DELAY_S = 120
"""Audio that claims to be older than this on arrival is late, or has a wrong clock."""
_MOST_SENDERS = 1000


class SenderClocks:
    """A sender's clock is taken to be wrong by the error of its promptest transmission.

    So each sender's own order is kept, and an old answer that is uploaded again stays old.
    """

    def __init__(self) -> None:
        self.local_step_s = 0.0
        """What must be added to this computer's clock, by which its own sources stamp audio."""
        self._errors_s: dict[tuple[str, str | None], float] = {}

    def timing(self, event: Alert | Transmission, now: float) -> Timing:
        latest = now - (event.end_s - event.start_s)
        spoken_at = event.origin.time_at(event.start_s)
        if spoken_at is None:
            return Timing(latest, latest, now)
        known = self._errors_s.get((event.origin.source, event.origin.system))
        prompt = (e for e in (0, self.local_step_s) if latest - MAX_DELAY_S <= spoken_at + e <= now)
        error_s = next(prompt, known)
        if error_s is None or spoken_at + error_s > now:
            error_s = latest - spoken_at
        timing = Timing(spoken_at, spoken_at + error_s, now)
        self.note(event.origin, timing)
        return timing

    def note(self, origin: Origin, timing: Timing) -> None:
        self._errors_s.pop((origin.source, origin.system), None)
        self._errors_s[origin.source, origin.system] = timing.at - timing.spoken_at
        if len(self._errors_s) > _MOST_SENDERS:
            del self._errors_s[next(iter(self._errors_s))]
