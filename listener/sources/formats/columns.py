"""Finds the ID and the name in each row of a list, whatever else its columns hold."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from listener.config.textfiles import MAX_LINES_ABOVE_HEADER, Row, column_name, read_rows
from listener.errors import ListenerError
from listener.sources.formats.values import as_text

TALKGROUP_COLUMNS = (
    *("decimal", "dec", "tg_number", "tgid", "tg_id", "talkgroup_id", "talk_group_id"),
    *("talkgroup_number", "group_id", "talkgroup", "talk_group", "tg", "id", "number"),
)
RADIO_COLUMNS = (
    *("radio_id", "radioid", "unit_id", "unitid", "mdc_id", "rid", "uid", "decimal", "dec"),
    *("id", "radio", "src", "mdc", "unit", "number"),
)

_NAME_COLUMNS = (
    *("alpha_tag", "alphatag", "alias", "label", "name", "unit_name", "unit", "assigned_to"),
    *("talkgroup", "talk_group", "radio", "apparatus", "call_sign", "callsign"),
)
_NAME_WORDS = frozenset({"name", "alias", "label", "alpha", "assigned", "assignment"})
_OTHER_THINGS = frozenset(
    {"system", "site", "short", "first", "last", "model", "department", "agency"}
)
_NO_NAME_WORDS = frozenset({"hex", "mode", "serial", "priority", "frequency", "tone", "model"})
_SYSTEM_COLUMNS = ("system", "short_name", "shortname", "system_name")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # But not a spreadsheet's #REF!.
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#+)")
_MODE = re.compile(r"[ABDMTE]{0,2}(?:e| ?enc)?", re.IGNORECASE)
_HEX = re.compile(r"[0-9a-f]*[0-9][0-9a-f]*|[a-f]{3}", re.IGNORECASE)
_CODE = re.compile(r"[-+0-9., ]*|(?=.*[0-9].*[0-9].*[0-9])[0-9A-Z]{8,}")  # A figure or a serial.


@dataclass(frozen=True)
class ListEntry:
    line: int
    key: str
    name: str
    system: str


@dataclass(frozen=True)
class _Layout:
    key: int
    names: Sequence[int]
    """The first that is filled counts."""
    system: int | None = None
    header: Row | None = None


def read_entries(
    path: Path,
    id_columns: Sequence[str],
    is_key: Callable[[str], bool],
    warn: Callable[[str], None],
) -> Iterator[ListEntry]:
    """Each row that has both. A row that is left out and may have mattered goes to ``warn``."""
    rows = read_rows(path)
    layout = _by_header(path, rows, id_columns, is_key) or _Layout(0, [1])
    rows = [row for row in rows if not _COMMENT.match(row.cells[0])]
    if header := layout.header:
        rows = [row for row in rows if row.line > header.line and row.cells != header.cells]
    elif rows:
        rows = _from_first_entry(path, rows, is_key, warn)
        layout = _by_content(path, rows)
    found = False
    for row in rows:
        if layout.header and any(row.cells[len(layout.header.cells) :]):
            _check_surplus(path, row, layout)
        key = _cell(row, layout.key)
        names = (_cell(row, index) for index in layout.names)
        name = next((each for each in names if each and not _SPREADSHEET_ERROR.fullmatch(each)), "")
        if key and name:
            found = True
            yield ListEntry(row.line, key, as_text(name) or name, _cell(row, layout.system))
        elif name or is_key(key):
            warn(f"{path}, line {row.line}: it has no {'ID' if name else 'name'}, and is not used.")
    if not found:
        warn(f"{path} is empty, so it names nothing.")


def _cell(row: Row, index: int | None) -> str:
    """Without the marks that make a spreadsheet keep a number as text."""
    cell = row.cells[index] if index is not None and index < len(row.cells) else ""
    kept = re.fullmatch(r"""="(.*)"|'([-+=@0-9].*)""", cell)
    return kept[1] or kept[2] or "" if kept else cell


def _by_header(
    path: Path, rows: list[Row], id_columns: Sequence[str], is_key: Callable[[str], bool]
) -> _Layout | None:
    """A header may be commented out. A title above it may look like one, so the last counts."""
    layout, nameless = None, None
    for row in rows[: MAX_LINES_ABOVE_HEADER + 1]:
        columns = [column_name(cell) for cell in row.cells]
        key = next((columns.index(each) for each in id_columns if each in columns), None)
        is_comment = _COMMENT.match(row.cells[0])
        if not is_comment and (is_key(_cell(row, layout.key if layout else 0))):
            break
        if key is None or sum(map(bool, columns)) < 2:
            continue
        if names := _name_columns(columns, key):
            system = next(
                (columns.index(each) for each in _SYSTEM_COLUMNS if each in columns), None
            )
            layout = _Layout(key, names, system, row)
        elif not is_comment:
            nameless = row
    if nameless and not layout:
        raise _unclear(path, nameless, "holds the name")
    return layout


def _name_columns(columns: list[str], key: int) -> list[int]:
    """RadioReference's "Tag" is a kind of service, so it is a name only if nothing else is."""
    others = {index: name for index, name in enumerate(columns) if name and index != key}
    words = {index: set(name.split("_")) for index, name in others.items()}
    known = [index for name in _NAME_COLUMNS for index in others if others[index] == name]
    likely = [
        index for index in others if words[index] & _NAME_WORDS and not words[index] & _OTHER_THINGS
    ]
    described = [index for index in others if "description" in words[index]]
    if named := (known or likely)[:1] + described[:1]:
        return [*known, *named] if known else named
    left = [
        index
        for index in others
        if not words[index] & _NO_NAME_WORDS and others[index] not in _SYSTEM_COLUMNS
    ]
    return left if len(left) == 1 else []


def _from_first_entry(
    path: Path, rows: list[Row], is_key: Callable[[str], bool], warn: Callable[[str], None]
) -> list[Row]:
    """Drop titles, and a header in unknown words. A mistyped ID is kept, to be refused."""
    for index, row in enumerate(rows):
        key, filled = _cell(row, 0), sum(map(bool, row.cells))
        if filled > 1 and (is_key(key) or re.fullmatch(r"\S*[0-9]\S*|#\S+", key)):
            return rows[index:]
        if filled > 2 and index + 1 < len(rows) and is_key(_cell(rows[index + 1], 0)):
            if not _is_radioreference(rows[index + 1 :]):
                raise _unclear(path, row, "holds the ID, and which the name")
        elif filled > 1 or is_key(key):
            warn(f"{path}, line {row.line}: it was taken for a heading, and is not used.")
    if any(row.cells[1:] for row in rows):
        raise _unclear(
            path, max(rows[:MAX_LINES_ABOVE_HEADER], key=lambda row: len(row.cells)), "holds the ID"
        )
    raise ListenerError(
        f"{path} has no rows with a number and a name. "
        "Use the columns Decimal and Alpha Tag, or two columns without a header."
    )


def _by_content(path: Path, rows: list[Row]) -> _Layout:
    def mostly(pattern: re.Pattern[str], index: int) -> bool:
        cells = [cell for row in rows if (cell := _cell(row, index))]
        return 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) >= len(cells)

    width = max(len(row.cells) for row in rows)
    has_mode = width > 3 and mostly(_MODE, 2) != mostly(_MODE, 3)
    is_listing = _is_radioreference(rows) or (has_mode and mostly(_HEX, 1))
    columns = range(2 if is_listing else 1, min(width, 5) if is_listing else width)
    worded = [index for index in columns if not (mostly(_MODE, index) or mostly(_CODE, index))]
    if is_listing and worded:
        return _Layout(0, worded[:2])
    if len(worded) == 1 or 1 in worded:
        return _Layout(0, worded[:1])
    if not any(any(row.cells[2:]) for row in rows):
        return _Layout(0, [1])
    raise _unclear(path, rows[0], "holds the name")


def _is_radioreference(rows: list[Row]) -> bool:
    """Decimal and Hex come first, and then Mode and Alpha Tag in either order."""
    pairs = [
        (_cell(row, 0), _cell(row, 1).lower().lstrip("0")) for row in rows if any(row.cells[2:])
    ]
    same = sum(
        key.isdecimal() and len(key) < 12 and f"{int(key):x}" == other for key, other in pairs
    )
    return 2 * same > len(pairs)


def _check_surplus(path: Path, row: Row, layout: _Layout) -> None:
    """A separator in an unquoted name shifts the row. Columns that come after it do no harm."""
    assert layout.header
    if layout.names[0] == len(layout.header.cells) - 1 or layout.key > layout.names[0]:
        raise ListenerError(
            f"{path}, line {row.line}: more cells than the header has columns. "
            "Put text that holds the separator in quotation marks."
        )


def _unclear(path: Path, row: Row, question: str) -> ListenerError:
    listed = ", ".join(repr(cell[:40]) for cell in row.cells[:20] if cell)
    return ListenerError(
        f"{path}, line {row.line}: can't tell which of the columns {listed} {question}. "
        "Give the file a header with the columns ID and Name."
    )
