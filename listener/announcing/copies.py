"""Makes one alert of a call that comes by several sources, sites or talk groups. No I/O or clock.

An alert is never withdrawn, so a copy must be known before its first line goes out. If too little
has been heard to tell, that line waits for ``HOLD_S`` at most, while the first alarm is sounding.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from listener.audio.likeness import Outline, compare, could_be_one_call, outline
from listener.events import SAMPLE_RATE, Alert, Audio, Field, Lunar, Origin, Status, Transmission

HOLD_S = 2.0
ENOUGH_S = 4.0
"""Two pieces of this length that are not alike are two calls."""
KEPT_S = 900.0
"""Trunk Recorder's last retry of an upload comes after six minutes."""
MAX_KEPT = 200
PRESS_BEFORE_S, PRESS_AFTER_S = 5.0, 3.0
"""How far outside a transmission the news of its emergency button can lie."""
_DISPUTED = 0.6

SoundSoFar = Callable[[], "Audio | None"]


@dataclass
class _Copy:
    alert: Alert
    sound_so_far: SoundSoFar
    """More than the alert's own audio, while its transmission goes on."""
    first_seen: float
    _outline: tuple[int, Outline] | None = None

    def outline(self) -> tuple[float, Outline]:
        """With the seconds that it covers."""
        audio = None if self.alert.final else self.sound_so_far()
        audio = self.alert.audio if audio is None else audio
        if audio is None:
            return 0.0, Outline(b"")
        if self._outline is None or self._outline[0] != len(audio):
            self._outline = len(audio), outline(audio)
        return len(audio) / SAMPLE_RATE, self._outline[1]


@dataclass
class _Original:
    """What goes out under one id."""

    id: str
    copies: dict[str, _Copy] = field(default_factory=dict)
    line: Alert | None = None


class Copies:
    """Each method takes the time on any steady clock, and returns the events to send."""

    def __init__(self) -> None:
        self._originals: dict[str, _Original] = {}
        """By the id of each of their copies, oldest first."""
        self._held: dict[str, _Copy] = {}

    def hear_alert(self, alert: Alert, sound_so_far: SoundSoFar, now: float) -> list[Alert]:
        original = self._originals.get(alert.id)
        before = original.copies[alert.id] if original else self._held.pop(alert.id, None)
        copy = _Copy(alert, sound_so_far, before.first_seen if before else now)
        if original is None:
            return self._place(copy, now)
        if alert.id != original.id and alert.final and _has_parted(copy, original):
            del original.copies[alert.id]
            return self._join(copy, _Original(alert.id))
        return self._join(copy, original)

    def hear_transmission(self, heard: Transmission, now: float) -> list[Alert | Transmission]:
        """A button press that came with no audio takes the speech that goes with it."""
        lines: list[Alert] = []
        original = self._originals.get(heard.alert_id or "")
        for each in () if heard.alert_id else self._originals.values():
            if each.line and _is_bare_press(each.line) and _goes_with(each.line, heard):
                original = each
                lines = self._join(_Copy(_as_alert(heard, each.line), lambda: None, now), each)
                break
        return [*lines, replace(heard, alert_id=original.id) if original else heard]

    def tick(self, now: float) -> list[Alert]:
        for key, original in list(self._originals.items()):
            copy = original.copies[key]
            is_old = now - copy.first_seen > KEPT_S or len(self._originals) > MAX_KEPT
            if not is_old:
                break
            del self._originals[key]
        held, self._held = self._held, {}
        return [line for copy in held.values() for line in self._place(copy, now)]

    def _place(self, copy: _Copy, now: float) -> list[Alert]:
        is_in_doubt = False
        for key, original in self._originals.items():
            verdict = _is_copy(copy, original.copies[key])
            if verdict:
                return self._join(copy, original)
            is_in_doubt |= verdict is None and not _outranks(copy.alert, original.line)
        if is_in_doubt and not copy.alert.final and now - copy.first_seen < HOLD_S:
            self._held[copy.alert.id] = copy
            return []
        return self._join(copy, _Original(copy.alert.id))

    def _join(self, copy: _Copy, original: _Original) -> list[Alert]:
        original.copies[copy.alert.id] = copy
        self._originals[copy.alert.id] = original
        before, alerts = original.line, [each.alert for each in original.copies.values()]
        original.line = (
            copy.alert
            if len(alerts) == 1 and not (before and before.also_heard)
            else _merged(original.id, alerts, before)
        )
        return [] if original.line == before else [original.line]


def _is_copy(new: _Copy, old: _Copy) -> bool | None:
    """None if too little has been heard to tell."""
    one, other = new.alert, old.alert
    if _is_bare_press(one) or _is_bare_press(other):
        return _goes_with(one, other) if _is_bare_press(one) else _goes_with(other, one)
    spans = (one.start_s, one.end_s), (other.start_s, other.end_s)
    if not could_be_one_call(one.origin, spans[0], other.origin, spans[1]):
        return False
    if _are_two_radios(one.origin, other.origin) and not one.origin.shares_channel(other.origin):
        return False
    if _is_one_press(one, other):
        return True
    (one_s, one_outline), (other_s, other_outline) = new.outline(), old.outline()
    if compare(one_outline, other_outline).is_same:
        return True
    return None if one_s < ENOUGH_S or (other_s < ENOUGH_S and not other.final) else False


def _has_parted(copy: _Copy, original: _Original) -> bool:
    """Two calls can begin alike. In full, each must have its own alert."""
    whole = [
        each.outline()[1]
        for key, each in original.copies.items()
        if key != copy.alert.id and each.alert.final and each.outline()[0] >= ENOUGH_S
    ]
    length_s, own = copy.outline()
    return (
        bool(whole)
        and length_s >= ENOUGH_S
        and not any(compare(own, each).is_same for each in whole)
    )


def _outranks(alert: Alert, other: Alert | None) -> bool:
    """Then its alarm is not yet sounding, and it can't wait."""
    is_surer = other is None or (alert.status, other.status) == (Status.ALERT, Status.REVIEW)
    return is_surer or (other is not None and alert.kind.rank < other.kind.rank)


def _are_two_radios(one: Origin, other: Origin) -> bool:
    return one.system == other.system and len({one.radio_id, other.radio_id} - {None}) > 1


def _is_bare_press(alert: Alert) -> bool:
    return alert.origin.emergency_flag and alert.end_s <= alert.start_s


def _is_one_press(one: Alert, other: Alert) -> bool:
    """One emergency burst on two receivers, which holds no speech to compare."""
    is_one_radio = one.origin.radio_id and one.origin.radio_id == other.origin.radio_id
    is_wordless = not (one.transcript or other.transcript or one.word_times_s or other.word_times_s)
    return bool(
        is_one_radio and is_wordless and one.origin.emergency_flag and other.origin.emergency_flag
    )


def _goes_with(press: Alert, heard: Alert | Transmission) -> bool:
    at, start = press.origin.time_at(press.start_s), heard.origin.time_at(heard.start_s)
    if at is None or start is None or not press.origin.shares_channel(heard.origin):
        return False
    is_one_radio = len({press.origin.radio_id, heard.origin.radio_id} - {None}) < 2
    return (
        is_one_radio
        and -PRESS_BEFORE_S <= at - start <= heard.end_s - heard.start_s + PRESS_AFTER_S
    )


def _as_alert(heard: Transmission, press: Alert) -> Alert:
    return replace(
        press,
        id=heard.id,
        origin=heard.origin,
        start_s=heard.start_s,
        end_s=heard.end_s,
        transcript=heard.transcript.text if heard.transcript else "",
        lunar=heard.reading.lunar,
        labels=heard.labels,
        audio=heard.audio,
    )


def _merged(identity: str, alerts: list[Alert], before: Alert | None) -> Alert:
    """The place and audio of the first copy that has any, and the most that any copy says."""
    first = next((each for each in alerts if not _is_bare_press(each)), alerts[0])
    ranked = sorted(
        alerts, key=lambda each: (each.kind.rank, not each.final, each.status, -each.confidence)
    )
    so_far = [*ranked, before] if before else ranked
    origins = [first.origin, *(each.origin for each in alerts)]
    radio = min(origins, key=lambda each: (not each.radio_id, not each.ids_trusted))
    places = {(each.source, each.channel): each for each in origins}
    del places[first.origin.source, first.origin.channel]
    return replace(
        first,
        id=identity,
        kind=min((each.kind for each in so_far), key=lambda kind: kind.rank),
        status=min(each.status for each in so_far),  # "alert" sorts before "review"
        confidence=max(each.confidence for each in ranked if each.kind is ranked[0].kind),
        origin=replace(
            first.origin,
            radio_id=radio.radio_id,
            radio_alias=radio.radio_alias,
            ids_trusted=radio.ids_trusted,
            emergency_flag=any(each.emergency_flag for each in origins),
        ),
        transcript=next((each.transcript for each in ranked if each.transcript), ""),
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
            elif alert.final and said.via == best.via and _differ(best.value, said.value):
                confidence = min(best.confidence, _DISPUTED)
                fields[name] = replace(best, confidence=confidence, alternative=said.value)
    return Lunar(**fields)


def _differ(one: str, other: str) -> bool:
    ours, theirs = (set(each.casefold().replace(",", " ").split()) for each in (one, other))
    return not (ours <= theirs or theirs <= ours)
