"""Kill a busy desk at random moments, and check that nothing it had announced is lost.

    python -m benchmarks.desk_kills --kills 100

The desk, store, timers and notifier are the real ones. Prepared alerts stand in for the pipeline,
so that a start is cheap and nearly every kill lands in the middle of a write or a delivery.

All lives share one store. On the desk's clock they are two minutes apart, so that timers fall due
across a kill, and old incidents leave the board as they would in service.
"""

from __future__ import annotations

import argparse
import itertools
import json
import logging
import multiprocessing
import random
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from listener.config.desk import DispatchSettings
from listener.desk.desk import Desk
from listener.desk.running import open_desk
from listener.desk.store import Store
from listener.events import SAMPLE_RATE, Alert, Kind, Origin, Status, Transcript, Transmission

MOST_ANNOUNCEMENTS = 60
LONGEST_DELAY_S = 0.05
KEPT_WAITING = 3
LIVES_APART_S = 120
AUDIO = np.full(SAMPLE_RATE, 0.1, np.float32)


class Receiver(BaseHTTPRequestHandler):
    """A webhook that fails a third of the time, so that messages are waiting at each kill."""

    server: Any

    def do_POST(self) -> None:
        with suppress(OSError, ValueError):  # The sender was killed part way.
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            accepted = self.server.healthy or random.random() > 1 / 3
            if accepted:
                self.server.received.append(body)
            self.send_response(200 if accepted else 503)
            self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass


def clock_of(lives_left: int) -> Callable[[], float]:
    return lambda: time.time() - lives_left * LIVES_APART_S


def work(settings: DispatchSettings, folder: Path, lives_left: int, pipe: Connection) -> None:
    """Raise, answer and close calls without pause, telling the parent all that is announced."""
    logging.disable()
    with open_desk(settings, folder, clock=clock_of(lives_left)) as desk:
        desk.announce = lambda name, data, _: pipe.send((name, data))
        for number in itertools.count():
            name = f"{lives_left}-{number}"
            origin = Origin("scanner", name, started_at=desk.clock() - 1)
            status = Status.ALERT if number % 3 != 1 else Status.REVIEW
            early = Alert(name, Kind.MAYDAY, status, 0.9, origin, 0, 1, audio=AUDIO)
            desk.handle(early)
            desk.handle(replace(early, transcript="Mayday", final=True))
            desk.handle(Transmission(name, origin, 0, 1, Transcript("Mayday", 0.9), alert_id=name))
            for review in desk.state["reviews"][:-KEPT_WAITING]:
                with desk.acting("Dispatcher") as person:
                    person.dismiss(desk.call(review["id"]))
            for incident in desk.state["incidents"][:-KEPT_WAITING]:
                with desk.acting("Dispatcher") as person:
                    person.confirm(desk.incident(incident["id"]))
                with desk.acting("Dispatcher") as person:
                    pipe.send(("closing", incident))  # Under the lock, so no older state follows.
                    person.close(desk.incident(incident["id"]))


class Announced:
    """All that the desk has told the world."""

    def __init__(self) -> None:
        self.alerts: dict[str, Any] = {}
        self.transmissions: set[str] = set()
        self.open_incidents: dict[int, Any] = {}
        self.counts: Counter[str] = Counter()
        self.losses: set[str] = set()

    def note(self, name: str, data: Any) -> None:
        if name == "alert":
            self.alerts[data["id"]] = data
        elif name == "transmission":
            self.transmissions.add(data["id"])
        elif name == "state":
            self.open_incidents = {each["id"]: each for each in data["incidents"]}
        elif name == "closing":
            self.open_incidents.pop(data["id"], None)

    def audit(self, settings: DispatchSettings, folder: Path, lives_left: int) -> None:
        with closing(Store(folder)) as store:
            state = Desk(settings, store, clock_of(lives_left)).state
            now_open = {each["id"]: each for each in state["incidents"]}
            for number, told in self.open_incidents.items():
                found = now_open.get(number)
                same = found and all(
                    found[key] == told[key] for key in ("began_at", "relay_due_at")
                )
                self._expect(same, f"incident {number} or its timers")
                self.counts["open incidents restored"] += 1
            self.counts["kills with notifications unsent"] += bool(state["undelivered"])
            on_show = {call["id"] for each in now_open.values() for call in each["alerts"]}
            on_show |= {call["id"] for call in state["reviews"]}
            calls = {call.id: call for call in store.every_call()}
            clips = {name for (name,) in store.connection.execute("SELECT id FROM clips")}
            for name, told in self.alerts.items():
                call = calls.get(name)
                self._expect(call and call.clip in clips, f"alert {name} or its audio")
                if call is not None:
                    self._expect(call.alert.final >= told["final"], f"the words of {name}")
                    self._expect(told["verdict"] in (None, call.verdict), f"the verdict on {name}")
                    self._expect(call.verdict or (call.alarm and name in on_show), f"alarm {name}")
            stored = {name for (name,) in store.connection.execute("SELECT id FROM traffic")}
            self._expect(self.transmissions <= stored, "a transmission")
            check = store.connection.execute("PRAGMA quick_check").fetchone()
            self._expect(check == ("ok",), "the database's integrity")

    def audit_deliveries(self, received: list[Any]) -> None:
        opened = {each["alert"]["id"] for each in received if each["event"] == "opened"}
        for name, told in self.alerts.items():
            self._expect(told["status"] == "review" or name in opened, f"notification of {name}")

    def _expect(self, holds: object, what: str) -> None:
        if not holds:
            self.losses.add(what)


def run(kills: int, folder: Path, seed: int = 0) -> Announced:
    methods = multiprocessing.get_all_start_methods()
    context: Any = multiprocessing.get_context("forkserver" if "forkserver" in methods else "spawn")
    context.set_forkserver_preload(["listener.desk.running", "listener.desk.notifications.webhook"])
    chance, announced = random.Random(seed), Announced()
    server: Any = ThreadingHTTPServer(("127.0.0.1", 0), Receiver)
    server.received, server.healthy = [], False
    threading.Thread(target=server.serve_forever, daemon=True).start()
    target = {"name": "cad", "webhook": f"http://127.0.0.1:{server.server_port}/", "secret": "x"}
    settings = DispatchSettings.model_validate({"targets": [target], "min_free_mb": 0})
    for life in range(kills):
        reading, writing = context.Pipe(duplex=False)
        child = context.Process(target=work, args=(settings, folder, kills - life, writing))
        child.start()
        writing.close()
        # One kill in ten comes during start-up. The others follow a random announcement.
        fatal = 0 if life % 10 == 9 else chance.randint(1, MOST_ANNOUNCEMENTS)
        with reading, suppress(EOFError, OSError):
            for number in itertools.count():
                if number == fatal:
                    threading.Timer(chance.uniform(0, LONGEST_DELAY_S), child.kill).start()
                announced.note(*reading.recv())
        child.join()
        if child.exitcode is not None and child.exitcode > 0 and "forkserver" in methods:
            raise RuntimeError("The desk ended by itself.")
        announced.audit(settings, folder, kills - life)
    server.healthy = True
    with open_desk(settings, folder) as desk:
        deadline = time.monotonic() + 600
        while desk.notifier.undelivered() and time.monotonic() < deadline:
            time.sleep(0.1)
    server.shutdown()
    server.server_close()
    announced.audit_deliveries(server.received)
    announced.counts["notifications received"] = len(server.received)
    return announced


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        announced = run(arguments.kills, Path(folder), arguments.seed)
    verdicts = sum(bool(each["verdict"]) for each in announced.alerts.values())
    print(
        f"{arguments.kills} kills; {len(announced.alerts)} calls and {verdicts} verdicts announced"
    )
    print("; ".join(f"{count} {what}" for what, count in announced.counts.items()))
    print(f"Lost: {', '.join(sorted(announced.losses)) or 'nothing'}")
    raise SystemExit(bool(announced.losses))


if __name__ == "__main__":
    main()
