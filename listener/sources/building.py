"""Makes a source from its settings."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from listener.config import sources as kinds
from listener.config.sources import SourceSettings, UdpSettings
from listener.events import Origin
from listener.ports import Source
from listener.sources.formats.airband import Airband
from listener.sources.formats.bare import BareSamples
from listener.sources.formats.lists import Lists
from listener.sources.formats.packet import Packet
from listener.sources.formats.rtp import Rtp
from listener.sources.formats.simplestream import Simplestream
from listener.sources.live.urls import broker_url, public_name, stream_url
from listener.sources.sockets import is_multicast

_OP25_RATE_HZ = 8_000


def build(settings: SourceSettings, lists: Lists, state_dir: Path) -> Source:
    """Each kind is imported only if it is used."""

    def origin(name: str, talkgroup: str | int | None, system: str | None) -> Origin:
        known = str(talkgroup or "") or None
        return lists.name(Origin(settings.name or name, known, system=system))

    match settings:
        case kinds.DeviceSettings():
            from listener.sources.live.device import Device

            device = "default" if settings.device is None else settings.device
            return Device(settings.name or f"device {device}", settings, lists)
        case kinds.StdinSettings():
            from listener.sources.live.stdin import StandardInput

            return StandardInput(
                origin("stdin", settings.talkgroup, settings.system), settings.rate
            )
        case kinds.ReplaySettings():
            from listener.sources.live.replay import Replay

            return Replay(settings.path, settings.name, settings.speed, lists)
        case kinds.StreamSettings():
            from listener.sources.live.stream import Stream

            address = settings.playlist or stream_url(settings)
            name = public_name(address) if isinstance(address, str) else str(address)
            base = origin(name, settings.talkgroup, settings.system)
            return Stream(base, address, settings.stall_s)
        case kinds.FolderSettings():
            from listener.sources.calls.watcher import Folder

            name = settings.name or str(settings.path)
            return Folder(name, settings.path, state_dir, lists, existing=settings.existing)
        case kinds.MqttSettings():
            from listener.sources.live.mqtt import Mqtt

            url = broker_url(settings)
            return Mqtt(settings.name or public_name(url), url, settings.talkgroups, lists)
        case kinds.UploadSettings():
            from listener.sources.calls.upload import Uploads
            from listener.sources.calls.upload_server import UploadServer

            name = settings.name or f"upload:{settings.port}"
            key = os.environ.get(kinds.UPLOAD_KEY_VARIABLE)
            uploads = Uploads(key, state_dir / f"upload-{settings.port}", lists, name)
            return UploadServer(uploads, settings.host, settings.port)
        case _:
            from listener.sources.live.udp import UdpSource

            group = f"{settings.host}:" if is_multicast(settings.host) else ""
            name = f"{settings.type}:{group}{settings.port}"
            base = origin(name, settings.talkgroup, settings.system)
            interface = settings.interface if settings.type == "rtp" else None
            read = _datagram_reader(settings, base)
            return UdpSource(base.source, (settings.host, settings.port), read, lists, interface)


def _datagram_reader(settings: UdpSettings, origin: Origin) -> Callable[[bytes], Packet | None]:
    match settings:
        case kinds.SimplestreamSettings():
            return Simplestream(origin, settings.framing, settings.rate).read
        case kinds.AirbandSettings():
            return Airband(origin, settings.rate, settings.stereo).read
        case kinds.Op25Settings():
            return BareSamples(origin, _OP25_RATE_HZ).read
        case kinds.DsdFmeSettings():
            return BareSamples(origin, settings.rate, stereo=settings.stereo).read
        case kinds.RtpSettings():
            return Rtp(origin).read
