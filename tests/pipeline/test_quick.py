"""Which talk gets the careful model: with real models, and with stand-ins for the timing."""

import numpy as np

from listener.config.file import Config
from listener.events import Origin
from listener.pipeline import workers
from listener.pipeline.pipeline import Pipeline
from listener.pipeline.progress import Task
from tests.console.serving import eventually
from tests.pipeline.listening import alerts, clip, mayday, silence, transmissions
from tests.pipeline.stand_ins import StandIns, sound


def test_a_quick_scan_still_hears_a_call_and_the_talk_after_it_carefully():
    events, gap = [], silence(2.5)
    with Pipeline(Config(model="small.en", quick=True), events.append, repeatable=True) as pipeline:
        feed = pipeline.open(Origin("test"), live=False)
        feed.push(np.concatenate([gap, clip(38), gap, clip(25), gap, mayday(), gap, clip(38)]))
        feed.close()
    assert [each.transcript.is_quick for each in transmissions(events)] == [True] + [False] * 3
    assert [each.kind for each in alerts(events)] == ["distress", "mayday"]
    assert transmissions(events)[0].to_json()["quick"]


def test_only_routine_talk_that_has_waited_is_left_to_the_quick_model(monkeypatch):
    asked = []

    class Noting(StandIns):
        def do(self, task, requests):
            if task is not Task.SPOT:
                asked.append((task, requests[0].is_late))
            return super().do(task, requests)

    def send(what):
        feed = pipeline.open(Origin(f"radio {len(asked)}"), live=False)
        feed.push(sound(what))
        feed.close()

    models = Noting()
    models.free.clear()
    with Pipeline(Config(), lambda _: None, threads=1, models=lambda _: models) as pipeline:
        send("routine")
        eventually(lambda: asked)
        monkeypatch.setattr(workers, "QUICK_AFTER_S", -1)
        send("routine")
        send("mayday")
        eventually(lambda: len(asked) == 3)
        models.free.set()
    bulk = Task.TRANSCRIBE_IN_BULK
    assert asked == [
        (bulk, False),
        (Task.TRANSCRIBE, False),
        (Task.EXTRACT_FIELDS, False),
        (bulk, True),
    ]
