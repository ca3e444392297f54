"""One alert, put together from the segments that it spans. It is never lowered."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from listener.decision import Decision
from listener.events import SAMPLE_RATE, Alert, Audio, Label, Lunar, Origin, Status
from listener.fields.weighing import first_known

MAX_PARTS = 3


@dataclass(frozen=True)
class Part:
    origin: Origin
    start_s: float
    audio: Audio
    text: str
    lunar: Lunar
    labels: frozenset[Label]


class Draft:
    def __init__(self, identity: str, decision: Decision) -> None:
        self._id = identity
        self._decision = decision
        self._parts: dict[float, Part] = {}
        self.alert: Alert | None = None
        """The line that went out last."""

    @property
    def has_room(self) -> bool:
        return len(self._parts) < MAX_PARTS

    def update(self, decision: Decision | None, part: Part, *, final: bool) -> Alert | None:
        """Take in news of one segment. Gives the new line, if it says anything new."""
        self._parts[part.start_s] = part
        if decision:
            self._decision = _never_lower(self._decision, decision)
        parts = [self._parts[start_s] for start_s in sorted(self._parts)]
        audio = _joined(parts)
        alert = Alert(
            id=self._id,
            kind=self._decision.kind,
            status=self._decision.status,
            confidence=self._decision.confidence,
            origin=next((each for each in parts if each.origin.radio_id), parts[0]).origin,
            start_s=parts[0].start_s,
            end_s=parts[0].start_s + len(audio) / SAMPLE_RATE,
            transcript=" ".join(each.text for each in parts if each.text),
            reasons=self._decision.reasons,
            lunar=first_known(*(each.lunar for each in parts)),
            word_times_s=self._decision.word_times_s,
            labels=frozenset().union(*(each.labels for each in parts)),
            final=final,
            audio=audio,
        )
        if self.alert and alert == replace(self.alert, end_s=alert.end_s) and not final:
            return None
        self.alert = alert
        return alert


def _never_lower(old: Decision, new: Decision) -> Decision:
    if new.kind.rank > old.kind.rank:
        note = f"also {new.kind.replace('_', ' ')}: {new.reasons[0]}"
        return replace(old, reasons=tuple(dict.fromkeys((*old.reasons, note))))
    if old.status is Status.ALERT and new.status is not Status.ALERT:
        # A doubtful mayday inside a sure urgent is shown as a mayday, and keeps its loud alarm.
        return old if new.kind is old.kind else replace(new, status=Status.ALERT)
    return new


def _joined(parts: list[Part]) -> Audio:
    audio = parts[0].audio
    for part in parts[1:]:
        at = round((part.start_s - parts[0].start_s) * SAMPLE_RATE)
        audio = np.concatenate([np.pad(audio[:at], (0, max(at - len(audio), 0))), part.audio])
    return audio
