"""The evaluation as one HTML file, with its plots and its audio inside."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from listener.audio.encoding import mp3
from listener.errors import ListenerError
from listener.evaluation.outcomes import ClipResult
from listener.evaluation.plots import calibration_plot, trade_off_plot
from listener.evaluation.report import Report
from listener.events import Alert, Audio
from listener.scanning.excerpts import Excerpts

MAX_PLAYABLE = 300
MAX_EXCERPT_S = 60


@dataclass(frozen=True)
class Mistake:
    """One that a person can listen to."""

    outcome: ClipResult
    alert: Alert | None
    audio_url: str | None


def write_page(report: Report, path: Path) -> None:
    environment = Environment(
        loader=PackageLoader("listener.evaluation", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["clock"] = lambda seconds: timedelta(seconds=int(seconds))
    quiet_audio = "the background" if report.background else "the routine clips"
    plots = [trade_off_plot(report.curve, quiet_audio), calibration_plot(report.calibration)]
    page = environment.get_template("page.html").render(
        report=report,
        plots=list(filter(None, plots)),
        misses=list(_cases(report.misses)),
        false_flags=list(_cases(report.false_flags)),
        wrong_fields=[
            (outcome, answer)
            for outcome in report.outcomes
            for answer in outcome.answers()
            if answer.given and not answer.right
        ],
    )
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise ListenerError(f"Cannot write {path}: {error.strerror}.") from error


def _cases(outcomes: Sequence[ClipResult]) -> Iterator[Mistake]:
    """A miss is heard from the clip's start, and a false flag where it was raised."""
    count = 0
    for outcome in outcomes:
        excerpts = Excerpts(outcome.clip.path)
        alerts: Sequence[Alert | None] = [None] if outcome.missed else outcome.alerts
        for alert in alerts:
            count += outcome.clip.has_audio
            start_s, end_s = (alert.start_s, alert.end_s) if alert else (0, MAX_EXCERPT_S)
            end_s = min(end_s, start_s + MAX_EXCERPT_S)
            is_playable = outcome.clip.has_audio and count <= MAX_PLAYABLE
            audio = excerpts.cut(start_s, end_s) if is_playable else None
            yield Mistake(outcome, alert, None if audio is None else _data_url(audio))


def _data_url(audio: Audio) -> str:
    return f"data:audio/mpeg;base64,{base64.b64encode(mp3(audio)).decode()}"
