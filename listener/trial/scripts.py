"""The scripts of a voice drill, drawn from the department's procedure and lists."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from pathlib import Path
from random import Random

from listener.config.department import Department
from listener.config.procedure import Profile
from listener.events import Kind

_WORDING = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_OTHER_CALLS = [kind for kind in Kind if kind is not Kind.MAYDAY]
_ORDER = ("mayday", "mayday", "routine", "other", "mayday", "routine", "mayday", "other")
"""So that even a short drill has some of each."""
_OWN_PHRASE_SHARE = 0.4


@dataclass(frozen=True)
class Script:
    text: str
    kind: Kind | None
    """None for a near miss, which should raise nothing."""
    answers: dict[str, str]
    """For each field that it gives, the right answers as a label file has them."""


def draw_script(number: int, profile: Profile, department: Department, rng: Random) -> Script:
    """The script that comes after ``number`` others."""
    said, answers = _words(department, rng)
    said["team"] = profile.rescue_team
    sort = _ORDER[number % len(_ORDER)]
    name = rng.choice(_OTHER_CALLS).value if sort == "other" else sort
    text = rng.choice(_WORDING["calls"][name])
    own = getattr(department.phrases, name)
    if own and rng.random() < _OWN_PHRASE_SHARE:
        said["phrase"] = rng.choice(own).lstrip("^ ").capitalize()
        text = {
            "mayday": "{phrase}. {phrase}. {phrase}.",
            "routine": "Dispatch from {unit}. {phrase}.",
        }.get(name, "{phrase}. {phrase}. This is {unit}.")
    if name == "mayday":
        asked = {"unit", "name", "location", *profile.mayday.questions}
        sentences = [each for field, each in _WORDING["sentences"].items() if field in asked]
        text = " ".join([text, *map(rng.choice, sentences)])
    if name == "routine":
        return Script(text.format_map(said), None, {})
    given = {field: each for field, each in answers.items() if f"{{{field}}}" in text}
    return Script(text.format_map(said), Kind(name), given)


def _words(department: Department, rng: Random) -> tuple[dict[str, str], dict[str, str]]:
    """What is said for each name in braces, and the right answer for those that are fields."""
    said = {name: rng.choice(each) for name, each in _WORDING["lists"].items()}
    if units := [*department.units, *(each.unit for each in department.roster if each.unit)]:
        said["unit"] = rng.choice(units)
    if department.streets:
        said["street"] = rng.choice(department.streets)
    if people := [(each.name, each.unit) for each in department.roster if each.name]:
        name, unit = rng.choice(people)
        said["name"], said["unit"] = (name.split(",")[0] or name).split()[-1], unit or said["unit"]
    answers = {name: said[name] for name in ("unit", "name", "air")}
    for name, choices in _WORDING["answers"].items():
        said[name], answers[name] = rng.choice(list(choices.items()))
    return said, answers
