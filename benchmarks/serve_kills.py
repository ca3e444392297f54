"""Kill a real ``listener serve`` while maydays are uploaded to it, and check that none is lost.

    python -m benchmarks.serve_kills samples/labels.csv --kills 100

Each upload has a talk group of its own. In the end, every one that was accepted must be one mayday
with its audio, and every alert that the console ever gave must still be there.

The kills are spread over the time that a fresh console takes to hear an upload, measured first, and
somewhat beyond. The self-test is off, as it would take up most of so short a life.
"""

from __future__ import annotations

import argparse
import itertools
import random
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import httpx

from benchmarks.processes import LISTENER, emptied, free_port, started, timed, upload
from listener.desk.store import Store
from listener.evaluation.labels import load_labels
from listener.events import Kind, Status
from listener.sources.calls.spool import Spool

CONFIG = "dispatch.self_test_every_s = 0\n"
MOST_WAITING = 2
"""More uploads than this would only queue, and the kills would all land before their alerts."""
LONGEST_LIFE = 2.0 * MOST_WAITING
"""In the times that one upload takes."""
LATEST, POLL_S, PATIENCE_S = 20, 0.1, 600


@dataclass
class Trial:
    folder: Path
    maydays: Sequence[bytes]
    chance: random.Random
    accepted: set[str] = field(default_factory=set)
    """The talk groups of the uploads."""
    heard: set[str] = field(default_factory=set)
    """Those whose alert has been shown complete."""
    shown: set[str] = field(default_factory=set)
    """The ids of the alerts."""
    counts: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self._client = httpx.Client(trust_env=False, timeout=PATIENCE_S)
        self._numbers = itertools.count(1)
        self._config = self.folder / "listener.toml"
        self._config.write_text(CONFIG)

    def time_one_upload(self) -> float:
        with self._serving() as (_, port):
            began = time.monotonic()
            self._upload(port)
            while not self.heard:
                if time.monotonic() - began > PATIENCE_S:
                    raise SystemExit("The first upload raised no alert.")
                self._look(port)
            return time.monotonic() - began

    def live_for(self, seconds: float) -> None:
        """Its files are not opened meanwhile, as that would spare the next life their recovery."""
        is_half_done = False
        with self._serving() as (child, port):
            ends_at = time.monotonic() + seconds
            threading.Timer(seconds, child.kill).start()
            with suppress(httpx.TransportError):
                while True:
                    if len(self.accepted - self.heard) < MOST_WAITING:
                        self._upload(port)
                    is_half_done = self._look(port)
            if time.monotonic() < ends_at:
                raise SystemExit("The console stopped answering before it was killed.")
        self.counts["kills with an upload in hand"] += bool(self.accepted - self.heard)
        self.counts["kills with an alert half done"] += is_half_done

    def losses(self) -> list[str]:
        """After a last life, which ends as soon as the spool lets go of its last upload."""
        with self._serving():
            emptied(Spool(self.folder / "uploads"), PATIENCE_S)
        with closing(Store(self.folder)) as store:
            calls = list(store.every_call())
            clips = {name for (name,) in store.connection.execute("SELECT id FROM clips")}
        whole = Counter(
            call.alert.origin.talkgroup
            for call in calls
            if call.alert.kind is Kind.MAYDAY and call.alert.final and call.clip in clips
        )
        lost = [f"upload {n} gave {whole[n]} maydays" for n in self.accepted if whole[n] != 1]
        return lost + [f"alert {each}" for each in self.shown - {call.id for call in calls}]

    def _look(self, port: int) -> bool:
        """Whether an alert still waits for its words."""
        time.sleep(POLL_S)
        url = f"http://127.0.0.1:{port}/api/alerts"
        alerts = self._client.get(url, params={"limit": LATEST}).raise_for_status().json()
        self.shown |= {each["id"] for each in alerts}
        self.heard |= {each["talkgroup"] for each in alerts if each["final"]}
        return not all(each["final"] for each in alerts)

    def _upload(self, port: int) -> None:
        number = next(self._numbers)
        at = 1_767_225_600 + 600 * number  # far apart, so that none is another's copy
        upload(self._client, port, str(number), at, self.chance.choice(self.maydays))
        self.accepted.add(str(number))

    @contextmanager
    def _serving(self) -> Iterator[tuple[subprocess.Popen[bytes], int]]:
        port = free_port()
        options = "--port", str(port), "--data", self.folder, "--config", self._config
        with started([*LISTENER, "serve", *options], stderr=subprocess.DEVNULL) as child:
            while not self._is_up(port):
                if child.poll() is not None:
                    raise SystemExit(f"The console did not start: status {child.returncode}.")
                time.sleep(POLL_S)
            yield child, port

    def _is_up(self, port: int) -> bool:
        try:
            self._client.get(f"http://127.0.0.1:{port}/healthz")
        except httpx.TransportError:
            return False
        return True


def sure_maydays(labels: Path, most: int) -> list[bytes]:
    """Of the first few, those that give one alert when nothing is killed."""
    paths = [clip.path for clip in load_labels(labels) if clip.kind is Kind.MAYDAY][:most]
    alerts = {
        each["id"]: each for each in timed([*LISTENER, "scan", "--json", *paths]).of_type("alert")
    }
    counts = Counter(each["source"] for each in alerts.values())
    return [
        Path(each["source"]).read_bytes()
        for each in alerts.values()
        if (each["kind"], each["status"], counts[each["source"]]) == (Kind.MAYDAY, Status.ALERT, 1)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--clips", type=int, default=12, help="how many different maydays")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not (maydays := sure_maydays(options.labels, options.clips)):
        raise SystemExit("None of the maydays raises an alert.")
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder), maydays, random.Random(options.seed))
        longest_s = LONGEST_LIFE * trial.time_one_upload()
        for _ in range(options.kills):
            trial.live_for(trial.chance.uniform(0, longest_s))
        lost = trial.losses()
    print(f"{options.kills} kills, each within {longest_s:.1f} s of the console's being ready")
    print(f"{len(trial.accepted)} uploads accepted; {len(trial.shown)} alerts shown before a kill")
    print("; ".join(f"{count} {what}" for what, count in trial.counts.items()))
    print(f"Lost: {', '.join(lost) or 'nothing'}")
    raise SystemExit(bool(lost))


if __name__ == "__main__":
    main()
