import numpy as np
import pytest
import soxr

from listener.audio.decoding import read_audio
from listener.events import Origin, State
from listener.health.source import SourceStatus
from listener.recordings import SELF_TEST
from listener.sources.formats.lists import Lists
from listener.sources.formats.simplestream import Simplestream
from listener.sources.live.calls import LiveCalls
from listener.sources.live.pace import Shortfall
from tests.hearing.audio import radio, speech
from tests.sources.helpers import RecordingSink, framed, pcm


def voice(rate):
    return soxr.resample(radio(read_audio(SELF_TEST), hiss_db=30), 16_000, rate)


def sent(sound, rate, start_s=0.0, pace=1.0, **keys):
    """Datagrams of 20 ms with their times, whatever rate their header declares."""
    step = rate // 50
    return [
        (start_s + at / rate / pace, framed(pcm(sound[at : at + step]), **keys))
        for at in range(0, len(sound), step)
    ]


def receive(*sendings):
    sink = RecordingSink()
    calls = LiveCalls(sink, SourceStatus(sink, "udp"), Lists())
    reader = Simplestream(Origin("udp"), "json", 8000)
    for now, datagram in sorted((each for part in sendings for each in part), key=lambda at: at[0]):
        calls.tick(now)
        calls.add(reader.read(datagram), now)
    calls.close()
    return sink


def has_whole(feeds, sound, rate):
    """Give or take the silence around it."""
    return [feed.length_s for feed in feeds if -0.75 < feed.length_s - len(sound) / rate < 1.6]


def test_16_khz_declared_as_8_is_heard_rightly_from_its_first_word_and_then_only_so():
    sound = voice(16_000)
    sink = receive(sent(sound, 16_000), sent(sound, 16_000, start_s=60))
    assert len(has_whole(sink.feeds, sound, 16_000)) == 2
    assert len(sink.feeds) == 3
    assert "4101 is declared as 8000 Hz but comes at 16000 Hz" in sink.details(State.DEGRADED)


@pytest.mark.parametrize(
    ("rate", "declared", "pace"), [(16_000, 8000, 37), (8000, 16_000, 1)], ids=["sound", "pace"]
)
def test_one_witness_of_a_wrong_rate_has_it_heard_at_both(rate, declared, pace):
    sound = np.tile(voice(rate), 2)
    sink = receive(sent(sound, rate, pace=pace, audio_sample_rate=declared))
    assert has_whole(sink.feeds, sound, rate) and has_whole(sink.feeds, sound, declared)
    assert f"declared as {declared} Hz but may be {rate} Hz" in sink.details(State.DEGRADED)


@pytest.mark.parametrize("pace", [1, 3, 37])
@pytest.mark.parametrize("sound", [lambda: voice(8000), lambda: speech("masked")[::2]])
def test_a_true_rate_is_left_alone_however_fast_it_comes(sound, pace):
    sink = receive(sent(np.tile(sound(), 3), 8000, pace=pace))
    assert (len(sink.feeds), sink.states) == (1, [State.LISTENING])


@pytest.mark.parametrize(("other_radio", "feeds"), [(7, 1), (8, 2)])
def test_two_dmr_slots_are_heard_apart_by_radio_or_else_reported(other_radio, feeds):
    sound = voice(8000)
    sink = receive(sent(sound, 8000), sent(sound[::-1], 8000, start_s=0.01, src=other_radio))
    assert len(sink.feeds) == feeds
    assert ("two slots" in sink.details(State.DEGRADED)) == (feeds == 1)
    assert len(has_whole(sink.feeds, sound, 8000)) == 2 * (feeds == 2)


@pytest.mark.parametrize(("is_made_up", "missing_s"), [(True, 0), (False, 8)])
def test_a_stall_is_a_loss_only_if_its_audio_never_comes(is_made_up, missing_s):
    shortfall = Shortfall(0)
    found_s = shortfall.note(10, 0)
    for second in [*range(1, 50), *range(58, 120)]:
        found_s += shortfall.note(9 if is_made_up and second == 58 else 1, second)
    assert found_s == missing_s
