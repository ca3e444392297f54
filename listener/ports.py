"""How sources hand audio to the pipeline. Neither side knows more of the other than this."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from listener.events import Audio, Health, Origin


@dataclass(frozen=True)
class Backlog:
    """Seconds of audio that wait for each model."""

    spotter_backlog_s: float
    transcript_backlog_s: float


class Feed(Protocol):
    """One talk group's continuous audio. Use it from one thread at a time."""

    def push(self, audio: Audio) -> None:
        """Add samples, any number at a time.

        A live feed never waits. A recorded one waits while much audio is queued, which keeps
        memory flat.
        """

    def close(self, done: Callable[[], None] | None = None) -> None:
        """End the feed without waiting. ``done`` runs after its last event has been emitted."""


class Sink(Protocol):
    """The pipeline, as a source sees it. Safe to use from many threads."""

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        """Start a feed. This is cheap: a squelched source opens one for each call.

        ``start_s`` is how far into its recording the feed's first sample lies.
        """

    def report(self, health: Health) -> None:
        """Pass on a change in a source's state."""

    def status(self) -> Backlog:
        """A source that can wait, such as a folder, holds back while this is long."""
        return Backlog(0.0, 0.0)

    def note_wait(self, waited_s: float) -> None:
        """Live audio waited so long before its source could read it."""
        return


class Source(Protocol):
    """One way that audio arrives."""

    @property
    def name(self) -> str: ...

    def run(self, sink: Sink, stop: threading.Event) -> None:
        """Deliver audio until the input ends or ``stop`` is set, on a thread of its own.

        It reports ``listening`` once ready and ``not_listening`` when the input fails, and keeps
        trying to recover. It raises ``ListenerError`` only if trying again cannot help.
        """
