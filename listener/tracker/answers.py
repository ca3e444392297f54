"""Whom an acknowledgement or an all-clear is for.

Either counts only for a call made before it, and for the person that it names. In doubt it counts
for nobody: a needless relay is harmless, and a missing one is not.
"""

from __future__ import annotations

from listener.events import Kind, Label, Meaning, Strength
from listener.language.parties import COMMAND, DISPATCH, EVERYBODY
from listener.tracker.cues import Mention
from listener.tracker.keyings import Keying
from listener.tracker.people import Person
from listener.tracker.records import Role
from listener.tracker.scene import Ruling, Scene
from listener.tracker.timing import seconds_after

UNNAMED_S = 60
"""An acknowledgement that names nobody, later than this, may be of something else."""
CLOCK_STEP_S = 1
"""Scanners stamp calls in whole seconds."""

_POSTS = (None, COMMAND, DISPATCH, EVERYBODY)


def answered(keying: Keying, scene: Scene) -> Ruling | None:
    post, cues = scene.post_of(keying), keying.cues
    is_plain = is_labelled = Label.ACKNOWLEDGEMENT in keying.labels
    is_meant = keying.reading.meaning is Meaning.ANSWER
    is_plain |= is_meant and bool(post or cues.kinds or cues.is_receipt)
    is_plain |= post == COMMAND and cues.is_receipt and _is_to_last_speaker(keying, scene)
    if post == DISPATCH or keying.labels & {Label.ALL_CLEAR, Label.CANCEL}:
        return None
    is_anothers = keying.reading.speaker is not None or scene.is_from_a_crew(keying)
    if not (is_plain or cues.has("go ahead")) or (is_anothers and post != COMMAND):
        return None
    echoed = {e.kind for e in keying.reading.calls if e.strength is Strength.ECHO} - {Kind.DISTRESS}
    people = [
        each
        for each in _before(keying, scene.near(keying))
        if not each.owns(keying)
        and keying.at - each.in_touch_at <= scene.profile.repeat_s
        and each.family in (echoed or cues.kinds or {each.family})
        and (cues.kinds or each.name_is_in(cues.plain) or not each.crewmate_spoke_last)
        # "Go ahead, 5511" is the whole answer to an urgent, but shows no mayday to be heard.
        and (is_plain or each.family is not Kind.MAYDAY)
    ]
    addressee = keying.reading.addressee
    if addressee is None and not keying.post:  # Command's "Engine 4, go ahead" names no speaker.
        addressee = keying.reading.speaker
    named = [each for each in people if each.name_is_in(cues.plain)]
    if addressee not in _POSTS:
        named = [each for each in named or people if each.has_unit(addressee)]
    named = named or [each for each in people if addressee in _POSTS and each.is_named_by(keying)]
    if not named:
        unit = keying.lunar.unit.value if keying.lunar.unit else None
        is_for_a_unit = addressee not in _POSTS or unit not in _POSTS
        named = [
            each
            for each in people
            if is_plain
            and scene.is_with(keying, each)
            and keying.at - each.in_touch_at <= UNNAMED_S
            and not each.is_other_than(keying)
            and not (is_for_a_unit and (each.units or not cues.kinds))
            and (cues.kinds or (scene.last_speaker is each and is_labelled))
        ]
    waiting = [each for each in named if not each.was_answered(keying.at)]
    if len(named) > 1 and scene.last_speaker in named and scene.last_speaker not in waiting:
        waiting = [scene.last_speaker]  # It answers the update that was just given.
    chosen = waiting or named
    return Ruling(Role.ANSWER, tuple(chosen)) if chosen and _one_person(chosen) else None


def cleared(keying: Keying, scene: Scene) -> Ruling | None:
    cues = keying.cues
    is_plain = bool(keying.labels & {Label.ALL_CLEAR, Label.CANCEL})
    is_going_on = Label.RADIO_SILENCE in keying.labels  # "clear the air" is no all-clear
    if keying.reading.meaning is Meaning.ALL_CLEAR and not is_going_on:
        is_plain |= bool(cues.kinds and cues.ending)
    is_to_all = scene.post_of(keying) is not None or keying.reading.addressee == EVERYBODY
    if not (is_plain or (is_to_all and cues.bare_all_clear)) or not cues.may_clear:
        return None
    people = [
        each
        for each in _before(keying, scene.near(keying))
        if each.family in (cues.kinds or {each.family})
    ]
    # In "Marsh is all clear. Finch, hang on", only the first sentence says whose it is.
    is_told = any(_mentions(each, cues.ending) for each in people)
    words = cues.ending if is_told else cues.cleared
    by_name = [each for each in people if each.name_is_in(words)]
    own = [each for each in people if each.owns(keying)]
    named = by_name or own or [each for each in people if each.unit_is_in(words)]
    if not named:
        unit = keying.lunar.unit
        is_anothers = unit is not None and unit.value != keying.reading.speaker
        is_anothers |= Label.CANCEL in keying.labels and keying.reading.speaker not in _POSTS
        named = [
            each
            for each in people
            if scene.is_with(keying, each)
            and not each.is_cleared
            and not (each.unit_is_in(cues.unfinished) or each.name_is_in(cues.unfinished))
            and not (each.units and (is_anothers or cues.mayday_units))
            and not each.is_other_than(keying)
        ]
        if cues.mention is Mention.NONE:  # Without the word, it ends the lesser thing first.
            named = [each for each in named if each.family is not Kind.MAYDAY] or named
    named = [each for each in named if not each.is_cleared] or named
    if not named:
        return None
    is_for_all = any(map(cues.has, ("both mayday", "all mayday", "both of the mayday")))
    is_listed = len({plain for each in named for plain in _mentions(each, words)}) >= len(named)
    if is_for_all or is_listed or _one_person(named):
        return Ruling(Role.ALL_CLEAR, tuple(named))
    return Ruling(Role.UNPLACED_CLEAR, tuple(named))


def _is_to_last_speaker(keying: Keying, scene: Scene) -> bool:
    return scene.last_speaker is not None and scene.last_speaker.is_named_by(keying)


def _before(keying: Keying, people: list[Person]) -> list[Person]:
    return [
        each for each in people if seconds_after(keying.heard, each.pleas[-1].heard) > -CLOCK_STEP_S
    ]


def _one_person(people: list[Person]) -> bool:
    return all(each.is_like(people[0]) for each in people[1:])


def _mentions(person: Person, plain: str) -> list[str]:
    """The one name or unit by which these words pick the person out, if any."""
    if person.name_is_in(plain):
        return person.surnames[:1]
    return [person.units[0].value] if person.unit_is_in(plain) else []
