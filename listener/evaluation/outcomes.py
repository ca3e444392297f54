"""What Listener made of one clip, held against its label."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from listener.evaluation.labels import Clip
from listener.evaluation.typed import Classifier
from listener.evaluation.words import holds_answer, is_invented, word_errors
from listener.events import Alert, Evidence, Field, Status

CONFIDENT = 0.8


@dataclass(frozen=True)
class Answer:
    """One scored LUNAR cell."""

    field: str
    accepted: tuple[str, ...]
    given: Field | None

    @property
    def right(self) -> bool:
        return self.given is not None and holds_answer(self.given.value, self.accepted)

    @property
    def confident(self) -> bool:
        return self.given is not None and self.given.confidence >= CONFIDENT

    def to_json(self) -> dict[str, Any]:
        return {
            "accepted": list(self.accepted),
            "value": self.given and self.given.value,
            "right": self.right,
            "confident": self.confident,
        }


@dataclass(frozen=True)
class ClipResult:
    clip: Clip
    duration_s: float = 0.0
    alerts: tuple[Alert, ...] = ()
    """The last version of each."""
    transcript: str | None = ""
    """None if not everything was transcribed."""
    evidence: tuple[Evidence, ...] = ()
    error: str | None = None
    """Why the clip was not heard in full. It is scored on the rest."""

    @classmethod
    def of_text(cls, clip: Clip, classifier: Classifier) -> ClipResult:
        evidence, alert, _ = classifier(clip.text)
        return cls(clip, 0.0, (alert,) if alert else (), clip.text, (evidence,))

    @property
    def surfaced(self) -> bool:
        return any(alert.kind is self.clip.kind for alert in self.alerts)

    @property
    def confirmed(self) -> bool:
        return any(a.kind is self.clip.kind and a.status is Status.ALERT for a in self.alerts)

    @property
    def flagged(self) -> bool:
        return bool(self.alerts)

    @property
    def alerted(self) -> bool:
        return any(alert.status is Status.ALERT for alert in self.alerts)

    @property
    def missed(self) -> bool:
        return self.clip.kind is not None and not self.surfaced

    @property
    def falsely_flagged(self) -> bool:
        return self.clip.kind is None and self.flagged

    @property
    def invented(self) -> bool:
        return bool(self.clip.text) and is_invented(self.clip.text, self.transcript or "")

    @property
    def raised(self) -> str:
        """What was raised, in words."""
        names = dict.fromkeys(f"{alert.kind} {alert.status}" for alert in self.alerts)
        return ", ".join(names) or "nothing"

    def answers(self) -> list[Answer]:
        """Each field comes from the first alert that has it, those of the clip's kind first."""
        alerts = sorted(self.alerts, key=lambda a: (a.kind is not self.clip.kind, a.start_s))
        return [
            Answer(
                name, accepted, next(filter(None, (getattr(a.lunar, name) for a in alerts)), None)
            )
            for name, accepted in self.clip.answers.items()
        ]

    def word_errors(self) -> tuple[int, int]:
        """Errors and words said. Both are 0 if there is nothing to compare."""
        if not (self.clip.text and self.clip.has_audio) or self.transcript is None:
            return 0, 0
        return word_errors(self.clip.text, self.transcript)

    def to_json(self) -> dict[str, Any]:
        errors, words = self.word_errors()
        return {
            "type": "clip",
            "file": self.clip.name,
            "kind": self.clip.kind_name,
            "condition": self.clip.condition or None,
            "duration_s": round(self.duration_s, 2),
            "surfaced": self.surfaced if self.clip.kind else None,
            "confirmed": self.confirmed if self.clip.kind else None,
            "flagged": self.flagged,
            "alerted": self.alerted,
            "text": self.clip.text or None,
            "transcript": self.transcript,
            "word_errors": errors,
            "words": words,
            "invented": self.invented,
            "lunar": {answer.field: answer.to_json() for answer in self.answers()},
            "alerts": [alert.to_json() for alert in self.alerts],
            "error": self.error,
        }
