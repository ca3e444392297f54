"""The log-odds that a transmission makes one kind of call, as a weighted sum over its signs."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

from listener.events import CallPhrase, Evidence, Kind, Spot, Strength

UNRELIABLE = 0.4
"""A transcript's confidence below which its words count for little."""

WEIGHTS = {
    "sound": 0.35,
    "repeats": 0.73,
    "unheard": -3.35,
    "mayday": -1.07,
    "emergency traffic": -0.92,
    "emergency": -6.0,
    "urgent": -1.22,
    "evacuate": -1.2,
    "abandon the building": -0.97,
    "everybody out": -0.72,
    "firefighter down": -1.0,
    "clear": 5.05,
    "doubtful": 3.25,
    "hint": 1.49,
    "text repeats": 0.75,
    "contradicted": -1.0,
    "context": 1.48,
    "nearly written": 0.41,
    "guessed": -0.13,
}
"""Fitted by ``python -m models.recipe.calibration``. A word's own is how rare a call it is."""

KINDS = {
    "mayday": Kind.MAYDAY,
    "emergency traffic": Kind.EMERGENCY_TRAFFIC,
    "emergency": Kind.EMERGENCY_TRAFFIC,
    "urgent": Kind.URGENT,
    "evacuate": Kind.EVACUATE,
    "abandon the building": Kind.EVACUATE,
    "everybody out": Kind.EVACUATE,
    "firefighter down": Kind.DISTRESS,
}
EVERYDAY = "emergency"
"""Said once, it is no call unless the transcript says so; twice, it is only a doubt."""

REPEAT_FLOOR, _REPEAT_CAP = -1.5, 4.0
_SOUND_CAP = 6.0
_LIKELY = -1.0
_FIRMLY_WRITTEN, _NEVER_WRITTEN, _WIDEST_DOUBT = 3.0, -7.0, 6.0
_REPEAT_GAP_S, _EVERYDAY_GAP_S = 1.7, 1.3
_BACK_TO_BACK_S = 1.1
"""From one word's middle to the next. Any longer, and there is room for "all clear" between."""

Signs = dict[str, float]
"""By the keys of ``WEIGHTS``."""


@dataclass(frozen=True)
class Run:
    """One word, said one or more times running."""

    spots: tuple[Spot, ...]

    @property
    def word(self) -> str:
        return self.spots[0].word

    @property
    def signs(self) -> Signs:
        best, *rest = sorted((spot.score for spot in self.spots), reverse=True)
        repeats = sum(min(max(score - REPEAT_FLOOR, 0), _REPEAT_CAP) for score in rest[:2])
        return {"sound": min(best, _SOUND_CAP), "repeats": repeats, self.word: 1}

    @property
    def clear_repeats(self) -> int:
        return sum(spot.score > 0 for spot in self.spots)

    @property
    def is_call_alone(self) -> bool:
        """Said often enough to be a call, whatever the words around it."""
        if self.word == EVERYDAY:
            return self.clear_repeats >= 3
        return self.clear_repeats >= 1 and sum(spot.score > _LIKELY for spot in self.spots) >= 2

    @property
    def needs_no_transcript(self) -> bool:
        times_s = [spot.time_s for spot in self.spots if spot.score > 0]
        is_tight = any(b - a <= _BACK_TO_BACK_S for a, b in itertools.pairwise(times_s))
        return self.is_call_alone and (is_tight or len(times_s) >= 3)


def total(signs: Signs) -> float:
    return sum(WEIGHTS[name] * value for name, value in signs.items())


def best_run(kind: Kind, evidence: Evidence, *, is_in_text: bool) -> Run | None:
    runs = []
    for word in (word for word, its_kind in KINDS.items() if its_kind is kind):
        spots = [spot for spot in evidence.spots or () if spot.word == word]
        gap_s = _EVERYDAY_GAP_S if word == EVERYDAY else _REPEAT_GAP_S
        for first in range(len(spots)):
            last = first + 1
            while last < len(spots) and spots[last].time_s - spots[last - 1].time_s < gap_s:
                last += 1
            run = Run(tuple(spots[first:last]))
            if is_in_text or word != EVERYDAY or run.clear_repeats >= 2:
                runs.append(run)
    return max(runs, key=lambda run: total(run.signs), default=None)


def signs(kind: Kind, evidence: Evidence, run: Run | None, said: CallPhrase | None) -> Signs:
    unheard: Signs = {"unheard": 1}
    found = max(run.signs, unheard, key=total) if run else unheard
    if said:
        strength = Strength.DOUBTFUL if said.strength is Strength.ECHO else said.strength
        found[strength.value] = 1
        found["text repeats"] = strength is Strength.CLEAR and said.repeats > 1
    elif evidence.transcript and not (run and run.is_call_alone):
        found["contradicted"] = evidence.transcript.confidence
    if (leaning := _leaning(kind, evidence)) is not None and said:
        found["guessed"] = min(max(_FIRMLY_WRITTEN - leaning, 0), _WIDEST_DOUBT)
    elif leaning is not None:
        found["nearly written"] = min(max(leaning - _NEVER_WRITTEN, 0), _WIDEST_DOUBT)
    found["context"] = kind is Kind.MAYDAY and context(evidence) is not None
    return found


def _leaning(kind: Kind, evidence: Evidence) -> float | None:
    """The decoder's best log-odds for any of the kind's words, if they are known."""
    leanings = evidence.transcript.leanings if evidence.transcript else ()
    words = {name.split()[0] for name, its_kind in KINDS.items() if its_kind is kind}
    return max((each for word, each in leanings if word in words), default=None)


def is_reliable(evidence: Evidence) -> bool:
    return evidence.transcript is not None and evidence.transcript.confidence >= UNRELIABLE


def context(evidence: Evidence) -> str | None:
    """What else makes a mayday likely, in words."""
    calls, telling = evidence.reading.calls, (Strength.CLEAR, Strength.DOUBTFUL)
    if any(call.kind is Kind.DISTRESS and call.strength in telling for call in calls):
        return "with words of distress"
    if evidence.reading.unit_repeated:
        return "a unit was named three times"
    return None
