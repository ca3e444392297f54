"""The rank and name of the firefighter in trouble."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from listener.events import Field
from listener.language.casualty import Casualty, Whose
from listener.language.lexicon import Lexicon
from listener.language.roster import Roster, title_of
from listener.language.sounds import mayday_distance
from listener.language.words import Pause, Span, Text

MAX_NAME_WORDS = 3
MAX_CANDIDATES = 20

_PARTICLES = ("la", "der", "den", "los")
_CAPITAL_INSIDE = re.compile(r"[a-z0-9,] (?!May)[A-Z][a-z]")


class _Named(NamedTuple):
    field: Field
    span: Span
    is_casualty: bool
    """The words around it say so."""
    has_name: bool
    has_rank: bool


def find_names(
    text: Text, lexicon: Lexicon, roster: Roster, call_signs: set[int], casualty: Casualty
) -> tuple[Field | None, str | None]:
    """The person in trouble, and the name that a witness gave as their own."""
    people: list[_Named] = []
    for rank, name in _candidates(text, lexicon, roster, call_signs, casualty):
        whole = Span(rank.start, name.end)
        if people and whole.start < people[-1].span.end:
            continue
        if casualty.whose is Whose.SPEAKER and lexicon["party.sought"].precedes(text, whole.start):
            continue
        is_casualty = bool(lexicon["party.casualty_after"].ends(text, whole.end))
        is_casualty |= lexicon["name.casualty_before"].precedes(text, whole.start)
        field = _field(text, lexicon, roster, rank, name)
        people.append(_Named(field, whole, is_casualty, bool(name.places), bool(rank.places)))
        if len(people) == MAX_CANDIDATES:
            break
    witness = next((p for p in people if _is_witness(text, lexicon, p, people, casualty)), None)
    others = [each for each in people if not witness or each.field.value != witness.field.value]
    best = max(others, key=lambda p: (p.is_casualty, p.has_name, p.has_rank), default=None)
    return best.field if best else None, witness.field.value if witness else None


def _is_witness(
    text: Text, lexicon: Lexicon, person: _Named, people: list[_Named], casualty: Casualty
) -> bool:
    if person.is_casualty or not person.has_name or casualty.whose is Whose.SPEAKER:
        return False
    is_introduced = lexicon["name.introduced"].precedes(text, person.span.start, within=7)
    is_introduced |= bool(lexicon["name.speaks"].ends(text, person.span.end))
    if casualty.is_another:
        return is_introduced or person.span.end <= casualty.start
    if any(each.is_casualty and each.field.value != person.field.value for each in people):
        return is_introduced or person is people[0]
    return is_introduced and casualty.exists and bool(lexicon["casualty.he"].every(text))


def _candidates(
    text: Text, lexicon: Lexicon, roster: Roster, call_signs: set[int], casualty: Casualty
) -> Iterator[tuple[Span, Span]]:
    """Each rank with the name after it. Either may be empty."""
    for place, word in enumerate(text.words):
        if place in call_signs:
            continue
        if rank := lexicon["rank"].at(text, place):
            name = _name_at(text, lexicon, roster, rank.end, call_signs)
            if name.end > name.start or lexicon["name.rank_alone"].ends(text, place):
                yield rank, name
        elif word.text not in lexicon.known_words or _is_capital(text, place):
            name = _name_at(text, lexicon, roster, place, call_signs)
            if _is_misheard_call(text, name) or lexicon["name.address"].ends(text, place):
                continue
            if name.places and (
                _is_cued(text, lexicon, roster, name)
                or (casualty.exists and _stands_alone(text, lexicon, name, call_signs))
            ):
                yield Span(place, place), name
        elif roster.named(word.text) and lexicon["name.cue"].precedes(text, place):
            yield Span(place, place), Span(place, place + 1)


def _is_cued(text: Text, lexicon: Lexicon, roster: Roster, name: Span) -> bool:
    """Whether words with no rank before them are given as a name."""
    if lexicon["name.cue"].precedes(text, name.start):
        return True
    if roster.named(text.plain(name).replace(" ", "")):
        return not lexicon["name.not_before"].ends(text, name.end)
    if lexicon["unit"].precedes(text, name.start) and _fits(text, lexicon, name.end - 1):
        return True
    is_proper = not text.names.isdisjoint(name.places[: 1 + (text.keys[name.start] == "st")])
    if lexicon["name.not_before"].ends(text, name.end) or not is_proper:
        return False
    if lexicon["name.weak_cue"].precedes(text, name.start):
        return bool(lexicon["name.weak_end"].ends(text, name.end))
    return bool(text.pause_at(name.start) and lexicon["name.cue_after"].ends(text, name.end))


def _is_misheard_call(text: Text, name: Span) -> bool:
    """As in "Maddie, Maddie, Engine 4", or "May, mayday"."""
    word, beside = text.keys[name.start], text.keys[max(name.start - 1, 0) : name.start + 2]
    is_part = word in ("may", "day") and "mayday" in beside
    return is_part or (beside.count(word) > 1 and mayday_distance((word,)) is not None)


def _stands_alone(text: Text, lexicon: Lexicon, name: Span, call_signs: set[int]) -> bool:
    """A caller gives their name as an item of its own: "Truck 9, forcible entry, Russo."."""
    is_beside_unit = name.start - 1 in call_signs or name.end in call_signs
    is_inside = text.pause_at(name.start) is not Pause.STOP and name.start in text.names
    if is_beside_unit and is_inside and not lexicon["name.not_before"].ends(text, name.end):
        return True
    if not (
        text.pause_at(name.start) and text.pause_at(name.end) and _is_capital(text, name.start)
    ):
        return False
    if text.pause_at(name.start) is Pause.COMMA and _has_capitals(text):
        return name.start in text.names or is_beside_unit
    # Any word that starts a sentence has a capital.
    is_after_call = lexicon["name.due"].precedes(text, name.start)
    return name.end - 1 in text.names and (is_beside_unit or is_after_call)


def _name_at(text: Text, lexicon: Lexicon, roster: Roster, start: int, taken: set[int]) -> Span:
    end = start
    while end < min(len(text), start + MAX_NAME_WORDS) and end not in taken:
        word, pause = text.words[end].text, text.pause_at(end)
        is_initial = end > start and (len(text.keys[end - 1]) == 1 or text.keys[end - 1] == "st")
        is_surname = word in lexicon.surnames and (
            end in text.names or word not in lexicon.known_words
        )
        is_surname |= word == "st" and end + 1 in text.names and _is_capital(text, end)
        if not word.isalpha() or (lexicon["name.never"].ends(text, end) and not is_surname):
            break
        if pause and end > start and not is_initial:
            break
        if not roster.named(word):
            is_proper = _is_capital(text, end)
            is_inflected = _is_inflected(word, lexicon) and not (is_proper and pause < Pause.STOP)
            is_plain = not is_surname and (word in lexicon.known_words or is_inflected)
            if is_surname and lexicon["name.in_a_place"].ends(text, end):
                break
            if is_plain and (pause or lexicon["name.other"].ends(text, end)):
                break
            if is_plain and not is_proper and not (end == start and _fits(text, lexicon, end)):
                break
            if not is_proper and (end > start or pause is not Pause.NONE) and _has_capitals(text):
                break
            if not is_proper and end > start + 1 and text.keys[end - 1] not in _PARTICLES:
                break
        end += 1
    return Span(start, start if end == start + 1 and len(text.keys[start]) == 1 else end)


def _fits(text: Text, lexicon: Lexicon, place: int) -> bool:
    """Where no word has a capital, a name shows only by the answer that starts right after it."""
    is_verb = _is_inflected(text.keys[place], lexicon)
    ends_well = bool(lexicon["name.field_start"].ends(text, place + 1))
    return ends_well and not is_verb and not _has_capitals(text)


def _is_inflected(word: str, lexicon: Lexicon) -> bool:
    return word.endswith(("ing", "ed", "ly")) and word not in lexicon.surnames


def _is_capital(text: Text, place: int) -> bool:
    written = text.heard(Span(place, place + 1))
    return written[0].isupper() and (len(written) == 1 or not written.isupper())


def _has_capitals(text: Text) -> bool:
    """Whether the transcriber gives capitals inside sentences, so that a name would have one."""
    return bool(_CAPITAL_INSIDE.search(text.original, 0, 300))


def _field(text: Text, lexicon: Lexicon, roster: Roster, rank: Span, name: Span) -> Field:
    heard = text.heard(Span(rank.start, name.end))
    title = text.plain(rank).title().replace("Emt", "EMT")
    if name.end == name.start:
        return Field(title, heard, 0.6)
    letters, surname = text.plain(name).replace(" ", ""), text.words[name.end - 1].text
    members, confidence = roster.named(letters), 0.95
    if not members:
        members, confidence = roster.sounding_like(letters), 0.7
    if not members and name.end - name.start > 1:
        members = roster.named(text.words[name.start].text) or roster.named(surname)
    members = [each for each in members if (each.rank or "").title() == title] or members
    if len(members) == 1:
        value = title_of(members[0]) if members[0].rank else f"{title} {members[0].name}"
        return Field(value.strip(), heard, confidence)
    written = text.heard(name).removesuffix("'s")
    written = written.title() if written.islower() or written.isupper() else written
    confidence = 0.7 if title and _is_capital(text, name.start) else 0.55
    return Field(f"{title} {written}".strip(), heard, confidence)
