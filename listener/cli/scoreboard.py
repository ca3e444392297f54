"""An evaluation's report as tables in the terminal."""

from __future__ import annotations

from collections.abc import Iterator

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from listener.cli.printing import clock, plain
from listener.evaluation.report import Grid, Report

NAME_COLUMNS, CELL_COLUMNS = 19, 25


def scoreboard(report: Report, width: int) -> Iterator[RenderableType]:
    yield Text(plain(report.setting), "bold")
    yield Text(
        "Surfaced: an alert or review of the clip's kind. Confirmed: an alert of that kind. "
        "95% intervals are in brackets.",
        "dim",
    )
    for grid in report.grids():
        yield Text()
        yield _table(grid, width)

    yield Text(f"\nMisses: {len(report.misses)}", "bold")
    for miss in report.misses:
        heard = f'; heard "{miss.transcript}"' if miss.transcript else ""
        yield _item(f"{miss.clip.name}: {miss.clip.kind_name}, raised {miss.raised}{heard}")

    flags = [(each.clip, alert) for each in report.false_flags for alert in each.alerts]
    yield Text(f"\nFalse flags: {len(flags)}", "bold")
    for clip, alert in flags:
        raised = f'{alert.kind} {alert.status}; heard "{alert.transcript}"'
        time = f" at {clock(alert.start_s)}" if clip.has_audio else ""
        yield _item(f"{clip.name}{time}: {raised}")

    if report.unreadable:
        yield Text(f"\nNot heard in full, and still counted: {len(report.unreadable)}", "bold red")
        yield from (_item(each.clip.name) for each in report.unreadable)
    if report.limits:
        met = len(report.limits) - len(report.broken_limits)
        yield Text(f"\nLimits met: {met} of {len(report.limits)}", "bold")


def _table(grid: Grid, width: int) -> Table:
    gap = " " if NAME_COLUMNS + CELL_COLUMNS * len(grid.headings) <= width else "\n"
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(grid.title, min_width=NAME_COLUMNS - 1, overflow="fold")
    for heading in grid.headings:
        table.add_column(heading, overflow="fold")
    for line in grid.lines:
        name = f"  {plain(line.condition)}" if line.condition else line.subject
        style = "" if line.condition else "bold"
        cells = [
            Text.assemble((f"{cell.headline:>6}", style), gap, (cell.detail, "dim"))
            for cell in line.cells
        ]
        table.add_row(Text(name, style), *cells)
    return table


def _item(text: str) -> Text:
    return Text(f"  {plain(text)}")
