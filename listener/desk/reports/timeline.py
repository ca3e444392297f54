"""An incident as a list of moments, which every report format starts from."""

from __future__ import annotations

import time
from dataclasses import dataclass

from listener.events import Milestone
from listener.tracker.people import Person
from listener.tracker.records import (
    Call,
    Dossier,
    Incident,
    LogEntry,
    Outcome,
    Role,
    kind_title,
    pleas_among,
)
from listener.tracker.talkgroups import talkgroup_title
from listener.tracker.updates import recall, thread_of
from listener.tracker.utterance import Utterance


@dataclass(frozen=True)
class Moment:
    at: float
    who: str
    text: str
    what: str
    """``call``, ``radio``, ``person`` or ``listener``."""
    channel: str = ""
    tags: tuple[str, ...] = ()
    duration_s: float = 0
    clip: str | None = None
    role: Role | None = None


@dataclass(frozen=True)
class Story:
    """One incident, or one review that never became one."""

    dossier: Dossier
    person: Person
    moments: list[Moment]
    dated: bool = True
    """If false, times are seconds into a recording."""
    recorded: bool = False
    """Nobody was at a desk."""

    @property
    def title(self) -> str:
        incident = self.dossier.incident
        kind = kind_title(incident.kind)
        return f"Incident {incident.id}: {kind}" if incident.id else f"For review: possible {kind}"

    @property
    def pleas(self) -> list[Call]:
        return pleas_among(self.dossier.calls)

    @property
    def steps(self) -> list[tuple[Milestone, float, bool]]:
        """Each step of the rescue, how long after the call, and whether a person entered it."""
        times = {step: (said.at, False) for step, said in self.person.steps.items()}
        times |= {step: (e.at, True) for step, e in self.dossier.incident.milestones.items()}
        return [
            (e, times[e][0] - self.person.began_at, times[e][1]) for e in Milestone if e in times
        ]

    @property
    def acknowledged_after_s(self) -> float | None:
        return self._after(self.person.acknowledged_at)

    @property
    def all_clear_after_s(self) -> float | None:
        all_clear = self.person.all_clear
        return self._after(all_clear.at if all_clear else None)

    @property
    def closed_after_s(self) -> float | None:
        by_person = self.dossier.incident.outcome in (Outcome.CLOSED, Outcome.DISMISSED)
        return (
            self._after(self.dossier.incident.closed_at)
            if by_person and not self.recorded
            else None
        )

    def time(self, at: float, layout: str = "%H:%M:%S") -> str:
        return time.strftime(layout, time.localtime(at)) if self.dated else duration(at)

    def _after(self, at: float | None) -> float | None:
        return None if at is None else max(0, at - self.person.began_at)


def tell(
    dossier: Dossier, entries: list[LogEntry], *, dated: bool = True, recorded: bool = False
) -> Story:
    thread = thread_of(dossier)
    moments = [_of_utterance(each, each.role_in(dossier.incident)) for each in thread]
    talk = {each.id for each in dossier.calls if not (each.role.is_plea or each.why)}
    moments += [
        Moment(each.at, each.who or "Listener", each.detail, "person" if each.who else "listener")
        for each in entries
        if not (each.call in talk and each.action in ("raised", "joined"))
    ]
    moments.sort(key=lambda each: each.at)
    return Story(dossier, recall(dossier.incident, thread), moments, dated, recorded)


def alone(calls: list[Call]) -> Dossier:
    """A review, dressed as incident 0."""
    return Dossier(Incident(0, calls[0].kind, [e.id for e in calls], calls[0].drill), calls, [])


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(max(seconds, 0)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


def _of_utterance(said: Utterance, role: Role) -> Moment:
    call = said.call or next(iter(said.calls), None)
    is_call = call is not None and (role.is_plea or call.incident is None)
    raised = [f"{call.kind} {call.alert.status}"] if call and is_call else []
    return Moment(
        at=said.at,
        who=said.speaker_title,
        text=said.text,
        what="call" if is_call else "radio",
        channel=talkgroup_title(said.origin),
        tags=(*raised, *sorted(said.labels), *said.reading.warnings),
        duration_s=said.heard.duration_s,
        clip=said.heard.clip,
        role=role,
    )
