"""All that is known at one moment. It never changes: each utterance leads to a new ``Scene``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from listener.events import Use
from listener.language.parties import COMMAND, DISPATCH
from listener.tracker.people import Person
from listener.tracker.records import Outcome, Role
from listener.tracker.talkgroups import Links
from listener.tracker.utterance import Utterance

FOLLOWED_S = 4 * 3600
"""An incident that nobody closes stops collecting traffic this long after its last call."""
AFTERMATH_S = 600
"""For this long after an incident is closed or a review is raised, "the mayday" means that one."""
CREW = "A crew"
_MOST_REVIEWS, _MOST_RADIOS = 20, 200


class User(NamedTuple):
    """Who has shown themselves to be on a radio: Command, Dispatch or a crew."""

    who: str
    channel: str
    at: float


@dataclass(frozen=True)
class Scene:
    people: Mapping[int, Person] = field(default_factory=dict)
    """By the number of their incident."""
    reviews: tuple[Utterance, ...] = ()
    """The latest that nobody has dismissed."""
    users: Mapping[tuple[str | None, str | None], User] = field(default_factory=dict)
    """By system and radio ID."""

    def at(self, time: float) -> Scene:
        """Without what has run out by then, and with what dispatchers have entered."""
        people = {
            number: person.corrected(time)
            for number, person in self.people.items()
            if person.incident.outcome is not Outcome.MERGED
            and time - AFTERMATH_S <= (person.incident.closed_at or time)
        }
        reviews = tuple(each for each in self.reviews if time - each.at <= AFTERMATH_S)
        return Scene(people, reviews, self.users)

    def without(self, incident: int) -> Scene:
        if incident not in self.people:
            return self
        return replace(self, people={n: each for n, each in self.people.items() if n != incident})

    def known(self, said: Utterance) -> list[Person]:
        """Everybody that it could be about, on any talk group. A drill has only its own."""
        return [
            each
            for each in self.people.values()
            if said.at <= each.last_plea.at + FOLLOWED_S and (each.incident.drill or not said.drill)
        ]

    def near(self, said: Utterance, links: Links) -> list[Person]:
        """Those of them whose rescue it can be part of."""
        return [
            each
            for each in self.known(said)
            if is_with(said, each, links)
            or each.owns(said)
            or any(map(links.is_fallback, (said.origin, each.first.origin)))
        ]

    def user_of(self, said: Utterance) -> str | None:
        """Who was on its radio before. Nobody calls themselves."""
        user = self.users.get((radio.system, radio.radio_id)) if (radio := said.radio) else None
        is_held = user and user.who != said.reading.addressee and said.at - user.at <= FOLLOWED_S
        return user.who if user and is_held else None

    def has_another_command(self, said: Utterance) -> bool:
        """Whether Command has lately spoken on its talk group, from another radio."""
        return said.radio is not None and any(
            (each.who, each.channel) == (COMMAND, said.origin.channel)
            and said.at - each.at <= AFTERMATH_S
            and radio_id != said.radio.radio_id
            for (_, radio_id), each in self.users.items()
        )

    def after(self, said: Utterance, role: Role) -> Scene:
        scene = self
        if role.is_waiting and not said.verdict:
            scene = replace(self, reviews=(*self.reviews, said)[-_MOST_REVIEWS:])
        if (radio := said.radio) is None or (who := self._shown_user(said, role)) is None:
            return scene
        key = radio.system, radio.radio_id
        users = [(each, user) for each, user in self.users.items() if each != key]
        users.append((key, User(who, said.origin.channel, said.at)))
        return replace(scene, users=dict(users[-_MOST_RADIOS:]))

    def _shown_user(self, said: Utterance, role: Role) -> str | None:
        """Command rarely names itself, but it answers calls and tells Dispatch of them."""
        reading, before = said.reading, self.user_of(said)
        if said.official:
            return said.official
        if said.is_a_crews_report or (role.is_plea and said.is_in_trouble):
            return CREW
        is_answer = role is Role.ANSWER and reading.use is Use.ANSWER
        is_to_dispatch = role is Role.TALK and reading.addressee == DISPATCH and not reading.speaker
        return COMMAND if is_answer or is_to_dispatch or before == COMMAND else None


def is_with(said: Utterance, person: Person, links: Links) -> bool:
    """On the person's own talk group or a linked one, and not merely on a fallback."""
    return any(links.together(here, there) for here in said.origins for there in person.origins)
