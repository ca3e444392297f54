"""An incident in a few words, to be read aloud to Command or pasted into CAD."""

from __future__ import annotations

from listener.tracker.claims import Claim
from listener.tracker.records import Incident, kind_title
from listener.tracker.situation import Situation
from listener.tracker.talkgroups import talkgroup_title

WORTH_SAYING = 0.5
"""A value less likely than this is left out. Up to ``SURE`` it is marked."""


def relay_sentence(incident: Incident, situation: Situation, air_time: str) -> str:
    """``air_time`` is the time of day of the air reading, which is never brought up to date."""
    said = {name: _worded(each.shown) for name, each in situation.fields.items()}
    talkgroup = talkgroup_title(situation.pleas[-1].origin)
    sentences = [
        "This is a drill" if incident.drill else "",
        f"{kind_title(incident.kind)} on {talkgroup}",
        ", ".join(filter(None, (said["name"], said["unit"]))),
        said["location"] or "location not known",
        said["nature"],
        said["count"] and f"how many: {said['count']}",
        said["air"] and f"air {said['air']} at {air_time}",
        said["resources"] and f"needs {said['resources']}",
    ]
    return " ".join(f"{each[0].upper()}{each[1:]}." for each in sentences if each)


def with_alternative(value: str, alternative: str | None) -> str:
    """As in "Engine 15 or 50"."""
    if not alternative:
        return value
    kind, _, number = alternative.rpartition(" ")
    is_same_kind = number.isdigit() and kind == value.rpartition(" ")[0]
    return f"{value} or {number if is_same_kind else alternative}"


def _worded(claim: Claim | None) -> str:
    if claim is None or claim.answer is None:
        return ""
    answer = claim.answer
    if answer.alternative:
        return with_alternative(answer.value, answer.alternative)
    if answer.confidence < WORTH_SAYING:
        return ""
    return answer.value if claim.is_sure else f"{answer.value} (unconfirmed)"
