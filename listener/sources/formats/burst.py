"""What a datagram of live audio holds, whichever program sent it."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from listener.events import Origin


@dataclass(frozen=True)
class Burst:
    """The audio of one datagram, with a row of samples for each channel."""

    origin: Origin
    rate: int
    samples: NDArray[Any]
