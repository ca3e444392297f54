"""Turns one feed's segments into alerts, at once, and into transmissions, in their order."""

from __future__ import annotations

import hashlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from listener.announcing import radios
from listener.announcing.drafts import Draft, Part
from listener.announcing.entries import Entry
from listener.announcing.history import History
from listener.decision import UNCHECKED, Decision, decide
from listener.events import SAMPLE_RATE, Alert, Audio, Evidence, Kind, Label, Origin, Transmission
from listener.fields.weighing import first_known, scaled
from listener.hearing.segmenter import OVERLAP
from listener.language.reader import Reader
from listener.pipeline import Segment, Stage

_SEQUEL_GAP_S = 2.5
"""After the segmenter's own hang-over: the caller took a few breaths, or keyed up again."""
_SEQUEL_TRUST = 0.75
_DOUBTED_ID_TRUST = 0.5
_SAME_CALL_S = OVERLAP / SAMPLE_RATE + 1


@dataclass(frozen=True)
class Knowledge:
    """What every feed's announcer shares."""

    reader: Reader
    name: Callable[[Origin], Origin]
    """Adds a radio's alias."""
    sensitivity: float


class Announcer:
    """``now`` is the time on a steady clock, or None for a recording, which has its own."""

    def __init__(
        self, origin: Origin, epoch: float | None, history: History, knowledge: Knowledge
    ) -> None:
        self.origin = origin
        self.entries: deque[Entry] = deque()
        """Those not yet released, oldest first."""
        self.previous: Entry | None = None
        """The one released last."""
        self._epoch, self._history, self._knowledge = epoch, history, knowledge

    def open_entry(self, start_s: float, *, is_live: bool, continues: bool) -> Entry:
        """The entry whose audio is arriving, or else a new one."""
        if not self.entries or self.entries[-1].segment.stage is not Stage.ARRIVING:
            origin, is_first = self.origin, not (self.entries or self.previous)
            # The same recording always gives the same ids.
            place = (origin.source, origin.talkgroup, origin.radio_id, self._epoch, start_s)
            identity = hashlib.sha256(repr(place).encode()).hexdigest()[:16]
            evidence = Evidence(emergency_flag=origin.emergency_flag and is_first)
            segment = Segment(start_s, is_live, evidence=evidence)
            self.entries.append(Entry(identity, origin, segment, continues))
        return self.entries[-1]

    def sound_from(self, start_s: float) -> Audio | None:
        """All that has come of the segment that starts there, unless it has been released."""
        return next((each.audio for each in self.entries if each.start_s == start_s), None)

    def follows_call(self, now: float | None) -> bool:
        """Whether a rescue may be under way when the oldest entry is spoken."""
        return self._history.had_call(self.entries[0].start_s if now is None else now)

    def publish(self, entry: Entry, now: float | None) -> Iterator[Alert]:
        """Raise or update a segment's alert now, whatever still waits ahead of it."""
        segment, before = entry.segment, self._before(entry)
        is_done = segment.stage is Stage.DONE
        if is_done and entry is self.entries[0]:
            return  # it is about to be released
        if entry.continues and not segment.is_live:
            return  # it may belong to the call before it, which could still be unknown
        self._identify(entry, now, is_in_order=segment.is_live)
        decision = self._with_press(entry) if entry.is_pressed else segment.decision
        may_be_sequel = before and _follows(before, entry) and (before.draft or not segment.is_live)
        if decision and decision.kind is Kind.DISTRESS and may_be_sequel and not entry.draft:
            return  # likewise: "trapped in the basement" may be the rest of a mayday
        if decision or entry.draft:
            yield from self._announce(entry, decision, final=is_done)

    def release(
        self, now: float | None, observe: Callable[[Origin, Evidence], None] | None
    ) -> Iterator[Alert | Transmission]:
        """Send out finished segments, in their order."""
        while self.entries and (entry := self.entries[0]).segment.stage is Stage.DONE:
            now_s, history = entry.start_s if now is None else now, self._history
            self._identify(entry, now, is_in_order=True)
            evidence = replace(
                entry.evidence,
                already_raised=history.raised(now_s),
                signals=history.with_earlier_horns(entry.evidence.signals, now_s),
                emergency_flag=entry.evidence.emergency_flag or entry.is_pressed,
            )
            decision = decide(evidence, self._knowledge.sensitivity)
            if not entry.draft and (decision is None or decision.kind is Kind.DISTRESS):
                self._adopt_as_sequel(entry, tells_of_distress=decision is not None)
            if decision or entry.draft:
                yield from self._announce(entry, decision, final=True)
            if entry.draft and entry.draft.alert and entry.draft.alert.confidence > UNCHECKED:
                history.note_raised(entry.draft.alert, now_s)
            elif Label.ALL_CLEAR in entry.segment.labels:
                history.note_all_clear()
            yield from self._lend_trailing_id(entry)
            self.previous = self.entries.popleft()
            if observe:
                observe(self.origin, evidence)
            yield _transmission(entry)

    def _before(self, entry: Entry) -> Entry | None:
        index = self.entries.index(entry)
        return self.entries[index - 1] if index else self.previous

    def _with_press(self, entry: Entry) -> Decision | None:
        evidence = replace(entry.evidence, emergency_flag=True, already_raised=frozenset(Kind))
        return decide(evidence, self._knowledge.sensitivity)

    def _identify(self, entry: Entry, now: float | None, *, is_in_order: bool) -> None:
        """Take in its ID bursts. ``is_in_order`` if the segments before it have been spotted."""
        evidence = entry.evidence
        if any(signal.radio_id for signal in evidence.signals):
            best = max(evidence.spots or (), key=lambda spot: spot.score, default=None)
            word_s = best.time_s - entry.start_s if best else entry.length_s / 2
            origin = radios.identified(self.origin, evidence.signals, entry.length_s, word_s)
            entry.origin, entry.is_identified = self._knowledge.name(origin), True
        elif is_in_order and (before := self._before(entry)) and _opens(before, entry):
            entry.origin, entry.is_identified = radios.borrowed(self.origin, before.origin), True
        now_s = entry.start_s if now is None else now
        for burst in evidence.signals if is_in_order else ():
            if burst.is_emergency and self._history.is_new_press(burst.radio_id, now_s):
                entry.is_pressed = True

    def _lend_trailing_id(self, entry: Entry) -> Iterator[Alert]:
        """A caller who falls silent before letting go leaves the burst in a segment of its own."""
        before = self.previous
        trails = any(each.radio_id and not each.leads for each in entry.evidence.signals)
        is_wanted = before and before.draft and not before.is_identified and _follows(before, entry)
        if before and is_wanted and trails and _is_wordless(entry) and not entry.draft:
            before.origin, before.is_identified = radios.borrowed(before.origin, entry.origin), True
            yield from self._announce(before, None, final=True)

    def _announce(self, entry: Entry, decision: Decision | None, *, final: bool) -> Iterator[Alert]:
        if entry.draft is None:
            assert decision
            before = self._before(entry) if entry.continues else None
            entry.draft = _continued(before, entry, decision) or Draft(entry.id, decision)
        segment, origin = entry.segment, entry.origin
        radio = self._knowledge.reader.radio_fields(origin.radio_id, origin.radio_alias)
        radio = radio if origin.ids_trusted else scaled(radio, _DOUBTED_ID_TRUST)
        lunar = first_known(scaled(segment.lunar, entry.trust), radio)
        text = segment.transcript.text if segment.transcript else ""
        part = Part(origin, entry.start_s, entry.audio, text, lunar, segment.labels)
        last = entry.draft.alert
        if (alert := entry.draft.update(decision, part, final=final)) and alert != last:
            yield alert

    def _adopt_as_sequel(self, entry: Entry, *, tells_of_distress: bool) -> None:
        """Add a segment to the call just before it, if it seems to be the rest of that call."""
        before, reading = self.previous, entry.evidence.reading
        if not (before and before.draft and before.draft.has_room and before.draft.alert):
            return
        known, said = before.draft.alert.lunar, entry.segment.lunar
        is_bare_mayday = before.draft.alert.kind is Kind.MAYDAY and not (
            known.location or known.nature
        )
        if tells_of_distress and (before.evidence.reading.labels or not is_bare_mayday):
            return  # this may be another firefighter, who must not be filed under that call
        radio_ids = {each.origin.radio_id for each in (before, entry) if each.is_identified}
        is_same_caller = not (
            reading.labels
            or len(radio_ids) > 1
            or reading.speaker in ("Command", "Dispatch")
            or reading.addressee not in (None, "Command")
            or (known.unit and said.unit and known.unit.value != said.unit.value)
        )
        adds_fields = first_known(known, said) != known
        if is_same_caller and adds_fields and _follows(before, entry):
            entry.draft, entry.trust = before.draft, 1.0 if entry.continues else _SEQUEL_TRUST


def _is_wordless(entry: Entry) -> bool:
    return entry.segment.transcript is not None and not entry.segment.transcript.text


def _opens(before: Entry, entry: Entry) -> bool:
    """Whether ``before`` holds the burst with which the speaker of ``entry`` keyed up."""
    leads = any(each.leads or each.is_emergency for each in before.evidence.signals)
    is_burst_alone = leads and _is_wordless(before) and _follows(before, entry)
    return before.is_identified and (entry.continues or is_burst_alone)


def _follows(before: Entry, entry: Entry) -> bool:
    return entry.start_s - before.end_s < _SEQUEL_GAP_S


def _continued(before: Entry | None, entry: Entry, decision: Decision) -> Draft | None:
    """The call of the segment before, if this one only hears its words again in the overlap."""
    if before and before.draft and before.draft.alert and before.draft.has_room:
        times_s, kind = decision.word_times_s, before.draft.alert.kind
        is_fresh = not times_s or times_s[0] - entry.start_s > _SAME_CALL_S
        if decision.kind.rank > kind.rank and decision.kind is Kind.DISTRESS:
            return before.draft
        if decision.kind is kind and not is_fresh:
            return before.draft
    return None


def _transmission(entry: Entry) -> Transmission:
    segment, alert = entry.segment, entry.draft and entry.draft.alert
    return Transmission(
        id=entry.id,
        origin=entry.origin,
        start_s=entry.start_s,
        end_s=entry.end_s,
        transcript=segment.transcript,
        reading=replace(entry.evidence.reading, lunar=scaled(segment.lunar, entry.trust)),
        labels=segment.labels,
        alert_id=alert.id if alert else None,
        audio=entry.audio,
    )
