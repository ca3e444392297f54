"""A department's own units, people and streets, and the repair of misheard ones."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from listener.events import Field, Lunar
from listener.language.lexicon import Lexicon
from listener.language.sounds import LEAST_LIKENESS, closest, consonants, likeness

if TYPE_CHECKING:
    from listener.config.department import Department, Member

RADIO_CONFIDENCE = 0.75
"""Radios are swapped and lent, and the caller may be reporting somebody else."""


class Roster:
    def __init__(self, department: Department | None, lexicon: Lexicon) -> None:
        members = department.roster if department else ()
        names = [*(department.units if department else ()), *(m.unit for m in members if m.unit)]
        self.units = {plain: name for name in reversed(names) if (plain := lexicon.plain(name))}
        """As the department writes each unit, by its plain words."""
        self.people = [member for member in members if member.name]
        self.radios = {member.radio_id: member for member in members if member.radio_id}
        self._radios_loosely = {_loosely(key): member for key, member in self.radios.items()}
        streets = department.streets if department else ()
        self.streets = {lexicon.plain(street): street for street in streets}
        self._by_name: dict[str, list[Member]] = {}
        self._by_sound: dict[str, list[str]] = {}
        for member in self.people:
            words = lexicon.plain(member.name or "").split()
            surname = lexicon.plain((member.name or "").partition(",")[0]).split()[-1:]
            for key in {"".join(words), "".join(words[-2:]), *surname}:
                self._by_name.setdefault(key, []).append(member)
                self._by_sound.setdefault(consonants(key), []).append(key)

    def unit_like(self, plain: str) -> str | None:
        """The only unit of this type whose number is easily heard as this one: 15 for 50."""
        kind, _, number = plain.rpartition(" ")
        if len(number) == 2 and number.isdigit() and "0" in number[1:]:
            return self.units.get(f"{kind} 1{number[0]}") if number[0] > "2" else None
        if len(number) == 2 and "13" <= number <= "19":
            return self.units.get(f"{kind} {number[1]}0")
        return None

    def named(self, letters: str) -> list[Member]:
        return self._by_name.get(letters, [])

    def sounding_like(self, letters: str) -> list[Member]:
        return closest(letters, self._by_name) or []

    def may_name(self, letters: str) -> bool:
        """A quick test, for every word that is heard."""
        alike = self._by_sound.get(consonants(letters), ())
        return any(likeness(letters, key) >= LEAST_LIKENESS for key in alike)

    def radio_fields(self, radio_id: str) -> Lunar:
        radio_id = radio_id.strip()
        member = self.radios.get(radio_id) or self._radios_loosely.get(_loosely(radio_id))
        if member is None:
            return Lunar()
        heard = f"radio {radio_id}"
        unit, name = (
            Field(value, heard, RADIO_CONFIDENCE, via="radio") if value else None
            for value in (member.unit, member.name and title_of(member))
        )
        return Lunar(unit=unit, name=name)


def _loosely(radio_id: str) -> str:
    """MDC-1200 IDs are four hexadecimal digits, which a roster may write as 12 or "0x0a1f".

    A spreadsheet writes 7001 as "7,001".
    """
    radio_id = re.sub(r"^0[xX]|(?<=\d)[,. '](?=\d{3}(?!\d))", "", radio_id)
    return radio_id.upper().lstrip("0") or radio_id[:1]


def title_of(member: Member) -> str:
    return " ".join(part for part in (member.rank, member.name) if part)
