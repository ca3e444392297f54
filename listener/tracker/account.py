"""The whole story so far: each keying's role, and the people who come out of them.

It depends only on what was said, when it was said, and what dispatchers have decided.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from listener.events import Kind
from listener.tracker.keyings import Keying
from listener.tracker.people import Person
from listener.tracker.records import Incident, Role, family
from listener.tracker.roles import rule_on
from listener.tracker.scene import Ruling, Scene

_WAITING = (Role.REVIEW, Role.DOUBT)


@dataclass
class Passage:
    keying: Keying
    ruling: Ruling
    home: Person | None
    """Whose incident holds its calls."""
    audience: list[Person]
    """Everybody in whose thread it stands."""


@dataclass
class Account:
    scene: Scene
    incidents: Mapping[int, Incident]
    lines: list[Passage] = field(default_factory=list)
    _of_incident: dict[int, Person] = field(default_factory=dict)

    def follow(self, keying: Keying) -> None:
        scene = self.scene
        scene.move_to(keying)
        ruling, held = rule_on(keying, scene), self._holder(keying)
        home = self._of_incident.get(held.id) if held else None
        # Software never withdraws a card, unless there is another to take its call.
        is_stranded = not ruling.people and bool(self._opened_by(keying))
        if home is not None:
            ruling = _as_part_of(home, ruling)
        elif held is not None or ruling.role is Role.CALL or is_stranded:
            maybe = ruling.people[0] if ruling.role is Role.CALL and ruling.people else None
            home = Person(keying.kind or Kind.MAYDAY, maybe=None if held else maybe)
            ruling = Ruling(Role.CALL, (home,), ruling.why or "A call for help was heard.")
        elif ruling.role not in _WAITING and ruling.people and keying.call:
            home = ruling.people[-1]
        audience = scene.near(keying)
        if home is not None and home.incident is None and ruling.role.is_plea:
            self._give_incident(home, keying, held)
        if ruling.role not in _WAITING:
            self._note(keying, ruling, audience)
        if ruling.role is Role.CALL:
            assert home
            scene.add(home)
            self._take_in_reviews(home, keying)
        post = scene.post_of(keying)
        scene.learn_radio(keying, ruling.role)
        if not post and ruling.role is not Role.ANSWER and (audience or home):
            is_theirs = ruling.role.is_plea or ruling.role is Role.UPDATE
            is_theirs |= ruling.role is Role.HEARSAY and keying.radio is None
            scene.last_speaker = ruling.people[-1] if is_theirs else None
        audience += [each for each in (home, *ruling.people) if each and each not in audience]
        self.lines.append(Passage(keying, ruling, home, audience))

    def _note(self, keying: Keying, ruling: Ruling, audience: list[Person]) -> None:
        for person in {*audience, *ruling.people}:
            marks = person.incident.marks if person.incident else {}
            mark = next((marks[each.id] for each in keying.records if each.id in marks), None)
            role = mark or (ruling.role if person in ruling.people else Role.ROUTINE)
            person.note(keying, role)
            if role.is_plea or role is Role.UPDATE:
                self.scene.note_radios(person)

    def _holder(self, keying: Keying) -> Incident | None:
        """The incident that a dispatcher has put it in, or has closed with it inside."""
        for call in keying.calls:
            incident = self.incidents.get(call.incident or 0)
            if incident is not None and (call.pinned or not incident.is_open):
                return incident
        return None

    def _give_incident(self, person: Person, keying: Keying, held: Incident | None) -> None:
        """People keep their numbers. An incident stays with the call that opened it."""
        free = [each for each in self._opened_by(keying) if each.id not in self._of_incident]
        if incident := held or min(free, key=lambda each: each.id, default=None):
            person.take(incident)
            self._of_incident[incident.id] = person

    def _opened_by(self, keying: Keying) -> list[Incident]:
        return [
            incident
            for call in keying.calls
            if (incident := self.incidents.get(call.incident or 0)) and incident.calls[0] == call.id
        ]

    def _take_in_reviews(self, person: Person, call: Keying) -> None:
        """A radio that said "I can't find the stairs" and then calls a mayday is one person."""
        for line in reversed(self.lines):
            earlier = line.keying
            if call.at - earlier.at > self.scene.profile.repeat_s:
                break
            if (
                line.ruling.role is Role.REVIEW
                and earlier.call is not None
                and family(earlier.call.kind) is person.family
                and person.owns(earlier)
                and not (earlier.verdict or earlier.is_witness or person.is_other_than(earlier))
            ):
                line.ruling, line.home = Ruling(Role.UPDATE, (person,)), person
                line.audience.append(person)


def _as_part_of(person: Person, ruling: Ruling) -> Ruling:
    """A dispatcher has put it with this person, whatever it sounded like."""
    if ruling.role in (Role.CALL, Role.REVIEW, Role.REPEAT):
        return Ruling(Role.REPEAT, (person,), ruling.why)
    if ruling.role is Role.DOUBT:
        return Ruling(Role.HEARSAY, (person,), ruling.why)
    return ruling if person in ruling.people else replace(ruling, role=Role.TALK, people=(person,))
