"""Whom a keying bears on, given that it is no call for help."""

from __future__ import annotations

from listener.events import Kind, Label, Meaning
from listener.language.parties import COMMAND
from listener.tracker.answers import answered, cleared
from listener.tracker.claims import own_fields
from listener.tracker.keyings import Keying
from listener.tracker.people import Person
from listener.tracker.records import Role
from listener.tracker.scene import Ruling, Scene

REPLY_S = 45
"""A voice that names nobody may be the caller's, this long after they spoke or were spoken to."""


def as_talk(keying: Keying, scene: Scene) -> Ruling:
    people = scene.near(keying)
    if not people:
        return Ruling(Role.ROUTINE)
    if ruling := cleared(keying, scene):
        return ruling
    own = [each for each in people if each.owns(keying)]
    if own and not reported_by_name(keying, people, but=own[-1]):
        mine = [each for each in own if not each.is_other_than(keying, surely=True)]
        is_theirs = mine and not keying.post and not keying.cues.witness
        return Ruling(Role.UPDATE, (mine[-1],)) if is_theirs else Ruling(Role.HEARSAY, (own[-1],))
    if ruling := answered(keying, scene) or _reported(keying, scene, people):
        return ruling
    return _hearsay(keying, scene, people)


def reported_by_name(
    keying: Keying, people: list[Person], but: Person | None = None
) -> list[Person]:
    told = (each for each in people if any(map(keying.cues.tells_of, each.surnames)))
    return [each for each in told if each is not but and not each.owns(keying)]


def _reported(keying: Keying, scene: Scene, people: list[Person]) -> Ruling | None:
    cues = keying.cues
    if cues.is_question:
        return None
    told = reported_by_name(keying, people)
    if not told and cues.is_third_person:  # To whoever called for somebody, that is who "he" is.
        told = [e for e in people if e.was_reported_by(keying) and not e.is_not_subject_of(keying)]
    if not told and keying.radio is None and not scene.post_of(keying):
        # With no radio IDs, giving one's own name is the only proof there is.
        told = [each for each in people if any(map(cues.introduces, each.surnames))]
    if not told and cues.tells_of(None) and keying.reading.meaning is not Meaning.CIVILIAN:
        active = [e for e in people if e.family is Kind.MAYDAY and not e.is_cleared]
        told = [each for each in active if each.name_is_in(cues.plain)] or active
        told = [each for each in told if each.is_named_by(keying)] or told
        told = [each for each in told if len(told) == 1 and not each.is_not_subject_of(keying)]
    return Ruling(Role.REPORT, tuple(told)) if len(told) == 1 else None


def _hearsay(keying: Keying, scene: Scene, people: list[Person]) -> Ruling:
    reading, post = keying.reading, scene.post_of(keying)
    named = [each for each in people if each.is_named_by(keying) or each.was_reported_by(keying)]
    is_nameless = reading.speaker is None and reading.addressee in (None, COMMAND)
    if not named and is_nameless and not (keying.lunar.unit or keying.labels - {Label.WARNING}):
        named = [
            each
            for each in people
            if scene.is_with(keying, each)
            and keying.at - max(each.in_touch_at, each.named_at) <= REPLY_S
            and not (keying.radio and each.own_radios)
        ]
    if named and (own_fields(keying) or keying.cues.pressure) and not post:
        return Ruling(Role.HEARSAY, tuple(named))
    by_name = [each for each in people if each.name_is_in(keying.cues.plain)]
    if keying.cues.mention or keying.means_talk or by_name or (named and keying.post):
        return Ruling(Role.TALK, tuple(by_name or named or people))
    return Ruling(Role.ROUTINE)
