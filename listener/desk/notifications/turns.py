"""Which of one target's messages is tried next. It holds ids, so a long backlog costs little."""

from collections import deque

FIRST_RETRY_S = 1
LONGEST_RETRY_S = 30


class Turns:
    """New messages go first, then untried ones from before the start, then retries.

    Retries go in rounds, oldest first, with a growing rest between them. Nothing else waits for it.
    """

    def __init__(self) -> None:
        self._has_failed: dict[str, bool] = {}
        self._new: deque[str] = deque()
        self._inherited: deque[str] = deque()
        self._round: deque[str] = deque()
        self._round_at: float | None = None
        self._rest_s: float = FIRST_RETRY_S
        self._is_failing = False

    def __contains__(self, key: str) -> bool:
        return key in self._has_failed

    def add(self, key: str) -> None:
        self._has_failed[key] = False
        self._new.append(key)

    def inherit(self, key: str, *, has_failed: bool) -> None:
        """One that was waiting at the start."""
        self._has_failed[key] = has_failed
        (self._round if has_failed else self._inherited).append(key)

    def take(self, now: float) -> str | None:
        """Say what became of it, with ``delivered``, ``failed`` or ``forget``, before the next."""
        if self._round_at is not None and now >= self._round_at:
            self._round = deque(key for key, failed in self._has_failed.items() if failed)
            self._round_at = None
        if queue := self._new or self._inherited or self._round:
            return queue.popleft()
        if self._has_failed and self._round_at is None:
            self._round_at = now + self._rest_s
            self._rest_s = min(2 * self._rest_s, LONGEST_RETRY_S)
        return None

    def rest_left_s(self, now: float) -> float | None:
        return None if self._round_at is None else self._round_at - now

    def delivered(self, key: str, now: float) -> None:
        self.forget(key)
        if self._is_failing and self._round_at is not None:  # The target is back.
            self._round_at = now
        self._rest_s, self._is_failing = FIRST_RETRY_S, False

    def failed(self, key: str) -> None:
        self._has_failed[key] = self._is_failing = True

    def forget(self, key: str) -> None:
        del self._has_failed[key]
