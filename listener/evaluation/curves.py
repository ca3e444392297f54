"""What the sensitivity setting trades, and whether confidences mean what they say."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from listener.decision import decide
from listener.evaluation.estimates import Rate, Share
from listener.evaluation.figures import hours_of
from listener.evaluation.outcomes import ClipResult
from listener.events import Kind

SENSITIVITY_STEPS = 10
CALIBRATION_BINS = 5


@dataclass(frozen=True)
class OperatingPoint:
    sensitivity: float
    configured: bool
    """Counted from the alerts that were raised, where other points are decided again."""
    missed_maydays: Share
    missed_calls: Share
    false_flags: Rate

    def to_json(self) -> dict[str, Any]:
        return {
            "type": "sensitivity",
            "sensitivity": self.sensitivity,
            "configured": self.configured,
            "missed_maydays": self.missed_maydays.to_json(),
            "missed_calls": self.missed_calls.to_json(),
            "false_flags_per_hour": self.false_flags.to_json(),
        }


@dataclass(frozen=True)
class CalibrationBin:
    confidence: float
    """The mean over the bin's alerts and reviews."""
    right: Share

    def to_json(self) -> dict[str, Any]:
        confidence = round(self.confidence, 3)
        return {"type": "calibration", "confidence": confidence, "right": self.right.to_json()}


def sensitivity_curve(
    outcomes: Sequence[ClipResult], background: Sequence[ClipResult], configured: float
) -> list[OperatingPoint]:
    """False flags are counted in the background if there is any, or else in the routine clips."""
    calls = [each for each in outcomes if each.clip.kind]
    quiet = background or [each for each in outcomes if each.clip.has_audio and not each.clip.kind]

    def point(sensitivity: float) -> OperatingPoint:
        raised = _as_emitted if sensitivity == configured else _as_decided_at(sensitivity)
        misses = [(each.clip.kind, each.clip.kind not in raised(each)) for each in calls]
        return OperatingPoint(
            sensitivity,
            sensitivity == configured,
            Share.of(missed for kind, missed in misses if kind is Kind.MAYDAY),
            Share.of(missed for _, missed in misses),
            Rate(sum(len(raised(each)) for each in quiet), hours_of(quiet)),
        )

    steps = {step / SENSITIVITY_STEPS for step in range(SENSITIVITY_STEPS + 1)}
    return [point(sensitivity) for sensitivity in sorted(steps | {configured})]


def calibration(outcomes: Sequence[ClipResult]) -> list[CalibrationBin]:
    """How often alerts and reviews of each confidence had their clip's kind."""
    bins: dict[int, list[tuple[float, bool]]] = {}
    for outcome in outcomes:
        for alert in outcome.alerts:
            index = min(int(alert.confidence * CALIBRATION_BINS), CALIBRATION_BINS - 1)
            bins.setdefault(index, []).append((alert.confidence, alert.kind is outcome.clip.kind))
    return [
        CalibrationBin(
            sum(confidence for confidence, _ in members) / len(members),
            Share.of(right for _, right in members),
        )
        for _, members in sorted(bins.items())
    ]


def _as_emitted(outcome: ClipResult) -> list[Kind]:
    return [alert.kind for alert in outcome.alerts]


def _as_decided_at(sensitivity: float) -> Callable[[ClipResult], list[Kind]]:
    def raised(outcome: ClipResult) -> list[Kind]:
        decisions = (decide(evidence, sensitivity=sensitivity) for evidence in outcome.evidence)
        return [decision.kind for decision in decisions if decision]

    return raised
