"""Keeps the incident rules from taking all of a busy desk's time."""

from __future__ import annotations

import time

from listener.tracker import rules
from listener.tracker.board import RECENT_TRAFFIC, Board

_RESTS, _LONGEST_REST_S = 4, 3.0


class Pacing:
    """Settling follows everything on the board again. Once the board is full, talk that is no call
    waits until the rules have rested four times as long as they last took, and is settled together.
    """

    def __init__(self, board: Board) -> None:
        self._board, self._rests_until = board, 0.0
        self.is_owed = self._is_full()
        """Some talk has not been settled. That may also be so on a board from before a crash."""

    def settle_when_due(self, now: float) -> None:
        began = time.monotonic()
        if self.is_owed and (began >= self._rests_until or not self._is_full()):
            self.is_owed = False
            rules.reconsider(self._board, now)
            ended = time.monotonic()
            self._rests_until = ended + min(_RESTS * (ended - began), _LONGEST_REST_S)

    def _is_full(self) -> bool:
        return len(self._board.traffic) >= RECENT_TRAFFIC
