"""A stored incident after the event: telling it with its rescue, holding it, and deleting it."""

from __future__ import annotations

from dataclasses import replace

from listener.desk.desk import Desk
from listener.desk.reports.timeline import LEAD_UP_S, Story, lead_up, tell
from listener.desk.store import HELD_AFTER_S
from listener.tracker.actions import RefusedError
from listener.tracker.records import LogEntry, Outcome


def story_of(desk: Desk, number: int) -> Story | None:
    store = desk.store
    if (dossier := store.dossier(number)) is None or not dossier.calls:
        return None
    story = tell(dossier, store.entries(number, dossier.incident.calls))
    began_at = story.person.began_at
    earlier = store.traffic_between(began_at - LEAD_UP_S, began_at)
    before = lead_up(story, earlier, desk.board.links)
    return replace(story, before=before, cad=desk.cad.of_incident(number))


def rescue_of(desk: Desk, story: Story) -> list[Story]:
    """It, and everybody else who was in trouble at the same fire, in the order of their calls."""
    own = story.dossier.incident
    others = (story_of(desk, each) for each in desk.store.same_rescue(own.id) if each != own.id)
    real = [
        each
        for each in filter(None, others)
        if each.dossier.incident.outcome is not Outcome.DISMISSED
        and each.dossier.incident.drill == own.drill
    ]
    return sorted([story, *real], key=lambda each: each.person.began_at)


def hold(desk: Desk, number: int, is_held: bool, name: str, reason: str) -> None:
    with desk.lock:
        incident = desk.incident_json(number)
        what = "Put incident {} on hold" if is_held else "Released the hold on incident {}"
        detail = f"{what.format(incident['id'])}. {reason}".strip()
        entry = LogEntry(desk.clock(), name, "hold", detail, None, incident["id"])
        desk.store.set_hold(entry, incident["began_at"] if is_held else None)


def delete(desk: Desk, number: int, name: str, reason: str) -> None:
    """With its talk groups' traffic from the size-up until half an hour after the closing."""
    store, board = desk.store, desk.board
    with desk.lock:
        incident = desk.incident(desk.incident_json(number)["id"])
        desk.flush()
        if incident.closed_at is None:
            raise RefusedError(f"Incident {incident.id} is still open.")
        if store.hold(incident.id):
            raise RefusedError(f"Incident {incident.id} is on hold. Release the hold first.")
        if (story := story_of(desk, incident.id)) is None or desk.unsaved()[0]:
            raise RefusedError("Nothing can be deleted until the store can be written again.")
        after = store.traffic_between(story.person.began_at, incident.closed_at + HELD_AFTER_S)
        traffic = [*story.before, *story.dossier.traffic]
        traffic += [each for each in after if story.is_near(each, board.links)]
        called = story.time(story.person.began_at, "%Y-%m-%d %H:%M:%S")
        detail = f"Deleted incident {incident.id}, of {called}. {reason}"
        entry = LogEntry(desk.clock(), name, "delete", detail, None, incident.id)
        gone = store.delete(entry, dict.fromkeys(each.id for each in traffic))
        for each in [e for e in board.incidents.values() if e.merged_into == incident.id]:
            board.drop(each)
        board.drop(incident)
        for record in filter(None, map(board.traffic.get, gone)):
            board.remove(record)
        for key in (f"sent/{incident.id}", f"incident/{incident.id}"):
            desk.values.put(key, None)
