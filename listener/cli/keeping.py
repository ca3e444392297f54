"""``listener backup``, ``restore`` and ``load``: the commands that work on the console's data."""

from __future__ import annotations

import getpass
import os
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from listener.cli.options import ConfigOption, ModelOption, SensitivityOption, settings
from listener.errors import ListenerError

if TYPE_CHECKING:
    from listener.config.desk import DispatchSettings

DataOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where all is kept.", show_default="your data folder"),
]
_TIME_FORMATS = ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S"]


def data_folder(data: Path | None, dispatch: DispatchSettings) -> Path:
    from platformdirs import user_data_path

    return data or dispatch.data or user_data_path("listener", appauthor=False)


def backup(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder for the copy.")],
    data: DataOption = None,
    config: ConfigOption = None,
) -> None:
    """Copy the console's records, audio and logins. The console can go on running."""
    from listener.desk.backup import back_up

    contents = back_up(data_folder(data, settings(config, None, None).dispatch), folder)
    typer.echo(f"Backed up to {folder}. {contents}")


def restore(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder that backup made.")],
    data: DataOption = None,
    config: ConfigOption = None,
) -> None:
    """Put a backup into a data folder that no console is using. What was there is kept aside."""
    from listener.desk import backup

    data = data_folder(data, settings(config, None, None).dispatch)
    contents, aside = backup.restore(folder, data)
    typer.echo(f"Restored to {data}. {contents}")
    if aside:
        typer.echo(f"What was there before is in {aside}. Delete it when you are satisfied.")


def load(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Recordings, or folders or zip files of them."),
    ],
    title: Annotated[
        str | None, typer.Option(help="Its name in the console.", show_default="the first path")
    ] = None,
    began: Annotated[
        datetime | None,
        typer.Option(
            formats=_TIME_FORMATS,
            metavar="'YYYY-MM-DD HH:MM'",
            help="When the first recording began, if their names and tags don't say.",
        ),
    ] = None,
    data: DataOption = None,
    config: ConfigOption = None,
    model: ModelOption = None,
    sensitivity: SensitivityOption = None,
    # For the console, which runs this command when somebody uploads recordings.
    into: Annotated[int | None, typer.Option(hidden=True)] = None,
    began_at: Annotated[float | None, typer.Option(hidden=True)] = None,
) -> None:
    """Load recordings into the console as a past incident. It alarms and notifies nobody."""
    from listener.desk.past import PastIncidents
    from listener.desk.reports.recorded import RecordedIncidents
    from listener.scanning.excerpts import Restorer
    from listener.scanning.job import Job
    from listener.scanning.lines import RECORDING, to_event
    from listener.scanning.local import scan_locally
    from listener.sources.calls.inventory import take_inventory

    with suppress(AttributeError):  # Windows has no such call.
        os.nice(10)
    chosen, inventory = settings(config, model, sensitivity), take_inventory(paths)
    if not (recordings := inventory.recordings + inventory.flagged):
        causes = "".join(f" {each.path.name}: {each.cause}." for each in inventory.skipped[:5])
        raise ListenerError(f"None of that is a recording.{causes}")
    job, recorded = Job.of(chosen), RecordedIncidents(chosen.dispatch, chosen.department)
    recorded.problems += [f"{each.path} was skipped: {each.cause}" for each in inventory.skipped]
    with_audio = Restorer(job)
    with closing(scan_locally(recordings, job)) as lines:
        for line in lines:
            if line["type"] == RECORDING:
                recorded.add_recording(line["source"], line["duration_s"], line["heard_s"])
            else:
                recorded.add(with_audio(to_event(line)))
    if not any(each.heard_s for each in recorded.heard):
        raise ListenerError(" ".join(("Nothing could be heard.", *recorded.problems[:5])))
    past_incidents = PastIncidents(data_folder(data, chosen.dispatch))
    past = past_incidents.get(into) if into else None
    past = past or past_incidents.begin(title or paths[0].name, getpass.getuser())
    count = past_incidents.fill(past, recorded, began.timestamp() if began else began_at)
    for problem in past.problems:
        typer.echo(problem, err=True)
    typer.echo(f"Loaded as past incident {past.id}. Calls to go through: {count}.")
    typer.echo(f"Open it in the console, under History, or at /past/{past.id}/.")
