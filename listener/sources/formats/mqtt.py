"""The messages of Trunk Recorder's MQTT plugin."""

from __future__ import annotations

import base64
from dataclasses import dataclass

from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.recorded import RecordedCall
from listener.sources.formats.sidecar import call_from_keys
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
from listener.sources.limits import MAX_MQTT_MESSAGE_BYTES, MAX_TALKGROUPS

STATUS, AUDIO, CALL_END = "trunk_recorder/status", "audio", "call_end"
SUBTOPICS = ("call_start", "calls_active", "rates", CALL_END, AUDIO, STATUS)


@dataclass(frozen=True)
class Grant:
    """News of one call, without its audio. It comes again each second while the call lasts."""

    id: str
    origin: Origin
    is_over: bool


@dataclass(frozen=True)
class Recording:
    call: RecordedCall
    audio: bytes


@dataclass(frozen=True)
class Presence:
    is_connected: bool


@dataclass(frozen=True)
class ControlChannel:
    system: str
    is_decoded: bool


Message = Grant | Recording | Presence | ControlChannel


def read(subtopic: str, payload: bytes, source: str) -> list[Message]:
    if len(payload) > MAX_MQTT_MESSAGE_BYTES:
        raise ListenerError(f"it is over {MAX_MQTT_MESSAGE_BYTES >> 20} MiB")
    keys = load_json(payload)
    if not isinstance(keys, dict):
        raise ListenerError("it is not a JSON object")
    if subtopic == STATUS:
        return [Presence(keys.get("status") != "disconnected")]
    if subtopic == "calls_active":  # With no call in progress, the list is null.
        calls = as_objects(keys.get("calls"))[: 4 * MAX_TALKGROUPS]
        return [_grant(each, source, is_over=False) for each in calls]
    if subtopic == "rates":
        return [
            ControlChannel(as_text(each.get("sys_name")) or "", bool(each.get("decoderate", 1)))
            for each in as_objects(keys.get("rates"))[:MAX_TALKGROUPS]
        ]
    if not isinstance(call := keys.get("call"), dict):
        raise ListenerError('it has no "call"')
    if subtopic == AUDIO:
        return [_recording(call, source)]
    return [_grant(call, source, is_over=subtopic == CALL_END)]


def _grant(call: dict[str, object], source: str, *, is_over: bool) -> Grant:
    talkgroup = as_id(call.get("talkgroup"))
    is_conventional = as_flag(call.get("conventional"))
    hertz = call.get("freq") if is_conventional else None
    origin = Origin(
        source,
        talkgroup,
        channel_name(talkgroup, call.get("talkgroup_alpha_tag"), hertz=hertz),
        as_text(call.get("sys_name")),
        as_id(call.get("unit")),
        as_text(call.get("unit_alpha_tag")),
        as_flag(call.get("emergency")),
        as_time(call.get("start_time")),
        # Until a conventional call is over, its unit is the last talker of the call before.
        ids_trusted=is_over or not is_conventional,
        patched=as_patch((as_text(call.get("talkgroup_patches")) or "").split(","), talkgroup),
    )
    number = as_text(call.get("call_num")) or as_text(call.get("id")) or origin.started_at
    return Grant(f"{origin.system}/{talkgroup} {number}", origin, is_over)


def _recording(call: dict[str, object], source: str) -> Recording:
    text = call.get("audio_wav_base64") or call.get("audio_m4a_base64") or ""
    try:
        audio = base64.b64decode(text) if isinstance(text, str) else b""
    except ValueError:
        raise ListenerError("its audio is not in base64") from None
    return Recording(
        call_from_keys(call.get("metadata"), source) or RecordedCall(Origin(source)), audio
    )
