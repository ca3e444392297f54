"""When something was said, although a sender's clock may be wrong and its upload late."""

from __future__ import annotations

from listener.events import Alert, Origin, Transmission
from listener.tracker.records import Timing

PROMPT_S, LATE_S = 120, 45 * 60
"""Audio that is older than the first is late. Past the second, a wrong time zone is likelier."""
_STEADY_S, _NEXT_S = 15, 0.01
_MOST_SENDERS = 1000


class SenderClocks:
    """A stamp is believed if it can be. Otherwise the sender's promptest audio shows its error.

    So each sender's own order is kept, and an old answer that is uploaded again stays old.
    """

    def __init__(self) -> None:
        self.local_step_s = 0.0
        """What must be added to this computer's clock, by which its own sources stamp audio."""
        self._latest: dict[tuple[str, str | None], tuple[Timing, float]] = {}
        """Each sender's last timing, and how old that audio claimed to be."""

    def timing(self, event: Alert | Transmission, now: float, *, is_quiet: bool) -> Timing:
        """A slow clock is put right only while it ``is_quiet``, since that opens a gap in time."""
        latest = now - (event.end_s - event.start_s)
        spoken_at = event.origin.time_at(event.start_s)
        if spoken_at is None:
            return Timing(latest, latest, now)
        age_s = latest - spoken_at
        last, last_age_s = self._latest.get(_sender(event.origin), (None, 0))
        known_s = last.at - last.spoken_at if last else 0 if age_s <= LATE_S else age_s
        # Late uploads catch up, but audio from a slow clock always seems equally old.
        is_steady = last and abs(age_s - last_age_s) < _STEADY_S < (now - last.received_at) / 2
        if is_quiet and is_steady and age_s - known_s > PROMPT_S:
            known_s = age_s
        prompt = (e for e in (0, self.local_step_s) if latest - PROMPT_S <= spoken_at + e <= now)
        error_s = next(prompt, known_s if spoken_at + known_s <= now else age_s)
        at = spoken_at + error_s
        if last and spoken_at > last.spoken_at:  # Audio in a burst runs ahead of the desk's clock.
            at = max(at, min(last.at + _NEXT_S, now))
        timing = Timing(spoken_at, at, now)
        self.note(event.origin, timing, latest - spoken_at)
        return timing

    def note(self, origin: Origin, timing: Timing, age_s: float = 0) -> None:
        self._latest.pop(_sender(origin), None)
        self._latest[_sender(origin)] = timing, age_s
        if len(self._latest) > _MOST_SENDERS:
            del self._latest[next(iter(self._latest))]


def _sender(origin: Origin) -> tuple[str, str | None]:
    return origin.source, origin.system
