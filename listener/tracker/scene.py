"""All that is known at one moment. It never changes: each utterance leads to a new ``Scene``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from listener.language.parties import COMMAND, DISPATCH
from listener.tracker.people import Person
from listener.tracker.records import Outcome, Role
from listener.tracker.talkgroups import Links
from listener.tracker.utterance import Utterance

FOLLOWED_S = 4 * 3600
"""An incident that nobody closes stops collecting traffic this long after its last call."""
AFTERMATH_S = 600
"""For this long after an incident is closed or a review is raised, "the mayday" means that one."""
_MOST_REVIEWS, _MOST_POSTS = 20, 200


@dataclass(frozen=True)
class Scene:
    people: Mapping[int, Person] = field(default_factory=dict)
    """By the number of their incident."""
    reviews: tuple[Utterance, ...] = ()
    """The latest that nobody has dismissed."""
    posts: Mapping[tuple[str | None, str | None], tuple[str, float]] = field(default_factory=dict)
    """The radios that have acted as Command or Dispatch, and when they last did."""

    def at(self, time: float) -> Scene:
        """Without what has run out by then, and with what dispatchers have entered."""
        people = {
            number: person.corrected(time)
            for number, person in self.people.items()
            if person.incident.outcome is not Outcome.MERGED
            and time - AFTERMATH_S <= (person.incident.closed_at or time)
        }
        reviews = tuple(each for each in self.reviews if time - each.at <= AFTERMATH_S)
        return Scene(people, reviews, self.posts)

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

    def post_of(self, said: Utterance) -> str | None:
        """Command or Dispatch, by its words or by what its radio has said before."""
        radio = said.radio
        post, since = self.posts.get((radio.system, radio.radio_id), ("", 0)) if radio else ("", 0)
        is_held = post and post != said.reading.addressee and said.at - since <= FOLLOWED_S
        return said.post or (post if is_held else None)

    def learning(self, said: Utterance, role: Role) -> Scene:
        """Command rarely names itself, but it answers maydays and calls Dispatch about them."""
        scene = self
        if role in (Role.REVIEW, Role.DOUBT) and not said.verdict:
            scene = replace(self, reviews=(*self.reviews, said)[-_MOST_REVIEWS:])
        if (radio := said.radio) is None:
            return scene
        key, reading, post = (radio.system, radio.radio_id), said.reading, said.post
        is_to_dispatch = role is Role.TALK and reading.addressee == DISPATCH and not reading.speaker
        if post is None and (role is Role.ANSWER or is_to_dispatch):
            post = self.post_of(said) or COMMAND
        is_a_crew = reading.addressee == COMMAND or (role.is_plea and said.is_in_trouble)
        if not (post or (is_a_crew and key in self.posts)):  # Command can be handed over.
            return scene
        posts = {radio: held for radio, held in self.posts.items() if radio != key}
        posts |= {key: (post, said.at)} if post else {}
        return replace(scene, posts=dict(list(posts.items())[-_MOST_POSTS:]))


def is_with(said: Utterance, person: Person, links: Links) -> bool:
    """On the person's own talk group or a linked one, and not merely on a fallback."""
    return any(links.together(here, there) for here in said.origins for there in person.origins)
