"""What CAD, or a dispatcher, has said of the incident that is being worked on a talk group."""

from __future__ import annotations

import re
from collections.abc import Iterable

from listener.desk.saving import Values
from listener.desk.views import Json
from listener.events import Origin
from listener.tracker.board import Board
from listener.tracker.talkgroups import talkgroup_title

KEPT_S = 8 * 3600
"""Then it lapses, so that a mayday is not given the address of this morning's fire."""
_EMPTY: Json = {"number": "", "address": "", "command": "", "units": []}


class Cad:
    """Details have the keys of ``_EMPTY``, and ``by`` and ``at``."""

    def __init__(self, values: Values) -> None:
        self._values = values

    def put(self, talkgroup: str, origins: list[Origin], given: Json, by: str, now: float) -> Json:
        """What is not given stays as it was, unless the incident's number is another."""
        key = f"cad/{_plain(talkgroup)}"
        self.forget(now)
        old = self.of_talkgroups(origins) or self._values.get(key) or _EMPTY
        is_another = old["number"] and given.get("number") not in (None, "", old["number"])
        # It must outrank what stands under the talk group's other names, even if the clock is slow.
        times = (each["at"] + 0.001 for each in self._values.under("cad/").values())
        stamp = {"by": by, "at": max([now, *times])}
        details: Json = (_EMPTY if is_another else old) | given | stamp
        self._values.put(key, details)
        return details

    def forget(self, now: float) -> None:
        for key, details in self._values.under("cad/").items():
            if now - details["at"] > KEPT_S:
                self._values.put(f"cad/{key}", None)

    def of_talkgroups(self, origins: Iterable[Origin]) -> Json | None:
        """The latest for any of them, under any of their names."""
        found = (self._values.get(f"cad/{name}") for each in origins for name in _names(each))
        latest: Json | None = max(filter(None, found), key=lambda each: each["at"], default=None)
        return latest if latest and any(latest[key] for key in _EMPTY) else None

    def of_incident(self, number: int) -> Json | None:
        details: Json | None = self._values.get(f"incident/{number}")
        return details

    def follow(self, board: Board) -> None:
        """An open incident takes on its talk group's details, and keeps them when those lapse."""
        for incident in board.open_incidents():
            if details := self.of_talkgroups(board.person(incident).origins):
                self._values.put(f"incident/{incident.id}", details)


def is_named(origin: Origin, talkgroup: str) -> bool:
    """Whether that is its number, name or channel key, whatever the case and spacing."""
    return _plain(talkgroup) in _names(origin)


def _names(origin: Origin) -> set[str]:
    names = [origin.bare_channel, talkgroup_title(origin)]
    names += [f"{origin.system}/{each}" for each in names if origin.system]
    return {_plain(each) for each in (origin.channel, *names)}


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())
