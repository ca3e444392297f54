"""All that an evaluation found, laid out once for the terminal, the page and JSON."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from listener import __version__
from listener.evaluation.curves import (
    CalibrationBin,
    OperatingPoint,
    calibration,
    sensitivity_curve,
)
from listener.evaluation.estimates import Ratio
from listener.evaluation.figures import (
    BACKGROUND,
    LUNAR,
    Figures,
    conditions_of,
    figure_name,
    hours_of,
    measure,
)
from listener.evaluation.labels import FIELDS, ROUTINE
from listener.evaluation.limits import Limit
from listener.evaluation.outcomes import ClipResult
from listener.events import Kind

_CALLS = {"surfaced": "Surfaced", "confirmed": "Confirmed", "flagged": "Flagged as any kind"}
_ROUTINE = {"alerted": "Alerted", "flagged": "Flagged (alert or review)"}
_HOURLY = {"alerts_per_hour": "False alerts an hour", "reviews_per_hour": "False reviews an hour"}
_WORDS = {"error_rate": "Word error rate", "invented": "Clips with invented fire talk"}
_LUNAR = {"right": "Right", "missing": "Not given", "confident_wrong": "Confident but wrong"}


@dataclass(frozen=True)
class GridRow:
    """One row of a grid: a subject as a whole, or in one condition."""

    subject: str
    condition: str
    cells: tuple[Ratio, ...]


@dataclass(frozen=True)
class Grid:
    title: str
    headings: tuple[str, ...]
    lines: tuple[GridRow, ...]


@dataclass(frozen=True)
class Report:
    labels: str
    model: str
    sensitivity: float
    alerts_only: bool
    outcomes: Sequence[ClipResult]
    background: Sequence[ClipResult] = ()
    limits: Sequence[Limit] = ()

    @cached_property
    def figures(self) -> Figures:
        return measure(self.outcomes, self.background)

    @cached_property
    def curve(self) -> list[OperatingPoint]:
        return sensitivity_curve(self.outcomes, self.background, self.sensitivity)

    @cached_property
    def calibration(self) -> list[CalibrationBin]:
        return calibration(self.everything)

    @property
    def everything(self) -> list[ClipResult]:
        return [*self.outcomes, *self.background]

    @property
    def misses(self) -> list[ClipResult]:
        """The highest kind first."""
        missed = [each for each in self.outcomes if each.missed]
        return [each for kind in Kind for each in missed if each.clip.kind is kind]

    @property
    def false_flags(self) -> list[ClipResult]:
        return [each for each in self.everything if each.falsely_flagged]

    @property
    def unreadable(self) -> list[ClipResult]:
        return [each for each in self.everything if each.error]

    @property
    def broken_limits(self) -> list[Limit]:
        return [limit for limit in self.limits if not limit.is_met(self.figures)]

    @property
    def passed(self) -> bool:
        return not self.unreadable and not self.broken_limits

    @property
    def setting(self) -> str:
        """What was measured, in a sentence."""
        clips = sum(each.clip.has_audio for each in self.outcomes)
        parts = [f"{clips} clips ({60 * hours_of(self.outcomes):.1f} min)"] if clips else []
        if texts := len(self.outcomes) - clips:
            parts.append(f"{texts} rows of text")
        if self.background:
            parts.append(f"{hours_of(self.background):.2f} h of background")
        model = f", model {self.model}" if clips or self.background else ""
        mode = ", alerts only" if self.alerts_only else ""
        return (
            f"{self.labels}: {' and '.join(parts)}{model}, sensitivity {self.sensitivity:g}{mode}"
        )

    def grids(self) -> list[Grid]:
        grids = [
            self._grid("Calls for help", _CALLS, list(Kind)),
            self._grid("Routine clips", _ROUTINE, [ROUTINE]),
            self._grid("False flags", _HOURLY, [ROUTINE, BACKGROUND], by_condition=False),
            self._grid("LUNAR by field", _LUNAR, FIELDS, by_condition=False),
            self._grid("LUNAR by condition", _LUNAR, [LUNAR]),
            self._grid("Transcripts", _WORDS, ["words"]),
        ]
        return [grid for grid in grids if grid.lines]

    def json_lines(self) -> Iterator[dict[str, Any]]:
        yield from (outcome.to_json() for outcome in self.outcomes)
        for outcome in self.background:
            line = outcome.to_json()
            keys = ("file", "duration_s", "alerts", "error")
            yield {"type": BACKGROUND, **{key: line[key] for key in keys}}
        for name, ratio in self.figures.items():
            yield {"type": "figure", "name": name, **ratio.to_json()}
        yield from (point.to_json() for point in self.curve)
        yield from (each.to_json() for each in self.calibration)
        yield from (limit.to_json(self.figures) for limit in self.limits)
        yield {
            "type": "summary",
            "version": __version__,
            "model": self.model,
            "sensitivity": self.sensitivity,
            "alerts_only": self.alerts_only,
            "clips": len(self.outcomes),
            "misses": [each.clip.name for each in self.misses],
            "false_flags": [each.clip.name for each in self.false_flags],
            "unreadable": [each.clip.name for each in self.unreadable],
            "passed": self.passed,
        }

    def _grid(
        self,
        title: str,
        columns: Mapping[str, str],
        subjects: Sequence[str],
        by_condition: bool = True,
    ) -> Grid:
        lines = []
        for subject in subjects:
            for condition in ["", *(conditions_of(self.outcomes) if by_condition else ())]:
                names = [figure_name(subject, column, condition) for column in columns]
                cells = tuple(self.figures[name] for name in names if name in self.figures)
                if any(cell.total for cell in cells):
                    lines.append(GridRow(subject, condition, cells))
        return Grid(title, tuple(columns.values()), tuple(lines))
