"""Call words that the transcriber may have written as something else."""

from collections.abc import Iterator

from listener.events import CallPhrase, Kind, Strength
from listener.language.lexicon import Lexicon
from listener.language.sounds import has_mayday_beat, likeness, mayday_distance
from listener.language.words import Pause, Span, Text

LEAST_LIKENESS = 0.55
"""For a repeated word to pass for "urgent", "emergency" or "evacuate"."""

_OTHER_WORDS = {
    "evacuate": Kind.EVACUATE,
    "emergency": Kind.EMERGENCY_TRAFFIC,
    "urgent": Kind.URGENT,
}


def find_soundalikes(text: Text, lexicon: Lexicon, in_trouble: bool) -> Iterator[CallPhrase]:
    """Never more than doubtful: only the call word itself makes a clear call."""
    for run in _mayday_runs(text, lexicon):
        span = Span(run[0][0].start, run[-1][0].end)
        is_close = all(distance == 0 for _, distance in run)
        opens = span.start <= 1 or text.pause_at(span.start)
        stands_out = in_trouble or (opens and lexicon["mayday.followed_by"].ends(text, span.end))
        if len(run) >= 3 or (len(run) == 2 and (is_close or in_trouble)):
            yield _call(text, span, Kind.MAYDAY, "mayday", Strength.DOUBTFUL, len(run))
        elif len(run) == 2 or (is_close and stands_out):
            yield _call(text, span, Kind.MAYDAY, "mayday", Strength.HINT, len(run))
    for span in _repeated_words(text):
        repeats = span.end - span.start
        if repeats >= 3 and has_mayday_beat(text.keys[span.start]):
            strength = Strength.DOUBTFUL if in_trouble else Strength.HINT
            yield _call(text, span, Kind.MAYDAY, "mayday", strength, repeats)
        score, word = max((likeness(text.keys[span.start], word), word) for word in _OTHER_WORDS)
        if LEAST_LIKENESS <= score < 1:
            strength = Strength.DOUBTFUL if repeats >= 3 else Strength.HINT
            yield _call(text, span, _OTHER_WORDS[word], word, strength, repeats)


def _mayday_runs(text: Text, lexicon: Lexicon) -> list[list[tuple[Span, int]]]:
    """Sound-alikes that follow one another, each with its distance from "mayday"."""
    spoken = [lexicon.tables["spoken"].get(word.text, word.text) for word in text.words]
    runs: list[list[tuple[Span, int]]] = []
    place = 0
    while place < len(text):
        if not (match := _mayday_at(text, spoken, place)):
            place += 1
            continue
        if runs and _follows(text, runs[-1][-1][0], match[0]):
            runs[-1].append(match)
        else:
            runs.append([match])
        place = match[0].end
    exact = set(text.index.get("mayday", ()))
    return [run for run in runs if not all(span.start in exact for span, _ in run)]


def _follows(text: Text, last: Span, span: Span) -> bool:
    """Next to the last, or the same words again with the same word before them."""
    if span.start != last.end + 1 or not last.start:
        return span.start == last.end
    return text.keys[last.start - 1 : last.end] == text.keys[last.end : span.end] and (
        text.keys[last.end].isalpha()
    )


def _mayday_at(text: Text, spoken: list[str], place: int) -> tuple[Span, int] | None:
    one = mayday_distance((spoken[place],))
    if text.pause_at(place + 1) is Pause.NONE and spoken[place + 1] != spoken[place]:
        pair = (spoken[place], spoken[place + 1])
        if "".join(pair).isalpha() and (two := mayday_distance(pair)) is not None:
            return Span(place, place + 2), two
    return None if one is None else (Span(place, place + 1), one)


def _repeated_words(text: Text) -> Iterator[Span]:
    start = 0
    for end in range(1, len(text) + 1):
        if end == len(text) or text.keys[end] != text.keys[start]:
            if end - start >= 2:
                yield Span(start, end)
            start = end


def _call(
    text: Text, span: Span, kind: Kind, word: str, strength: Strength, repeats: int
) -> CallPhrase:
    heard = text.heard(span)
    return CallPhrase(kind, strength, heard, f'"{heard}" sounds like "{word}"', repeats)
