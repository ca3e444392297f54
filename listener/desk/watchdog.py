"""The state of each source and each part of Listener. No I/O and no clock.

Sources and the pipeline report their own faults and recoveries, a long silence among them.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from listener.events import Health, State
from listener.tracker.records import Alarm, storable

STARTING_S = 60
"""A source that has said nothing about itself for this long has failed to start."""
MAX_CONDITIONS = 200
"""Beyond this many, the oldest complaints about single files make room."""

HEARING = "hearing"
"""The models' process. It restarts in seconds, so its alarm lasts while it is still degraded."""
PARTS = (
    HEARING,
    "gpu",
    "pipeline",
    "spotter",
    "transcriber",
    "backlog",
    "self-test",
    "disk",
    "sources",
)
_STARTING = "starting"


@dataclass
class Condition:
    health: Health
    since: float
    alarm: Alarm | None = None
    told: set[str] = field(default_factory=set)

    @property
    def is_fault(self) -> bool:
        return self.health.state in (State.NOT_LISTENING, State.ERROR)


class Watchdog:
    def __init__(self) -> None:
        self.sources: tuple[str, ...] = ()
        self.conditions: dict[str, Condition] = {}

    def expect(self, sources: Iterable[str], now: float) -> None:
        self.sources = tuple(map(storable, sources))
        for name in self.sources:
            self.conditions[name] = Condition(Health(State.NOT_LISTENING, name, _STARTING), now)
        if not self.sources:
            advice = "Nothing will be heard. Name one after `listener serve`, or in the config."
            self.report(Health(State.DEGRADED, "sources", advice), now)

    @property
    def state(self) -> State:
        """The worst of all. One unreadable file does not stop the listening."""
        states = {each.health.state for each in self.conditions.values()}
        if any(each.is_fault and self.lasts(name) for name, each in self.conditions.items()):
            return State.NOT_LISTENING
        return State.LISTENING if states <= {State.LISTENING, State.WAITING} else State.DEGRADED

    def lasts(self, name: str) -> bool:
        """Whether it will report its own recovery, unlike a single file."""
        deaf = self.conditions[name].health.state is State.NOT_LISTENING
        return deaf or name in self.sources or name in PARTS

    def report(self, health: Health, now: float) -> bool:
        """True if this is news."""
        name = storable(health.source or "sources")
        health = replace(health, source=name, detail=health.detail and storable(health.detail))
        condition = self.conditions.setdefault(name, Condition(Health(State.LISTENING, name), now))
        old, was_fault = condition.health, condition.is_fault
        condition.health = health
        if health.state is not old.state:
            condition.since = now
        if not condition.is_fault:
            is_recovering = name == HEARING and health.state is State.DEGRADED
            condition.alarm = condition.alarm if is_recovering else None
        elif not was_fault or old.detail == _STARTING:
            condition.alarm = Alarm(now)
        passing = [each for each in self.conditions if not self.lasts(each)]
        for each in passing[: max(0, len(passing) - MAX_CONDITIONS)]:
            del self.conditions[each]
        return health != old

    def overdue(self, now: float) -> list[Health]:
        return [
            Health(State.NOT_LISTENING, name, f"It has not started in {STARTING_S} s.")
            for name, each in self.conditions.items()
            if each.health.detail == _STARTING and now - each.since > STARTING_S
        ]

    def acknowledge(self, name: str) -> None:
        """Stop the sound. A lasting fault stays on show until it is over."""
        self.conditions[name].alarm = None
        if not self.lasts(name):
            del self.conditions[name]
