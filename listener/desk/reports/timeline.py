"""An incident as a list of moments, which every report format starts from."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from listener.config.textfiles import printable
from listener.desk.views import Json, steps_of
from listener.events import Milestone, for_people
from listener.tracker.people import Person
from listener.tracker.records import (
    Call,
    Dossier,
    Incident,
    LogEntry,
    Role,
    Traffic,
    kind_title,
    pleas_among,
)
from listener.tracker.scene import FOLLOWED_S
from listener.tracker.talkgroups import Links, talkgroup_title
from listener.tracker.updates import recall, thread_of
from listener.tracker.utterance import Utterance

LEAD_UP_S, MAX_LEAD_UP = 7200, 300
"""The size-up is looked for this far before a call, and in this many transmissions."""
ALWAYS_TOLD_S, LONGEST_PAUSE_S = 1800, 300
"""More than half an hour before the call, a pause this long means that it was another job."""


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
    about: tuple[int, ...] = ()
    """The other incidents that it is by or about."""


@dataclass
class Heard:
    """One recording."""

    source: str
    length_s: float
    heard_s: float
    began_at: float | None = None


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
    is_past: bool = False
    """People have gone through it, but only afterwards."""
    closings: Sequence[float] = ()
    """Each time at which a person ended it."""
    before: Sequence[Traffic] = ()
    """The talk that led up to the call."""
    cad: Json | None = None

    def is_near(self, traffic: Traffic, links: Links) -> bool:
        """On one of its talk groups. A drill and real traffic are kept apart."""
        is_alike = traffic.drill == self.dossier.incident.drill
        return is_alike and any(links.together(traffic.origin, e) for e in self.person.origins)

    @property
    def earlier_moments(self) -> list[Moment]:
        alone = (Utterance(each.id, traffic=[each], at=each.timing.at) for each in self.before)
        return [_of_utterance(each, self.dossier.incident) for each in alone]

    @property
    def title(self) -> str:
        incident = self.dossier.incident
        kind = kind_title(incident.kind)
        return f"Incident {incident.id}: {kind}" if incident.id else f"For review: possible {kind}"

    @property
    def pleas(self) -> list[Call]:
        return pleas_among(self.dossier.calls)

    @property
    def steps(self) -> dict[Milestone, tuple[float, bool]]:
        return steps_of(self.person)

    @property
    def acknowledged_after_s(self) -> float | None:
        return self._after(self.person.acknowledged_at)

    @property
    def all_clear_after_s(self) -> float | None:
        all_clear = self.person.all_clear
        return self._after(all_clear.at if all_clear else None)

    @property
    def closed_after_s(self) -> float | None:
        """To the first closing, even if it was reopened."""
        return self._after(self.closings[0]) if self.closings and not self.is_past else None

    def offset(self, at: float) -> str:
        """How long after the call. What a reviewer entered days later is given its date."""
        after_s = at - self.person.began_at
        if after_s > FOLLOWED_S:
            return self.time(at, "%Y-%m-%d")
        return "\u2212" * (after_s <= -0.5) + duration(abs(after_s))

    def time(self, at: float, layout: str = "%H:%M:%S") -> str:
        return time.strftime(layout, time.localtime(at)) if self.dated else duration(at)

    def _after(self, at: float | None) -> float | None:
        return None if at is None else max(0, at - self.person.began_at)


def tell(
    dossier: Dossier, entries: list[LogEntry], *, dated: bool = True, recorded: bool = False
) -> Story:
    thread = thread_of(dossier)
    moments = [_of_utterance(each, dossier.incident) for each in thread]
    talk = {each.id for each in dossier.calls if not (each.role.is_plea or each.why)}
    moments += [
        Moment(each.at, each.who or "Listener", each.detail, "person" if each.who else "listener")
        for each in entries
        if not (each.call in talk and each.action in ("raised", "joined"))
    ]
    moments.sort(key=lambda each: each.at)
    ends = (e for e in entries if e.action in ("close", "dismiss") and e.call is None)
    person = recall(dossier.incident, thread)
    return Story(dossier, person, moments, dated, recorded, closings=[each.at for each in ends])


def lead_up(story: Story, traffic: Iterable[Traffic], links: Links) -> list[Traffic]:
    """Of that traffic, the talk from the size-up to the call, in the order spoken."""
    began_at, own = story.person.began_at, {each.id for each in story.dossier.traffic}
    found: list[Traffic] = []
    for each in sorted(traffic, key=lambda each: -each.timing.at):
        at = each.timing.at
        if (
            began_at - LEAD_UP_S <= at < began_at
            and each.id not in own
            and story.is_near(each, links)
        ):
            pause_s = (found[-1].timing.at if found else began_at) - at
            if began_at - at > ALWAYS_TOLD_S and pause_s > LONGEST_PAUSE_S:
                break
            found.append(each)
    return found[:MAX_LEAD_UP][::-1]


def heard_by_people(text: str | None) -> str:
    return "[no text]" if text is None else printable(for_people(text))


def alone(calls: list[Call]) -> Dossier:
    """A review, dressed as incident 0."""
    return Dossier(Incident(0, calls[0].kind, [e.id for e in calls], calls[0].drill), calls, [])


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(max(seconds, 0)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


def _of_utterance(said: Utterance, incident: Incident) -> Moment:
    role, roles = said.role_in(incident), said.heard.roles.items()
    call = said.call or next(iter(said.calls), None)
    is_call = call is not None and (role.is_plea or call.incident is None)
    raised = [f"{call.kind} {call.alert.status}"] if call and is_call else []
    return Moment(
        at=said.at,
        who=said.speaker_title,
        text=for_people(said.text),
        what="call" if is_call else "radio",
        channel=talkgroup_title(said.origin),
        tags=(*raised, *sorted(said.labels), *said.reading.warnings),
        duration_s=said.heard.duration_s,
        clip=said.heard.clip,
        role=role,
        about=tuple(n for n, each in roles if n != incident.id and each is not Role.ROUTINE),
    )
