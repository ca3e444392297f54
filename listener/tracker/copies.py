"""Makes one alert of a call that comes by several sources, sites or talk groups.

No alert waits to be compared. One that goes out under its own id, and then proves to be a copy,
says so in ``copy_of``. One that was taken for a copy, and then sounds different, gets its own id.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from listener.audio.likeness import CLOCK_SLACK_S, Outline, compare, could_be_one_call, outline
from listener.events import SAMPLE_RATE, Alert, Audio, Field, Lunar, Origin, Status, Transmission
from listener.fields.weighing import agree

ENOUGH_S = 4.0
"""Two pieces of this length that are not alike are two calls."""
SAME_MOMENT_S = 2.0
"""Two receivers' stamps of one transmission lie this close, if their clocks are right."""
KEPT_S = 900.0
"""Trunk Recorder's last retry of an upload comes after six minutes."""
MAX_KEPT, _MAX_COMPARED = 200, 32
PRESS_BEFORE_S, PRESS_AFTER_S = 5.0, 3.0
"""How far outside a transmission the news of its emergency button can lie."""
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
    sound: tuple[float, Outline] | None = None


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
            presses = (each.line for each in self._near(event) if each.line)
            if press := next(
                (e for e in presses if _is_bare_press(e) and _goes_with(e, event)), None
            ):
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
        if alert.origin.started_at != copy.alert.origin.started_at and _length_s(alert) < _length_s(
            copy.alert
        ):
            return []  # An earlier piece of a recording, which was slower to be heard.
        copy.alert, copy.sound, copy.group = (
            alert.no_lower_than(copy.alert),
            None,
            copy.group or [copy],
        )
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
        near = [e for e in self._near(copy.alert) if e is not copy and _may_be_one(copy, e)]
        for other in near[-_MAX_COMPARED:]:
            is_same = self._is_same(copy, other)
            if is_same or (is_same is None and copy.line is None and _is_surely_one(copy, other)):
                order = list(self._copies.values()).index if len(other.group) == 1 else None
                if order and order(copy) < order(other):
                    copy, other = other, copy
                copy.group, copy.is_proved = other.group, bool(is_same)
                other.group.append(copy)
                return

    def _has_parted(self, copy: _Copy) -> bool:
        """Two calls can begin alike. In full, each must have its own alert."""
        first = copy.group[0]
        is_same = self._is_same(copy, first)
        copy.is_proved |= bool(is_same)
        are_whole = copy.alert.final and first.alert.final
        if not copy.is_proved:
            return are_whole or is_same is False
        others = (each for each in copy.group if each is not copy)
        return are_whole and is_same is False and not any(self._is_same(copy, e) for e in others)

    def _is_same(self, copy: _Copy, other: _Copy) -> bool | None:
        """None if too little has been heard to tell."""
        one, two = copy.alert, other.alert
        if _is_bare_press(one) or _is_bare_press(two) or _is_one_radio_at_once(one, two):
            return True
        (one_s, one_sound), (two_s, two_sound) = self._sound(copy), self._sound(other)
        if compare(one_sound, two_sound).is_same:
            return True
        return None if min(one_s, two_s) < ENOUGH_S else False

    def _sound(self, copy: _Copy) -> tuple[float, Outline]:
        if copy.sound is None:
            audio = self._audio_of(copy.alert)
            copy.sound = (
                (0, Outline(b"")) if audio is None else (len(audio) / SAMPLE_RATE, outline(audio))
            )
        return copy.sound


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


def _may_be_one(copy: _Copy, other: _Copy) -> bool:
    one, two = copy.alert, other.alert
    if _is_bare_press(one) or _is_bare_press(two):
        is_taken = _is_bare_press(two) and not all(_is_bare_press(e.alert) for e in other.group)
        return not is_taken and (
            _goes_with(one, two) if _is_bare_press(one) else _goes_with(two, one)
        )
    if _are_two_radios(one.origin, two.origin) and not one.origin.shares_channel(two.origin):
        return False
    spans = (one.start_s, one.end_s), (two.start_s, two.end_s)
    return could_be_one_call(one.origin, spans[0], two.origin, spans[1])


def _begin_together(one: Alert, other: Alert) -> bool:
    """At one moment, by two paths."""
    ours, theirs = (each.origin.time_at(each.start_s) for each in (one, other))
    paths = {(e.origin.source, e.origin.channel) for e in (one, other)}
    return bool(ours and theirs and abs(ours - theirs) <= SAME_MOMENT_S) and len(paths) > 1


def _is_surely_one(copy: _Copy, other: _Copy) -> bool:
    """One talk group carries one voice at a time, and the alarm for this one is sounding."""
    one, two = copy.alert, other.alert
    is_one_talkgroup = bool(one.origin.talkgroup) and one.origin.shares_channel(two.origin)
    is_sounding = not (one.final or _outranks(one, other.group[0].line))
    return is_one_talkgroup and is_sounding and _begin_together(one, two)


def _is_one_radio_at_once(one: Alert, other: Alert) -> bool:
    radios = {each.origin.ids_trusted and each.origin.radio_id for each in (one, other)}
    is_one_system = len({one.origin.system, other.origin.system} - {None}) < 2
    return len(radios) == 1 and all(radios) and is_one_system and _begin_together(one, other)


def _outranks(alert: Alert, other: Alert | None) -> bool:
    is_surer = other is None or (alert.status, other.status) == (Status.ALERT, Status.REVIEW)
    return is_surer or (other is not None and alert.kind.rank < other.kind.rank)


def _are_two_radios(one: Origin, other: Origin) -> bool:
    return one.system == other.system and len({one.radio_id, other.radio_id} - {None}) > 1


def _is_bare_press(alert: Alert) -> bool:
    return alert.origin.emergency_flag and alert.end_s <= alert.start_s


def _goes_with(press: Alert, heard: Alert | Transmission) -> bool:
    at, start = press.origin.time_at(press.start_s), heard.origin.time_at(heard.start_s)
    if at is None or start is None or not press.origin.shares_channel(heard.origin):
        return False
    is_one_radio = len({press.origin.radio_id, heard.origin.radio_id} - {None}) < 2
    return (
        is_one_radio
        and -PRESS_BEFORE_S <= at - start <= heard.end_s - heard.start_s + PRESS_AFTER_S
    )


def _merged(group: list[_Copy]) -> Alert:
    """The place and audio of the first copy that has any, and the most that any copy says."""
    alerts = [each.alert for each in group if each.is_proved]
    first = next((each for each in alerts if not _is_bare_press(each)), alerts[0])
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
