"""Sources and the pipeline, feeding a running desk."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from listener.config.pipeline import PipelineSettings
from listener.desk.desk import Desk
from listener.desk.live import CopyingSink
from listener.desk.running import repeating
from listener.events import Health, State
from listener.pipeline.pipeline import Pipeline
from listener.sources.formats.lists import Lists
from listener.sources.runner import Sources

RETEST_S = 20
"""How soon a failed self-test is tried again."""
DRAIN_S = 10
"""How long a stop waits for audio that has been heard but not yet analysed."""


@contextmanager
def listening(
    config: PipelineSettings, desk: Desk, sources: Sources, lists: Lists
) -> Iterator[Pipeline]:
    """Hear the sources, and test the models from time to time."""
    desk.expect(sources.names)
    desk.last_heard = sources.last_heard
    for health in lists.health():
        desk.handle(health)
    with ExitStack() as stack:
        pipeline = stack.enter_context(
            Pipeline(config, desk.handle, hints=desk.tracker.hints, lists=lists, isolated=True)
        )
        stack.callback(_wind_down, pipeline)
        sources.start(CopyingSink(pipeline, desk.live_audio))
        stack.callback(sources.stop)
        if every_s := desk.settings.self_test_every_s:
            stack.enter_context(
                repeating("self-test", lambda: self_test(pipeline, desk, every_s), wait=False)
            )
        yield pipeline


def self_test(pipeline: Pipeline, desk: Desk, every_s: float) -> float:
    """Send a known mayday through the models. Returns the seconds until the next test."""
    try:
        fault = pipeline.self_test()
    except Exception as error:
        fault = f"{type(error).__name__}: {error}"
    desk.counts["self_test", "failed" if fault else "passed"] += 1
    desk.handle(Health(State.NOT_LISTENING if fault else State.LISTENING, "self-test", fault))
    return min(RETEST_S, every_s) if fault else every_s


def _wind_down(pipeline: Pipeline) -> None:
    draining = threading.Thread(target=pipeline.drain, daemon=True)
    draining.start()
    draining.join(DRAIN_S)
    pipeline.abort()
