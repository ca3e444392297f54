"""The two forms of Rdio Scanner's call upload.

Trunk Recorder's plugin and SDRTrunk send a field for each fact. Upload scripts send Trunk
Recorder's JSON file as ``meta``.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from http import HTTPStatus

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, FormParser, parse_options_header

from listener.events import Origin
from listener.sources.formats.recorded import RecordedCall
from listener.sources.formats.sidecar import call_from_keys, read_turns
from listener.sources.formats.values import (
    as_flag,
    as_id,
    as_objects,
    as_patch,
    as_text,
    as_time,
    channel_name,
    load_json,
)
from listener.sources.limits import MAX_FIELD_BYTES, MAX_FIELDS, MAX_UPLOAD_BYTES

ACCEPTED = "Call imported successfully."
"""SDRTrunk looks for exactly these words."""
TOO_LARGE = f"The upload is larger than the limit of {MAX_UPLOAD_BYTES >> 20} MiB."

_EMPTY_AUDIO_BYTES = 44
_PIECE_BYTES = 1 << 16
_LAST_GROUP = 65_535  # In P25, the only kind of system whose patches hold radios.
_USED_FIELDS = frozenset(
    {"system", "systemLabel", "dateTime", "timestamp", "talkgroup", "talkgroupLabel"}
    | {"talkgroupName", "source", "sources", "unit", "units", "talkerAlias", "frequencies"}
    | {"emergency", "patches", "patched_talkgroups", "frequency", "meta"}
)


class Refusal(Exception):
    def __init__(self, status: HTTPStatus, text: str) -> None:
        super().__init__(text)
        self.status = status


def read_form(content_type: str, body: bytes | bytearray) -> tuple[dict[str, str], bytes]:
    """The text fields and the audio. Any part may come with a file name or without."""
    kind, options = parse_options_header(content_type)
    if not kind.startswith(b"multipart/") or not options.get(b"boundary"):
        raise Refusal(HTTPStatus.BAD_REQUEST, "Not a multipart content")
    parts: list[tuple[bytes | None, bytes]] = []
    has_ended = []

    def add(part: Field | File) -> None:
        if isinstance(part, File):
            part.file_object.seek(0)
        value = part.file_object.read() if isinstance(part, File) else part.value or b""
        parts.append((part.field_name, value))
        if len(parts) > MAX_FIELDS:
            too_many = f"The form has more than {MAX_FIELDS} fields."
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, too_many)
        if part.field_name != b"audio" and len(value) > MAX_FIELD_BYTES:
            too_long = f"A field other than audio is larger than {MAX_FIELD_BYTES >> 10} KiB."
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, too_long)

    try:
        parser = FormParser(
            "multipart/form-data",
            on_field=add,
            on_file=add,
            on_end=lambda: has_ended.append(True),
            boundary=options[b"boundary"],
            config={"MAX_MEMORY_FILE_SIZE": MAX_UPLOAD_BYTES},  # The disk may be full.
        )
        for start in range(0, len(body), _PIECE_BYTES):
            parser.write(bytes(body[start : start + _PIECE_BYTES]))
    except FormParserError:
        raise Refusal(HTTPStatus.EXPECTATION_FAILED, "multipart: malformed body") from None
    if not has_ended:
        raise Refusal(HTTPStatus.EXPECTATION_FAILED, "multipart: the body is cut short")
    named = {(name or b"").decode("latin-1"): value for name, value in parts}
    audio = named.pop("audio", b"")
    return {name: value.decode("utf-8-sig", "replace") for name, value in named.items()}, audio


def check_complete(fields: Mapping[str, str], audio: bytes) -> dict[str, str]:
    """Return the fields worth keeping, of which the key is not one.

    The talk group is checked first, since SDRTrunk's connection test waits for that answer.
    """
    present = {
        "talkgroup": bool(fields.keys() & {"talkgroup", "meta"}),
        "system": bool(fields.keys() & {"system", "meta"}),
        "datetime": bool(fields.keys() & {"dateTime", "timestamp", "meta"}),
        "audio": len(audio) > _EMPTY_AUDIO_BYTES,
    }
    for name, is_present in present.items():
        if not is_present:
            raise Refusal(HTTPStatus.EXPECTATION_FAILED, f"Incomplete call data: no {name}")
    return {name: value for name, value in fields.items() if name in _USED_FIELDS}


def described(fields: Mapping[str, str], source: str) -> RecordedCall | None:
    """The call in ``meta``, if that is Trunk Recorder's JSON."""
    return call_from_keys(load_json(fields.get("meta", "")), source)


def read_call(fields: Mapping[str, str], source: str, received_at: float) -> RecordedCall:
    if call := described(fields, source):
        system = call.origin.system or as_id(fields.get("system"))
        started_at = call.origin.started_at or received_at
        return replace(call, origin=replace(call.origin, system=system, started_at=started_at))
    talkgroup = as_id(fields.get("talkgroup"))
    names = fields.get("talkgroupLabel"), fields.get("talkgroupName")
    members = as_patch(
        load_json(fields.get("patches") or fields.get("patched_talkgroups", "")), talkgroup
    )
    origin = Origin(
        source=source,
        talkgroup=talkgroup,
        talkgroup_name=channel_name(talkgroup, *names, hertz=fields.get("frequency")),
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
    return as_objects(items)


def _salvage(item: str) -> dict[str, object]:
    numbers = re.findall(r'"(pos|src|time)"\s{0,9}:\s{0,9}(-?[0-9.]{1,20})', item)
    tag = re.search(r'"tag"\s{0,9}:\s{0,9}"(.{0,200})"', item)
    return {"tag": tag and tag[1], **{key: load_json(value) for key, value in reversed(numbers)}}
