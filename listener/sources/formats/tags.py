"""Reads the tags that SDRTrunk, ProScan and Uniden scanners put inside their recordings."""

from __future__ import annotations

import io
import re
from typing import BinaryIO

from tinytag import TinyTag, TinyTagException

from listener.audio import riff
from listener.events import Origin
from listener.sources.formats.names import Metadata, read_time
from listener.sources.formats.values import SHARED_TALKGROUP, as_id, as_patch, as_text, channel_name
from listener.sources.limits import MAX_TAG_BYTES

_ID3_AS_INFO = {
    "title": "INAM",
    "artist": "IART",
    "album": "IPRD",
    "grouping": "ISBJ",
    "comment": "ICMT",
    "genre": "IGNR",
    "composer": "ISFT",
}
_SDRTRUNK_TITLE = re.compile(r'\s*(?:P:)?([^\s"\[]*)\s*(?:\[([^\]"]*))?[^"]*(?:"([^"]*))?')
_UNIDEN_BLOCK_BYTES = 65
_UNIDEN_CHANNEL_BLOCK = 3


def read_tags(file: BinaryIO, source: str) -> Metadata:
    """Other programs' tags say nothing: a song's title is no talk group."""
    tags: dict[str, str] = {}
    uniden_blocks = None
    for chunk in riff.chunks(file):
        if chunk.name == b"LIST":
            tags = _info(_content(file, chunk)) | tags
        elif chunk.name.lower() == b"id3 ":
            tags |= _id3(_content(file, chunk))
        elif chunk.name == b"unid":
            uniden_blocks = _content(file, chunk)
        elif chunk.name == b"pros":
            return _proscan(_content(file, chunk), source)
    if uniden_blocks is not None:
        return _uniden(tags, uniden_blocks, source)
    file.seek(0)
    if file.read(3) == b"ID3":
        file.seek(0)
        tags = _id3(file.read(MAX_TAG_BYTES))
    if tags.get("IGNR") == "Scanner Audio" or "sdrtrunk" in tags.get("ISFT", "").lower():
        return _sdrtrunk(tags, source)
    return Metadata(Origin(source))


def _content(file: BinaryIO, chunk: riff.Chunk) -> bytes:
    file.seek(chunk.start)
    return file.read(min(chunk.size, MAX_TAG_BYTES))


def _text(content: bytes) -> str:
    content = content.partition(b"\0")[0]
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _info(content: bytes) -> dict[str, str]:
    if not content.startswith(b"INFO"):
        return {}
    items = riff.chunks_from(io.BytesIO(content), len(b"INFO"))
    return {item.name.decode(): _text(content[item.start : item.end]) for item in items}


def _id3(content: bytes) -> dict[str, str]:
    try:
        tag = TinyTag.get("tag.mp3", file_obj=io.BytesIO(content), duration=False)
    except TinyTagException:
        return {}
    found = {_ID3_AS_INFO[key]: each for key, each in tag.as_dict().items() if key in _ID3_AS_INFO}
    return {key: each[0] for key, each in found.items() if isinstance(each, list) and each}


def _sdrtrunk(tags: dict[str, str], source: str) -> Metadata:
    pairs = (pair.partition(":") for pair in tags.get("ICMT", "").split(";"))
    comment = {key.strip(): value for key, _, value in pairs}
    talkgroup = _SDRTRUNK_TITLE.match(tags.get("INAM", ""))
    assert talkgroup is not None  # Every part of the pattern is optional.
    radio_id, _, alias = tags.get("IART", "").strip().removeprefix("ROAM ").partition(" ")
    names = [talkgroup[3], tags.get("IPRD")]
    if talkgroup[1] == SHARED_TALKGROUP:  # Its alias is then the same on every channel.
        names.reverse()
    origin = Origin(
        source,
        talkgroup=as_id(talkgroup[1]),
        talkgroup_name=channel_name(as_id(talkgroup[1]), *names, hertz=comment.get("Frequency")),
        system=as_text(tags.get("ISBJ")) or as_text(comment.get("System")),
        radio_id=as_id(radio_id),
        radio_alias=as_text(alias),
        patched=as_patch(re.findall(r"[^\s,]+", talkgroup[2] or ""), as_id(talkgroup[1])),
    )
    return Metadata(origin, ended_at=read_time(comment.get("Date", "")))


def _proscan(content: bytes, source: str) -> Metadata:
    pairs = (_text(item).partition(":") for item in content.split(b"\0"))
    keys = {key.strip(): value for key, _, value in pairs}
    name = as_text(keys.get("ChannelName"))
    origin = Origin(
        source,
        talkgroup=as_id(keys.get("TGID")) or name,
        talkgroup_name=name,
        system=as_text(keys.get("SystemName")),
        radio_id=as_id(keys.get("UID#")),
        ids_trusted=False,  # It goes on writing to a file when somebody answers.
    )
    return Metadata(origin)


def _uniden(tags: dict[str, str], blocks: bytes, source: str) -> Metadata:
    start = _UNIDEN_CHANNEL_BLOCK * _UNIDEN_BLOCK_BYTES
    channel = blocks[start : start + _UNIDEN_BLOCK_BYTES].split(b"\0")
    # The third item is whole only if a NUL follows it.
    listed = as_id(_text(channel[2])) if len(channel) > 3 else None
    name = as_text(tags.get("INAM"))
    origin = Origin(
        source,
        talkgroup=listed or as_id(tags.get("ICMT", "").removeprefix("TGID:")) or name,
        talkgroup_name=name,
        system=as_text(tags.get("IART")),
        radio_id=as_id(tags.get("ITCH", "").removeprefix("UID:")),
    )
    return Metadata(origin, ended_at=read_time(tags.get("ICRD", "")))
