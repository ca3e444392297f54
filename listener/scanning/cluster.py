"""Recordings through the workers of a Dask cluster, which must see the same files."""

from __future__ import annotations

import logging
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from pathlib import Path
from typing import Any

from listener import __version__
from listener.audio.storage import stamp
from listener.errors import ListenerError
from listener.events import Health, State
from listener.scanning.job import Job, size_of
from listener.scanning.lines import Line, Lines, recording_line
from listener.scanning.local import scan_locally
from listener.sources.calls.files import Coverage

BATCH_BYTES = 2_000_000
BATCH_RECORDINGS = 32
TASKS_AHEAD_PER_WORKER = 8
CONNECT_TIMEOUT_S = 15
POLL_S = 2

# Each task's pipeline uses all of its worker's threads, so tasks in one process take turns.
_one_task_at_a_time = threading.Lock()


def scan_on_cluster(
    paths: Sequence[Path], job: Job, address: str, note: Callable[[str], None]
) -> Lines:
    """Hear ``paths`` on the workers of the scheduler at ``address``. ``note`` tells the user."""
    if not paths:
        return
    with _connect(address) as client:
        try:
            yield from _Tasks(client, job, note).run(paths)
        except (CancelledError, OSError) as error:
            raise ListenerError(f"Lost the scheduler at {address}: {error}") from error


def scan_batch(paths: Sequence[str], base: str, job: Job, version: str) -> list[Line]:
    """The task that a worker runs. Its process keeps the models between tasks."""
    from distributed import get_worker

    worker = get_worker()
    if version != __version__:
        raise ListenerError(f"{worker.name} has Listener {__version__}")
    with _one_task_at_a_time:
        threads = worker.state.nthreads
        return list(scan_locally(list(map(Path, paths)), job, base=Path(base), threads=threads))


def batches(paths: Sequence[Path], most_recordings: int) -> Iterator[list[Path]]:
    """Small recordings travel together, and a large one alone."""
    batch: list[Path] = []
    batch_bytes = 0
    for path in paths:
        size = size_of(path)
        if batch and (batch_bytes + size > BATCH_BYTES or len(batch) >= most_recordings):
            yield batch
            batch, batch_bytes = [], 0
        batch.append(path)
        batch_bytes += size
    if batch:
        yield batch


class _Tasks:
    """Keeps the workers supplied. Dask itself reruns the tasks of a worker that dies."""

    def __init__(self, client: Any, job: Job, note: Callable[[str], None]) -> None:
        self._client = client
        self._job = job
        self._note = note
        self._workers = -1
        self._waiting: Iterator[list[Path]] = iter(())
        self._sent: deque[tuple[list[Path], Any]] = deque()

    def run(self, paths: Sequence[Path]) -> Iterator[Line]:
        from distributed import KilledWorker

        fair_share = len(paths) // self._window()
        self._waiting = batches(paths, min(max(fair_share, 1), BATCH_RECORDINGS))
        while self._top_up():
            batch, future = self._sent[0]
            try:
                fault = future.exception(timeout=POLL_S)
                lines = [] if fault else future.result()
            except TimeoutError:
                continue
            self._sent.popleft()
            if isinstance(fault, KilledWorker):
                lines = self._isolate(batch)
            elif isinstance(fault, CancelledError):
                raise fault
            elif fault:
                raise ListenerError(
                    f"A worker cannot scan {batch[0]}: {fault} "
                    f"(every worker needs Listener {__version__} and the model)."
                ) from fault
            self._explain_unshared(lines)
            yield from lines

    def _explain_unshared(self, lines: list[Line]) -> None:
        for line in lines:
            if "no such file" in (line.get("error") or "") and stamp(Path(line["source"])):
                self._note(f"Every worker needs to see {Path(line['source']).absolute()}.")

    def _isolate(self, batch: list[Path]) -> list[Line]:
        """A batch kept killing workers. Try its recordings singly, to lose only the culprit."""
        if len(batch) > 1:
            self._sent.extendleft([self._submit([path]) for path in reversed(batch)])
            return []
        source, cause = str(batch[0]), "several workers died while they held it."
        return [
            Health(State.ERROR, source, cause).to_json(),
            recording_line(source, Coverage(), cause),
        ]

    def _top_up(self) -> bool:
        room = max(self._window() - len(self._sent), 0)
        self._sent.extend([self._submit(batch) for batch in islice(self._waiting, room)])
        return bool(self._sent)

    def _window(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection closed.")
        workers = len(self._client.nthreads())
        if not workers and self._workers:
            self._note("The scheduler has no workers. Waiting for one.")
        self._workers = workers
        return max(workers, 1) * TASKS_AHEAD_PER_WORKER

    def _submit(self, batch: list[Path]) -> tuple[list[Path], Any]:
        arguments = ([path.as_posix() for path in batch], str(Path.cwd()), self._job, __version__)
        return batch, self._client.submit(scan_batch, *arguments, key=f"scan-{uuid.uuid4().hex}")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ListenerError(
            "--scheduler needs Dask. Install it with: pip install 'fireground-listener[cluster]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ListenerError(
            f"Cannot reach a Dask scheduler at {address} (write it as tcp://HOST:8786): {error}"
        ) from error
