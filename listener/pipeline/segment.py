"""One stretch of sound that the segmenter cut from a feed, and the events that tell of it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from listener.decision import decide, least_sensitivity
from listener.events import SAMPLE_RATE, Alert, Audio, Origin, Transmission
from listener.language.reader import Reader
from listener.pipeline.fields.weighing import first_known, scaled
from listener.pipeline.progress import Progress, Stage
from listener.pipeline.radios import identified
from listener.sources.formats.lists import Lists

_DOUBTED_ID_TRUST = 0.5


@dataclass(eq=False)
class Segment:
    id: str
    alert_id: str
    """Its own id, unless it takes the place of an earlier, shorter segment."""
    origin: Origin
    progress: Progress
    is_test: bool = False
    alert: Alert | None = None
    """The line that went out last."""
    _parts: list[Audio] = field(default_factory=lambda: [np.empty(0, np.float32)])

    @property
    def audio(self) -> Audio:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    @property
    def start_s(self) -> float:
        return self.progress.start_s

    @property
    def length_s(self) -> float:
        return self.progress.length / SAMPLE_RATE

    def append(self, audio: Audio) -> int:
        """Gives the number of samples that it then holds."""
        self._parts.append(audio)
        return sum(map(len, self._parts))

    def new_alert(self, reader: Reader, lists: Lists) -> Alert | None:
        """Its alert as it now stands, if that says anything new. An alert is never lowered."""
        progress, last = self.progress, self.alert
        decision = progress.decision or last
        if decision is None:
            return None
        origin = self._identified(lists)
        radio = reader.radio_fields(origin.radio_id, origin.radio_alias)
        radio = radio if origin.ids_trusted else scaled(radio, _DOUBTED_ID_TRUST)
        alert = Alert(
            id=self.alert_id,
            kind=decision.kind,
            status=decision.status,
            confidence=decision.confidence,
            origin=origin,
            start_s=self.start_s,
            end_s=self.start_s + self.length_s,
            transcript=progress.transcript.text if progress.transcript else "",
            words=progress.transcript.words if progress.transcript else (),
            reasons=decision.reasons,
            lunar=first_known(progress.lunar, radio),
            word_times_s=decision.word_times_s,
            labels=progress.labels,
            final=progress.stage is Stage.DONE,
            audio=self.audio,
            reading=progress.reading,
        ).no_lower_than(last)
        if last and alert == replace(last, end_s=alert.end_s):
            return None
        self.alert = alert
        return alert

    def transmission(self, lists: Lists, sensitivity: float) -> Transmission:
        progress = self.progress
        echo = None if self.alert else decide(progress.evidence, sensitivity)
        return Transmission(
            id=self.id,
            origin=self._identified(lists),
            start_s=self.start_s,
            end_s=self.start_s + self.length_s,
            transcript=progress.transcript,
            reading=progress.reading,
            labels=progress.labels,
            alert_id=self.alert_id if self.alert else None,
            audio=self.audio,
            signals=progress.evidence.signals,
            echo=echo.kind if echo else None,
            raised_from=least_sensitivity(progress.evidence),
        )

    def _identified(self, lists: Lists) -> Origin:
        """With the radio that an ID burst in the audio names."""
        evidence = self.progress.evidence
        best = max(evidence.spots or (), key=lambda spot: spot.score, default=None)
        word_s = best.time_s - self.start_s if best else self.length_s / 2
        origin = identified(self.origin, evidence.signals, self.length_s, word_s)
        return origin if origin is self.origin else lists.name(origin)
