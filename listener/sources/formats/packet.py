"""What a datagram of live audio holds, whichever program sent it."""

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
    """The audio of one datagram, with a row of samples for each channel."""

    origin: Origin
    rate: int
    samples: NDArray[Any]
    numbering: Numbering | None = None
    warning: str | None = None

    @property
    def length_s(self) -> float:
        return int(self.samples.shape[1]) / self.rate
