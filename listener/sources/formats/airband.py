"""The datagrams of RTLSDR-Airband's udp_stream output: bare 32-bit floats."""

from __future__ import annotations

import numpy as np

from listener.audio.conversion import to_float
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.packet import Packet

_SAMPLE_BYTES = 4
_DATAGRAMS_PER_S = 8
_RATES_HZ = (8_000, 16_000)  # The second in builds that can receive narrow FM.


class Airband:
    def __init__(self, origin: Origin, rate: int | None, stereo: bool) -> None:
        self._origin = origin
        self._stated_rate = rate
        self._seen_rate: int | None = None
        self._channels = 2 if stereo else 1

    def read(self, datagram: bytes) -> Packet:
        frames, surplus = divmod(len(datagram), _SAMPLE_BYTES * self._channels)
        if surplus:
            raise ListenerError(f"{len(datagram)} bytes are not a whole number of 32-bit samples")
        if frames * _DATAGRAMS_PER_S in _RATES_HZ:
            self._seen_rate = frames * _DATAGRAMS_PER_S
        rate = self._stated_rate or self._seen_rate
        if rate is None:
            raise ListenerError(
                f"its size of {len(datagram)} bytes gives no sample rate. Set rate, or stereo"
            )
        samples = np.frombuffer(datagram, "<f4").reshape(frames, self._channels).T
        return Packet(self._origin, rate, to_float(samples))
