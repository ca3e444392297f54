"""The only caller of the speech models. It does the slow work, and keeps no segment."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from listener.config.department import Department
from listener.config.pipeline import PipelineSettings
from listener.events import Audio, Kind, Reading, Spot
from listener.hearing import host, models
from listener.hearing.conditioning import level
from listener.hearing.signals.survey import examine, glance
from listener.hearing.support import supported
from listener.hearing.transcriber import Transcriber, squeeze, trim
from listener.language.reader import Reader
from listener.pipeline.fields import weighing
from listener.pipeline.fields.extraction import extract
from listener.pipeline.progress import (
    Extracted,
    Progress,
    Result,
    Spotted,
    Stage,
    Task,
    Transcribed,
)

_RELOAD_EVERY_S = 30.0


@dataclass(frozen=True)
class Request:
    progress: Progress
    audio: Audio
    units_heard: Sequence[str]
    department: str = ""
    """As JSON, if it has been reloaded since the start."""
    is_late: bool = False
    """It is routine talk that has waited too long for the careful model."""

    @property
    def spots(self) -> tuple[Spot, ...]:
        return self.progress.evidence.spots or ()


class Models(Protocol):
    """What the workers call. Tests of order and timing put stand-ins here."""

    def warning(self) -> str | None: ...

    def do(self, task: Task, requests: Sequence[Request]) -> Sequence[Result]: ...


def provide_models(config: PipelineSettings) -> None:
    """Fetch what is missing, before any worker starts."""
    models.provide(config.model, config.model_folder)


class ModelWorker:
    """``callers`` threads can use it at once. ``in_bulk`` if routine talk will be transcribed."""

    def __init__(self, config: PipelineSettings, callers: int, *, in_bulk: bool) -> None:
        self._department = ""
        self._load = partial(
            models.load, config.model, config.device, callers, folder=config.model_folder
        )
        self._models, self._loaded_at, self._in_bulk = self._load(), -_RELOAD_EVERY_S, in_bulk
        self._reader, self._is_quick = Reader(config.department), config.quick
        self._loading, self._has_failed = threading.Lock(), False

    def warning(self) -> str | None:
        return self._models.warning

    def do(self, task: Task, requests: Sequence[Request]) -> Sequence[Result]:
        try:
            new = requests[-1].department
            if task is not Task.SPOT and new and new != self._department:
                self._reader, self._department = Reader(Department.model_validate_json(new)), new
            return self._do(task, requests, self._working_models())
        except Exception:
            self._has_failed = True
            raise
        finally:
            if len(requests) > 1:
                host.give_back()

    def _do(
        self, task: Task, requests: Sequence[Request], loaded: models.Models
    ) -> Sequence[Result]:
        if task is Task.SPOT:
            return [self._spot(each.progress, each.audio, loaded) for each in requests]
        if task is Task.EXTRACT_FIELDS:
            return [self._fields(each, loaded) for each in requests]
        if task is Task.TRANSCRIBE_SO_FAR and not any(
            examine(each.audio).has_voice for each in requests
        ):
            return [Transcribed(None, Reading()) for _ in requests]
        batch = [level(trim(each.audio)) for each in requests]
        if task is Task.TRANSCRIBE:
            return self._transcribed(loaded.transcriber, batch, requests)
        batch, found = [squeeze(audio) for audio in batch], {}
        is_hurried = self._is_quick or task is Task.TRANSCRIBE_SO_FAR or requests[0].is_late
        if is_hurried and loaded.quick is not loaded.transcriber:
            found = self._routine(loaded.quick, batch, requests)
        rest = [at for at in range(len(batch)) if at not in found]
        careful = self._transcribed(
            loaded.transcriber, [batch[at] for at in rest], [requests[at] for at in rest]
        )
        found |= dict(zip(rest, careful, strict=True))
        return [found[at] for at in range(len(batch))]

    def _transcribed(
        self, transcriber: Transcriber, batch: Sequence[Audio], requests: Sequence[Request]
    ) -> list[Transcribed]:
        found = []
        for draft, audio, request in zip(transcriber.drafts(batch), batch, requests, strict=True):
            transcript = transcriber.checked(draft, audio, request.spots)
            reading = self._reader.read(transcript.text)
            if any(call.kind is Kind.DISTRESS for call in reading.calls):
                seconded = transcriber.checked(draft, audio, request.spots, is_call=True)
                if seconded != transcript:
                    transcript, reading = seconded, self._reader.read(seconded.text)
            found.append(Transcribed(transcript, reading))
        return found

    def _routine(
        self, quick: Transcriber, batch: Sequence[Audio], requests: Sequence[Request]
    ) -> dict[int, Transcribed]:
        """By their place, those in which the quick model hears nothing of a call or a rescue."""
        found = {}
        for at, draft in enumerate(quick.drafts(batch)):
            reading = self._reader.read(draft.text)
            if not (requests[at].progress.needs_care or _may_matter(reading)):
                transcript = replace(supported(draft, None), is_quick=True)
                is_whole = transcript.text == draft.text
                reading = reading if is_whole else self._reader.read(transcript.text)
                found[at] = Transcribed(transcript, reading)
        return found

    def _spot(self, progress: Progress, audio: Audio, loaded: models.Models) -> Spotted:
        before, has_ended = progress.search, progress.stage is not Stage.ARRIVING
        search = before.advanced(loaded.spotter, audio, has_ended=has_ended)
        if has_ended:
            key = loaded.transcriber.frames(squeeze(level(trim(audio)))) if self._in_bulk else 0
            return Spotted(search, examine(audio), key)
        known, has_spots = progress.evidence.signals, bool(search.spots())
        return Spotted(search, glance(audio, known, before.seen, has_spots=has_spots))

    def _fields(self, request: Request, loaded: models.Models) -> Extracted:
        """On the same audio as its transcript, whose encoding is still at hand."""
        audio = level(trim(request.audio[: request.progress.transcribed or None]))
        start_s, spots, units = request.progress.start_s, request.spots, request.units_heard
        if found := extract(audio, start_s, loaded.transcriber, self._reader, spots, units):
            return Extracted(found.transcript, weighing.chosen(found.fields), found.reading.details)
        return Extracted(None)

    def _working_models(self) -> models.Models:
        """After a failure, the first thread to ask loads them again."""
        is_due = self._has_failed and time.monotonic() - self._loaded_at >= _RELOAD_EVERY_S
        if is_due and self._loading.acquire(blocking=False):
            try:
                self._has_failed, self._loaded_at = False, time.monotonic()
                self._models = self._load(afresh=True)
            finally:
                self._loading.release()
        return self._models


def _may_matter(reading: Reading) -> bool:
    return bool(reading.calls or reading.kinds or reading.use or reading.milestone)
