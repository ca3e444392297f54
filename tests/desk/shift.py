"""A desk with a hand-wound clock, for tests that need no page."""

import time
from dataclasses import replace

from listener.config.department import Department
from listener.config.desk import DispatchSettings
from listener.desk.desk import DAY_S, Desk
from listener.desk.past import PastIncidents
from listener.desk.reports.recorded import RecordedIncidents
from listener.desk.store import Store
from listener.events import Origin, Status
from listener.tracker.tracker import Tracker
from tests.tracker.radio import (
    ACKNOWLEDGEMENT,
    ALL_CLEAR,
    BARE_MAYDAY,
    LENGTH_S,
    START,
    alert,
    tone,
    transmission,
)
from tests.tracker.script import events_of

CHAIN = [{"after_s": 30, "notify": ["supervisor"]}, {"after_s": 90, "notify": ["chief"]}]


class Shift:
    """With no notifier running, messages stay in the outbox."""

    def __init__(self, folder, server):
        self.folder, self.server, self.now, self.desk = folder, server, START + 4, None
        self.restart()

    def restart(self, clock=None, **keys):
        if self.desk:
            self.desk.store.close()
        targets = [self.server.target(name) for name in ("cad", "supervisor", "chief")]
        usual = {"targets": targets, "escalation": CHAIN, "min_free_mb": 0}
        settings, self._plain = DispatchSettings(**usual | keys), None
        self.desk = Desk(settings, Store(self.folder), clock or (lambda: self.now))

    def wait(self, seconds):
        self.now += seconds
        self.desk.tick()

    def do(self, action, call):
        with self.desk.acting("Dispatcher") as person:
            getattr(person, action)(self.desk.call(call.id))

    def told(self):
        """Who got each message, apart from the revisions."""
        outbox = self.desk.store.outbox()
        return [each.target for each in outbox if each.message.payload["event"] != "updated"]

    def sent(self, target="cad"):
        return [e.message.payload for e in self.desk.store.outbox() if e.target == target]

    def air(self, said, radio=None, **origin):
        """A transmission of ``tests.tracker.script``, whose reading is given."""
        self.desk.tracker = self._plain = self._plain or Tracker(self.desk.board)
        self.now += LENGTH_S + 1
        for event in events_of(said, self.now - LENGTH_S, radio_id=radio, **origin):
            self.desk.handle(event)

    def act(self, action, *arguments, on=1):
        with self.desk.acting("Dispatcher") as person:
            getattr(person, action)(self.desk.incident(on), *arguments)

    def health(self, source):
        return next((each for each in self.desk.state["health"] if each["source"] == source), None)


def past_incident(folder):
    """Two files that know neither their time nor their talk group."""
    recorded, past = RecordedIncidents(DispatchSettings(), Department()), PastIncidents(folder)
    for name, start_s, event in [
        ("1.wav", 5, transmission("On scene, smoke showing.", audio=tone())),
        ("1.wav", 50, alert(audio=tone())),
        ("2.wav", 2, transmission(ACKNOWLEDGEMENT, audio=tone())),
        ("2.wav", 20, alert(BARE_MAYDAY, audio=tone())),
        ("2.wav", 30, alert("Uh, mayday?", status=Status.REVIEW, audio=tone())),
        ("2.wav", 40, transmission("Bring the basket.", audio=tone())),
        ("2.wav", 50, transmission(ALL_CLEAR, audio=tone())),
    ]:
        recorded.add(replace(event, origin=Origin(name), start_s=start_s, end_s=start_s + 4))
    for name in ("1.wav", "2.wav"):
        recorded.add_recording(name, 60, 60)
    past.fill(past.begin("Mill Street", "Ruiz"), recorded, time.time() - 9 * DAY_S)
