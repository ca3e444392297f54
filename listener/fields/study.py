"""The second, careful hearing of a transmission, for its fields. It has no say in the decision."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import soxr

from listener.events import SAMPLE_RATE, Audio, Field, Lunar, Transcript
from listener.fields import weighing
from listener.fields.rivals import rivals
from listener.hearing.conditioning import level
from listener.hearing.transcriber import Transcriber, trim
from listener.language.reader import Reader

_OTHER_SPEED = 0.93


@dataclass(frozen=True)
class Weighed:
    transcript: Transcript
    fields: dict[str, tuple[Field, weighing.Signs]]


def study(
    audio: Audio,
    start_s: float,
    transcriber: Transcriber,
    reader: Reader,
    units_heard: Sequence[str] = (),
) -> Weighed:
    audio = level(trim(audio))
    fitter, slower = transcriber.fitter(
        audio, soxr.resample(audio, SAMPLE_RATE * _OTHER_SPEED, SAMPLE_RATE)
    )
    texts = [each.text for each in (*fitter.texts, slower) if each.text]
    if not texts:
        return Weighed(fitter.texts[0], {})
    units, names = [*units_heard, *reader.units()], reader.names()
    fields_of = cache(lambda text: reader.read(text).lunar)
    texts += rivals(texts[0], fields_of(texts[0]), units, names)
    fits = fitter.fits(list(_telling(texts, fields_of)))
    known = {*units, *(name.split()[-1] for name in names)}
    candidates = [(fit, fields_of(fit.text)) for fit in fits]
    found = weighing.judged(candidates, fields_of(slower.text), known, start_s)
    return Weighed(fitter.texts[0], found)


def _telling(texts: Sequence[str], fields_of: Callable[[str], Lunar]) -> Iterator[str]:
    """Those that give some field a new value, or first leave it out. Each fit is costly."""
    seen: set[tuple[str, str | None]] = set()
    for text in texts:
        values = {(name, field.value if field else None) for name, field in fields_of(text).items()}
        if not values <= seen:
            seen |= values
            yield text
