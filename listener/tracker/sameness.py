"""The tracker's one answer to "is this the same transmission, heard by another path?"."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto

from listener.audio.likeness import Outline, compare, could_be_one_call
from listener.events import Alert, Origin, Transmission
from listener.tracker.records import Traffic

SAME_MOMENT_S = 2.0
"""Two receivers' stamps of one transmission lie this close, if their clocks are right."""
ENOUGH_S = 4.0
"""Two pieces of this length that are not alike are two calls."""
PRESS_BEFORE_S, PRESS_AFTER_S = 5.0, 3.0
"""How far outside a transmission the news of its emergency button can lie."""


class Same(Enum):
    YES = auto()
    PROBABLY = auto()
    """Too little has been heard, but one talk group carries only one voice at a time."""
    UNKNOWN = auto()
    NO = auto()


def same_call(one: Alert, other: Alert, sound_of: Callable[[Alert], Outline]) -> Same:
    """Time, talk group and radio decide where they can. Only then is the sound compared."""
    if is_bare_press(one) or is_bare_press(other):
        press, heard = (one, other) if is_bare_press(one) else (other, one)
        return Same.YES if is_press_of(press, heard) else Same.NO
    here, there = one.origin, other.origin
    is_one_talkgroup = here.shares_channel(there)
    is_apart = here.system == there.system and are_two_radios(here, there) and not is_one_talkgroup
    spans = (one.start_s, one.end_s), (other.start_s, other.end_s)
    if is_apart or not could_be_one_call(here, spans[0], there, spans[1]):
        return Same.NO
    ours, theirs = here.time_at(one.start_s), there.time_at(other.start_s)
    is_at_once = bool(ours and theirs and abs(ours - theirs) <= SAME_MOMENT_S)
    is_at_once &= (here.source, here.channel) != (there.source, there.channel)
    is_one_radio = here.ids_trusted and there.ids_trusted and same_radio(here, there)
    if (is_at_once and is_one_radio) or compare(sound_of(one), sound_of(other)).is_same:
        return Same.YES
    if min(end_s - start_s for start_s, end_s in spans) >= ENOUGH_S:
        return Same.NO
    return Same.PROBABLY if is_at_once and here.talkgroup and is_one_talkgroup else Same.UNKNOWN


def same_talk(one: Traffic, other: Traffic) -> bool:
    """Routine talk is not worth a comparison of its sound, so its words must be the same."""
    is_one_radio = not one.origin.radio_id or same_radio(one.origin, other.origin)
    is_at_once = abs(one.timing.at - other.timing.at) <= SAME_MOMENT_S
    is_same_text = bool(one.text) and one.text == other.text
    return is_at_once and is_one_radio and is_same_text and one.origin != other.origin


def is_bare_press(alert: Alert) -> bool:
    """An emergency button that came with no audio."""
    return alert.origin.emergency_flag and alert.end_s <= alert.start_s


def is_press_of(press: Alert, heard: Alert | Transmission) -> bool:
    at, start = press.origin.time_at(press.start_s), heard.origin.time_at(heard.start_s)
    if at is None or start is None or are_two_radios(press.origin, heard.origin):
        return False
    is_during = -PRESS_BEFORE_S <= at - start <= heard.end_s - heard.start_s + PRESS_AFTER_S
    return is_during and press.origin.shares_channel(heard.origin)


def same_radio(one: Origin | None, other: Origin | None) -> bool:
    """IDs repeat from one system to the next."""
    if not (one and other and one.radio_id and one.radio_id == other.radio_id):
        return False
    return len({one.system, other.system} - {None}) < 2


def are_two_radios(one: Origin, other: Origin) -> bool:
    return len({one.radio_id, other.radio_id} - {None}) > 1
