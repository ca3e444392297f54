"""``listener eval``: score against labelled clips."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from listener.cli.options import ConfigOption, JsonOption, ModelOption, SensitivityOption, settings
from listener.cli.outputs import check_writable
from listener.cli.scan import AlertsOnlyOption
from listener.errors import ListenerError
from listener.events import Health, State

if TYPE_CHECKING:
    from listener.cli.printing import Printer
    from listener.evaluation.labels import Clip
    from listener.evaluation.outcomes import ClipResult
    from listener.scanning.job import Job


def evaluate(
    labels: Annotated[
        Path,
        typer.Argument(
            metavar="LABELS",
            help="A CSV file with the columns kind and file or text, folders named by kind, "
            "or timelines of whole incidents (.toml).",
        ),
    ],
    background: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="Unlabelled radio, presumed free of calls, for false flags."
        ),
    ] = None,
    json_lines: JsonOption = False,
    html: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a page with plots and playable misses."),
    ] = None,
    floors: Annotated[
        list[str] | None,
        typer.Option("--min", metavar="NAME=VALUE", help="A floor, such as mayday.surfaced=97%."),
    ] = None,
    ceilings: Annotated[
        list[str] | None,
        typer.Option("--max", metavar="NAME=VALUE", help="A ceiling, such as routine.alerted=1%."),
    ] = None,
    alerts_only: AlertsOnlyOption = False,
    no_ids: Annotated[
        bool, typer.Option("--no-ids", help="Play timelines without radio IDs, as on a line-in.")
    ] = False,
    config: ConfigOption = None,
    model: ModelOption = None,
    sensitivity: SensitivityOption = None,
) -> None:
    """Score Listener against labelled clips.

    --background, --min and --max can be repeated. A broken limit or unread clip gives status 1.
    """
    from listener.cli.printing import Printer
    from listener.cli.scoreboard import scoreboard
    from listener.evaluation.figures import measure
    from listener.evaluation.incidents.timelines import timeline_paths
    from listener.evaluation.labels import load_background, load_labels
    from listener.evaluation.limits import Limit
    from listener.evaluation.outcomes import ClipResult
    from listener.evaluation.report import Report
    from listener.scanning.job import Job

    chosen = settings(config, model, sensitivity)
    if timelines := timeline_paths(labels):
        from listener.cli.evaluate_incidents import evaluate_incidents

        if background or html or alerts_only:
            raise ListenerError("--background, --html and --alerts-only are for labelled clips.")
        evaluate_incidents(
            timelines,
            chosen,
            floors or (),
            ceilings or (),
            json_lines=json_lines,
            has_ids=not no_ids,
        )
        return
    if no_ids:
        raise ListenerError("--no-ids is for timelines of whole incidents.")
    clips = load_labels(labels, text_too=True)
    quiet = load_background(background, clips) if background else []
    paths = [clip.path for clip in clips if clip.has_audio]
    if paths and not any(path.is_file() for path in paths):
        raise ListenerError(
            f"None of the clips in {labels} exists; the first should be at {paths[0]}. "
            "Paths are taken from the folder of the labels."
        )
    if html:
        check_writable(html, (".html", ".htm"))
    blank = measure([ClipResult(clip) for clip in clips], [ClipResult(clip) for clip in quiet])
    limits = [Limit.parse("min", text, blank) for text in floors or ()]
    limits += [Limit.parse("max", text, blank) for text in ceilings or ()]

    printer = Printer(json_lines)
    outcomes = _outcomes([*clips, *quiet], Job.of(chosen, alerts_only=alerts_only), printer)
    report = Report(
        labels=str(labels),
        model=chosen.model,
        sensitivity=chosen.sensitivity,
        alerts_only=alerts_only,
        outcomes=outcomes[: len(clips)],
        background=outcomes[len(clips) :],
        limits=limits,
    )

    if json_lines:
        for line in report.json_lines():
            printer.write_json(line)
    else:
        for part in scoreboard(report, printer.out.width):
            printer.show(part)
    for limit in report.broken_limits:
        printer.note(f"Not met: {limit.describe(report.figures)}", "bold red")
    if html:
        from listener.evaluation.page import write_page

        write_page(report, html)
        printer.note(f"Wrote {html}")
    if not report.passed:
        raise typer.Exit(1)


def _outcomes(clips: Sequence[Clip], job: Job, printer: Printer) -> list[ClipResult]:
    """In the clips' order. Rows of text alone load no speech model."""
    from listener.evaluation.outcomes import ClipResult
    from listener.evaluation.typed import Classifier
    from listener.language.reader import Reader

    classifier = Classifier(Reader(job.config.department), job.config.sensitivity)
    recorded = [clip for clip in clips if clip.has_audio]
    heard = iter(_hear(recorded, job, printer) if recorded else ())
    return [next(heard) if c.has_audio else ClipResult.of_text(c, classifier) for c in clips]


def _hear(clips: Sequence[Clip], job: Job, printer: Printer) -> list[ClipResult]:
    from listener.cli.progress import ProgressBar
    from listener.evaluation.running import hear_clips

    outcomes = []
    with ProgressBar([clip.path for clip in clips], printer) as bar:
        for outcome in hear_clips(clips, job, bar.heard):
            outcomes.append(outcome)
            bar.finish_recording()
            if outcome.error:
                with bar.hidden():
                    printer(Health(State.ERROR, str(outcome.clip.path), outcome.error))
    return outcomes
