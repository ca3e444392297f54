"""``listener doctor``: checks a setup from end to end."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from listener.cli.listen import typed_sources
from listener.cli.options import (
    ChannelOption,
    ConfigOption,
    JsonOption,
    ModelOption,
    RateOption,
    settings,
)
from listener.doctor.findings import Finding, Result
from listener.errors import ListenerError

if TYPE_CHECKING:
    from listener.cli.printing import Printer
    from listener.config.file import Config

_STYLES = {Result.OK: "green", Result.WARNING: "yellow", Result.FAILED: "bold red"}


def doctor(
    source: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            show_default=False,
            help="What to check, as for `listener listen`. Without any: the config's sources.",
        ),
    ] = None,
    seconds: Annotated[
        float, typer.Option(min=1, max=3600, help="How long to listen to the sources.")
    ] = 10,
    notify: Annotated[
        bool, typer.Option("--notify", help="Send a test message to each notification target.")
    ] = False,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="As for `serve`.", show_default="your data folder"),
    ] = None,
    rate: RateOption = None,
    channel: ChannelOption = None,
    json_lines: JsonOption = False,
    config: ConfigOption = None,
    model: ModelOption = None,
) -> None:
    """Check the config, the models, each source, the disk and the targets, and say what to fix."""
    from listener.cli.printing import Printer

    printer, results = Printer(json_lines), []
    try:
        chosen = settings(config, model, None)
        typed = tuple(typed_sources(source or [], rate, channel or []))
    except ListenerError as error:
        findings = iter([Finding("config", "keys", Result.FAILED, str(error))])
    else:
        chosen = chosen.model_copy(update={"sources": typed or chosen.sources})
        findings = _findings(chosen, data, seconds, printer, notify=notify)
    for finding in findings:
        results.append(finding.result)
        _show(finding, printer)
    failed, warnings = results.count(Result.FAILED), results.count(Result.WARNING)
    printer.note(f"{len(results)} checked: {failed} failed, {warnings} to look at.")
    if failed:
        raise typer.Exit(1)


def _findings(
    config: Config, data: Path | None, seconds: float, printer: Printer, *, notify: bool
) -> Iterator[Finding]:
    from platformdirs import user_data_path

    from listener.doctor.desk import check_disk, check_port, check_targets
    from listener.doctor.hearing import check_hearing
    from listener.sources.formats.lists import Lists, load_lists

    dispatch, lists = config.dispatch, Lists()
    yield Finding("config", "keys", Result.OK, "Its keys and its procedure are valid.")
    try:
        lists = load_lists(config.lists)
    except ListenerError as error:
        yield Finding("lists", "reading", Result.FAILED, str(error))
    else:
        if config.lists.talkgroups or config.lists.radios:
            counts = f"{len(lists.talkgroups)} talk groups and {len(lists.radios)} radios"
            yield Finding("lists", "reading", Result.OK, f"They name {counts}.")
        for warning in lists.warnings:
            yield Finding("lists", "rows", Result.WARNING, warning)
    folder = data or dispatch.data or user_data_path("listener", appauthor=False)
    yield check_disk(folder, dispatch.min_free_mb)
    yield check_port(dispatch)
    yield from check_targets(dispatch, notify=notify)
    if config.sources:
        printer.note(f"Listening for {seconds:g} s once the models are loaded. Key up a radio.")
    else:
        fix = "Name one after `listener doctor`, or add [[sources]] to the config."
        yield Finding("config", "sources", Result.WARNING, "There is no source to check.", fix)
    yield from check_hearing(config, lists, seconds)


def _show(finding: Finding, printer: Printer) -> None:
    from rich.text import Text

    from listener.cli.printing import plain

    if printer.json_lines:
        printer.write_json(finding.to_json())
        return
    label = (f"{finding.result.upper():8}", _STYLES[finding.result])
    first, *more = map(plain, finding.detail.split("\n"))
    printer.show(Text.assemble(label, (plain(finding.part), "bold"), ": ", first))
    for line in [*more, *([f"Fix: {finding.fix}"] if finding.fix else [])]:
        printer.show(Text(" " * 8 + line))
