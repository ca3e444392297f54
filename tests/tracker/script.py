"""Radio traffic given as readings, so that the tracker's logic is tested apart from any wording."""

import itertools
from dataclasses import dataclass, replace
from functools import cache

from listener.config.profile import load_profile
from listener.evaluation.incidents.hearing import from_text
from listener.events import (
    Alert,
    CallPhrase,
    Detail,
    Fact,
    Field,
    Kind,
    Lunar,
    Meaning,
    Origin,
    Reading,
    Status,
    Strength,
    Transcript,
    Transmission,
    Use,
    Whose,
)
from listener.tracker.actions import Dispatcher
from listener.tracker.board import Board
from listener.tracker.claims import FIELDS
from listener.tracker.phases import next_step, phase_of
from listener.tracker.tracker import Tracker
from tests.tracker.radio import LENGTH_S, START, early, reader

MAYDAY = frozenset({Kind.MAYDAY})
_numbers = itertools.count(1)


@dataclass(frozen=True)
class Said:
    reading: Reading
    kind: Kind | None = None
    status: Status = Status.ALERT
    echo: Kind | None = None


def _reading(whose, facts, **keys):
    """Keys that name a fact become details of ``whose``. ``own`` has the speaker's besides."""

    def field(value):
        return value if isinstance(value, Field) else Field(value, value, 0.9)

    facts, own = keys | facts, facts.pop("own", {})
    told = {name: field(facts.pop(name)) for name in list(facts) if name in set(Fact)}
    details = [Detail(Fact(name), whose, each) for name, each in told.items()]
    details += [Detail(Fact(name), Whose.SPEAKER, field(each)) for name, each in own.items()]
    facts.pop("own", None)
    names = (told["name"].value.split()[-1],) if "name" in told else ()
    lunar = Lunar(**{name: each for name, each in told.items() if name in FIELDS})
    return Reading(**{"lunar": lunar, "details": tuple(details), "names": names, **facts})


def mayday(**facts):
    """The word three times, by somebody in trouble."""
    keys = {"use": Use.CALL, "kinds": MAYDAY, "is_repeated": True, "meaning": Meaning.OWN_TROUBLE}
    return Said(_reading(Whose.SPEAKER, facts, **keys), Kind.MAYDAY)


def witness(**facts):
    keys = {"use": Use.CALL, "kinds": MAYDAY, "is_repeated": True, "meaning": Meaning.OTHER_TROUBLE}
    return Said(_reading(Whose.OTHER, facts, **keys), Kind.MAYDAY)


def relay(**facts):
    keys = {"use": Use.RELAY, "kinds": MAYDAY, "meaning": Meaning.RESCUE_TALK}
    return Said(_reading(Whose.OTHER, facts, **keys), Kind.MAYDAY)


def hazard(kind=Kind.EMERGENCY_TRAFFIC, **facts):
    keys = {"use": Use.CALL, "kinds": frozenset({kind}), "meaning": Meaning.HAZARD}
    return Said(_reading(Whose.OTHER, facts, **keys), kind)


def distress(whose=Whose.SPEAKER, **facts):
    """Trouble without a call word."""
    calls = (CallPhrase(Kind.DISTRESS, Strength.CLEAR, "", "words of distress"),)
    meaning = Meaning.OWN_TROUBLE if whose is Whose.SPEAKER else Meaning.OTHER_TROUBLE
    reading = _reading(whose, facts, use=Use.CALL, calls=calls, meaning=meaning)
    return Said(reading, Kind.DISTRESS, Status.REVIEW)


def answer(word=False, **facts):
    """With ``word``, Command says "mayday" in it."""
    keys = {"use": Use.ANSWER, "meaning": Meaning.ANSWER, "kinds": MAYDAY if word else frozenset()}
    return Said(_reading(Whose.OTHER, facts, **keys), echo=Kind.MAYDAY if word else None)


def mention(**facts):
    keys = {"use": Use.MENTION, "meaning": Meaning.RESCUE_TALK, "kinds": MAYDAY}
    return Said(_reading(Whose.OTHER, facts, **keys), echo=Kind.MAYDAY)


def all_clear(**facts):
    keys = {"use": Use.ALL_CLEAR, "meaning": Meaning.ALL_CLEAR, "kinds": MAYDAY}
    return Said(_reading(Whose.OTHER, facts, **keys))


def report(**facts):
    return Said(_reading(Whose.OTHER, facts, meaning=Meaning.RESCUE_TALK))


def talk(**facts):
    """Speakers tell of themselves, and raise nothing."""
    return Said(_reading(Whose.SPEAKER, facts))


def events_of(said, at, **origin):
    """What the pipeline gives for it. A call's early line, which has no words, comes first."""
    name = f"k{next(_numbers):05}"
    origin = Origin(**{"source": "scanner", "talkgroup": "101", "started_at": at, **origin})
    words, reading = Transcript(f"words {name}", 1.0), said.reading
    heard = Transmission(name, origin, 0, LENGTH_S, words, reading, reading.labels, echo=said.echo)
    if said.kind is None:
        return [heard]
    times_s = (0.5, 1.1, 1.7) if reading.is_repeated else ()
    alert = Alert(name, said.kind, said.status, 0.9, origin, 0, 0, reasons=("heard",))
    alert = heard.as_part_of(replace(alert, word_times_s=times_s))
    return [*[early(alert)] * reading.is_repeated, alert, replace(heard, alert_id=name, echo=None)]


class Fireground:
    """A tracker and a clock. Each transmission is heard as it ends."""

    def __init__(self, profile="generic", linked=(), *, has_ids=True, reads=False):
        self.board = Board(cache_profile(profile), linked)
        self.reader = reader(profile) if reads else None
        self.tracker = Tracker(self.board, self.reader)
        self.now, self.has_ids, self.notices, self.lines = START, has_ids, [], []

    def wait(self, seconds):
        self.now += seconds
        self.tracker.tick(self.now)
        self._collect()

    def hear(self, *events):
        for event in events:
            self.lines += self.tracker.hear(event, self.now)
            self._collect()
        return self.board.calls.get(events[0].id)

    def speak(self, said, radio=None, **origin):
        """Gives its events, which nobody has heard yet. ``said`` may be text, if it ``reads``."""
        origin["radio_id"] = radio if self.has_ids else None
        if isinstance(said, str):
            place = Origin(
                **{"source": "scanner", "talkgroup": "101", **origin}, started_at=self.now
            )
            events = from_text(f"k{next(_numbers):05}", said, place, self.reader)
            events = [replace(each, end_s=LENGTH_S) for each in events]
        else:
            events = events_of(said, self.now, **origin)
        self.wait(LENGTH_S)
        return events

    def air(self, said, radio=None, **origin):
        """Gives its call, if one was raised."""
        return self.hear(*self.speak(said, radio, **origin))

    def do(self, action, *arguments):
        getattr(Dispatcher(self.board, "Dispatcher", self.now), action)(*arguments)
        self.wait(0)

    def _collect(self):
        changes = self.board.take_changes()
        assert changes.faults == []
        self.notices += [each.event for each in changes.notices]

    @property
    def incidents(self):
        return self.board.open_incidents()

    @property
    def reviews(self):
        return [calls[0] for calls in self.board.reviews]

    @property
    def sounding(self):
        return [call for call in self.board.calls.values() if call.alarm]

    def person(self, place=0):
        return self.board.person(self.incidents[place])

    def phase(self, place=0):
        return phase_of(self.board, self.incidents[place])

    def step(self, place=0):
        return next_step(self.board, self.incidents[place])

    def shown(self, name, place=0):
        """The value, with a question mark if it is not sure."""
        claim = self.person(place).claims(name).shown
        return claim and claim.answer and claim.value + "?" * (not claim.is_sure)

    def offered(self, name, place=0):
        return [each.value for each in self.person(place).claims(name).offered]

    def prompts(self, place=0):
        return [prompt.id for prompt in self.incidents[place].prompts if prompt.alarm]


cache_profile = cache(load_profile)
MILLER = mayday(
    name="Miller", unit="Engine 14", location="Basement", air="900 psi", nature="trapped"
)


def rescue(*arguments, **keys):
    """Miller's mayday on radio 5101, confirmed."""
    fire = Fireground(*arguments, **keys)
    fire.do("confirm", fire.air(MILLER, "5101"))
    return fire
