"""What is known at one point of the story: the people so far, and whose radio is whose."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field

from listener.events import Kind, Label, Origin
from listener.language.parties import COMMAND, DISPATCH
from listener.tracker.keyings import Keying, same_radio
from listener.tracker.people import Person
from listener.tracker.profiles.procedure import Profile
from listener.tracker.records import Role
from listener.tracker.talkgroups import Links

_CREW = "crew"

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
    _holders: dict[tuple[str | None, str | None], str] = field(default_factory=dict)
    _unclosed: list[Person] = field(default_factory=list)
    _numbers: dict[Person, int] = field(default_factory=dict)
    _reached_by: dict[Hashable, set[Person]] = field(default_factory=lambda: defaultdict(set))
    """By ``_ways``, so that a county's traffic is not held against every rescue in it."""
    _callers: dict[str | None, set[Origin]] = field(default_factory=lambda: defaultdict(set))
    """The radios on which people have called for themselves, by ID."""

    def add(self, person: Person) -> None:
        self._numbers[person] = len(self.people)
        self.people.append(person)
        self._unclosed.append(person)

    def move_to(self, keying: Keying) -> None:
        """The story only goes forward, so those whose incident has ended need no second look."""
        self._unclosed = [each for each in self._unclosed if each.was_open(keying.at)]

    def note_radios(self, person: Person) -> None:
        """After they have been heard on another radio or talk group."""
        for radio in person.own_radios:
            self._callers[radio.radio_id].add(radio)
        is_everywhere = any(map(self.links.is_fallback, person.origins[:1]))
        for way in self._ways(person.origins, person.own_radios, is_everywhere=is_everywhere):
            self._reached_by[way].add(person)

    def known(self, keying: Keying, *, lingering_s: float = 0) -> list[Person]:
        """Everybody whose incident was open when this was said, on any talk group."""
        return _open_among(self.people if lingering_s else self._unclosed, keying, lingering_s)

    def near(
        self, keying: Keying, kind: Kind | None = None, *, lingering_s: float = 0
    ) -> list[Person]:
        """Those of them whose rescue it can be part of."""
        people = self.people
        if not self.links.is_fallback(keying.origin):
            ways = self._ways(keying.origins, filter(None, [keying.radio]), is_everywhere=True)
            found = {each for way in ways for each in self._reached_by.get(way, ())}
            people = sorted(self._numbers.keys() & found, key=self._numbers.__getitem__)
        return [
            each
            for each in _open_among(people, keying, lingering_s)
            if kind in (None, each.family) and self._reaches(keying, each)
        ]

    def is_with(self, keying: Keying, person: Person) -> bool:
        """On the person's own talk group or a linked one, and not merely on a fallback."""
        return any(self.links.together(a, b) for a in keying.origins for b in person.origins)

    def post_of(self, keying: Keying) -> str | None:
        """Command or Dispatch, by its words or by what its radio has said before."""
        holder = self._holder_of(keying)
        is_held = holder in (COMMAND, DISPATCH) and keying.reading.addressee != holder
        return keying.post or (holder if is_held else None)

    def is_from_a_crew(self, keying: Keying) -> bool:
        return self._holder_of(keying) == _CREW and not keying.post

    def learn_radio(self, keying: Keying, role: Role) -> None:
        """Command rarely names itself, but it answers maydays and calls Dispatch for help."""
        if keying.radio is None:
            return
        reading, holder = keying.reading, self._holder_of(keying)
        is_order = reading.addressee == DISPATCH or Label.RADIO_SILENCE in keying.labels
        if any(same_radio(keying.radio, each) for each in self._callers[keying.radio.radio_id]):
            holder = _CREW
        elif keying.post:
            holder = keying.post
        elif reading.addressee == COMMAND and (reading.speaker or holder == COMMAND):
            holder = _CREW  # Command can be handed over.
        elif role is Role.ANSWER or (is_order and role is Role.TALK and not reading.speaker):
            holder = holder or COMMAND
        if holder:
            self._holders[keying.radio.system, keying.radio.radio_id] = holder

    def _holder_of(self, keying: Keying) -> str | None:
        radio = keying.radio
        return self._holders.get((radio.system, radio.radio_id)) if radio else None

    def _ways(
        self, origins: Iterable[Origin], radios: Iterable[Origin], *, is_everywhere: bool
    ) -> Iterator[Hashable]:
        """A keying that ``_reaches`` a person shares one of these with them."""
        for origin in origins:
            yield from self.links.meeting_places(origin)
        yield from (("radio", each.radio_id) for each in radios)
        if is_everywhere:
            yield None

    def _reaches(self, keying: Keying, person: Person) -> bool:
        return (
            self.is_with(keying, person)
            or person.owns(keying)
            or self.links.is_fallback(keying.origin)
            or self.links.is_fallback(person.origins[0])
        )


def _open_among(people: list[Person], keying: Keying, lingering_s: float) -> list[Person]:
    return [
        each
        for each in people
        if not each.is_dismissed
        and keying.at <= each.pleas[-1].at + FOLLOWED_S
        and each.was_open(keying.at - lingering_s)
    ]
