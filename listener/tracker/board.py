"""The records that the tracker works on, in the order spoken, and what has changed among them."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from listener.config.procedure import Profile
from listener.events import Kind, Origin
from listener.tracker.people import Person
from listener.tracker.records import (
    Call,
    Changes,
    Dossier,
    Drill,
    Incident,
    LogEntry,
    Notice,
    Outcome,
    Role,
    Traffic,
    family,
    pleas_among,
)
from listener.tracker.sameness import SAME_MOMENT_S, same_talk
from listener.tracker.scene import Scene
from listener.tracker.talkgroups import Links
from listener.tracker.updates import recall
from listener.tracker.utterance import Utterance, key_of

RECENT_TRAFFIC = 500
"""Transmissions kept for calls that arrive after their own answers."""
LINGER_S = 3600
"""How long a closed incident still collects transcripts that were running late."""
DISMISSED_KEPT_S = 600
"""How long a dismissed call is kept, for its copies and for the other desks to see."""


def in_order(said: Utterance) -> tuple[float, str]:
    return said.at, said.key


class Reviews:
    """The calls that wait outside any incident: the gravest item first, and then the oldest."""

    def __init__(self) -> None:
        self._items: dict[str, list[Call]] = {}
        self._order: list[tuple[int, float, str]] = []
        self._places: dict[str, tuple[int, float, str]] = {}
        self._item_of: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[list[Call]]:
        return (self._items[item] for _, _, item in self._order)

    def update(self, call: Call) -> None:
        if (old := self._item_of.pop(call.id, None)) is not None:
            self._set(old, [each for each in self._items[old] if each.id != call.id])
        if call.alarm and call.incident is None:
            item = self._item_of[call.id] = call.gathered_under or call.id
            self._set(item, [*self._items.get(item, ()), call])

    def _set(self, item: str, calls: list[Call]) -> None:
        if self._items.pop(item, None):
            del self._order[bisect_left(self._order, self._places.pop(item))]
        if calls:
            first, *_ = self._items[item] = sorted(calls, key=lambda e: (e.timing.at, e.id))
            self._places[item] = first.kind.rank, first.timing.received_at, item
            insort(self._order, self._places[item])


class Board:
    """The tracker's calls, traffic and incidents. ``changes`` is what the desk must yet store."""

    def __init__(
        self,
        profile: Profile,
        linked: Iterable[Iterable[str | int]] = (),
        *,
        drill: bool = False,
        last_incident: int = 0,
    ) -> None:
        self.profile, self.links = profile, Links(linked, profile.fallback_talkgroups)
        self.drill, self.last_incident = drill, last_incident
        self.calls: dict[str, Call] = {}
        self.incidents: dict[int, Incident] = {}
        self.traffic: dict[str, Traffic] = {}
        self.drills: dict[str, Drill] = {}
        self.reviews, self.changes = Reviews(), Changes()

        self.timeline: list[Utterance] = []
        self.threads: dict[int, list[Utterance]] = defaultdict(list)
        self.scene = Scene()
        """After the last utterance."""
        self.scene_before: dict[Utterance, Scene] = {}
        self.to_rule: set[Utterance] = set()
        self._by_key: dict[str, Utterance] = {}
        self._by_record: dict[tuple[type, str], Utterance] = {}

    # Looking things up.

    def person(self, incident: Incident) -> Person:
        person = self.scene.people.get(incident.id)
        return person.corrected() if person else recall(incident, self.threads[incident.id])

    def calls_of(self, incident: Incident) -> list[Call]:
        return [self.calls[each] for each in incident.calls]

    def pleas(self, incident: Incident) -> list[Call]:
        return pleas_among(self.calls_of(incident))

    def dossier(self, incident: Incident) -> Dossier:
        traffic = [each for said in self.threads[incident.id] for each in said.traffic]
        return Dossier(incident, self.calls_of(incident), traffic)

    def incident_of(self, call: Call) -> Incident | None:
        return None if call.incident is None else self.incidents[call.incident]

    def open_incidents(self) -> list[Incident]:
        return [each for _, each in sorted(self.incidents.items()) if each.is_open]

    def real_incident_on(self, channel: str) -> Incident | None:
        """An open one, which is no drill, that was called on that talk group."""
        real = (each for each in self.open_incidents() if not each.drill)
        found = (e for e in real if any(call.origin.channel == channel for call in self.pleas(e)))
        return next(found, None)

    def rescues(self) -> list[list[Incident]]:
        """The open incidents, with those that share a talk group together."""
        groups: list[list[Incident]] = []
        for incident in self.open_incidents():
            joined = [group for group in groups if any(self._meet(incident, e) for e in group)]
            groups = [group for group in groups if not any(group is each for each in joined)]
            members = [each for group in joined for each in group]
            groups.append(sorted([*members, incident], key=lambda each: each.id))
        return sorted(groups, key=lambda group: group[0].id)

    def utterance_of(self, record: Call | Traffic) -> Utterance:
        return self._by_record[type(record), record.id]

    def place_of(self, said: Utterance) -> int:
        return bisect_left(self.timeline, in_order(said), key=in_order)

    def around(self, said: Utterance, seconds: float) -> Iterator[Utterance]:
        """Those on its talk group, nearest first: before it if ``seconds`` is negative."""
        place = self.place_of(said)
        for at in range(place - 1, -1, -1) if seconds < 0 else range(place + 1, len(self.timeline)):
            if abs((other := self.timeline[at]).at - said.at) > abs(seconds):
                return
            if self.links.together(other.origin, said.origin):
                yield other

    def is_drill(self, origins: Iterable[Origin], at: float) -> bool:
        """A call that a live talk group carried too, or was patched to, is real."""
        places = [
            place
            for each in origins
            for place in (each, *(replace(each, talkgroup=other) for other in each.patched))
        ]
        drills = [self.drills.get(each.channel) for each in places]
        return self.drill or all(each and each.began.at <= at < each.ends_at for each in drills)

    # Changing things.

    def put(self, record: Call | Traffic) -> Utterance:
        """Give a record its place in the order spoken. A call may move to a new one."""
        if isinstance(record, Call):
            self.calls[record.id] = record
            self.reviews.update(record)
        else:
            self.traffic[record.id] = record
        if old := self._by_record.get((type(record), record.id)):
            self._unsay(old)
            old.remove(record)
            if old.records:
                self._list(old)
        alert = self.calls.get(key_of(record))
        key = key_of(alert if alert and isinstance(record, Traffic) else record)
        said = self._by_key.get(key) or self._copied(record) or Utterance(key)
        said = old if old and old.key == key else said
        if said.records:
            self._unsay(said)
        if isinstance(record, Call):
            said.calls = sorted([*said.calls, record], key=lambda each: bool(each.alert.copy_of))
        else:
            said.traffic.append(record)
        self._by_record[type(record), record.id] = said
        self._list(said)
        return said

    def attach(self, review: Call, said: Utterance) -> None:
        """Add a review that the tracker has raised about an utterance."""
        self.calls[review.id], self._by_record[Call, review.id] = review, said
        said.calls.append(review)

    def touch(self, *records: Call | Incident | Traffic | Drill) -> None:
        """They have changed, and must be stored."""
        for record in records:
            if isinstance(record, Call):
                self.changes.calls[record.id] = record
                self.reviews.update(record)
            elif isinstance(record, Incident):
                self.changes.incidents[record.id] = self.incidents[record.id] = record
            elif isinstance(record, Drill):
                self.changes.drills[record.channel] = self.drills[record.channel] = record
            else:
                self.changes.traffic[record.id] = record

    def reconsider(self, *records: Call | Traffic) -> None:
        """They have changed in a way that may change what they, and later talk, are taken for."""
        self.touch(*records)
        self.to_rule.update(map(self.utterance_of, records))

    def set_roles(self, said: Utterance, roles: dict[int, Role]) -> None:
        self._unthread(said)
        for record in said.records:
            if record.roles != roles:
                record.roles = dict(roles)
                self.touch(record)
        self._thread(said)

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
        incident = Incident(self.last_incident, call.kind, [], drill=call.drill)
        self.file(call, incident)
        self.log(incident, now, "opened", f"Opened incident {incident.id}")
        self.notify("opened", call)
        return incident

    def file(self, call: Call, incident: Incident | None) -> None:
        """Move a call into an incident, or out of all. The next plea then heads its old one."""
        if old := self.incident_of(call):
            old.calls.remove(call.id)
            old.calls.sort(key=lambda each: not self.calls[each].role.is_plea)
            self.touch(old)
        call.incident = incident.id if incident else None
        if incident:
            incident.calls.append(call.id)
            self.touch(incident)
        self.touch(call)

    def absorb(self, own: Incident, target: Incident, now: float) -> None:
        """End one incident, and hand its calls, and what people have entered on it, to another."""
        self.notify("merged", own, f"Part of incident {target.id}.")
        own.outcome, own.closed_at, own.merged_into = Outcome.MERGED, now, target.id
        target.corrections += own.corrections
        target.notes += own.notes
        target.marks, target.done = own.marks | target.marks, own.done | target.done
        target.milestones, target.par = own.milestones | target.milestones, own.par | target.par
        target.acknowledged_at = target.acknowledged_at or own.acknowledged_at
        target.owner = target.owner or own.owner
        for call in self.calls_of(own):
            self.file(call, target)
        for said in list(self.threads[own.id]):
            roles = dict(said.heard.roles)
            role = roles.pop(own.id)
            self.set_roles(
                said,
                {target.id: role} | roles if role is Role.ROUTINE else roles | {target.id: role},
            )
            self.to_rule.add(said)

    def change_kind(self, incident: Incident, kind: Kind) -> None:
        """Command's answer to an urgent is no answer to a mayday."""
        if family(kind) is not family(incident.kind):
            incident.prompts = []
            if kind.rank < incident.kind.rank:
                incident.acknowledged_at = None
        incident.kind = kind
        self.touch(incident)

    def make_real(self, incident: Incident) -> None:
        incident.drill = False
        for said in self.threads[incident.id]:
            for record in said.records:
                record.drill = False
            self.reconsider(*said.records)
        self.touch(incident)
        self.notify("opened", incident)

    # Keeping memory flat.

    def restore(self, dossier: Dossier) -> None:
        """Take back an incident from the store. What is already here is newer."""
        incident = self.incidents.setdefault(dossier.incident.id, dossier.incident)
        records: list[Call | Traffic] = [*dossier.calls, *dossier.traffic]
        for record in records:
            if (type(record), record.id) not in self._by_record:
                record.settled |= not incident.is_open
                self.put(record)
        for record in records:
            self._unthread(said := self.utterance_of(record))
            self._thread(said)
            self.to_rule.add(said)

    def forget(self, now: float) -> None:
        """Let go of what is settled and stored."""
        for incident in list(self.incidents.values()):
            if incident.closed_at is not None and abs(now - incident.closed_at) > LINGER_S:
                self.drop(incident)
        for call in list(self.calls.values()):
            settled_at = call.judged.at if call.judged else call.timing.received_at
            if not (call.alarm or call.incident) and abs(now - settled_at) > DISMISSED_KEPT_S:
                self.remove(call)
        for traffic in list(self.traffic.values())[:-RECENT_TRAFFIC]:
            is_needed = traffic.awaits_answer or not traffic.roles.keys().isdisjoint(self.incidents)
            if not (is_needed or self.utterance_of(traffic).calls):
                self.remove(traffic)

    def drop(self, incident: Incident) -> None:
        for said in self.threads[incident.id]:
            for record in said.records:
                record.settled = True
        for call in self.calls_of(incident):
            self.remove(call)
        del self.incidents[incident.id], self.threads[incident.id]
        self.scene = self.scene.without(incident.id)
        for said, scene in self.scene_before.items():
            self.scene_before[said] = scene.without(incident.id)

    def remove(self, record: Call | Traffic) -> None:
        """All else stays as it was ruled."""
        said = self._by_record.pop((type(record), record.id))
        if said.records == [record]:
            self._unlist(said)
        else:
            said.remove(record)
        for each in said.records:
            each.settled = True
        (self.calls if isinstance(record, Call) else self.traffic).pop(record.id)

    def _copied(self, record: Call | Traffic) -> Utterance | None:
        """Talk that came by two paths stands once in a thread, and counts as one hail."""
        if isinstance(record, Call) or record.alert_id:
            return None
        first = bisect_left(self.timeline, record.timing.at - SAME_MOMENT_S, key=lambda e: e.at)
        near = self.timeline[first : first + 50]
        return next((e for e in near if e.traffic and same_talk(record, e.traffic[0])), None)

    def _list(self, said: Utterance) -> None:
        said.at, self._by_key[said.key] = said.heard.timing.at, said
        place = self.place_of(said)
        is_last = place == len(self.timeline)
        self.scene_before[said] = self.scene if is_last else self.scene_before[self.timeline[place]]
        self.timeline.insert(place, said)
        self.to_rule.add(said)
        self._thread(said)

    def _unlist(self, said: Utterance) -> Scene:
        del self.timeline[self.place_of(said)], self._by_key[said.key]
        self.to_rule.discard(said)
        self._unthread(said)
        return self.scene_before.pop(said)

    def _unsay(self, said: Utterance) -> None:
        """Take it out, so that the scene goes on as if it had not been said."""
        place, before = self.place_of(said), self._unlist(said)
        if place == len(self.timeline):
            self.scene = before
        else:
            self.scene_before[self.timeline[place]] = before
            self.to_rule.add(self.timeline[place])

    def _thread(self, said: Utterance) -> None:
        for number in said.heard.roles.keys() & self.incidents.keys():
            insort(self.threads[number], said, key=in_order)

    def _unthread(self, said: Utterance) -> None:
        for number in {
            each for record in said.records for each in record.roles
        } & self.threads.keys():
            thread = self.threads[number]
            place = bisect_left(thread, in_order(said), key=in_order)
            if thread[place : place + 1] == [said]:
                del thread[place]

    def _meet(self, one: Incident, other: Incident) -> bool:
        ours, theirs = (self.person(each).origins for each in (one, other))
        together = (self.links.together(a, b) for a in ours for b in theirs)
        return one.drill == other.drill and any(together)
