"""What a datagram of live audio holds, whichever program sent it.

A parser is a function from a datagram's bytes to a ``Packet``. It gives None for a valid datagram
with no audio, and raises ``ListenerError`` with the cause for one that it can't read.
"""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from listener.events import Origin


@dataclass(frozen=True)
class Numbering:
    """Where a datagram belongs, in the formats that say so."""

    sender: int
    """RTP's SSRC. Two gateways can have the same, so it counts only with their address."""
    sequence: int
    """Counts datagrams, and wraps at 16 bits."""
    timestamp: int
    """Counts samples, and wraps at 32 bits."""


@dataclass(frozen=True)
class Packet:
    """The audio of one datagram."""

    origin: Origin
    """The source's own, with any talk group and radio ID that the datagram gives, as text."""
    rate: int
    samples: NDArray[Any]
    """A row for each channel, as sent: integers, or floats from -1 to 1. Not resampled."""
    numbering: Numbering | None = None
    warning: str | None = None

    @property
    def length_s(self) -> float:
        return int(self.samples.shape[1]) / self.rate
