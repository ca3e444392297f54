"""What an utterance does to a person in trouble, once its role is known."""

from __future__ import annotations

from dataclasses import replace

from listener.events import Kind, Label, Meaning, Milestone, Par, Whose
from listener.language.parties import DISPATCH
from listener.tracker.claims import FIELDS, FIRM, WORTH_SAYING, Basis, Claim, is_more_air, parts
from listener.tracker.people import Person, Roll, Turn, troubles_in, value_of
from listener.tracker.records import Dossier, Incident, Role, family
from listener.tracker.utterance import NO_UNIT, Fields, Utterance, key_of

_EXCHANGE = frozenset({Role.CALL, Role.REPEAT, Role.UPDATE, Role.ANSWER})


def after(person: Person, said: Utterance, role: Role) -> Person:
    person = _with_the_scene(person, said)
    if role is Role.REPEAT and said.awaits_words and not person.owns(said):
        return person  # It may yet prove to be somebody else.
    if role.is_plea:
        person = _after_plea(person, said)
    elif role is Role.UPDATE and said.radio and said.is_in_trouble and not person.owns(said):
        person = replace(person, own_radios=(*person.own_radios, said.radio))
    elif role is Role.ANSWER and person.answered_at is None:
        person = replace(person, answered_at=said.at)
    elif role is Role.ALL_CLEAR:
        person = replace(person, all_clear=person.all_clear or said, unplaced_clear=None)
    elif role is Role.UNPLACED_CLEAR and person.all_clear is None:
        person = replace(person, unplaced_clear=person.unplaced_clear or said)
    is_misheard = said.key in person.incident.misheard or Label.PAR in said.labels
    step = None if is_misheard else said.reading.milestone
    is_a_step = role in (Role.REPORT, Role.ANSWER, Role.UPDATE) and not _is_unlikely(person, said)
    if step and step not in person.steps and is_a_step:
        person = replace(person, steps={**person.steps, step: said})

    told, turn = _told(person, said, role), _turn(person, said, role)
    basis, by = _basis(person, said, role, told), said.speaker_title
    is_a_find = step is Milestone.FOUND
    claims = (Claim(name, e, said.at, by, basis, said, is_a_find) for name, e in told.items())
    is_about_them = role.is_plea or role in (Role.UPDATE, Role.REPORT)
    return replace(
        person.with_claims(claims),
        troubles=person.troubles | troubles_in(said, told) if is_about_them else person.troubles,
        turn=turn or person.turn,
        in_touch_at=said.ends_at if turn and turn.is_theirs else person.in_touch_at,
    )


def recall(incident: Incident, thread: list[Utterance]) -> Person:
    """The person as the roles that their thread was given show them."""
    calls = [each for each in thread if any(call.id in incident.calls for call in each.calls)]
    first = next((each for each in calls if each.role_in(incident).is_plea), calls[0])
    person = Person.of(incident, first)
    for said in thread:
        role = Role.CALL if said is first else said.role_in(incident)
        person = after(person.corrected(said.at), said, role)
    return person.corrected()


def thread_of(dossier: Dossier) -> list[Utterance]:
    """A stored incident's utterances, in the order spoken."""
    found: dict[str, Utterance] = {}
    keys = {call.id: key_of(call) for call in dossier.calls}
    for call in sorted(dossier.calls, key=lambda each: bool(each.alert.copy_of)):
        key = key_of(call)
        found.setdefault(key, Utterance(key, at=call.timing.at)).calls.append(call)
    for traffic in dossier.traffic:
        key = keys.get(key_of(traffic), key_of(traffic))
        found.setdefault(key, Utterance(key, at=traffic.timing.at)).traffic.append(traffic)
    return sorted(found.values(), key=lambda each: (each.at, each.key))


def _after_plea(person: Person, said: Utterance) -> Person:
    radio = (said.radio,) if said.radio and not person.owns(said) else ()
    is_witness = said.is_witness and family(said.kind or person.kind) is Kind.MAYDAY
    is_new_witness = is_witness and not person.was_reported_by(said)
    kind = min(person.kind, said.kind or person.kind, key=lambda each: each.rank)
    places = {(each.channel, each.patched): each for each in (*said.origins, *person.origins)}
    return replace(
        person,
        last_plea=said,
        kind=kind,
        origins=tuple(places.values()),
        own_radios=person.own_radios + radio * (not is_witness),
        witness_radios=person.witness_radios + radio * is_new_witness,
        # Command's answer to an urgent is no answer to a mayday.
        answered_at=person.answered_at if family(kind) is person.family else None,
        all_clear=None,
        unplaced_clear=None,
    )


def _told(person: Person, said: Utterance, role: Role) -> Fields:
    """What it tells of them."""
    if role.is_plea:
        return said.of_the_caller()
    if role is Role.UPDATE:  # A hazard stays where it is when its caller walks away.
        return said.fields_of(Whose.OTHER) if person.is_hazard else _own_words(person, said)
    if role in (Role.REPORT, Role.ANSWER):
        return _words_of_others(person, said, role)
    return (
        said.fields_of(Whose.OTHER) | said.fields_of(Whose.SPEAKER) if role is Role.HEARSAY else {}
    )


def _own_words(person: Person, said: Utterance) -> Fields:
    told = said.fields_of(Whose.SPEAKER)
    if said.reading.meaning not in (Meaning.OTHER_TROUBLE, Meaning.RESCUE_TALK):
        # A bare "Park, Truck 10" or "nine hundred" does not show whose it is, but the voice does.
        gaps = {name for name in FIELDS if person.is_to_reply and not person.value(name)}
        told = {n: e for n, e in said.whoever_is_named().items() if n in {"air", *gaps}} | told
    air, is_theirs = person.claims("air").shown, person.owns(said) or person.turn is Turn.ASKED
    is_corrected = air is None or air.basis is Basis.COMMAND
    if not (is_theirs or is_corrected) and is_more_air(value_of(told, "air"), person.value("air")):
        told["air"] = replace(told["air"], confidence=0)
    address = person.value("address")
    if "location" in told and "address" not in told and address in parts(person.value("location")):
        value = f"{address}, {told['location'].value}"  # A room does not take back the street.
        told["location"] = replace(told["location"], value=value)
    if person.is_elsewhere_than(told) and said.may_be_of_another_place:
        told["location"] = replace(told["location"], confidence=WORTH_SAYING)
    return told


def _words_of_others(person: Person, said: Utterance, role: Role) -> Fields:
    told, own = person.without_witness(said.fields_of(Whose.OTHER)), said.fields_of(Whose.SPEAKER)
    reading, place = said.reading, person.claims("location").shown
    if role is Role.ANSWER:  # Command has no floor or air of its own to tell them of.
        told = {name: own[name] for name in ("location", "air") if name in own} | told
    elif "location" in own and person.is_to_reply and person.is_witnessed and not place:
        told.setdefault("location", replace(own["location"], confidence=WORTH_SAYING))
    elif _is_unlikely(person, said):
        told["location"] = replace(told["location"], confidence=0)
    is_out = Milestone.OUT in person.steps and place is not None and place.confidence >= FIRM
    unit = value_of(told, "unit")
    is_rescuers = role is Role.REPORT and reading.milestone is not None
    is_rescuers |= unit == reading.speaker or (
        role is Role.ANSWER and reading.addressee not in (None, unit)
    )
    is_not_theirs = {
        "assignment": True,
        "count": True,
        "address": said.official is not None and place is not None,  # The fire's own.
        "conditions": not person.is_witnessed,  # What the rescuers see and hear is around them.
        "resources": role is Role.ANSWER or said.official is not None,  # Command's own wishes.
        "unit": is_rescuers,
        # The card keeps where they were trapped: not the yard, and not where a crew has PAR.
        "location": is_out or reading.par is Par.OK,
        "nature": bool(person.value("nature")) and not troubles_in(said, told),
    }
    return {name: each for name, each in told.items() if not is_not_theirs.get(name)}


def _is_unlikely(person: Person, said: Utterance) -> bool:
    """A find on another storey, of nobody by name, by a company that was not sent for them."""
    reading, sent = said.reading, person.steps.get(Milestone.RIT_DEPLOYED)
    rescuers = (sent.reading.speaker, sent.reading.addressee) if sent else ()
    is_a_company = (reading.speaker or "")[-1:].isdigit() and reading.speaker not in rescuers
    is_elsewhere = person.is_elsewhere_than(said.fields_of(Whose.OTHER))
    is_a_find = reading.milestone is Milestone.FOUND
    return is_a_find and is_a_company and is_elsewhere and not person.has_name(*reading.names)


def _basis(person: Person, said: Utterance, role: Role, told: Fields) -> Basis:
    if role is Role.ANSWER:
        return Basis.COMMAND
    if role is Role.REPORT or (role.is_plea and said.is_witness and not person.owns(said)):
        return Basis.COMMAND if said.official and said is not person.first else Basis.REPORT
    if role is Role.HEARSAY:
        is_of_several = sum(each is Role.HEARSAY for each in said.heard.roles.values()) > 1
        is_anothers = said.radio or said.reading.speaker or is_of_several
        return Basis.OTHER if is_anothers or person.turn is Turn.ANOTHER_ASKED else Basis.UNKNOWN
    is_vouched_for = any(each.id in person.incident.marks for each in said.records)
    is_vouched_for |= role.is_plea and any(each.pinned for each in said.calls)
    # A rescuer who speaks of them can seem to give their name, so that alone proves no new place.
    has_moved = "location" in told and person.value("location") and not person.is_at(told)
    is_named = person.has_name(value_of(told, "name")) and not has_moved
    is_proved = said is person.first or person.owns(said) or is_named
    return Basis.CALLER if is_proved or is_vouched_for else Basis.REPLY


def _turn(person: Person, said: Utterance, role: Role) -> Turn | None:
    """None if it changes nothing, as when Command speaks to everybody."""
    reading, is_a_report = said.reading, role is Role.REPORT and not said.official
    is_witness = person.was_reported_by(said) if said.radio else person.is_to_reply
    if role.is_plea or role is Role.UPDATE or (is_a_report and person.is_witnessed and is_witness):
        return Turn.SPOKE
    if role is Role.ANSWER or person.has_name(reading.addressee_name):
        if reading.asks and len(reading.names) > 1:  # "Copy, Finch. Marsh, your air?"
            return Turn.OTHERS
        return Turn.ASKED if reading.asks or reading.is_hail else Turn.ADDRESSED
    is_anothers = reading.speaker not in NO_UNIT or reading.addressee not in NO_UNIT
    if reading.asks and person.turn is Turn.OTHERS and not (is_anothers or reading.addressee):
        return Turn.OPEN_QUESTION
    if reading.asks and reading.addressee not in NO_UNIT:
        return Turn.ANOTHER_ASKED
    is_anothers |= person.turn in (Turn.OPEN_QUESTION, Turn.ANOTHER_ASKED)
    is_anothers |= person.turn is Turn.ADDRESSED and reading.addressee == DISPATCH
    is_anothers |= is_a_report or (role is Role.HEARSAY and said.radio is not None)
    is_anothers |= not _EXCHANGE.isdisjoint(said.heard.roles.values())
    return Turn.OTHERS if is_anothers else None


def _with_the_scene(person: Person, said: Utterance) -> Person:
    """Radio silence and the roll call, whoever they are about."""
    reading = said.reading
    if person.radio_silence_at is None and Label.RADIO_SILENCE in said.labels:
        person = replace(person, radio_silence_at=said.at)
    if person.par_at is None and (reading.par or Label.PAR in said.labels):
        person = replace(person, par_at=said.at)
    unit = reading.addressee if reading.par is Par.ASKED else reading.speaker
    if unit is None and reading.par:
        unit = value_of(said.fields_of(Whose.SPEAKER), "unit")
    if unit and unit not in NO_UNIT and (reading.par or unit not in person.roll):
        word = Roll(unit, reading.par, said.at) if reading.par else Roll(unit)
        person = replace(person, roll={**person.roll, unit: word})
    return person
