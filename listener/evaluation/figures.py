"""The named figures of a run, such as ``mayday.surfaced`` and ``lunar.right@mask``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from listener.evaluation.estimates import SECONDS_PER_HOUR, Rate, Ratio, Share
from listener.evaluation.labels import FIELDS, ROUTINE
from listener.evaluation.outcomes import ClipResult
from listener.events import Kind, Status

BACKGROUND = "background"
LUNAR = "lunar"

Figures = dict[str, Ratio]


def figure_name(subject: str, measure: str, condition: str = "") -> str:
    return f"{subject}.{measure}" + (f"@{condition}" if condition else "")


def conditions_of(outcomes: Sequence[ClipResult]) -> list[str]:
    return sorted({outcome.clip.condition for outcome in outcomes} - {""})


def measure(outcomes: Sequence[ClipResult], background: Sequence[ClipResult] = ()) -> Figures:
    """Every figure, overall and by condition. Which ones exist depends only on the labels."""
    figures: Figures = {}
    for condition in ("", *conditions_of(outcomes)):
        chosen = [each for each in outcomes if condition in ("", each.clip.condition)]
        for subject, name, ratio in _measure(chosen):
            figures[figure_name(subject, name, condition)] = ratio
    if background:
        for name, rate in _hourly(background):
            figures[figure_name(BACKGROUND, name)] = rate
    return figures


def hours_of(outcomes: Sequence[ClipResult]) -> float:
    return sum(outcome.duration_s for outcome in outcomes) / SECONDS_PER_HOUR


def _measure(outcomes: Sequence[ClipResult]) -> Iterator[tuple[str, str, Ratio]]:
    for kind in Kind:
        if calls := [each for each in outcomes if each.clip.kind is kind]:
            yield kind, "surfaced", Share.of(each.surfaced for each in calls)
            yield kind, "confirmed", Share.of(each.confirmed for each in calls)
            yield kind, "flagged", Share.of(each.flagged for each in calls)

    if routine := [each for each in outcomes if each.clip.kind is None]:
        yield ROUTINE, "alerted", Share.of(each.alerted for each in routine)
        yield ROUTINE, "flagged", Share.of(each.flagged for each in routine)
    if recorded := [each for each in routine if each.clip.has_audio]:
        for name, rate in _hourly(recorded):
            yield ROUTINE, name, rate

    answers = [answer for each in outcomes for answer in each.answers()]
    for subject in (LUNAR, *FIELDS):
        if cells := [answer for answer in answers if subject in (LUNAR, answer.field)]:
            yield subject, "right", Share.of(cell.right for cell in cells)
            yield subject, "missing", Share.of(cell.given is None for cell in cells)
            yield subject, "confident_wrong", Share.of(not c.right for c in cells if c.confident)

    if scripted := [each for each in outcomes if each.clip.text and each.clip.has_audio]:
        errors, words = map(sum, zip(*(each.word_errors() for each in scripted), strict=True))
        yield "words", "error_rate", Ratio(errors, words)
        yield (
            "words",
            "invented",
            Share.of(e.invented for e in scripted if e.transcript is not None),
        )


def _hourly(outcomes: Sequence[ClipResult]) -> Iterator[tuple[str, Rate]]:
    statuses = [alert.status for each in outcomes for alert in each.alerts]
    yield "alerts_per_hour", Rate(statuses.count(Status.ALERT), hours_of(outcomes))
    yield "reviews_per_hour", Rate(statuses.count(Status.REVIEW), hours_of(outcomes))
