"""The route that each segment takes: spotting, a quick transcript and, for a call, a careful one.

The slow half of a stage runs on a worker without the lock, and returns the half that applies its
result, which runs with the lock held.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial

from listener.decision import UNRELIABLE, is_suspicious
from listener.engine import fields, priming
from listener.engine.announcer import Announcer
from listener.engine.segments import Segment
from listener.engine.supervisor import SPOTTER, TRANSCRIBER, Supervisor
from listener.engine.workers import Job, Priority, Workers
from listener.events import SAMPLE_RATE, Audio, Label, Reading, Status, Strength, Transcript
from listener.hearing.conditioning import level, remove_hiss, remove_tones
from listener.hearing.signals.survey import examine, glance
from listener.hearing.transcriber import batch_length_s, trim
from listener.language.reader import Reader

Apply = Callable[[], None]

_FLAGGED_PARTIAL = 4 * SAMPLE_RATE
_ROUTINE_PARTIAL = 6 * SAMPLE_RATE
"""How much more must be heard before a transmission in progress is transcribed again."""
_SILENCE = Transcript("", 1.0)


class Stages:
    def __init__(
        self,
        workers: Workers[Segment],
        supervisor: Supervisor,
        announcer: Announcer,
        reader: Reader,
        *,
        alerts_only: bool,
    ) -> None:
        self._workers, self._supervisor, self._announcer = workers, supervisor, announcer
        self._reader, self._alerts_only = reader, alerts_only

    def heard_more(self, segment: Segment) -> None:
        """Queue the spotter if it has something to do. A recording is spotted in one piece."""
        is_live = segment.feed.is_live
        has_window = segment.search.wanted <= segment.length and not segment.evidence.failure
        if not segment.is_spotting and (segment.is_ended or (is_live and has_window)):
            segment.is_spotting = True
            priority = Priority.LIVE_SPOTTING if is_live else Priority.RECORDED_SPOTTING
            audio_s = max(segment.length - segment.search.scored, 0) / SAMPLE_RATE
            self._workers.add(priority, Job(segment, self._spot, self._spotting_failed, audio_s))

    def _spot(self, segments: Sequence[Segment]) -> Apply:
        (segment,) = segments
        is_whole = segment.is_ended
        audio, search = segment.audio, deepcopy(segment.search)
        known, seen = segment.evidence.signals, search.scored
        search.advance(self._supervisor.models().spotter, audio, ended=is_whole)
        has_spots = bool(search.spots())
        sounds = examine(audio) if is_whole else glance(audio, known, seen, has_spots=has_spots)

        def apply() -> None:
            self._supervisor.worked(SPOTTER)
            segment.search = search
            spots = sounds.outside_garble(search.spots(segment.start_s), segment.start_s)
            if not segment.case and len(spots) > len(segment.evidence.spots or ()):
                # A partial transcript from before a word can neither explain nor contradict it.
                segment.evidence = replace(segment.evidence, transcript=None, reading=Reading())
                segment.had_flagged_partial = False
            segment.evidence = replace(segment.evidence, spots=spots, signals=sounds.signals)
            segment.labels |= {signal.label for signal in sounds.signals if is_whole}
            self._after_spotting(segment, is_whole=is_whole, has_voice=sounds.has_voice)

        return apply

    def _spotting_failed(self, segment: Segment, fault: str) -> None:
        self._note_failure(segment, SPOTTER, fault)
        self._after_spotting(segment, is_whole=segment.is_ended, has_voice=True)

    def _after_spotting(self, segment: Segment, *, is_whole: bool, has_voice: bool) -> None:
        if segment.feed.origin.emergency_flag and segment.feed.before(segment) is None:
            segment.evidence = replace(segment.evidence, emergency_flag=True)
        self._announcer.publish(segment)
        has_alarm = Label.PASS_ALARM in segment.labels
        has_word = is_suspicious(segment.evidence)
        is_flagged = bool(segment.case) or has_alarm or has_word
        if not is_whole:
            segment.is_spotting = False
            self._ask_for_partial(segment, is_flagged=is_flagged)
            self.heard_more(segment)
            return
        self._workers.cancel(Priority.PARTIAL, segment)
        if not (has_voice or has_word):
            self._transcribed(segment, _SILENCE, Reading())
        elif self._alerts_only and not is_flagged:
            self._finish(segment)
        else:
            batch = None if is_flagged else batch_length_s(trim(segment.audio))
            run = partial(self._transcribe, in_bulk=not is_flagged)
            job = Job(segment, run, self._transcribing_failed, segment.length_s, batch)
            self._workers.add(Priority.FLAGGED if is_flagged else Priority.ROUTINE, job)

    def _ask_for_partial(self, segment: Segment, *, is_flagged: bool) -> None:
        """A lone call word needs its context at once; other speech can wait for an idle core."""
        more = segment.length - segment.partial_length
        if is_flagged and (not segment.had_flagged_partial or more >= _FLAGGED_PARTIAL):
            priority, segment.had_flagged_partial = Priority.FLAGGED, True
            self._workers.cancel(Priority.PARTIAL, segment)
        elif more >= _ROUTINE_PARTIAL and not (segment.is_transcribing or self._alerts_only):
            priority = Priority.PARTIAL
        else:
            return
        segment.partial_length, segment.is_transcribing = segment.length, True
        job = Job(segment, self._transcribe_partial, self._partial_failed, segment.length_s)
        self._workers.add(priority, job)

    def _transcribe_partial(self, segments: Sequence[Segment]) -> Apply:
        (segment,) = segments
        spots_before, audio = len(segment.evidence.spots or ()), segment.audio
        is_wanted = not segment.is_ended and (
            segment.had_flagged_partial or examine(audio).has_voice
        )
        transcript, reading = (
            self._quickly([audio], in_bulk=not segment.had_flagged_partial)[0]
            if is_wanted
            else (None, Reading())
        )
        # A sentence cut short misleads. Doubt in the text alone is left to the whole transcript.
        calls = tuple(
            call if call.strength in (Strength.CLEAR, Strength.ECHO) or segment.had_flagged_partial
            else replace(call, strength=Strength.HINT)
            for call in reading.calls
        )  # fmt: skip

        def apply() -> None:
            segment.is_transcribing = False
            is_stale = not segment.case and len(segment.evidence.spots or ()) > spots_before
            if transcript and not (is_stale or segment.has_whole_transcript or segment.is_done):
                self._read(segment, transcript, replace(reading, calls=calls))
                self._announcer.publish(segment)

        return apply

    def _partial_failed(self, segment: Segment, fault: str) -> None:
        segment.is_transcribing = False
        self._supervisor.failed(TRANSCRIBER, fault)

    def _transcribe(self, segments: Sequence[Segment], *, in_bulk: bool) -> Apply:
        results = self._quickly([segment.audio for segment in segments], in_bulk=in_bulk)

        def apply() -> None:
            self._supervisor.worked(TRANSCRIBER)
            for segment, (transcript, reading) in zip(segments, results, strict=True):
                if transcript.confidence < UNRELIABLE and not segment.labels:
                    segment.labels |= {Label.UNINTELLIGIBLE}
                self._transcribed(segment, transcript, reading)

        return apply

    def _quickly(self, batch: list[Audio], *, in_bulk: bool) -> list[tuple[Transcript, Reading]]:
        transcriber = self._supervisor.models().transcriber
        batch = [level(trim(audio)) for audio in batch]
        transcripts = transcriber.in_bulk(batch) if in_bulk else map(transcriber.plainly, batch)
        return [(each, self._reader.read(each.text)) for each in transcripts]

    def _transcribing_failed(self, segment: Segment, fault: str) -> None:
        self._note_failure(segment, TRANSCRIBER, fault)
        self._finish(segment)

    def _transcribed(self, segment: Segment, transcript: Transcript, reading: Reading) -> None:
        segment.has_whole_transcript = True
        self._read(segment, transcript, reading)
        segment.labels |= reading.labels
        decision = self._announcer.judge(segment)
        if transcript is _SILENCE or not (decision or segment.case):
            self._finish(segment)
            return
        self._announcer.publish(segment)
        sure_kind = decision.kind if decision and decision.status is Status.ALERT else None
        run = partial(self._transcribe_carefully, priming.prompt(self._reader, sure_kind))
        self._workers.add(Priority.CAREFUL, Job(segment, run, self._care_failed, segment.length_s))

    def _transcribe_carefully(self, prompt: str, segments: Sequence[Segment]) -> Apply:
        """For the fields only: a primed transcript has no say in the decision."""
        (segment,) = segments
        audio = trim(segment.audio)
        audio = remove_tones(audio) if Label.PASS_ALARM in segment.labels else remove_hiss(audio)
        transcript = self._supervisor.models().transcriber.carefully(level(audio), prompt)
        lunar = self._reader.read(transcript.text).lunar

        def apply() -> None:
            if transcript.text and transcript.confidence > UNRELIABLE:
                segment.best = transcript
                segment.lunar = fields.combined(lunar, segment.lunar)
            self._finish(segment)

        return apply

    def _care_failed(self, segment: Segment, fault: str) -> None:
        self._supervisor.failed(TRANSCRIBER, fault)
        self._finish(segment)

    def _read(self, segment: Segment, transcript: Transcript, reading: Reading) -> None:
        segment.evidence = replace(segment.evidence, transcript=transcript, reading=reading)
        segment.best = transcript
        is_poor = transcript.confidence < UNRELIABLE
        segment.lunar = fields.scaled(reading.lunar, 0.6) if is_poor else reading.lunar

    def _note_failure(self, segment: Segment, part: str, fault: str) -> None:
        segment.evidence = replace(segment.evidence, failure=f"the {part} failed: {fault}")
        self._supervisor.failed(part, fault)

    def _finish(self, segment: Segment) -> None:
        segment.is_done = True
        if segment is not segment.feed.segments[0]:
            self._announcer.publish(segment, final=True)
        self._announcer.release(segment.feed)
