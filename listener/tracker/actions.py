"""What a person at the desk can do. Only these close an incident or give a verdict."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from listener.errors import ListenerError
from listener.events import Alarm, Kind, Milestone, Par
from listener.tracker.board import Board
from listener.tracker.claims import Basis
from listener.tracker.records import (
    Call,
    Correction,
    Drill,
    Incident,
    LogEntry,
    Note,
    Outcome,
    Role,
    Stamp,
    Verdict,
    kind_title,
)
from listener.tracker.utterance import Utterance

MAX_NOTES = 500
MAX_PAR_UNITS = 200

_MARKS = {
    Role.ANSWER: "Command's answer",
    Role.ALL_CLEAR: "the all-clear",
    Role.UPDATE: "the caller's own words",
    Role.ROUTINE: "not about this incident",
}


class RefusedError(ListenerError):
    """The action does not fit the state of things, perhaps because another desk was quicker."""


@dataclass(frozen=True)
class Dispatcher:
    """Somebody acting on the board at one moment. Run ``Tracker.settle`` afterwards."""

    board: Board
    name: str
    now: float

    def confirm(self, subject: Call | Incident) -> None:
        self._require_undismissed(subject)
        self._require_open(subject)
        calls = [call for call in self._heeded(subject) if not call.verdict]
        if not calls:
            return
        self._judge(calls, Verdict.CONFIRMED)
        if isinstance(subject, Call) and subject.incident is None:
            self.board.open(subject, self.now)
            self._pin([subject])
        if incident := self._incident(subject):
            incident.owner = incident.owner or self.name
            self.board.touch(incident)
        self._log(subject, "confirm", f"Confirmed the {kind_title(subject.kind)}")

    def dismiss(self, subject: Call | Incident) -> None:
        subject = self._whole(subject)
        calls = self._calls(subject)
        if all(call.verdict is Verdict.DISMISSED for call in calls):
            return
        self._require_open(subject)
        if any(call.verdict is Verdict.CONFIRMED for call in calls):
            raise RefusedError("This has been confirmed. Close it, or reopen it to judge it again.")
        self._log(subject, "dismiss", "Dismissed as no call for help")
        if isinstance(subject, Incident):
            self._end(subject, Outcome.DISMISSED)
        else:
            if subject.incident is not None:
                self._move(subject, None)
            self.board.notify("dismissed", subject, f"Dismissed by {self.name}.")
        self._judge(calls, Verdict.DISMISSED)

    def set_kind(self, subject: Call | Incident, kind: Kind) -> None:
        """Saying what a call is also confirms it."""
        subject = self._whole(subject)
        self._require_open(subject)
        self._require_undismissed(subject)
        if kind is not subject.kind:
            change = f"{kind_title(subject.kind)} to {kind_title(kind)}"
            self._log(subject, "kind", f"Changed {change}")
            for call in self._heeded(subject):
                call.chosen_kind = kind
                call.pinned = call.pinned or call.incident is not None
                self.board.reconsider(call)
            incident = self._incident(subject)
            if incident and (subject is incident or kind.rank < incident.kind.rank):
                self.board.change_kind(incident, kind)
                self.board.notify("changed", incident, f"{self.name} changed {change}.")
        self.confirm(subject)

    def merge(self, subject: Call | Incident, target: Incident) -> None:
        call, own = self._calls(subject)[0], self._incident(subject)
        self._require_open(subject)
        self._require_open(target)
        if own is target:
            raise RefusedError(f"This is already part of incident {target.id}.")
        if call.drill != target.drill:
            raise RefusedError("A drill and a real incident cannot be merged.")
        subject = self._whole(subject)
        pleas = self._heeded(subject)
        if isinstance(subject, Incident):
            self.board.absorb(subject, target, self.now)
        else:
            self._move(subject, target)
        self._judge(pleas, Verdict.CONFIRMED)
        self._pin([*pleas, *self.board.pleas(target)])
        what = f"incident {subject.id}" if isinstance(subject, Incident) else "a call"
        self._log(call, "merge", f"Merged {what} into incident {target.id}")

    def split(self, subject: Call | Incident) -> None:
        """Make it an incident of its own, or keep it one."""
        subject = self._whole(subject)
        self._require_open(subject)
        call = self._calls(subject)[0]
        if isinstance(subject, Call) and (old := self.board.incident_of(call)):
            self._log(old, "split", "Split a call off")
            self._move(call, None)
            self._pin(self.board.pleas(old))
        self._judge(self._heeded(subject), Verdict.CONFIRMED)
        incident = self.board.incident_of(call) or self.board.open(call, self.now)
        incident.owner = incident.owner or self.name
        self._pin([call])
        self._log(call, "split", "Confirmed it as a separate incident")

    def reopen(self, subject: Call | Incident) -> None:
        """Undo a closing or, failing that, a verdict."""
        incident = self._incident(subject)
        if incident is not None and incident.outcome is Outcome.MERGED:
            raise RefusedError(f"This is now part of incident {incident.merged_into}. Split it.")
        calls = self._calls(incident or subject)
        if incident is None and calls[0].judged:  # Reviews that went together come back together.
            together = (e for e in self.board.calls.values() if e.judged == calls[0].judged)
            calls += [e for e in together if e.incident is None and e is not calls[0]]
        if incident is None or incident.outcome is not Outcome.CLOSED:
            for call in calls:
                call.verdict = call.judged = None
                call.alarm = call.alarm or (None if incident else Alarm(self.now))
            calls[0].alarm = calls[0].alarm or Alarm(self.now)
        if incident is not None:
            self._pin(calls[:1])
            if not incident.is_open:
                incident.outcome = incident.closed_at = None
                self.board.to_rule.update(self.board.timeline)
                self.board.notify("reopened", incident, f"Reopened by {self.name}.")
        self.board.reconsider(*calls)
        self._log(incident or subject, "reopen", "Reopened")

    def withdraw(self, incident: Incident, back_into: int | None) -> None:
        """End an incident that a person opened by mistake. Its calls go back where they were."""
        event = "merged" if back_into else "withdrawn"
        where = f"Part of incident {back_into}." if back_into else "It waits for review again."
        self.board.notify(event, incident, f"{self.name} took it back. {where}")
        incident.outcome, incident.closed_at = Outcome.MERGED, self.now
        incident.merged_into = back_into
        for call in self.board.calls_of(incident):
            self.board.file(call, None)

    def close(self, incident: Incident) -> None:
        self._require_open(incident)
        if any(call.alarm for call in self._calls(incident)):
            raise RefusedError("Confirm or dismiss the call before closing its incident.")
        self._log(incident, "close", "Closed the incident")
        self._end(incident, Outcome.CLOSED)

    def correct(self, incident: Incident, fields: dict[str, str]) -> None:
        """An empty value clears a field that was misheard."""
        self._calls(incident)
        for name, value in fields.items():
            said_at = self._said_at(incident, name, value)
            correction = Correction(name, value, self._stamp, said_at is not None, said_at)
            incident.corrections.append(correction)
            self._log(incident, "fields", f"Set {name} to {value}" if value else f"Cleared {name}")
        if fields.keys() & {"unit", "name"}:
            self._pin(each for each in self.board.pleas(incident) if each.alert.final)

    def check(self, incident: Incident, item: int, done: bool) -> None:
        checklist = self.board.profile.procedure(incident.kind).checklist
        if not 0 <= item < len(checklist):
            raise RefusedError(f"The checklist has no item {item}.")
        if done:
            incident.done[checklist[item]] = self.name
        else:
            incident.done.pop(checklist[item], None)
        self._log(incident, "check", f"{'Done' if done else 'Not done'}: {checklist[item]}")

    def answer(self, incident: Incident, prompt_id: str) -> None:
        prompt = next((each for each in incident.prompts if each.id == prompt_id), None)
        if prompt is None:
            raise RefusedError(f"Incident {incident.id} has no such prompt.")
        if prompt.alarm:
            prompt.alarm, prompt.done_at = None, self.now
            self._log(incident, "answer", f"Done: {prompt.text}")

    def acknowledged(self, incident: Incident) -> None:
        self._require_open(incident)
        if incident.acknowledged_at is None:
            incident.acknowledged_at = self.now
            self._log(incident, "acknowledged", "Heard Command acknowledge")

    def mark(self, incident: Incident, heard_id: str, role: Role) -> None:
        """Say what a line of the thread really was. This works on a closed incident too."""
        if role not in _MARKS:
            raise RefusedError(f"A line can be marked as {', '.join(_MARKS)}.")
        said = self._talk(incident, heard_id)
        incident.marks |= {each.id: role for each in said.records}
        self.board.reconsider(*said.records)
        self._log(incident, "mark", f'Marked "{said.text}" as {_MARKS[role]}')

    def note(self, incident: Incident, text: str) -> None:
        self._calls(incident)
        if len(incident.notes) >= MAX_NOTES:
            raise RefusedError(f"An incident holds at most {MAX_NOTES} notes.")
        incident.notes.append(Note(text, self._stamp))
        self._log(incident, "note", f"Note: {text}")

    def reach(
        self, incident: Incident, milestone: Milestone, done: bool, heard_id: str | None = None
    ) -> None:
        """``heard_id`` is the line that told of it. With one, the incident may be closed."""
        title = self.board.profile.milestone_title(milestone)
        if heard_id is None:
            self._require_open(incident)
            heard = self.board.person(incident).steps.get(milestone)
        else:
            heard = self._talk(incident, heard_id)
        if heard and not done:  # It was misheard, or was about somebody else.
            incident.misheard.append(heard.key)
            self.board.to_rule.add(heard)
        elif done == (milestone in incident.milestones) and heard_id is None:
            return
        if done:
            incident.milestones[milestone] = Stamp(self.name, heard.at if heard else self.now)
        else:
            incident.milestones.pop(milestone, None)
        self._log(incident, "milestone", title if done else f"Took back: {title}")

    def set_par(self, incident: Incident, unit: str, par: Par) -> None:
        self._require_open(incident)
        if unit not in incident.par and len(incident.par) >= MAX_PAR_UNITS:
            raise RefusedError(f"A roll call holds at most {MAX_PAR_UNITS} units.")
        incident.par[unit] = (par, self._stamp)
        self._log(incident, "par", f"PAR of {unit}: {par}")

    def take(self, incident: Incident, taken: bool) -> None:
        self._require_open(incident)
        if incident.owner != (owner := self.name if taken else None):
            incident.owner = owner
            self._log(
                incident, "take", "Took the incident" if taken else "Handed the incident back"
            )

    def make_real(self, incident: Incident) -> None:
        """Somebody is really in trouble on a talk group that is drilling. The drill ends."""
        self._require_open(incident)
        if not incident.drill:
            return
        if self.board.drill:
            raise RefusedError("The whole desk is in drill mode. Restart it without --drill.")
        for call in self.board.pleas(incident):
            self.end_drill(call.origin.channel)
        self._log(incident, "real", "Said that this is no drill")
        self.board.make_real(incident)

    def begin_drill(self, channel: str, title: str, minutes: float) -> None:
        if incident := self.board.real_incident_on(channel):
            raise RefusedError(f"Incident {incident.id} is open on {title}, and is real.")
        old = self.board.drills.get(channel)
        began = old.began if old and old.ends_at > self.now else self._stamp
        self.board.touch(Drill(channel, title, began, self.now + 60 * minutes))
        self._log_drill(f"Began a drill of {minutes:g} minutes on {title}")

    def end_drill(self, channel: str) -> None:
        drill = self.board.drills.get(channel)
        if drill is not None and drill.ends_at > self.now:
            self.board.touch(replace(drill, ends_at=self.now))
            self._log_drill(f"Ended the drill on {drill.title}")

    @property
    def _stamp(self) -> Stamp:
        return Stamp(self.name, self.now)

    def _end(self, incident: Incident, outcome: Outcome) -> None:
        incident.outcome, incident.closed_at = outcome, self.now
        for prompt in incident.prompts:
            prompt.alarm = None
        if outcome is Outcome.DISMISSED:
            incident.prompts.clear()
        self.board.reconsider(*self.board.calls_of(incident))
        self.board.notify(outcome, incident, f"{outcome.capitalize()} by {self.name}.")

    def _judge(self, calls: list[Call], verdict: Verdict) -> None:
        for call in calls:
            call.verdict, call.judged, call.alarm = verdict, self._stamp, None
            call.judged_early = not call.alert.final
            # Heard and passed, a report or an answer stays what it was. It is no new call.
            call.pinned |= call.incident is not None and not call.role.is_plea
        self.board.reconsider(*calls)

    def _pin(self, calls: Iterable[Call]) -> None:
        for call in calls:
            call.pinned, call.judged_early = True, not call.alert.final
            self.board.reconsider(call)

    def _move(self, call: Call, target: Incident | None) -> None:
        """With its copies. If it opened its incident, the next plea takes its place."""
        old = self.board.incident_of(call)
        for each in self.board.utterance_of(call).calls:
            each.pinned = False
            self.board.file(each, target)
            self.board.reconsider(each)
        if old:
            self._pin(self.board.calls_of(old)[:1])

    def _talk(self, incident: Incident, heard_id: str) -> Utterance:
        self._calls(incident)
        thread = self.board.threads[incident.id]
        said = next((e for e in thread if any(each.id == heard_id for each in e.records)), None)
        if said is None or said.role_in(incident).is_plea:
            raise RefusedError(f"That is not among the talk after incident {incident.id}'s call.")
        return said

    def _said_at(self, incident: Incident, name: str, value: str) -> float | None:
        """When this value was last heard, if the dispatcher accepts it and does not correct it."""
        claims = self.board.person(incident).claims(name)
        heard = (each for each in (claims.shown, *claims.offered) if each and each.answer)
        return max(
            (e.at for e in heard if e.value == value and e.basis is not Basis.DESK), default=None
        )

    def _incident(self, subject: Call | Incident) -> Incident | None:
        return subject if isinstance(subject, Incident) else self.board.incident_of(subject)

    def _whole(self, subject: Call | Incident) -> Call | Incident:
        """An incident's only plea stands for the incident."""
        incident = self._incident(subject)
        if isinstance(subject, Call) and incident is not None:
            pleas = {self.board.utterance_of(each) for each in self.board.pleas(incident)}
            return incident if pleas == {self.board.utterance_of(subject)} else subject
        return subject

    def _calls(self, subject: Call | Incident) -> list[Call]:
        if isinstance(subject, Call):
            return [subject]
        if subject.outcome is Outcome.MERGED:
            raise RefusedError(f"This is now part of incident {subject.merged_into}.")
        return self.board.calls_of(subject)

    def _heeded(self, subject: Call | Incident) -> list[Call]:
        """The calls that a verdict on it is about. Quiet talk is not judged."""
        calls = self._calls(subject)
        return [each for each in calls if each is calls[0] or each.role.is_plea or each.alarm]

    def _require_open(self, subject: Call | Incident) -> None:
        incident = self._incident(subject)
        if incident is not None and not incident.is_open:
            raise RefusedError(f"Incident {incident.id} has already been {incident.outcome}.")

    def _require_undismissed(self, subject: Call | Incident) -> None:
        if any(call.verdict is Verdict.DISMISSED for call in self._calls(subject)):
            raise RefusedError("This has been dismissed. Reopen it first.")

    def _log(self, subject: Call | Incident, action: str, detail: str) -> None:
        self.board.log(subject, self.now, action, detail, self.name)

    def _log_drill(self, detail: str) -> None:
        self.board.changes.entries.append(LogEntry(self.now, self.name, "drill", detail))
