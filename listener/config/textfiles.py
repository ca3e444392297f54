"""Reading text and tables the way people, Windows and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import charset_normalizer

from listener.errors import ListenerError

MAX_TEXT_MB = 64
MAX_LINES_ABOVE_HEADER = 20
SEPARATORS = ",;\t|"

# Without such a choice, a few accented names among ASCII are taken for some other language.
_NARROW, _WIDE = ["utf_8", "utf_16", "cp1252"], ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Another code page read as the Western one, or UTF-8 with a stray byte: "MŸller", "Ã±".
_GARBLED = re.compile(r"[^\0-\x7f\s]{3}|[a-z](?:[\u2013\u2014][a-z]|[À-ÖØ-ÞŠŽŒŸƒ†‡\u201a„¡-¥¨³])")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF-", b"ID;P")
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)\b", re.IGNORECASE)
_SEPARATOR_HINT = re.compile(r'\A"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"), "") | dict.fromkeys(
    map(ord, "\xa0\u2009\u202f"), " "
)
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_DOS_END_OF_FILE = "\x1a"


@dataclass(frozen=True)
class Row:
    """One row of a table without named columns."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Record:
    """One row under a header. ``record["kind"]`` is empty if the cell or its column is absent."""

    line: int
    cells: Mapping[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


def read_text(path: Path) -> str:
    """A file's text in Unicode or Windows' Western code page, with every line ending as ``\\n``."""
    limit = MAX_TEXT_MB * 2**20
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror or error
        raise ListenerError(f"Cannot read {path}: {cause}.") from error
    if len(data) > limit:
        raise ListenerError(f"{path} is larger than {MAX_TEXT_MB} MB, the limit for a text file.")
    if data.startswith(_WORKBOOK_MARKS):
        raise ListenerError(f"{path} is a workbook or a document. Save it as CSV or plain text.")
    encodings = _WIDE if b"\0" in data else _NARROW
    found = charset_normalizer.from_bytes(data, cp_isolation=encodings).best()
    if found is None or (found.encoding == "cp1252" and _GARBLED.search(str(found))):
        raise ListenerError(f"{path} is not text in a known encoding. Save it as UTF-8.")
    if _MARKUP.match(text := str(found).lstrip("\ufeff")):
        raise ListenerError(f"{path} is a web page or XML. Save it as CSV or plain text.")
    if "\0" in text:
        raise ListenerError(f"{path} is not a text file.")
    return re.sub(r"\r*\n|\r", "\n", text.rstrip(_DOS_END_OF_FILE))


def read_rows(path: Path) -> list[Row]:
    """The rows of a CSV file that may have no header. Cells are trimmed, empty rows left out."""
    text, separators = _take_separator_hint(read_text(path))
    separator = max(separators, key=lambda each: _rows_split_by(text, each))
    return _parse(path, text, separator)


def read_table(
    path: Path, required: Collection[str] = (), aliases: Mapping[str, str] | None = None
) -> list[Record]:
    """The rows under the first header that has all the ``required`` columns.

    Column names are given as ``column_name`` spells them, and ``aliases`` maps other such
    spellings to the wanted ones. Titles above the header and repeats of it are skipped.
    """
    text, separators = _take_separator_hint(read_text(path))
    best: list[str] = []
    for separator in sorted(separators, key=lambda each: -_rows_split_by(text, each)):
        for row in _first_rows(text, separator):
            names = [column_name(cell) for cell in row.cells]
            names = [(aliases or {}).get(name, name) for name in names]
            if set(required) <= set(names):
                return _records(path, _parse(path, text, separator), row, names)
            if not best or len(set(required) & set(names)) > len(set(required) & set(best)):
                best = names
    if not best:
        raise ListenerError(f"{path} is empty.")
    missing = " or ".join(f"'{name}'" for name in required if name not in best)
    raise ListenerError(
        f"{path} has no column named {missing}. Its header must name: {', '.join(required)}."
    )


def column_name(text: str) -> str:
    """One spelling for a heading: ``" Alpha Tag "`` becomes ``"alpha_tag"``."""
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def printable(text: str) -> str:
    """Without control characters, which a terminal or a printer might obey."""
    return _CONTROLS.sub("", text)


def spreadsheet_safe(text: str) -> str:
    """Text for a CSV cell that no spreadsheet will run as a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text


def _take_separator_hint(text: str) -> tuple[str, str]:
    """Blank out Excel's ``sep=;`` line. Returns the text, and the separators worth trying."""
    hint = _SEPARATOR_HINT.match(text)
    return (text[hint.end() :], hint[1]) if hint else (text, SEPARATORS)


def _first_rows(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(trimmed := tuple(map(_trim, cells))):
                rows.append(Row(reader.line_num, trimmed))
            if len(rows) > MAX_LINES_ABOVE_HEADER:
                break
    except csv.Error:
        pass  # Either the wrong separator, or a fault that _parse will name.
    return rows


def _rows_split_by(text: str, separator: str) -> int:
    return sum(len(row.cells) > 1 for row in _first_rows(text, separator))


def _parse(path: Path, text: str, separator: str) -> list[Row]:
    # An unclosed quote would swallow the rows below it. Strict mode catches that, but it also
    # refuses harmless spaces after a closing quote, so those go first.
    text = re.sub(rf'(?<=[^{re.escape(separator)}\s]") +(?={re.escape(separator)}|\n|\Z)', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            if any(trimmed := tuple(map(_trim, cells))):
                rows.append(Row(line, trimmed))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ListenerError(
            f"{path}, line {line}: {error}. Look for a stray or missing quotation mark."
        ) from error
    return rows


def _records(path: Path, rows: list[Row], header: Row, names: list[str]) -> list[Record]:
    for name in filter(None, names):
        if names.count(name) > 1:
            raise ListenerError(f"{path}, line {header.line}: two columns mean '{name}'.")
    records = []
    for row in rows:
        if row.line <= header.line or row.cells == header.cells:
            continue
        if any(row.cells[len(names) :]):
            raise ListenerError(
                f"{path}, line {row.line}: more cells than the header has columns. "
                "Put text that holds the separator in quotation marks."
            )
        cells = {name: cell for name, cell in zip(names, row.cells, strict=False) if name}
        records.append(Record(row.line, cells))
    return records


def _trim(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
