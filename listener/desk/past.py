"""Recordings that have been loaded for review.

Each set has a store and a desk of its own, with no timers and nobody to notify. So it can't alarm,
and nothing in it can be taken for part of a live incident.
"""

from __future__ import annotations

import itertools
import shutil
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel

from listener.config.department import Department
from listener.config.desk import DispatchSettings
from listener.config.procedure import Procedure
from listener.config.profile import load_profile
from listener.desk.clips import samples_of
from listener.desk.desk import Desk
from listener.desk.reports.recorded import RecordedIncidents
from listener.desk.reports.timeline import Heard
from listener.desk.store import Store
from listener.errors import ListenerError
from listener.events import Alert

FOLDER, ABOUT = "past", "about.json"


class Past(BaseModel):
    id: int
    title: str
    by: str
    loaded_at: float
    is_ready: bool = False
    failure: str | None = None
    ends_at: float | None = None
    """When its last transmission ended. Its page's clocks stand still at that time."""
    heard: list[Heard] = []
    problems: list[str] = []


class PastIncidents:
    def __init__(self, data: Path) -> None:
        self._root = data / FOLDER

    def folder(self, number: int) -> Path:
        return self._root / str(number)

    def get(self, number: int) -> Past | None:
        with suppress(OSError, ValueError):
            return Past.model_validate_json((self.folder(number) / ABOUT).read_bytes())
        return None

    def all(self) -> list[Past]:
        """The latest first."""
        return [each for each in map(self.get, sorted(self._numbers(), reverse=True)) if each]

    def begin(self, title: str, by: str) -> Past:
        try:
            for number in itertools.count(max(self._numbers(), default=0) + 1):
                with suppress(FileExistsError):
                    self.folder(number).mkdir(mode=0o700, parents=True)
                    break
            self.save(past := Past(id=number, title=title, by=by, loaded_at=time.time()))
        except OSError as error:
            raise ListenerError(f"Cannot write to {self._root}: {error.strerror}.") from error
        return past

    def save(self, past: Past) -> None:
        (new := self.folder(past.id) / "about.new").write_text(past.model_dump_json(), "utf-8")
        new.replace(new.with_name(ABOUT))

    def delete(self, number: int) -> None:
        """Its empty folder stays, so that its number is not used again."""
        shutil.rmtree(self.folder(number))
        self.folder(number).mkdir()

    def open(self, number: int, settings: DispatchSettings, department: Department) -> Desk:
        profile = load_profile(settings.profile)
        procedures = {n: Procedure(acknowledge_s=0) for n, e in profile if isinstance(e, Procedure)}
        own = DispatchSettings(linked_talkgroups=settings.linked_talkgroups, retention_days=0)
        store = Store(self.folder(number))
        return Desk(own, store, time.time, department, profile.model_copy(update=procedures))

    def fill(self, past: Past, recorded: RecordedIncidents, began_at: float | None) -> int:
        """Replay what a scan heard. Gives the number of people and reviews that wait in it.

        Recordings that don't know their time follow one another from ``began_at``, on one channel.
        """
        desk = self.open(past.id, recorded.settings, recorded.department)
        undated = {each.source: each.length_s for each in recorded.heard if not each.began_at}
        first_at = began_at or past.loaded_at - sum(undated.values())
        times = itertools.accumulate((undated[e] for e in sorted(undated)), initial=first_at)
        starts, now = dict(zip(sorted(undated), times, strict=False)), 0.0
        desk.clock = lambda: now
        with closing(desk.store):
            for event, clip in recorded.in_order(starts):
                now = (event.origin.started_at or 0) + event.end_s
                if not event.origin.talkgroup:
                    event = replace(event, origin=replace(event.origin, talkgroup="Recording"))
                desk.tracker.forget(now)
                desk.tracker.tick(now)
                if isinstance(event, Alert):
                    desk.handle(replace(event, audio=samples_of(clip) if clip else None))
                else:
                    desk.hear(event, clip)
            if any(desk.unsaved()):
                raise ListenerError(f"There is no room in {self._root}.")
        past.is_ready, past.ends_at = True, now or None
        past.heard, past.problems = recorded.heard, recorded.problems
        self.save(past)
        return len(desk.state["incidents"]) + int(desk.state["reviews_waiting"])

    def _numbers(self) -> list[int]:
        return [int(each.name) for each in self._root.glob("*") if each.name.isdecimal()]
