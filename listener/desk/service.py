"""Sources and the pipeline, feeding a running desk."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from listener.desk.desk import Desk
from listener.desk.running import repeating
from listener.events import Health, State
from listener.scheduling.scheduler import Scheduler
from listener.settings import PipelineSettings
from listener.sources.formats.lists import Lists
from listener.sources.runner import Sources

RETEST_S = 20
"""How soon a failed self-test is tried again."""
DRAIN_S = 10
"""How long a stop waits for audio that has been heard but not yet analysed."""


@contextmanager
def listening(
    config: PipelineSettings, desk: Desk, sources: Sources, lists: Lists
) -> Iterator[Scheduler]:
    """Hear the sources, and test the models from time to time."""
    desk.expect(sources.names)
    desk.last_heard = sources.last_heard
    for health in lists.health():
        desk.handle(health)
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            Scheduler(config, desk.handle, lists=lists, join_copies=True, isolated=True)
        )
        stack.callback(_wind_down, scheduler)
        sources.start(scheduler)
        stack.callback(sources.stop)
        if every_s := desk.settings.self_test_every_s:
            stack.enter_context(
                repeating("self-test", lambda: self_test(scheduler, desk, every_s), wait=False)
            )
        yield scheduler


def self_test(scheduler: Scheduler, desk: Desk, every_s: float) -> float:
    """Send a known mayday through the models. Returns the seconds until the next test."""
    try:
        fault = scheduler.self_test()
    except Exception as error:
        fault = f"{type(error).__name__}: {error}"
    desk.counts["self_test", "failed" if fault else "passed"] += 1
    desk.handle(Health(State.NOT_LISTENING if fault else State.LISTENING, "self-test", fault))
    return min(RETEST_S, every_s) if fault else every_s


def _wind_down(scheduler: Scheduler) -> None:
    draining = threading.Thread(target=scheduler.drain, daemon=True)
    draining.start()
    draining.join(DRAIN_S)
    scheduler.abort()
