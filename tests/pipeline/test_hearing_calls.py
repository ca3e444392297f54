import threading

import numpy as np
import pytest

from listener.config.file import Config
from listener.events import SAMPLE_RATE, Alert, Label, Origin
from listener.hearing.transcriber import Transcriber
from listener.pipeline.pipeline import Pipeline
from samples import sounds
from tests.pipeline.listening import (
    alerts,
    clip,
    hear,
    hiss,
    listening,
    mayday,
    silence,
    transmissions,
    verdicts,
)

SURE_MAYDAY = [("mayday", "alert")]


@pytest.fixture(scope="module")
def heard():
    return hear(silence(2), mayday())


def one_mayday_word(heard):
    first, second, _ = (time_s - 2 for time_s in alerts(heard)[0].word_times_s)
    return mayday()[: int((first + second) / 2 * SAMPLE_RATE)]


def test_the_alert_goes_out_before_the_transcript_and_gains_its_fields(heard):
    first, *_, last = (event for event in heard if isinstance(event, Alert))
    assert (first.kind, first.status, first.transcript) == ("mayday", "alert", "")
    assert last.id == first.id
    assert last.final
    assert (last.lunar.unit.value, last.lunar.location.value) == ("Engine 2", "Basement")
    assert transmissions(heard)[0].alert_id == first.id


def test_repeats_are_counted_and_timed(heard):
    times_s = alerts(heard)[0].word_times_s
    assert len(times_s) == 3
    assert 2.2 < times_s[0] < times_s[1] < times_s[2] < 4.5


def test_a_live_mayday_is_raised_while_it_is_still_being_spoken():
    raised = threading.Event()
    with Pipeline(Config(), lambda event: isinstance(event, Alert) and raised.set()) as pipeline:
        feed = pipeline.open(Origin("live"), live=True)
        feed.push(mayday()[: int(2.7 * SAMPLE_RATE)])
        assert raised.wait(60)


def test_live_audio_in_odd_chunks_gives_the_words_of_the_recording(heard):
    live = hear(silence(2), mayday(), live=True, chunk=777)
    assert verdicts(live) == SURE_MAYDAY
    assert alerts(live)[0].word_times_s == alerts(heard)[0].word_times_s


@pytest.mark.parametrize("times", [1, 2, 3, 8])
def test_mayday_is_surfaced_however_often_it_is_said(heard, times):
    found = alerts(hear(*[one_mayday_word(heard)] * times, silence(0.5)))
    assert [alert.kind for alert in found] == ["mayday"]


@pytest.mark.parametrize("lost_s", [0.3, 1, 2])
def test_a_late_key_up_still_surfaces_the_call(lost_s):
    found = alerts(hear(mayday()[int(lost_s * SAMPLE_RATE) :]))
    assert [alert.kind for alert in found] in ([["mayday"]] + [["distress"]] * (lost_s == 2))


@pytest.mark.parametrize(
    "spoil",
    [lambda a: a * 0.004, lambda a: np.clip(a * 12, -1, 1), lambda a: a * 0.3 + 0.4],
    ids=["very quiet", "clipped", "DC-shifted"],
)
def test_badly_set_levels_change_nothing(spoil):
    assert verdicts(hear(spoil(np.concatenate([silence(1), mayday()])))) == SURE_MAYDAY


def test_quiet_speech_after_a_loud_page_is_heard():
    page = sounds.two_tone_page(np.random.default_rng(0)) * 1.8
    (alert,) = alerts(hear(page, silence(0.4), mayday() * 0.08))
    assert alert.kind == "mayday"
    assert alert.lunar.location.value == "Basement"


def test_silence_static_and_tones_give_no_words():
    rng = np.random.default_rng(0)
    tones = [sounds.two_tone_page(rng), sounds.alert_tone(rng), sounds.data_burst(rng)]
    noises = [silence(5), hiss(5, 1e-4), hiss(8, 0.2), *tones]
    events = hear(*(part for noise in noises for part in (noise, silence(3))))
    assert alerts(events) == []
    assert {each.transcript.text for each in transmissions(events)} == {""}
    assert any(Label.PAGING_TONE in each.labels for each in transmissions(events))


def test_a_mayday_after_a_minute_of_static_is_raised_once():
    audio = np.concatenate([silence(60), mayday(), silence(3)])
    events = hear(audio + hiss(len(audio) / SAMPLE_RATE + 1, 0.03)[: len(audio)])
    assert verdicts(events) == SURE_MAYDAY
    assert 60 < alerts(events)[0].word_times_s[0] < 61
    assert max(each.end_s - each.start_s for each in transmissions(events)) <= 25


def test_a_call_split_by_a_pause_is_one_call(heard):
    cut = int((alerts(heard)[0].word_times_s[-1] - 2 + 0.35) * SAMPLE_RATE)
    (alert,) = alerts(hear(mayday()[:cut], silence(2.5), mayday()[cut:]))
    assert alert.kind == "mayday"
    assert alert.lunar.location.value == "Basement"


def test_two_maydays_apart_are_two_alerts():
    assert verdicts(hear(mayday(), silence(4), clip(9), alerts_only=True)) == SURE_MAYDAY * 2


@pytest.mark.parametrize("how", [{}, {"live": True, "chunk": 1600}], ids=["recorded", "live"])
@pytest.mark.parametrize("pause_s", [0, 0.6])
def test_two_maydays_with_no_gap_between_them_are_two_alerts(pause_s, how):
    both = alerts(hear(mayday(), silence(pause_s), clip(5), silence(2), **how))
    first, second = sorted(both, key=lambda alert: alert.start_s)  # Either may be raised first.
    assert (first.lunar.unit.value, first.lunar.location.value) == ("Engine 2", "Basement")
    assert (second.status, second.lunar.unit.value) == ("alert", "Squad 6")


def test_a_mayday_that_ends_in_the_word_again_is_one_alert(heard):
    cut = int((alerts(heard)[0].word_times_s[-1] - 2 + 0.35) * SAMPLE_RATE)
    assert verdicts(hear(mayday(), mayday()[:cut], silence(2))) == SURE_MAYDAY


def test_a_mayday_that_was_saved_in_pieces_is_one_alert_with_its_fields():
    events, audio = [], mayday()
    with listening(events.append) as pipeline:
        for start_s in range(0, len(audio) // SAMPLE_RATE + 1, 2):
            origin = Origin(f"{start_s}.mp3", "4101", radio_id="7", started_at=1.8e9 + start_s)
            feed = pipeline.open(origin, live=False)
            feed.push(audio[start_s * SAMPLE_RATE :][: 2 * SAMPLE_RATE])
            feed.close()
    (alert,) = alerts(events)
    assert (alert.lunar.unit.value, alert.lunar.location.value) == ("Engine 2", "Basement")


def test_alerts_only_leaves_routine_talk_untranscribed():
    events = hear(clip(38), silence(3), mayday(), alerts_only=True)
    assert [each.transcript is None for each in transmissions(events)] == [True, False]


def test_a_pass_alarm_is_a_distress_review():
    alarm = sounds.pass_alarm(np.random.default_rng(0), 5, "universal")
    assert verdicts(hear(alarm)) == [("distress", "review")]


def test_three_horn_sets_far_apart_are_an_evacuation_review():
    sets = [(sounds.air_horn(np.random.default_rng(0), sets=1), silence(4))] * 3
    assert verdicts(hear(*(part for each in sets for part in each))) == [("evacuate", "review")]


def test_the_emergency_flag_needs_no_speech():
    flagged = Origin("call", emergency_flag=True)
    assert verdicts(hear(silence(2), origin=flagged)) == [("distress", "review")]


def test_the_self_test_passes_and_announces_nothing():
    events = []
    with Pipeline(Config(), events.append) as pipeline:
        assert pipeline.self_test(120) is None
    assert events == []


def test_another_firefighter_in_trouble_is_not_filed_under_a_whole_mayday():
    assert verdicts(hear(mayday(), silence(2.5), clip(25))) == [
        *SURE_MAYDAY,
        ("distress", "review"),
    ]


def test_an_earlier_partial_transcript_does_not_judge_a_later_word(monkeypatch):
    events, transcribed, drafts = [], threading.Event(), Transcriber.drafts

    def note(*arguments):
        result = drafts(*arguments)
        transcribed.set()
        return result

    monkeypatch.setattr(Transcriber, "drafts", note)
    with Pipeline(Config(), events.append) as pipeline:
        feed = pipeline.open(Origin("live"), live=True)
        feed.push(np.concatenate([clip(38), clip(35), clip(38)]))
        assert transcribed.wait(60)
        feed.push(clip(32))  # the residents have been evacuated
        feed.close()
    assert alerts(events) == []
