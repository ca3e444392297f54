"""Rerun every figure in docs/results.md that this machine has the data for.

    python -m benchmarks [--data DIR] [--only NAME...] [--out DIR] [--list]

They run one at a time, for hours in all, and need the machine to themselves. Each one's output is
kept as NAME.txt in --out. One that is there is not run again, so the same command goes on after a
stop; after a change to Listener, choose a new folder. The exit status is 1 if any failed.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
DATA = "DATA/"


@dataclass(frozen=True)
class Benchmark:
    name: str
    command: str
    """What follows ``python -m``. It needs each path that begins with DATA/."""
    program: str | None = None
    """One that it needs on the PATH."""

    def arguments(self, data: Path) -> list[str]:
        words = self.command.split()
        return [str(data / w.removeprefix(DATA)) if w.startswith(DATA) else w for w in words]

    def lacks(self, data: Path | None) -> list[str]:
        paths = (word.removeprefix(DATA) for word in self.command.split() if word.startswith(DATA))
        missing = [DATA + path for path in paths if not (data and (data / path).exists())]
        if self.program and not shutil.which(self.program):
            missing.append(f"the program {self.program}")
        return missing


_BUSY = "DATA/radio/14439/14439-20190801-0017.mp3"
_HELD_OUT = " ".join(f"DATA/radio/14439/14439-20190801-{at}.mp3" for at in ("0117", "0147"))
_LOAD = f"benchmarks.live_load {_BUSY} DATA/bench/labels.csv"
_WORDING = "tests/language/wording"
_UNSEEN = f"{_WORDING}/unseen.tsv"
_PASS = "DATA/noise/pass_stage1.mp3 DATA/noise/pass_stage2.mp3"
_MAYDAY = "samples/clips/00_mayday_analog.flac"
TABLE = (
    Benchmark("eval_bench", "listener eval DATA/bench/labels.csv"),
    Benchmark("eval_hard", "listener eval DATA/hard/labels.csv"),
    Benchmark("eval_voices", "listener eval DATA/voices/labels.csv"),
    Benchmark("eval_transcribed", "listener eval DATA/transcribed/labels.csv"),
    Benchmark(
        "real_people", "benchmarks.real_people DATA/people/labels.csv DATA/transcribed/labels.csv"
    ),
    Benchmark("false_flags_19807", "listener scan DATA/radio/19807"),
    Benchmark("false_flags_14439", f"listener scan {_HELD_OUT}"),
    Benchmark("false_flags_all", "listener scan DATA/radio"),
    Benchmark("meaning", f"benchmarks.meaning {_UNSEEN}"),
    Benchmark("conversations", f"benchmarks.conversations {_WORDING}/conversations/blind-1.txt"),
    Benchmark("meaning_spoken", f"benchmarks.spoken_meaning {_UNSEEN}", "c2enc"),
    Benchmark("incidents", "listener eval samples/incidents/test"),
    Benchmark("incidents_no_ids", "listener eval samples/incidents/test --no-ids"),
    Benchmark("incidents_spoken", "benchmarks.spoken_incidents samples/incidents/test", "c2enc"),
    Benchmark("live_load_01", f"{_LOAD} --talkgroups 1 --maydays 12 --seconds 255"),
    Benchmark("live_load_64", f"{_LOAD} --talkgroups 64 --maydays 60 --seconds 600 --serve"),
    Benchmark("live_load_rivals", f"{_LOAD} --maydays 24 --seconds 150 --serve --rivals 6"),
    Benchmark("against_stock_19807", "benchmarks.against_stock --radio DATA/radio/19807"),
    Benchmark("against_stock_18812", "benchmarks.against_stock --radio DATA/radio/18812"),
    Benchmark("against_stock_14439", "benchmarks.against_stock --radio DATA/radio/14439"),
    Benchmark("archive_scaling", "benchmarks.archive_scaling DATA/radio/14439 --factor 10"),
    Benchmark("upload_backlog", f"benchmarks.upload_backlog {_BUSY} {_MAYDAY} --calls 200"),
    Benchmark("signals_simulated", "benchmarks.signals --simulate 12", "c2enc"),
    Benchmark("signals_pass", f"benchmarks.signals {_PASS}"),
    Benchmark("signals_tones", "benchmarks.signals DATA/tones/mdc_example.wav"),
    Benchmark("signals_speech", "benchmarks.signals DATA/bench DATA/voices DATA/hard"),
    Benchmark("signals_19807", "benchmarks.signals DATA/radio/19807"),
    Benchmark("signals_radio", "benchmarks.signals DATA/radio"),
    Benchmark("serve_kills", "benchmarks.serve_kills samples/labels.csv --kills 100 --seed 1"),
    Benchmark("desk_cost", "benchmarks.desk_cost"),
    Benchmark("desk_kills", "benchmarks.desk_kills --kills 900"),
    Benchmark("desk_latency", "benchmarks.desk_latency --alerts 100", "chromium"),
    Benchmark("desk_search", "benchmarks.desk_search"),
    Benchmark("desk_memory", "benchmarks.desk_memory samples/clips --hours 24"),
)


def run(benchmark: Benchmark, data: Path | None, out: Path) -> bool:
    """False if it failed. Its output takes its final name only once it has passed."""
    name, arguments = benchmark.name, benchmark.arguments(data or Path())
    kept, unfinished = out / f"{name}.txt", out / f"{name}.unfinished.txt"
    heading = f"$ python -m {benchmark.command}\n"
    if kept.exists() and kept.read_bytes().startswith(heading.encode()):
        print(f"{name}: kept from {time.ctime(kept.stat().st_mtime)}, in {kept}", flush=True)
        return True
    if missing := benchmark.lacks(data):
        hint = "" if data or not missing[0].startswith(DATA) else " (give --data)"
        print(f"{name}: skipped, for want of {' and '.join(missing)}{hint}", flush=True)
        return True
    print(f"{name}: ", end="", flush=True)
    out.mkdir(parents=True, exist_ok=True)
    began, wide = time.monotonic(), os.environ | {"COLUMNS": "160", "PYTHONUNBUFFERED": "1"}
    with unfinished.open("wb", buffering=0) as file:
        file.write(f"{heading}{_conditions()}\n\n".encode())
        command = [sys.executable, "-m", *arguments]
        status = subprocess.call(command, cwd=ROOT, env=wide, stdout=file, stderr=file)
    if status:
        print(f"FAILED with status {status}; see {unfinished}", flush=True)
        return False
    print(f"done in {time.monotonic() - began:.0f} s, in {unfinished.replace(kept)}", flush=True)
    return True


def _conditions() -> str:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    load = f", load average {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
    return f"{time.ctime()}; cores {cores}{load}"


def main(argv: Sequence[str] | None = None, table: Sequence[Benchmark] = TABLE) -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder that DATA stands for")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="names, or their beginnings")
    parser.add_argument("--out", type=Path, metavar="DIR", default=ROOT / "build" / "benchmarks")
    parser.add_argument("--list", action="store_true", help="show the commands, and run none")
    options = parser.parse_args(argv)
    if options.data and not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    starts = tuple(options.only or [""])
    for start in starts:
        if not any(each.name.startswith(start) for each in table):
            parser.error(f"no benchmark's name begins with {start}; --list shows them")
    chosen = [each for each in table if each.name.startswith(starts)]
    if options.list:
        print("\n".join(f"{each.name:20} python -m {each.command}" for each in chosen))
        return 0
    data = options.data and options.data.resolve()
    try:
        failed = [each.name for each in chosen if not run(each, data, options.out)]
    except KeyboardInterrupt:
        print("stopped. Run the same command to go on.")
        return 130
    if failed:
        print(f"Failed: {', '.join(failed)}")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
