import itertools
import threading

import ctranslate2
import numpy as np
import pytest

from listener.config.file import Config
from listener.errors import ListenerError
from listener.events import Alert, Health, Origin
from listener.hearing.spotter import Spotter
from listener.hearing.transcriber import Transcriber
from listener.pipeline import workers
from listener.pipeline.models import ModelWorker
from listener.pipeline.pipeline import Pipeline
from listener.pipeline.progress import Task
from tests.console.serving import eventually
from tests.pipeline.listening import alerts, clip, hear, mayday, silence, transmissions, verdicts


def crash(*_, **__):
    raise RuntimeError("out of memory")


def health(events):
    return [(event.source, event.state) for event in events if isinstance(event, Health)]


class Events(list):
    def __init__(self):
        self._changed = threading.Condition()

    def __call__(self, event):
        with self._changed:
            self.append(event)
            self._changed.notify_all()

    def wait_for(self, condition):
        with self._changed:
            assert self._changed.wait_for(lambda: condition(self), 90)


def send(pipeline, audio, live=False):
    feed = pipeline.open(Origin("test"), live=live)
    feed.push(audio)
    feed.close()


def test_a_failed_transcript_goes_to_a_person_and_recovery_is_reported(monkeypatch):
    events = []
    with Pipeline(Config(), events.append) as pipeline:
        with monkeypatch.context() as patch:
            patch.setattr(Transcriber, "_decode", crash)
            send(pipeline, clip(38))
            pipeline.drain()
        send(pipeline, clip(38))
    assert verdicts(events) == [("distress", "review")]
    assert "out of memory" in alerts(events)[0].reasons[0]
    assert health(events) == [("transcriber", "not_listening"), ("transcriber", "listening")]


@pytest.mark.parametrize("broken", [(Transcriber, "_decode"), (Spotter, "score")])
def test_either_witness_alone_still_raises_a_mayday(monkeypatch, broken):
    monkeypatch.setattr(*broken, crash)
    events = hear(mayday())
    assert verdicts(events) == [("mayday", "alert")]
    assert health(events)[0][1] == "not_listening"


def test_the_self_test_notices_a_deaf_spotter(monkeypatch):
    score = Spotter.score
    monkeypatch.setattr(Spotter, "score", lambda *a, **k: score(*a, **k).clip(max=-9))
    with Pipeline(Config(), print) as pipeline:
        assert pipeline.self_test(120) is not None


def test_a_stuck_model_is_given_up_and_its_audio_reviewed(monkeypatch):
    release = threading.Event()

    def hang(*_, **__):
        monkeypatch.setattr(workers, "STUCK_AFTER_S", 0.1)
        release.wait(90)

    monkeypatch.setattr(Transcriber, "_decode", hang)
    events = hear(clip(38))
    release.set()
    assert "stuck" in alerts(events)[0].reasons[0]


def test_a_backlog_is_reported_and_delays_no_mayday(monkeypatch):
    release, events, decode = threading.Event(), Events(), Transcriber._decode
    monkeypatch.setattr("listener.health.pipeline.LATE_TRANSCRIPTS_S", 0.3)
    monkeypatch.setattr("listener.health.pipeline._CALM_S", 0.3)
    monkeypatch.setattr(workers, "BATCH_S", 0)
    monkeypatch.setattr(
        Transcriber, "_decode", lambda *a, **k: release.wait(90) and decode(*a, **k)
    )
    with Pipeline(Config(), events, threads=2) as pipeline:
        for _ in range(4):
            send(pipeline, clip(38))
        events.wait_for(lambda so_far: ("backlog", "degraded") in health(so_far))
        send(pipeline, mayday(), live=True)
        events.wait_for(lambda so_far: any(isinstance(event, Alert) for event in so_far))
        release.set()
        events.wait_for(lambda so_far: ("backlog", "listening") in health(so_far))
    assert verdicts(events) == [("mayday", "alert")]


def test_a_recording_is_not_read_far_past_a_segment_that_is_held_up(monkeypatch):
    release, drafts, count = threading.Event(), Transcriber.drafts, itertools.count()
    monkeypatch.setattr("listener.pipeline.pipeline.MAX_WAITING_S", 20)
    monkeypatch.setattr(workers, "BATCH_S", 0)
    monkeypatch.setattr(
        Transcriber, "drafts", lambda *a: (next(count) or release.wait(90)) and drafts(*a)
    )
    events, talk = [], np.concatenate([clip(38), silence(3)])
    with Pipeline(Config(), events.append, threads=2, repeatable=True) as pipeline:
        feed = pipeline.open(Origin("test"), live=False)
        reading = threading.Thread(target=lambda: [feed.push(talk) for _ in range(25)])
        reading.start()
        entries = feed.segments
        eventually(lambda: sum(each.length_s for each in list(entries)) > 40)
        eventually(lambda: not any(vars(pipeline.status()).values()))
        reading.join(3)
        held = len(entries)
        release.set()
        reading.join()
        feed.close()
    assert held < 16 and len(transmissions(events)) == 25


def test_a_folder_without_a_model_is_named(tmp_path):
    with pytest.raises(ListenerError, match=r"holds no model\.bin"):
        Pipeline(Config(model=str(tmp_path)), print).__enter__()


def test_a_tuning_that_is_no_tuning_is_named(tmp_path):
    (tmp_path / "ours.npz").write_text("other")
    with pytest.raises(ListenerError, match=r"ours\.npz can't be read as a tuning"):
        Pipeline(Config(model=str(tmp_path / "ours.npz")), print, isolated=True).__enter__()


@pytest.mark.skipif(ctranslate2.get_cuda_device_count(), reason="needs a computer without a GPU")
def test_a_failed_gpu_falls_back_to_the_cpu_and_says_so():
    events = hear(mayday(), config=Config(device="cuda"))
    assert health(events)[0] == ("gpu", "degraded")
    assert verdicts(events) == [("mayday", "alert")]


def test_live_routine_talk_is_shed_first_and_that_is_said(monkeypatch):
    release, events, do = threading.Event(), Events(), ModelWorker.do
    monkeypatch.setattr(workers, "SHED_AFTER_S", 0.5)
    monkeypatch.setattr(workers, "BATCH_S", 0)
    monkeypatch.setattr(
        ModelWorker,
        "do",
        lambda *a: (a[1] is not Task.TRANSCRIBE_IN_BULK or release.wait(90)) and do(*a),
    )
    with Pipeline(Config(), events, threads=1) as pipeline:
        for _ in range(3):
            send(pipeline, clip(38), live=True)
        events.wait_for(lambda so_far: len(transmissions(so_far)) == 2)
        send(pipeline, mayday(), live=True)
        events.wait_for(lambda so_far: any(each.final for each in alerts(so_far)))
        release.set()
    assert [each.transcript is None for each in transmissions(events)] == [True, True, False, False]
    assert any("too busy" in (each.detail or "") for each in events if isinstance(each, Health))
    assert alerts(events)[0].lunar.location.value == "Basement"
