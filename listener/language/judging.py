"""What the model of meaning makes of a transmission. It adds calls, and takes none away."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from listener.events import CallPhrase, Kind, Meaning, Strength
from listener.language.model import DANGER
from listener.language.words import Span, Text, Word

Shares = Mapping[str, float]
Model = Callable[[Sequence[Word]], Shares]

RAISED_AT = 0.8
"""The share for all classes of a call together, from which a person must listen."""
ECHO_AT = 0.95
"""The same, with answers and rescue talk counted in: they show a call that may have been missed."""
NAMED_AT, SURE_AT = 0.6, 0.9
WINDOW_WORDS, HOP_WORDS = 40, 25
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
    meaning: Meaning | None = None
    is_sure: bool = False
    call: CallPhrase | None = None
    """Doubtful or an echo, so at most a review."""

    def is_surely(self, *meanings: Meaning) -> bool:
        return self.is_sure and self.meaning in meanings


def judge(text: Text, model: Model) -> Judgement:
    """A long text is read in windows, so that a few words of trouble are not drowned."""
    if not text.words:
        return Judgement()
    windows = [(span, model(text.words[span.start : span.end])) for span in _windows(len(text))]
    window, shares = max(windows, key=lambda each: _weight(each[1]))
    by_meaning = {meaning: shares.get(meaning, 0) for meaning in Meaning}
    by_meaning[Meaning.HAZARD] += shares[DANGER]
    meaning = max(by_meaning, key=by_meaning.__getitem__)
    return Judgement(
        meaning if by_meaning[meaning] >= NAMED_AT else None,
        by_meaning[meaning] >= SURE_AT,
        _call(text, model, window, shares),
    )


def _windows(words: int) -> Iterator[Span]:
    last = max(words - WINDOW_WORDS, 0)
    for start in [*range(0, last, HOP_WORDS), last]:
        yield Span(start, min(start + WINDOW_WORDS, words))


def _total(shares: Shares, classes: Mapping[str, object]) -> float:
    return sum(shares[name] for name in classes)


def _weight(shares: Shares) -> tuple[bool, float]:
    return _total(shares, _CALLS) >= RAISED_AT, -shares[Meaning.ROUTINE] - shares[Meaning.CIVILIAN]


def _call(text: Text, model: Model, window: Span, shares: Shares) -> CallPhrase | None:
    # The rules weigh the word "mayday". To be a second witness, the model must do without it.
    words = text.words[window.start : window.end]
    if len(others := [word for word in words if word.text != "mayday"]) < len(words):
        shares = model(others)
    if (share := _total(shares, _CALLS)) >= RAISED_AT:
        classes, strength = _CALLS, Strength.DOUBTFUL
    elif (share := _total(shares, _CALLS | _ECHOES)) >= ECHO_AT:
        classes, strength = _ECHOES, Strength.ECHO
    else:
        return None
    name = max(classes, key=shares.__getitem__)
    kind, reason = classes[name]
    heard = text.heard(_telling_words(text, model, window, name))
    return CallPhrase(kind, strength, heard, f'{reason}: "{heard}"', share=share)


def _telling_words(text: Text, model: Model, window: Span, name: str) -> Span:
    """The short stretch, from one pause to another, that shows the class best on its own."""
    if len(window.places) <= QUOTED_WORDS:
        return window
    edges = [window.start]
    for place in range(window.start + 1, window.end + 1):
        if place == window.end or text.pause_at(place) or place - edges[-1] >= QUOTED_WORDS / 2 + 2:
            edges.append(place)
    longest = {max(e for e in edges if e <= start + QUOTED_WORDS): start for start in edges[-2::-1]}
    spans = [Span(start, end) for end, start in longest.items()]
    return max(spans, key=lambda span: model(text.words[span.start : span.end])[name])
