"""The datagrams of OP25 and DSD-FME: samples, with no header."""

from __future__ import annotations

import numpy as np

from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.burst import Burst

_FLAG_BYTES = 2  # OP25 sends one to end a call, or to cut it off.


class BareSamples:
    def __init__(
        self, origin: Origin, rate: int, *, stereo: bool = False, float32: bool = False
    ) -> None:
        self._origin, self._rate = origin, rate
        self._channels = 2 if stereo else 1
        self._type = np.dtype("<f4" if float32 else "<i2")

    def read(self, datagram: bytes) -> Burst | None:
        if len(datagram) <= _FLAG_BYTES:
            return None
        if len(datagram) % (size := self._type.itemsize * self._channels):
            raise ListenerError(f"{len(datagram)} bytes are not whole frames of {size} bytes")
        samples = np.frombuffer(datagram, self._type).reshape(-1, self._channels).T
        return Burst(self._origin, self._rate, samples)
