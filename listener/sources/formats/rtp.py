"""RTP packets (RFC 3550) that carry G.711 (RFC 3551), as radio-over-IP gateways send them."""

from __future__ import annotations

import struct
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.packet import Numbering, Packet

RATE_HZ = 8_000

_HEADER = struct.Struct(">BBHII")
_WORD_BYTES = 4
_VERSION = 2
_HAS_PADDING, _HAS_EXTENSION, _CONTRIBUTORS = 0x20, 0x10, 0x0F
_RTCP = range(192, 224)  # In the second byte, where reports share the port (RFC 5761).
_COMFORT_NOISE = 13
_BY_AGREEMENT = range(96, 128)  # Payload types, which touch tones and keep-alives have.
_SHORT_BYTES, _LONGEST_EVENTS_BYTES = 12, 64  # A packet can hold several events (RFC 4733).


def _samples_of_each_code(codec: str) -> NDArray[Any]:
    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.AudioCodecContext)
    decoder.sample_rate, decoder.layout = RATE_HZ, "mono"
    return decoder.decode(av.Packet(bytes(range(256))))[0].to_ndarray().ravel()


_SAMPLES = {0: _samples_of_each_code("pcm_mulaw"), 8: _samples_of_each_code("pcm_alaw")}


class Rtp:
    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._has_had_g711 = False

    def read(self, datagram: bytes) -> Packet | None:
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
        longest = _LONGEST_EVENTS_BYTES if self._has_had_g711 else _SHORT_BYTES
        is_event = kind in _BY_AGREEMENT and len(payload) <= longest
        if kind in _SAMPLES:
            samples, self._has_had_g711 = _SAMPLES[kind][payload], True
        elif kind == _COMFORT_NOISE or not len(payload) or is_event:
            samples = np.empty(0, np.int16)
        else:
            raise ListenerError(
                f"its payload type is {kind}. Set the gateway to G.711: mu-law (0) or A-law (8)"
            )
        numbering = Numbering(sender, sequence, timestamp)
        return Packet(self._origin, RATE_HZ, samples[np.newaxis], numbering)
