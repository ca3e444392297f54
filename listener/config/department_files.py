"""The roster, the units and the streets, from CSV files as a spreadsheet saves them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from listener.config.textfiles import Record, read_rows, read_table
from listener.errors import ListenerError

MAX_ROWS = 20_000

_SPELLINGS = {
    "name": "full_name member member_name person",
    "first_name": "first given_name forename firstname",
    "last_name": "last surname family_name lastname",
    "rank": "title",
    "unit": "units unit_name unit_id company apparatus call_sign callsign",
    "radio_id": "radio radioid rid radio_number radio_no portable portable_id",
    "street": "streets street_name road road_name",
}
_ALIASES = {each: column for column, text in _SPELLINGS.items() for each in text.split()}
_ROUNDED = re.compile(r"[\d.,]+[Ee]\+\d+|#+")
_WHOLE_NUMBER = re.compile(r"(\d+|\d{1,3}(?:[,. '\u2019]\d{3})+)(?:[.,]0{1,2})?")


def read_entries(path: Path, key: str, entry: TypeAdapter[Any]) -> list[Any]:
    """``key`` is ``roster``, ``units`` or ``streets``, and ``entry`` checks each row."""
    rows = _roster(path) if key == "roster" else _names(path, key.removesuffix("s"))
    if not rows:
        raise ListenerError(f"{path} has no rows under its header.")
    entries = []
    for line, row in rows.items():
        try:
            entries.append(entry.validate_python(row))
        except ValidationError as error:
            problem = error.errors()[0]
            cause = ": ".join(
                (*map(str, problem["loc"]), problem["msg"].removeprefix("Value error, "))
            )
            raise ListenerError(f"{path}, line {line}: {cause}.") from None
    return entries


def _roster(path: Path) -> dict[int, dict[str, str]]:
    """The members, by their line in the file."""
    members, radios = {}, dict[str, int]()
    for row in _table(path, "name", "last_name", "unit"):
        if _ROUNDED.fullmatch(radio := row["radio_id"]):
            raise ListenerError(
                f"{path}, line {row.line}: the spreadsheet has rounded the radio ID to {radio}. "
                "Format that column as text."
            )
        cells = {
            "name": row["name"] or f"{row['first_name']} {row['last_name']}".strip(),
            "rank": row["rank"],
            "unit": _plain(row["unit"]),
            "radio_id": _plain(radio),
        }
        if cells["name"] or cells["unit"]:  # A spare radio is nobody's.
            if (first := radios.setdefault(cells["radio_id"], row.line)) != row.line and radio:
                raise ListenerError(
                    f"{path}, line {row.line}: radio {radio} is on line {first} too."
                )
            members[row.line] = {key: each for key, each in cells.items() if each}
    return members


def _names(path: Path, column: str) -> dict[int, str]:
    """One column of a table, or a plain list with no header. By their line in the file."""
    try:
        names = {row.line: row[column] or row["name"] for row in _table(path, column, "name")}
    except ListenerError:
        rows = read_rows(path)
        if not 0 < len(rows) <= MAX_ROWS or any(any(row.cells[1:]) for row in rows):
            raise
        names = {row.line: row.cells[0] for row in rows}
    return {line: _plain(name) for line, name in names.items() if name}


def _table(path: Path, *columns: str) -> list[Record]:
    """Its header has one of these columns."""
    errors = []
    for column in columns:
        try:
            rows = read_table(path, [column], _ALIASES)
        except ListenerError as error:
            errors.append(error)
            continue
        if len(rows) > MAX_ROWS:
            raise ListenerError(f"{path} has more than {MAX_ROWS:,} rows.")
        return rows
    raise next((each for each in errors if "no column named" not in str(each)), errors[0])


def _plain(cell: str) -> str:
    """A spreadsheet may write 7001 as 7,001 or as 7001.0."""
    number = _WHOLE_NUMBER.fullmatch(cell)
    return re.sub(r"\D", "", number[1]) if number else cell
