"""Transmissions given as text, for ``classify`` and for the rows of ``eval`` without audio."""

import hashlib
from collections import Counter
from typing import NamedTuple

from listener.decision import decide
from listener.errors import ListenerError
from listener.events import Alert, Evidence, Origin, Transcript, Transmission
from listener.language.reader import Reader

MAX_CHARACTERS = 20_000
"""About twenty minutes of speech."""


class Classified(NamedTuple):
    evidence: Evidence
    alert: Alert | None
    transmission: Transmission


class Classifier:
    """Each text is judged alone, as a perfect transcript that no spotter has heard."""

    def __init__(self, reader: Reader, sensitivity: float) -> None:
        self._reader, self._sensitivity = reader, sensitivity
        self._seen: Counter[str] = Counter()

    def __call__(self, text: str) -> Classified:
        if len(text) > MAX_CHARACTERS:
            raise ListenerError(f"over {MAX_CHARACTERS:,} characters, the limit for a transmission")
        identity = hashlib.sha256(ascii(text).encode()).hexdigest()[:16]
        self._seen[identity] += 1
        if self._seen[identity] > 1:  # a line with an earlier line's id would replace it
            identity += f"-{self._seen[identity]}"

        origin, transcript, reading = Origin("text"), Transcript(text, 1.0), self._reader.read(text)
        evidence = Evidence(transcript=transcript, reading=reading)
        alert, labels = None, reading.labels
        if decision := decide(evidence, self._sensitivity):
            verdict = (decision.kind, decision.status, decision.confidence)
            told = (text, decision.reasons, reading.lunar)
            alert = Alert(identity, *verdict, origin, 0, 0, *told, labels=labels, final=True)
        alert_id = identity if alert else None
        transmission = Transmission(identity, origin, 0, 0, transcript, reading, labels, alert_id)
        return Classified(evidence, alert, transmission)
