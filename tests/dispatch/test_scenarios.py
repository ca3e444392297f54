"""One scenario for each profile, from audio through the real models to the desk's state."""

from contextlib import closing
from pathlib import Path

import pytest

from listener.audio.decoding import read_audio
from listener.config import Config
from listener.dispatch.desk import Desk
from listener.dispatch.store import Store
from listener.events import SAMPLE_RATE, Origin
from listener.pipeline import Pipeline
from listener.profiles.profile import with_call_words
from tests.console.serving import sample
from tests.dispatch.radio import START

ENGINE_7_MAYDAY = sample("00_mayday_analog")
ACKNOWLEDGEMENT = Path(__file__).parents[1] / "console/clips/acknowledgement.ogg"


class Scene:
    def __init__(self, profile, store):
        self.config = with_call_words(Config(dispatch={"profile": profile, "min_free_mb": 0}))
        self.now = START
        self.desk = Desk(self.config.dispatch, store, lambda: self.now)

    def play(self, path, talkgroup="Tac 1"):
        audio, origin = read_audio(path), Origin("uploads", talkgroup, started_at=self.now)
        self.wait(len(audio) / SAMPLE_RATE)
        with Pipeline(self.config, self.desk.handle) as pipeline:
            feed = pipeline.open(origin, live=False)
            feed.push(audio)
            feed.close()

    def wait(self, seconds):
        self.now += seconds
        self.desk.tick()

    @property
    def incident(self):
        [incident] = self.desk.state["incidents"]
        assert self.desk.state["reviews"] == []
        return incident

    @property
    def prompts(self):
        return [each["id"] for each in self.incident["prompts"]]


@pytest.fixture
def scene(tmp_path):
    with closing(Store(tmp_path)) as store:
        yield lambda profile: Scene(profile, store)


def test_allegany_relays_an_unheard_call_and_counts_15_minutes(scene):
    scene = scene("allegany")
    scene.play(sample("01_mayday_analog"))  # It ends "Command acknowledge", which is no answer.
    assert scene.incident["lunar"]["unit"]["value"] == "Ladder 42"
    assert "Nobody changes talk group" in scene.incident["radio_rule"]
    scene.wait(20)
    assert scene.prompts == ["relay"]
    scene.wait(880)
    assert scene.prompts == ["relay", "timer-900"]


def test_awin_joins_the_repeat_on_fire_1(scene):
    scene = scene("awin")
    scene.play(ENGINE_7_MAYDAY)
    scene.play(ENGINE_7_MAYDAY, "Fire 1")
    assert [each["channel"] for each in scene.incident["alerts"]] == ["Tac 1", "Fire 1"]
    assert {"assignment", "air"} <= set(scene.incident["questions"])


def test_delaware_hears_commands_answer_on_rescue(scene):
    scene = scene("delaware")
    scene.play(ENGINE_7_MAYDAY)
    scene.play(ACKNOWLEDGEMENT, "RESCUE")
    scene.wait(60)
    assert scene.incident["acknowledged_at"] and scene.prompts == []


def test_hamilton_notes_the_par_on_the_talk_group_that_crews_moved_to(scene):
    scene = scene("hamilton")
    scene.play(ENGINE_7_MAYDAY)
    scene.play(sample("38_routine_analog"), "FG 11")
    assert scene.incident["par_at"]
    assert "3" in scene.incident["lunar"]["location"]["value"]  # Not that crew's second floor.
    assert "Alert Tone 3" in scene.incident["checklist"][0]["text"]


def test_jackson_tracks_an_urgent(scene):
    scene = scene("jackson")
    scene.play(sample("20_urgent_analog"))
    scene.wait(20)
    assert scene.incident["kind"] == "urgent"
    assert "Relay the urgent" in scene.incident["prompts"][0]["text"]
