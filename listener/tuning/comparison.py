"""Holds a tuning against the model that it came from, on clips that it did not learn from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from listener.errors import ListenerError
from listener.evaluation.labels import Clip, load_labels
from listener.evaluation.outcomes import ClipResult
from listener.hearing import weights

KEPT_BACK, ROUTINE, SHIPPED = "Kept-back clips", "Your routine radio", "Shipped maydays"
_MISSED, _INVENTED = "calls missed", "clips with invented words"

Heard = Mapping[str, Sequence[ClipResult]]
"""By the name of each set of clips."""
_COUNTS: dict[str, Callable[[ClipResult], tuple[int, int]]] = {
    "word errors": ClipResult.word_errors,
    _INVENTED: lambda each: (each.invented, bool(each.clip.text)),
    _MISSED: lambda each: (each.missed, bool(each.clip.kind)),
    "fields not right": lambda e: (sum(not a.right for a in e.answers()), len(e.answers())),
}
"""Each gives a clip's faults of one kind, and how many it could have had."""


@dataclass(frozen=True)
class Row:
    """One kind of fault in one set of clips. Fewer is better."""

    clips: str
    faults: str
    total: int | None
    before: int
    after: int


def shipped_maydays() -> list[Clip]:
    clips = load_labels(weights.own_folder().with_name("samples"))
    return [clip for clip in clips if clip.kind]


def compare(before: Heard, after: Heard) -> list[Row]:
    """The kept-back clips without a call count as routine radio too."""
    both, rows = (before, after), []
    for each in (each for heard in both for results in heard.values() for each in results):
        if each.error:
            raise ListenerError(f"{each.clip.name} could not be heard: {each.error}")
    for name, (faults, count) in product((KEPT_BACK, SHIPPED), _COUNTS.items()):
        if total := sum(count(each)[1] for each in before[name]):
            then, now = (sum(count(each)[0] for each in heard[name]) for heard in both)
            rows.append(Row(name, faults, total, then, now))
    quiet = [[e for e in (*h[KEPT_BACK], *h[ROUTINE]) if not e.clip.kind] for h in both]
    if quiet[0]:
        faults = f"false flags in {sum(each.duration_s for each in quiet[0]) / 60:.0f} minutes"
        then, now = (sum(len(each.alerts) for each in results) for results in quiet)
        rows.append(Row(ROUTINE, faults, None, then, now))
    return rows


def refusals(rows: Sequence[Row]) -> list[str]:
    """Why the tuning must not be used. A call found in one set makes up for none in another."""
    lost = [row for row in rows if row.faults == _MISSED and row.after > row.before]
    reasons = [
        f"It misses more calls in the {row.clips.lower()}: {row.after} instead of {row.before}."
        for row in lost
    ]
    invented = [(row.before, row.after) for row in rows if row.faults == _INVENTED]
    before, after = map(sum, zip((0, 0), *invented, strict=True))
    if after > before:
        reasons.append(f"It invents words in more clips: {after} instead of {before}.")
    return reasons


def cautions(rows: Sequence[Row]) -> list[str]:
    """What else got worse, for a person to weigh."""
    worse = (row for row in rows if row.after > row.before)
    return [f"{row.clips}: {row.faults} rose from {row.before} to {row.after}." for row in worse]
