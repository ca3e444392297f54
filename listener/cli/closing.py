"""A scan's closing account, in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from listener.cli.printing import clock

if TYPE_CHECKING:
    from listener.scanning.lines import Line
    from listener.sources.calls.inventory import Skipped

_EXAMPLES = 3


def account_lines(summary: Line, skipped: Sequence[Skipped]) -> Iterator[tuple[str, str]]:
    """Each line with its style."""
    failed, damaged = summary["failed"], summary["damaged"]
    text = (
        f"{counted(summary['recordings'], 'recording')}, {clock(summary['heard_s'])} of audio "
        f"heard: {counted(summary['alerts'], 'alert')}, {summary['reviews']} for review."
    )
    yield (
        text + f" {failed} could not be heard in full." * bool(failed),
        "bold red" if failed else "bold",
    )
    if failed or damaged:
        amounts = [_length(summary["lost_s"])] if summary["lost_s"] else []
        if unmeasured := summary["unmeasured_losses"]:
            amounts.append(f"{counted(unmeasured, 'part')} of unknown length")
        yield (
            f"Lost: {' and '.join(amounts)}, in {counted(failed + damaged, 'recording')}.",
            "yellow",
        )
    if old := summary["carried_over"]:
        advice = "Use a new --output folder to hear them with today's models."
        yield f"Kept from an earlier version: {counted(old, 'result')}. {advice}", ""
    if copies := summary["copies"]:
        yield f"Not needed: {counted(copies, 'file')} with the same call in another form.", ""
    if skipped:
        length = f", with {_length(summary['skipped_s'])} of calls" if summary["skipped_s"] else ""
        yield f"Skipped: {counted(len(skipped), 'file')}{length}.", "yellow"
        yield from ((f"- {each}", "yellow") for each in by_cause(skipped))
    elif not (failed or damaged):
        yield "Nothing was lost or skipped.", ""


def by_cause(skipped: Sequence[Skipped]) -> Iterator[str]:
    paths = defaultdict(list)
    for each in skipped:
        paths[each.cause].append(str(each.path))
    for cause, named in paths.items():
        more = f" and {len(named) - _EXAMPLES} more" * (len(named) > _EXAMPLES)
        yield f"{cause}: {', '.join(named[:_EXAMPLES])}{more}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _length(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else clock(seconds)
