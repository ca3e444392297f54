"""How far one segment has come, and what the models should do for it next. No I/O and no clock.

    ARRIVING -----> SPOTTING -----> TRANSCRIBING -----> EXTRACTING -----> DONE
             ends            voice                a call

Every step ends in a fresh decision, so a live mayday is raised while it is still ARRIVING: the
spotter hears the word, a transcript of the audio so far seconds it, and another at the caller's
pause gives the first fields. A stage whose work is already done is passed through.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Enum, auto

from listener.decision import Decision, decide_alone, is_suspicious
from listener.events import (
    SAMPLE_RATE,
    Detail,
    Evidence,
    Label,
    Lunar,
    Meaning,
    Reading,
    Strength,
    Transcript,
)
from listener.hearing.odds import UNRELIABLE
from listener.hearing.signals.survey import Sounds
from listener.hearing.spotter import Search
from listener.pipeline.fields.weighing import unconfirmed

_PAUSE = 2 * SAMPLE_RATE // 5
"""After this much quiet, the speaker may have finished."""
_TRANSCRIBE_EVERY, _PARTIAL_EVERY = 4 * SAMPLE_RATE, 6 * SAMPLE_RATE
_SILENCE = Transcript("", 1.0)


class Stage(Enum):
    ARRIVING = auto()
    SPOTTING = auto()
    TRANSCRIBING = auto()
    EXTRACTING = auto()
    DONE = auto()


class Task(Enum):
    SPOT = auto()
    """Listen for call words, alarms and ID bursts."""
    TRANSCRIBE = auto()
    """Write down what may be a call, at once."""
    EXTRACT_FIELDS = auto()
    """Hear it again, slowly, for its fields. This has no say in the decision."""
    TRANSCRIBE_IN_BULK = auto()
    """Write down routine talk, which may hold a call in plain words."""
    TRANSCRIBE_SO_FAR = auto()
    """The same for a long transmission in progress, if there is time."""


@dataclass(frozen=True)
class Progress:
    """All that is known of one segment. Lengths are in samples."""

    start_s: float
    is_live: bool
    stage: Stage = Stage.ARRIVING
    length: int = 0
    spoken: int = 0
    """Where its last sound ended."""

    search: Search = field(default_factory=Search)
    evidence: Evidence = field(default_factory=Evidence)
    decision: Decision | None = None
    was_call: bool = False
    transcript: Transcript | None = None
    """The text to show, which is the field extraction's if there was one."""
    lunar: Lunar = field(default_factory=Lunar)
    details: tuple[Detail, ...] = ()
    """Both are read from that text."""
    labels: frozenset[Label] = frozenset()

    transcribed: int = 0
    partly_transcribed: int = 0
    """How much audio each task has covered."""
    is_extracted: bool = False
    needs_care: bool = False
    """The quick model will not do, since it is talk of a rescue."""
    failed: tuple[Task, ...] = ()
    batch_key: int = 0
    """Segments that share it can be transcribed together."""

    @property
    def is_flagged(self) -> bool:
        has_alarm = Label.PASS_ALARM in self.labels
        return self.was_call or has_alarm or is_suspicious(self.evidence)

    @property
    def reading(self) -> Reading:
        return replace(self.evidence.reading, lunar=self.lunar, details=self.details)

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
class Spotted:
    search: Search
    sounds: Sounds
    batch_key: int = 0


@dataclass(frozen=True)
class Transcribed:
    transcript: Transcript | None
    """None if a partial transcript found no voice."""
    reading: Reading


@dataclass(frozen=True)
class Extracted:
    transcript: Transcript | None
    """None if no words could be made out."""
    lunar: Lunar = field(default_factory=Lunar)
    details: tuple[Detail, ...] = ()


@dataclass(frozen=True)
class Failed:
    fault: str


@dataclass(frozen=True)
class Shed:
    """There was no time for it."""


Result = Spotted | Transcribed | Extracted | Failed | Shed


@dataclass(frozen=True)
class Finished:
    task: Task
    asked: Progress
    """The segment as it was when the task began."""
    result: Result


@dataclass(frozen=True)
class Steps:
    """The rules that take a segment from one stage to the next."""

    sensitivity: float = 0.5
    alerts_only: bool = False

    def wants(self, progress: Progress) -> set[Task]:
        match progress.stage:
            case Stage.ARRIVING if progress.is_live:
                # The audio itself may be what fails, so only the spotter gets a second early try.
                is_due = (
                    progress.search.is_due(progress.length) and progress.failed.count(Task.SPOT) < 2
                )
                early = self._wants_early(progress).difference(progress.failed)
                return early | {Task.SPOT} if is_due else early
            case Stage.SPOTTING:
                return {Task.SPOT}
            case Stage.TRANSCRIBING if progress.is_flagged:
                return {Task.TRANSCRIBE}
            case Stage.TRANSCRIBING:
                return {Task.TRANSCRIBE_IN_BULK}
            case Stage.EXTRACTING:
                return {Task.EXTRACT_FIELDS}
        return set()

    def _wants_early(self, progress: Progress) -> set[Task]:
        """A lone call word needs its context at once. Other speech can wait for an idle core."""
        if not progress.is_flagged:
            is_long = progress.length - progress.partly_transcribed >= _PARTIAL_EVERY
            return {Task.TRANSCRIBE_SO_FAR} if is_long and not self.alerts_only else set()
        if progress.is_covered_by(progress.transcribed):
            return set()
        is_long = progress.length - progress.transcribed >= _TRANSCRIBE_EVERY
        is_due = is_long or progress.is_covered_by(progress.length) or not progress.transcribed
        return {Task.TRANSCRIBE} if is_due else set()

    def after(self, progress: Progress, news: Grew | Finished) -> Progress:
        match news:
            case Grew(length, spoken, has_ended):
                stage = Stage.SPOTTING if has_ended else Stage.ARRIVING
                return replace(progress, stage=stage, length=length, spoken=spoken)
            case _ if progress.stage is Stage.DONE:
                return progress
        progress = self._decided(_with_result(progress, news))
        if news.asked.stage is progress.stage is not Stage.ARRIVING:
            progress = self._next_stage(progress, news.result)
        if progress.stage is Stage.TRANSCRIBING and progress.is_covered_by(progress.transcribed):
            progress = self._next_stage(progress, None)
        return progress

    def for_a_rescue(self, progress: Progress, *, is_known: bool = True) -> Progress:
        """Finished talk goes back for the careful model, and for fields that may be an update.

        Unless a rescue ``is_known`` to be going on, the quick model's routine talk stands.
        """
        transcript = progress.transcript
        if is_known and transcript and transcript.is_quick and not progress.needs_care:
            return replace(progress, stage=Stage.TRANSCRIBING, transcribed=0, needs_care=True)
        is_new = not progress.is_extracted and Task.EXTRACT_FIELDS not in progress.failed
        is_wanted = is_new and _may_be_an_update(progress.evidence.reading)
        return replace(progress, stage=Stage.EXTRACTING) if is_wanted else progress

    def _decided(self, progress: Progress) -> Progress:
        decision = decide_alone(progress.evidence, self.sensitivity)
        return replace(progress, decision=decision, was_call=progress.was_call or bool(decision))

    def _next_stage(self, progress: Progress, result: Result | None) -> Progress:
        match progress.stage, result:
            case Stage.SPOTTING, Spotted(sounds=Sounds(has_voice=False)) if not is_suspicious(
                progress.evidence
            ):
                return replace(
                    self._decided(_read(progress, _SILENCE, Reading())), stage=Stage.DONE
                )
            case Stage.SPOTTING, _ if progress.is_flagged or not self.alerts_only:
                return replace(progress, stage=Stage.TRANSCRIBING)
            case Stage.TRANSCRIBING, Transcribed() | None:
                stage = Stage.EXTRACTING if progress.was_call else Stage.DONE
                return replace(_labelled(progress), stage=stage)
        return replace(progress, stage=Stage.DONE)


def _with_result(progress: Progress, news: Finished) -> Progress:
    task, asked = news.task, news.asked
    match news.result:
        case Spotted(search, sounds, batch_key):
            progress = replace(progress, batch_key=batch_key)
            return _spotted(progress, search, sounds, is_whole=asked.stage is Stage.SPOTTING)
        case Transcribed(transcript, reading) if task is Task.TRANSCRIBE_SO_FAR:
            progress = replace(progress, partly_transcribed=asked.length)
            is_wanted = progress.stage is Stage.ARRIVING and not progress.is_flagged
            return (
                _read(progress, transcript, _wary(reading))
                if transcript and is_wanted
                else progress
            )
        case Transcribed(transcript, reading) if transcript and not _has_new_word(progress, asked):
            return replace(_read(progress, transcript, reading), transcribed=asked.length)
        case Extracted(None):
            return replace(progress, is_extracted=True)
        case Extracted(transcript, lunar, details):
            return replace(
                progress, transcript=transcript, lunar=lunar, details=details, is_extracted=True
            )
        case Failed(fault):
            progress = replace(progress, failed=(*progress.failed, task))
            if task not in (
                Task.EXTRACT_FIELDS,
                Task.TRANSCRIBE_SO_FAR,
            ):  # without these, no call is missed
                return replace(progress, evidence=replace(progress.evidence, failure=fault))
    return progress


def _spotted(before: Progress, search: Search, sounds: Sounds, *, is_whole: bool) -> Progress:
    spots = sounds.outside_garble(search.spots(before.start_s), before.start_s)
    is_pressed = before.evidence.emergency_flag or any(each.is_emergency for each in sounds.signals)
    evidence = replace(
        before.evidence, spots=spots, signals=sounds.signals, emergency_flag=is_pressed
    )
    labels = frozenset(signal.label for signal in sounds.signals if is_whole)
    progress = replace(before, search=search, evidence=evidence, labels=labels)
    if not _has_new_word(progress, before):
        return progress
    unread = replace(evidence, transcript=None, reading=Reading())
    return replace(progress, evidence=unread, transcribed=0, partly_transcribed=0)


def _has_new_word(progress: Progress, before: Progress) -> bool:
    """A transcript from before a word can neither explain nor contradict it."""
    now, then = (len(each.evidence.spots or ()) for each in (progress, before))
    return now > then and not progress.was_call


def _read(progress: Progress, transcript: Transcript, reading: Reading) -> Progress:
    evidence = replace(progress.evidence, transcript=transcript, reading=reading)
    lunar, details = unconfirmed(reading.lunar, transcript), reading.details
    return replace(progress, evidence=evidence, transcript=transcript, lunar=lunar, details=details)


def _wary(reading: Reading) -> Reading:
    """A sentence cut short misleads, so doubt in the text alone is left to the whole transcript."""
    plain = (Strength.CLEAR, Strength.ECHO)
    calls = (
        call if call.strength in plain else replace(call, strength=Strength.HINT)
        for call in reading.calls
    )
    return replace(reading, calls=tuple(calls))


def _labelled(progress: Progress) -> Progress:
    transcript, labels = progress.evidence.transcript, progress.labels
    if transcript and transcript.confidence < UNRELIABLE and not labels:
        labels = frozenset([Label.UNINTELLIGIBLE])
    return replace(progress, labels=labels | progress.evidence.reading.labels)


def _may_be_an_update(reading: Reading) -> bool:
    """Whether talk that is no call could change what is shown of somebody in trouble."""
    lunar = reading.lunar
    has_fields = lunar.location or lunar.air or lunar.name or lunar.nature
    return bool(has_fields) and reading.meaning is not Meaning.CIVILIAN
