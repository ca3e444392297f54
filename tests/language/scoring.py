"""Score the reader on a file of labelled wording: python -m tests.language.scoring FILE...

Each line is ``outcome | text | field=words; ...``. The outcome is ``routine`` or a kind, with
``?`` when it should be a review. ``open`` has no call word, and is as fairly raised as left.
A field must hold all its words but those marked ``!``, which it must not hold; ``-`` means
it was not said.
"""

import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from listener.events import Kind, Strength
from listener.language.model import CLASSES, FACTS, Flag, Owner, Shares, WordUse
from listener.language.reader import Reader

CONFIDENT = 0.8
BY_MODEL = {"routine", "distress", "evacuate?"}


def certain_of(name, use=WordUse.HARMLESS, share=1.0):
    """A model that has one meaning for every text, and one use for every call word."""

    def model(words, marks, earlier=()):
        facts, owners, uses = (np.zeros((len(words), len(e))) for e in (FACTS, Owner, WordUse))
        facts[:, 0] = owners[:, 0] = 1
        uses[:, WordUse.CALL] = 1 - share
        uses[:, use] += share
        meanings = {each: float(each == name) for each in CLASSES}
        return Shares(meanings, dict.fromkeys(Flag, 0), facts, owners, uses, np.zeros(1))

    return model


def assert_mostly(is_right, rows, share=0.75):
    """A learned model errs on a few lines of any set, so wording is held to a share."""
    wrong = [row for row in rows if not is_right(*([row] if isinstance(row, str) else row))]
    assert len(wrong) <= (1 - share) * len(rows), wrong


def cases(path):
    for line in path.read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            outcome, text, checks = (part.strip() for part in f"{line}|".split("|")[:3])
            yield outcome, text, dict(c.strip().split("=") for c in checks.split(";") if c)


def outcome_of(reading):
    for call in reading.calls:
        if call.strength is not Strength.HINT:
            is_sure = call.strength is Strength.CLEAR or call.kind is Kind.DISTRESS
            return call.kind + ("" if is_sure else "?")
    return "routine"


def answer(reading, key):
    """The reading's value for one check, and its confidence."""
    if key == "labels":
        return " ".join(sorted(reading.labels)) or None, 0
    if key in ("speaker", "addressee", "speaker_name"):
        return getattr(reading, key), 0
    field = getattr(reading.lunar, key)
    return (field.value, field.confidence) if field else (None, 0)


def holds(value, wanted):
    if wanted == "-":
        return value is None
    words = set(re.findall(r"\w+", (value or "").lower()))
    return all((word.lstrip("!") in words) != word.startswith("!") for word in wanted.split())


def score(path, reader):
    tally, faults = Counter(), []
    for outcome, text, checks in cases(path):
        reading = reader.read(text)
        got = outcome_of(reading)
        if outcome == "open" and got in BY_MODEL:
            got = outcome
        wrong = [] if got == outcome else [f"{got}, not {outcome}"]
        tally["transmissions"] += 1
        tally["outcome right"] += got == outcome
        tally["calls"] += outcome not in ("routine", "open")
        tally["calls missed"] += outcome not in ("routine", "open") and got == "routine"
        tally["maydays"] += outcome.startswith("mayday")
        tally["maydays missed"] += outcome.startswith("mayday") and not got.startswith("mayday")
        for key, wanted in checks.items():
            value, confidence = answer(reading, key)
            is_right = holds(value, wanted)
            if hasattr(reading.lunar, key):
                tally["fields"] += 1
                tally["fields right"] += is_right
                tally["confident"] += confidence >= CONFIDENT
                tally["confident wrong"] += confidence >= CONFIDENT and not is_right
            if not is_right:
                wrong.append(f"{key} is {value!r}, not {wanted!r}")
        tally["wholly right"] += not wrong
        if wrong:
            faults.append(f"{text}\n    {'; '.join(wrong)}")
    return tally, faults


if __name__ == "__main__":
    for name in sys.argv[1:]:
        tally, faults = score(Path(name), Reader())
        print(*faults, f"{name}: {dict(tally)}", sep="\n")
