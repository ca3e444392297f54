"""What a scanner knows about a recorded call."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from listener.events import Origin

_MIN_TURN_S = 0.5
_LATE_ID_S = 1.5  # A radio's ID can be decoded this long after its voice.
_MAX_TURNS = 200


@dataclass(frozen=True)
class Turn:
    """The part of a call from ``position_s`` on, in which one radio talks."""

    position_s: float
    radio_id: str | None = None
    radio_alias: str | None = None
    time: float | None = None
    """Unix time. Recorders drop the gaps between turns, so the position doesn't give it."""
    emergency_flag: bool = False
    is_shared: bool = False
    """The scanner put another radio at the same position, so either may be the one who talks."""


@dataclass(frozen=True)
class RecordedCall:
    origin: Origin
    turns: tuple[Turn, ...] = ()
    is_encrypted: bool = False
    length_s: float | None = None
    """As the scanner gave it."""

    @property
    def is_flagged(self) -> bool:
        return self.origin.emergency_flag or any(turn.emergency_flag for turn in self.turns)

    def without_flags(self) -> RecordedCall:
        turns = tuple(replace(turn, emergency_flag=False) for turn in self.turns)
        return replace(self, origin=replace(self.origin, emergency_flag=False), turns=turns)

    def ended_at(self, length_s: float) -> float:
        """Unix time, with the gaps between turns put back."""
        return max(origin.started_at or 0 for _, origin in self.parts()) + length_s

    def parts(self) -> list[tuple[float, Origin]]:
        """Where each radio starts to talk, with an origin that names it. The first is at 0."""
        turns = _merge(self.turns)
        if not turns or len(turns) > _MAX_TURNS:
            is_trusted = self.origin.ids_trusted and not turns
            whole = replace(self.origin, emergency_flag=self.is_flagged, ids_trusted=is_trusted)
            return [(0.0, whole)]
        first, *rest = turns
        first = replace(
            first,
            position_s=0.0,
            time=self.origin.started_at,
            # The call's flag comes from the message that opened it.
            emergency_flag=first.emergency_flag or self.origin.emergency_flag,
            radio_id=first.radio_id or self.origin.radio_id,
            radio_alias=first.radio_alias or self.origin.radio_alias,
        )
        return [(turn.position_s, self._origin_of(turn)) for turn in (first, *rest)]

    def _origin_of(self, turn: Turn) -> Origin:
        started_at = self.origin.started_at
        if turn.time is not None:
            started_at = max(started_at or 0, turn.time - turn.position_s)
        return replace(
            self.origin,
            radio_id=turn.radio_id,
            radio_alias=turn.radio_alias,
            emergency_flag=turn.emergency_flag,
            started_at=started_at,
            ids_trusted=self.origin.ids_trusted and not turn.is_shared,
        )


def _merge(turns: Iterable[Turn]) -> list[Turn]:
    """Keep only real changes of speaker, so that no word is cut in two."""
    merged: list[Turn] = []
    for turn in sorted(turns, key=lambda each: each.position_s):
        while merged:
            last = merged[-1]
            shortest_s = _MIN_TURN_S if last.radio_id else _LATE_ID_S
            same_radio = turn.radio_id == last.radio_id
            if not same_radio and turn.position_s - last.position_s >= shortest_s:
                break
            merged.pop()
            is_clash = bool(last.radio_id) and not same_radio and turn.position_s == last.position_s
            turn = replace(
                turn,
                position_s=last.position_s,
                time=last.time,
                radio_alias=turn.radio_alias or (last.radio_alias if same_radio else None),
                emergency_flag=turn.emergency_flag or last.emergency_flag,
                is_shared=last.is_shared or is_clash,
            )
        merged.append(turn)
    return merged
