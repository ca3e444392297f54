"""What is known at one point of the story: the people so far, and whose radio is whose."""

from __future__ import annotations

from dataclasses import dataclass, field

from listener.events import Kind, Origin
from listener.incidents.keyings import Keying, same_radio
from listener.incidents.people import Person
from listener.incidents.records import Role
from listener.incidents.talkgroups import Links
from listener.profiles.procedure import Profile

FOLLOWED_S = 4 * 3600
"""An incident that nobody closes stops collecting traffic this long after its last call."""


@dataclass(frozen=True)
class Ruling:
    """What one keying is."""

    role: Role
    people: tuple[Person, ...] = ()
    """Whom it is by or about. For a call, a review or a doubt: whom it may be by or about."""
    why: str = ""
    """Why a dispatcher must listen to it. Empty if nobody need."""


@dataclass
class Scene:
    profile: Profile
    links: Links
    people: list[Person] = field(default_factory=list)
    last_speaker: Person | None = None
    """Who spoke last, apart from Command and Dispatch, if it was somebody in trouble."""
    _posts: list[tuple[Origin, str]] = field(default_factory=list)

    def known(self, keying: Keying, *, lingering_s: float = 0) -> list[Person]:
        """Everybody whose incident was open when this was said, on any talk group."""
        return [
            each
            for each in self.people
            if not each.is_dismissed
            and keying.at <= each.pleas[-1].at + FOLLOWED_S
            and (each.closed_at is None or keying.at <= each.closed_at + lingering_s)
        ]

    def near(
        self, keying: Keying, kind: Kind | None = None, *, lingering_s: float = 0
    ) -> list[Person]:
        """Those of them whose rescue it can be part of."""
        return [
            each
            for each in self.known(keying, lingering_s=lingering_s)
            if kind in (None, each.family) and self._reaches(keying, each)
        ]

    def is_with(self, keying: Keying, person: Person) -> bool:
        """On the person's own talk group or a linked one, and not merely on a fallback."""
        return any(self.links.together(a, b) for a in keying.origins for b in person.origins)

    def post_of(self, keying: Keying) -> str | None:
        """Command or Dispatch, by its words or by a radio that has spoken as one of them."""
        if keying.post or keying.reading.speaker:
            return keying.post
        return next((post for radio, post in self._posts if same_radio(keying.radio, radio)), None)

    def learn_post(self, keying: Keying, post: str | None) -> None:
        if post and keying.radio and not any(each.owns(keying) for each in self.people):
            others = [each for each in self._posts if not same_radio(each[0], keying.radio)]
            self._posts = [*others, (keying.radio, post)]

    def _reaches(self, keying: Keying, person: Person) -> bool:
        return (
            self.is_with(keying, person)
            or person.owns(keying)
            or self.links.is_fallback(keying.origin)
            or self.links.is_fallback(person.origins[0])
        )
