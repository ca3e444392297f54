"""What a transmission does in a conversation: its use, the steps of a rescue, and its details."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from listener.events import (
    Detail,
    Fact,
    Field,
    Kind,
    Label,
    Meaning,
    Milestone,
    Par,
    Reading,
    Strength,
    Use,
    Whose,
)
from listener.language.lunar import CYLINDER_PSI, LIKELY
from listener.language.parties import COMMAND, DISPATCH, EVERYBODY
from listener.language.sounds import likeness
from listener.language.words import Text

_MEMBER = r"(?:firefighter|member|man|guy)"
_CASUALTY = rf"(?:(?:downed|down|mayday|trapped|missing|lost|injured) {_MEMBER}|the {_MEMBER})"
_TROUBLE = (
    r"(?:trapped|stuck|pinned|lost|hurt|injured|caught|tangled|entangled|cut off|disoriented"
    r"|buried|burning|burned|separated|in trouble|out of air|low on air|running out|fell|fallen"
    r"|went through|cannot (?:get|breathe|move|find (?:my|our|the|a) ))"
)
_ANOTHER = re.compile(
    rf"\b(?<!the )(another|additional|new|1 more|2nd|3rd|4th) (?:mayday|{_CASUALTY}"
    rf"|(?:{_MEMBER}|crew)s? (?:is |are )?(?:down|missing|{_TROUBLE}))"
    r"|\bthe (2nd|3rd|4th) mayday|\b(?:have|got|now|working) ([234]) mayday"
)
_OWN_TROUBLE = re.compile(
    rf"\b(?:i|we)(?: (?:am|are|have|got|just|also|both|all|now|still|been|getting))* {_TROUBLE}"
    r"|\b(?:help (?:me|us)|get (?:me|us) out|(?:down|fell|collapsed) on (?:top of )?(?:me|us))\b"
)
_WITNESS = re.compile(
    r"\b(?:(?:i|we) (?:can )?(?:see|saw|found|have found)|mayday for|(?:my|our) partner|he|she"
    rf"|(?:i|we) (?:have|got|have got) (?:a|\d) (?:\w+ )?(?:{_MEMBER}|crew))\b"
)
_PAR = re.compile(r"\b(?:par|roll call|accountability)\b")
_PAR_ASKED = re.compile(r"\b(?:give|need|your|you|requesting|conduct\w*|check|stand by|report)\b")
_LONE_NUMBER = re.compile(
    r"(?:^|\b(?:at|to|got|have|has|about|around|only|like|under|reads|says|showing|uh) )"
    r"(\d{3,4})(?: (?:now|left|here|chief|cap|and \w+|in (?:my|the|his|her) \w+))*$"
)
_PAR_SHORT = re.compile(
    r"\b(?:(?:no|not have|negative) par|(?<!nobody is )missing|short|unaccounted)\b"
)
_NEWS = re.compile(r"\b(?:a|an|another) (?:\w+ )?mayday")
_UNFINISHED = re.compile(r"\b(?:not|cannot|until|when|once|if|still|looking|searching)\b")
_MILESTONES = {
    Milestone.OUT: r"(?:is|are|him|her) (?:out|outside|in the yard)(?! of air)",
    Milestone.FOUND: r"(?:found|located|reached|we have|we have got) (?:him|her|the \w+ \w+|NAME)",
    Milestone.RIT_DEPLOYED: r"go get h\w+|(?:rit|ric) .*(?:going in|deploy\w*|way)|deploy\w*",
}
_USES = {Meaning.ANSWER: Use.ANSWER, Meaning.RESCUE_TALK: Use.MENTION}
_LEAST_LIKENESS = 0.75


def in_conversation(
    reading: Reading, text: Text, before: Sequence[str], known: Sequence[str]
) -> Reading:
    plain = " ".join(word.text for word in text.words)
    is_question = text.original.rstrip().endswith("?")
    spoken = [call for call in reading.calls if call.kind is not Kind.DISTRESS]
    names = _names(reading, text, known)
    meaning = reading.meaning
    if _OWN_TROUBLE.search(plain) and reading.calls:
        meaning = Meaning.OWN_TROUBLE
    elif _WITNESS.search(plain) and any(e.strength is Strength.CLEAR for e in reading.calls):
        meaning = Meaning.OTHER_TROUBLE
    number = _LONE_NUMBER.search(plain)
    if before and number and not reading.lunar.air and int(number[1]) in CYLINDER_PSI:
        air = Field(f"{number[1]} psi", text.original, LIKELY)
        reading = replace(reading, lunar=replace(reading.lunar, air=air))
    reading = replace(reading, meaning=meaning)
    use, par = _use(reading, plain), _par(plain, is_question)
    ended = {kind for kind in reading.explained if use is Use.ALL_CLEAR}
    is_to_a_unit = reading.addressee not in (None, COMMAND, DISPATCH, EVERYBODY)
    return replace(
        reading,
        use=use,
        kinds=frozenset({call.kind for call in spoken} | ended),
        is_repeated=any(call.repeats > 1 and call.strength is Strength.CLEAR for call in spoken),
        another=bool(_ANOTHER.search(plain)),
        asks=use is Use.ANSWER and "?" in text.original,
        is_hail=reading.is_hail or (par is Par.ASKED and is_to_a_unit),
        addressee_name=names[0] if names and use is Use.ANSWER else None,
        names=names,
        details=tuple(_details(reading, use)),
        milestone=None if is_question or use is Use.CALL else _milestone(plain, names),
        par=par,
    )


def _use(reading: Reading, plain: str) -> Use | None:
    strengths = {call.strength for call in reading.calls}
    if reading.labels & {Label.ALL_CLEAR, Label.CANCEL} and Strength.CLEAR not in strengths:
        return Use.ALL_CLEAR
    if Label.ACKNOWLEDGEMENT in reading.labels:
        return Use.ANSWER
    if strengths & {Strength.CLEAR, Strength.DOUBTFUL}:
        is_passed_on = reading.speaker in (COMMAND, DISPATCH) or reading.addressee == DISPATCH
        is_passed_on |= reading.meaning is Meaning.RESCUE_TALK
        is_own = reading.meaning is Meaning.OWN_TROUBLE
        return Use.RELAY if is_passed_on and not is_own and "mayday" in plain else Use.CALL
    if _NEWS.search(plain) and strengths:
        return Use.RELAY
    return _USES.get(reading.meaning or Meaning.ROUTINE, Use.MENTION if strengths else None)


def _par(plain: str, is_question: bool) -> Par | None:
    if not _PAR.search(plain):
        return None
    if is_question or _PAR_ASKED.search(plain):
        return Par.ASKED
    return Par.SHORT if _PAR_SHORT.search(plain) else Par.OK


def _milestone(plain: str, names: Sequence[str]) -> Milestone | None:
    name = "|".join(re.escape(each.lower()) for each in names) or "him"
    for milestone, pattern in _MILESTONES.items():
        if re.search(rf"\b(?:{pattern.replace('NAME', name)})\b", plain):
            return None if _UNFINISHED.search(plain) else milestone
    return None


def _names(reading: Reading, text: Text, known: Sequence[str]) -> tuple[str, ...]:
    said = [reading.lunar.name.value if reading.lunar.name else "", reading.speaker_name or ""]
    heard = [*text.keys, *map("".join, zip(text.keys, text.keys[1:], strict=False))]
    names = [each.split()[-1] for each in said if each]
    for surname in (each.split()[-1] for each in known if each):
        if any(likeness(each, surname.lower()) >= _LEAST_LIKENESS for each in heard):
            names.append(surname)
    return tuple(dict.fromkeys(names))


def _details(reading: Reading, use: Use | None) -> Iterator[Detail]:
    is_of_another = use in (Use.RELAY, Use.ANSWER, Use.MENTION, Use.ALL_CLEAR)
    is_of_another |= reading.meaning in (Meaning.OTHER_TROUBLE, Meaning.HAZARD)
    for name, field in reading.lunar.items():
        if field:
            yield Detail(Fact(name), Whose.OTHER if is_of_another else Whose.SPEAKER, field)
