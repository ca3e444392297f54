"""Kill a real ``listener serve`` while maydays are uploaded to it, and check that none is lost.

    python -m benchmarks.serve_kills samples/labels.csv --kills 100

Each upload has a talk group of its own. In the end, every one that was accepted must be one mayday
with its audio, and every alert that the console ever gave must still be there.
"""

from __future__ import annotations

import argparse
import itertools
import os
import random
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx

from benchmarks.processes import LISTENER, UPLOAD_KEY, free_port, upload
from listener.archive.job import Job
from listener.archive.local import scan_locally
from listener.config import Config
from listener.dispatch.store import Store
from listener.evaluation.labels import load_labels
from listener.events import Kind, Status
from listener.sources.calls.spool import Spool

LONGEST_LIFE_S, UPLOAD_EVERY_S, PATIENCE_S = 3.0, 1.0, 600


@contextmanager
def serving(folder: Path, client: httpx.Client) -> Iterator[tuple[subprocess.Popen[bytes], int]]:
    port, environment = free_port(), os.environ | {"LISTENER_UPLOAD_KEY": UPLOAD_KEY}
    command = [*LISTENER, "serve", "--port", str(port), "--data", str(folder)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet) as child:
        try:
            while not _is_up(client, port):
                if child.poll() is not None:
                    raise SystemExit(f"The console did not start: status {child.returncode}.")
                time.sleep(0.05)
            yield child, port
        finally:
            child.kill()


def _is_up(client: httpx.Client, port: int) -> bool:
    with suppress(httpx.TransportError):
        return bool(client.get(f"http://127.0.0.1:{port}/healthz"))
    return False


def run(kills: int, folder: Path, maydays: Sequence[bytes], seed: int = 0) -> tuple[int, list[str]]:
    """The number of uploads accepted, and what was lost."""
    chance, numbers = random.Random(seed), itertools.count(1)
    accepted, shown = set[str](), set[str]()
    client = httpx.Client(trust_env=False, timeout=60)
    for _ in range(kills):
        with serving(folder, client) as (child, port), suppress(httpx.TransportError):
            threading.Timer(chance.uniform(0, LONGEST_LIFE_S), child.kill).start()
            while True:
                number = next(numbers)
                at = 1_767_225_600 + 600 * number  # far apart, so that none is another's copy
                upload(client, port, str(number), at, chance.choice(maydays))
                accepted.add(str(number))
                time.sleep(chance.uniform(0, 2 * UPLOAD_EVERY_S))
                shown |= {
                    each["id"] for each in client.get(f"http://127.0.0.1:{port}/api/alerts").json()
                }
    with serving(folder, client):
        deadline = time.monotonic() + PATIENCE_S
        while Spool(folder / "uploads").waiting() and time.monotonic() < deadline:
            time.sleep(0.2)
    return len(accepted), _lost(folder, accepted, shown)


def _lost(folder: Path, accepted: set[str], shown: set[str]) -> list[str]:
    with closing(Store(folder)) as store:
        calls = list(store.every_call())
        clips = {name for (name,) in store.connection.execute("SELECT id FROM clips")}
    whole = Counter(
        call.alert.origin.talkgroup
        for call in calls
        if call.alert.kind is Kind.MAYDAY and call.alert.final and call.clip in clips
    )
    lost = [f"upload {each} gave {whole[each]} maydays" for each in accepted if whole[each] != 1]
    return lost + [f"alert {each}" for each in shown - {call.id for call in calls}]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--kills", type=int, default=100)
    options = parser.parse_args()
    paths = [clip.path for clip in load_labels(options.labels) if clip.kind is Kind.MAYDAY][:12]
    sure = {
        line["source"]
        for line in scan_locally(paths, Job.of(Config()))
        if (line.get("kind"), line.get("status")) == (Kind.MAYDAY, Status.ALERT)
    }
    with tempfile.TemporaryDirectory() as folder:
        maydays = [Path(path).read_bytes() for path in sorted(sure)]
        accepted, lost = run(options.kills, Path(folder), maydays)
    print(f"{options.kills} kills; {accepted} uploads accepted")
    print(f"Lost: {', '.join(lost) or 'nothing'}")
    raise SystemExit(bool(lost))


if __name__ == "__main__":
    main()
