import numpy as np
import pytest

from listener.audio.decoding import read_audio
from listener.events import SAMPLE_RATE
from listener.recordings import DEMO
from tests.sources.helpers import (
    bare_mp3,
    m4a,
    tone,
    wav,
)
from tests.sources.uploading import START, finished, server


@pytest.fixture(scope="module")
def speech():
    return read_audio(DEMO)[: 24 * SAMPLE_RATE]


def heard_after(tmp_path, first, second, **changes):
    with server(tmp_path) as (sink, client):
        client.upload(first)
        finished(tmp_path)
        client.upload(second, **changes)
        finished(tmp_path)
    return [feed.audio for feed in sink.feeds[1:]]


def part(audio, from_s, to_s):
    return audio[round(from_s * SAMPLE_RATE) : round(to_s * SAMPLE_RATE)]


@pytest.mark.parametrize(
    ("one", "other"), [(wav, wav), (m4a, m4a), (bare_mp3, bare_mp3), (bare_mp3, m4a)]
)
def test_the_second_half_of_a_call_is_not_heard_again(tmp_path, speech, one, other):
    whole, half = part(speech, 0, 12), part(speech, 5.4321, 12)
    again = heard_after(tmp_path, one(whole), other(half), dateTime=START + 5)
    assert sum(np.sum(audio**2) for audio in again) < 0.001 * np.sum(half**2)


@pytest.mark.parametrize(
    ("second", "changes"),
    [((12, 24), {}), ((0, 12), {"talkgroup": 4102}), ((0, 12), {"dateTime": START + 20})],
    ids=["other words", "other talk group", "said again later"],
)
def test_only_the_same_sound_at_the_same_time_is_a_repeat(tmp_path, speech, second, changes):
    (audio,) = heard_after(
        tmp_path, wav(part(speech, 0, 12)), wav(part(speech, *second)), **changes
    )
    assert np.abs(audio - part(speech, *second)).max() < 1e-3


def test_different_calls_in_the_same_second_have_different_origins(tmp_path):
    with server(tmp_path) as (sink, client):
        client.upload(wav(tone(500, 1)))
        client.upload(wav(tone(1000, 1)))
        first, second = (feed.origin for feed in sink.wait_closed(2))
    assert first != second and first.time_at(0) == second.time_at(0) == START


def test_a_shared_paging_tone_does_not_hide_quiet_speech_after_it(tmp_path, speech):
    page = tone(1000, 3, level=0.9)
    first, second = (np.concatenate([page, part(speech, at, at + 6) / 30]) for at in (0, 12))
    (audio,) = heard_after(tmp_path, wav(first), wav(second))
    assert np.abs(part(audio, 3, 9) - part(second, 3, 9)).max() < 1e-3


@pytest.mark.parametrize("old", [(0, 6), (6, 12), (0, 11.4)])
def test_an_upload_with_anything_new_in_it_is_heard_whole(tmp_path, speech, old):
    whole = part(speech, 0, 12)
    (audio,) = heard_after(tmp_path, m4a(part(speech, *old)), wav(whole))
    assert audio == pytest.approx(whole, abs=1e-3)
