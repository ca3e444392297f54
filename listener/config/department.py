"""The ``[department]`` table: what one department adds to the built-in vocabulary."""

import unicodedata
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from listener.config.department_files import read_entries
from listener.config.section import Section
from listener.config.textfiles import printable


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _speakable(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text)
    if not any(letter.isascii() and letter.isalnum() for letter in plain):
        raise ValueError("it has no Latin letter or digit; write it as it is said, or remove it")
    return " ".join(printable(text).split())


Words = Annotated[str, BeforeValidator(_number_as_text), AfterValidator(_speakable)]
"""Text as it is said on the air. A bare number, such as 5511, needs no quotes."""


class Phrases(Section):
    """Extra call phrases by kind, and phrases that only look like calls.

    One that starts with ``^`` counts only where it opens the message.
    """

    mayday: tuple[Words, ...] = ()
    evacuate: tuple[Words, ...] = ()
    emergency_traffic: tuple[Words, ...] = ()
    urgent: tuple[Words, ...] = ()
    distress: tuple[Words, ...] = ()
    routine: tuple[Words, ...] = ()
    """Harmless phrases that hold a call word, such as a street called "Mayday Lane"."""


class Member(Section):
    """A person, a radio, or both."""

    name: Words | None = None
    rank: Words | None = None
    unit: Words | None = None
    radio_id: Words | None = None

    @model_validator(mode="after")
    def _names_somebody(self) -> Self:
        if self.name is None and self.unit is None:
            raise ValueError("give this entry a name, a unit or both")
        return self


class Department(Section):
    files: tuple[Path, ...] = Field(default=(), exclude=True)
    """The CSV files that were named in place of lists."""
    phrases: Phrases = Phrases()
    units: tuple[Words, ...] = ()
    """Whole unit names ("Engine 15", "Big Red"). A new type in one ("Wagon 3") is learnt too."""
    roster: tuple[Member, ...] = ()
    streets: tuple[Words, ...] = ()
    """Street names ("Schoenherr Road"), so that one is spelled rightly when it is misheard."""

    @model_validator(mode="after")
    def _radios_are_unique(self) -> Self:
        seen: set[str] = set()
        for member in self.roster:
            if member.radio_id in seen:
                raise ValueError(f"radio_id {member.radio_id} is in the roster twice; keep one")
            if member.radio_id is not None:
                seen.add(member.radio_id)
        return self

    @model_validator(mode="before")
    @classmethod
    def _with_files_read(cls, table: Any, info: ValidationInfo) -> Any:
        folder: Path = (info.context or {}).get("folder", Path())
        for key in ("roster", "units", "streets") if isinstance(table, dict) else ():
            if isinstance(table.get(key), str) and Path(table[key]).suffix:
                path = folder / Path(table[key]).expanduser()
                entries = read_entries(path, key, TypeAdapter(Member if key == "roster" else Words))
                table = table | {key: entries, "files": (*table.get("files", ()), path)}
        return table
