"""RTP packets (RFC 3550) that carry G.711 (RFC 3551), as radio-over-IP gateways send them."""

from __future__ import annotations

import struct

import numpy as np
from numpy.typing import NDArray

from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.burst import Burst, Numbering

RATE_HZ = 8_000

_HEADER = struct.Struct(">BBHII")
_WORD_BYTES = 4
_VERSION = 2
_HAS_PADDING, _HAS_EXTENSION, _CONTRIBUTORS = 0x20, 0x10, 0x0F
_RTCP = range(192, 224)  # In the second byte, where reports share the port (RFC 5761).
_COMFORT_NOISE = 13
_LONGEST_EVENT_BYTES = 8  # Touch tones and keep-alives, which have a payload type by agreement.


def _mu_law() -> NDArray[np.int16]:
    code = np.arange(256) ^ 0xFF
    size = (((code & 15) << 3) + 0x84 << (code >> 4 & 7)) - 0x84
    return np.asarray(np.where(code & 0x80, -size, size), np.int16)


def _a_law() -> NDArray[np.int16]:
    code = np.arange(256) ^ 0x55
    segment, step = code >> 4 & 7, ((code & 15) << 4) + 8
    size = np.where(segment, step + 0x100 << np.maximum(segment - 1, 0), step)
    return np.asarray(np.where(code & 0x80, size, -size), np.int16)


_SAMPLES = {0: _mu_law(), 8: _a_law()}


class Rtp:
    def __init__(self, origin: Origin) -> None:
        self._origin = origin

    def read(self, datagram: bytes) -> Burst | None:
        """A packet without audio gives no samples, since it still has its place in the order."""
        if len(datagram) <= _WORD_BYTES or (datagram[0] >> 6 == _VERSION and datagram[1] in _RTCP):
            return None
        if len(datagram) < _HEADER.size or datagram[0] >> 6 != _VERSION:
            raise ListenerError("it is not RTP. Set the gateway to send RTP with G.711")
        flags, kind, sequence, timestamp, sender = _HEADER.unpack_from(datagram)
        start = _HEADER.size + _WORD_BYTES * (flags & _CONTRIBUTORS)
        if flags & _HAS_EXTENSION:
            start += _WORD_BYTES * (1 + int.from_bytes(datagram[start + 2 : start + 4], "big"))
        end = len(datagram) - (datagram[-1] if flags & _HAS_PADDING else 0)
        if start > end:
            raise ListenerError("its RTP header is longer than the packet")
        payload, kind = np.frombuffer(datagram[start:end], np.uint8), kind & 0x7F
        if kind in _SAMPLES:
            samples = _SAMPLES[kind][payload]
        elif kind == _COMFORT_NOISE or len(payload) <= _LONGEST_EVENT_BYTES:
            samples = np.empty(0, np.int16)
        else:
            raise ListenerError(
                f"its payload type is {kind}. Set the gateway to G.711: mu-law (0) or A-law (8)"
            )
        numbering = Numbering(sender, sequence, timestamp)
        return Burst(self._origin, RATE_HZ, samples[np.newaxis], numbering)
