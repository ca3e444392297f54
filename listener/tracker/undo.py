"""Taking back one act at the desk, by putting back what it changed."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from listener.events import Alarm
from listener.tracker.actions import Dispatcher, RefusedError
from listener.tracker.board import Board
from listener.tracker.records import Call, Incident

Snapshot = dict[int | str, dict[str, Any]]
"""What a person can change, of each incident by its number and of each call by its id."""

_OF_A_CALL = ("verdict", "judged", "chosen_kind", "pinned", "incident", "judged_early", "alarm")
_CHANGE_BY_THEMSELVES = ("alarm", "prompts", "judged_early", "pinned")


def snapshot(board: Board) -> Snapshot:
    found: Snapshot = {number: deepcopy(vars(each)) for number, each in board.incidents.items()}
    for name, call in board.calls.items():
        found[name] = {key: getattr(call, key) for key in _OF_A_CALL}
    return found


@dataclass(frozen=True)
class Act:
    text: str
    before: Snapshot
    after: Snapshot
    """Both hold only what changed. An incident that the act opened is in ``after`` alone."""

    @classmethod
    def since(cls, before: Snapshot, last_incident: int, board: Board) -> Act | None:
        """None if it can't be taken back, as when it began a drill or said that one is real."""
        changes, after = board.changes, snapshot(board)
        old: Snapshot = {}
        new: Snapshot = {}
        keys: list[int | str] = [*changes.incidents, *changes.calls]
        for key in keys:
            if key in before:
                differ = [name for name, each in after[key].items() if before[key][name] != each]
                old[key], new[key] = ({e: side[key][e] for e in differ} for side in (before, after))
            elif isinstance(key, int) and key > last_incident:
                new[key] = {name: each for name, each in after[key].items() if name != "kind"}
            elif isinstance(key, int) or not board.calls[key].by_rule:
                return None  # It came from the store during the act.
        texts = [each.detail for each in changes.entries if each.who]
        if changes.drills or not texts or any("drill" in each for each in old.values()):
            return None
        return cls(texts[-1], old, new) if any(new.values()) else None

    def undo(self, dispatcher: Dispatcher) -> None:
        board = dispatcher.board
        known: Mapping[Any, Call | Incident] = {**board.incidents, **board.calls}
        for key, values in self.after.items():
            checked = (name for name in values if name not in _CHANGE_BY_THEMSELVES)
            if key not in known or any(getattr(known[key], e) != values[e] for e in checked):
                raise RefusedError(f"“{self.text}” can't be undone, as things have changed since.")
        for key in self.after.keys() - self.before.keys():
            opened = board.incidents[int(key)]
            dispatcher.withdraw(opened, self.before.get(opened.calls[0], {}).get("incident"))
        for key, values in self.before.items():
            record = known[key]
            vars(record).update(deepcopy(values))
            board.touch(record)
            if isinstance(record, Call) and values.get("alarm"):
                record.alarm = Alarm(dispatcher.now)
            if isinstance(record, Incident) and "outcome" in values and record.calls:
                event = "reopened" if record.is_open else "closed"
                board.notify(event, record, f"{dispatcher.name} undid: {self.text}.")
        board.to_rule.update(board.timeline)
        subject = known[next(key for key, values in self.before.items() if values)]
        board.log(subject, dispatcher.now, "undo", f"Undid: {self.text}", dispatcher.name)
