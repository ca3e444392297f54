"""Make the labelled clips and the shipped recordings: ``python -m samples.generate``."""

from __future__ import annotations

import csv
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from listener import recordings
from samples import coding
from samples.speak import transmission

FOLDER = Path(__file__).parent
_COLUMNS = "file kind condition text location unit name assignment air resources".split()  # noqa: SIM905
_CONDITIONS = ("analog", "vocoder", "clipped", "mask", "pass")
_CONDITIONS_PER_SCRIPT = 3
_MAYDAY = (
    "Mayday, mayday, mayday! Firefighter Miller, Engine 14, on fire attack. Trapped on the second "
    "floor, Charlie side. Nine hundred PSI. I need a ladder."
)
_INCIDENT = (
    ("Engine 14 on scene, two story house, smoke showing.", 0),
    ("Command from Ladder 6, urgent message. The porch roof is sagging.", 1),
    (_MAYDAY, 0),
    ("Command copies your mayday, Engine 14. All units, hold radio silence.", 3),
    ("Command, I can't find my partner.", 1),
)
_GAP_S = 3


def scripts() -> Iterator[tuple[int, str, dict[str, str]]]:
    """Each script with its number, which also picks its voice, and its kind."""
    by_kind = tomllib.loads((FOLDER / "scripts.toml").read_text(encoding="utf-8"))
    listed = [(kind, script) for kind, group in by_kind.items() for script in group]
    return ((number, kind, script) for number, (kind, script) in enumerate(listed))


def write_recordings() -> None:
    gap = np.zeros(_GAP_S * coding.RATE, np.float32)
    parts = [part for line in _INCIDENT for part in (transmission(*line, "clear"), gap)]
    coding.save(np.concatenate(parts), recordings.DEMO)
    call = transmission("Mayday, mayday, mayday! Engine 2, trapped in the basement.", 0, "clear")
    coding.save(call, recordings.SELF_TEST)


def write_clips() -> None:
    (FOLDER / "clips").mkdir(exist_ok=True)
    with (FOLDER / "labels.csv").open("w", newline="", encoding="utf-8") as file:
        labels = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
        labels.writeheader()
        for number, kind, script in scripts():
            for turn in range(_CONDITIONS_PER_SCRIPT):
                condition = _CONDITIONS[(number + 2 * turn) % len(_CONDITIONS)]
                name = f"clips/{number:02}_{kind}_{condition}.flac"
                coding.save(transmission(script["text"], number, condition), FOLDER / name)
                known = {"file": name, "kind": kind, "condition": condition}
                labels.writerow(script | known)


if __name__ == "__main__":
    write_recordings()
    write_clips()
