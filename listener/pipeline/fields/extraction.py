"""The second, slower hearing of a transmission, for its fields. It has no say in the decision.

Several texts are held against the sound. The best is checked like any transcript, and the fields
are read from what is then shown. The others only tell how sure each field is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from listener.events import Audio, Field, Lunar, Reading, Spot, Transcript
from listener.hearing.transcriber import Transcriber
from listener.language.reader import Reader
from listener.pipeline.fields import weighing
from listener.pipeline.fields.rivals import rivals
from listener.pipeline.fields.weighing import Candidate


@dataclass(frozen=True)
class Extraction:
    transcript: Transcript
    reading: Reading
    fields: dict[str, tuple[Field, weighing.Signs]]


def extract(
    audio: Audio,
    start_s: float,
    transcriber: Transcriber,
    reader: Reader,
    spots: Sequence[Spot] = (),
    units_heard: Sequence[str] = (),
) -> Extraction | None:
    """``audio`` is levelled. Gives None if no words can be made out."""
    if not (drafts := transcriber.likeliest(audio)):
        return None
    units, names = [*units_heard, *reader.units()], reader.names()
    known = {*units, *(name.split()[-1] for name in names)}
    read = cache(reader.read)

    def fitted(texts: Sequence[str]) -> list[Candidate]:
        fits = transcriber.fits(audio, texts, drafts)
        return [Candidate(fit, read(fit.text).lunar) for fit in fits]

    texts = [draft.text for draft in drafts]
    texts += rivals(texts[0], read(texts[0]).lunar, units, names)
    candidates = fitted(list(_telling(texts, lambda text: read(text).lunar)))
    ranked = weighing.ranked(candidates, known)
    if len(winners := ranked[: ranked.index(candidates[0])]) > 1:  # Perhaps each mends one field.
        won = set().union(*(_values(each.lunar) for each in winners))
        both = rivals(ranked[0].draft.text, ranked[0].lunar, units, names)
        candidates += fitted([text for text in both if _values(read(text).lunar) <= won])
    best = weighing.ranked(candidates, known)[0]
    transcript = transcriber.checked(best.draft, audio, spots)
    reading = read(transcript.text)
    fields = weighing.judged(transcript, reading.lunar, best, candidates, start_s)
    return Extraction(transcript, reading, fields)


def _telling(texts: Sequence[str], fields_of: Callable[[str], Lunar]) -> Iterator[str]:
    """Those that give some field a new value, or first leave it out. Each fit is costly."""
    seen: set[tuple[str, str | None]] = set()
    for text in texts:
        if not (values := _values(fields_of(text))) <= seen:
            seen |= values
            yield text


def _values(lunar: Lunar) -> set[tuple[str, str | None]]:
    return {(name, field.value if field else None) for name, field in lunar.items()}
