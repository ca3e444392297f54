"""A folder, and those below it, in which a scanner program saves its recordings."""

from __future__ import annotations

import os
import sqlite3
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path

import watchfiles

from listener.audio.storage import FileStamp, is_zip, stamp
from listener.audio.suffixes import COMMON_SUFFIXES
from listener.errors import Unavailable
from listener.health.source import POLL_S, SourceStatus
from listener.ports import Sink
from listener.sources.calls.growing import (
    Context,
    WatchedCall,
    is_news,
    is_temporary,
    signature,
    watch_key,
)
from listener.sources.calls.inventory import has_content, is_never_audio, walk
from listener.sources.calls.ledger import Ledger, Progress
from listener.sources.calls.worklist import Worklist
from listener.sources.formats.lists import Lists

RECENT_S = 600
"""When a folder is watched for the first time, older files are history and raise no alarm."""
UNKNOWN_FILE_WAIT_S = 10.0
"""A file that is no recording after this long without a change is reported as skipped."""
_MIN_SWEEP_PAUSE_S = 2.0
_SWEEP_PAUSE_RATIO = 20
_SWEEP_SLICE_S = 0.1


class Folder:
    """The system's notifications make it quick. Sweeps make it sure, as on a network share."""

    def __init__(
        self, name: str, path: Path, state_dir: Path, lists: Lists, *, existing: bool = False
    ) -> None:
        self.name = name
        self._root = Path(os.path.abspath(path))  # noqa: PTH100 (a link's name is kept)
        self._ledger = Ledger(state_dir, self._root)
        self._lists = lists
        self._existing = existing
        self._unread_before = 0 if existing else self._ledger.upgraded_at() - RECENT_S
        self._calls: dict[Path, WatchedCall] = {}
        self._started_at = time.time()
        self._skipped: set[Path] = set()

    def run(self, sink: Sink, stop: threading.Event) -> None:
        self._check_root()
        ignore_before = self._ledger.ignore_before(0 if self._existing else time.time() - RECENT_S)
        ended = threading.Event()
        status = SourceStatus(sink, self.name)
        context = Context(sink, self._ledger, self._lists, status, ended)
        worklist: Worklist[WatchedCall] = Worklist()
        worker = threading.Thread(
            target=worklist.run, args=(WatchedCall.step, sink, status, ended), daemon=True
        )
        worker.start()
        try:
            with closing(self._changes(ignore_before, status)) as changes:
                while not stop.is_set():
                    for key in next(changes):
                        if key not in self._calls:
                            self._calls[key] = WatchedCall(key, context)
                    self._tend(worklist)
        finally:
            ended.set()
            worker.join()
            for call in self._calls.values():
                call.abandon()
            self._calls.clear()

    def _tend(self, worklist: Worklist[WatchedCall]) -> None:
        due = [call for call in self._calls.values() if call.is_due()]
        for call in sorted(due, key=lambda each: each.modified_at):
            call.is_queued = True
            worklist.add(call)
        self._calls = {key: call for key, call in self._calls.items() if not call.is_finished}

    def _changes(
        self, ignore_before: float, status: SourceStatus
    ) -> Generator[list[Path], None, None]:
        """The calls that may have changed, about ten times a second."""
        with closing(self._notifications()) as notifications:
            while True:
                self._check_root()
                busy_s = 0.0
                sweep = self._sweep(ignore_before, status)
                is_done = False
                while not is_done:
                    keys, started = next(notifications), time.monotonic()
                    is_done = _take(sweep, keys, until=started + _SWEEP_SLICE_S)
                    busy_s += time.monotonic() - started
                    yield keys
                ignore_before = 0
                resume = time.monotonic() + max(_MIN_SWEEP_PAUSE_S, _SWEEP_PAUSE_RATIO * busy_s)
                while time.monotonic() < resume:
                    self._check_root()
                    yield next(notifications)

    def _notifications(self) -> Generator[list[Path], None, None]:
        # Where the system offers none, or too few, the sweeps find everything.
        with suppress(OSError, RuntimeError, ValueError):
            for changes in watchfiles.watch(
                self._root,
                watch_filter=None,
                debounce=round(POLL_S * 1000),
                rust_timeout=round(POLL_S * 1000),
                yield_on_timeout=True,
                force_polling=False,
                ignore_permission_denied=True,
            ):
                # Windows calls a folder modified whenever a file in it is.
                paths = (
                    Path(path)
                    for kind, path in changes
                    if kind == watchfiles.Change.added or Path(path).is_file()
                )
                yield [key for path in filter(self._is_inside, paths) for key in _keys_at(path)]
        while True:
            time.sleep(POLL_S)
            yield []

    def _is_inside(self, path: Path) -> bool:
        if self._root not in path.parents:
            return False
        return not any(part.startswith(".") for part in path.relative_to(self._root).parts)

    def _sweep(self, ignore_before: float, status: SourceStatus) -> Iterator[Path | None]:
        """Yields the calls whose files differ from the ledger, and None now and then."""

        def unreadable(error: OSError) -> None:
            if is_zip(path := Path(error.filename)):  # It may still be on its way.
                self._skip(path, error.strerror or "", status)
            elif not isinstance(error, FileNotFoundError):
                status.fault("folder", f"{error.filename} can't be read ({error.strerror})")

        deleted = set(self._ledger.folders())
        for folder, names in walk(self._root, unreadable):
            deleted.discard(folder)
            calls: dict[Path, list[FileStamp]] = {}
            for name in names:
                if (key := watch_key(folder / name)) and (found := stamp(folder / name)):
                    calls.setdefault(key, []).append(found)
                elif not (key or name.startswith(".") or is_never_audio(folder / name)):
                    self._skip(folder / name, "not a recording in a known format", status)
                yield None
            yield from self._compare(folder, calls, ignore_before)
        with suppress(sqlite3.Error):
            if ignore_before:
                self._ledger.end_first_sweep()
            for folder in deleted if any(self._root.iterdir()) else ():
                self._ledger.forget(folder, self._ledger.signatures(folder))

    def _skip(self, path: Path, cause: str, status: SourceStatus) -> None:
        """Tell once of a new file that can't be heard."""
        if path in self._skipped or not (found := stamp(path)):
            return
        if is_temporary(path) and not has_content(path):  # DSD-FME opens one for the next call.
            return
        if (
            self._started_at - RECENT_S
            < found.modified_ns / 1e9
            < time.time() - UNKNOWN_FILE_WAIT_S
        ):
            self._skipped.add(path)
            status.fault(f"skipped {path.suffix}", f"{path} was skipped: {cause.lower()}")

    def _compare(
        self, folder: Path, calls: dict[Path, list[FileStamp]], ignore_before: float
    ) -> Iterator[Path]:
        known = self._ledger.signatures(folder)
        history = {}
        for key, files in calls.items():
            if not is_news(current := signature(files), known.pop(key.name, "")):
                continue
            # What an earlier version could not read was passed over then, and is no news now.
            is_new_kind = key.suffix.lower() not in COMMON_SUFFIXES or any(map(is_zip, key.parents))
            before = max(ignore_before, self._unread_before if is_new_kind else 0)
            if is_temporary(key) and not self._existing:  # An earlier version left them all alone.
                before = max(before, self._started_at - RECENT_S)
            if max(each.modified_ns for each in files) / 1e9 < before:
                history[key] = Progress(current)
            else:
                yield key
        if history:
            self._ledger.save(history)
        if known and calls:
            with suppress(sqlite3.Error):
                self._ledger.forget(folder, known)

    def _check_root(self) -> None:
        try:
            os.scandir(self._root).close()
        except OSError as error:
            raise Unavailable(f"Can't watch {self._root}: {error.strerror}.") from None


def _keys_at(path: Path) -> Iterator[Path]:
    """A new day's folder can have files in it before the system starts to watch it."""
    if not (path.is_dir() or is_zip(path)):
        yield from filter(None, [watch_key(path)])
    else:
        for folder, names in walk(path, lambda _: None):
            yield from filter(None, (watch_key(folder / name) for name in names))


def _take(sweep: Iterator[Path | None], keys: list[Path], until: float) -> bool:
    """Add to ``keys`` until the time is up. True when the sweep has ended."""
    for key in sweep:
        if key:
            keys.append(key)
        if time.monotonic() > until:
            return False
    return True
