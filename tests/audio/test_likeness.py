from dataclasses import replace

import numpy as np
import pytest
import soxr

from listener.audio.decoding import read_audio
from listener.audio.likeness import compare, could_be_one_call, outline, same_sound
from listener.events import SAMPLE_RATE, Origin
from tests.audio.making import CLIPS, ffmpeg, heard, hiss, speech
from tests.sources.helpers import bare_mp3, quiet, tone

CALL = speech(1)
MIDDLE = len(CALL) // 2


@pytest.mark.parametrize(
    "copy",
    [
        -0.05 * CALL,
        np.concatenate([quiet(3.3), CALL]),
        CALL[4_800:],
        CALL[: 3 * SAMPLE_RATE],
        CALL + hiss(len(CALL), 0.3 * CALL.std()),
        np.concatenate([CALL[:MIDDLE], CALL[MIDDLE + 2_880 :]]),
        np.concatenate([speech(4), CALL, speech(6)]),
    ],
    ids=["quiet", "late", "clipped", "start", "noisy", "frames lost", "inside"],
)
def test_a_copy_is_the_same_sound(copy):
    assert same_sound(CALL, copy) and same_sound(copy, CALL)


def test_a_copy_through_two_codecs_is_the_same_sound(tmp_path):
    once, _ = heard(bare_mp3(soxr.resample(CALL, SAMPLE_RATE, 8_000), 8_000, 8_000))
    twice, _ = heard(ffmpeg(tmp_path, "a.gsm", once, "-ar", "8000"))
    assert same_sound(CALL, twice)


def test_other_callers_differ_even_in_their_call_words_and_under_the_same_alarm():
    clips = {path.name: outline(read_audio(path)) for path in sorted(CLIPS.glob("0[0-7]_*"))}
    starts = {name: outline(read_audio(CLIPS / name)[:40_000]) for name in clips}
    alike = [
        (ours, theirs)
        for ours in clips
        for theirs in clips
        if ours[:2] < theirs[:2]
        if any(compare(each[ours], clips[theirs]).is_same for each in (clips, starts))
    ]
    assert len(clips) > 20 and not alike


def test_a_shared_opening_does_not_make_two_calls_one():
    opening = np.concatenate([tone(700, 1), tone(1100, 2), CALL[: 2 * SAMPLE_RATE]])
    assert not same_sound(*(np.concatenate([opening, speech(number)]) for number in (4, 6)))


@pytest.mark.parametrize("nothing", [quiet(0), quiet(0.1), quiet(4), tone(500, 4)])
def test_what_holds_no_speech_is_like_nothing(nothing):
    assert not same_sound(nothing, nothing) and not same_sound(nothing, CALL)


def test_the_comparison_says_which_is_the_part_and_where():
    likeness = compare(outline(CALL), outline(np.concatenate([quiet(2), CALL, speech(4)])))
    assert likeness.first > 0.95 and likeness.second < 0.7
    assert likeness.lag_s == pytest.approx(2, abs=0.02)


def test_only_calls_of_one_time_and_radio_are_compared():
    north = Origin("a", "301", system="north", radio_id="7", started_at=1000.0)

    def could(**changes):
        return could_be_one_call(north, (0, 5), replace(north, **{"source": "b"} | changes), (0, 5))

    assert could(system="south", started_at=1012.0) and could(talkgroup="9", radio_id=None)
    assert could(radio_id="8", ids_trusted=False) and could(radio_id="0007", system="analog")
    assert not (could(radio_id="8") or could(started_at=1020.0) or could(started_at=None))
    assert not could(source="a", started_at=1006.0)
