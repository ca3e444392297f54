"""``listener listen``: live sources in the terminal."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from listener.cli.options import ConfigOption, JsonOption, ModelOption, SensitivityOption, settings
from listener.errors import ListenerError

if TYPE_CHECKING:
    from listener.config.sources import SourceSettings

_POLL_S = 0.1


def listen(
    source: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            show_default=False,
            help="A sound device's name or index, - for standard input, a recording to replay, "
            "a folder to watch, an http or rtsp URL, a playlist, mqtt://HOST/TOPIC, or one of "
            "simplestream, airband, op25, dsd-fme, rtp and upload, as in rtp://:PORT. "
            "Without any: the config's sources, or the default sound input.",
        ),
    ] = None,
    rate: Annotated[
        int | None,
        typer.Option(metavar="HZ", help="Sample rate of standard input, which is mono s16le."),
    ] = None,
    channel: Annotated[
        list[int] | None,
        typer.Option(
            metavar="N",
            help="Hear this channel of the sound device, from 1. Repeat for one talk group each.",
        ),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where uploads wait and watched folders keep their place.",
            show_default="your user state folder",
        ),
    ] = None,
    json_lines: JsonOption = False,
    config: ConfigOption = None,
    model: ModelOption = None,
    sensitivity: SensitivityOption = None,
) -> None:
    """Listen live, until the input ends or you press Ctrl-C."""
    from listener.pipeline.models import provide_models

    chosen = settings(config, model, sensitivity)
    provide_models(chosen)  # Ctrl-C must be able to end a download.
    stop = threading.Event()
    with _stopping_on_signals(stop):
        from platformdirs import user_state_path

        from listener.cli.printing import Printer
        from listener.cli.reporting import Reporter
        from listener.pipeline.pipeline import Pipeline
        from listener.sources.formats.lists import load_lists
        from listener.sources.runner import Sources
        from listener.tracker.unattended import Unattended

        typed = source or ([] if chosen.sources else [""])
        lists = load_lists(chosen.lists)
        sources = Sources(
            typed_sources(typed, rate, channel or []) or chosen.sources,
            lists,
            data or user_state_path("listener", appauthor=False) / "listen",
            strict=bool(typed),
            defaults=chosen.source_defaults,
        )
        printer = Printer(json_lines, on_closed=stop.set)
        reporter = Reporter(printer, sources.names)
        for health in lists.health():
            printer(health)
        tracker = Unattended(reporter, time.time)
        with Pipeline(chosen, tracker, hints=tracker.hints, lists=lists, isolated=True) as pipeline:
            try:
                if not stop.is_set():
                    sources.start(pipeline)
                while not stop.is_set() and not sources.wait(_POLL_S):
                    reporter.tick(sources.last_heard)
                if stop.is_set():
                    printer.note("Finishing what was heard. Press Ctrl-C again to quit at once.")
            finally:
                sources.stop()
    if sources.failures:
        raise typer.Exit(2)


def typed_sources(
    texts: Sequence[str], rate: int | None, channels: Sequence[int]
) -> list[SourceSettings]:
    from listener.config.sources import parse_source

    parsed = [parse_source(text, rate=rate, channels=channels) for text in texts]
    kinds = {each.type for each in parsed}
    if rate is not None and "stdin" not in kinds:
        raise ListenerError("--rate is only for standard input, which is named with -.")
    if channels and "device" not in kinds:
        raise ListenerError("--channel is only for a sound device named on the command line.")
    return parsed


@contextmanager
def _stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM sets ``stop``. The second ends the process at once."""
    numbers = (signal.SIGINT, signal.SIGTERM)

    def handle(_number: int, _frame: object) -> None:
        stop.set()
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)

    previous = [signal.signal(number, handle) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
