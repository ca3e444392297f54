"""Joins the segments of one feed that belong to one call. It holds nothing back.

A caller takes a breath or keys up again, a long call is cut for its length, an ID burst falls
into a segment of its own, and an air horn's signal spans several.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from listener.decision import decide
from listener.events import (
    SAMPLE_RATE,
    Alert,
    Evidence,
    Kind,
    Label,
    Meaning,
    Origin,
    Status,
    Transmission,
    Use,
)
from listener.language.parties import COMMAND, DISPATCH
from listener.pipeline.fields.weighing import first_known, scaled
from listener.tracker.sameness import are_two_radios
from listener.tracker.voices import POSSIBLE

GAP_S = 2.5
"""After the segmenter's own hang-over: the caller took a few breaths, or keyed up again."""
MAX_PARTS = 3
HORN_WINDOW_S = 45
RESEND_WINDOW_S = 30
"""A radio sends its emergency burst again and again, until a console answers it."""
_SAME_WORDS_S = 3
"""A segment that was cut for its length is repeated for less than this in the next."""
_SEQUEL_TRUST = 0.75
_KEPT_PARTS, _KEPT_FEEDS = 12, 200


@dataclass(eq=False)
class _Part:
    event: Alert | Transmission
    """Its alert if it has one, or else its transmission."""
    heard: Transmission | None = None
    lent: Origin | None = None
    """The origin of a neighbour whose ID burst may be this speaker's."""
    call: list[_Part] | None = None
    """All the parts of the call that it belongs to."""
    line: Alert | None = None
    """What last went out under its id."""
    is_resent: bool = False

    @property
    def named(self) -> Alert | Transmission:
        """With the lent ID, which is not trusted: another radio may have keyed up in between."""
        own, lent = self.event.origin, self.lent
        if not lent or lent.radio_id in (None, own.radio_id) or (own.radio_id and own.ids_trusted):
            return self.event
        origin = replace(own, radio_id=lent.radio_id, radio_alias=lent.radio_alias)
        return replace(self.event, origin=replace(origin, ids_trusted=False))


class Continuations:
    """Segments may come in any order, so each event has its feed's latest ones joined afresh."""

    def __init__(self) -> None:
        self._feeds: dict[object, list[_Part]] = {}
        self._horns: dict[str, list[tuple[float, int]]] = {}

    def hear(self, event: Alert | Transmission) -> list[Alert | Transmission]:
        parts, part = self._place(event)
        part.is_resent = part.line is None and _is_resent(part, parts)
        if isinstance(event, Transmission) and not event.alert_id:
            part.event = self._horn_signal(event) or part.event
        for neighbours in pairwise(parts):
            _lend_id(*neighbours)
        for before, each in zip((None, *parts), parts, strict=False):
            _link(before, each)
        lines: list[Alert | Transmission] = []
        for first in (each for each in parts if each.call and each.call[0] is each):
            old, first.line = first.line, _whole(first.call or [])
            lines += [] if first.line == old else [first.line]
        if isinstance(event, Transmission):
            own_id = None if part.is_resent else event.alert_id
            alert_id = part.call[0].event.id if part.call else own_id
            lines.append(replace(event, origin=part.named.origin, alert_id=alert_id))
        return lines

    def _place(self, event: Alert | Transmission) -> tuple[list[_Part], _Part]:
        key = (event.origin.source, event.origin.channel, event.origin.started_at)
        parts = self._feeds[key] = self._feeds.pop(key, [])
        if len(self._feeds) > _KEPT_FEEDS:
            del self._feeds[next(iter(self._feeds))]
        while len(parts) > _KEPT_PARTS:
            del parts[: len(parts[0].call or parts[:1])]
        name = (event.alert_id if isinstance(event, Transmission) else None) or event.id
        part = next((each for each in parts if each.event.id == name), None)
        if part is None:
            parts.append(part := _Part(event))
            parts.sort(key=lambda each: each.event.start_s)
        if isinstance(event, Transmission):
            part.heard = event
        else:
            part.event = event
        return parts, part

    def _horn_signal(self, heard: Transmission) -> Alert | None:
        """The evacuation signal, if this has the last of its sets of blasts."""
        horns = [each for each in heard.signals if each.label is Label.AIR_HORN]
        if not horns:
            return None
        at, channel = heard.origin.time_at(heard.start_s) or heard.start_s, heard.origin.channel
        sets = [each for each in self._horns.pop(channel, ()) if abs(at - each[0]) < HORN_WINDOW_S]
        sets.append((at, sum(each.count for each in horns)))
        total = replace(horns[0], count=sum(count for _, count in sets))
        if (found := decide(Evidence(signals=(total,)))) is None:
            self._horns[channel] = sets
            return None
        alert = Alert(heard.id, found.kind, found.status, found.confidence, heard.origin, 0, 0)
        return replace(heard.as_part_of(alert), reasons=found.reasons)


def _follows(before: _Part, part: _Part) -> bool:
    return part.event.start_s - before.event.end_s < GAP_S


def _is_resent(part: _Part, parts: list[_Part]) -> bool:
    event = part.event
    is_bare = isinstance(event, Alert) and event.kind is Kind.DISTRESS and not event.transcript
    return (
        is_bare
        and bool(event.origin.emergency_flag and event.origin.radio_id)
        and any(
            each.line
            and each.line.origin.emergency_flag
            and each.line.origin.radio_id == event.origin.radio_id
            and abs(event.start_s - each.line.start_s) < RESEND_WINDOW_S
            for each in parts
        )
    )


def _lend_id(before: _Part, part: _Part) -> None:
    def has_only_a_burst(each: _Part, *, leading: bool) -> bool:
        heard = each.heard
        if not (heard and heard.transcript and _follows(before, part)) or heard.transcript.text:
            return False
        return any(e.radio_id and (e.leads or e.is_emergency) == leading for e in heard.signals)

    if has_only_a_burst(before, leading=True) or part.event.start_s < before.event.end_s:
        part.lent = before.named.origin
    elif has_only_a_burst(part, leading=False) and not before.event.origin.radio_id:
        before.lent = part.event.origin


def _link(before: _Part | None, part: _Part) -> None:
    """Add a part to the call before it, unless it has gone out as a call of its own."""
    call = before.call if before and _follows(before, part) and part.line is None else None
    if part.is_resent:
        part.call = None
    elif call and len(call) < MAX_PARTS and _goes_on(call, part.named):
        call.append(part)
        part.call = call
    else:
        part.call = [part] if isinstance(part.event, Alert) else None


def _goes_on(parts: list[_Part], event: Alert | Transmission) -> bool:
    call, last, reading = _whole(parts), parts[-1].named, event.reading
    if are_two_radios(last.origin, event.origin):
        return False
    if isinstance(event, Alert) and event.start_s < last.end_s:
        times_s = event.word_times_s
        is_same_word = bool(times_s) and times_s[0] - event.start_s <= _SAME_WORDS_S
        is_lesser = event.kind is Kind.DISTRESS and call.kind is not Kind.DISTRESS
        return is_lesser or (event.kind is call.kind and is_same_word)
    if isinstance(event, Alert):
        # Unless the mayday said nothing, this may be another firefighter.
        is_bare = call.kind is Kind.MAYDAY and not (call.lunar.location or call.lunar.nature)
        is_sounding = call.status is Status.ALERT or call.final
        if not (is_bare and is_sounding and event.kind is Kind.DISTRESS) or last.reading.labels:
            return False
    known, said = call.lunar, event.lunar if isinstance(event, Alert) else reading.lunar
    is_same_caller = not (
        reading.labels
        or reading.use not in (None, Use.CALL)
        or reading.share(Meaning.ANSWER) >= POSSIBLE
        or (reading.meaning is not Meaning.OWN_TROUBLE and (reading.asks or reading.addressee_name))
        or reading.speaker in (COMMAND, DISPATCH)
        or reading.addressee not in (None, COMMAND)
        or (known.unit and said.unit and known.unit.value != said.unit.value)
    )
    return (
        is_same_caller
        and (call.final or isinstance(event, Alert))
        and first_known(known, said) != known
    )


def _whole(parts: list[_Part]) -> Alert:
    first = parts[0].named
    assert isinstance(first, Alert)
    return reduce(_extended, (each.named for each in parts[1:]), first)


def _extended(call: Alert, event: Alert | Transmission) -> Alert:
    part = event if isinstance(event, Alert) else event.as_part_of(call)
    verdict, audio = part.no_lower_than(call), call.audio
    if audio is not None and part.audio is not None:
        at = round((part.start_s - call.start_s) * SAMPLE_RATE)
        audio = np.concatenate([np.pad(audio[:at], (0, max(at - len(audio), 0))), part.audio])
    trust = 1.0 if part.start_s < call.end_s else _SEQUEL_TRUST
    return replace(
        call,
        kind=verdict.kind,
        status=verdict.status,
        reasons=verdict.reasons,
        origin=call.origin if call.origin.radio_id else part.origin,
        end_s=part.end_s,
        transcript=f"{call.transcript} {part.transcript}".strip(),
        words=call.words + part.words,
        lunar=first_known(call.lunar, scaled(part.lunar, trust)),
        labels=call.labels | part.labels,
        final=call.final and part.final,
        audio=audio,
    )
