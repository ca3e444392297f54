"""Turns what is known of a segment into the lines that go out."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from listener.decision import Decision, decide
from listener.engine import radios
from listener.engine.cases import Case, Part, first_known
from listener.engine.feeds import Feed
from listener.engine.fields import scaled
from listener.engine.segments import Segment
from listener.events import SAMPLE_RATE, Event, Evidence, Kind, Label, Origin, Transmission
from listener.hearing.segmenter import OVERLAP
from listener.language.reader import Reader

Observer = Callable[[Origin, Evidence], None]

_SEQUEL_GAP_S = 2.5
"""After the segmenter's own hang-over: the caller took a few breaths, or keyed up again."""
_SEQUEL_TRUST = 0.75
_DOUBTED_ID_TRUST = 0.5
_SAME_CALL_S = OVERLAP / SAMPLE_RATE + 1
_ANY_KIND = frozenset(Kind)


class Announcer:
    """Every method is called with the pipeline's lock held."""

    def __init__(
        self,
        emit: Callable[[Feed, Event], None],
        reader: Reader,
        name: Callable[[Origin], Origin],
        sensitivity: float,
        observe: Observer | None,
    ) -> None:
        self._emit, self._reader, self._name = emit, reader, name
        self._sensitivity, self._observe = sensitivity, observe

    def judge(self, segment: Segment) -> Decision | None:
        """The verdict from this segment alone. What hangs on earlier ones waits for its release."""
        return decide(replace(segment.evidence, already_raised=_ANY_KIND), self._sensitivity)

    def publish(self, segment: Segment, *, final: bool = False) -> None:
        """Raise or update the segment's alert now, whatever still waits ahead of it."""
        if segment.continues and not segment.feed.is_live:
            return  # it may belong to the call before it, which could still be unknown
        self._identify(segment, is_in_order=segment.feed.is_live)
        decision = self.judge(segment)
        if decision and decision.kind is Kind.DISTRESS and not segment.case:
            before = segment.feed.before(segment)
            if before and _follows(before, segment) and (before.case or not segment.feed.is_live):
                return  # likewise: "trapped in the basement" may be the rest of a mayday
        if decision or segment.case:
            self._announce(segment, decision, final=final)

    def release(self, feed: Feed) -> None:
        """Send out finished segments, in their order."""
        while feed.segments and (segment := feed.segments[0]).is_done:
            now_s = _now_s(segment)
            self._identify(segment, is_in_order=True)
            segment.evidence = replace(
                segment.evidence,
                already_raised=feed.history.raised(now_s),
                signals=feed.history.with_earlier_horns(segment.evidence.signals, now_s),
            )
            decision = decide(segment.evidence, self._sensitivity)
            if not segment.case and (decision is None or decision.kind is Kind.DISTRESS):
                self._adopt_as_sequel(segment, tells_of_distress=decision is not None)
            if decision or segment.case:
                self._announce(segment, decision, final=True)
            if segment.case and segment.case.alert:
                feed.history.note_raised(segment.case.alert.kind, now_s)
            elif Label.ALL_CLEAR in segment.labels:
                feed.history.note_all_clear()
            self._lend_trailing_id(segment)
            feed.previous = feed.segments.popleft()
            if self._observe and not feed.divert:
                self._observe(feed.origin, segment.evidence)
            self._emit(feed, _transmission(segment))
        if feed.is_closed and not feed.segments and feed.done:
            done, feed.done = feed.done, None
            done()

    def _identify(self, segment: Segment, *, is_in_order: bool) -> None:
        """Take in its ID bursts. ``is_in_order`` if the segments before it have been spotted."""
        feed, evidence = segment.feed, segment.evidence
        if any(signal.radio_id for signal in evidence.signals):
            best = max(evidence.spots or (), key=lambda spot: spot.score, default=None)
            word_s = best.time_s - segment.start_s if best else segment.length_s / 2
            origin = radios.identified(feed.origin, evidence.signals, segment.length_s, word_s)
            segment.identified = self._name(origin)
        elif is_in_order and (before := feed.before(segment)) and _opens(before, segment):
            segment.identified = radios.borrowed(feed.origin, before.origin)
        for burst in evidence.signals if is_in_order else ():
            if burst.is_emergency and feed.history.is_new_press(burst.radio_id, _now_s(segment)):
                segment.evidence = replace(evidence, emergency_flag=True)

    def _lend_trailing_id(self, segment: Segment) -> None:
        """A caller who falls silent before letting go leaves the burst in a segment of its own."""
        before = segment.feed.previous
        trails = any(each.radio_id and not each.leads for each in segment.evidence.signals)
        is_wanted = before and before.case and not before.identified and _follows(before, segment)
        if before and is_wanted and trails and _is_wordless(segment) and not segment.case:
            before.identified = radios.borrowed(before.origin, segment.origin)
            self._announce(before, None, final=True)

    def _announce(self, segment: Segment, decision: Decision | None, *, final: bool) -> None:
        if segment.case is None:
            assert decision
            segment.case = _continued(segment, decision) or Case(segment.id, decision)
        radio = self._reader.radio_fields(segment.origin.radio_id, segment.origin.radio_alias)
        radio = radio if segment.origin.ids_trusted else scaled(radio, _DOUBTED_ID_TRUST)
        lunar = first_known(segment.lunar, radio)
        text = segment.best.text if segment.best else ""
        part = Part(segment.origin, segment.start_s, segment.audio, text, lunar, segment.labels)
        before = segment.case.alert
        if (alert := segment.case.update(decision, part, final=final)) and alert != before:
            self._emit(segment.feed, alert)

    def _adopt_as_sequel(self, segment: Segment, *, tells_of_distress: bool) -> None:
        """Add a segment to the call just before it, if it seems to be the rest of that call."""
        before, reading = segment.feed.previous, segment.evidence.reading
        if not (before and before.case and before.case.has_room and before.case.alert):
            return
        known, said = before.case.alert.lunar, segment.lunar
        is_bare_mayday = before.case.alert.kind is Kind.MAYDAY and not (
            known.location or known.nature
        )
        if tells_of_distress and (before.evidence.reading.labels or not is_bare_mayday):
            return  # this may be another firefighter, who must not be filed under that call
        radio_ids = {each.origin.radio_id for each in (before, segment) if each.identified}
        is_same_caller = not (
            reading.labels
            or len(radio_ids) > 1
            or reading.speaker in ("Command", "Dispatch")
            or reading.addressee not in (None, "Command")
            or (known.unit and said.unit and known.unit.value != said.unit.value)
        )
        adds_fields = first_known(known, said) != known
        if is_same_caller and adds_fields and _follows(before, segment):
            segment.case = before.case
            segment.lunar = said if segment.continues else scaled(said, _SEQUEL_TRUST)


def _now_s(segment: Segment) -> float:
    return time.monotonic() if segment.feed.is_live else segment.start_s


def _is_wordless(segment: Segment) -> bool:
    return segment.best is not None and not segment.best.text


def _opens(before: Segment, segment: Segment) -> bool:
    """Whether ``before`` holds the burst with which the speaker of ``segment`` keyed up."""
    leads = any(each.leads or each.is_emergency for each in before.evidence.signals)
    is_burst_alone = leads and _is_wordless(before) and _follows(before, segment)
    return before.identified is not None and (segment.continues or is_burst_alone)


def _follows(before: Segment, segment: Segment) -> bool:
    return segment.start_s - before.end_s < _SEQUEL_GAP_S


def _continued(segment: Segment, decision: Decision) -> Case | None:
    """The call of the segment before, if this one only hears its words again in the overlap."""
    before = segment.feed.before(segment) if segment.continues else None
    if before and before.case and before.case.alert and before.case.has_room:
        times_s = decision.word_times_s
        is_fresh = not times_s or times_s[0] - segment.start_s > _SAME_CALL_S
        if decision.kind.rank > before.case.alert.kind.rank and decision.kind is Kind.DISTRESS:
            return before.case
        if decision.kind is before.case.alert.kind and not is_fresh:
            return before.case
    return None


def _transmission(segment: Segment) -> Transmission:
    alert = segment.case and segment.case.alert
    return Transmission(
        id=segment.id,
        origin=segment.origin,
        start_s=segment.start_s,
        end_s=segment.end_s,
        transcript=segment.best,
        reading=replace(segment.evidence.reading, lunar=segment.lunar),
        labels=segment.labels,
        alert_id=alert.id if alert else None,
        audio=segment.audio,
    )
