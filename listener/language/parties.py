"""Call signs and names, spelled as the department spells them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from listener.language.lexicon import Lexicon
from listener.language.roster import Roster, title_of
from listener.language.sounds import closest
from listener.language.values import GUESSED, LIKELY, SURE, Part
from listener.language.words import Span, Text

COMMAND, DISPATCH, EVERYBODY = "Command", "Dispatch", "All units"
DESKS = (COMMAND, DISPATCH, EVERYBODY)
LISTED = 0.95
CALL_NUMBER_DIGITS = range(1, 6)
MAX_WORDS = 4
_ROUND = re.compile(r"(hundred|thousand)$", re.IGNORECASE)
"""A number that is said so is a pressure, unless the department has such a unit."""


class Person(NamedTuple):
    part: Part
    surname: str | None
    """None if only a rank was said."""


def call_signs(text: Text, span: Span, lexicon: Lexicon, roster: Roster) -> list[Part]:
    """Those in words that the model takes for one or more call signs."""
    said = text.part(span)
    found = [(at, value, SURE) for at, value in lexicon.values("call_signs", said)]
    if not found and set(said.keys) == {"#"}:
        numbers = (Span(at, at + 1) for at in range(len(said)))
        found = [(at, said.plain(at), LIKELY) for at in numbers]
        found = [
            (at, number, grade)
            for at, number, grade in found
            if number in roster.units
            or (len(number) in CALL_NUMBER_DIGITS and not _ROUND.search(said.heard(at)))
        ]
    elif not found and len(said) <= MAX_WORDS:
        whole, is_post = Span(0, len(said)), bool(lexicon["post"].every(said))
        if is_post or "#" in said.keys:
            is_named = is_post and said.plain(whole) not in lexicon.words("main_unit_type")
            found = [(whole, lexicon.written(said, whole), LIKELY if is_named else GUESSED)]

    parts = []
    for at, value, grade in found:
        name = value if value in DESKS else " ".join(w[0].upper() + w[1:] for w in value.split())
        if (plain := lexicon.plain(name)) in roster.units:
            name, grade = roster.units[plain], LISTED
        elif similar := roster.unit_like(plain):
            name, grade = similar, 0.6
        elif roster.units:
            grade = min(grade, LIKELY)
        if said.is_repaired(at) or any(map(said.pause_at, at.places[1:])):
            grade = min(grade, 0.75 if plain in roster.units else 0.6)
        if said.may_lack_digits(at):
            grade = min(grade, LIKELY)
        parts.append(Part(Span(span.start + at.start, span.start + at.end), name, grade))
    return parts


def is_unit_repeated(text: Text, lexicon: Lexicon) -> bool:
    """One number three times running, each with or without its unit's type."""
    types = lexicon.words("unit_type") | lexicon.words("main_unit_type")
    said = [(at, word.text) for at, word in enumerate(text.words) if word.text not in types]
    return any(
        first.isdigit()
        and first == second == third
        and (len(first) > 1 or (at > 0 and text.keys[at - 1] in types))
        for (at, first), (_, second), (_, third) in zip(said, said[1:], said[2:], strict=False)
    )


def person(
    text: Text, span: Span, lexicon: Lexicon, roster: Roster, known: Mapping[str, str]
) -> Person | None:
    """``known`` has the surnames of the people in trouble, by their plain letters."""
    rank = lexicon["rank"].at(text.part(span), 0)
    name = Span(span.start + (rank.end if rank else 0), min(span.end, span.start + MAX_WORDS + 1))
    title = text.plain(Span(span.start, name.start)).title().replace("Emt", "EMT")
    words = [text.words[at].text for at in name.places]
    letters = "".join(words)
    members, grade = roster.named(letters), LISTED
    surname = closest(letters, known)
    if not (members or surname) and lexicon.words("common").issuperset(words):
        return Person(Part(span, title, 0.6), None) if title else None
    if not members:
        members, grade = roster.sounding_like(letters), LIKELY
    if not members and len(words) > 1:
        members = roster.named(words[0]) or roster.named(words[-1])
    members = [each for each in members if (each.rank or "").title() == title] or members
    if len(members) == 1 and (listed := members[0].name):
        value = title_of(members[0]) if members[0].rank else f"{title} {listed}"
        return Person(Part(span, value.strip(), grade), listed.partition(",")[0].split()[-1])
    written = surname or text.heard(name).removesuffix("'s")
    grade = LIKELY if title and written[0].isupper() else 0.55
    written = written.title() if written.islower() or written.isupper() else written
    return Person(Part(span, f"{title} {written}".strip(), grade), written.split()[-1])
