"""What a config file or a command line says about sources. Imports nothing heavy."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias, get_args
from urllib.parse import parse_qsl, urlsplit

from pydantic import Field, SecretStr, TypeAdapter, ValidationError, model_validator

from listener.audio.limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from listener.audio.suffixes import RECORDING_SUFFIXES
from listener.config.section import ConfigPath, Section
from listener.errors import ListenerError

LOOPBACK = "127.0.0.1"
STREAM_SCHEMES = ("http", "https", "rtsp", "rtsps")
MQTT_SCHEMES = ("mqtt", "mqtts")
PLAYLIST_SUFFIXES = (".m3u", ".m3u8", ".pls")
UPLOAD_KEY_VARIABLE = "LISTENER_UPLOAD_KEY"
UPLOAD_ROUTES = ("/api/call-upload", "/api/trunk-recorder-call-upload")

Rate: TypeAlias = Annotated[int, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)]
Port: TypeAlias = Annotated[int, Field(ge=1, le=65_535)]
Seconds: TypeAlias = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Channel: TypeAlias = Annotated[int, Field(ge=1, le=MAX_CHANNELS)]


class ListSettings(Section):
    """CSV files that give names to talk groups and radio IDs."""

    talkgroups: ConfigPath | None = None
    radios: ConfigPath | None = None


class SourceDefaults(Section):
    """The keys that every source has. What is left out follows from the kind of source."""

    silence_limit_s: Seconds | None = None
    """With no traffic for this long, it is degraded. 0 turns that off."""
    silence_alarm_s: Seconds | None = None
    """And after this long it is an alarm. By default, twice the limit."""
    ids_trusted: bool | None = None


class _Named(SourceDefaults):
    name: str | None = None


class _OneTalkgroup(_Named):
    talkgroup: str | int | None = None
    system: str | None = None


class DeviceSettings(_OneTalkgroup):
    type: Literal["device"] = "device"
    device: int | str | None = None
    """An index, or a part of the name. None is the system's default input."""
    channels: dict[Channel, str | int] = Field(default_factory=dict)
    """The talk group on each channel, counted from 1. If empty, each distinct sound is heard."""
    muted_after_s: float = Field(default=180.0, ge=0)
    """Exact zeros for this long are reported. 0 turns that off, for a virtual cable."""


class StdinSettings(_OneTalkgroup):
    type: Literal["stdin"] = "stdin"
    rate: Rate


class ReplaySettings(_Named):
    type: Literal["file"] = "file"
    path: ConfigPath
    speed: float = Field(default=1.0, gt=0)


class StreamSettings(_OneTalkgroup):
    type: Literal["stream"] = "stream"
    url: SecretStr | None = None
    url_env: str | None = None
    """The environment variable that holds the URL, which keeps a password out of the file."""
    playlist: ConfigPath | None = None
    """An M3U or PLS file on this computer."""
    stall_s: float = Field(default=15.0, gt=0, le=3600)

    @model_validator(mode="after")
    def _has_one_url(self) -> Self:
        if sum(each is not None for each in (self.url, self.url_env, self.playlist)) != 1:
            raise ValueError("give either url or url_env, or else playlist")
        return self


class MqttSettings(_Named):
    type: Literal["mqtt"] = "mqtt"
    url: SecretStr | None = None
    """The broker and the plugin's topic, as in mqtt://user:password@host:1883/topic."""
    url_env: str | None = None
    talkgroups: tuple[str | int, ...] = ()
    """The only ones to take. If empty, all."""

    @model_validator(mode="after")
    def _has_one_url(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give either url or url_env")
        return self


class FolderSettings(_Named):
    type: Literal["folder"] = "folder"
    path: ConfigPath
    existing: bool = False
    """Also hear the recordings that are already there when the folder is first watched."""


class SimplestreamSettings(_OneTalkgroup):
    type: Literal["simplestream"] = "simplestream"
    host: str = LOOPBACK
    port: Port
    framing: Literal["json", "talkgroup", "none"] = "json"
    rate: Rate = 8_000
    """For the framings that don't state it: 8000 for digital, 16000 for analog."""


class AirbandSettings(_OneTalkgroup):
    type: Literal["airband"] = "airband"
    host: str = LOOPBACK
    port: Port
    rate: Rate | None = None
    """None takes it from the size of the datagrams."""
    stereo: bool = False


class Op25Settings(_OneTalkgroup):
    type: Literal["op25"] = "op25"
    host: str = LOOPBACK
    port: Port = 23_456


class DsdFmeSettings(_OneTalkgroup):
    type: Literal["dsd-fme"] = "dsd-fme"
    host: str = LOOPBACK
    port: Port = 23_456
    rate: Rate = 8_000
    stereo: bool | None = None
    """None takes it from the size of the datagrams."""


class RtpSettings(_OneTalkgroup):
    type: Literal["rtp"] = "rtp"
    host: str = LOOPBACK
    """An address of this computer, or a multicast group."""
    port: Port
    interface: str | None = None
    """The network to join a group on: this computer's IPv4 address there, or for IPv6 its name."""


UdpSettings: TypeAlias = (
    SimplestreamSettings | AirbandSettings | Op25Settings | DsdFmeSettings | RtpSettings
)


class UploadSettings(_Named):
    type: Literal["upload"] = "upload"
    host: str = LOOPBACK
    port: Port


SourceSettings: TypeAlias = Annotated[
    DeviceSettings
    | StdinSettings
    | ReplaySettings
    | StreamSettings
    | FolderSettings
    | UdpSettings
    | MqttSettings
    | UploadSettings,
    Field(discriminator="type"),
]

SENDER_SILENCE_S = 3_600.0
"""For a program that sends nothing between calls, and so can stop unseen."""
LINE_SILENCE_S = 43_200.0
"""For an input whose loss is seen at once. Only the scanner behind it can stop unseen."""


@dataclass(frozen=True)
class Expectations:
    """What is normal for one source."""

    silence_limit_s: float
    silence_alarm_s: float
    ids_trusted: bool | None = None
    is_continuous: bool = False
    """It gives audio all the time, whether or not anybody talks."""
    is_live: bool = True
    """What comes while it is down is gone."""
    has_heartbeat: bool = False

    @property
    def reports_input(self) -> bool:
        """The source itself says ``listening`` only once something has come."""
        return self.is_continuous or self.has_heartbeat


def expectations(source: SourceSettings | None, defaults: SourceDefaults) -> Expectations:
    """``source`` is None for the uploads on the console's own port."""
    kind, own = (source.type, source) if source else ("upload", defaults)
    limit_s, alarm_s = own.silence_limit_s, own.silence_alarm_s
    if limit_s is None:
        limit_s = defaults.silence_limit_s
        alarm_s = defaults.silence_alarm_s if alarm_s is None else alarm_s
    if limit_s is None:
        # A broker's heartbeat shows whether the recorder runs, so there silence is no sign.
        usual_s = {"file": 0.0, "mqtt": 0.0, "device": LINE_SILENCE_S, "stream": LINE_SILENCE_S}
        limit_s = usual_s.get(kind, SENDER_SILENCE_S)
    return Expectations(
        limit_s,
        2 * limit_s if alarm_s is None else alarm_s,
        defaults.ids_trusted if own.ids_trusted is None else own.ids_trusted,
        is_continuous=kind in ("device", "stream", "file"),
        is_live=kind not in ("folder", "upload"),
        has_heartbeat=kind == "mqtt",
    )


_WITH_A_PORT = [each.model_fields for each in (*get_args(UdpSettings), UploadSettings)]
_PORT_SCHEMES = tuple(each["type"].default for each in _WITH_A_PORT)
_HAVE_A_USUAL_PORT = [e["type"].default for e in _WITH_A_PORT if not e["port"].is_required()]


def parse_source(
    text: str, *, rate: int | None = None, channels: Sequence[int] = ()
) -> SourceSettings:
    """Read one source as typed on a command line.

    ``rate`` is for standard input and ``channels`` for a sound device.
    """
    try:
        return _adapter().validate_python(_keys(text, rate, channels))
    except ValidationError as error:
        faults = "; ".join(f"{each['loc'][1]}: {each['msg'].lower()}" for each in error.errors())
        raise ListenerError(f"Can't use the source {text!r}. {faults}.") from None


@cache
def _adapter() -> TypeAdapter[SourceSettings]:
    return TypeAdapter(SourceSettings)


def _keys(text: str, rate: int | None, channels: Sequence[int]) -> dict[str, object]:
    if text == "-":
        if rate is None:
            raise ListenerError("Standard input needs its sample rate: add --rate 16000, say.")
        return {"type": "stdin", "rate": rate}
    if os.path.exists(text):  # noqa: PTH110 (Path.exists raises on an overlong name)
        if Path(text).suffix.lower() in PLAYLIST_SUFFIXES:
            return {"type": "stream", "playlist": Path(text)}
        return {"type": "folder" if Path(text).is_dir() else "file", "path": Path(text)}
    if url := re.match(r"([A-Za-z][\w+.-]*)://", text):
        scheme = url[1].lower()
        if scheme in STREAM_SCHEMES:
            return {"type": "stream", "url": text}
        if scheme in MQTT_SCHEMES:
            return {"type": "mqtt", "url": text}
        if scheme in _PORT_SCHEMES:
            return _port_keys(scheme, text)
        known = ", ".join(f"{each}://" for each in STREAM_SCHEMES + MQTT_SCHEMES + _PORT_SCHEMES)
        raise ListenerError(f"Unknown kind of source {scheme}://. Use one of {known}.")
    looks_like_path = re.match(r"[./\\~]|[A-Za-z]:[/\\]|\S+[/\\]\S*$", text)
    if looks_like_path or Path(text).suffix.lower() in (*RECORDING_SUFFIXES, *PLAYLIST_SUFFIXES):
        raise ListenerError(f"{text}: no such file or folder.")
    return {
        "type": "device",
        "device": int(text) if re.fullmatch(r"[0-9]{1,6}", text) else text or None,
        "channels": {number: f"channel {number}" for number in channels},
    }


def _port_keys(scheme: str, text: str) -> dict[str, object]:
    try:
        url = urlsplit(text)
        port = url.port
    except ValueError:
        port = 0
    if port == 0 or (port is None and scheme not in _HAVE_A_USUAL_PORT):
        raise ListenerError(f"{scheme}:// needs a port from 1 to 65535, as in {scheme}://:9123.")
    address = {"type": scheme, "host": url.hostname or LOOPBACK} | ({"port": port} if port else {})
    return {**dict(parse_qsl(url.query)), **address}
