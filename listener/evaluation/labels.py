"""Labelled clips, from a CSV file or from folders named by kind."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from listener.config.textfiles import Record, column_name, read_table
from listener.errors import ListenerError
from listener.evaluation.typed import MAX_CHARACTERS
from listener.events import Kind, Lunar
from listener.sources.calls.files import find_recordings

ROUTINE = "routine"
LABELS_FILE = "labels.csv"
FIELDS = tuple(name for name, _ in Lunar().items())

_KINDS: dict[str, Kind | None] = {**{kind.value: kind for kind in Kind}, ROUTINE: None}
_COLUMNS = {
    "filename": "file",
    "file_name": "file",
    "path": "file",
    "label": "kind",
    "transcript": "text",
}


@dataclass(frozen=True)
class Clip:
    """A recording or a typed transmission, with what should be found in it."""

    path: Path
    """The recording, or for a row without audio, the labels."""
    name: str
    """The path as the labels give it, or such as "line 4"."""
    kind: Kind | None
    """None for routine traffic, where nothing should be raised."""
    condition: str = ""
    text: str = ""
    answers: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """The accepted answers for each LUNAR field that is scored."""
    has_audio: bool = True
    speaker: str = ""

    @property
    def kind_name(self) -> str:
        return self.kind.value if self.kind else ROUTINE


def load_labels(path: Path, *, text_too: bool = False) -> list[Clip]:
    """The clips of a CSV file, of a folder that holds ``labels.csv``, or of folders by kind.

    Rows that have text and no audio are left out, unless ``text_too``.
    """
    if (path / LABELS_FILE).is_file():
        path = path / LABELS_FILE
    clips = _from_folders(path) if path.is_dir() else _from_table(path)
    clips = [clip for clip in clips if clip.has_audio or text_too]
    if not clips:
        raise ListenerError(f"{path} has no clips.")
    return clips


def load_background(paths: Sequence[Path], labelled: Sequence[Clip]) -> list[Clip]:
    """Recordings that are presumed to be routine. None of them may also have a label."""
    clips = [Clip(path, str(path), None) for path in find_recordings(paths)]
    if not clips:
        raise ListenerError(f"No recordings in {', '.join(map(str, paths))}.")
    taken = {clip.path.resolve() for clip in labelled}
    for clip in clips:
        if clip.path.resolve() in taken:
            raise ListenerError(f"{clip.name} has a label, so it cannot also be background.")
    return clips


def _from_table(path: Path) -> list[Clip]:
    clips: list[Clip] = []
    lines: dict[Path, int] = {}
    for record in read_table(path, ("kind",), _COLUMNS):
        if not {"file", "text"} & record.cells.keys() and not clips:
            raise ListenerError(f"{path} has no column named 'file' or 'text'. It needs one.")
        clip = _clip(record, path)
        first = lines.setdefault(clip.path.resolve(), record.line)
        if clip.has_audio and first != record.line:
            raise ListenerError(
                f"{path}, line {record.line}: {clip.name} is also on line {first}. Keep one."
            )
        clips.append(clip)
    return clips


def _clip(record: Record, table: Path) -> Clip:
    place = f"{table}, line {record.line}"
    if not (record["file"] or record["text"]):
        raise ListenerError(f"{place}: the file cell is empty, and there is no text.")
    if len(record["text"]) > MAX_CHARACTERS:
        raise ListenerError(f"{place}: the text is over {MAX_CHARACTERS:,} characters long.")
    name = record["file"].replace("\\", "/")
    return Clip(
        path=table.parent / name if name else table,
        name=name or f"line {record.line}",
        kind=_kind(record["kind"], place),
        condition=unicodedata.normalize("NFKC", record["condition"]).casefold().rstrip("."),
        text=record["text"],
        answers={each: answers for each in FIELDS if (answers := _answers(record[each]))},
        has_audio=bool(name),
        speaker=record["speaker"].casefold(),
    )


def _answers(cell: str) -> tuple[str, ...]:
    answers = (each.strip() for each in unicodedata.normalize("NFKC", cell).split("|"))
    return tuple(map(_whole_number, filter(None, answers)))


def _whole_number(answer: str) -> str:
    """A spreadsheet may save 1500 as 1500.0, "1 500", "1.500,00" or 1.50E+03."""
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+?0?\d", answer):
        return f"{float(answer.replace(',', '.')):.0f}"
    number = re.fullmatch(r"(\d+|\d{1,3}(?:[ .,']\d{3})+)(?:[.,]00?)?", answer)
    return re.sub(r"\D", "", number[1]) if number else answer


def _from_folders(root: Path) -> list[Clip]:
    base = root.resolve().name
    clips = []
    for path in find_recordings([root]):
        relative = path.relative_to(root)
        folders = list(relative.parts[:-1])
        if column_name(base) in _KINDS and not (folders and column_name(folders[0]) in _KINDS):
            folders.insert(0, base)
        if not folders:
            raise ListenerError(
                f"{path} has no label. Put it in a folder named {_kind_names()}, "
                f"or list it in {LABELS_FILE}."
            )
        kind = _kind(folders[0], f"Folder {root / folders[0]}")
        condition = folders[1].casefold() if len(folders) > 1 else ""
        clips.append(Clip(path, relative.as_posix(), kind, condition))
    return clips


def _kind(text: str, place: str) -> Kind | None:
    try:
        return _KINDS[column_name(text)]
    except KeyError:
        raise ListenerError(f"{place}: '{text}' is not a kind. Use {_kind_names()}.") from None


def _kind_names() -> str:
    return f"{', '.join(Kind)} or {ROUTINE}"
