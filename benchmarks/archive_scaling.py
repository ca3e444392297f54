"""Does ``listener scan`` take time in proportion to the audio, and no more memory?

    python -m benchmarks.archive_scaling RADIO... [--minutes 60] [--factor 10] [--pieces 30]

The long archive repeats the short one's audio, so both are equally busy. Each is scanned by a
process of its own, into an output folder. A scan of one second shows the cost of starting, which
is taken off both times. Prints one JSON object.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import tempfile
import time
import wave
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.processes import LISTENER, memory_and_cpu_s
from listener.audio.decoding import decode
from listener.events import SAMPLE_RATE
from listener.sources.calls.files import find_recordings

BYTES_PER_S = 2 * SAMPLE_RATE
POLL_S = 0.1


@dataclass(frozen=True)
class Cost:
    audio_s: float
    wall_s: float
    cpu_s: float
    peak_mb: float
    speech_s: float
    flags: int


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("radio", nargs="+", type=Path, help="recordings, or folders of them")
    parser.add_argument("--minutes", type=float, default=60, help="length of the short archive")
    parser.add_argument("--factor", type=int, default=10, help="how much longer the long one is")
    parser.add_argument("--pieces", type=int, metavar="S", help="files of S seconds, not one file")
    parser.add_argument("--alerts-only", action="store_true")
    parser.add_argument("--scratch", type=Path, help="where to put the audio (115 MB an hour)")
    arguments = parser.parse_args()

    pcm = excerpt(find_recordings(arguments.radio), round(arguments.minutes * 60))
    options = ["--alerts-only"] if arguments.alerts_only else []

    def cost(audio: bytes, repeats: int) -> Cost:
        with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
            write_archive(Path(folder, "radio"), audio, repeats, arguments.pieces)
            return scan(Path(folder), len(audio) * repeats / BYTES_PER_S, options)

    cost(pcm[:BYTES_PER_S], 1)  # Brings the models into the disk cache.
    start, short, long = cost(pcm[:BYTES_PER_S], 1), cost(pcm, 1), cost(pcm, arguments.factor)
    result = {
        "cores": os.cpu_count(),
        "start": asdict(start),
        "short": asdict(short),
        "long": asdict(long),
        "audio_ratio": arguments.factor,
        "time_ratio": round((long.wall_s - start.wall_s) / (short.wall_s - start.wall_s), 2),
        "cpu_ratio": round((long.cpu_s - start.cpu_s) / (short.cpu_s - start.cpu_s), 2),
        "memory_ratio": round(long.peak_mb / short.peak_mb, 2),
        "times_real_time": round(long.audio_s / long.wall_s, 1),
        "cpu_s_per_audio_hour": round(3600 * long.cpu_s / long.audio_s, 1),
        "speech_share": round(long.speech_s / long.audio_s, 2),
    }
    print(json.dumps(result, indent=2))


def excerpt(recordings: Sequence[Path], seconds: int) -> bytes:
    """The first ``seconds`` of the recordings as 16-bit samples, going round again if need be."""
    if not recordings:
        raise SystemExit("No recordings found.")
    pcm = bytearray()
    for path in cycle(recordings):
        for (audio,) in decode(path):
            pcm += (np.clip(audio, -1, 1) * 32767).astype("<i2").tobytes()
            if len(pcm) >= seconds * BYTES_PER_S:
                return bytes(pcm[: seconds * BYTES_PER_S])
    raise AssertionError("cycle never ends")


def write_archive(folder: Path, pcm: bytes, repeats: int, piece_s: int | None) -> None:
    def files() -> Iterator[list[bytes]]:
        if piece_s is None:
            yield [pcm] * repeats
            return
        size = piece_s * BYTES_PER_S
        for _ in range(repeats):
            yield from ([pcm[at : at + size]] for at in range(0, len(pcm), size))

    folder.mkdir()
    for index, parts in enumerate(files()):
        with wave.open(str(folder / f"part{index}.wav"), "wb") as file:
            file.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
            for part in parts:
                file.writeframes(part)


def scan(folder: Path, audio_s: float, options: Sequence[str]) -> Cost:
    command = [*LISTENER, "scan", str(folder / "radio"), "--json"]
    printed = folder / "lines.jsonl"
    peak_bytes, cpu_s = 0, 0.0
    started = time.perf_counter()
    with printed.open("w") as stdout:
        child = subprocess.Popen([*command, "--output", folder / "out", *options], stdout=stdout)
        while child.poll() is None:
            memory, used_s = memory_and_cpu_s(child.pid)
            peak_bytes, cpu_s = max(peak_bytes, memory), max(cpu_s, used_s)
            time.sleep(POLL_S)
    wall_s = time.perf_counter() - started
    if child.returncode:
        raise SystemExit(f"The scan ended with status {child.returncode}.")
    lines = [json.loads(line) for line in printed.read_text().splitlines()]
    speech_s = sum(
        each["end_s"] - each["start_s"] for each in lines if each["type"] == "transmission"
    )
    flags = sum(each["type"] == "alert" for each in lines)
    return Cost(
        audio_s, round(wall_s, 2), round(cpu_s, 2), peak_bytes >> 20, round(speech_s), flags
    )


if __name__ == "__main__":
    main()
