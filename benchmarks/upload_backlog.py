"""How soon a mayday is raised when it is uploaded behind a queue of routine calls.

    python -m benchmarks.upload_backlog RADIO_RECORDING MAYDAY_CLIP [CALLS]

The transmissions of the recording are uploaded to a real ``listener listen`` as fast as it takes
them, and then the mayday. The same mayday is first timed with no queue, for a ratio.
"""

from __future__ import annotations

import itertools
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import httpx

from benchmarks.processes import LISTENER, UPLOAD_KEY, free_port, upload
from listener.audio.encoding import wav
from listener.sources.calls.spool import Spool
from samples.cutting import transmissions

ROUTINE, IDLE_MAYDAY, QUEUED_MAYDAY = "1", "910", "911"
TIMEOUT_S = 300


def watch(lines: Iterable[bytes], raised: dict[str, threading.Event]) -> None:
    for event in map(json.loads, lines):
        if event["type"] == "alert" and event["talkgroup"] in raised:
            raised[event["talkgroup"]].set()


def measure(
    queue: list[bytes], mayday: bytes, port: int, spool: Spool, output: Iterable[bytes]
) -> None:
    raised = {IDLE_MAYDAY: threading.Event(), QUEUED_MAYDAY: threading.Event()}
    threading.Thread(target=watch, args=(output, raised), daemon=True).start()
    client = httpx.Client(trust_env=False, timeout=TIMEOUT_S)
    times = itertools.count(1_767_225_600, 60)

    def seconds_to_alert(talkgroup: str) -> float:
        started = time.monotonic()
        upload(client, port, talkgroup, next(times), mayday)
        if not raised[talkgroup].wait(TIMEOUT_S):
            sys.exit(f"No alert within {TIMEOUT_S} s.")
        return time.monotonic() - started

    idle_s = seconds_to_alert(IDLE_MAYDAY)
    while spool.waiting():
        time.sleep(0.1)
    for audio in queue:
        upload(client, port, ROUTINE, next(times), audio)
    unfinished = len(spool.waiting())
    queued_s = seconds_to_alert(QUEUED_MAYDAY)
    print(f"No queue: {idle_s:.2f} s from the start of the upload to the first alert.")
    print(
        f"Behind {len(queue)} calls, {unfinished} of them unfinished: "
        f"{queued_s:.2f} s, {queued_s / idle_s:.1f} times as long."
    )


def main(recording: str, mayday: str, calls: str = "200") -> None:
    routine = (wav(audio) for _, audio in transmissions(Path(recording)))
    queue, port = list(itertools.islice(itertools.cycle(routine), int(calls))), free_port()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        spool = Spool(Path(folder, f"upload-{port}"))
        command = [*LISTENER, "listen", f"upload://:{port}", "--json"]
        environment = os.environ | {"LISTENER_UPLOAD_KEY": UPLOAD_KEY}
        with subprocess.Popen(
            [*command, "--data", folder], stdout=subprocess.PIPE, env=environment
        ) as process:
            try:
                assert process.stdout is not None
                if not process.stdout.readline():
                    sys.exit("Listener did not start.")
                measure(queue, Path(mayday).read_bytes(), port, spool, process.stdout)
            finally:
                process.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
