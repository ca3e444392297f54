"""The roll call of a rescue: which units have said that everybody is accounted for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from listener.language.parties import COMMAND, DISPATCH, EVERYBODY
from listener.tracker.board import Board
from listener.tracker.hails import is_hail
from listener.tracker.records import Incident, Par


@dataclass(frozen=True)
class Roll:
    unit: str
    par: Par | None = None
    """None for a unit that has been heard, but not about its PAR."""
    at: float | None = None
    by: str | None = None
    """Who at the desk entered it. None if it was heard."""


def roll_call(board: Board, rescue: Iterable[Incident]) -> list[Roll]:
    """Each unit's latest word, whether heard or entered."""
    found = []
    for incident in rescue:
        found += [Roll(unit, par, e.at, e.by) for unit, (par, e) in incident.par.items()]
        for spoken in board.situation(incident).thread:
            keying, par = spoken.keying, spoken.keying.cues.par
            if par and any(map(is_hail, keying.traffic)):
                found.append(Roll(keying.reading.addressee or "", Par.ASKED, spoken.at))
            elif (unit := keying.reading.speaker) not in (None, COMMAND, DISPATCH, EVERYBODY):
                is_given = par in (Par.OK, Par.SHORT)
                found.append(Roll(unit or "", par, spoken.at) if is_given else Roll(unit or ""))
    latest = {each.unit.casefold(): each for each in sorted(found, key=lambda e: e.at or 0)}
    return sorted(latest.values(), key=lambda each: each.unit)
