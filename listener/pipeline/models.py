"""The pipeline's one seam to ``hearing``: the slow work, with the models. It keeps no segment."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from listener.events import Audio, Reading
from listener.fields import weighing
from listener.fields.study import study
from listener.hearing import host, models
from listener.hearing.conditioning import level
from listener.hearing.signals.survey import examine, glance
from listener.hearing.transcriber import trim
from listener.language.department import Department
from listener.language.reader import Reader
from listener.pipeline.progress import (
    Extracted,
    Progress,
    Result,
    Spotted,
    Stage,
    Task,
    Transcribed,
)
from listener.settings import PipelineSettings

_RELOAD_EVERY_S = 30.0


@dataclass(frozen=True)
class Request:
    progress: Progress
    audio: Audio
    units_heard: Sequence[str]
    department: str = ""
    """As JSON, if it has been reloaded since the start."""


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
        self._reader = Reader(config.department)
        self._loading, self._has_failed = threading.Lock(), False

    def warning(self) -> str | None:
        return self._models.warning

    def do(self, task: Task, requests: Sequence[Request]) -> Sequence[Result]:
        try:
            if task is not Task.SPOT and (new := requests[-1].department) not in (
                "",
                self._department,
            ):
                self._reader, self._department = Reader(Department.model_validate_json(new)), new
            return self._do(task, requests, self._sound_models())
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
        transcriber, batch = loaded.transcriber, [level(trim(each.audio)) for each in requests]
        is_alone = task is Task.TRANSCRIBE
        texts = map(transcriber.transcribe, batch) if is_alone else transcriber.in_bulk(batch)
        return [Transcribed(each, self._reader.read(each.text)) for each in texts]

    def _spot(self, progress: Progress, audio: Audio, loaded: models.Models) -> Spotted:
        before, has_ended = progress.search, progress.stage is not Stage.ARRIVING
        search = before.advanced(loaded.spotter, audio, has_ended=has_ended)
        if has_ended:
            key = loaded.transcriber.batch_key(level(trim(audio))) if self._in_bulk else 0
            return Spotted(search, examine(audio), key)
        known, has_spots = progress.evidence.signals, bool(search.spots())
        return Spotted(search, glance(audio, known, before.seen, has_spots=has_spots))

    def _fields(self, request: Request, loaded: models.Models) -> Extracted:
        start_s, units = request.progress.start_s, request.units_heard
        found = study(request.audio, start_s, loaded.transcriber, self._reader, units)
        return Extracted(found.transcript, weighing.chosen(found.fields))

    def _sound_models(self) -> models.Models:
        """After a failure, the first thread to ask loads them again."""
        is_due = self._has_failed and time.monotonic() - self._loaded_at >= _RELOAD_EVERY_S
        if is_due and self._loading.acquire(blocking=False):
            try:
                self._has_failed, self._loaded_at = False, time.monotonic()
                self._models = self._load(afresh=True)
            finally:
                self._loading.release()
        return self._models
