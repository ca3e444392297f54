"""Checks the models and the sources, by really listening for a while."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from listener.config.file import Config
from listener.config.sources import SourceSettings
from listener.doctor.capacity import check_capacity
from listener.doctor.findings import Finding, Result
from listener.doctor.probe import Probe
from listener.errors import ListenerError
from listener.events import Alert, Event, Health, Level, State, Transmission
from listener.hearing import models
from listener.pipeline.pipeline import Pipeline
from listener.sources.formats.lists import Lists
from listener.sources.runner import Sources
from listener.tracker.unattended import Unattended


def check_hearing(config: Config, lists: Lists, seconds: float) -> Iterator[Finding]:
    """Calls that come meanwhile reach no desk, so any alert among them is a finding too."""
    events: list[Event] = []

    def keep(event: Event) -> None:
        if not isinstance(event, Level):
            events.append(event)

    with ExitStack() as stack:
        try:
            pipeline = stack.enter_context(
                Pipeline(config, Unattended(keep, time.time), lists=lists)
            )
        except ListenerError as error:
            yield Finding("models", "load", Result.FAILED, str(error))
            return
        if fault := pipeline.self_test():
            fix = "Reinstall Listener. With model or sensitivity set, try the defaults."
            yield Finding("models", "self-test", Result.FAILED, f"{fault.capitalize()}.", fix)
        else:
            yield Finding("models", "self-test", Result.OK, "A test mayday raised an alert.")
            yield check_capacity(
                models.load(config.model, config.device, 1, folder=config.model_folder)
            )
        yield from _check_sources(config, lists, pipeline, events, seconds)
    for event in events:
        if isinstance(event, Health) and event.state is not State.LISTENING:
            yield Finding("models", event.source or "", Result.WARNING, event.detail or event.state)
    for alert in {each.id: each for each in events if isinstance(each, Alert)}.values():
        what = f"{alert.kind.replace('_', ' ').upper()} ({alert.status})"
        detail = f'{what} was heard during the check: "{alert.transcript}"'
        fix = "Nobody has been told. If it was no test, act on it now."
        yield Finding(alert.origin.source, "call", Result.WARNING, detail, fix)


def _check_sources(
    config: Config, lists: Lists, pipeline: Pipeline, events: Sequence[Event], seconds: float
) -> Iterator[Finding]:
    # A folder of its own, so that a watched folder's place is left as it was.
    with TemporaryDirectory(prefix="listener-doctor-") as state:

        def built(*settings: SourceSettings) -> Sources:
            return Sources(settings, lists, Path(state), defaults=config.source_defaults)

        running: list[tuple[Sources, Probe]] = []
        usable: list[SourceSettings] = []
        for number, settings in enumerate(config.sources, 1):
            try:
                built(*usable, settings)  # Names must differ.
            except ListenerError as error:
                yield Finding(
                    settings.name or f"source {number}", "input", Result.FAILED, str(error)
                )
            else:
                usable.append(settings)
        with ExitStack() as stack, suppress(KeyboardInterrupt):
            began = time.monotonic()
            for settings in usable:
                sources = built(settings)
                running.append((sources, Probe(sources.names[0], settings.type, pipeline)))
                sources.start(running[-1][1])
                stack.callback(sources.stop)
            for sources, _ in running:
                sources.wait(max(0, began + seconds - time.monotonic()))
        pipeline.drain()
    for sources, probe in running:
        for event in events:
            if isinstance(event, Transmission) and event.origin.source in sources.names:
                probe.note_radio(event.origin)  # From a burst in the audio.
        yield from probe.findings(sources.last_heard()[0], seconds)
