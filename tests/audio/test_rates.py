import numpy as np
import pytest
import soxr

from listener.audio.decoding import read_audio
from listener.audio.rates import likely_speed
from listener.events import SAMPLE_RATE, State
from listener.sources.calls.files import feed_file
from tests.audio.making import CLIPS, hiss, speech
from tests.sources.helpers import RecordingSink, quiet, tone, wav

TALK = np.concatenate([speech(1), speech(28)])


def test_no_sample_clip_is_suspected():
    assert {likely_speed(read_audio(path)) for path in CLIPS.glob("*.flac")} <= {1, None}


@pytest.mark.parametrize(
    "sound", [quiet(5), tone(200, 5), tone(60, 5), hiss(80_000, 0.1), quiet(0)]
)
def test_what_is_no_speech_is_not_suspected(sound):
    assert likely_speed(sound) in (1, None)


@pytest.mark.parametrize("speed", [2, 6, 0.5])
def test_speech_at_a_wrong_rate_is_noticed(speed):
    assert likely_speed(soxr.resample(TALK, SAMPLE_RATE, speed * SAMPLE_RATE)) == speed


def test_a_suspected_recording_is_heard_at_both_speeds(save):
    feed_file(save(wav(np.concatenate([quiet(30), TALK, TALK]), 8_000)), sink := RecordingSink())
    declared, retimed = sink.feeds
    assert declared.length_s == pytest.approx(2 * retimed.length_s, abs=0.01)
    heard = retimed.audio[30 * SAMPLE_RATE + 16 :][: len(TALK)]
    assert np.corrcoef(heard, TALK)[0, 1] > 0.99
    assert "declared as 8000 Hz, but it sounds like 16000 Hz" in sink.details(State.DEGRADED)
