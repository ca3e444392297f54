"""An incident in a few words, to be read aloud to Command or pasted into CAD."""

from __future__ import annotations

from listener.events import Fact
from listener.tracker.claims import WORTH_SAYING, Claim, parts
from listener.tracker.people import Person
from listener.tracker.records import kind_title
from listener.tracker.talkgroups import talkgroup_title

FACT_TITLES = {
    Fact.ADDRESS: "address",
    Fact.LAST_SEEN: "last seen",
    Fact.WAY_IN: "way in",
    Fact.DIRECTION: "direction",
    Fact.WAY_OUT: "way out",
    Fact.CONDITIONS: "conditions",
    Fact.FIRE: "fire",
}
"""The facts that stand beside the LUNAR fields."""


def relay_sentence(person: Person, air_time: str) -> str:
    """``air_time`` is the time of day of the air reading, which is never brought up to date."""
    incident, said = (
        person.incident,
        {name.value: _worded(person.claims(name).shown) for name in Fact},
    )
    talkgroup, moved = talkgroup_title(person.last_plea.origin), person.claims("location").since
    clues = (Fact.LAST_SEEN, Fact.WAY_IN, Fact.DIRECTION, Fact.WAY_OUT)
    air = said["air"] if "air" in said["air"].split() else f"air {said['air']}"
    troubles = [each for each in parts(said["nature"]) if not air.startswith(each)]
    sentences = [
        "This is a drill" if incident.drill else "",
        f"{kind_title(incident.kind)} on {talkgroup}",
        ", ".join(filter(None, (said["name"], said["unit"]))),
        said["location"] or "location not known",
        f"the caller has since given another place: {moved.value}" if moved else "",
        *(said[each] and f"{FACT_TITLES[each]}: {said[each]}" for each in clues),
        ", ".join(troubles),
        said["count"] and f"how many: {said['count']}",
        said["air"] and f"{air} at {air_time}",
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
    if claim.confidence < WORTH_SAYING:
        return ""
    return answer.value if claim.is_sure else f"{answer.value} (unconfirmed)"
