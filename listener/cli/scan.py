"""``listener scan``: recordings and folders."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from listener.cli.options import ConfigOption, JsonOption, ModelOption, SensitivityOption, settings
from listener.cli.outputs import check_writable
from listener.errors import ListenerError

if TYPE_CHECKING:
    from listener.cli.printing import Printer
    from listener.cli.progress import ProgressBar
    from listener.scanning.job import Job
    from listener.scanning.lines import Lines

AlertsOnlyOption = Annotated[
    bool,
    typer.Option(
        "--alerts-only",
        help="Faster: transcribe only what the spotter flags. This misses calls in plain words "
        "with no call word, acknowledgements of a call, and call words that only the transcript "
        "would have caught.",
    ),
]
REPORT_SUFFIXES = (".html", ".csv", ".srt", ".vtt")


def scan(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...", readable=False, help="Recordings, or folders or zip files of them."
        ),
    ],
    json_lines: JsonOption = False,
    split_channels: Annotated[
        bool,
        typer.Option(
            "--split-channels",
            help="Treat each channel as its own talk group, even if it repeats another.",
        ),
    ] = False,
    alerts_only: AlertsOnlyOption = False,
    quick: Annotated[
        bool,
        typer.Option(
            "--quick",
            help="Faster: leave routine talk to the quick model, which gets more words wrong. "
            "Calls and the talk that follows them are still heard carefully.",
        ),
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write an incident report: .html, .csv, .srt or .vtt."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Keep each recording's results. Run again to resume."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://HOST:8786."),
    ] = None,
    config: ConfigOption = None,
    model: ModelOption = None,
    sensitivity: SensitivityOption = None,
) -> None:
    """Find calls for help in recordings and folders.

    A file that cannot be read is named and the others go on. The exit status is then 1.
    """
    from listener.cli.closing import account_lines, by_cause
    from listener.cli.printing import Printer
    from listener.cli.progress import ProgressBar
    from listener.pipeline.models import provide_models
    from listener.scanning.job import Job
    from listener.scanning.joining import Joiner
    from listener.scanning.lines import RECORDING, to_event
    from listener.scanning.tally import Tally
    from listener.sources.calls.inventory import take_inventory

    chosen = settings(config, model, sensitivity)
    chosen = chosen.model_copy(update={"quick": quick or chosen.quick})
    job = Job.of(chosen, split_channels=split_channels, alerts_only=alerts_only)
    inventory = take_inventory(paths, without=filter(None, (output, report)))
    recordings = inventory.recordings + inventory.flagged
    if not recordings:
        skipped = "".join(f"\nSkipped, {each}" for each in by_cause(inventory.skipped))
        raise ListenerError(f"No recordings in {', '.join(map(str, paths))}.{skipped}")
    if report:
        from listener.desk.reports.recorded import RecordedIncidents
        from listener.scanning.excerpts import Restorer

        check_writable(report, REPORT_SUFFIXES)
        incidents, restore = RecordedIncidents(chosen.dispatch, chosen.department), Restorer(job)

    if scheduler is None:
        provide_models(chosen)
    printer = Printer(json_lines)
    for health in job.lists.health():
        printer(health)
    tally, join = Tally(inventory), Joiner(split_channels=split_channels)
    with (
        ProgressBar(recordings, printer) as bar,
        closing(_lines(recordings, job, output, scheduler, printer, bar)) as lines,
    ):
        for line in lines:
            if line["type"] == RECORDING:
                tally.add_recording(line)
                if report:
                    incidents.add_recording(line["source"], line["duration_s"], line["heard_s"])
                bar.finish_recording()
                continue
            for event in join(to_event(line)):
                tally.add(event)
                with bar.hidden():
                    printer(event)
                if report:
                    incidents.add(restore(event))
            if printer.closed and not (report or output):
                raise typer.Exit(1)

    summary = tally.summary()
    for line in (*tally.skipped_lines(), summary) if json_lines else ():
        printer.write_json(line)
    for text, style in account_lines(summary, inventory.skipped):
        printer.note(text, style)
    if report:
        for written in incidents.write_report(report):
            printer.note(f"Wrote {written}")
    if summary["failed"]:
        raise typer.Exit(1)


def _lines(
    recordings: Sequence[Path],
    job: Job,
    output: Path | None,
    scheduler: str | None,
    printer: Printer,
    bar: ProgressBar,
) -> Lines:
    from listener.scanning.cluster import scan_on_cluster
    from listener.scanning.folder import scan_into
    from listener.scanning.local import scan_locally

    def hear(paths: Sequence[Path]) -> Lines:
        if scheduler is None:
            return scan_locally(paths, job, progress=bar.heard)
        return scan_on_cluster(paths, job, scheduler, printer.note)

    def resumed(count: int) -> None:
        printer.note(f"Resuming: {count} of {len(recordings)} already in {output}")

    return scan_into(output, recordings, job, hear, resumed) if output else hear(recordings)
