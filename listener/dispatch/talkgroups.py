"""Which talk groups can carry one incident."""

import re
from collections.abc import Iterable

from listener.events import Origin


def same_talkgroup(one: Origin, other: Origin) -> bool:
    return one.shares_channel(other)


def talkgroup_title(origin: Origin) -> str:
    if origin.talkgroup_name:
        return origin.talkgroup_name
    bare = origin.bare_channel
    return f"TG {bare}" if bare.isdecimal() else bare


class Links:
    """Talk groups are given by number or by name, whatever the case and spacing."""

    def __init__(
        self, linked: Iterable[Iterable[str | int]] = (), fallbacks: Iterable[str | int] = ()
    ) -> None:
        self._linked = [_keys(group) for group in linked]
        self._fallbacks = _keys(fallbacks)

    def together(self, one: Origin, other: Origin) -> bool:
        """The same talk group, or two that the department has linked."""
        return same_talkgroup(one, other) or any(
            group & _names(one) and group & _names(other) for group in self._linked
        )

    def carries_on(self, origin: Origin, began_on: Origin) -> bool:
        return self.together(origin, began_on) or bool(self._fallbacks & _names(origin))


def _names(origin: Origin) -> set[str]:
    return _keys(filter(None, (origin.bare_channel, origin.talkgroup_name)))


def _keys(names: Iterable[str | int]) -> set[str]:
    return {re.sub(r"[\s_-]+", "", str(name).casefold()) for name in names}
