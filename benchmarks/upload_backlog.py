"""How soon a mayday is raised when it is uploaded behind a queue of routine calls.

    python -m benchmarks.upload_backlog RADIO_RECORDING MAYDAY_CLIP [--calls 200]

The transmissions of the recording are uploaded to a real ``listener listen`` as fast as it takes
them, and then the mayday. The same mayday is first timed with no queue, for a ratio, after
one that is not timed has warmed the models.
"""

from __future__ import annotations

import argparse
import itertools
import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import httpx

from benchmarks.processes import LISTENER, emptied, free_port, started, upload
from listener.audio.encoding import wav
from listener.events import Kind
from listener.sources.calls.spool import Spool
from samples.cutting import transmissions

ROUTINE, FIRST_MAYDAY, IDLE_MAYDAY, QUEUED_MAYDAY = "1", "909", "910", "911"
TIMEOUT_S = 300


def watch(lines: Iterable[bytes], raised: dict[str, threading.Event]) -> None:
    for event in map(json.loads, lines):
        if event.get("kind") == Kind.MAYDAY and event["talkgroup"] in raised:
            raised[event["talkgroup"]].set()


def measure(
    queue: list[bytes], mayday: bytes, port: int, spool: Spool, output: Iterable[bytes]
) -> None:
    raised = {each: threading.Event() for each in (FIRST_MAYDAY, IDLE_MAYDAY, QUEUED_MAYDAY)}
    threading.Thread(target=watch, args=(output, raised), daemon=True).start()
    client = httpx.Client(trust_env=False, timeout=TIMEOUT_S)
    times = itertools.count(1_767_225_600, 60)

    def seconds_to_alert(talkgroup: str) -> float:
        began = time.monotonic()
        upload(client, port, talkgroup, next(times), mayday)
        if not raised[talkgroup].wait(TIMEOUT_S):
            sys.exit(f"No alert within {TIMEOUT_S} s.")
        return time.monotonic() - began

    def alone(talkgroup: str) -> float:
        seconds = seconds_to_alert(talkgroup)
        if not emptied(spool, TIMEOUT_S):
            sys.exit(f"The mayday was not through within {TIMEOUT_S} s.")
        return seconds

    alone(FIRST_MAYDAY)
    idle_s = alone(IDLE_MAYDAY)
    for audio in queue:
        upload(client, port, ROUTINE, next(times), audio)
    unfinished = len(spool.waiting())
    queued_s = seconds_to_alert(QUEUED_MAYDAY)
    print(f"No queue: {idle_s:.2f} s from the start of the upload to the first alert.")
    print(
        f"Behind {len(queue)} calls, {unfinished} of them unfinished: "
        f"{queued_s:.2f} s, {queued_s / idle_s:.1f} times as long."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("radio", type=Path)
    parser.add_argument("mayday", type=Path)
    parser.add_argument("--calls", type=int, default=200)
    options = parser.parse_args()
    routine = (wav(audio) for _, audio in transmissions(options.radio))
    queue, port = list(itertools.islice(itertools.cycle(routine), options.calls)), free_port()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        spool = Spool(Path(folder, f"upload-{port}"))
        command = [*LISTENER, "listen", f"upload://:{port}", "--json", "--data", folder]
        with started(command, stdout=subprocess.PIPE) as child:
            assert child.stdout
            if not child.stdout.readline():
                sys.exit("Listener did not start.")
            measure(queue, options.mayday.read_bytes(), port, spool, child.stdout)


if __name__ == "__main__":
    main()
