"""No call waits behind other work. Stand-ins take the models' place, and hold routine talk up."""

import itertools
import os
import signal
import sys
import threading
from functools import partial

import numpy as np
import pytest

from listener.events import Alert, Health, Origin, Transmission
from listener.pipeline import outgoing, process
from tests.console.serving import eventually
from tests.pipeline.listening import alerts, listening, silence, transmissions, verdicts
from tests.pipeline.stand_ins import Mortal, StandIns, sound

SURE_MAYDAY = [("mayday", "alert")]
NUMBERS = itertools.count()


@pytest.fixture
def backlog():
    """A pipeline with one core, on which routine transcripts never finish."""
    models, events = StandIns(), []
    models.free.clear()
    with listening(events.append, models=lambda _: models, threads=1) as pipeline:
        yield pipeline, events
        models.free.set()


def upload(pipeline, *parts, talkgroup="101", done=None):
    feed = pipeline.open(Origin(f"upload {next(NUMBERS)}", talkgroup), live=False)
    feed.push(np.concatenate(parts))
    feed.close(done)


def texts(events):
    return [each.transcript.text for each in transmissions(events)]


def health(events, part):
    return [each for each in events if isinstance(each, Health) and each.source == part]


@pytest.mark.parametrize("before", [[sound("routine", 24)], [sound("routine", 20), silence(3)]])
def test_a_mayday_late_in_an_upload_behind_many_others_goes_out_at_once(backlog, before):
    pipeline, events = backlog
    for _ in range(200):
        upload(pipeline, sound("routine", 1), talkgroup="9")
    upload(pipeline, *before, sound("routine", 2), sound("mayday"))
    eventually(lambda: any(each.final for each in alerts(events)))
    assert verdicts(events) == SURE_MAYDAY and "routine" not in texts(events)


def test_commands_answer_does_not_wait_for_the_routine_talk_before_the_mayday(backlog):
    pipeline, events = backlog
    feed = pipeline.open(Origin("line-in"), live=True)
    for what in ("routine", "routine", "mayday"):
        feed.push(np.concatenate([sound(what), silence(3)]))
    eventually(lambda: texts(events) == ["mayday"])
    feed.push(np.concatenate([sound("answer"), silence(3)]))
    feed.close()
    eventually(lambda: texts(events) == ["mayday", "answer"])


def test_talk_that_waited_as_routine_moves_up_when_its_mayday_is_heard(backlog):
    pipeline, events = backlog
    upload(pipeline, sound("routine"), talkgroup="9")
    eventually(lambda: not any(vars(pipeline.status()).values()))
    upload(pipeline, sound("answer"))
    eventually(lambda: pipeline.status().transcript_backlog_s)
    upload(pipeline, sound("mayday"))
    eventually(lambda: sorted(texts(events)) == ["answer", "mayday"])


def test_hearing_goes_on_while_the_desk_takes_nothing_and_the_mayday_overtakes(monkeypatch):
    monkeypatch.setattr(outgoing, "MOST_WAITING", 3)
    models, told, free = StandIns(), [], threading.Event()

    def receive(event):
        told.append(event)
        assert not isinstance(event, Transmission) or free.wait(90)

    with listening(receive, models=lambda _: models) as pipeline:
        for number in range(6):
            upload(pipeline, sound("routine"), done=partial(told.append, "let go"))
            eventually(lambda number=number: len(models.transcribed) > number and not pipeline.busy)
        upload(pipeline, sound("mayday"))
        eventually(lambda: "mayday" in models.transcribed and not pipeline.busy)
        assert "let go" not in told
        free.set()
    order = [type(each) for each in told if isinstance(each, Alert | Transmission)]
    assert order[:2] == [Transmission, Alert] and told.count("let go") == 6
    assert [e.audio is None for e in transmissions(told)][::3] == [False, True, False]
    assert "far behind" in health(told, "output")[0].detail


def mortal(folder, events, *fates):
    for fate in fates:
        (folder / fate).touch()
    return listening(events.append, models=partial(Mortal, folder), isolated=True, threads=1)


def test_an_upload_is_heard_again_when_the_models_process_dies_with_it(tmp_path):
    with mortal(tmp_path, events := [], "die 1", "die 2") as pipeline:
        upload(pipeline, sound("mayday"))
    assert verdicts(events) == SURE_MAYDAY and alerts(events)[0].transcript == "mayday"
    assert [each.state for each in health(events, "hearing")] == ["not_listening", "degraded"] * 2


def test_audio_that_kills_it_every_time_goes_to_a_person(tmp_path):
    with mortal(tmp_path, events := [], "die 1", "die 2", "die 3") as pipeline:
        upload(pipeline, sound("answer"))
    assert (
        verdicts(events) == [("distress", "review")] and "status 3" in alerts(events)[0].reasons[0]
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Windows can't stop a process")
def test_a_stopped_process_is_an_alarm_and_is_replaced_even_if_the_next_one_hangs(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(process, "SILENT_S", 3)
    monkeypatch.setattr(process, "LOADING_S", 20)
    with mortal(tmp_path, events := []) as pipeline:
        (tmp_path / "hang while loading").touch()
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGSTOP)
        upload(pipeline, sound("mayday"))
    first, second, *_ = health(events, "hearing")
    assert first.state == "not_listening" and "no sign of life" in first.detail
    assert "did not load" in second.detail and verdicts(events) == SURE_MAYDAY
