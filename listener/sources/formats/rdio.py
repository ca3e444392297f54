"""The form of Rdio Scanner's call upload, as Trunk Recorder and SDRTrunk fill it in."""

from __future__ import annotations

import re
from collections.abc import Mapping
from http import HTTPStatus

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from listener.events import Origin
from listener.sources.formats.recorded import RecordedCall
from listener.sources.formats.sidecar import as_flag, as_name, load_json, read_turns
from listener.sources.formats.values import as_id, as_patch, as_text, as_time
from listener.sources.limits import MAX_FIELD_BYTES, MAX_FIELDS, MAX_UPLOAD_BYTES

ACCEPTED = "Call imported successfully."
"""SDRTrunk looks for exactly these words."""
TOO_LARGE = f"The upload is larger than the limit of {MAX_UPLOAD_BYTES >> 20} MiB."

_EMPTY_AUDIO_BYTES = 44
_LAST_GROUP = 65_535  # In P25, the only kind of system whose patches hold radios.
_USED_FIELDS = frozenset(
    {"system", "systemLabel", "dateTime", "timestamp", "talkgroup", "talkgroupLabel"}
    | {"talkgroupName", "source", "sources", "unit", "units", "talkerAlias", "frequencies"}
    | {"emergency", "patches", "patched_talkgroups"}
)


class Refusal(Exception):
    def __init__(self, status: HTTPStatus, text: str) -> None:
        super().__init__(text)
        self.status = status


class Form:
    """Parses a request as it comes. The audio stays bytes, with or without a file name or type."""

    def __init__(self, content_type: str) -> None:
        kind, options = parse_options_header(content_type)
        if not kind.startswith(b"multipart/") or not options.get(b"boundary"):
            raise Refusal(HTTPStatus.BAD_REQUEST, "Not a multipart content")
        self.size = 0
        self.audio = bytearray()
        self._fields: dict[str, bytearray] = {}
        self._parts = 0
        self._header = bytearray()
        self._target = bytearray()
        self._ended = False
        try:
            self._parser = MultipartParser(
                options[b"boundary"],
                {
                    "on_part_begin": self._begin_part,
                    "on_header_field": self._add_to_header,
                    "on_header_value": self._add_to_header,
                    "on_header_end": self._end_header,
                    "on_part_data": self._add_data,
                    "on_end": self._end,
                },
            )
        except FormParserError:
            raise Refusal(HTTPStatus.BAD_REQUEST, "Invalid content-type") from None

    def write(self, data: bytes) -> None:
        self.size += len(data)
        if self.size > MAX_UPLOAD_BYTES:
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, TOO_LARGE)
        try:
            self._parser.write(data)
        except FormParserError:
            raise Refusal(HTTPStatus.EXPECTATION_FAILED, "multipart: malformed body") from None

    def finish(self) -> dict[str, str]:
        """The text fields."""
        if not self._ended:
            raise Refusal(HTTPStatus.EXPECTATION_FAILED, "multipart: the body is cut short")
        return {name: value.decode(errors="replace") for name, value in self._fields.items()}

    def release(self) -> None:
        """The parser refers back to the form, so its memory would wait for the collector."""
        self.audio = self._target = bytearray()
        self._fields.clear()

    def _begin_part(self) -> None:
        self._parts += 1
        if self._parts > MAX_FIELDS:
            too_many = f"The form has more than {MAX_FIELDS} fields."
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, too_many)
        self._target = bytearray()

    def _add_to_header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _end_header(self) -> None:
        header, self._header = bytes(self._header), bytearray()
        if header.lower().startswith(b"content-disposition"):
            name = parse_options_header(header)[1].get(b"name", b"").decode("latin-1")
            if name == "audio":
                self.audio = self._target
            else:
                self._fields[name] = self._target

    def _add_data(self, data: bytes, start: int, end: int) -> None:
        self._target += data[start:end]
        if self._target is not self.audio and len(self._target) > MAX_FIELD_BYTES:
            too_long = f"A field other than audio is larger than {MAX_FIELD_BYTES >> 10} KiB."
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, too_long)

    def _end(self) -> None:
        self._ended = True


def check_complete(fields: Mapping[str, str], audio: bytes | bytearray) -> dict[str, str]:
    """Return the fields worth keeping, of which the key is not one.

    The talk group is checked first, since SDRTrunk's connection test waits for that answer.
    """
    present = {
        "talkgroup": "talkgroup" in fields,
        "system": "system" in fields,
        "datetime": "dateTime" in fields or "timestamp" in fields,
        "audio": len(audio) > _EMPTY_AUDIO_BYTES,
    }
    for name, is_present in present.items():
        if not is_present:
            raise Refusal(HTTPStatus.EXPECTATION_FAILED, f"Incomplete call data: no {name}")
    return {name: value for name, value in fields.items() if name in _USED_FIELDS}


def read_call(fields: Mapping[str, str], source: str, received_at: float) -> RecordedCall:
    talkgroup = as_id(fields.get("talkgroup"))
    members = as_patch(
        load_json(fields.get("patches") or fields.get("patched_talkgroups", "")), talkgroup
    )
    origin = Origin(
        source=source,
        talkgroup=talkgroup,
        talkgroup_name=as_name(fields.get("talkgroupLabel"))
        or as_name(fields.get("talkgroupName")),
        system=as_text(fields.get("systemLabel")) or as_id(fields.get("system")),
        radio_id=as_id(fields.get("source")) or as_id(fields.get("unit")),
        radio_alias=as_text(fields.get("talkerAlias")),
        emergency_flag=as_flag(fields.get("emergency")),
        started_at=as_time(fields.get("timestamp"))
        or as_time(fields.get("dateTime"))
        or received_at,
        # SDRTrunk lists a patch's radios after its talk groups.
        patched=tuple(each for each in members if not each.isdecimal() or int(each) <= _LAST_GROUP),
    )
    sources = _objects(fields.get("sources", "")) or [
        {"src": unit.get("id"), "tag": unit.get("label"), "pos": unit.get("offset")}
        for unit in _objects(fields.get("units", ""))
    ]
    times = {
        str(each.get("pos")): each.get("time") for each in _objects(fields.get("frequencies", ""))
    }
    timed = [{"time": times.get(str(each.get("pos"))), **each} for each in sources]
    return RecordedCall(origin, read_turns(timed))


def _objects(text: str) -> list[dict[str, object]]:
    items = load_json(text)
    if items is None:  # Trunk Recorder doesn't escape the quotes in a radio's tag.
        items = [_salvage(item) for item in re.findall(r"\{([^{}]*)\}", text)]
    return [each for each in items if isinstance(each, dict)] if isinstance(items, list) else []


def _salvage(item: str) -> dict[str, object]:
    numbers = re.findall(r'"(pos|src|time)"\s{0,9}:\s{0,9}(-?[0-9.]{1,20})', item)
    tag = re.search(r'"tag"\s{0,9}:\s{0,9}"(.{0,200})"', item)
    return {"tag": tag and tag[1], **{key: load_json(value) for key, value in reversed(numbers)}}
