"""Where the person in trouble is: not where they were, are heading, or see fire."""

from enum import Enum, auto

from listener.language.casualty import Casualty, Whose
from listener.language.lexicon import Lexicon, Valued
from listener.language.words import Span, Text

_LEVELS = ("Floor", "Division", "basement", "cellar", "attic", "Roof", "top floor")


class Purpose(Enum):
    """What a place is named for. The vocabulary has the words that lead to each."""

    LANDED = auto()
    """Somebody fell into it."""
    PLAN = auto()
    """Somebody is heading there, or cannot get there."""
    LEFT = auto()
    FIRE = auto()
    FAILED = auto()
    """The part of the building that gave way."""
    POST = auto()
    """It may be part of a call sign, as in "Ladder 27 roof"."""
    SPEAKERS = auto()
    SENT_TO = auto()
    """Help is wanted there."""
    PLAIN = auto()


def place_of(
    parts: list[Valued], text: Text, lexicon: Lexicon, casualty: Casualty, requested: set[int]
) -> tuple[list[Valued], bool]:
    """The parts to show, in order, and whether they leave any doubt."""
    by_role: dict[Purpose, list[Valued]] = {role: [] for role in Purpose}
    for phrase in _phrases(parts, text, lexicon):
        span = Span(phrase[0].span.start, phrase[-1].span.end)
        by_role[_role(span, text, lexicon, casualty, requested)] += phrase

    landed, left = by_role[Purpose.LANDED], by_role[Purpose.LEFT]
    here, own = sorted(landed + by_role[Purpose.PLAIN]), by_role[Purpose.SPEAKERS]
    is_looking_on = casualty.is_another and casualty.whose is not Whose.CREWMATE
    is_vague = is_looking_on and bool(own) and not here
    if not (is_looking_on and here):
        here = sorted(here + own)
    if any(map(_is_level, landed)):
        left = sorted(left + [part for part in here if _is_level(part) and part not in landed])
        here = [part for part in here if part not in left]
    here += by_role[Purpose.SENT_TO]
    if not any(map(_is_level, here)):
        here = by_role[Purpose.POST] + here
    if not casualty.exists and not here:
        here = sorted(by_role[Purpose.FIRE] + by_role[Purpose.FAILED])
    elif not here and not left:
        here, is_vague = by_role[Purpose.FAILED], True

    shown = [_shown(part, text, lexicon) for part in here or left]
    if here:
        known = {part.value for part in here}
        shown += [Valued(span, f"from {value}") for span, value in left if value not in known]
    levels = {part.value.split()[-1] for part in here if part.value.startswith(_LEVELS[:2])}
    is_hedged = bool(lexicon["location.unsure"].every(text))
    is_bare = any(lexicon["location.bare_floor"].ends(text, part.span.start) for part in here)
    return shown, is_vague or is_hedged or is_bare or not here or len(levels) > 1


def _shown(part: Valued, text: Text, lexicon: Lexicon) -> Valued:
    """Somebody "two floors down from the roof" is not on it."""
    value = part.value
    for side in ("below", "above"):
        if lexicon[f"location.{side}"].precedes(text, part.span.start):
            value = f"{side} {value}"
    return Valued(part.span, value[0].upper() + value[1:])


def _is_level(part: Valued) -> bool:
    return part.value.startswith(_LEVELS)


def _phrases(parts: list[Valued], text: Text, lexicon: Lexicon) -> list[list[Valued]]:
    """Parts that name one place together, as in "the bedroom on the second floor"."""
    phrases: list[list[Valued]] = []
    for part in parts:
        after = phrases[-1][-1].span.end if phrases else None
        is_joined = after is not None and (
            part.span.start in lexicon["location.joined"].ends(text, after)
        )
        if is_joined:
            phrases[-1].append(part)
        else:
            phrases.append([part])
    return phrases


def _role(
    span: Span, text: Text, lexicon: Lexicon, casualty: Casualty, requested: set[int]
) -> Purpose:
    def after(name: str) -> bool:
        return lexicon[f"location.{name}"].precedes(text, span.start, within=9)

    def before(name: str) -> bool:
        return bool(lexicon[f"location.{name}"].ends(text, span.end))

    if lexicon["location.post"].ends(text, span.start):
        return Purpose.POST
    if after("landed"):
        return Purpose.LANDED
    if span.start in requested and after("sent_to"):
        return Purpose.SENT_TO
    if after("plan") and not (casualty.exists and after("climbing_out")):
        return Purpose.PLAN
    if after("person_at"):
        return Purpose.SPEAKERS if after("speaker_at") else Purpose.PLAIN
    if after("fire_at") or before("burns"):
        return Purpose.PLAIN if casualty.exists and before("with_us") else Purpose.FIRE
    if after("left"):
        return Purpose.LEFT
    if before("fell_on"):
        return Purpose.PLAN if casualty.exists else Purpose.FAILED
    if before("failed"):
        return Purpose.FAILED
    return Purpose.SPEAKERS if span.end <= casualty.start and after("sign_at") else Purpose.PLAIN
