"""Makes one alert of a call that comes by several sources, sites or talk groups.

No alert waits to be compared. One that goes out under its own id, and then proves to be a copy,
says so in ``copy_of``. One that was taken for a copy, and then sounds different, gets its own id.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from listener.audio.likeness import CLOCK_SLACK_S, Outline, outline
from listener.events import Alert, Audio, Field, Lunar, Status, Transmission
from listener.pipeline.fields.weighing import agree
from listener.tracker.sameness import Same, is_bare_press, is_press_of, same_call

KEPT_S = 900.0
"""Trunk Recorder's last retry of an upload comes after six minutes."""
MAX_KEPT, _MAX_COMPARED = 200, 32
_DISPUTED = 0.6
_MINUTE_S = 60


@dataclass(eq=False)
class _Copy:
    alert: Alert
    first_seen: float
    group: list[_Copy] = field(default_factory=list)
    """All the copies of its call. The first one's id is the call's."""
    is_proved: bool = True
    """False while only its time and talk group say that it is a copy."""
    line: Alert | None = None
    """What last went out under its id."""
    sound: Outline | None = None


class Copies:
    def __init__(self, audio_of: Callable[[Alert], Audio | None] = lambda each: each.audio) -> None:
        """``audio_of`` is asked only about alerts that lie close together in time."""
        self._audio_of = audio_of
        self._copies: dict[str, _Copy] = {}
        self._by_minute: dict[object, dict[_Copy, None]] = defaultdict(dict)

    def hear(self, event: Alert | Transmission, now: float) -> list[Alert | Transmission]:
        if isinstance(event, Alert):
            return [*self._hear_alert(event, now)]
        lines: list[Alert] = []
        if not event.alert_id:  # A button press that came with no audio takes its radio's speech.
            presses = (e.line for e in self._near(event) if e.line and is_bare_press(e.line))
            if press := next((each for each in presses if is_press_of(each, event)), None):
                lines = self._hear_alert(event.as_part_of(press), now)
                event = replace(event, alert_id=event.id)
        copy = self._copies.get(event.alert_id or "")
        return [*lines, replace(event, alert_id=copy.group[0].alert.id) if copy else event]

    def forget(self, now: float) -> None:
        while (oldest := next(iter(self._copies.values()), None)) and (
            now - oldest.first_seen > KEPT_S or len(self._copies) > MAX_KEPT
        ):
            del self._copies[oldest.alert.id]
        for minute, copies in list(self._by_minute.items()):
            if not any(each.alert.id in self._copies for each in copies):
                del self._by_minute[minute]

    def _hear_alert(self, alert: Alert, now: float) -> list[Alert]:
        copy = self._copies.setdefault(alert.id, _Copy(alert, now))
        is_another_file = alert.origin.started_at != copy.alert.origin.started_at
        if is_another_file and _length_s(alert) < _length_s(copy.alert):
            return []  # An earlier piece of a recording, which was slower to be heard.
        copy.alert, copy.sound = alert.no_lower_than(copy.alert), None
        copy.group = copy.group or [copy]
        touched = list(copy.group)
        for each in touched[1:]:
            if copy in (each, touched[0]) and self._has_parted(each):
                each.group.remove(each)
                each.group, each.is_proved = [each], True
        if len(copy.group) == 1:
            self._join(copy)
        for minute in _minutes(alert):
            self._by_minute[minute][copy] = None
        return [line for each in dict.fromkeys([*copy.group, *touched]) for line in _news(each)]

    def _near(self, event: Alert | Transmission) -> list[_Copy]:
        found = (each for minute in _minutes(event) for each in self._by_minute.get(minute, ()))
        return [each for each in dict.fromkeys(found) if each.alert.id in self._copies]

    def _join(self, copy: _Copy) -> None:
        alert, near = copy.alert, [each for each in self._near(copy.alert) if each is not copy]
        near.sort(key=lambda each: abs(_began_at(each.alert) - _began_at(alert)))
        for other in near[:_MAX_COMPARED]:
            if is_bare_press(other.alert) and not all(is_bare_press(e.alert) for e in other.group):
                continue  # That press has its speech.
            same = self._same(copy, other)
            # A guess is safe only while the call's alarm is sounding already.
            is_sounding = not (copy.line or alert.final or _outranks(alert, other.group[0].line))
            if same is Same.YES or (same is Same.PROBABLY and is_sounding):
                order = list(self._copies.values()).index
                if len(other.group) == 1 and order(copy) < order(other):
                    copy, other = other, copy
                copy.group, copy.is_proved = other.group, same is Same.YES
                other.group.append(copy)
                return

    def _has_parted(self, copy: _Copy) -> bool:
        """Two calls can begin alike. In full, each must have its own alert."""
        same = self._same(copy, first := copy.group[0])
        copy.is_proved |= same is Same.YES
        are_whole = copy.alert.final and first.alert.final
        if not copy.is_proved:
            return are_whole or same is Same.NO
        others = (self._same(copy, each) for each in copy.group if each is not copy)
        return are_whole and same is Same.NO and Same.YES not in others

    def _same(self, copy: _Copy, other: _Copy) -> Same:
        def sound_of(alert: Alert) -> Outline:
            each = copy if alert is copy.alert else other
            if each.sound is None:
                audio = self._audio_of(alert)
                each.sound = Outline(b"") if audio is None else outline(audio)
            return each.sound

        return same_call(copy.alert, other.alert, sound_of)


def _news(copy: _Copy) -> Iterator[Alert]:
    first, old = copy.group[0], copy.line
    if copy is not first:
        copy.line = old and replace(copy.alert, copy_of=first.alert.id)
    elif len(copy.group) == 1:
        copy.line = copy.alert.no_lower_than(old)
    else:
        copy.line = _merged(copy.group).no_lower_than(old)
    if copy.line and copy.line != old:
        yield copy.line


def _length_s(alert: Alert) -> float:
    return alert.end_s - alert.start_s


def _minutes(event: Alert | Transmission) -> list[tuple[str | None, int]]:
    """The minutes that it touches, by the clock or else within its recording."""
    started_at = event.origin.started_at
    first, last = (
        int(((started_at or 0) + at_s) // _MINUTE_S)
        for at_s in (event.start_s - CLOCK_SLACK_S, event.end_s + CLOCK_SLACK_S)
    )
    return [(None if started_at else event.origin.source, each) for each in range(first, last + 1)]


def _began_at(alert: Alert) -> float:
    return (alert.origin.started_at or 0) + alert.start_s


def _outranks(alert: Alert, other: Alert | None) -> bool:
    is_surer = other is None or (alert.status, other.status) == (Status.ALERT, Status.REVIEW)
    return is_surer or (other is not None and alert.kind.rank < other.kind.rank)


def _merged(group: list[_Copy]) -> Alert:
    """The place and audio of the first copy that has any, and the most that any copy says."""
    alerts = [each.alert for each in group if each.is_proved]
    first = next((each for each in alerts if not is_bare_press(each)), alerts[0])
    whole_s = 0.85 * max(map(_length_s, alerts))
    ranked = sorted(
        alerts,
        key=lambda each: (
            each.kind.rank,
            not each.final,
            each.status,
            _length_s(each) < whole_s,
            -each.confidence,
        ),
    )
    worded = next((each for each in ranked if each.transcript), first)
    origins = [first.origin, *(each.alert.origin for each in group)]
    radio = min(origins, key=lambda each: (not each.radio_id, not each.ids_trusted))
    places = {(each.source, each.channel): each for each in origins}
    del places[first.origin.source, first.origin.channel]
    return replace(
        first,
        id=group[0].alert.id,
        kind=ranked[0].kind,
        status=min(each.status for each in ranked),  # "alert" sorts before "review"
        confidence=max(each.confidence for each in ranked if each.kind is ranked[0].kind),
        origin=replace(
            first.origin,
            radio_id=radio.radio_id,
            radio_alias=radio.radio_alias,
            ids_trusted=radio.ids_trusted,
            emergency_flag=any(each.emergency_flag for each in origins),
        ),
        transcript=worded.transcript,
        words=worded.words,
        reading=worded.reading,
        reasons=tuple(
            dict.fromkeys(
                reason
                for each in ranked
                if each is ranked[0] or each.origin.emergency_flag
                for reason in each.reasons
            )
        ),
        lunar=_agreed(ranked, first),
        labels=frozenset().union(*(each.labels for each in alerts)),
        also_heard=tuple(places.values()),
    )


def _agreed(ranked: list[Alert], first: Alert) -> Lunar:
    """Each field from the best copy that has it, and unsure where a whole copy says otherwise."""
    fields: dict[str, Field] = {}
    for alert in ranked:
        for name, said in alert.lunar.items():
            if said is None:
                continue
            if (best := fields.get(name)) is None:
                fields[name] = said if alert is first else replace(said, start_s=None, end_s=None)
            elif alert.final and said.via == best.via and not agree(best, said):
                confidence = min(best.confidence, _DISPUTED)
                fields[name] = replace(best, confidence=confidence, alternative=said.value)
    return Lunar(**fields)
