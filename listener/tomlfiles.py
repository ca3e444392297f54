"""Reads a TOML file into checked settings, and explains what is wrong with one."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from listener.errors import ListenerError
from listener.textfiles import read_text

MAX_FILE_BYTES = 2_000_000
MAX_PROBLEMS_SHOWN = 10

Settings = TypeVar("Settings", bound=BaseModel)

_TABLE = "write it as a table, with its own keys under a [heading]"
_FIXES = {
    "tuple_type": 'write a list in square brackets, such as ["a", "b"], or a [[heading]] for each',
    "string_type": "write text, in quotes",
    "path_type": "write a path, in quotes",
    "model_type": _TABLE,
    "model_attributes_type": _TABLE,
    "dict_type": _TABLE,
    "bool_type": "write true or false",
    "bool_parsing": "write true or false",
    "float_type": "write a number, such as 0.5",
    "float_parsing": "write a number, such as 0.5",
    "int_type": "write a whole number",
    "int_parsing": "write a whole number",
    "missing": "this key is required; add it",
}


def load_toml(path: Path, model_class: type[Settings]) -> Settings:
    """Read a TOML file. Errors name the file, the key and the fix, and quote no value."""
    data = _parse(path)
    try:
        return model_class.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        problems = list(dict.fromkeys(_explain(each, data, model_class) for each in error.errors()))
    lines = [f"{path}: {problem}" for problem in problems[:MAX_PROBLEMS_SHOWN]]
    if len(problems) > MAX_PROBLEMS_SHOWN:
        lines.append(f"...and {len(problems) - MAX_PROBLEMS_SHOWN} more")
    raise ListenerError("\n".join(lines))


def _parse(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise ListenerError(f"{path}: over {MAX_FILE_BYTES // 10**6} MB; is it the right file?")
    text = re.sub(r"\r\n?", "\n", read_text(path))
    # Text pasted from a web page has no-break spaces, which TOML allows only inside quotes.
    text = re.sub(r"(?m)^[^\"'\n]+", lambda bare: bare[0].replace("\u00a0", " "), text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ListenerError(f"{path}: not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        advice = _syntax_advice(text, str(error))
        raise ListenerError(f"{path}: not valid TOML: {error}{advice}") from None


def _syntax_advice(text: str, message: str) -> str:
    """The likely fix for a line that does not parse. The line may hold a secret: don't show it."""
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    key, equals, value = (part.strip() for part in line.partition("="))
    about = f" for {key}" if equals and re.fullmatch(r"[\w.-]+", key) else ""
    if "overwrite" in message or "twice" in message:
        return f"; keep only one entry{about}"
    if line.lstrip().startswith("```"):
        return "; remove the lines of backticks, which only mark an example"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return f'; use straight quotes ("){about}, not curly ones'
    if "\\" in value:
        return f"; use single quotes{about}, as in 'C:\\calls', since it has a backslash"
    if re.match(r"\d+,\d", value):
        return f"; write the number{about} with a point, as in 0.5"
    if value.lower() in ("true", "false"):
        return f"; write true or false{about}, in lower case"
    if value[:1].isalnum():
        return f"; put the text{about} in quotes"
    return ""


def _explain(error: ErrorDetails, data: dict[str, Any], root: type[BaseModel]) -> str:
    key, table = _locate(error, data)
    context = error.get("ctx", {})
    tag = str(context.get("discriminator", "")).strip("'")
    match error["type"]:
        case "extra_forbidden":
            fix = _unknown_key(error["loc"], table, root)
        case "union_tag_invalid":
            key, fix = f"{key}.{tag}", f"should be one of {context['expected_tags']}"
        case "union_tag_not_found":
            key, fix = f"{key}.{tag}", _FIXES["missing"]
        case other:
            fix = _FIXES.get(other) or re.sub("^(Value error,|Input) ", "", error["msg"])
    return f"{key}: {fix}" if key else fix


def _locate(error: ErrorDetails, data: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The key as the file spells it, with entries counted from 1, and the table that holds it."""
    key, table = "", data
    value: Any = data
    for depth, step in enumerate(error["loc"], 1):
        is_missing = error["type"] == "missing" and depth == len(error["loc"])
        if isinstance(step, int) and isinstance(value, list) and step < len(value):
            key, value = f"{key}[{step + 1}]", value[step]
        elif isinstance(value, dict) and (step in value or is_missing):
            key, table, value = f"{key}.{step}", value, value.get(step)
    return key.removeprefix("."), table


def _unknown_key(place: tuple[int | str, ...], table: dict[str, Any], root: type[BaseModel]) -> str:
    *steps, wrong = (str(step) for step in place)
    sections = [root]
    for step in steps:
        inner = [
            section
            for outer in sections
            if step in outer.model_fields
            for section in _sections_in(outer.model_fields[step].annotation)
        ]
        sections = inner or [each for each in sections if _has_tag(each, step)] or sections
    known = sorted({name for section in sections for name in section.model_fields})
    if wrong in root.model_fields:
        return "unknown key here; move it to the top of the file, above every [heading]"
    unused = [name for name in known if name not in table]
    if nearest := difflib.get_close_matches(wrong.lower(), unused, n=1):
        return f"unknown key; did you mean {nearest[0]}?"
    return f"unknown key; remove it or use one of: {', '.join(known)}"


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _has_tag(section: type[BaseModel], tag: str) -> bool:
    return any(tag in get_args(field.annotation) for field in section.model_fields.values())
