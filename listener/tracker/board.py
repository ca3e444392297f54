"""The incidents, calls and traffic that the rules work on, and what has changed among them."""

from __future__ import annotations

from collections.abc import Iterable

from listener.events import Origin
from listener.tracker.profiles.procedure import Profile
from listener.tracker.records import (
    Call,
    Changes,
    Dossier,
    Drill,
    Incident,
    LogEntry,
    Notice,
    Traffic,
)
from listener.tracker.situation import Situation, assess
from listener.tracker.talkgroups import Links

RECENT_TRAFFIC = 500
"""Transmissions kept for calls that arrive after their own answers."""
LINGER_S = 3600
"""How long a closed incident still collects transcripts that were running late."""
SETTLED_CALL_S = 600
"""How long a dismissed call is kept, for its copies and for the other desks to see."""


class Board:
    """It notes what it changed in ``changes``, for the desk to store and announce."""

    def __init__(
        self,
        profile: Profile,
        linked: Iterable[Iterable[str | int]] = (),
        *,
        drill: bool = False,
        last_incident: int = 0,
    ) -> None:
        self.profile = profile
        self.links = Links(linked, profile.fallback_talkgroups)
        self.drill = drill
        self.last_incident = last_incident
        self.calls: dict[str, Call] = {}
        self.incidents: dict[int, Incident] = {}
        self.traffic: dict[str, Traffic] = {}
        self.drills: dict[str, Drill] = {}
        self.changes = Changes()
        self._situations: dict[int, Situation] = {}

    def dossier(self, incident: Incident) -> Dossier:
        traffic = [self.traffic[each] for each in incident.thread]
        return Dossier(incident, [self.calls[each] for each in incident.calls], traffic)

    def situation(self, incident: Incident) -> Situation:
        if incident.id not in self._situations:
            self._situations[incident.id] = assess(self.dossier(incident))
        return self._situations[incident.id]

    def open_incidents(self) -> list[Incident]:
        return [each for _, each in sorted(self.incidents.items()) if each.is_open]

    def rescues(self) -> list[list[Incident]]:
        """The open incidents, with those that share a talk group together."""
        groups: list[list[Incident]] = []
        for incident in self.open_incidents():
            joined = [group for group in groups if any(self._meet(incident, e) for e in group)]
            groups = [group for group in groups if group not in joined]
            members = [each for group in joined for each in group]
            groups.append(sorted([*members, incident], key=lambda each: each.id))
        return sorted(groups, key=lambda group: group[0].id)

    def reviews(self) -> list[list[Call]]:
        """The calls that wait outside any incident, with those that are one item together."""
        items: dict[str, list[Call]] = {}
        for call in sorted(self.calls.values(), key=lambda each: each.gathered_under is not None):
            if call.alarm and call.incident is None:
                items.setdefault(call.gathered_under or call.id, []).append(call)
        return list(items.values())

    def incident_of(self, call: Call) -> Incident | None:
        return None if call.incident is None else self.incidents[call.incident]

    def is_drill(self, origins: Iterable[Origin], at: float) -> bool:
        """A call that a live talk group carried too is real."""
        drills = [self.drills.get(each.channel) for each in origins]
        return self.drill or all(each and each.began.at <= at < each.ends_at for each in drills)

    def restore(self, dossier: Dossier) -> None:
        """Take back an incident from the store. What is already here is newer."""
        self.incidents.setdefault(dossier.incident.id, dossier.incident)
        for call in dossier.calls:
            self.calls.setdefault(call.id, call)
        for traffic in dossier.traffic:
            self.traffic.setdefault(traffic.id, traffic)

    def touch(self, *records: Call | Incident | Traffic | Drill) -> None:
        for record in records:
            if isinstance(record, Call):
                self.changes.calls[record.id] = self.calls[record.id] = record
                self._situations.pop(record.incident or 0, None)
            elif isinstance(record, Incident):
                self.changes.incidents[record.id] = self.incidents[record.id] = record
                self._situations.pop(record.id, None)
            elif isinstance(record, Drill):
                self.changes.drills[record.channel] = self.drills[record.channel] = record
            else:
                self.changes.traffic[record.id] = self.traffic[record.id] = record

    def log(
        self, about: Call | Incident, now: float, action: str, detail: str, who: str | None = None
    ) -> None:
        if isinstance(about, Call):
            entry = LogEntry(now, who, action, detail, about.id, about.incident)
        else:
            entry = LogEntry(now, who, action, detail, None, about.id)
        self.changes.entries.append(entry)
        self.touch(about)

    def notify(self, event: str, about: Call | Incident, detail: str = "") -> None:
        call = about if isinstance(about, Call) else self.calls[about.calls[0]]
        self.changes.notices.append(Notice(event, call, detail))

    def take_changes(self) -> Changes:
        changes, self.changes = self.changes, Changes()
        return changes

    def open(self, call: Call, now: float) -> Incident:
        self.last_incident += 1
        incident = Incident(self.last_incident, call.kind, [call.id], drill=call.drill)
        call.incident = incident.id
        self.touch(call, incident)
        self.log(incident, now, "opened", f"Opened incident {incident.id}")
        self.notify("opened", call)
        return incident

    def detach(self, call: Call) -> None:
        """Take a call out of an incident that has others."""
        incident = self.incident_of(call)
        assert incident is not None and len(incident.calls) > 1
        incident.calls.remove(call.id)
        call.incident, call.pinned = None, False
        self.touch(call, incident)

    def remembered_since(self, now: float) -> float:
        """Incidents closed before this have no bearing on any that is open."""
        began = (self.calls[each.calls[0]].timing.at for each in self.open_incidents())
        return min([now - LINGER_S, *began])

    def forget(self, now: float) -> None:
        """Let go of what is settled and stored, so that memory stays flat."""
        since = self.remembered_since(now)
        for incident in list(self.incidents.values()):
            if incident.closed_at is not None and incident.closed_at < since:
                self.drop(incident)
        for call in list(self.calls.values()):
            settled_at = call.judged.at if call.judged else call.timing.received_at
            if not (call.alarm or call.incident) and now - settled_at > SETTLED_CALL_S:
                del self.calls[call.id]
        needed = {each for incident in self.incidents.values() for each in incident.thread}
        for traffic in list(self.traffic.values())[:-RECENT_TRAFFIC]:
            is_needed = traffic.id in needed or traffic.review_id in self.calls
            if not (is_needed or traffic.awaits_answer):
                del self.traffic[traffic.id]

    def drop(self, incident: Incident) -> None:
        del self.incidents[incident.id]
        self._situations.pop(incident.id, None)
        for each in incident.calls:
            del self.calls[each]

    def _meet(self, one: Incident, other: Incident) -> bool:
        ours, theirs = (self.dossier(each).pleas for each in (one, other))
        together = (self.links.together(a.origin, b.origin) for a in ours for b in theirs)
        return one.drill == other.drill and any(together)
