"""Which talk groups can carry one incident."""

import re
from collections.abc import Iterable

from listener.events import Origin
from listener.tracker.records import Call


def talkgroup_title(origin: Origin) -> str:
    if origin.talkgroup_name:
        return origin.talkgroup_name
    return f"TG {origin.bare_channel}" if origin.bare_channel.isdecimal() else origin.bare_channel


def talkgroup_titles(calls: Iterable[Call]) -> list[str]:
    """Everywhere that they were heard. Where two would read alike, the system is added."""
    origins = [each for call in calls for each in (call.origin, *call.alert.also_heard)]
    titles: dict[str, Origin] = {}
    for origin in origins:
        title = talkgroup_title(origin)
        other = titles.setdefault(title, origin)
        if origin.system and other.system and origin.system != other.system:
            titles[f"{title} ({origin.system})"] = origin
        for each in origin.patched:
            titles.setdefault(talkgroup_title(Origin(origin.source, each)), origin)
    return list(titles)


def paths_of(origins: Iterable[Origin]) -> list[str]:
    """Each way by which one transmission came: its talk group, system and source."""
    paths = (
        dict.fromkeys(filter(None, (talkgroup_title(each), each.system, each.source)))
        for each in origins
    )
    return list(dict.fromkeys(", ".join(each) for each in paths))


class Links:
    """Talk groups are given by number or by name, whatever the case and spacing."""

    def __init__(
        self, linked: Iterable[Iterable[str | int]] = (), fallbacks: Iterable[str | int] = ()
    ) -> None:
        self._linked = [_keys(group) for group in linked]
        self._fallbacks = _keys(fallbacks)

    def together(self, one: Origin, other: Origin) -> bool:
        """The same talk group, or two that the department has linked."""
        return one.shares_channel(other) or any(
            group & _names(one) and group & _names(other) for group in self._linked
        )

    def is_fallback(self, origin: Origin) -> bool:
        return bool(self._fallbacks and self._fallbacks & _names(origin))


def _names(origin: Origin) -> set[str]:
    return _keys(filter(None, (origin.bare_channel, origin.talkgroup_name, *origin.patched)))


def _keys(names: Iterable[str | int]) -> set[str]:
    return {re.sub(r"[\s_-]+", "", str(name).casefold()) for name in names}
