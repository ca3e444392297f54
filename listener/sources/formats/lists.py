"""Names for talk groups and radios, from Trunk Recorder's and RadioReference's CSV files."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.settings import ListSettings
from listener.textfiles import Row, column_name, read_rows

_TALKGROUP_COLUMNS = ("decimal", "dec", "tg_number", "tgid", "talkgroup", "talk_group", "id")
_RADIO_COLUMNS = ("radio_id", "unit_id", "rid", "uid", "decimal", "dec", "id", "radio")
_NAME_COLUMNS = ("alpha_tag", "alias", "name", "unit_name", "unit", "description", "tag")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # But not a spreadsheet's #REF!.
_MODE = re.compile(r"[ADMTE][Ee]?")
_NUMBER = re.compile(r"([0-9]+|[0-9]{1,3}(?:[, ][0-9]{3})+)(?:[.,]0{1,2})?")
_PATTERN_SIGNS = frozenset("/^$[(\\*+?.|")
_MAX_MATCHED_ID_CHARACTERS = 16  # Bounds the time that a pattern can take.


@dataclass(frozen=True)
class Lists:
    talkgroups: Mapping[str, str] = field(default_factory=dict)
    radios: Mapping[str, str] = field(default_factory=dict)
    radio_patterns: tuple[tuple[re.Pattern[str], str], ...] = ()

    def name(self, origin: Origin) -> Origin:
        """A name in the lists replaces the one that the scanner sent."""
        talkgroup_name = self.talkgroups.get(_plain(origin.talkgroup or ""))
        return replace(
            origin,
            talkgroup_name=talkgroup_name or origin.talkgroup_name,
            radio_alias=self._radio(origin.radio_id) or origin.radio_alias,
        )

    def _radio(self, radio_id: str | None) -> str | None:
        if radio_id is None or len(radio_id) > _MAX_MATCHED_ID_CHARACTERS:
            return None
        if name := self.radios.get(_plain(radio_id)):
            return name
        for pattern, template in self.radio_patterns:
            if match := pattern.search(radio_id):
                return _fill(template, match)
        return None


def load_lists(settings: ListSettings) -> Lists:
    talkgroups: dict[str, str] = {}
    radios: dict[str, str] = {}
    patterns = []
    if path := settings.talkgroups:
        for line, key, name in _entries(path, _TALKGROUP_COLUMNS):
            if not _is_id(key):
                raise ListenerError(f"{path}, line {line}: {key!r} is not a talk group's number.")
            talkgroups.setdefault(_plain(key), name)
    if path := settings.radios:
        for line, key, name in _entries(path, _RADIO_COLUMNS):
            if _NUMBER.fullmatch(key):
                radios.setdefault(_plain(key), name)
            else:
                patterns.append((_compile(key, f"{path}, line {line}"), name))
    return Lists(talkgroups, radios, tuple(patterns))


def _entries(path: Path, id_columns: tuple[str, ...]) -> Iterator[tuple[int, str, str]]:
    """The line, the ID and the name of each row that has both."""
    rows = [row for row in read_rows(path) if not _COMMENT.match(row.cells[0])]
    header, id_index, name_indexes = None, 0, None
    for row in rows:
        columns = [column_name(cell) for cell in row.cells]
        ids = [columns.index(each) for each in id_columns if each in columns]
        names = [columns.index(each) for each in _NAME_COLUMNS if each in columns]
        if ids and names:
            header, id_index, name_indexes = row, ids[0], names
            rows = [each for each in rows if each.line > row.line and each.cells != row.cells]
            break
    while header is None and rows and not _starts_with_id(rows[0]):
        rows.pop(0)  # A title, or a header in other words.
    found = False
    for row in rows:
        cells = dict(enumerate(row.cells))
        candidates = (cells.get(index) for index in name_indexes or _unnamed_columns(row))
        if (key := cells.get(id_index)) and (name := next(filter(None, candidates), None)):
            found = True
            yield row.line, key, " ".join(name.split())
    if not found and header is None:
        raise ListenerError(
            f"{path} has no rows with a number and a name. "
            "Use the columns Decimal and Alpha Tag, or two columns without a header."
        )


def _unnamed_columns(row: Row) -> list[int]:
    """Without a header: Decimal, Hex, Mode and Alpha Tag in either order, then Description."""
    if len(row.cells) > 3 and _MODE.fullmatch(row.cells[2]):
        return [3, 4]
    if len(row.cells) > 3 and _MODE.fullmatch(row.cells[3]):
        return [2, 4]
    return [1]


def _starts_with_id(row: Row) -> bool:
    key = row.cells[0]
    is_pattern = " " not in key and not _PATTERN_SIGNS.isdisjoint(key)
    return any(row.cells[1:]) and (_is_id(key) or is_pattern)


def _is_id(key: str) -> bool:
    return bool(_NUMBER.fullmatch(key) or re.fullmatch(r"[0-9]+-[0-9]+", key))


def _plain(key: str) -> str:
    """A number without the zeros and separators that a spreadsheet adds."""
    number = _NUMBER.fullmatch(key)
    return re.sub(r"[, ]", "", number[1]).lstrip("0") if number else key


def _compile(key: str, place: str) -> re.Pattern[str]:
    """A pattern matches the whole ID, or any part of it if written between slashes."""
    if _PATTERN_SIGNS.isdisjoint(key) or re.fullmatch(r"[0-9.,]+[Ee]\+[0-9]+", key):
        raise ListenerError(f"{place}: {key!r} is neither a whole radio ID nor a pattern.")
    partial = len(key) > 2 and key[0] == key[-1] == "/"
    try:
        return re.compile(key[1:-1] if partial else f"^(?:{key})$")
    except (re.error, OverflowError, RecursionError) as error:
        raise ListenerError(f"{place}: the pattern {key!r} is not valid ({error}).") from None


def _fill(template: str, match: re.Match[str]) -> str:
    groups = dict(enumerate((match[0], *match.groups(""))))
    return re.sub(r"\$([0-9])", lambda each: groups.get(int(each[1]), ""), template)
