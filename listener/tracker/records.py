"""What the desk keeps: calls, radio traffic, incidents, and the log of what happened."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Annotated, Any

from pydantic import GetPydanticSchema
from pydantic_core import core_schema

from listener.events import (
    Alarm,
    Alert,
    Kind,
    Label,
    Milestone,
    Origin,
    Par,
    Reading,
    Transmission,
    storable,
)

_STORED_AS_JSON = GetPydanticSchema(
    lambda _type, _handler: core_schema.no_info_plain_validator_function(
        Alert.from_json,
        serialization=core_schema.plain_serializer_function_ser_schema(
            lambda alert: {**alert.to_json(), "started_at": alert.origin.started_at}
        ),
    )
)


class Verdict(StrEnum):
    CONFIRMED = "confirmed"
    DISMISSED = "dismissed"


class Outcome(StrEnum):
    CLOSED = "closed"
    DISMISSED = "dismissed"
    MERGED = "merged"


class Role(StrEnum):
    """What a transmission is to the people in trouble."""

    CALL = "call"
    """A call for help by or for somebody new. It opens an incident."""
    REPEAT = "repeat"
    """The call is made again or passed on, for somebody who has a card."""
    UPDATE = "update"
    """Anything else that the person says."""
    ANSWER = "answer"
    """Command acknowledges the person's call."""
    REPORT = "report"
    """Somebody else speaks plainly about the person."""
    HEARSAY = "hearsay"
    """It may be by or about the person. What it says is only offered."""
    TALK = "talk"
    """Talk about the rescue."""
    ALL_CLEAR = "all_clear"
    UNPLACED_CLEAR = "unplaced_clear"
    """An all-clear that fits several people."""
    DOUBT = "doubt"
    """Probably talk, but perhaps a call. A rescue's doubts wait together as one review."""
    REVIEW = "review"
    """Perhaps a call by or for somebody new."""
    ROUTINE = "routine"

    @property
    def is_plea(self) -> bool:
        return self in (Role.CALL, Role.REPEAT)

    @property
    def is_waiting(self) -> bool:
        """It waits among the reviews, outside any incident."""
        return self in (Role.DOUBT, Role.REVIEW)


@dataclass(frozen=True)
class Timing:
    """Unix times of one transmission."""

    spoken_at: float
    """By the sender's clock."""
    at: float
    """The same moment by the desk's clock, as far as that can be told."""
    received_at: float


@dataclass(frozen=True)
class Stamp:
    """Who at the desk did something, and when."""

    by: str
    at: float


@dataclass(frozen=True)
class Corrected:
    """What a person says that a transmission was. It stands beside what Listener made of it."""

    kind: Kind | None
    """None if it was no call."""
    text: str
    fields: dict[str, str]
    speaker: str
    stamp: Stamp


@dataclass(kw_only=True)
class Record:
    """What calls and traffic have in common."""

    timing: Timing
    drill: bool = False
    radio_user: str | None = None
    """Who carries the radio, by the roster."""
    reading: Reading = field(default_factory=Reading)
    """Of its transcript alone."""
    in_context: Reading | None = None
    context_digest: int = 0
    """The reading in the light of what came before, and a checksum of what that was."""
    roles: dict[int, Role] = field(default_factory=dict)
    """What it is to each incident in whose thread it stands."""
    settled: bool = False
    """It keeps its roles, since the talk around it is no longer there to judge it by."""


@dataclass(kw_only=True)
class Call(Record):
    """An alert or review, and what became of it."""

    alert: Annotated[Alert, _STORED_AS_JSON]
    """The latest version, without its audio."""
    clip: str
    first_end_s: float
    """How much of the call had been spoken when it was raised."""
    alarm: Alarm | None
    by_rule: bool = False
    """Raised by the tracker, not by the pipeline."""
    insistent: bool = False
    """Some version had the call word repeated. No later one can take that back."""
    overdue: bool = False
    """The rest of its words have not come, and are no longer waited for."""
    verdict: Verdict | None = None
    judged: Stamp | None = None
    chosen_kind: Kind | None = None
    pinned: bool = False
    """A person has said which incident it belongs to."""
    judged_early: bool = False
    """They judged it or placed it before all of its words had come."""
    told: list[str] = field(default_factory=list)
    """The notification targets that know of it."""

    # What the rules make of it.
    role: Role = Role.REVIEW
    why: str = ""
    """Why it needs a person, in a dispatcher's words."""
    incident: int | None = None
    maybe_part_of: int | None = None
    gathered_under: str | None = None
    """The name of the reviews with which it waits as one item."""

    @property
    def id(self) -> str:
        return self.alert.id

    @property
    def origin(self) -> Origin:
        return self.alert.origin

    @property
    def kind(self) -> Kind:
        return self.chosen_kind or self.alert.kind

    @property
    def start_s(self) -> float:
        return self.alert.start_s

    @property
    def duration_s(self) -> float:
        return self.alert.end_s - self.alert.start_s


@dataclass(kw_only=True)
class Traffic(Record):
    """One transmission."""

    id: str
    origin: Origin
    start_s: float
    end_s: float
    text: str | None
    confidence: float | None = None
    is_quick: bool = False
    labels: frozenset[Label] = frozenset()
    alert_id: str | None = None
    echo: Kind | None = None
    awaits_answer: bool = False
    """A hail whose time to be answered is still running."""
    unanswered: int = 0
    """How many hails to one unit, ending with this one, had no answer."""
    reviewed: bool = False
    """The tracker has raised a review about it."""
    raised_from: float | None = None
    corrected: Corrected | None = None

    @classmethod
    def of(cls, event: Transmission, timing: Timing) -> Traffic:
        return cls(
            id=event.id,
            origin=storable_origin(event.origin),
            timing=timing,
            start_s=event.start_s,
            end_s=event.end_s,
            text=event.transcript.text if event.transcript else None,
            confidence=event.transcript.confidence if event.transcript else None,
            is_quick=bool(event.transcript and event.transcript.is_quick),
            labels=event.labels | event.reading.labels,
            reading=event.reading,
            alert_id=event.alert_id,
            echo=event.echo,
            raised_from=event.raised_from,
        )

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def clip(self) -> str:
        return f"t-{self.id}"


@dataclass
class Prompt:
    """Something that the procedure tells the dispatcher to do now."""

    id: str
    text: str
    alarm: Alarm | None
    """None once it has been dealt with, or is no longer needed."""
    done_at: float | None = None


@dataclass(frozen=True)
class Correction:
    """A field as a dispatcher entered it. An empty value clears the field."""

    name: str
    value: str
    stamp: Stamp
    is_from_offer: bool = False
    """It accepts what a later transmission said, and so corrects no mishearing."""
    said_at: float | None = None
    """When that was said. Accepting an air reading does not make it newer."""


@dataclass(frozen=True)
class Note:
    text: str
    stamp: Stamp


@dataclass
class Incident:
    """One person in trouble, or one crew that called together, or one hazard."""

    id: int
    kind: Kind
    calls: list[str]
    """The call that opened it comes first."""
    drill: bool = False
    prompts: list[Prompt] = field(default_factory=list)
    outcome: Outcome | None = None
    closed_at: float | None = None
    merged_into: int | None = None

    # What people at the desk have said.
    marks: dict[str, Role] = field(default_factory=dict)
    """Roles that take the place of the tracker's own, by the id of a call or transmission."""
    corrections: list[Correction] = field(default_factory=list)
    done: dict[str, str] = field(default_factory=dict)
    """Checklist items, each with who ticked it."""
    acknowledged_at: float | None = None
    """When a person said that Command has the call."""
    owner: str | None = None
    notes: list[Note] = field(default_factory=list)
    milestones: dict[Milestone, Stamp] = field(default_factory=dict)
    misheard: list[str] = field(default_factory=list)
    """Utterances that did not tell of a step of this rescue, though they seemed to."""
    par: dict[str, tuple[Par, Stamp]] = field(default_factory=dict)

    @property
    def is_open(self) -> bool:
        return self.outcome is None


@dataclass(frozen=True)
class Dossier:
    """An incident with its calls, and all the traffic of its thread."""

    incident: Incident
    calls: list[Call]
    traffic: list[Traffic]


@dataclass(frozen=True)
class Drill:
    """A time in which one talk group carries training."""

    channel: str
    """As ``Origin.channel``."""
    title: str
    began: Stamp
    ends_at: float


@dataclass(frozen=True)
class LogEntry:
    """One line of the log. ``who`` is None for what Listener did by itself."""

    at: float
    who: str | None
    action: str
    detail: str
    call: str | None = None
    incident: int | None = None


@dataclass(frozen=True)
class Notice:
    """Something that people away from the desk may need to hear."""

    event: str
    call: Call
    detail: str = ""


@dataclass
class Changes:
    """What must be stored, then announced."""

    calls: dict[str, Call] = field(default_factory=dict)
    incidents: dict[int, Incident] = field(default_factory=dict)
    traffic: dict[str, Traffic] = field(default_factory=dict)
    drills: dict[str, Drill] = field(default_factory=dict)
    entries: list[LogEntry] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Errors in the tracker itself."""

    def __bool__(self) -> bool:
        return any(vars(self).values())


def storable_origin(origin: Origin) -> Origin:
    texts: dict[str, Any] = {
        key: storable(value) for key, value in vars(origin).items() if isinstance(value, str)
    }
    return replace(origin, **texts)


def family(kind: Kind) -> Kind:
    """Distress is a mayday without the word."""
    return Kind.MAYDAY if kind is Kind.DISTRESS else kind


def kind_title(kind: Kind) -> str:
    return kind.replace("_", " ")


def pleas_among(calls: list[Call]) -> list[Call]:
    """An incident's calls that ask for help, as against those that only speak of it."""
    return [call for call in calls if call.role.is_plea] or calls[:1]
