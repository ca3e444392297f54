"""The frozen types that cross from one stage to the next.

Times ending in ``_s`` are seconds from the start of their feed. ``Origin.started_at`` turns them
into Unix time. This module imports nothing heavy, so that ``--help`` stays quick.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

SAMPLE_RATE = 16_000

Audio: TypeAlias = "NDArray[np.float32]"
"""Mono samples at ``SAMPLE_RATE``, nominally within -1 to 1."""


class Kind(StrEnum):
    """What was called, from the highest priority to the lowest."""

    MAYDAY = "mayday"
    EVACUATE = "evacuate"
    EMERGENCY_TRAFFIC = "emergency_traffic"
    URGENT = "urgent"
    DISTRESS = "distress"

    @property
    def rank(self) -> int:
        """0 for the highest priority."""
        return list(Kind).index(self)


class Status(StrEnum):
    ALERT = "alert"
    """Listener is sure."""
    REVIEW = "review"
    """A person must listen now."""


class Label(StrEnum):
    """What a transmission is, apart from a call for help."""

    ACKNOWLEDGEMENT = "acknowledgement"
    ALL_CLEAR = "all_clear"
    CANCEL = "cancel"
    PAR = "par"
    RADIO_SILENCE = "radio_silence"
    UNINTELLIGIBLE = "unintelligible"
    PASS_ALARM = "pass_alarm"
    AIR_HORN = "air_horn"
    PAGING_TONE = "paging_tone"
    ALERT_TONE = "alert_tone"
    DATA_BURST = "data_burst"
    GARBLE = "garble"
    """A vocoder fed with bits that it can't read, as on an encrypted call."""
    WARNING = "warning"
    """A phrase that often comes before a mayday. ``Reading.warnings`` has the topics."""


class Meaning(StrEnum):
    """What a transmission's words are about."""

    OWN_TROUBLE = "own_trouble"
    OTHER_TROUBLE = "other_trouble"
    """Another firefighter is in trouble, so the speaker is a witness."""
    UPDATE = "update"
    """Somebody who is already in trouble answers a question, or adds something."""
    GET_OUT = "get_out"
    HAZARD = "hazard"
    ANSWER = "answer"
    """Command answers a call."""
    RESCUE_TALK = "rescue_talk"
    """Talk about a mayday that is already known."""
    ALL_CLEAR = "all_clear"
    CIVILIAN = "civilian"
    ROUTINE = "routine"


class Topic(StrEnum):
    """What a warning is about. These are Project Mayday's phrases that come before a mayday."""

    NO_VISIBILITY = "no_visibility"
    FIRE_OVERHEAD = "fire_overhead"
    FIRE_BELOW = "fire_below"
    MORE_LINE_NEEDED = "more_line_needed"
    SEAT_OF_FIRE_NOT_FOUND = "seat_of_fire_not_found"
    AIR_RUNNING_OUT = "air_running_out"
    HOARDING = "hoarding"
    FLASHOVER = "flashover"
    ROOF_COLLAPSE = "roof_collapse"
    WINDOWS_FAILING = "windows_failing"


@dataclass(frozen=True)
class Origin:
    """Where audio came from, with whatever the scanner knew about it."""

    source: str
    """A file's path or a live source's name."""
    talkgroup: str | None = None
    talkgroup_name: str | None = None
    system: str | None = None
    radio_id: str | None = None
    radio_alias: str | None = None
    emergency_flag: bool = False
    """The radio's emergency button. False proves nothing."""
    started_at: float | None = None
    """Unix time of the feed's first sample."""
    ids_trusted: bool = True
    """False where the source may give one radio's ID to another's speech."""
    patched: tuple[str, ...] = ()
    """The system's other talk groups that carried this audio."""

    @property
    def channel(self) -> str:
        """The key shared by all audio of one talk group of one system. It is not for showing."""
        is_qualified = self.system and self.talkgroup
        key = f"{self.system}/{self.talkgroup}" if is_qualified else self.bare_channel
        return f"{key}/{self._conventional_name}" if self._conventional_name else key

    @property
    def _conventional_name(self) -> str | None:
        """Recorders call every conventional channel talk group 1, so only its name tells which."""
        return self.talkgroup_name if self.talkgroup == "1" else None

    @property
    def bare_channel(self) -> str:
        """The talk group without its system, as people write it. Failing that, the source."""
        return self.talkgroup or self.source

    def shares_channel(self, other: Origin) -> bool:
        """Numbers repeat from one system to the next. An unnamed system may be any of them."""
        systems, names = {self.system, other.system}, {e._conventional_name for e in (self, other)}
        is_apart = len(systems - {None}) > 1 or len(names - {None}) > 1
        ours, theirs = ({each.bare_channel, *each.patched} for each in (self, other))
        return not (is_apart or ours.isdisjoint(theirs))

    def time_at(self, offset_s: float) -> float | None:
        return None if self.started_at is None else round(self.started_at + offset_s, 3)

    def to_json(self) -> dict[str, Any]:
        known = {key: value for key, value in asdict(self).items() if key != "started_at"}
        return {**known, "patched": list(self.patched)}

    @classmethod
    def from_json(cls, line: dict[str, Any]) -> Origin:
        known = {each.name: line[each.name] for each in fields(cls) if each.name in line}
        if line.get("time") is not None:
            known.setdefault("started_at", line["time"] - line["start_s"])
        return replace(cls(**known), patched=tuple(line.get("patched", ())))


@dataclass(frozen=True)
class Field:
    """One LUNAR answer, with the words it came from."""

    value: str
    heard: str
    confidence: float
    via: str = "speech"
    """``speech``, ``radio`` (the roster's entry for the radio ID) or ``person``."""
    start_s: float | None = None
    end_s: float | None = None
    """When its words were said, if it came from audio."""
    alternative: str | None = None
    """Another value that fits the sound nearly as well."""


@dataclass(frozen=True)
class Lunar:
    """Who is in trouble, where, and what they need. What was not said is None."""

    location: Field | None = None
    unit: Field | None = None
    name: Field | None = None
    assignment: Field | None = None
    air: Field | None = None
    resources: Field | None = None
    nature: Field | None = None
    count: Field | None = None

    def items(self) -> Iterator[tuple[str, Field | None]]:
        return ((each.name, getattr(self, each.name)) for each in fields(self))

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


class Strength(StrEnum):
    """How plainly a text makes a call."""

    CLEAR = "clear"
    """The call word, used as a call; for distress, plain words of a firefighter in trouble."""
    DOUBTFUL = "doubtful"
    """Perhaps a call, perhaps a mention or a sound-alike. Worth a review on its own."""
    ECHO = "echo"
    """Somebody answers a call. Worth a review only if that call was never raised."""
    HINT = "hint"
    """Too faint alone. Counts beside the spotter, or when the transcript is unreliable."""


@dataclass(frozen=True)
class CallPhrase:
    """Words in a text that call for help."""

    kind: Kind
    strength: Strength
    heard: str
    reason: str
    repeats: int = 1
    share: float | None = None
    """How sure the model of meaning is, for a call with no call word or local phrase."""


class Use(StrEnum):
    """What a transmission does about a call, with or without a call word."""

    CALL = "call"
    RELAY = "relay"
    """It passes on a call that somebody else made."""
    ANSWER = "answer"
    """Command speaks to the caller: a receipt, a read-back, a question or a promise."""
    MENTION = "mention"
    """Any other talk of a call, such as an order to the rescuers."""
    ALL_CLEAR = "all_clear"
    """The emergency is declared over, or the call is taken back."""


class Milestone(StrEnum):
    """A step in the rescue of a firefighter."""

    RIT_DEPLOYED = "rit_deployed"
    FOUND = "found"
    OUT = "out"


class Par(StrEnum):
    """Where a unit stands in the roll call."""

    ASKED = "asked"
    OK = "ok"
    SHORT = "short"


class Fact(StrEnum):
    """What a detail tells. The first eight are the names of ``Lunar``'s fields."""

    LOCATION = "location"
    """Where somebody is now."""
    UNIT = "unit"
    NAME = "name"
    ASSIGNMENT = "assignment"
    AIR = "air"
    RESOURCES = "resources"
    NATURE = "nature"
    COUNT = "count"
    LAST_SEEN = "last_seen"
    """Where they were earlier, or where their gear was found."""
    WAY_IN = "way_in"
    DIRECTION = "direction"
    WAY_OUT = "way_out"
    CONDITIONS = "conditions"
    """Their surroundings, and the sounds near them."""
    FIRE = "fire"
    """Where the fire is."""
    ADDRESS = "address"


class Whose(StrEnum):
    SPEAKER = "speaker"
    """The speaker's or their crew's, whether or not they are in trouble."""
    OTHER = "other"
    """A firefighter in trouble who is spoken of or to, or a hazard that is reported."""
    NOBODY = "nobody"
    """The fire's place, and a street address."""


@dataclass(frozen=True)
class Detail:
    """One thing that a transmission tells. It has at most one for each fact and owner."""

    fact: Fact
    whose: Whose
    field: Field


@dataclass(frozen=True)
class Reading:
    """Everything that the language stage finds in one transmission's text."""

    calls: tuple[CallPhrase, ...] = ()
    explained: frozenset[Kind] = frozenset()
    """Kinds whose call word is in the text, but only in harmless uses such as "urgent care"."""
    labels: frozenset[Label] = frozenset()
    lunar: Lunar = Lunar()
    """Filled for every text, since the answers to Command's questions hold no call word."""
    speaker: str | None = None
    """The unit talking, spelled as in ``lunar.unit``; "Command" and "Dispatch" count."""
    addressee: str | None = None
    """The unit being called."""
    speaker_name: str | None = None
    """The name that a witness gave as their own. ``lunar.name`` is the person in trouble."""
    meaning: Meaning | None = None
    """None if the words allow no confident judgement."""
    warnings: tuple[Topic, ...] = ()
    is_hail: bool = False
    """The text only tries to raise ``addressee``."""
    unit_repeated: bool = False
    """One unit was named three times running, as some procedures ask of a mayday."""
    use: Use | None = None
    kinds: frozenset[Kind] = frozenset()
    """Those whose call word is said, in any use but a harmless one."""
    is_repeated: bool = False
    """A call word is said twice running. That sounds, whatever its ``use``."""
    another: bool = False
    """It tells of a further person in trouble, or of a second mayday."""
    asks: bool = False
    """It puts a question to somebody."""
    addressee_name: str | None = None
    names: tuple[str, ...] = ()
    """The surname of everybody who speaks, or is spoken of or to."""
    details: tuple[Detail, ...] = ()
    milestone: Milestone | None = None
    par: Par | None = None
    shares: tuple[tuple[Meaning, float], ...] = ()
    """How likely each meaning is, without those that are hardly possible."""

    def share(self, *meanings: Meaning) -> float:
        shares = self.shares or ((self.meaning, 1.0),)
        return sum(share for meaning, share in shares if meaning in meanings)


UNCLEAR = "..."
"""In a transcript, this stands for a run of words that the sound does not support."""


def for_people(transcript: str) -> str:
    return transcript.replace(UNCLEAR, "[unclear]")


@dataclass(frozen=True)
class Word:
    """One word of a transcript, with its punctuation, or ``UNCLEAR``."""

    text: str
    confidence: float
    """The chance that it is right."""
    start_s: float = field(default=0.0, compare=False)
    end_s: float = field(default=0.0, compare=False)
    """Within its segment. Only the extraction of fields times the words."""

    def to_json(self) -> dict[str, Any]:
        return {"word": self.text, "confidence": self.confidence}


def words_of(line: dict[str, Any]) -> tuple[Word, ...]:
    """From the JSON of an alert or a transmission. Formats 1 and 2 have none."""
    return tuple(Word(each["word"], each["confidence"]) for each in line.get("words", ()))


@dataclass(frozen=True)
class Transcript:
    text: str
    confidence: float
    """From 0 to 1: the geometric mean of the tokens' probabilities."""
    leanings: tuple[tuple[str, float], ...] = ()
    """Call words, each with the decoder's best log-odds for it."""
    words: tuple[Word, ...] = ()
    """Those of ``text``, if it came from audio."""
    is_quick: bool = False
    """It was left to the quick model."""


@dataclass(frozen=True)
class Spot:
    """One call word heard by the spotter."""

    word: str
    time_s: float
    """The middle of the word."""
    score: float
    """Log-odds."""


@dataclass(frozen=True)
class Signal:
    """A sound that is not speech."""

    label: Label
    start_s: float
    end_s: float
    count: int = 1
    """For an air horn, the number of complete sets of three blasts."""
    radio_id: str | None = None
    """For a data burst that was decoded, its sender."""
    is_emergency: bool = False
    leads: bool = False
    """The burst says that it comes before its radio's speech, and not after."""


@dataclass(frozen=True)
class Evidence:
    """All that is known about a transmission so far: the decision's only input."""

    spots: tuple[Spot, ...] | None = None
    """None if the spotter has not listened, as with typed text."""
    signals: tuple[Signal, ...] = ()
    transcript: Transcript | None = None
    reading: Reading = Reading()
    failure: str | None = None
    """Why a model could not work on this audio."""
    emergency_flag: bool = False
    already_raised: frozenset[Kind] = frozenset()
    """Kinds raised lately on this talk group, which an acknowledgement may refer to."""


@dataclass(frozen=True)
class Transmission:
    """One finished stretch of radio traffic. It follows the last line of its alert, if any."""

    id: str
    origin: Origin
    start_s: float
    end_s: float
    transcript: Transcript | None
    """None if it failed or was not asked for. The text is empty if nothing was said."""
    reading: Reading = Reading()
    labels: frozenset[Label] = frozenset()
    """The reading's labels, together with those of the sound."""
    alert_id: str | None = None
    audio: Audio | None = field(default=None, repr=False, compare=False)
    signals: tuple[Signal, ...] = field(default=(), repr=False, compare=False)
    echo: Kind | None = field(default=None, repr=False, compare=False)
    """It answers or speaks of such a call. That is worth a review if the call was not heard."""
    raised_from: float | None = field(default=None, repr=False, compare=False)
    """The least sensitivity at which it would be raised. None if it would be at none."""

    def as_part_of(self, alert: Alert) -> Alert:
        """That alert's verdict, with this transmission's place, words and sound."""
        return replace(
            alert,
            id=self.id,
            origin=self.origin,
            start_s=self.start_s,
            end_s=self.end_s,
            transcript=self.transcript.text if self.transcript else "",
            words=self.transcript.words if self.transcript else (),
            lunar=self.reading.lunar,
            labels=self.labels,
            final=True,
            audio=self.audio,
            reading=self.reading,
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "type": "transmission",
            "id": self.id,
            **_place(self.origin, self.start_s, self.end_s),
            "transcript": self.transcript and self.transcript.text,
            "confidence": self.transcript and round(self.transcript.confidence, 3),
            "words": [word.to_json() for word in self.transcript.words] if self.transcript else [],
            "quick": bool(self.transcript and self.transcript.is_quick),
            "labels": sorted(self.labels),
            "warnings": list(self.reading.warnings),
            "alert_id": self.alert_id,
        }


@dataclass(frozen=True)
class Alert:
    """A call for help. A later one with the same id replaces it, and never lowers it."""

    id: str
    kind: Kind
    status: Status
    confidence: float
    origin: Origin
    start_s: float
    end_s: float
    transcript: str = ""
    reasons: tuple[str, ...] = ()
    lunar: Lunar = Lunar()
    word_times_s: tuple[float, ...] = ()
    """When the spotter heard each call word."""
    labels: frozenset[Label] = frozenset()
    final: bool = False
    """The transmission has ended and has been transcribed."""
    audio: Audio | None = field(default=None, repr=False, compare=False)
    """From ``start_s`` to ``end_s``."""
    also_heard: tuple[Origin, ...] = ()
    """The other sources, sites and talk groups that carried this same call."""
    copy_of: str | None = None
    """The id of an earlier alert, if this one has turned out to be the same sound."""
    reading: Reading = field(default=Reading(), repr=False, compare=False)
    words: tuple[Word, ...] = field(default=(), repr=False, compare=False)
    """Those of ``transcript``."""

    def no_lower_than(self, old: Alert | None) -> Alert:
        """This news of an alert, with the kind and status of ``old`` where those were higher."""
        if old is None or (self.kind is old.kind and self.status <= old.status):
            return self  # "alert" sorts before "review".
        if self.kind.rank < old.kind.rank:
            # A doubtful mayday inside a sure urgent is shown as a mayday, and keeps its loud alarm.
            return replace(self, status=min(self.status, old.status))
        also = [f"also {self.kind.replace('_', ' ')}: {each}" for each in self.reasons[:1]]
        reasons = dict.fromkeys((*old.reasons, *also * (self.kind is not old.kind)))
        kept = replace(self, kind=old.kind, status=old.status, confidence=old.confidence)
        return replace(kept, reasons=tuple(reasons), word_times_s=old.word_times_s)

    def to_json(self) -> dict[str, Any]:
        return {
            "type": "alert",
            "id": self.id,
            "kind": self.kind,
            "status": self.status,
            "confidence": round(self.confidence, 3),
            **_place(self.origin, self.start_s, self.end_s),
            "transcript": self.transcript,
            "words": [word.to_json() for word in self.words],
            "reasons": list(self.reasons),
            "lunar": self.lunar.to_json(),
            "word_times_s": [round(time_s, 2) for time_s in self.word_times_s],
            "labels": sorted(self.labels),
            "final": self.final,
            "also_heard": [origin.to_json() for origin in self.also_heard],
            "copy_of": self.copy_of,
        }

    @classmethod
    def from_json(cls, line: dict[str, Any]) -> Alert:
        """Without its audio and its reading."""
        return cls(
            **{key: line[key] for key in ("id", "confidence", "start_s", "end_s", "transcript")},
            kind=Kind(line["kind"]),
            status=Status(line["status"]),
            origin=Origin.from_json(line),
            words=words_of(line),
            reasons=tuple(line["reasons"]),
            lunar=Lunar(**{name: each and Field(**each) for name, each in line["lunar"].items()}),
            word_times_s=tuple(line["word_times_s"]),
            labels=frozenset(map(Label, line["labels"])),
            final=line["final"],
            also_heard=tuple(map(Origin.from_json, line.get("also_heard", ()))),
            copy_of=line.get("copy_of"),
        )


class State(StrEnum):
    WAITING = "waiting"
    """A source is ready, but nothing has come from it yet."""
    LISTENING = "listening"
    NOT_LISTENING = "not_listening"
    DEGRADED = "degraded"
    """Calls are still caught, but something is late or was lost."""
    ERROR = "error"
    """One input, such as a file, could not be read."""


@dataclass(frozen=True)
class Health:
    """A change in the state of a source or of a part of Listener."""

    state: State
    source: str | None = None
    """A source's name, a file's path, or a part: ``spotter``, ``transcriber``, ``backlog``."""
    detail: str | None = None
    lost_s: float | None = None
    """How much audio was not heard, if this tells of a loss. ``detail`` gives the cause."""
    start_s: float | None = None
    """Where in a recording the loss began."""
    time: float | None = None
    """When a live source's loss began, in Unix time."""

    def to_json(self) -> dict[str, Any]:
        known = {key: value for key, value in asdict(self).items() if value is not None}
        return {"type": "health", **known}


@dataclass(frozen=True)
class LastHeard:
    """When one source, and each of its talk groups, last carried traffic. Times are Unix time."""

    source: str
    at: float | None = None
    ids_trusted: bool | None = None
    """None until a radio ID has come."""
    talkgroups: tuple[tuple[Origin, float], ...] = ()
    """The latest first."""

    def to_json(self) -> dict[str, Any]:
        names = ("system", "talkgroup", "talkgroup_name")
        return {
            "type": "source",
            "source": self.source,
            "last_heard": self.at,
            "ids_trusted": self.ids_trusted,
            "talkgroups": [
                {**{name: getattr(origin, name) for name in names}, "last_heard": at}
                for origin, at in self.talkgroups
            ],
        }


@dataclass(frozen=True)
class Level:
    """The loudness of a live feed, a few times a second, for meters."""

    origin: Origin
    dbfs: float


@dataclass
class Hints:
    """All that the tracker tells the pipeline. Both are by ``Origin.channel``."""

    urgent: frozenset[str] = frozenset()
    """Talk groups with somebody in trouble, whose talk goes before routine talk."""
    units: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The units heard on each talk group, the latest first."""


@dataclass
class Alarm:
    """Something that sounds, and escalates, until a person answers."""

    since: float
    escalations: int = 0
    escalated_at: float | None = None
    told: list[str] = field(default_factory=list)


Event: TypeAlias = Transmission | Alert | Health | Level


def storable(text: str) -> str:
    """File names can hold bytes that are not text, which SQLite refuses."""
    return text.encode(errors="replace").decode()


def _place(origin: Origin, start_s: float, end_s: float) -> dict[str, Any]:
    return {
        **origin.to_json(),
        "start_s": round(start_s, 2),
        "end_s": round(end_s, 2),
        "time": origin.time_at(start_s),
    }
