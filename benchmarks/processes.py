"""What the benchmarks that run a real ``listener`` share."""

from __future__ import annotations

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import psutil

from listener.sources.calls.spool import Spool

LISTENER = (sys.executable, "-m", "listener")
UPLOAD_KEY = "benchmark"
_POLL_S = 0.25


@dataclass(frozen=True)
class Run:
    """A command from its start to its end. Its processor time and memory are sampled."""

    wall_s: float
    cpu_s: float
    peak_mb: int
    lines: list[dict[str, Any]]

    def of_type(self, name: str) -> list[dict[str, Any]]:
        return [line for line in self.lines if line["type"] == name]

    def cost(self) -> dict[str, float]:
        return {"wall_s": self.wall_s, "cpu_s": self.cpu_s, "peak_mb": self.peak_mb}


@contextmanager
def started(command: Sequence[str | Path], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """It chooses its own threads, whatever limits this shell sets, and is killed at the end."""
    usual = {name: text for name, text in os.environ.items() if not name.endswith("_NUM_THREADS")}
    environment = usual | {"LISTENER_UPLOAD_KEY": UPLOAD_KEY}
    with subprocess.Popen(command, env=environment, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def timed(command: Sequence[str | Path]) -> Run:
    """For a command that prints JSON lines."""
    peak, cpu_s, began = 0, 0.0, time.perf_counter()
    with (
        tempfile.TemporaryFile() as printed,
        tempfile.TemporaryFile() as said,
        started(command, stdout=printed, stderr=said) as child,
    ):
        while child.returncode is None:
            memory, used_s = memory_and_cpu_s(child.pid)
            peak, cpu_s = max(peak, memory), max(cpu_s, used_s)
            with suppress(subprocess.TimeoutExpired):
                child.wait(_POLL_S)
        wall_s = time.perf_counter() - began
        printed.seek(0)
        said.seek(0)
        if child.returncode:
            raise SystemExit(f"{said.read().decode()}It ended with status {child.returncode}.")
        return Run(round(wall_s, 2), round(cpu_s, 2), peak >> 20, list(map(json.loads, printed)))


def ratio(part: float, whole: float) -> float | None:
    """None where a run was too short to tell from its start-up."""
    return round(part / whole, 2) if part > 0 and whole > 0 else None


def free_port(kind: socket.SocketKind = socket.SOCK_STREAM) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def upload(client: httpx.Client, port: int, talkgroup: str, at: float, audio: bytes) -> None:
    fields = {"key": UPLOAD_KEY, "system": "1", "talkgroup": talkgroup, "dateTime": str(int(at))}
    url = f"http://127.0.0.1:{port}/api/call-upload"
    client.post(url, data=fields, files={"audio": audio}).raise_for_status()


def emptied(spool: Spool, within_s: float) -> bool:
    """Waits until every upload has been heard."""
    deadline = time.monotonic() + within_s
    while spool.waiting() and time.monotonic() < deadline:
        time.sleep(0.05)
    return not spool.waiting()


def memory_and_cpu_s(pid: int) -> tuple[int, float]:
    """Of a process and all that it started. Zeros once it has ended."""
    with suppress(psutil.NoSuchProcess):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        memory = sum(each.memory_info().rss for each in family)
        return memory, sum(sum(each.cpu_times()[:2]) for each in family)
    return 0, 0.0
