"""What the desk shows and sounds of the health of every source and part."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from listener.events import Alarm, Health, State, storable
from listener.health.pipeline import BACKLOG, DEVICE, HEARING, SPOTTER, TRANSCRIBER

STARTING_S = 60
"""A source that has said nothing about itself for this long has failed to start."""
MAX_CONDITIONS = 200
"""Beyond this many, the oldest complaints about single files make room."""
PARTS = (
    SPOTTER,
    TRANSCRIBER,
    HEARING,
    BACKLOG,
    DEVICE,
    "pipeline",
    "output",
    "self-test",
    "disk",
    "clock",
    "department",
    "sources",
)
_STARTING = "starting"


@dataclass
class Condition:
    health: Health
    since: float
    alarm: Alarm | None = None

    @property
    def is_fault(self) -> bool:
        return self.health.state in (State.NOT_LISTENING, State.ERROR)


class Conditions:
    """The state of each source and each part, as they report it. No I/O and no clock."""

    def __init__(self) -> None:
        self.sources: tuple[str, ...] = ()
        self.by_name: dict[str, Condition] = {}

    def expect(self, sources: Iterable[str], now: float) -> None:
        self.sources = tuple(map(storable, sources))
        for name in self.sources:
            self.by_name[name] = Condition(Health(State.NOT_LISTENING, name, _STARTING), now)
        if not self.sources:
            advice = "Nothing will be heard. Name one after `listener serve`, or in the config."
            self.report(Health(State.DEGRADED, "sources", advice), now)

    @property
    def state(self) -> State:
        """The worst of all. One unreadable file does not stop the listening."""
        states = {each.health.state for each in self.by_name.values()}
        if any(each.is_fault and self.lasts(name) for name, each in self.by_name.items()):
            return State.NOT_LISTENING
        return State.LISTENING if states <= {State.LISTENING, State.WAITING} else State.DEGRADED

    @property
    def are_all_heard(self) -> bool:
        """A full disk does not stop the hearing."""
        faults = (name for name, each in self.by_name.items() if each.is_fault and name != "disk")
        return bool(self.sources) and not any(map(self.lasts, faults))

    def lasts(self, name: str) -> bool:
        """Whether it will report its own recovery, unlike a single file."""
        deaf = self.by_name[name].health.state is State.NOT_LISTENING
        return deaf or name in self.sources or name in PARTS

    def report(self, health: Health, now: float) -> bool:
        """True if this is news."""
        name = storable(health.source or "sources")
        health = replace(health, source=name, detail=health.detail and storable(health.detail))
        condition = self.by_name.setdefault(name, Condition(Health(State.LISTENING, name), now))
        old, was_fault = condition.health, condition.is_fault
        condition.health = health
        if health.state is not old.state:
            condition.since = now
        if not condition.is_fault:
            # The models restart in seconds, so their alarm lasts while they are still degraded.
            is_recovering = name == HEARING and health.state is State.DEGRADED
            condition.alarm = condition.alarm if is_recovering else None
        elif not was_fault or old.detail == _STARTING:
            condition.alarm = Alarm(now)
        passing = [each for each in self.by_name if not self.lasts(each)]
        for each in passing[: max(0, len(passing) - MAX_CONDITIONS)]:
            del self.by_name[each]
        return health != old

    def overdue(self, now: float) -> list[Health]:
        return [
            Health(State.NOT_LISTENING, name, f"It has not started in {STARTING_S} s.")
            for name, each in self.by_name.items()
            if each.health.detail == _STARTING and now - each.since > STARTING_S
        ]

    def acknowledge(self, name: str) -> None:
        """Stop the sound. A lasting fault stays on show until it is over."""
        self.by_name[name].alarm = None
        if not self.lasts(name):
            del self.by_name[name]
