"""The second, careful hearing of a transmission, for its fields. It has no say in the decision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import soxr

from listener.events import SAMPLE_RATE, Audio, Field, Transcript
from listener.fields import weighing
from listener.fields.rivals import rivals
from listener.hearing.conditioning import level
from listener.hearing.transcriber import Transcriber, trim
from listener.language.reader import Reader

_OTHER_SPEED = 0.93


@dataclass(frozen=True)
class Findings:
    transcript: Transcript
    fields: dict[str, tuple[Field, weighing.Signs]]


def study(
    audio: Audio,
    start_s: float,
    quick_text: str,
    transcriber: Transcriber,
    reader: Reader,
    units_heard: Sequence[str] = (),
) -> Findings:
    audio = level(trim(audio))
    fitter = transcriber.fitter(audio)
    slower = transcriber.transcribe(soxr.resample(audio, SAMPLE_RATE * _OTHER_SPEED, SAMPLE_RATE))
    texts = [*(each.text for each in fitter.texts), quick_text, slower.text]
    read = {text: reader.read(text).lunar for text in dict.fromkeys(texts) if text}
    if not read:
        return Findings(fitter.texts[0], {})
    units, names = [*units_heard, *reader.units()], reader.names()
    best = next(iter(read))
    read |= {text: reader.read(text).lunar for text in rivals(best, read[best], units, names)}
    fits = fitter.fits(list(read))
    known = {*units, *(name.split()[-1] for name in names)}
    second = reader.read(slower.text).lunar
    found = weighing.judged([(fit, read[fit.text]) for fit in fits], second, known, start_s)
    return Findings(fitter.texts[0], found)
