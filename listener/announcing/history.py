"""What a talk group has heard lately, as far as it bears on the next transmission."""

from __future__ import annotations

import math
from dataclasses import replace

from listener.events import Alert, Kind, Label, Signal, Status

ECHO_WINDOW_S = 600
"""An acknowledgement this soon after a call is taken to answer it."""
RESCUE_WINDOW_S, DOUBT_WINDOW_S = 3600, 300
"""How long after an alert, and after a review, other talk may be about somebody in trouble."""
HORN_WINDOW_S = 45
RESEND_WINDOW_S = 30
"""A radio sends its emergency burst again and again, until a console answers it."""


class History:
    """Times are in seconds, on any one clock."""

    def __init__(self) -> None:
        self._raised: dict[Kind, float] = {}
        self._rescue_until_s = -math.inf
        self._horns: list[tuple[float, int]] = []
        self._pressed: dict[str | None, float] = {}

    def is_new_press(self, radio_id: str | None, time_s: float) -> bool:
        """Note a radio's emergency burst. False if it only repeats one that was raised."""
        self._pressed = {
            radio: at for radio, at in self._pressed.items() if time_s - at < RESEND_WINDOW_S
        }
        is_new = radio_id not in self._pressed
        self._pressed.setdefault(radio_id, time_s)
        return is_new

    def note_raised(self, alert: Alert, time_s: float) -> None:
        self._raised[alert.kind] = time_s
        lasts_s = RESCUE_WINDOW_S if alert.status is Status.ALERT else DOUBT_WINDOW_S
        self._rescue_until_s = max(self._rescue_until_s, time_s + lasts_s)

    def had_call(self, time_s: float) -> bool:
        """An all-clear does not end this, since it may be for one of several people."""
        return time_s < self._rescue_until_s

    def note_all_clear(self) -> None:
        self._raised.clear()

    def raised(self, time_s: float) -> frozenset[Kind]:
        return frozenset(kind for kind, at in self._raised.items() if time_s - at < ECHO_WINDOW_S)

    def with_earlier_horns(self, signals: tuple[Signal, ...], time_s: float) -> tuple[Signal, ...]:
        """Count in the horn sets of earlier segments, since one signal often spans several."""
        horns = [signal for signal in signals if signal.label is Label.AIR_HORN]
        if not horns:
            return signals
        self._horns = [horn for horn in self._horns if time_s - horn[0] < HORN_WINDOW_S]
        self._horns.append((time_s, sum(horn.count for horn in horns)))
        total = replace(horns[0], count=sum(count for _, count in self._horns))
        if total.count >= 3:
            self._horns = []
        return (*(signal for signal in signals if signal not in horns), total)
