"""What an incident's calls and traffic add up to, given the role of each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from listener.events import Kind, Label, Lunar
from listener.language.parties import COMMAND, DISPATCH, EVERYBODY
from listener.tracker.claims import Basis, Claim, FieldClaims, claims_of, entered, parts, weigh
from listener.tracker.cues import Mention
from listener.tracker.keyings import Keying, in_order
from listener.tracker.people import surname
from listener.tracker.records import Call, Dossier, Incident, Role, family


@dataclass(frozen=True)
class Spoken:
    """One keying in an incident's thread."""

    at: float
    keying: Keying
    role: Role


@dataclass(frozen=True)
class Situation:
    began_at: float
    pleas: list[Call]
    """In the order spoken, with one copy of each."""
    thread: list[Spoken]
    fields: dict[str, FieldClaims]
    acknowledged_at: float | None
    is_from_command: bool
    """Command made the call itself, so there is nobody to relay it to."""
    all_clear: Spoken | None
    """A spoken all-clear or cancel that no later call has overtaken."""
    unplaced_clear: Spoken | None
    """Failing that, one that may be this person's or another's."""
    radio_silence_at: float | None
    par_at: float | None

    @property
    def lunar(self) -> Lunar:
        return Lunar(**{name: e.shown.answer for name, e in self.fields.items() if e.shown})


def assess(dossier: Dossier) -> Situation:
    incident = dossier.incident
    thread = [
        Spoken(dossier.time_of(keying.heard), keying, _role(dossier, keying))
        for keying in in_order(dossier.calls, dossier.traffic)
    ]
    pleas = [each for each in thread if each.role.is_plea and each.keying.calls]
    since_last_plea = thread[thread.index(pleas[-1]) :]

    def first(role: Role, among: list[Spoken]) -> Spoken | None:
        return next((each for each in among if each.role is role), None)

    def first_at(label: Label) -> float | None:
        return next((each.at for each in thread if label in each.keying.labels), None)

    answer = first(Role.ANSWER, thread)
    commands = [each.at for each in pleas if _is_commands(each.keying, incident.kind)]
    answers = [incident.acknowledged_at, answer.at if answer else None, *commands]
    all_clear = first(Role.ALL_CLEAR, since_last_plea)
    return Situation(
        began_at=dossier.began_at,
        pleas=[each.keying.call or each.keying.calls[0] for each in pleas],
        thread=thread,
        fields=weigh([*_claims(incident, thread), *map(entered, incident.corrections)]),
        acknowledged_at=min((each for each in answers if each is not None), default=None),
        is_from_command=_is_commands(pleas[0].keying, incident.kind),
        all_clear=all_clear,
        unplaced_clear=None if all_clear else first(Role.UNPLACED_CLEAR, since_last_plea),
        radio_silence_at=first_at(Label.RADIO_SILENCE),
        par_at=first_at(Label.PAR),
    )


def _claims(incident: Incident, thread: list[Spoken]) -> Iterator[Claim]:
    own = [
        each.keying.lunar.name for each in thread if each.role.is_plea or each.role is Role.UPDATE
    ]
    entries = [each for each in incident.corrections if each.name == "name"]
    names = [each.value for each in own if each] + [each.value for each in entries]
    surnames = [found for each in names if (found := surname(each))]
    is_caller, has_left, place = False, False, set[str]()
    for each in thread:
        keying = each.keying
        said = set(parts(keying.lunar.location.value)) if keying.lunar.location else set()
        if each.role.is_plea or (each.role is Role.UPDATE and keying.is_in_trouble):
            is_caller |= family(incident.kind) is Kind.MAYDAY and not keying.may_be_witness
        if each.role.is_plea or (each.role is Role.UPDATE and not place):
            place |= said
        # A hazard stays where it is when its caller walks away. So does a "firefighter down".
        has_left |= each.role is Role.UPDATE and bool(said) and said.isdisjoint(place)
        is_aside = each.role is Role.UPDATE and has_left and not is_caller
        for claim in claims_of(keying, each.role, each.at, surnames):
            yield replace(claim, basis=Basis.UNKNOWN) if is_aside else claim


def _role(dossier: Dossier, keying: Keying) -> Role:
    incident, records = dossier.incident, keying.records
    if any(each.id == incident.calls[0] for each in keying.calls):
        return Role.CALL
    return incident.role_of(next((e for e in records if e.id in incident.marks), records[0]).id)


def _is_commands(plea: Keying, kind: Kind) -> bool:
    """Misheard, a firefighter's "Command, mayday" can look like Command's. So ask for more."""
    if Label.ACKNOWLEDGEMENT in plea.labels and not plea.is_insistent:
        return True  # Only the answer was heard.
    if plea.post != COMMAND or plea.cues.own_trouble:
        return False
    is_declared = plea.reading.addressee in (DISPATCH, EVERYBODY) or "declar" in plea.cues.plain
    return family(kind) is not Kind.MAYDAY or is_declared or plea.cues.mention is Mention.NEWS
