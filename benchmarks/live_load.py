"""How many live talk groups one machine can hold, and how soon their maydays are raised.

    python -m benchmarks.live_load RADIO.mp3 LABELS.csv --talkgroups 1 64 --seconds 600

A real ``listener listen`` gets Trunk Recorder's simplestream over UDP, in 20 ms packets. With
--serve it is the console, whose event stream is read as a page would. Each talk group carries real
transmissions 30% of the time. Labelled maydays that open with the call word are mixed in, and are
first heard one by one as recordings, for the recall to compare with. Prints one JSON line for each
number of talk groups.

--rivals starts that many busy processes, to overload it. A mayday that is then over 3 s late, or
missed, counts as untold unless a health line spoke of late alerts within 5 s of its first word.
"""

from __future__ import annotations

import argparse
import itertools
import json
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil
import soxr

from benchmarks.processes import LISTENER, free_port, memory_and_cpu_s, started
from listener.audio.decoding import read_audio
from listener.audio.encoding import pcm
from listener.config.file import Config
from listener.evaluation.labels import load_labels
from listener.events import SAMPLE_RATE, Audio, Kind
from listener.scanning.job import Job
from listener.scanning.local import scan_locally
from samples.cutting import transmissions

BUSY = 0.3
RATE, PACKET_S = 8000, 0.02
CLEARANCE_S, LAST_CALL_S = 5, 15
LATE_S, TOLD_WITHIN_S = 3, 5
_BUSY_FOR = """import sys, time
end = time.monotonic() + int(sys.argv[1])
while time.monotonic() < end: pass"""

Json = dict[str, Any]
Line = tuple[float, Json]


@dataclass(frozen=True)
class Setup:
    command: str
    rivals: int


@dataclass(frozen=True)
class Sent:
    talkgroup: int
    start_s: float
    audio: Audio

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.audio) / SAMPLE_RATE

    def words_s(self) -> tuple[float, float]:
        """The first and last loud sound. Under an alarm, those lie a little outside the words."""
        levels = self.audio[: len(self.audio) // 320 * 320].reshape(-1, 320).std(axis=1)
        first, last = np.flatnonzero(levels > 0.45 * np.quantile(levels, 0.9))[[0, -1]] * PACKET_S
        return self.start_s + first, self.start_s + last + PACKET_S


def schedule(
    routine: list[Audio], maydays: list[Audio], count: int, seconds: int
) -> tuple[list[Sent], list[Sent]]:
    rng, talk, sent = np.random.default_rng(0), itertools.cycle(routine), []
    planted = [
        Sent(n % count + 1, 1 + n * (seconds - LAST_CALL_S) / len(maydays), audio)
        for n, audio in enumerate(maydays)
    ]
    for group in range(1, count + 1):
        at_s, calls = rng.uniform(0, 15), [each for each in planted if each.talkgroup == group]
        while at_s < seconds:
            new = Sent(group, at_s, next(talk))
            if all(max(c.start_s - new.end_s, at_s - c.end_s) > CLEARANCE_S for c in calls):
                sent.append(new)
            at_s += (new.end_s - at_s) * (1 + (1 / BUSY - 1) * rng.uniform(0.5, 1.5))
    return sent, planted


def packets(sent: list[Sent]) -> dict[int, list[bytes]]:
    """By the tick at which each has been spoken."""
    ticks, size = defaultdict(list), 2 * round(RATE * PACKET_S)
    for radio, each in enumerate(sent, 1):
        header = {"talkgroup": each.talkgroup, "src": radio, "audio_sample_rate": RATE}
        text = json.dumps(header | {"short_name": "county"}).encode()
        data = pcm(soxr.resample(each.audio, SAMPLE_RATE, RATE))
        for tick, at in enumerate(range(0, len(data), size), round(each.start_s / PACKET_S) + 1):
            ticks[tick].append(len(text).to_bytes(4, "little") + text + data[at : at + size])
    return ticks


@contextmanager
def listening(command: str, port: int) -> Iterator[tuple[subprocess.Popen[bytes], Iterator[Json]]]:
    """``listen`` or ``serve``, once it has opened the port, and all that it tells from then on."""
    page = free_port()
    options = ["--json"] if command == "listen" else ["--port", str(page)]
    with tempfile.TemporaryDirectory() as data, ExitStack() as stack:
        arguments = [command, f"simplestream://127.0.0.1:{port}", "--data", data, *options]
        child = stack.enter_context(
            started([*LISTENER, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        )
        while not any(e.laddr[1] == port for e in psutil.Process(child.pid).net_connections("udp")):
            if child.poll() is not None:
                raise SystemExit(f"Listener did not start: status {child.returncode}.")
            time.sleep(0.1)
        assert child.stdout
        yield child, map(json.loads, child.stdout) if command == "listen" else _events(page)


def _events(port: int) -> Iterator[Json]:
    url = f"http://127.0.0.1:{port}/api/events"
    with httpx.stream("GET", url, timeout=None, trust_env=False) as stream:
        wanted = False
        for line in stream.iter_lines():
            if wanted:
                yield json.loads(line.removeprefix("data: "))
            wanted = line.removeprefix("event: ") in ("alert", "transmission", "health")


def play(ticks: dict[int, list[bytes]], seconds: int, setup: Setup) -> tuple[list[Line], int]:
    """What Listener told and when, and its peak memory."""
    port, lines, peak = free_port(socket.SOCK_DGRAM), list[Line](), 0
    with (
        socket.socket(type=socket.SOCK_DGRAM) as sender,
        listening(setup.command, port) as (child, told),
        ExitStack() as rivals,
    ):
        for _ in range(setup.rivals):
            rivals.enter_context(started([sys.executable, "-c", _BUSY_FOR, str(seconds)]))
        began = time.monotonic()
        stamped = ((time.monotonic() - began, line) for line in told)
        reader = threading.Thread(target=lines.extend, args=[stamped])
        reader.start()
        for tick in range(round(seconds / PACKET_S)):
            time.sleep(max(began + tick * PACKET_S - time.monotonic(), 0))
            for packet in ticks.get(tick, ()):
                sender.sendto(packet, ("127.0.0.1", port))
            if tick % 250 == 0:
                peak = max(peak, memory_and_cpu_s(child.pid)[0])
        child.send_signal(signal.SIGINT)
        reader.join()
    return lines, peak


def delays(call: Sent, lines: list[Line]) -> tuple[float, float] | None:
    """From the first word to the first line, and from the last to the last change of fields."""
    own = [
        (at_s, line)
        for at_s, line in lines
        if line.get("kind") == Kind.MAYDAY and line["talkgroup"] == str(call.talkgroup)
    ]
    first = next((each for each in own if call.start_s < each[0] < call.end_s + CLEARANCE_S), None)
    if first is None:
        return None
    same = [(at_s, line["lunar"]) for at_s, line in own if line["id"] == first[1]["id"]]
    settled_s = next(at_s for at_s, lunar in same if lunar == same[-1][1])
    return first[0] - call.words_s()[0], max(settled_s - call.words_s()[1], 0)


def was_warned_of(call: Sent, lines: list[Line]) -> bool:
    """Whether late alerts were being reported at some time in its first seconds."""
    from_s, standing = call.words_s()[0], dict[str, bool]()
    for at_s, line in lines:
        if at_s > from_s and (at_s > from_s + TOLD_WITHIN_S or any(standing.values())):
            break
        if line["type"] == "health":
            is_late = "alerts" in (line.get("detail") or "").lower()
            standing[line.get("source") or ""] = is_late or line["state"] == "not_listening"
    return any(standing.values())


def run(
    routine: list[Audio], maydays: list[Audio], count: int, seconds: int, setup: Setup
) -> dict[str, object]:
    sent, planted = schedule(routine, maydays, count, seconds)
    lines, peak = play(packets(sent + planted), seconds, setup)
    found = [delays(call, lines) for call in planted]
    late = [call for call, each in zip(planted, found, strict=True) if not each or each[0] > LATE_S]
    first_s, fields_s = np.array(list(filter(None, found)) or [(np.nan, np.nan)]).T
    texts = [line["transcript"] for _, line in lines if line["type"] == "transmission"]
    on_air_s = sum(min(each.end_s, seconds) - each.start_s for each in sent + planted)
    health = defaultdict(list)
    for at_s, line in lines:
        if line.get("detail"):
            health[line["detail"]].append(round(at_s))
    return {
        **asdict(setup),
        "talkgroups": count,
        "busy": round(on_air_s / count / seconds, 2),
        "surfaced": sum(map(bool, found)),
        "first_alert_median_s": round(np.median(first_s), 2),
        "first_alert_within_2.5_s": int((first_s <= 2.5).sum()),
        "first_alert_slowest_s": round(first_s.max(), 2),
        "late_or_missed": len(late),
        "untold": sum(not was_warned_of(call, lines) for call in late),
        "fields_median_s": round(np.median(fields_s), 2),
        "transmissions": len(texts),
        "shed": texts.count(None),
        "peak_mb": peak >> 20,
        "health": health,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("radio", type=Path)
    parser.add_argument("labels", type=Path)
    parser.add_argument("--talkgroups", type=int, nargs="+", default=[64])
    parser.add_argument("--maydays", type=int, default=60)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--serve", action="store_true")
    parser.add_argument("--rivals", type=int, default=0)
    options = parser.parse_args()
    setup = Setup("serve" if options.serve else "listen", options.rivals)

    clips = [clip for clip in load_labels(options.labels) if clip.text.lower().startswith("mayday")]
    paths = [clip.path for clip in clips if clip.kind is Kind.MAYDAY]
    paths = [
        paths[at] for at in np.random.default_rng(0).permutation(len(paths))[: options.maydays]
    ]
    lines = scan_locally(paths, Job.of(Config()))
    alone = {line["source"] for line in lines if line.get("kind") == Kind.MAYDAY}
    print(json.dumps({"maydays": len(paths), "surfaced_alone": len(alone)}), flush=True)
    routine = [audio for _, audio in transmissions(options.radio)]
    for count in options.talkgroups:
        figures = run(routine, list(map(read_audio, paths)), count, options.seconds, setup)
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
