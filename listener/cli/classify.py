"""``listener classify``: transmissions given as text."""

import io
import json
import sys
from collections.abc import Iterator
from typing import Annotated

import typer

from listener.cli.options import ConfigOption, JsonOption, settings
from listener.errors import ListenerError

DEFAULT_SENSITIVITY = 0.5
"""As in the config, which takes longer to import than a text takes to classify."""


def classify(
    text: Annotated[list[str] | None, typer.Argument(help="What was said.", metavar="TEXT")] = None,
    stdin: Annotated[
        bool, typer.Option("--stdin", help="Read one transmission a line from standard input.")
    ] = False,
    config: ConfigOption = None,
    json_lines: JsonOption = False,
) -> None:
    """Classify a transmission from its text. Loads no speech model."""
    if stdin == bool(text):
        raise typer.BadParameter("give either what was said or --stdin", param_hint="TEXT")

    from listener.cli.printing import Printer
    from listener.evaluation.typed import MAX_CHARACTERS, Classifier
    from listener.events import Health, State
    from listener.language.reader import Reader

    chosen = settings(config, None, None) if config else None
    reader = Reader(chosen.department if chosen else None)
    classifier = Classifier(reader, chosen.sensitivity if chosen else DEFAULT_SENSITIVITY)
    printer, status = Printer(json_lines, show_source=False, show_times=False), 0
    for number, line in enumerate([" ".join(text)] if text else _input_lines(MAX_CHARACTERS), 1):
        try:
            _, alert, transmission = classifier(line)
        except ListenerError as error:
            printer(Health(State.ERROR, f"line {number}" if stdin else "text", str(error)))
            status = 1
            continue
        if alert:
            printer(alert)
        printer(transmission)
        if not (alert or json_lines):
            printer.show("No call for help.")
        if printer.closed:
            break
    raise typer.Exit(status)


def _input_lines(longest: int) -> Iterator[str]:
    """Each line as soon as it ends. One that is too long is cut short, and is still too long."""
    if sys.stdin is None or not isinstance(stream := sys.stdin.buffer, io.BufferedReader):
        raise ListenerError("Standard input is closed.")
    encoding = json.detect_encoding(stream.peek(4)[:4])  # PowerShell and Notepad write UTF-16.
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    lines = io.TextIOWrapper(stream, encoding, errors)
    while line := lines.readline(longest + 1):
        if "\0" in line:
            raise ListenerError("Standard input is not text. For audio, use scan or listen.")
        if any("\udc80" <= letter <= "\udcff" for letter in line):
            yield line.encode(errors=errors).decode("cp1252", "replace").removesuffix("\n")
        elif line != "\x1a":  # how DOS ends a file
            yield line.removesuffix("\n")
        while line and not line.endswith("\n"):
            line = lines.readline(longest)
