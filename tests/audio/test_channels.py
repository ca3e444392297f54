import io

import numpy as np
import pytest

from listener.audio.channels import Separator
from listener.audio.decoding import decode_content, read_audio
from listener.events import SAMPLE_RATE, Origin
from tests.audio.making import CLIPS, hiss, speech
from tests.sources.helpers import encode, quiet

A, B = speech(1, 6), speech(4, 6)
PAUSE = quiet(2)


def separated(*channels, block=1600):
    """Each sound from the start of the input, by the number of its channel."""
    separator, samples = Separator(), np.array(channels, "f4")
    rows = np.zeros_like(samples)
    for start in range(0, samples.shape[1], block):
        sounds = separator.push(list(samples[:, start : start + block]))
        rows[: len(sounds), start : start + block] = sounds
    return dict(zip(separator.numbers, rows, strict=False))


def share(found, original):
    return float(found @ original / (original @ original))


@pytest.mark.parametrize("block", [320, 1600, 64_000])
@pytest.mark.parametrize("gain", [1, 0.1, 0.01])
def test_two_talk_groups_are_each_given_whole(gain, block):
    sounds = separated(A, gain * B, block=block)
    assert share(sounds[1], A) > 0.97 and share(sounds[2], gain * B) > 0.97


@pytest.mark.parametrize("block", [320, 1600, 64_000])
@pytest.mark.parametrize(
    "other",
    [A, -A, 0.03 * A, 0 * A, np.roll(A, 40), hiss(len(A), 1e-3), A + hiss(len(A), 5e-3)],
    ids=["same", "inverted", "crosstalk", "silent", "delayed", "idle", "noisy"],
)
def test_one_sound_is_given_once(other, block):
    for channels in ((A, other), (other, A)):
        (sound,) = separated(*channels, block=block).values()
        assert sound @ sound > 0.95 * (A @ A)


def test_one_sound_is_given_once_after_a_coarse_codec():
    content = encode(np.stack([A, 0.7 * A]), bit_rate=24_000)
    blocks = decode_content(io.BytesIO(content), split_channels=True)
    assert list(separated(*np.concatenate(list(blocks), axis=1))) == [1]


def test_a_patch_may_begin_and_end():
    left = np.concatenate([A, PAUSE, A, PAUSE, A])
    right = np.concatenate([B, PAUSE, A, PAUSE, 0.1 * B])
    sounds = separated(left, right)
    patched = slice(len(A) + len(PAUSE), 2 * len(A) + len(PAUSE))
    assert share(sounds[1][patched] + sounds[2][patched], A) == pytest.approx(1, abs=0.02)
    assert share(sounds[2][-len(B) :], 0.1 * B) > 0.97


def test_a_voice_under_crosstalk_is_not_chopped():
    assert share(separated(A, 0.1 * B + 0.05 * A)[2], 0.1 * B) > 0.9


def test_a_quiet_voice_under_a_steady_alarm_is_given():
    alarm = 0.05 * read_audio(CLIPS / "09_mayday_pass.flac")[: len(A)]
    assert share(separated(A[: len(alarm)], alarm)[2], alarm) > 0.95


def test_shared_hum_does_not_make_two_voices_one():
    hum = 0.3 * np.sin(2 * np.pi * 60 * np.arange(len(A)) / SAMPLE_RATE)
    sounds = separated(0.1 * A + hum, 0.1 * B + hum)
    assert share(sounds[1], 0.1 * A) > 0.9 and share(sounds[2], 0.1 * B) > 0.9


def test_of_many_channels_only_those_with_a_sound_of_their_own_are_given():
    assert sorted(separated(0 * A, A, A, 0 * A, B, 0.5 * B)) == [2, 5]


def test_a_recording_names_its_first_sound_by_what_comes_later():
    left, right = np.concatenate([A, PAUSE, 0 * B]), np.concatenate([0 * A, PAUSE, B])
    blocks = [[left[at : at + 8000], right[at : at + 8000]] for at in range(0, len(left), 8000)]
    separator = Separator()
    next(separator.read(blocks))
    assert separator.origin(Origin("a", "7"), 0).talkgroup == "7 channel 1"
    separator = Separator()
    next(separator.read([rows[1], rows[1]] for rows in blocks))
    assert separator.origin(Origin("a", "7"), 0).talkgroup == "7"


@pytest.mark.parametrize("start_s", [3.0, 3.25, 3.5, 3.75])
def test_a_short_call_amid_a_long_spell_of_one_sound_is_given(start_s):
    shared, word, at = hiss(len(A), 3e-3), 0 * B, round(start_s * SAMPLE_RATE)
    word[at : at + 8000] = B[16_000:24_000]
    assert share(separated(shared, shared + word, block=64_000)[2], word) > 0.97
