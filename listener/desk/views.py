"""Calls and transmissions as the API and the page see them."""

from __future__ import annotations

import time
from dataclasses import asdict
from typing import Any

from listener.events import Alarm, Milestone, Transcript, Transmission
from listener.tracker.people import Person
from listener.tracker.records import Call, Traffic
from listener.tracker.talkgroups import talkgroup_title

Json = dict[str, Any]

LEAD_IN_S = 1.0
"""Replay starts this long before the middle of the first call word."""


def call_json(call: Call) -> Json:
    alert = call.alert
    first_word_s = min(alert.word_times_s, default=alert.start_s) - alert.start_s
    return {
        **alert.to_json(),
        **_arrival(call),
        "replay_from_s": round(max(0, first_word_s - LEAD_IN_S), 2),
        "alarm": alarm_json(call.alarm),
        "verdict": call.verdict,
        "chosen_kind": call.chosen_kind,
        "incident": call.incident,
        "maybe_part_of": call.maybe_part_of,
        "role": call.role,
        "why": call.why,
        "judged": asdict(call.judged) if call.judged and call.verdict else None,
    }


def traffic_json(traffic: Traffic) -> Json:
    words = Transcript(traffic.text or "", traffic.confidence or 0, is_quick=traffic.is_quick)
    event = Transmission(
        traffic.id,
        traffic.origin,
        traffic.start_s,
        traffic.end_s,
        None if traffic.text is None else words,
        traffic.reading,
        labels=traffic.labels,
        alert_id=traffic.alert_id,
    )
    corrected = traffic.corrected and asdict(traffic.corrected)
    return (
        event.to_json()
        | _arrival(traffic)
        | {"incidents": sorted(traffic.roles), "corrected": corrected}
    )


def heard_json(heard: Call | Traffic) -> Json:
    return call_json(heard) if isinstance(heard, Call) else traffic_json(heard)


def alarm_json(alarm: Alarm | None) -> Json | None:
    return asdict(alarm) if alarm else None


def air_time(person: Person) -> str:
    """The time of day of the air reading, in this computer's time zone."""
    air = person.claims("air").shown
    return time.strftime("%H:%M", time.localtime(air.at)) if air else ""


def steps_of(person: Person) -> dict[Milestone, tuple[float, bool]]:
    """When each step of the rescue came, and whether a dispatcher has confirmed it."""
    heard = {step: (said.at, False) for step, said in person.steps.items()}
    return heard | {step: (stamp.at, True) for step, stamp in person.incident.milestones.items()}


def _arrival(heard: Call | Traffic) -> Json:
    return {
        "channel": talkgroup_title(heard.origin),
        "channel_key": heard.origin.channel,
        "at": heard.timing.at,
        "received_at": heard.timing.received_at,
        "radio_user": heard.radio_user,
        "drill": heard.drill,
    }
