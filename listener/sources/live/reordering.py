"""Puts one sender's numbered datagrams in order, and finds those that never came. No clock."""

from __future__ import annotations

from dataclasses import dataclass, replace

from listener.sources.formats.packet import Packet

WAIT_S = 0.2
"""For a datagram that is overtaken. Audio that comes in order is not held."""
MAX_WAITING = 100
_RESTART_AFTER_S = 0.5
_CLOCK_SLACK_S = 2.0


@dataclass(frozen=True)
class Ordered:
    packet: Packet
    gap_s: float = 0.0
    """Between the packet before and this one."""
    lost_s: float = 0.0
    """The part of the gap that was sent."""


@dataclass(frozen=True)
class _Arrival:
    packet: Packet
    sequence: int
    timestamp: int
    at: float

    @property
    def content(self) -> tuple[int, bytes]:
        return self.timestamp, self.packet.samples.tobytes()


class Reordering:
    def __init__(self) -> None:
        self.heard_at = 0.0
        self._last: _Arrival | None = None
        self._length_s = 0.02
        self._waiting: dict[int, _Arrival] = {}
        self._passed: dict[int, tuple[int, bytes] | None] = {}
        """The latest numbers, each with its timestamp and samples, or None if it was given up."""

    def add(self, packet: Packet, now: float) -> list[Ordered]:
        assert packet.numbering
        new = _Arrival(packet, packet.numbering.sequence, packet.numbering.timestamp, now)
        is_after_pause, self.heard_at = now - self.heard_at > _RESTART_AFTER_S, now
        placed = []
        if self._last and _signed(new.sequence - self._last.sequence, 16) <= 0:
            if self._passed.get(new.sequence, ()) in (None, new.content) and not is_after_pause:
                return []  # A repeat, or one that was given up.
            placed, self._last = self.flush(), None  # The sender has begun to count afresh.
            self._passed.clear()
        self._waiting[new.sequence] = new
        return placed + self.due(now)

    def due(self, now: float) -> list[Ordered]:
        placed = []
        while self._waiting:
            oldest = next(iter(self._waiting.values()))
            base = (self._last or oldest).sequence
            first = min(self._waiting, key=lambda each: _signed(each - base, 16))
            is_next = self._last and _signed(first - base, 16) == 1
            if not is_next and now - oldest.at < WAIT_S and len(self._waiting) < MAX_WAITING:
                break
            placed.append(self._place(self._waiting.pop(first)))
        return placed

    def flush(self) -> list[Ordered]:
        return self.due(float("inf"))

    def _place(self, new: _Arrival) -> Ordered:
        last, self._last = self._last, new
        self._length_s = new.packet.length_s or self._length_s
        skipped = min(_signed(new.sequence - last.sequence, 16) - 1, MAX_WAITING) if last else 0
        self._passed |= {(new.sequence - back) % 2**16: None for back in range(skipped, 0, -1)}
        self._passed[new.sequence] = new.content
        while len(self._passed) > MAX_WAITING:
            del self._passed[next(iter(self._passed))]
        if last is None:
            return Ordered(new.packet)
        gap_s = _signed(new.timestamp - last.timestamp, 32) / new.packet.rate - last.packet.length_s
        missing_s = (_signed(new.sequence - last.sequence, 16) - 1) * self._length_s
        if not 0 <= gap_s <= new.at - last.at + _CLOCK_SLACK_S:
            return Ordered(new.packet)  # Its numbers jumped, and not its audio.
        if not new.packet.length_s:  # The gap goes on until there is audio again.
            self._last = replace(last, sequence=new.sequence)
        return Ordered(new.packet, gap_s, max(0.0, min(gap_s, missing_s)))


def _signed(difference: int, bits: int) -> int:
    half = 1 << bits - 1
    return (difference + half) % (2 * half) - half
