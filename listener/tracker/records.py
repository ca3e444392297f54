"""What the desk keeps: calls, radio traffic, incidents, and the log of what happened."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Annotated, Any

from pydantic import GetPydanticSchema, TypeAdapter
from pydantic_core import core_schema

from listener.events import Alert, Kind, Label, Lunar, Origin, Reading, Status, Transmission
from listener.tracker.timing import Timing, seconds_after

_LUNAR = TypeAdapter(Lunar)
_ORIGIN = TypeAdapter(Origin)


def _dump_alert(alert: Alert) -> dict[str, Any]:
    return {**alert.to_json(), "started_at": alert.origin.started_at}


def _load_alert(data: dict[str, Any]) -> Alert:
    return Alert(
        id=data["id"],
        kind=Kind(data["kind"]),
        status=Status(data["status"]),
        confidence=data["confidence"],
        origin=_ORIGIN.validate_python(data),
        start_s=data["start_s"],
        end_s=data["end_s"],
        transcript=data["transcript"],
        reasons=tuple(data["reasons"]),
        lunar=_LUNAR.validate_python(data["lunar"]),
        word_times_s=tuple(data["word_times_s"]),
        labels=frozenset(map(Label, data["labels"])),
        final=data["final"],
        also_heard=tuple(map(_ORIGIN.validate_python, data.get("also_heard", ()))),
    )


_STORED_AS_JSON = GetPydanticSchema(
    lambda _type, _handler: core_schema.no_info_plain_validator_function(
        _load_alert, serialization=core_schema.plain_serializer_function_ser_schema(_dump_alert)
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
    """The same radio calls again, or a dispatcher has said that it is the same person."""
    UPDATE = "update"
    """Anything else from the person's own radio."""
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


class Milestone(StrEnum):
    RIT_DEPLOYED = "rit_deployed"
    FOUND = "found"
    OUT = "out"


class Par(StrEnum):
    """Where a unit stands in the roll call."""

    ASKED = "asked"
    OK = "ok"
    SHORT = "short"


@dataclass
class Alarm:
    """Something that sounds, and escalates, until a person answers."""

    since: float
    escalations: int = 0
    escalated_at: float | None = None
    told: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Stamp:
    """Who at the desk did something, and when."""

    by: str
    at: float


@dataclass
class Call:
    """An alert or review, and what became of it."""

    alert: Annotated[Alert, _STORED_AS_JSON]
    """The latest version, without its audio."""
    timing: Timing
    clip: str
    first_end_s: float
    """How much of the call had been spoken when it was raised."""
    alarm: Alarm | None
    drill: bool = False
    by_rule: bool = False
    """Raised by the desk's rules, not by what was said in it."""
    reading: Reading = field(default_factory=Reading)
    """Of its transcript."""
    radio_user: str | None = None
    """Who carries the radio, by the roster."""
    insistent: bool = False
    """Some version had the call word repeated, or the speaker's own trouble. No later one can
    take that back."""
    same_sound: list[str] = field(default_factory=list)
    """Other calls whose audio this one matched."""
    verdict: Verdict | None = None
    judged: Stamp | None = None
    chosen_kind: Kind | None = None
    pinned: bool = False
    """A person has said which incident it belongs to."""
    told: list[str] = field(default_factory=list)
    """The notification targets that know of it."""

    # What the rules make of it.
    role: Role = Role.REVIEW
    why: str = ""
    """Why it needs a person, in a dispatcher's words."""
    incident: int | None = None
    maybe_part_of: int | None = None
    gathered_under: str | None = None
    """The earlier review that it waits with."""

    @classmethod
    def of(cls, alert: Alert, reading: Reading, now: float) -> Call:
        """It sounds until the rules say otherwise, so that a fault in them cannot silence it."""
        alert = replace(alert, audio=None, origin=storable_origin(alert.origin))
        timing = Timing.of(alert, now)
        return cls(alert, timing, f"a-{alert.id}", alert.end_s, Alarm(now), reading=reading)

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
    def duration_s(self) -> float:
        return self.alert.end_s - self.alert.start_s


@dataclass
class Traffic:
    """One transmission, as the rules need it."""

    id: str
    origin: Origin
    timing: Timing
    start_s: float
    end_s: float
    text: str | None
    confidence: float | None = None
    labels: frozenset[Label] = frozenset()
    reading: Reading = field(default_factory=Reading)
    alert_id: str | None = None
    drill: bool = False
    radio_user: str | None = None
    awaits_answer: bool = False
    """A hail whose time to be answered is still running."""
    unanswered: int = 0
    """How many hails to one unit, ending with this one, had no answer."""
    reviewed: bool = False
    """The desk's rules have raised a review about it."""

    @classmethod
    def of(cls, event: Transmission, now: float) -> Traffic:
        return cls(
            id=event.id,
            origin=storable_origin(event.origin),
            timing=Timing.of(event, now),
            start_s=event.start_s,
            end_s=event.end_s,
            text=event.transcript.text if event.transcript else None,
            confidence=event.transcript.confidence if event.transcript else None,
            labels=event.labels | event.reading.labels,
            reading=event.reading,
            alert_id=event.alert_id,
        )

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def clip(self) -> str:
        return f"t-{self.id}"

    @property
    def review_id(self) -> str:
        """The id of the review that the desk's rules may raise about it."""
        return f"{self.id}-desk"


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
    thread: list[str] = field(default_factory=list)
    """Every transmission heard meanwhile on its talk groups."""
    roles: dict[str, Role] = field(default_factory=dict)
    """What calls and transmissions are to this incident. Routine ones are left out."""
    prompts: list[Prompt] = field(default_factory=list)
    outcome: Outcome | None = None
    closed_at: float | None = None
    merged_into: int | None = None

    # What people at the desk have said.
    marks: dict[str, Role] = field(default_factory=dict)
    """Roles that take the place of those in ``roles``."""
    corrections: list[Correction] = field(default_factory=list)
    done: dict[str, str] = field(default_factory=dict)
    """Checklist items, each with who ticked it."""
    acknowledged_at: float | None = None
    """When a person said that Command has the call."""
    owner: str | None = None
    notes: list[Note] = field(default_factory=list)
    milestones: dict[Milestone, Stamp] = field(default_factory=dict)
    par: dict[str, tuple[Par, Stamp]] = field(default_factory=dict)

    @property
    def is_open(self) -> bool:
        return self.outcome is None

    def role_of(self, heard_id: str) -> Role:
        return self.marks.get(heard_id) or self.roles.get(heard_id, Role.ROUTINE)


@dataclass(frozen=True)
class Dossier:
    """An incident with its calls, and its thread in the order spoken."""

    incident: Incident
    calls: list[Call]
    traffic: list[Traffic]

    @property
    def pleas(self) -> list[Call]:
        """The calls that ask for help, as against those that only speak of it."""
        return [call for call in self.calls if call.role.is_plea] or self.calls[:1]

    @property
    def first(self) -> Call:
        """The plea spoken first, which need not be the first to arrive."""
        return min(self.pleas, key=lambda call: seconds_after(call, self.calls[0]))

    @property
    def began_at(self) -> float:
        return self.time_of(self.first)

    def time_of(self, heard: Call | Traffic) -> float:
        """When it was said, on the desk's clock."""
        return self.calls[0].timing.at + seconds_after(heard, self.calls[0])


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

    def __bool__(self) -> bool:
        return any(vars(self).values())


def storable(text: str) -> str:
    """File names can hold bytes that are not text, which SQLite refuses."""
    return text.encode(errors="replace").decode()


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
