"""Events on a terminal: JSON Lines for programs, or a view for people."""

from __future__ import annotations

import errno
import json
import os
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any, TextIO

from rich.console import Console, Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from listener.errors import ListenerError
from listener.events import (
    Alert,
    Event,
    Field,
    Health,
    Kind,
    Level,
    Origin,
    State,
    Status,
    Transmission,
    for_people,
)

ALERTS_REMEMBERED = 1000
CONFIDENT = 0.8
PIPED_WIDTH = 100
_STATUS_STYLES = {Status.ALERT: "red", Status.REVIEW: "yellow"}
_STATE_STYLES = {State.LISTENING: "green", State.DEGRADED: "yellow", State.WAITING: "dim"}
_MAYDAY_FIELDS = ("location", "unit", "name", "assignment", "air", "resources")


class Terminal(Console):
    """A console that takes every string literally, in whatever code page the stream has."""

    def __init__(self, stream: TextIO | None = None, *, stderr: bool = False) -> None:
        super().__init__(file=stream, stderr=stderr, markup=False, emoji=False, highlight=False)
        if reconfigure := getattr(self.file, "reconfigure", None):
            reconfigure(errors="replace")
        if not self.is_terminal and "COLUMNS" not in os.environ:
            self.width = PIPED_WIDTH

    def on_broken_pipe(self) -> None:
        # Rich would raise SystemExit, which ends only the worker thread that is printing.
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")


class Printer:
    """Call it with each event, from one thread at a time.

    With ``json_lines``, every event but levels goes to standard output. Problems are also told
    in words on standard error. When the reader of the output goes away, as ``head`` does,
    ``closed`` becomes true and ``on_closed`` is called once: the command should then stop.

    ``show_source`` names the source whenever it changes. ``show_times`` is off for typed text.
    """

    def __init__(
        self,
        json_lines: bool = False,
        *,
        show_source: bool = True,
        show_times: bool = True,
        on_closed: Callable[[], None] | None = None,
        stdout: TextIO | None = None,
        stderr: TextIO | None = None,
    ) -> None:
        self.json_lines = json_lines
        self.closed = False
        self.out = Terminal(stdout)
        self.err = Terminal(stderr, stderr=True)
        self._show_source = show_source
        self._show_times = show_times
        self._on_closed = on_closed
        self._heading = ""
        self._latest: dict[str, Alert] = {}
        self._in_full: dict[str, tuple[object, list[str]]] = {}

    def __call__(self, event: Event) -> None:
        if isinstance(event, Level):
            return
        if self.json_lines:
            self.write_json(event.to_json())
        if isinstance(event, Health):
            if not (self.json_lines and event.state in (State.LISTENING, State.WAITING)):
                self.note(_health_text(event), _STATE_STYLES.get(event.state, "bold red"))
        elif self.json_lines:
            return
        elif isinstance(event, Alert):
            self._show_alert(event)
        else:
            self._show_transmission(event)

    def write_json(self, line: dict[str, Any]) -> None:
        """Write one line. It is ASCII, so that no code page can spoil it."""
        with self._watching_pipe():
            self.out.file.write(json.dumps(line) + "\n")
            self.out.file.flush()

    def show(self, renderable: RenderableType) -> None:
        """Print to standard output. Pass users' text through ``plain`` first."""
        with self._watching_pipe():
            self.out.print(renderable, soft_wrap=isinstance(renderable, Text))

    def note(self, text: str, style: str = "") -> None:
        """Tell the user something on standard error."""
        try:
            self.err.print(Text(plain(text), style), soft_wrap=True)
        except OSError:
            _discard(self.err.file)

    def _show_alert(self, alert: Alert) -> None:
        """An alert appears at once, again if it rises, and in full when a transmission ends."""
        before = self._latest.pop(alert.id, None)
        self._latest[alert.id] = replace(alert, audio=None)
        if len(self._latest) > ALERTS_REMEMBERED:
            oldest = next(iter(self._latest))
            del self._latest[oldest]
            self._in_full.pop(oldest, None)
        if alert.final or not self._show_times:
            self._show_in_full(alert)
        elif not before or (before.kind, before.status) != (alert.kind, alert.status):
            self._show_heading(alert.origin)
            self.show(_early_line(alert, self._time(alert.origin, alert.start_s)))

    def _show_in_full(self, alert: Alert) -> None:
        content = (alert.kind, alert.status, alert.transcript, alert.lunar)
        places = _other_places(alert)
        shown, named = self._in_full.get(alert.id, (None, []))
        self._in_full[alert.id] = content, places
        if content != shown:
            self._show_heading(alert.origin)
            time = self._time(alert.origin, alert.start_s)
            self.show(_alert_panel(alert, time, is_update=shown is not None))
        elif new := [place for place in places if place not in named]:
            time, kind = self._time(alert.origin, alert.start_s), alert.kind.replace("_", " ")
            self.show(
                Text.assemble((time, "dim"), f"  The same {kind} is also on {'; '.join(new)}")
            )

    def _show_transmission(self, transmission: Transmission) -> None:
        if alert := self._latest.get(transmission.alert_id or ""):
            self._show_in_full(alert)
            return
        words = plain(for_people(transmission.transcript.text)) if transmission.transcript else ""
        labels = ", ".join(sorted(label.replace("_", " ") for label in transmission.labels))
        if not words and not labels:
            return
        self._show_heading(transmission.origin)
        time = self._time(transmission.origin, transmission.start_s)
        parts = [Text(time, "dim"), Text(words), Text(labels and f"[{labels}]", "cyan")]
        self.show(Text("  ").join(part for part in parts if part))

    def _show_heading(self, origin: Origin) -> None:
        heading = _place(origin)
        if self._show_source and self._show_times and heading != self._heading:
            self.show(Text(("\n" if self._heading else "") + heading, "bold"))
            self._heading = heading

    def _time(self, origin: Origin, offset_s: float) -> str:
        if not self._show_times:
            return ""
        unix_time = origin.time_at(offset_s)
        if unix_time is not None:
            try:
                return f"{datetime.fromtimestamp(unix_time):%Y-%m-%d %H:%M:%S}"
            except (OverflowError, OSError, ValueError):
                pass  # A scanner's broken clock must not hide the line.
        return clock(offset_s)

    @contextmanager
    def _watching_pipe(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            _discard(self.out.file)
            # Windows reports a closed pipe as EINVAL.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise ListenerError(f"Cannot write the output: {error.strerror}.") from error
            was_closed, self.closed = self.closed, True
            if self._on_closed and not was_closed:
                self._on_closed()


def plain(text: str) -> str:
    """Text on one line, without anything that a terminal would obey."""
    return "".join(
        " " if char.isspace() else "?" if unicodedata.category(char) in ("Cc", "Cf", "Cs") else char
        for char in text
    ).strip()


def clock(seconds: float) -> str:
    """``3725`` as ``1:02:05``."""
    minutes, whole_s = divmod(int(max(seconds, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole_s:02}"


def _place(origin: Origin) -> str:
    talkgroup = origin.talkgroup_name or origin.talkgroup
    if origin.talkgroup and not origin.talkgroup.startswith("channel "):
        talkgroup = f"talk group {talkgroup}"
    known = ", ".join(filter(None, (talkgroup, origin.system)))
    return plain(f"{origin.source} ({known})" if known else origin.source)


def _other_places(alert: Alert) -> list[str]:
    origins = (alert.origin, *alert.also_heard)
    named = {each.talkgroup for each in origins}
    patched = dict.fromkeys(
        each for origin in origins for each in origin.patched if each not in named
    )
    return [
        *map(_place, alert.also_heard),
        *(f"talk group {plain(each)}, by a patch" for each in patched),
    ]


def _title(alert: Alert) -> Text:
    kind = alert.kind.replace("_", " ").upper()
    words = f" ALERT: {kind} " if alert.status is Status.ALERT else f" REVIEW: possible {kind} "
    return Text(words, f"bold reverse {_STATUS_STYLES[alert.status]}")


def _early_line(alert: Alert, time: str) -> Text:
    reasons = plain("; ".join(alert.reasons))
    return Text.assemble((time, "dim"), "  ", _title(alert), " ", reasons, " (details follow)")


def _alert_panel(alert: Alert, time: str, *, is_update: bool) -> Panel:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, field in alert.lunar.items():
        if field is not None:
            grid.add_row(name.capitalize(), _field_text(field))
    missing = [name for name in _MAYDAY_FIELDS if getattr(alert.lunar, name) is None]
    if missing and alert.kind is Kind.MAYDAY:
        grid.add_row("Not heard", ", ".join(missing))
    if radio := " ".join(filter(None, (alert.origin.radio_id, alert.origin.radio_alias))):
        doubt = "" if alert.origin.ids_trusted else " (may be another speaker's)"
        grid.add_row("Radio", Text.assemble(plain(radio), (doubt, "yellow")))
    if places := _other_places(alert):
        grid.add_row("Also on", "\n".join(places))
    grid.add_row("Why", plain("; ".join(alert.reasons)))
    grid.add_row("Confidence", f"{alert.confidence:.2f}")
    words = Text(
        f'"{plain(for_people(alert.transcript))}"' if alert.transcript else "(no transcript)",
        "bold",
    )
    return Panel(
        Group(words, grid),
        title=Text.assemble(time and f"{time} ", _title(alert), " same call" * is_update),
        title_align="left",
        border_style=_STATUS_STYLES[alert.status],
        width=PIPED_WIDTH,
    )


def _field_text(field: Field) -> Text:
    text = Text.assemble((plain(field.value), "bold"))
    if field.confidence < CONFIDENT:
        text.append(" (unsure)", "yellow")
    if field.alternative:
        text.append(f" or {plain(field.alternative)}", "yellow")
    if field.via == "radio":
        text.append("  from the radio's ID", "dim")
    elif field.heard and field.heard.casefold() != field.value.casefold():
        text.append(f'  heard "{plain(field.heard)}"', "dim")
    return text


def _health_text(health: Health) -> str:
    state = health.state.replace("_", " ")
    # An error about a file often names the file itself.
    named = health.source and health.state is State.ERROR and health.source in (health.detail or "")
    parts = [state.capitalize(), None if named else health.source, health.detail]
    return ": ".join(filter(None, parts))


def _discard(stream: Any) -> None:
    """Point a closed pipe at the null device, so that Python's last flush stays quiet."""
    try:
        descriptor = stream.fileno()
    except (OSError, ValueError):
        return
    null = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, descriptor)
    os.close(null)
