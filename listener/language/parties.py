"""Who is talking, who is being called, and which unit is in trouble."""

from dataclasses import dataclass
from itertools import pairwise

from listener.events import Field, Kind, Label, Meaning, Strength
from listener.language.call_phrases import CALLED_KINDS, Findings
from listener.language.casualty import Casualty, Whose
from listener.language.lexicon import Lexicon
from listener.language.roster import Roster
from listener.language.words import Span, Text, places

COMMAND, DISPATCH, EVERYBODY = "Command", "Dispatch", "All units"
CALL_NUMBER_DIGITS = range(2, 6)
_DESKS = (COMMAND, DISPATCH, EVERYBODY)


@dataclass(frozen=True)
class _Mention:
    span: Span
    name: str
    confidence: float
    is_post: bool = False
    """A place or a job that serves as a call sign: "Division 2", "Interior"."""


@dataclass(frozen=True)
class Parties:
    unit: Field | None
    speaker: str | None
    addressee: str | None
    is_hail: bool
    unit_repeated: bool
    call_signs: set[int]
    """The places of words that name a unit, and so are not a task, a pressure or a person."""


def find_parties(
    text: Text,
    lexicon: Lexicon,
    roster: Roster,
    found: Findings,
    casualty: Casualty,
    meaning: Meaning | None,
) -> Parties:
    mentions = _mentions(text, lexicon, roster)
    aside = ["party.wanted", *["party.sought"] * (casualty.whose is Whose.SPEAKER)]
    free = [m for m in mentions if not any(lexicon[a].precedes(text, m.span.start) for a in aside)]
    free = [each for each in free if each.span.start >= found.fresh_from] or free
    is_calling = found.has(Strength.CLEAR, Kind.MAYDAY, Kind.DISTRESS)
    is_answer = Label.ACKNOWLEDGEMENT in found.labels or found.has(Strength.ECHO, *CALLED_KINDS)
    repeated = _said_three_times(free)
    is_to_caller = is_answer and (
        meaning is Meaning.ANSWER or bool(lexicon["party.second_person"].every(text))
    )
    speaker, addressee = _pair(text, lexicon, free, is_calling) or _lone(
        text, lexicon, free, is_to_caller
    )

    filler = places(each.span for each in mentions) | places(lexicon["party.hail"].every(text))
    is_hail = addressee is not None and len(filler) == len(text) and not found.calls
    if is_hail and speaker and repeated and repeated.name == speaker.name:
        is_hail = False
    is_answered = Label.ACKNOWLEDGEMENT in found.labels or (
        is_answer and bool(lexicon["party.second_person"].every(text))
    )
    is_about_rescue = (is_answer or meaning is Meaning.RESCUE_TALK) and not is_answered
    is_onlooker = casualty.whose is Whose.STRANGER or (is_about_rescue and not is_calling)
    if is_answered and speaker and speaker.name not in _DESKS and addressee is None:
        is_onlooker = bool(lexicon["party.speaks"].ends(text, speaker.span.end))
    unit = _in_trouble(
        text, lexicon, free, speaker, None if is_answered else addressee, casualty, is_onlooker
    )
    signs = [each for each in mentions if not each.is_post or each == addressee]
    return Parties(
        unit,
        speaker.name if speaker else None,
        addressee.name if addressee else None,
        is_hail,
        repeated is not None,
        places(each.span for each in signs),
    )


def _mentions(text: Text, lexicon: Lexicon, roster: Roster) -> list[_Mention]:
    mentions = []
    signs = lexicon.uncorrected(lexicon.values("call_signs", text), text)
    has_typed_unit = any(text.plain(span)[0].isalpha() and v[-1].isdigit() for span, v in signs)
    has_apparatus = any(lexicon["main_unit_type"].ends(text, span.start) for span, _ in signs)
    for span, value in signs:
        plain = text.plain(span)
        is_dwelling = has_apparatus and lexicon["party.dwelling"].ends(text, span.start)
        if is_dwelling and plain not in roster.units:
            continue
        if plain.isdigit() and plain not in roster.units:
            is_pressure = has_typed_unit and len(plain) > 2 and plain.endswith(("00", "50"))
            if is_pressure or not _is_call_number(text, span.start):
                continue
        name = " ".join(word[0].upper() + word[1:] for word in value.removeprefix("post ").split())
        confidence = 0.9
        if value in _DESKS:
            name = value
        elif plain in roster.units:
            name, confidence = roster.units[plain], 0.95
        elif similar := roster.unit_like(plain):
            name, confidence = similar, 0.6
        elif value.startswith("post ") or roster.units or plain.isdigit():
            confidence = 0.7
        if text.is_repaired(span) or any(text.pause_at(at) for at in span.places[1:]):
            confidence = min(confidence, 0.75 if plain in roster.units else 0.6)
        mentions.append(_Mention(span, name, confidence, value.startswith("post ")))
    return mentions


def _is_call_number(text: Text, place: int) -> bool:
    """Not a lone digit, nor one of a string of numbers such as a plate or an address."""
    number = text.words[place].text
    beside = [word.text for word in text.words[max(0, place - 1) : place + 2]]
    others = [each for each in beside if each.isdigit() and each != number]
    is_before_pressure = text.keys[place + 2 : place + 3] == ["psi"]
    return len(number) in CALL_NUMBER_DIGITS and (not others or is_before_pressure)


def _said_three_times(mentions: list[_Mention]) -> _Mention | None:
    for first, second, third in zip(mentions, mentions[1:], mentions[2:], strict=False):
        adjacent = first.span.end == second.span.start and second.span.end == third.span.start
        numbers = {each.name.split()[-1] for each in (first, second, third)}
        if adjacent and len(numbers) == 1 and first.name not in _DESKS:
            return first
    return None


def _pair(
    text: Text, lexicon: Lexicon, mentions: list[_Mention], is_calling: bool
) -> tuple[_Mention, _Mention] | None:
    """The speaker and the addressee of "A to B", "B from A", "B, this is A" or "B, A"."""
    for first, second in pairwise(mentions):
        if first.name in (COMMAND, DISPATCH) and lexicon["party.speaks"].ends(text, first.span.end):
            return None
        opens = lexicon["party.opening"].precedes(text, first.span.start)
        if first.name == second.name or not opens:
            continue
        gap = Span(first.span.end, second.span.start)
        has_desk = first.name in _DESKS or second.name in _DESKS
        if gap.end in lexicon["party.to"].ends(text, gap.start):
            if has_desk or not second.is_post or first.span.start == 0:
                return first, second
        elif gap.end in lexicon["party.from"].ends(text, gap.start):
            return second, first
        elif gap.end in lexicon["party.beside"].ends(text, gap.start):
            must_answer = lexicon["party.told_to_answer"].ends(text, second.span.end)
            if second.name == EVERYBODY and first.span.start and first.name not in _DESKS:
                continue
            if second.name == EVERYBODY or must_answer:
                return first, second
            if is_calling and second.name in _DESKS and first.name not in _DESKS:
                return first, second
            if first.name in _DESKS and not _is_casualty(text, lexicon, second, is_calling):
                return second, first
            if second.name in _DESKS or not (is_calling or second.is_post or has_desk):
                return second, first
    return None


def _is_casualty(text: Text, lexicon: Lexicon, mention: _Mention, is_calling: bool) -> bool:
    """In "Command, Engine 4 is trapped", somebody else may be talking."""
    return is_calling and bool(lexicon["party.told_of"].ends(text, mention.span.end))


def _lone(
    text: Text, lexicon: Lexicon, mentions: list[_Mention], answers_unit: bool
) -> tuple[_Mention | None, _Mention | None]:
    speaker = addressee = None
    for order, mention in enumerate(mentions):
        start, end = mention.span
        opens = lexicon["party.opening"].precedes(text, start)
        if lexicon["party.introduced"].precedes(text, start) or (
            mention.name != EVERYBODY and opens and lexicon["party.speaks"].ends(text, end)
        ):
            speaker = speaker or mention
        elif lexicon["party.invited"].precedes(text, start):
            addressee = addressee or mention
        elif not opens or mention.is_post:
            continue
        elif mention.name in _DESKS or answers_unit or _is_called(text, lexicon, mentions, order):
            addressee = addressee or mention
        elif not lexicon["party.told_of"].ends(text, end):
            speaker = speaker or mention
    if speaker and addressee and speaker.name == addressee.name:
        speaker = None
    return speaker, addressee


def _is_called(text: Text, lexicon: Lexicon, mentions: list[_Mention], order: int) -> bool:
    end = mentions[order].span.end
    if lexicon["party.asked"].ends(text, end):
        return True
    is_twice = len(mentions) == 2 and mentions[0].name == mentions[1].name
    only_names = len(mentions) <= 3 and len(places(m.span for m in mentions)) == len(text)
    return only_names and (is_twice or text.original.rstrip().endswith("?"))


def _in_trouble(
    text: Text,
    lexicon: Lexicon,
    mentions: list[_Mention],
    speaker: _Mention | None,
    addressee: _Mention | None,
    casualty: Casualty,
    is_onlooker: bool,
) -> Field | None:
    """If the speaker ``is_onlooker``, only a unit that is said to be in trouble counts."""

    def claim(mention: _Mention) -> int:
        start, end = mention.span
        if mention.name in _DESKS:
            return 0
        if mention.is_post:
            return int(mention == speaker and not lexicon["party.place"].ends(text, start))
        if lexicon["party.casualty_before"].precedes(text, start):
            return 6
        if lexicon["party.in_distress"].ends(text, end):
            return 6
        if addressee and mention.name == addressee.name:
            return 0
        if lexicon["party.casualty_after"].ends(text, end):
            return 5
        if lexicon["party.member_of"].precedes(text, start) and start >= casualty.start:
            return 4
        return 3 if speaker and mention.name == speaker.name else 2

    claims = [(claim(mention), mention) for mention in mentions]
    best, unit = max(claims, key=lambda each: each[0], default=(0, None))
    if unit is None or best < (4 if is_onlooker else 1):
        return None
    # Of two units with an equal claim, or one heard two ways, either may be the right one.
    rivals = {each.name.split()[-1] for rank, each in claims if rank >= (best if best > 3 else 2)}
    is_presumed = best < 4 and casualty.whose is Whose.SOMEBODY
    confidence = min(unit.confidence, 0.65) if len(rivals) > 1 or is_presumed else unit.confidence
    return Field(unit.name, text.heard(unit.span), confidence)
