"""What the benchmarks that run a real ``listener`` share."""

from __future__ import annotations

import socket
import sys
from contextlib import suppress

import httpx
import psutil

from listener.audio.encoding import pcm as pcm

LISTENER = (sys.executable, "-m", "listener")
UPLOAD_KEY = "benchmark"


def free_port(kind: socket.SocketKind = socket.SOCK_STREAM) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def upload(client: httpx.Client, port: int, talkgroup: str, at: float, audio: bytes) -> None:
    fields = {"key": UPLOAD_KEY, "system": "1", "talkgroup": talkgroup, "dateTime": str(int(at))}
    url = f"http://127.0.0.1:{port}/api/call-upload"
    client.post(url, data=fields, files={"audio": audio}).raise_for_status()


def memory_and_cpu_s(pid: int) -> tuple[int, float]:
    """Of a process and all that it started. Zeros once it has ended."""
    with suppress(psutil.NoSuchProcess):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        memory = sum(each.memory_info().rss for each in family)
        return memory, sum(sum(each.cpu_times()[:2]) for each in family)
    return 0, 0.0
