"""Noticing a unit that is called again and again and does not answer."""

from collections.abc import Iterable

from listener.language.parties import COMMAND, DISPATCH, EVERYBODY
from listener.tracker.cues import cues_of
from listener.tracker.keyings import in_order
from listener.tracker.people import same_unit
from listener.tracker.records import Par, Traffic
from listener.tracker.talkgroups import Links

MAX_GAP_S = 90
"""Hails further apart than this are separate attempts."""
REPLY_S = 6
"""A voice that names nobody, this soon after a hail, is taken for the reply: "Go ahead"."""


def is_hail(traffic: Traffic) -> bool:
    """It only tries to raise one unit, or asks that unit for its PAR."""
    reading, cues = traffic.reading, cues_of(traffic.text or "")
    if reading.addressee in (None, COMMAND, DISPATCH, EVERYBODY):
        return False
    is_brief_par = cues.par is Par.OK and reading.speaker == COMMAND and not cues.has("copies")
    return reading.is_hail or cues.par is Par.ASKED or (is_brief_par and not cues.has("copy"))


def unanswered_run(hail: Traffic, heard: Iterable[Traffic], links: Links) -> list[Traffic]:
    """The hails to this one's unit that have had no answer, if this one is among them."""
    nearby = [each for each in heard if links.together(each.origin, hail.origin)]
    run: list[Traffic] = []
    for each in (keying.traffic[0] for keying in in_order((), nearby)):
        if run and _gap_s(run[-1], each) > MAX_GAP_S:
            if hail in run:
                break
            run = []
        if is_hail(each) and same_unit(each.reading.addressee, hail.reading.addressee):
            run.append(each)
        elif run and _replies(each, run[-1]):
            run = []
    return run if hail in run else []


def _replies(traffic: Traffic, hail: Traffic) -> bool:
    reading, unit = traffic.reading, hail.reading.addressee
    if reading.speaker is not None:
        return same_unit(reading.speaker, unit)
    radio = traffic.origin.radio_id if traffic.origin.ids_trusted else None
    if is_hail(traffic) or not traffic.text or (radio and radio == hail.origin.radio_id):
        return False
    if reading.lunar.unit is not None:
        return same_unit(reading.lunar.unit.value, unit) and not reading.addressee
    return traffic.origin.shares_channel(hail.origin) and _gap_s(hail, traffic) <= REPLY_S


def _gap_s(earlier: Traffic, later: Traffic) -> float:
    return later.timing.spoken_at - earlier.timing.spoken_at - earlier.duration_s
