"""The route of one segment of audio, from its first sample to its verdict. No I/O and no clock.

    ARRIVING ----> SPOTTING ----> TRANSCRIBING ------------------> STUDYING ----> DONE
             ends           voice              |      a call       ^
                                               '----> WAITING -----'
                                               fields     after a call

``Route.wants`` says what the models should do for a segment now, and ``Route.after`` takes in news
of it. Every step ends in a fresh decision, so a live mayday is raised while it is still ARRIVING:
the spotter hears the word, a transcript of the audio so far seconds it, and the caller's first
pause is used to study the fields. A stage whose work is already done is passed through.

``scheduling`` runs this, and ``announcing`` turns its decisions into alerts.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Enum, auto

from listener.decision import Decision, decide, is_suspicious
from listener.events import (
    SAMPLE_RATE,
    Evidence,
    Kind,
    Label,
    Lunar,
    Meaning,
    Reading,
    Status,
    Strength,
    Transcript,
)
from listener.fields.weighing import revised
from listener.hearing.signals.survey import Sounds
from listener.hearing.spotter import Search
from listener.odds import UNRELIABLE

_PAUSE = 2 * SAMPLE_RATE // 5
"""After this much quiet, the speaker may have finished."""
_TRANSCRIBE_EVERY, _SKIM_EVERY = 4 * SAMPLE_RATE, 6 * SAMPLE_RATE
_SILENCE = Transcript("", 1.0)


class Stage(Enum):
    ARRIVING = auto()
    SPOTTING = auto()
    TRANSCRIBING = auto()
    WAITING = auto()
    """For the segments before it. Its fields are worth a study only if there was a call."""
    STUDYING = auto()
    DONE = auto()


class Task(Enum):
    SPOT = auto()
    """Listen for call words, alarms and ID bursts."""
    TRANSCRIBE = auto()
    """Write down what may be a call, at once."""
    STUDY = auto()
    """Hear it again, slowly, for its fields. This has no say in the decision."""
    TRANSCRIBE_IN_BULK = auto()
    """Write down routine talk, which may hold a call in plain words."""
    SKIM = auto()
    """The same for a long transmission in progress, if there is time."""


@dataclass(frozen=True)
class Segment:
    """Lengths are in samples."""

    start_s: float
    is_live: bool
    stage: Stage = Stage.ARRIVING
    length: int = 0
    spoken: int = 0
    """Where its last sound ended."""

    search: Search = field(default_factory=Search)
    evidence: Evidence = field(default_factory=Evidence)
    decision: Decision | None = None
    """From this segment alone. What hangs on earlier ones is the announcer's to add."""
    was_call: bool = False
    transcript: Transcript | None = None
    """The text to show, which is the study's if there was one."""
    lunar: Lunar = field(default_factory=Lunar)
    labels: frozenset[Label] = frozenset()

    transcribed: int = 0
    skimmed: int = 0
    studied: int = 0
    """How much audio each task has covered."""
    failed: tuple[Task, ...] = ()
    batch_key: int = 0
    """Segments that share it can be transcribed together."""

    @property
    def is_flagged(self) -> bool:
        has_alarm = Label.PASS_ALARM in self.labels
        is_pressed = any(signal.is_emergency for signal in self.evidence.signals)
        return self.was_call or has_alarm or is_pressed or is_suspicious(self.evidence)

    def is_covered_by(self, length: int) -> bool:
        """Whether everything said so far lies within the first ``length`` samples."""
        has_ended = self.stage is not Stage.ARRIVING
        return length >= self.spoken + _PAUSE or (has_ended and 0 < self.length <= length)


@dataclass(frozen=True)
class Grew:
    length: int
    spoken: int
    has_ended: bool


@dataclass(frozen=True)
class Placed:
    """All that came before it is done."""

    may_follow_call: bool


@dataclass(frozen=True)
class Spotted:
    search: Search
    sounds: Sounds
    batch_key: int = 0


@dataclass(frozen=True)
class Transcribed:
    transcript: Transcript | None
    """None if a skim found no voice."""
    reading: Reading


@dataclass(frozen=True)
class Studied:
    transcript: Transcript
    lunar: Lunar


@dataclass(frozen=True)
class Failed:
    fault: str


@dataclass(frozen=True)
class Shed:
    """There was no time for it."""


Result = Spotted | Transcribed | Studied | Failed | Shed


@dataclass(frozen=True)
class Finished:
    task: Task
    asked: Segment
    """The segment as it was when the task began."""
    result: Result


News = Grew | Placed | Finished


@dataclass(frozen=True)
class Route:
    sensitivity: float = 0.5
    alerts_only: bool = False

    def wants(self, segment: Segment) -> set[Task]:
        match segment.stage:
            case Stage.ARRIVING if segment.is_live:
                # The audio itself may be what fails, so only the spotter gets a second early try.
                is_due = (
                    segment.search.is_due(segment.length) and segment.failed.count(Task.SPOT) < 2
                )
                early = self._wants_early(segment).difference(segment.failed)
                return early | {Task.SPOT} if is_due else early
            case Stage.SPOTTING:
                return {Task.SPOT}
            case Stage.TRANSCRIBING if segment.is_flagged:
                return _hear_whole(segment)
            case Stage.TRANSCRIBING:
                return {Task.TRANSCRIBE_IN_BULK}
            case Stage.STUDYING:
                return {Task.STUDY}
        return set()

    def _wants_early(self, segment: Segment) -> set[Task]:
        """A lone call word needs its context at once. Other speech can wait for an idle core."""
        if not segment.is_flagged:
            is_long = segment.length - segment.skimmed >= _SKIM_EVERY
            return {Task.SKIM} if is_long and not self.alerts_only else set()
        if segment.is_covered_by(segment.transcribed):
            return _study_at_once(segment)
        if segment.is_covered_by(segment.length):
            return _hear_whole(segment)
        is_long = segment.length - segment.transcribed >= _TRANSCRIBE_EVERY
        return {Task.TRANSCRIBE} if is_long or not segment.transcribed else set()

    def after(self, segment: Segment, news: News) -> Segment:
        match news:
            case Grew(length, spoken, has_ended):
                stage = Stage.SPOTTING if has_ended else Stage.ARRIVING
                return replace(segment, stage=stage, length=length, spoken=spoken)
            case Placed(may_follow_call):
                return replace(segment, stage=Stage.STUDYING if may_follow_call else Stage.DONE)
            case _ if segment.stage is Stage.DONE:
                return segment
        segment = self._decided(_with_result(segment, news))
        is_aside = news.task is Task.STUDY and segment.stage is not Stage.STUDYING
        if news.asked.stage is segment.stage is not Stage.ARRIVING and not is_aside:
            segment = self._next_stage(segment, news.result)
        if segment.stage is Stage.TRANSCRIBING and segment.is_covered_by(segment.transcribed):
            segment = self._next_stage(segment, None)
        if segment.stage is Stage.STUDYING and segment.is_covered_by(segment.studied):
            segment = self._next_stage(segment, None)
        return segment

    def _decided(self, segment: Segment) -> Segment:
        alone = replace(segment.evidence, already_raised=frozenset(Kind))
        decision = decide(alone, self.sensitivity)
        return replace(segment, decision=decision, was_call=segment.was_call or bool(decision))

    def _next_stage(self, segment: Segment, result: Result | None) -> Segment:
        match segment.stage, result:
            case Stage.SPOTTING, Spotted(sounds=Sounds(has_voice=False)) if not is_suspicious(
                segment.evidence
            ):
                return replace(self._decided(_read(segment, _SILENCE, Reading())), stage=Stage.DONE)
            case Stage.SPOTTING, _ if segment.is_flagged or not self.alerts_only:
                return replace(segment, stage=Stage.TRANSCRIBING)
            case Stage.TRANSCRIBING, Transcribed() | None:
                stage = Stage.WAITING if _may_be_an_update(segment.evidence.reading) else Stage.DONE
                return replace(
                    _labelled(segment), stage=Stage.STUDYING if segment.was_call else stage
                )
        return replace(segment, stage=Stage.DONE)


def _hear_whole(segment: Segment) -> set[Task]:
    """No transcript can raise a sure mayday higher, so its fields get the processor first."""
    study, decision = _study_at_once(segment), segment.decision
    is_highest = decision and (decision.kind, decision.status) == (Kind.MAYDAY, Status.ALERT)
    return study if study and is_highest else study | {Task.TRANSCRIBE}


def _study_at_once(segment: Segment) -> set[Task]:
    """Rescuers wait for a live call's fields, so its study does not wait for its transcript."""
    is_wanted = segment.is_live and segment.was_call and Task.STUDY not in segment.failed
    return {Task.STUDY} if is_wanted and not segment.is_covered_by(segment.studied) else set()


def _with_result(segment: Segment, news: Finished) -> Segment:
    task, asked = news.task, news.asked
    match news.result:
        case Spotted(search, sounds, batch_key):
            segment = replace(segment, batch_key=batch_key)
            return _spotted(segment, search, sounds, is_whole=asked.stage is Stage.SPOTTING)
        case Transcribed(transcript, reading) if task is Task.SKIM:
            segment = replace(segment, skimmed=asked.length)
            is_wanted = segment.stage is Stage.ARRIVING and not segment.is_flagged
            return (
                _read(segment, transcript, _wary(reading)) if transcript and is_wanted else segment
            )
        case Transcribed(transcript, reading) if transcript and not _has_new_word(segment, asked):
            read = replace(_read(segment, transcript, reading), transcribed=asked.length)
            if not asked.is_covered_by(segment.studied):
                return read
            shown = _clearer(segment.transcript, transcript)
            return replace(read, transcript=shown, lunar=segment.lunar)
        case Studied(transcript, lunar) if asked.length >= segment.transcribed or (
            segment.is_covered_by(asked.length)
        ):
            shown = _clearer(transcript, segment.transcript)
            return replace(segment, transcript=shown, lunar=lunar, studied=asked.length)
        case Failed(fault):
            segment = replace(segment, failed=(*segment.failed, task))
            if task not in (Task.STUDY, Task.SKIM):  # without these, no call is missed
                return replace(segment, evidence=replace(segment.evidence, failure=fault))
    return segment


def _clearer(studied: Transcript | None, quick: Transcript | None) -> Transcript | None:
    return studied if studied and studied.confidence > UNRELIABLE else quick


def _spotted(before: Segment, search: Search, sounds: Sounds, *, is_whole: bool) -> Segment:
    spots = sounds.outside_garble(search.spots(before.start_s), before.start_s)
    evidence = replace(before.evidence, spots=spots, signals=sounds.signals)
    labels = frozenset(signal.label for signal in sounds.signals if is_whole)
    segment = replace(before, search=search, evidence=evidence, labels=labels)
    if not _has_new_word(segment, before):
        return segment
    unread = replace(evidence, transcript=None, reading=Reading())
    return replace(segment, evidence=unread, transcribed=0, skimmed=0)


def _has_new_word(segment: Segment, before: Segment) -> bool:
    """A transcript from before a word can neither explain nor contradict it."""
    now, then = (len(each.evidence.spots or ()) for each in (segment, before))
    return now > then and not segment.was_call


def _read(segment: Segment, transcript: Transcript, reading: Reading) -> Segment:
    evidence = replace(segment.evidence, transcript=transcript, reading=reading)
    lunar = revised(
        segment.lunar if segment.studied else Lunar(), reading.lunar, transcript.confidence
    )
    return replace(segment, evidence=evidence, transcript=transcript, lunar=lunar)


def _wary(reading: Reading) -> Reading:
    """A sentence cut short misleads, so doubt in the text alone is left to the whole transcript."""
    plain = (Strength.CLEAR, Strength.ECHO)
    calls = (
        call if call.strength in plain else replace(call, strength=Strength.HINT)
        for call in reading.calls
    )
    return replace(reading, calls=tuple(calls))


def _labelled(segment: Segment) -> Segment:
    transcript, labels = segment.evidence.transcript, segment.labels
    if transcript and transcript.confidence < UNRELIABLE and not labels:
        labels = frozenset([Label.UNINTELLIGIBLE])
    return replace(segment, labels=labels | segment.evidence.reading.labels)


def _may_be_an_update(reading: Reading) -> bool:
    """Whether talk that is no call could change what is shown of somebody in trouble."""
    lunar = reading.lunar
    has_fields = lunar.location or lunar.air or lunar.name or lunar.nature
    return bool(has_fields) and reading.meaning is not Meaning.CIVILIAN
