"""A scripted incident as a TOML file: what was said, and who really was in trouble."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from listener.config.section import ConfigPath, Section
from listener.config.tomlfiles import load_toml
from listener.errors import ListenerError
from listener.events import Kind

MAX_LENGTH_S = 86_400

Id = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Accepted = Annotated[
    tuple[Id, ...] | None,
    BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value),
]


class Truth(Section):
    """One person, crew or hazard. Each field lists the answers that are right at the end."""

    id: Id
    kind: Kind = Kind.MAYDAY
    unit: Accepted = None
    name: Accepted = None
    location: Accepted = None
    air: Accepted = None

    def answers(self) -> dict[str, tuple[str, ...]]:
        given = {name: getattr(self, name) for name in ("unit", "name", "location", "air")}
        return {name: accepted for name, accepted in given.items() if accepted is not None}


class Said(Section):
    at_s: float = Field(ge=0, le=MAX_LENGTH_S)
    text: str = Field(default="", max_length=2000)
    audio: ConfigPath | None = None
    """If given, this is heard through the models, and ``text`` is only for the reader."""
    talkgroup: Id = "Fireground"
    radio_id: Id | None = None
    ids_trusted: bool = True
    emergency_button: bool = False
    calls_for: Id | None = None
    """The person for whom it asks for help."""
    is_answer: bool = False
    """Command answers a call in it."""


class Timeline(Section):
    title: str = ""
    profile: str | None = None
    linked_talkgroups: tuple[tuple[str | int, ...], ...] = ()
    marks_answers: bool = False
    """Command's first answer to each call has ``is_answer``, so any other is invented."""
    people: tuple[Truth, ...] = ()
    radio: tuple[Said, ...] = Field(min_length=1, max_length=2000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ids = [each.id for each in self.people]
        called = {each.calls_for for each in self.radio if each.calls_for}
        for name in ids:
            if ids.count(name) > 1:
                raise ValueError(f"two [[people]] have the id {name!r}; rename one")
            if name not in called:
                raise ValueError(f"no [[radio]] has calls_for = {name!r}")
        if unknown := sorted(called.difference(ids)):
            raise ValueError(f"calls_for names {unknown[0]!r}, but no [[people]] has that id")
        for number, (before, after) in enumerate(pairwise(self.radio), 2):
            if after.at_s < before.at_s:
                raise ValueError(f"radio[{number}] is earlier than the one before; sort by at_s")
        return self


def timeline_paths(path: Path) -> list[Path]:
    """Empty if this is neither a timeline nor a folder of them, as labelled clips are."""
    if not path.is_dir():
        return [path] if path.suffix.lower() == ".toml" else []
    found = sorted(each for each in path.iterdir() if each.suffix.lower() == ".toml")
    has_labels = any(each.suffix.lower() == ".csv" for each in path.iterdir())
    return [] if has_labels or any((path / kind).is_dir() for kind in Kind) else found


def load_timeline(path: Path) -> Timeline:
    timeline = load_toml(path, Timeline)
    for number, said in enumerate(timeline.radio, 1):
        if said.audio and not said.audio.is_file():
            raise ListenerError(f"{path}: radio[{number}].audio: there is no file {said.audio}")
    return timeline
