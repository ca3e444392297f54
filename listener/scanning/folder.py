"""An output folder: one file of JSON lines for each recording, from which a scan can resume."""

from __future__ import annotations

import hashlib
import json
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from listener.audio.storage import stamp
from listener.errors import ListenerError
from listener.scanning.job import Job
from listener.scanning.lines import RECORDING, Line, Lines, Scanner
from listener.scanning.upgrade import carried_over, old_fingerprints
from listener.sources.calls.metadata import sidecar_path

MAX_NAME_BYTES = 120
LOCK_NAME = ".lock"


def scan_into(
    folder: Path,
    paths: Sequence[Path],
    job: Job,
    scan: Scanner,
    on_resume: Callable[[int], None] | None = None,
) -> Lines:
    """The lines of all ``paths``: read back where they are still good, or else scanned and saved.

    ``on_resume`` gets the number of recordings that need no scanning, if there are any.
    """
    settings = job.fingerprint()
    with _locked(folder):
        # Fingerprints are taken first, so a file that grows during the scan is scanned again.
        stale, old_settings = {}, old_fingerprints(job)
        for path in paths:
            result, mark = result_path(folder, path), _fingerprint(path, settings)
            if (stored := _fingerprint_in(result)) == mark:
                continue
            old = (e for e in old_settings if stored == _fingerprint(path, old_settings[e]))
            version = next(old, None) if stored else None
            if version and (lines := carried_over(path, job, list(_read(result)), version)):
                deque(_save((line for line in lines), result, mark), 0)
            else:
                stale[path] = mark
        if on_resume and len(stale) < len(paths):
            on_resume(len(paths) - len(stale))
        with closing(scan(list(stale))) as fresh:
            for path in paths:
                result = result_path(folder, path)
                yield from _save(fresh, result, stale[path]) if path in stale else _read(result)
            next(fresh, None)  # Let the scanner finish, where closing would abort it.


def result_path(folder: Path, recording: Path) -> Path:
    """``FOLDER/parent-1a2b3c4d5e/name.wav.jsonl``, where the hash tells equal parents apart."""
    location = recording.absolute()
    parent = f"{_shorten(location.parent.name)}-{_digest(location.parent)[:10]}"
    return folder / parent / f"{_shorten(location.name)}.jsonl"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / LOCK_NAME, timeout=0):
            yield
    except Timeout:
        raise ListenerError(f"Another scan is writing to {folder}.") from None
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror or error
        raise ListenerError(f"Cannot keep results in {folder}: {cause}.") from error


def _save(lines: Lines, result: Path, fingerprint: str) -> Iterator[Line]:
    """Pass on one recording's lines. Its result appears whole or not at all."""
    result.parent.mkdir(exist_ok=True)
    partial = result.with_suffix(".part")
    with partial.open("w", encoding="ascii", newline="\n") as file:
        while (line := next(lines))["type"] != RECORDING:
            file.write(json.dumps(line) + "\n")
            yield line
        file.write(json.dumps({**line, "fingerprint": fingerprint}) + "\n")
        file.flush()
        os.fsync(file.fileno())
    partial.replace(result)
    yield line


def _read(result: Path) -> Iterator[Line]:
    with result.open(encoding="ascii") as file:
        yield from map(json.loads, file)


def _fingerprint_in(result: Path) -> str | None:
    """None unless the result is whole and free of errors."""
    last: Line = {}
    try:
        for line in _read(result):
            if last.get("type") == RECORDING or "type" not in line:
                return None
            last = line
        return last.get("fingerprint") if last["error"] is None else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def _fingerprint(recording: Path, settings: str) -> str:
    found = stamp(recording), recording.name and stamp(sidecar_path(recording))
    stamps = [each and (each.size, each.modified_ns) for each in found]
    return _digest(ascii((settings, str(recording), stamps)))


def _shorten(name: str) -> str:
    if len(os.fsencode(name)) <= MAX_NAME_BYTES:
        return name
    start = os.fsencode(name)[:MAX_NAME_BYTES].decode(errors="ignore")
    return f"{start}-{_digest(name)[:10]}"


def _digest(text: str | Path) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()
