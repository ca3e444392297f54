"""What one keying is, given all that was said before it.

The questions are asked in this order, and the first yes decides:

1. Is it a call from a radio that has called before? Then it is that person's, unless its words
   are about somebody else.
2. Is it insistent: the call word repeated, or the speaker's own trouble? Then it is a new call.
3. Does it tell of a mayday or of trouble that fits nobody known? A new call, or a doubt.
4. Otherwise it is talk, and may be an answer, an all-clear or a report.

``Reading.meaning`` alone never silences a call word. It takes a second sign as well: the grammar,
Command's radio, or the name of somebody known.
"""

from __future__ import annotations

from listener.events import Kind, Label, Meaning, Status, Strength
from listener.language.parties import COMMAND, DISPATCH, EVERYBODY
from listener.tracker.cues import Mention
from listener.tracker.keyings import Keying
from listener.tracker.people import Person
from listener.tracker.records import Role, Verdict, family
from listener.tracker.scene import Ruling, Scene
from listener.tracker.talk import as_talk, reported_by_name
from listener.tracker.talkgroups import talkgroup_title

PASSED_ON_S = 180
"""For this long after a call, Command's "we have a mayday" is taken to be about it."""
AFTERMATH_S = 600
"""For this long after an incident is closed, "the mayday" still means that one."""

_POSTS = (None, COMMAND, DISPATCH, EVERYBODY)
_TOLD = (Mention.KNOWN, Mention.NEWS, Mention.OWN)
_UNCLEAR = "This may be about the open mayday, or about somebody else."
_NOT_A_CALL = {Label.ACKNOWLEDGEMENT, Label.ALL_CLEAR, Label.CANCEL}


def rule_on(keying: Keying, scene: Scene) -> Ruling:
    if keying.verdict is Verdict.DISMISSED:
        return as_talk(keying, scene)
    if keying.call is None:
        return _unflagged(keying, scene)
    if (known := _from_a_known_radio(keying, scene)) is not None:
        return known
    if keying.is_confirmed_as_new:
        return _new(keying, scene)
    if family(keying.call.kind) is not Kind.MAYDAY:
        return _lesser_call(keying, scene)
    is_in_trouble = keying.is_in_trouble and not scene.post_of(keying)
    if keying.is_insistent or is_in_trouble or _is_button(keying, scene):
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
        is_aside |= is_own and _tells_of_a_hazard(keying)
        is_too_late = keying.heard.timing.received_at > (person.closed_at or float("inf"))
        if person.is_cleared or is_too_late or not (person.family is kind or is_aside):
            continue
        is_answer = keying.labels & _NOT_A_CALL or (
            keying.kind is Kind.DISTRESS and _is_echo(keying)
        )
        if is_answer and not (keying.is_insistent or keying.origin.emergency_flag):
            return None
        if keying.cues.another is not None or person.is_other_than(keying, surely=is_own):
            continue
        if not keying.is_insistent and reported_by_name(keying, scene.near(keying), but=person):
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
    is_repeat &= keying.is_insistent or keying.cues.mention is not Mention.KNOWN
    news = sorted(person.new_troubles(keying))
    why = ""
    if _tells_of_a_hazard(keying) and person.family is not Kind.MAYDAY:
        return Ruling(Role.UPDATE, (person,))  # The message that their call announced.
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
    role = Role.CALL if keying.is_sure or keying.verdict is Verdict.CONFIRMED else Role.REVIEW
    possible = [
        each
        for each in scene.near(keying, None if _tells_of_a_hazard(keying) else kind)
        if each.closed_at is None
        and not each.is_other_than(keying)
        and not (keying.cues.another is not None or _are_two_radios(keying, each))
    ]
    likely = [each for each in possible if each.owns(keying) or each.is_named_by(keying)]
    return Ruling(role, tuple((likely or possible)[-1:]), why or _plain_reason(keying))


def _of_trouble(keying: Keying, scene: Scene) -> Ruling:
    """A single "mayday", or trouble that is not plainly the speaker's."""
    cues, post = keying.cues, scene.post_of(keying)
    people = scene.near(keying, Kind.MAYDAY)
    mention = _mention(keying, scene, people)
    if not people:
        return _from_outside(keying, scene, mention)
    if mention >= Mention.PASSING:
        return _doubt(people, _UNCLEAR) if _may_be_talk(keying, mention) else _new(keying, scene)
    if cues.another is not None and not _is_counted(keying, people, post):
        return _new(keying, scene, "Somebody tells of another firefighter in trouble.")
    ruling = as_talk(keying, scene)
    if ruling.role is not Role.ANSWER and (stranger := _stranger(keying, people)):
        why = f"A mayday from {stranger} is spoken of, but no such call was heard."
        return _new(keying, scene, why) if mention is Mention.NEWS else _doubt(people, why)
    if ruling.role in (Role.ANSWER, Role.ALL_CLEAR, Role.UNPLACED_CLEAR, Role.UPDATE):
        return ruling
    if mention is Mention.NEWS or keying.tells_of_trouble:
        return _news(keying, scene, [e for e in people if not e.is_cleared], ruling, mention)
    is_of_them = keying.means_talk or any(each.name_is_in(cues.plain) for each in people)
    is_explained = bool((post and keying.text) or keying.labels & _NOT_A_CALL)
    is_explained = is_explained or (is_of_them and _is_echo(keying))
    if mention is Mention.NONE and keying.call and not is_explained:
        if keying.is_sure:
            return _new(keying, scene)
        if keying.call.alert.word_times_s[1:] or not keying.means_talk:
            return _doubt(people, _plain_reason(keying))
    return ruling if ruling.people else Ruling(Role.TALK, tuple(people))


def _news(
    keying: Keying, scene: Scene, active: list[Person], ruling: Ruling, mention: Mention
) -> Ruling:
    """Somebody says that there is a mayday, or that a firefighter is in trouble."""
    post, reading = scene.post_of(keying), keying.reading
    count = keying.lunar.count.value if keying.lunar.count else ""
    are_more = keying.cues.may_add_somebody and keying.tells_of_trouble
    are_more |= count.isdecimal() and int(count) > sum(each.count for each in active)
    if ruling.role is Role.REPORT and not (ruling.people[0].is_cleared or are_more):
        news = ", ".join(sorted(ruling.people[0].new_troubles(keying)))
        return Ruling(Role.REPORT, ruling.people, news and f"New trouble is reported: {news}.")
    fitting = [
        each
        for each in active
        if not (each.is_not_subject_of(keying) or each.is_elsewhere_than(keying))
    ]
    if not fitting:
        return _new(keying, scene)
    is_to_all = reading.addressee in (DISPATCH, EVERYBODY)
    is_order = Label.RADIO_SILENCE in keying.labels or keying.means_talk
    is_by_name = any(each.name_is_in(keying.cues.plain) for each in fitting)
    is_passed_on = bool(post) or (is_to_all and (is_order or reading.speaker is None))
    if not keying.tells_of_trouble:
        is_passed_on |= is_by_name or (keying.means_talk and _is_echo(keying))
    if is_passed_on and not are_more and any(_is_retold(keying, e, mention) for e in fitting):
        return Ruling(Role.TALK, tuple(fitting))
    is_talk = post or is_to_all or is_by_name or _is_echo(keying)
    is_talk = is_talk or (keying.means_talk and reading.addressee != COMMAND)
    if is_talk or mention is not Mention.NEWS:
        return _doubt(fitting, _UNCLEAR)
    return _new(keying, scene)


def _is_retold(keying: Keying, person: Person, mention: Mention) -> bool:
    """It adds nothing, and something in it points to this person. Fitting them is not enough."""
    place = keying.lunar.location
    if person.new_troubles(keying):
        return False
    if mention is Mention.KNOWN or person.is_named_by(keying):
        return True
    is_fresh = keying.at - person.pleas[-1].ends_at <= PASSED_ON_S
    if not keying.tells_of_trouble:
        return is_fresh
    reading = keying.reading
    is_order = bool(reading.addressee or reading.speaker) or Label.RADIO_SILENCE in keying.labels
    return is_fresh and is_order and (person.is_at(place.value) if place else bool(mention))


def _from_outside(keying: Keying, scene: Scene, mention: Mention) -> Ruling:
    """No mayday is open on this talk group, but one may be elsewhere, or may just have ended."""
    is_echo = mention is Mention.NONE and _is_echo(keying) and not keying.tells_of_trouble
    if is_echo and keying.kind is Kind.DISTRESS and scene.near(keying):
        return as_talk(keying, scene)  # An answer to an urgent sounds like any other.
    is_told = is_echo or mention in (Mention.KNOWN, Mention.NEWS)
    is_answer = Label.ACKNOWLEDGEMENT in keying.labels and not is_echo
    if not is_told or is_answer or keying.cues.another is not None:
        return _new(keying, scene)
    ended = scene.near(keying, Kind.MAYDAY, lingering_s=AFTERMATH_S)
    is_past = mention is not Mention.NEWS and not keying.tells_of_trouble
    if ended and is_past and _stranger(keying, ended) is None:
        return Ruling(Role.TALK, tuple(ended))
    fitting = [
        each
        for each in scene.known(keying)
        if each.family is Kind.MAYDAY
        and not (each.is_cleared or each.is_not_subject_of(keying))
        and not each.is_elsewhere_than(keying)
    ]
    if not fitting or _stranger(keying, fitting):
        return _new(keying, scene)
    # Another fire has its own Command, but there is one Dispatch.
    post = scene.post_of(keying)
    is_named = any(each.is_named_by(keying) for each in fitting)
    if post == DISPATCH or (is_named and (post or keying.reading.addressee == EVERYBODY)):
        return Ruling(Role.TALK, tuple(fitting))
    if post or _is_echo(keying) or keying.reading.addressee == EVERYBODY:
        return _doubt(fitting, "A rescue is spoken of on another talk group. It may be this one.")
    return _new(keying, scene)


def _lesser_call(keying: Keying, scene: Scene) -> Ruling:
    """Emergency traffic, an urgent or an evacuation. Procedures have Command repeat them."""
    assert keying.kind
    post = scene.post_of(keying)
    if keying.cues.own_trouble or (keying.is_in_trouble and not post):
        return _new(keying, scene)
    same = scene.near(keying, keying.kind)
    if same and not keying.is_insistent and (keying.labels & _NOT_A_CALL or _is_echo(keying)):
        ruling = as_talk(keying, scene)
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
    is_for_quiet = is_for_quiet or keying.reading.meaning is Meaning.RESCUE_TALK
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
        return as_talk(keying, scene)  # Its call is still to come, or was dismissed long ago.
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
    if people and not is_own and keying.cues.mention in _TOLD:
        return _of_trouble(keying, scene)
    ruling = as_talk(keying, scene)
    if keying.calls and ruling.role in (Role.ROUTINE, Role.HEARSAY):
        return Ruling(Role.REVIEW, (), keying.calls[0].alert.reasons[0])  # Nothing explains it.
    return ruling


def _mention(keying: Keying, scene: Scene, people: list[Person]) -> Mention:
    """How the word is used, given who speaks. Transcripts often lose the "the" before it."""
    mention, post = keying.cues.mention, scene.post_of(keying)
    if mention is Mention.OWN:
        is_taken_back = keying.labels & {Label.CANCEL, Label.ALL_CLEAR} and keying.radio is None
        return Mention.KNOWN if post or is_taken_back else mention
    if mention > Mention.KNOWN and Label.ACKNOWLEDGEMENT in keying.labels:
        return Mention.KNOWN
    if mention < Mention.PASSING:
        return mention
    if _is_echo(keying):
        return Mention.KNOWN if post or keying.means_talk else Mention.NEWS
    if not people or (mention is Mention.BARE and not (post and keying.means_talk)):
        return mention
    is_reply = keying.reading.meaning is Meaning.ANSWER and scene.last_speaker is not None
    is_reply &= not any(map(keying.cues.has, ("we", "my", "our")))
    is_named = any(each.name_is_in(keying.cues.plain) for each in people)
    if post or (keying.means_talk and (is_reply or is_named)):
        return Mention.KNOWN if keying.means_talk else Mention.NEWS
    return mention


def _may_be_talk(keying: Keying, mention: Mention) -> bool:
    """The word could be a call. If this holds it still sounds, but opens no card."""
    if mention is Mention.PASSING:
        return keying.means_talk or not (keying.is_sure or keying.tells_of_trouble)
    tells_more = keying.tells_of_trouble or keying.lunar.unit or keying.lunar.location
    stands_alone = "mayday" in keying.cues.clauses  # Unlike in "Mayday traffic stays here".
    return mention is Mention.BARE and keying.means_talk and not (tells_more or stands_alone)


def _is_echo(keying: Keying) -> bool:
    """The language stage takes it for an answer to a call, or for talk of one."""
    calls = keying.reading.calls
    said = [each for each in calls if each.kind is not Kind.DISTRESS] or calls
    is_explained = bool(said or keying.reading.explained)
    return is_explained and all(each.strength is Strength.ECHO for each in said)


def _tells_of_a_hazard(keying: Keying) -> bool:
    is_hazard = keying.kind is Kind.DISTRESS and keying.reading.meaning is Meaning.HAZARD
    return is_hazard and not (keying.is_insistent or keying.origin.emergency_flag)


def _is_button(keying: Keying, scene: Scene) -> bool:
    """Some systems flag every radio on a talk group that is in emergency, Command's too."""
    return keying.origin.emergency_flag and not (keying.text and scene.post_of(keying))


def _is_counted(keying: Keying, people: list[Person], post: str | None) -> bool:
    """Whether "the second mayday" is one that is already on the board."""
    number, latest = keying.cues.another or 0, people[-1]
    if len(people) < max(number, 2):
        return False
    if keying.cues.mention is Mention.KNOWN or keying.cues.has(f"{len(people)} mayday"):
        return True
    fits = not (latest.is_not_subject_of(keying) or latest.is_elsewhere_than(keying))
    return bool(post) and fits and (number == len(people) or latest.is_named_by(keying))


def _stranger(keying: Keying, people: list[Person]) -> str | None:
    """A unit that is said to have a mayday, and that nobody known belongs to."""
    units = keying.cues.mayday_units
    if keying.cues.has("your mayday") and keying.reading.addressee not in _POSTS:
        units = [*units, keying.reading.addressee or ""]
    if any(not each.units for each in people):
        return None
    return next((e.title() for e in units if not any(each.has_unit(e) for each in people)), None)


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
