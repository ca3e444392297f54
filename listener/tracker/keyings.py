"""All that was heard, as one keying of a radio after another.

One keying may reach the desk as an alert, as the transmissions under it, and as copies of both from
other talk groups, sites or systems.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, takewhile

from listener.events import Alert, Kind, Label, Lunar, Meaning, Origin, Reading, Status, Strength
from listener.language.parties import COMMAND, DISPATCH
from listener.tracker.cues import Cues, cues_of
from listener.tracker.records import Call, Traffic, Verdict
from listener.tracker.timing import MAX_DELAY_S, on_one_clock

SAME_MOMENT_S = 2
"""Two receivers' stamps of one keying lie this close, if their clocks are right."""
BACK_TO_BACK_S = 1.1
"""From the middle of one call word to the next. Any longer, and other words fit between."""

_POSTS = (
    (COMMAND, re.compile(r"\b(command|ic)\b", re.IGNORECASE)),
    (DISPATCH, re.compile(r"\b(dispatch(er)?|console|ecc)\b", re.IGNORECASE)),
)


@dataclass(eq=False)
class Keying:
    at: float
    """On the desk's clock."""
    calls: list[Call] = field(default_factory=list)
    traffic: list[Traffic] = field(default_factory=list)

    @property
    def records(self) -> list[Call | Traffic]:
        return [*self.calls, *self.traffic]

    @cached_property
    def call(self) -> Call | None:
        """The copy that was heard best. None if the pipeline raised nothing."""
        return min((each for each in self.calls if not each.by_rule), key=_order, default=None)

    @cached_property
    def heard(self) -> Call | Traffic:
        return self.call or (self.traffic or self.calls)[0]

    @cached_property
    def verdict(self) -> Verdict | None:
        """A verdict on one copy stands for all, unless another was heard to be worse."""
        best = _gravity(self.call) if self.call else None
        judged = [each for each in self.calls if each.verdict]
        if any(each.verdict is Verdict.CONFIRMED for each in judged):
            return Verdict.CONFIRMED
        return next((e.verdict for e in judged if best is None or _gravity(e) <= best), None)

    @property
    def is_confirmed_as_new(self) -> bool:
        return self.verdict is Verdict.CONFIRMED and not any(each.pinned for each in self.calls)

    @cached_property
    def kind(self) -> Kind | None:
        chosen = next((each.chosen_kind for each in self.calls if each.chosen_kind), None)
        return chosen or ((self.call or self.calls[0]).kind if self.calls else None)

    @property
    def origin(self) -> Origin:
        return self.heard.origin

    @cached_property
    def origins(self) -> list[Origin]:
        also = [origin for each in self.calls for origin in each.alert.also_heard]
        return [*(each.origin for each in self.records), *also]

    @cached_property
    def radio(self) -> Origin | None:
        """An origin whose radio ID proves who spoke."""
        return next((each for each in self.origins if each.radio_id and each.ids_trusted), None)

    @property
    def ends_at(self) -> float:
        return self.at + self.heard.duration_s

    @property
    def text(self) -> str:
        heard = self.heard
        return heard.alert.transcript if isinstance(heard, Call) else heard.text or ""

    @property
    def reading(self) -> Reading:
        return self.heard.reading

    @cached_property
    def lunar(self) -> Lunar:
        call = self.call or next(iter(self.calls), None)
        is_hail = call and call.by_rule and call.alert.lunar.unit
        return call.alert.lunar if call and (is_hail or not call.by_rule) else self.reading.lunar

    @cached_property
    def labels(self) -> frozenset[Label]:
        heard = self.heard
        return self.reading.labels | (heard.alert if isinstance(heard, Call) else heard).labels

    @cached_property
    def cues(self) -> Cues:
        return cues_of(self.text)

    @cached_property
    def post(self) -> str | None:
        """Command or Dispatch, if the words or the radio's alias say so."""
        if self.reading.speaker in (COMMAND, DISPATCH):
            return self.reading.speaker
        alias = (self.radio and self.radio.radio_alias) or ""
        return next((post for post, pattern in _POSTS if pattern.search(alias)), None)

    @property
    def is_insistent(self) -> bool:
        return any(each.insistent for each in self.calls)

    @property
    def is_sure(self) -> bool:
        return self.call is not None and self.call.alert.status is Status.ALERT

    @property
    def means_talk(self) -> bool:
        return self.reading.meaning in (Meaning.ANSWER, Meaning.RESCUE_TALK, Meaning.ALL_CLEAR)

    @cached_property
    def tells_of_trouble(self) -> bool:
        return tells_of_trouble(self.reading)

    @property
    def is_in_trouble(self) -> bool:
        """The speaker is, by either the grammar or the meaning."""
        return self.cues.own_trouble or self.reading.meaning is Meaning.OWN_TROUBLE

    @property
    def may_be_witness(self) -> bool:
        """Some procedures have the person in trouble say "firefighter down" too."""
        is_other = self.reading.meaning is Meaning.OTHER_TROUBLE and self.tells_of_trouble
        return is_other and not self.cues.own_trouble

    @cached_property
    def is_witness(self) -> bool:
        """The speaker calls for somebody else."""
        reading = self.reading
        if self.cues.own_trouble or (self.is_in_trouble and not self.post):
            return False
        is_told = reading.speaker_name or (self.may_be_witness and self.cues.tells_of_somebody)
        return bool(self.post or is_told or self.cues.witness or self.call is None)


def tells_of_trouble(reading: Reading) -> bool:
    return any(
        each.kind is Kind.DISTRESS and each.strength in (Strength.CLEAR, Strength.DOUBTFUL)
        for each in reading.calls
    )


def is_insistent(alert: Alert, reading: Reading) -> bool:
    """The call word is repeated, or speakers tell of their own trouble. That is never mere talk."""
    times_s = alert.word_times_s
    is_spotted = len(times_s) >= 3 or any(b - a <= BACK_TO_BACK_S for a, b in pairwise(times_s))
    is_written = any(
        each.repeats >= 2 and _says_it_twice(each.heard)
        for each in reading.calls
        if each.strength in (Strength.CLEAR, Strength.DOUBTFUL)
    )
    is_own = cues_of(alert.transcript).own_trouble
    is_wordless = alert.status is Status.ALERT and alert.final and not alert.transcript
    return is_spotted or is_written or is_own or is_wordless


def same_radio(one: Origin | None, other: Origin | None) -> bool:
    """IDs repeat from one system to the next."""
    if one is None or other is None or one.radio_id != other.radio_id:
        return False
    return not (one.system and other.system and one.system != other.system)


def in_order(calls: Iterable[Call], traffic: Iterable[Traffic]) -> list[Keying]:
    records: list[Call | Traffic] = [*calls, *traffic]
    timed = sorted(
        zip(on_one_clock(records), records, strict=True),
        key=lambda each: (each[0], isinstance(each[1], Traffic), each[1].id),
    )
    keyings: list[Keying] = []
    of_call: dict[str, Keying] = {}
    echoed = {name for each in records if isinstance(each, Call) for name in each.same_sound}
    for at, call in timed:
        if isinstance(call, Call) and not call.by_rule:
            reach_s = MAX_DELAY_S if call.same_sound or call.id in echoed else SAME_MOMENT_S
            recent = _latest(keyings, at, reach_s)
            keying = next((each for each in recent if _is_copy(call, at, each)), None)
            if keying is None:
                keyings.append(keying := Keying(at))
            keying.calls.append(call)
            of_call[call.id] = keying
    previous: Keying | None = None
    for at, each in timed:
        if isinstance(each, Traffic):
            keying = of_call.get(each.alert_id or "")
            if keying is None and previous and _is_relayed(each, at, previous):
                keying = previous
            if keying is None:
                keyings.append(keying := Keying(at))
                previous = keying
            keying.traffic.append(each)
            of_call[each.review_id] = keying
    for at, call in timed:
        if isinstance(call, Call) and call.by_rule:
            if call.id not in of_call:
                keyings.append(of_call.setdefault(call.id, Keying(at)))
            of_call[call.id].calls.append(call)
    return sorted(keyings, key=lambda each: each.at)


def _latest(keyings: list[Keying], at: float, reach_s: float) -> Iterator[Keying]:
    return takewhile(lambda each: at - each.at <= reach_s, reversed(keyings))


def _is_copy(call: Call, at: float, keying: Keying) -> bool:
    """The same sound, or one radio at one moment on two paths."""
    if any(each.pinned and call.pinned and each.incident != call.incident for each in keying.calls):
        return False
    other = keying.calls[0]
    radios = [each.origin for each in (call, other) if each.origin.ids_trusted]
    ids = [each.radio_id for each in radios if each.radio_id]
    if len(set(ids)) > 1:
        return False
    here, there = call.origin, other.origin
    same_path = (here.source, here.system) == (there.source, there.system)
    is_at_once = at - keying.at <= SAME_MOMENT_S
    if any(call.id in each.same_sound or each.id in call.same_sound for each in keying.calls):
        return at - keying.at < other.duration_s or not same_path  # A stream runs behind.
    is_elsewhere = not same_path or here.channel != there.channel
    same_words = bool(call.alert.transcript) and call.alert.transcript == other.alert.transcript
    return is_at_once and is_elsewhere and len(ids) == 2 and (same_radio(here, there) or same_words)


def _is_relayed(traffic: Traffic, at: float, keying: Keying) -> bool:
    """A routine transmission that came twice must not count as two hails."""
    other = keying.traffic[0]
    return (
        at - keying.at <= SAME_MOMENT_S
        and bool(traffic.text)
        and (traffic.text, traffic.origin.radio_id) == (other.text, other.origin.radio_id)
    )


def _gravity(call: Call) -> tuple[int, bool]:
    return call.alert.kind.rank, call.alert.status is Status.REVIEW


def _order(call: Call) -> tuple[object, ...]:
    alert = call.alert
    known = sum(each.confidence for _, each in alert.lunar.items() if each)
    return *_gravity(call), not alert.final, -known, call.id


def _says_it_twice(heard: str) -> bool:
    words = cues_of(heard).plain.split()
    return len(set(words)) < len(words) or len(words) >= 3
