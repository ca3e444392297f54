"""A progress bar over many recordings, on standard error when that is a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from listener.audio.decoding import duration_s
from listener.cli.printing import Printer
from listener.scanning.job import size_of

# Finding a duration opens the file, which is not worth doing for a short call.
LONG_RECORDING_S = 60


class ProgressBar:
    """Weighs recordings by size, so that a large archive needs no pass to find its length."""

    def __init__(self, paths: Sequence[Path], printer: Printer) -> None:
        self._paths = paths
        self._shown = printer.err.is_interactive
        self._shares_screen = self._shown and printer.out.is_terminal
        self._sizes = [size_of(path) if self._shown else 1 for path in paths]
        self._finished = 0
        self._finished_bytes = 0
        self._duration_s: float | None = None
        self._progress = Progress(
            BarColumn(),
            TextColumn("{task.percentage:3.0f}%  {task.description}"),
            TimeRemainingColumn(),
            console=printer.err,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            refresh_per_second=4,
            speed_estimate_period=300,
        )
        self._task = self._progress.add_task(self._count(), total=sum(self._sizes))

    def __enter__(self) -> ProgressBar:
        if self._shown:
            self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._progress.stop()

    def heard(self, seconds: float) -> None:
        """The position in the current recording."""
        if not self._shown or seconds < LONG_RECORDING_S:
            return
        if self._duration_s is None:
            self._duration_s = duration_s(self._paths[self._finished]) or float("inf")
        part = min(seconds / self._duration_s, 1) * self._sizes[self._finished]
        self._progress.update(self._task, completed=self._finished_bytes + part)

    def finish_recording(self) -> None:
        self._finished_bytes += self._sizes[self._finished]
        self._finished += 1
        self._duration_s = None
        self._progress.update(self._task, completed=self._finished_bytes, description=self._count())

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Step aside while standard output writes to the same screen."""
        if self._shares_screen:
            self._progress.stop()
        yield
        if self._shares_screen:
            self._progress.start()

    def _count(self) -> str:
        return f"{self._finished} of {len(self._paths)} recordings"
