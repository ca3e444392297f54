"""``listener devices``: the sound inputs, with live levels."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from listener.cli.options import JsonOption

if TYPE_CHECKING:
    from rich.table import Table

    from listener.sources.live.meter import Meter

_REFRESH_S = 0.1
_BAR_CELLS = 20
_BAR_FLOOR_DBFS = -60.0
_CLIPPING_DBFS = -0.5


def devices(
    seconds: Annotated[
        float, typer.Option(min=0, help="How long to show levels. 0 only lists the inputs.")
    ] = 3.0,
    json_lines: JsonOption = False,
) -> None:
    """List the sound inputs, with the level on each channel."""
    from rich.live import Live

    from listener.cli.printing import Printer
    from listener.sources.live import portaudio
    from listener.sources.live.meter import Meter

    printer = Printer(json_lines)
    meters = [Meter(device) for device in portaudio.inputs()]
    if not meters:
        printer.note("No sound inputs found. Plug one in, and check that no other program has it.")
        return
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        for meter in meters if seconds else ():
            stack.enter_context(meter)
        live = None
        if printer.out.is_terminal and not json_lines:
            live = stack.enter_context(Live(console=printer.out, transient=True))
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            time.sleep(_REFRESH_S)
            if live:
                live.update(_table(meters, live=True), refresh=True)
    if not json_lines:
        printer.show(_table(meters, live=False))
        printer.note("Listen to one with: listener listen INDEX [--channel N]")
        return
    for meter in meters:
        printer.write_json(
            {
                "type": "device",
                "index": meter.device.index,
                "name": meter.device.name,
                "channels": meter.device.channels,
                "rate": meter.device.rate,
                "default": meter.device.is_default,
                "peak_dbfs": meter.peak_dbfs,
                "error": meter.error,
            }
        )


def _table(meters: Sequence[Meter], *, live: bool) -> Table:
    from rich.table import Table

    from listener.cli.printing import plain

    table = Table("Index", "Name", "Hz", "Channel", "Level" if live else "Peak", box=None)
    for meter in meters:
        device = meter.device
        levels = meter.latest_dbfs if live else meter.peak_dbfs
        table.add_row(
            str(device.index),
            plain(f"{device.name} ({device.host}{', default' if device.is_default else ''})"),
            str(device.rate),
            "\n".join(str(number + 1) for number in range(len(levels)))
            or f"{device.channels} in all",
            plain(meter.error) if meter.error else "\n".join(map(_bar, levels)),
        )
    return table


def _bar(dbfs: float) -> str:
    filled = round(_BAR_CELLS * min(1.0, max(0.0, 1 - dbfs / _BAR_FLOOR_DBFS)))
    warning = " too loud" if dbfs > _CLIPPING_DBFS else ""
    return f"{'#' * filled:.<{_BAR_CELLS}} {dbfs:4.0f} dBFS{warning}"
