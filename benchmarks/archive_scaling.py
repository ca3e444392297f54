"""Does ``listener scan`` take time in proportion to the audio, and no more memory?

    python -m benchmarks.archive_scaling RADIO... [--minutes 60] [--factor 10] [--pieces 30]

The long archive repeats the short one's audio, so both are equally busy. Each is scanned by a
process of its own, into an output folder. A scan of one silent second shows the cost of starting,
which is taken off both times. Prints one JSON object.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import wave
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

from benchmarks.processes import LISTENER, Run, ratio, timed
from listener.audio.decoding import decode
from listener.audio.encoding import pcm
from listener.events import SAMPLE_RATE
from listener.pipeline.workers import usable_cores
from listener.sources.calls.files import find_recordings

BYTES_PER_S = 2 * SAMPLE_RATE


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

    seconds = round(arguments.minutes * 60)
    samples = excerpt(find_recordings(arguments.radio), seconds)
    options = ["--json", *["--alerts-only"] * arguments.alerts_only]

    def scan(audio: bytes, repeats: int) -> Run:
        with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
            radio, out = Path(folder, "radio"), Path(folder, "out")
            write_archive(radio, audio, repeats, arguments.pieces)
            return timed([*LISTENER, "scan", radio, "--output", out, *options])

    scan(bytes(BYTES_PER_S), 1)  # Brings the models into the disk cache.
    start = scan(bytes(BYTES_PER_S), 1)
    short, long = scan(samples, 1), scan(samples, arguments.factor)
    long_s = seconds * arguments.factor
    speech_s = sum(each["end_s"] - each["start_s"] for each in long.of_type("transmission"))
    result = {
        "cores": usable_cores(),
        "start": start.cost(),
        "short": {"audio_s": seconds, **short.cost()},
        "long": {"audio_s": long_s, **long.cost()},
        "audio_ratio": arguments.factor,
        "time_ratio": ratio(long.wall_s - start.wall_s, short.wall_s - start.wall_s),
        "cpu_ratio": ratio(long.cpu_s - start.cpu_s, short.cpu_s - start.cpu_s),
        "memory_ratio": ratio(long.peak_mb, short.peak_mb),
        "times_real_time": round(long_s / long.wall_s, 1),
        "cpu_s_per_audio_hour": round(3600 * long.cpu_s / long_s, 1),
        "speech_share": round(speech_s / long_s, 2),
    }
    print(json.dumps(result, indent=2))


def excerpt(recordings: Sequence[Path], seconds: int) -> bytes:
    """The first ``seconds`` of the recordings as 16-bit samples, going round again if need be."""
    if not recordings:
        raise SystemExit("No recordings found.")
    samples = bytearray()
    for path in cycle(recordings):
        for audio, *_ in decode(path):
            samples += pcm(audio)
            if len(samples) >= seconds * BYTES_PER_S:
                return bytes(samples[: seconds * BYTES_PER_S])
    raise AssertionError("cycle never ends")


def write_archive(folder: Path, samples: bytes, repeats: int, piece_s: int | None) -> None:
    def files() -> Iterator[list[bytes]]:
        if piece_s is None:
            yield [samples] * repeats
            return
        size = piece_s * BYTES_PER_S
        for _ in range(repeats):
            yield from ([samples[at : at + size]] for at in range(0, len(samples), size))

    folder.mkdir()
    for index, parts in enumerate(files()):
        with wave.open(str(folder / f"part{index}.wav"), "wb") as file:
            file.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
            for part in parts:
                file.writeframes(part)


if __name__ == "__main__":
    main()
