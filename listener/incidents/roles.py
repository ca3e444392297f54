"""What one keying is, given all that was said before it.

The questions are asked in this order, and the first yes decides:

1. Is it a call from a radio that has called before? Then it is that person's, unless its words
   are about somebody else.
2. Is it insistent: the call word repeated, or the speaker's own trouble? Then it is a new call.
3. Does it tell of a mayday or of trouble that fits nobody known? A new call, or a doubt.
4. Otherwise it is talk, and may be an answer, an all-clear or a report.

``Reading.meaning`` can add an alarm or withhold a field, but never takes an alarm away.
"""

from __future__ import annotations

from listener.events import Kind, Label, Meaning, Status, Strength
from listener.incidents.answers import answered, cleared
from listener.incidents.claims import own_fields
from listener.incidents.cues import Mention
from listener.incidents.keyings import Keying
from listener.incidents.people import Person, surname
from listener.incidents.records import Role, Verdict, family
from listener.incidents.scene import Ruling, Scene
from listener.incidents.talkgroups import talkgroup_title
from listener.language.parties import COMMAND, DISPATCH, EVERYBODY

PASSED_ON_S = 180
"""For this long after a call, Command's "we have a mayday" is taken to be about it."""
AFTERMATH_S = 600
"""For this long after an incident is closed, "the mayday" still means that one."""
REPLY_S = 45
"""A voice that names nobody may be the caller's, this long after they spoke or were answered."""

_POSTS = (None, COMMAND, DISPATCH, EVERYBODY)
_NOT_A_CALL = {Label.ACKNOWLEDGEMENT, Label.ALL_CLEAR, Label.CANCEL}


def rule_on(keying: Keying, scene: Scene) -> Ruling:
    if keying.verdict is Verdict.DISMISSED:
        return _talk(keying, scene)
    if keying.call is None:
        return _unflagged(keying, scene)
    if (known := _from_a_known_radio(keying, scene)) is not None:
        return known
    if keying.is_confirmed_as_new:
        return _new(keying, scene)
    if family(keying.call.kind) is not Kind.MAYDAY:
        return _lesser_call(keying, scene)
    if keying.is_insistent or _is_button(keying, scene):
        return _new(keying, scene)
    return _of_trouble(keying, scene)


def _from_a_known_radio(keying: Keying, scene: Scene) -> Ruling | None:
    assert keying.kind
    kind = family(keying.kind)
    for person in reversed(scene.known(keying)):
        is_own = person.owns(keying)
        if not (is_own or person.was_reported_by(keying)):
            continue
        is_aside = is_own and person.family is Kind.MAYDAY and kind is not Kind.EVACUATE
        is_too_late = keying.heard.timing.received_at > (person.closed_at or float("inf"))
        if person.is_cleared or is_too_late or not (person.family is kind or is_aside):
            continue
        if not keying.is_insistent and keying.labels & _NOT_A_CALL:
            return None
        if keying.cues.another is not None or person.is_other_than(keying, surely=is_own):
            continue
        if is_own:
            return _again(keying, scene, person)
        is_bare = keying.is_insistent or keying.cues.mention is Mention.BARE
        if is_bare and keying.is_witness and not person.is_elsewhere_than(keying):
            return Ruling(Role.REPEAT, (person,), "The witness is calling again.")
    return None


def _again(keying: Keying, scene: Scene, person: Person) -> Ruling:
    """The person's own radio raises another alert."""
    assert keying.kind
    is_repeat = family(keying.kind) is person.family and keying.kind is not Kind.DISTRESS
    news = sorted(person.new_troubles(keying))
    why = ""
    if not scene.is_with(keying, person):
        why = f"Calling again, now on {talkgroup_title(keying.origin)}."
    elif not person.was_answered(keying.at):
        why = "Calling again, and Command has not been heard to answer."
    elif keying.kind.rank < person.kind.rank:
        why = "Now calling a mayday."
    elif news and person.troubles:
        why = f"New trouble: {', '.join(news)}."
    elif keying.is_witness and keying.tells_of_trouble:
        why = "The caller tells of somebody else in trouble."
    elif family(keying.kind) is not person.family or _is_button(keying, scene):
        why = "Another call from the same radio."
    elif keying.at - person.in_touch_at > scene.profile.repeat_s:
        why = "Calling again, after a long silence."
    return Ruling(Role.REPEAT if is_repeat else Role.UPDATE, (person,), why)


def _new(keying: Keying, scene: Scene, why: str = "") -> Ruling:
    """Somebody new, until a dispatcher says otherwise."""
    kind = family(keying.kind or Kind.MAYDAY)
    is_sure = keying.call is not None and keying.call.alert.status is Status.ALERT
    role = Role.CALL if is_sure or keying.verdict is Verdict.CONFIRMED else Role.REVIEW
    possible = [
        each
        for each in scene.near(keying, kind)
        if each.closed_at is None
        and not each.is_other_than(keying)
        and not (keying.cues.another is not None or _are_two_radios(keying, each))
    ]
    likely = [each for each in possible if each.owns(keying) or each.is_named_by(keying)]
    return Ruling(role, tuple((likely or possible)[-1:]), why or _plain_reason(keying))


def _of_trouble(keying: Keying, scene: Scene) -> Ruling:
    """A single "mayday", or trouble that is not said to be the speaker's."""
    cues, post = keying.cues, scene.post_of(keying)
    mention = _mention(keying, post)
    people = scene.near(keying, Kind.MAYDAY)
    if not people:
        return _from_outside(keying, scene, _mention(keying, None if post == COMMAND else post))
    active = [each for each in people if not each.is_cleared]
    if mention >= Mention.BARE:
        return _new(keying, scene)
    if cues.another is not None and not _is_counted(keying, people, post):
        return _new(keying, scene, "Somebody tells of another firefighter in trouble.")
    ruling = _talk(keying, scene)
    if ruling.role is not Role.ANSWER and (stranger := _stranger(keying, people)):
        why = f"A mayday from {stranger} is spoken of, but no such call was heard."
        return _new(keying, scene, why) if mention is Mention.NEWS else _doubt(people, why)
    if ruling.role in (Role.ANSWER, Role.ALL_CLEAR, Role.UNPLACED_CLEAR, Role.UPDATE):
        return ruling
    if mention is Mention.NEWS or keying.tells_of_trouble:
        return _news(keying, scene, active, ruling, mention)
    if mention is Mention.NONE and keying.call and not (post or keying.labels & _NOT_A_CALL):
        if keying.call.alert.status is Status.ALERT:
            return _new(keying, scene)
        return _doubt(people, _plain_reason(keying))
    return ruling if ruling.people else Ruling(Role.TALK, tuple(people))


def _news(
    keying: Keying, scene: Scene, active: list[Person], ruling: Ruling, mention: Mention
) -> Ruling:
    """Somebody says that there is a mayday, or that a firefighter is in trouble."""
    post = scene.post_of(keying)
    if ruling.role is Role.REPORT and not ruling.people[0].is_cleared:
        news = ", ".join(sorted(ruling.people[0].new_troubles(keying)))
        return Ruling(Role.REPORT, ruling.people, news and f"New trouble is reported: {news}.")
    fitting = [
        each
        for each in active
        if not (_is_of_another(keying, each) or each.is_elsewhere_than(keying))
    ]
    if not fitting:
        return _new(keying, scene)
    is_fresh = any(keying.at - each.pleas[-1].ends_at <= PASSED_ON_S for each in fitting)
    is_known = is_fresh or mention is Mention.KNOWN or any(e.is_named_by(keying) for e in fitting)
    is_to_all = keying.reading.addressee in (DISPATCH, EVERYBODY)
    is_broadcast = is_to_all and Label.RADIO_SILENCE in keying.labels
    adds_nothing = any(not each.new_troubles(keying) for each in fitting)
    if (post or is_broadcast) and is_known and adds_nothing:
        return Ruling(Role.TALK, tuple(fitting))
    is_passed_on = post or is_to_all or _is_echo(keying) or mention is not Mention.NEWS
    if is_passed_on:
        return _doubt(fitting, "This may be about the open mayday, or about somebody else.")
    return _new(keying, scene)


def _from_outside(keying: Keying, scene: Scene, mention: Mention) -> Ruling:
    """No mayday is open on this talk group, but one may be elsewhere, or may just have ended."""
    is_told = Mention.NONE < mention < Mention.BARE and keying.cues.another is None
    if not is_told or Label.ACKNOWLEDGEMENT in keying.labels:
        return _new(keying, scene)
    ended = scene.near(keying, Kind.MAYDAY, lingering_s=AFTERMATH_S)
    is_past = mention is Mention.KNOWN and not keying.tells_of_trouble
    if ended and is_past and _stranger(keying, ended) is None:
        return Ruling(Role.TALK, tuple(ended))
    fitting = [
        each
        for each in scene.known(keying)
        if each.family is Kind.MAYDAY
        and not (each.is_cleared or _is_of_another(keying, each) or each.is_elsewhere_than(keying))
    ]
    if not fitting or _stranger(keying, fitting):
        return _new(keying, scene)
    # Another fire has its own Command, but there is one Dispatch.
    post = scene.post_of(keying)
    if post == DISPATCH or (post and any(each.is_named_by(keying) for each in fitting)):
        return Ruling(Role.TALK, tuple(fitting))
    if post or _is_echo(keying) or keying.reading.addressee == EVERYBODY:
        return _doubt(fitting, "A mayday is spoken of on another talk group. It may be this one.")
    return _new(keying, scene)


def _lesser_call(keying: Keying, scene: Scene) -> Ruling:
    """Emergency traffic, an urgent or an evacuation. Procedures have Command repeat them."""
    assert keying.kind
    post = scene.post_of(keying)
    if keying.cues.own_trouble or keying.reading.meaning is Meaning.OWN_TROUBLE:
        return _new(keying, scene)
    same = scene.near(keying, keying.kind)
    if same and not keying.is_insistent and (keying.labels & _NOT_A_CALL or _is_echo(keying)):
        ruling = _talk(keying, scene)
        if ruling.role is not Role.ROUTINE and ruling.people:
            return ruling
    fresh = [
        each
        for each in same
        if not each.is_cleared
        and keying.at - each.pleas[-1].ends_at <= PASSED_ON_S
        and not (each.troubles and each.new_troubles(keying))
        and not each.is_elsewhere_than(keying)
    ]
    is_to_all = keying.reading.addressee == EVERYBODY and keying.reading.speaker is None
    if fresh and (post or is_to_all):
        why = "" if post else "Repeated to all units, perhaps by Command."
        return Ruling(Role.ANSWER if post == COMMAND else Role.TALK, (fresh[-1],), why)
    # "Emergency traffic" is also how Command clears the air for a mayday.
    maydays = [each for each in scene.near(keying, Kind.MAYDAY) if not each.is_cleared]
    is_for_quiet = keying.cues.mention or Label.RADIO_SILENCE in keying.labels
    if maydays and post and is_for_quiet and keying.kind is not Kind.EVACUATE:
        is_known = any(not each.new_troubles(keying) for each in maydays)
        if is_known and not keying.is_insistent:
            return _of_trouble(keying, scene)
    return _new(keying, scene)


def _unflagged(keying: Keying, scene: Scene) -> Ruling:
    """The pipeline raised nothing, but it knows nothing of the rescue."""
    if keying.is_confirmed_as_new:
        return _new(keying, scene)
    if not keying.calls and any(each.alert_id or each.reviewed for each in keying.traffic):
        return _talk(keying, scene)  # Its call is still to come, or was dismissed long ago.
    people = scene.near(keying, Kind.MAYDAY)
    active = [each for each in people if not each.is_cleared]
    if hails := max((each.unanswered for each in keying.traffic), default=0):
        unit = keying.reading.addressee
        asked = " for a PAR" if keying.cues.par else ""
        why = f"{unit} was called {hails} times{asked} and did not answer"
        theirs = [each for each in active if each.has_unit(unit)]
        return _doubt(theirs, why) if theirs else Ruling(Role.REVIEW, (), why)
    here = [each for each in active if scene.is_with(keying, each)]
    if here and Label.UNINTELLIGIBLE in keying.labels:
        return _doubt(here, "speech that could not be understood, during an open mayday")
    is_own = any(each.owns(keying) for each in people)
    if people and not is_own and keying.cues.mention not in (Mention.NONE, Mention.BARE):
        return _of_trouble(keying, scene)
    ruling = _talk(keying, scene)
    if keying.calls and ruling.role in (Role.ROUTINE, Role.HEARSAY):
        return Ruling(Role.REVIEW, (), keying.calls[0].alert.reasons[0])  # Nothing explains it.
    return ruling


def _talk(keying: Keying, scene: Scene) -> Ruling:
    """Whom it bears on, given that it is no call for help."""
    people = scene.near(keying)
    if not people:
        return Ruling(Role.ROUTINE)
    if ruling := cleared(keying, scene):
        return ruling
    if own := [each for each in people if each.owns(keying)]:
        mine = [each for each in own if not each.is_other_than(keying, surely=True)]
        is_theirs = mine and not keying.post and not keying.cues.witness
        return Ruling(Role.UPDATE, (mine[-1],)) if is_theirs else Ruling(Role.HEARSAY, (own[-1],))
    if ruling := answered(keying, scene) or _reported(keying, scene, people):
        return ruling
    return _hearsay(keying, scene, people)


def _reported(keying: Keying, scene: Scene, people: list[Person]) -> Ruling | None:
    cues, name = keying.cues, keying.lunar.name
    if cues.is_question:
        return None
    told = [each for each in people if any(map(cues.tells_of, each.surnames))]
    if not told and name and keying.radio is None and not scene.post_of(keying):
        # With no radio IDs, giving one's own name is the only proof there is.
        own = surname(name.value)
        is_introduced = any(cues.has(f"this is {each}") for each in (own, name.value.casefold()))
        told = [each for each in people if is_introduced and own in each.surnames]
    if not told and cues.tells_of(None):
        active = [e for e in people if e.family is Kind.MAYDAY and not e.is_cleared]
        told = [each for each in active if each.is_named_by(keying)] or active
        told = [each for each in told if len(told) == 1 and not _is_of_another(keying, each)]
    return Ruling(Role.REPORT, tuple(told)) if len(told) == 1 else None


def _hearsay(keying: Keying, scene: Scene, people: list[Person]) -> Ruling:
    reading = keying.reading
    named = [each for each in people if each.is_named_by(keying) or each.was_reported_by(keying)]
    is_nameless = reading.speaker is None and reading.addressee in (None, COMMAND)
    if not named and is_nameless and not (keying.lunar.unit or keying.labels):
        named = [
            each
            for each in people
            if scene.is_with(keying, each)
            and keying.at - each.in_touch_at <= REPLY_S
            and not (keying.radio and each.own_radios)
        ]
    if named and own_fields(keying) and not scene.post_of(keying):
        return Ruling(Role.HEARSAY, tuple(named))
    if keying.cues.mention or reading.meaning is Meaning.RESCUE_TALK or (named and keying.post):
        return Ruling(Role.TALK, tuple(named or people))
    return Ruling(Role.ROUTINE)


def _mention(keying: Keying, post: str | None) -> Mention:
    """The cue alone calls "go ahead, mayday" bare. The language stage knows better."""
    mention = keying.cues.mention
    if mention is Mention.OWN and post:
        return Mention.KNOWN
    if mention in (Mention.BARE, Mention.NEWS) and Label.ACKNOWLEDGEMENT in keying.labels:
        return Mention.KNOWN
    if mention is Mention.BARE and _is_echo(keying):
        return Mention.KNOWN if post else Mention.NEWS
    if mention is Mention.BARE and post and not keying.cues.opens_with_mayday:
        return Mention.NEWS if keying.tells_of_trouble else Mention.KNOWN  # Its "the" was lost.
    return mention


def _is_echo(keying: Keying) -> bool:
    said = [each for each in keying.reading.calls if each.kind is not Kind.DISTRESS]
    is_explained = bool(said or keying.reading.explained)
    return is_explained and all(each.strength is Strength.ECHO for each in said)


def _is_button(keying: Keying, scene: Scene) -> bool:
    """Some systems flag every radio on a talk group that is in emergency, Command's too."""
    return keying.origin.emergency_flag and not scene.post_of(keying)


def _is_counted(keying: Keying, people: list[Person], post: str | None) -> bool:
    """Whether "the second mayday" is one that is already on the board."""
    number, latest = keying.cues.another or 0, people[-1]
    if len(people) < max(number, 2):
        return False
    if keying.cues.mention is Mention.KNOWN:
        return True
    fits = not (_is_of_another(keying, latest) or latest.is_elsewhere_than(keying))
    return bool(post) and fits and (number == len(people) or latest.is_named_by(keying))


def _stranger(keying: Keying, people: list[Person]) -> str | None:
    """A unit that is said to have a mayday, and that nobody known belongs to."""
    units = keying.cues.mayday_units
    if keying.cues.has("your mayday") and keying.reading.addressee not in _POSTS:
        units = [*units, keying.reading.addressee or ""]
    if any(not each.units for each in people):
        return None
    return next((e.title() for e in units if not any(each.has_unit(e) for each in people)), None)


def _is_of_another(keying: Keying, person: Person) -> bool:
    """As ``is_other_than``, but a unit that only speaks or is spoken to is not the subject."""
    unit, reading = keying.lunar.unit, keying.reading
    if unit and unit.value in (reading.speaker, reading.addressee) and not keying.lunar.name:
        return False
    return person.is_other_than(keying)


def _are_two_radios(keying: Keying, person: Person) -> bool:
    """Each of two people calls for themselves on their own radio."""
    has_words = bool(keying.text) and not keying.is_witness
    is_own_trouble = has_words and keying.cues.own_trouble
    return bool(is_own_trouble and keying.radio and person.own_radios and not person.owns(keying))


def _doubt(people: list[Person], why: str) -> Ruling:
    return Ruling(Role.DOUBT, tuple(people), why)


def _plain_reason(keying: Keying) -> str:
    """The pipeline's reasons are evidence. This is what they come to."""
    alert = (keying.call or keying.calls[0]).alert if keying.calls else None
    if alert is None:
        return "A mayday is spoken of that may be a new one."
    if alert.origin.emergency_flag and alert.kind is Kind.DISTRESS:
        return "The radio's emergency button was pressed."
    if Label.ACKNOWLEDGEMENT in keying.labels or _is_echo(keying):
        return "Somebody speaks of a call that Listener did not hear."
    if alert.kind is Kind.DISTRESS and keying.tells_of_trouble:
        return "It sounds like a firefighter in trouble, though nobody said mayday."
    if alert.kind is Kind.DISTRESS or not (alert.word_times_s or keying.reading.calls):
        return alert.reasons[0] if alert.reasons else "It may be a call for help."
    if alert.status is Status.ALERT:
        return "A call for help was heard."
    return "It may be a call, but the words are not clear."
