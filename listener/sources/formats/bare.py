"""The datagrams of OP25 and DSD-FME: samples, with no header."""

from __future__ import annotations

import numpy as np

from listener.audio.conversion import to_float
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.packet import Packet
from listener.sources.formats.slots import Slots

_FLAG_BYTES = 2  # OP25 sends one to end a call, or to cut it off.
_P25_SYNC = bytes.fromhex("5575f5ff77ff")
_FRAME_SAMPLES = 160  # Each of DSD-FME's datagrams of digital voice holds one vocoder frame.
_INTEGERS, _FLOATS = np.dtype("<i2"), np.dtype("<f4")
_FAINTEST_EXPONENT, _LOUDEST_EXPONENT = 127 - 60, 127 + 15
_FEWEST_JUDGED = 16
_UNRELATED = 4_000
_GUESSED = (
    "both slots talked at once, and 16-bit audio doesn't say which was which, "
    "so their words may be mixed. Add -y to DSD-FME's command"
)


class BareSamples:
    """Whether they are 16-bit integers or 32-bit floats is told from the bytes.

    If ``stereo`` is None, it is told from the size.
    """

    def __init__(self, origin: Origin, rate: int, *, stereo: bool | None = False) -> None:
        self._origin, self._rate, self._stereo = origin, rate, stereo
        self._are_floats = False
        self._slots = Slots()

    def read(self, datagram: bytes) -> Packet | None:
        if len(datagram) <= _FLAG_BYTES:
            return None
        if datagram.startswith(_P25_SYNC):
            raise ListenerError("it holds raw P25 frames, and no audio. Add -V to OP25's command")
        if (verdict := _are_floats(datagram)) is not None:
            self._are_floats = verdict
        kind = _FLOATS if self._are_floats else _INTEGERS
        has_two_frames = len(datagram) == 2 * _FRAME_SAMPLES * kind.itemsize
        channels = 2 if self._stereo or (self._stereo is None and has_two_frames) else 1
        if len(datagram) % (size := kind.itemsize * channels):
            raise ListenerError(f"{len(datagram)} bytes are not whole frames of {size} bytes")
        samples = to_float(np.frombuffer(datagram, kind).reshape(-1, channels).T)
        if channels == 1 or self._are_floats:
            return Packet(self._origin, self._rate, samples)
        samples, is_guessed = self._slots.apart(samples)
        return Packet(self._origin, self._rate, samples, warning=_GUESSED if is_guessed else None)


def _are_floats(datagram: bytes) -> bool | None:
    """None if it can't be told, as in silence or the last of a fading sound.

    Read as floats, integers are nearly all tiny, huge or no numbers. The exception is a loud
    level that is held, and there the two halves of each float are alike.
    """
    if len(datagram) % _FLOATS.itemsize:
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
