"""``listener eval`` when it is given timelines of whole incidents."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import typer
from rich.table import Table
from rich.text import Text

from listener.cli.printing import Printer
from listener.config.file import Config
from listener.errors import ListenerError
from listener.evaluation.incidents.scoring import COUNTS, Playing, total
from listener.evaluation.incidents.timelines import load_timeline


def evaluate_incidents(
    paths: Sequence[Path],
    config: Config,
    floors: Sequence[str],
    ceilings: Sequence[str],
    *,
    json_lines: bool,
    has_ids: bool,
) -> None:
    timelines = [load_timeline(path) for path in paths]
    limits = [_limit(text, -1) for text in floors] + [_limit(text, 1) for text in ceilings]
    printer, scores = Printer(json_lines), []
    for path, timeline in zip(paths, timelines, strict=True):
        scores.append(score := Playing(timeline, config, has_ids=has_ids).score())
        if json_lines:
            head = {"type": "timeline", "file": str(path), "title": timeline.title}
            printer.write_json(head | score.to_json())
        else:
            for fault in score.faults:
                printer.show(Text(f"{path.name}: {fault}"))
    counts = total(scores).counts
    if json_lines:
        summary = {"type": "incidents", "timelines": len(paths)}
        printer.write_json(summary | {name: counts[name] for name in COUNTS})
    else:
        table = Table(f"Timelines: {len(paths)}", "Count", "Name", box=None)
        table.columns[1].justify = "right"
        for name, title in COUNTS.items():
            table.add_row(title, str(counts[name]), Text(name, "dim"))
        printer.show(table)
    broken = [(name, bound) for name, bound, sign in limits if sign * (counts[name] - bound) > 0]
    for name, bound in broken:
        printer.note(f"Not met: {name} is {counts[name]}, and the limit is {bound}", "bold red")
    if broken:
        raise typer.Exit(1)


def _limit(text: str, sign: int) -> tuple[str, int, int]:
    name, _, bound = (each.strip() for each in text.partition("="))
    if name not in COUNTS or not bound.isdecimal():
        raise ListenerError(
            f"A limit on timelines is NAME=COUNT, not {text!r}. The names: {', '.join(COUNTS)}."
        )
    return name, int(bound), sign
