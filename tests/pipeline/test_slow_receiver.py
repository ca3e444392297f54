"""A desk that is busy, or a pipe that is full, holds up no hearing."""

import threading
from functools import partial

from listener.config import Config
from listener.engine import conveyor
from listener.engine.conveyor import Conveyor
from listener.events import Alert, Health, Origin, Transmission
from listener.scheduling import supervisor
from listener.scheduling.scheduler import Scheduler
from tests.console.serving import eventually
from tests.pipeline.listening import clip, mayday


def test_a_mayday_is_heard_meanwhile_and_overtakes_the_talk_that_waits(monkeypatch):
    monkeypatch.setattr(supervisor, "LATE_CALLS_S", 0.0)
    told, heard, is_held, release = [], [], threading.Event(), threading.Event()

    def receive(event):
        told.append(event)
        if isinstance(event, Transmission):
            is_held.set()
            release.wait(90)

    with Scheduler(Config(), receive, observe=lambda origin, _: heard.append(origin)) as scheduler:
        for name, audio in (("first", clip(38)), ("second", clip(38)), ("mayday", mayday())):
            feed = scheduler.open(Origin(name), live=False)
            feed.push(audio)
            feed.close(partial(told.append, name))
            assert is_held.wait(90)
            eventually(lambda name=name: Origin(name) in heard)
        eventually(lambda: scheduler._supervisor._told.get("backlog"))
        assert not any(isinstance(each, str) for each in told)  # no source has let go of its audio
        release.set()

    calls = [each for each in told if isinstance(each, Alert | Transmission)]
    order = [(type(each), each.origin.source) for each in calls]
    assert list(dict.fromkeys(order)) == [
        (Transmission, "first"),
        (Alert, "mayday"),
        (Transmission, "second"),
        (Transmission, "mayday"),
    ]
    assert told.index("mayday") > told.index(calls[-1])
    assert any("Alerts are running late" in e.detail for e in told if isinstance(e, Health))


def test_only_what_can_wait_is_held_back_and_closing_loses_nothing(monkeypatch):
    monkeypatch.setattr(conveyor, "MOST_WAITING", 2)
    belt, ran, begun, release = Conveyor("test"), [], threading.Event(), threading.Event()
    belt.add(lambda: (begun.set(), release.wait(90)), is_pressing=False)
    belt.add(partial(ran.append, "talk"), is_pressing=False)
    assert begun.wait(90)
    more = partial(belt.add, partial(ran.append, "more talk"), is_pressing=False)
    (adding := threading.Thread(target=more)).start()
    for number in range(3):
        belt.add(partial(ran.append, number), is_pressing=True)
    adding.join(0.2)
    assert adding.is_alive() and not ran
    release.set()
    adding.join()
    belt.close()
    assert ran == [0, 1, 2, "talk", "more talk"]
