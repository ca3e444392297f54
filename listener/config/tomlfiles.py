"""Reads a TOML file into checked settings."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from listener.config.textfiles import read_text
from listener.errors import ListenerError

MAX_FILE_BYTES = 2_000_000
MAX_KEY_PARTS = 16
"""In one dotted key. The memory that ``tomllib`` takes grows with the square of this."""
MAX_PROBLEMS_SHOWN = 10

Settings = TypeVar("Settings", bound=BaseModel)

_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{MAX_KEY_PARTS}}}")
# Pydantic's own words for these speak of Python's types, or quote a value, which may be a secret.
_IN_TOML_S_WORDS = {
    "extra_forbidden": "unknown key. Check its spelling, and the [heading] that it is under",
    "tuple_type": "should be a list in square brackets",
    "model_type": "should be a table",
    "path_type": "should be a path, in quotes",
    "union_tag_not_found": "it needs the key {discriminator}",
    "union_tag_invalid": "its {discriminator} should be one of {expected_tags}",
}


def load_toml(path: Path, model_class: type[Settings]) -> Settings:
    """Errors name the file and the line or key, and quote no value."""
    data = _parse(path)
    try:
        return model_class.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        schema = model_class.model_json_schema()
        tables = [schema, *schema.get("$defs", {}).values()]
        keys = {key for table in tables for key in table.get("properties", ())}
        problems = [f"{path}: {_problem(each, data, keys)}" for each in error.errors()]
    problems = list(dict.fromkeys(problems))
    if (more := len(problems) - MAX_PROBLEMS_SHOWN) > 0:
        problems[MAX_PROBLEMS_SHOWN:] = [f"...and {more} more"]
    raise ListenerError("\n".join(problems))


def _parse(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise ListenerError(f"{path}: over {MAX_FILE_BYTES // 10**6} MB; is it the right file?")
    text = read_text(path).replace("\u00a0", " ")  # Text from a web page has no-break spaces.
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise ListenerError(f"{path}, line {line}: a key has more than {MAX_KEY_PARTS} parts")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ListenerError(f"{path}: not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        raise ListenerError(f"{path}: not valid TOML: {error}") from None


def _problem(error: ErrorDetails, data: Any, keys: set[str]) -> str:
    """It starts with the key as the file spells it, with entries counted from 1."""
    key = ""
    for depth, step in enumerate(error["loc"], 1):
        is_missing = error["type"] == "missing" and depth == len(error["loc"])
        if isinstance(step, int) and isinstance(data, list) and step < len(data):
            key, data = f"{key}[{step + 1}]", data[step]
        elif isinstance(data, dict) and (step in data or is_missing):
            key, data = f"{key}.{step}", data.get(step)
    words = _IN_TOML_S_WORDS.get(error["type"], "").format(**error.get("ctx", {}))
    if error["type"] == "extra_forbidden" and (typed := str(error["loc"][-1])) not in keys:
        nearest = difflib.get_close_matches(typed.lower(), keys, n=1)
        words = f"unknown key; did you mean {nearest[0]}?" if nearest else words
    words = words or re.sub("^(Value error,|Input) ", "", error["msg"])
    return f"{key[1:]}: {words}" if key else words
