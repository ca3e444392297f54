"""What the model makes of a whole transmission, and the call that it finds without a call word."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from listener.events import CallPhrase, Fact, Kind, Meaning, Strength
from listener.language.marks import Marks
from listener.language.model import DANGER, FACTS, MAX_WORDS, Earlier, Flag, Model, Shares
from listener.language.words import Span, Text

RAISED_AT = 0.5
"""The share for all classes of a call together, from which a person must listen."""
ECHO_AT = 0.9
"""The same, with answers and rescue talk counted in: they show a call that may have been missed."""
PLAIN_AT = 0.97
NAMED_AT, FLAGGED_AT, POSSIBLE_AT = 0.6, 0.5, 0.05
HOP_WORDS = 30
QUOTED_WORDS = 14

_CALLS: dict[str, tuple[Kind, str]] = {
    Meaning.OWN_TROUBLE: (Kind.DISTRESS, "the speaker seems to be in trouble"),
    Meaning.OTHER_TROUBLE: (Kind.DISTRESS, "another firefighter seems to be in trouble"),
    DANGER: (Kind.DISTRESS, "crews seem to be in sudden danger"),
    Meaning.GET_OUT: (Kind.EVACUATE, "sounds like an order to get out"),
}
_ECHOES: dict[str, tuple[Kind, str]] = {
    Meaning.ANSWER: (Kind.DISTRESS, "sounds like an answer to a call for help"),
    Meaning.RESCUE_TALK: (Kind.DISTRESS, "sounds like the rescue of a firefighter"),
}


@dataclass(frozen=True)
class Judgement:
    shares: Shares
    call: CallPhrase | None
    """Found in plain words, so at most a review."""

    def share(self, meaning: Meaning) -> float:
        meanings = self.shares.meanings
        return meanings[meaning] + meanings[DANGER] * (meaning is Meaning.HAZARD)

    @property
    def likeliest(self) -> Meaning:
        return max(Meaning, key=self.share)

    @property
    def meaning(self) -> Meaning | None:
        return self.likeliest if self.share(self.likeliest) >= NAMED_AT else None

    @property
    def possible(self) -> tuple[tuple[Meaning, float], ...]:
        shares = ((each, round(self.share(each), 2)) for each in Meaning)
        return tuple((each, share) for each, share in shares if share >= POSSIBLE_AT)

    @property
    def call_share(self) -> float:
        return _total(self.shares.meanings, _CALLS)

    @property
    def tells_of_trouble(self) -> bool:
        return self.call is not None and self.call.strength is not Strength.ECHO

    def has(self, flag: Flag) -> bool:
        return self.shares.flags[flag] >= FLAGGED_AT


def judge(text: Text, marks: Marks, earlier: Sequence[Earlier], model: Model) -> Judgement:
    """A long text is read in windows.

    So that a few words of trouble are not drowned, those that may tell of it are also read alone.
    """

    def read(places: Sequence[int]) -> Shares:
        return model([text.words[at] for at in places], marks[list(places)], earlier)

    windows = {span: read(span.places) for span in _windows(len(text))}
    window = max(windows, key=lambda span: _gravity(windows[span].meanings))
    shares = _joined(windows, window)
    if len(text) > HOP_WORDS and _total(shares.meanings, _CALLS) < RAISED_AT:
        wrong = shares.facts[:, FACTS.index(Fact.NATURE)]
        part = _around(text, Span(0, len(text)), int(wrong.argmax()))
        if wrong.max() >= FLAGGED_AT and _gravity((alone := read(part.places)).meanings)[0]:
            window, shares = part, shares._replace(meanings=alone.meanings)
    # The word "mayday" is weighed apart. To be a second witness, the model must do without it.
    others = [at for at in window.places if text.keys[at] != "mayday"]
    meanings = shares.meanings if len(others) == len(window.places) else read(others).meanings
    return Judgement(shares, _call(text, window, shares, meanings) if others else None)


def _windows(words: int) -> Iterator[Span]:
    last = max(words - MAX_WORDS, 0)
    for start in [*range(0, last, HOP_WORDS), last]:
        yield Span(start, min(start + MAX_WORDS, words))


def _total(meanings: Mapping[str, float], classes: Mapping[str, object]) -> float:
    return sum(meanings[name] for name in classes)


def _gravity(meanings: Mapping[str, float]) -> tuple[bool, float]:
    quiet = meanings[Meaning.ROUTINE] + meanings[Meaning.CIVILIAN]
    return _total(meanings, _CALLS) >= RAISED_AT, -quiet


def _joined(windows: Mapping[Span, Shares], gravest: Span) -> Shares:
    """Of two windows that overlap, each gives the words that lie nearer to its own middle."""
    spans = list(windows)
    cuts = [0, *((a.end + b.start) // 2 for a, b in pairwise(spans))]
    kept = [
        (windows[span], slice(start - span.start, end - span.start))
        for span, start, end in zip(spans, cuts, [*cuts[1:], spans[-1].end], strict=True)
    ]
    return windows[gravest]._replace(
        facts=np.concatenate([shares.facts[part] for shares, part in kept]),
        owners=np.concatenate([shares.owners[part] for shares, part in kept]),
        uses=np.concatenate([shares.uses[part] for shares, part in kept]),
    )


def _call(
    text: Text, window: Span, shares: Shares, meanings: Mapping[str, float]
) -> CallPhrase | None:
    if (share := _total(meanings, _CALLS)) >= RAISED_AT:
        classes, strength = _CALLS, Strength.DOUBTFUL
    elif (share := _total(meanings, _CALLS | _ECHOES)) >= ECHO_AT:
        classes, strength = _ECHOES, Strength.ECHO
    else:
        return None
    name = max(classes, key=meanings.__getitem__)
    kind, reason = classes[name]
    wrong = shares.facts[window.start : window.end, FACTS.index(Fact.NATURE)]
    is_a_persons = name in (Meaning.OWN_TROUBLE, Meaning.OTHER_TROUBLE)
    if is_a_persons and min(share, wrong.max()) >= PLAIN_AT:
        strength = Strength.CLEAR
    heard = text.heard(_around(text, window, window.start + int(wrong.argmax())))
    return CallPhrase(kind, strength, heard, f'{reason}: "{heard}"', share=share)


def _around(text: Text, window: Span, place: int) -> Span:
    """A few words to quote, which begin and end at a pause if they can."""
    if len(window.places) <= QUOTED_WORDS:
        return window
    starts = range(max(place - QUOTED_WORDS // 2, window.start), place + 1)
    start = next((at for at in starts if text.pause_at(at)), starts[0])
    ends = range(min(start + QUOTED_WORDS, window.end), place, -1)
    return Span(start, next((at for at in ends if text.pause_at(at)), ends[0]))
