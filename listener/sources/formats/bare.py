"""The datagrams of OP25 and DSD-FME: samples, with no header."""

from __future__ import annotations

import numpy as np

from listener.audio.conversion import to_float
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.burst import Burst

_FLAG_BYTES = 2  # OP25 sends one to end a call, or to cut it off.
_INTEGERS, _FLOATS = np.dtype("<i2"), np.dtype("<f4")
_FAINTEST_EXPONENT, _LOUDEST_EXPONENT = 127 - 60, 127 + 15
_FEWEST_JUDGED = 16
_UNRELATED = 4_000


class BareSamples:
    """Whether they are 16-bit integers or 32-bit floats is told from the bytes."""

    def __init__(self, origin: Origin, rate: int, *, stereo: bool = False) -> None:
        self._origin, self._rate = origin, rate
        self._channels = 2 if stereo else 1
        self._are_floats = False

    def read(self, datagram: bytes) -> Burst | None:
        if len(datagram) <= _FLAG_BYTES:
            return None
        if (verdict := _are_floats(datagram, self._channels)) is not None:
            self._are_floats = verdict
        kind = _FLOATS if self._are_floats else _INTEGERS
        if len(datagram) % (size := kind.itemsize * self._channels):
            raise ListenerError(f"{len(datagram)} bytes are not whole frames of {size} bytes")
        samples = np.frombuffer(datagram, kind).reshape(-1, self._channels).T
        return Burst(self._origin, self._rate, to_float(samples))


def _are_floats(datagram: bytes, channels: int) -> bool | None:
    """None if it can't be told, as in silence or the last of a fading sound.

    Read as floats, integers are nearly all tiny, huge or no numbers. The exception is a loud
    level that is held, and there the two halves of each float are alike.
    """
    if len(datagram) % (_FLOATS.itemsize * channels):
        return False
    halves = np.frombuffer(datagram, _INTEGERS).reshape(-1, 2).astype(np.int32)
    low, high = halves[halves.any(axis=1)].T
    if len(high) < _FEWEST_JUDGED:
        return None
    exponents = high >> 7 & 0xFF
    if np.mean(exponents > _LOUDEST_EXPONENT) > 0.1:
        return False
    is_audible = np.mean(exponents >= _FAINTEST_EXPONENT) > 0.9
    return True if is_audible and np.median(np.abs(high - low)) > _UNRELATED else None
