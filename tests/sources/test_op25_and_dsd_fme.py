import numpy as np
import pytest
import soxr

from listener.audio.conversion import to_float
from listener.events import Origin, State
from listener.sources.formats.bare import BareSamples
from tests.audio import making
from tests.hearing.audio import speech
from tests.sources.datagrams import pieces, receiving
from tests.sources.helpers import pcm, seconds_of, tone


def test_op25_frames_are_heard_and_its_flags_are_not(tmp_path):
    with receiving(tmp_path, "op25", "talkgroup=Fire") as (sink, send):
        for piece in [b"\1\0", *pieces(pcm(tone(500, 1, 8000)), 320), b"\0\0"]:
            send(piece)
        (feed,) = sink.wait_closed(1)
    assert (feed.origin.talkgroup, sink.seconds_of(500)) == ("Fire", 1)
    assert sink.states == [State.LISTENING]


def test_op25_without_its_vocoder_is_told_what_to_add(tmp_path):
    with receiving(tmp_path, "op25") as (sink, send):
        send(bytes.fromhex("5575f5ff77ff") + np.random.default_rng(0).bytes(210))
        sink.wait_state(State.DEGRADED)
    assert "Add -V" in sink.details(State.DEGRADED) and not sink.feeds


@pytest.mark.parametrize(("kind", "scale"), [("<i2", 32_767), ("<f4", 1)])
@pytest.mark.parametrize("channels", [1, 2])
def test_dsd_fme_s_stereo_is_told_from_the_size_of_its_datagrams(kind, scale, channels):
    reader = BareSamples(Origin("dsd-fme"), 8000, stereo=None)
    sent = np.repeat(speech("sentence")[8000:24_000:2] * scale, channels).astype(kind)
    packets = [reader.read(each.tobytes()) for each in np.split(sent, 50)]
    assert {each.samples.shape for each in packets} == {(channels, 160)}


@pytest.mark.parametrize("slot", [0, 1])
@pytest.mark.parametrize(("keyed_at", "other"), [(70, 4), (110, 6), (150, 28)])
def test_a_call_in_the_other_slot_is_not_spliced_into_a_mayday(slot, keyed_at, other):
    """As DSD-FME does with integers, a lone voice is put on both sides."""
    mayday, routine = (
        np.round(soxr.resample(making.speech(each, seconds), 16_000, 8000) * 20_000).astype("<i2")
        for each, seconds in ((1, 6), (other, 2))
    )
    sides, both = np.stack([mayday, mayday]), slice(160 * keyed_at, 160 * keyed_at + len(routine))
    sides[1 - slot, both] = routine
    reader = BareSamples(Origin("dsd-fme"), 8000, stereo=None)
    packets = [reader.read(each) for each in pieces(sides.T.tobytes(), 640)]
    first, second = np.concatenate([each.samples for each in packets], axis=1)
    assert np.array_equal(first, to_float(mayday))
    assert np.array_equal(second[both], to_float(routine))
    assert ["Add -y" in each.warning for each in packets if each.warning] == [True]


@pytest.mark.parametrize("float32", [False, True])
def test_dsd_fme_slots_are_heard_apart(tmp_path, float32):
    slots = np.stack([tone(500, 1, 8000), tone(1000, 1, 8000)], axis=1)
    with receiving(tmp_path, "dsd-fme") as (sink, send):
        for piece in np.split(slots, 50):
            send(piece.tobytes() if float32 else pcm(piece))
        sink.wait_closed(2)
    heard = [[seconds_of(feed.audio, hz) > 0.7 for hz in (500, 1000)] for feed in sink.feeds]
    assert heard == [[True, False], [False, True]]


@pytest.mark.parametrize("peak", [0.001, 0.5, 1])
@pytest.mark.parametrize(("kind", "scale"), [("<i2", 32_767), ("<f4", 1), ("<f4", 32_767)])
def test_floats_are_told_from_integers_at_any_level(kind, scale, peak):
    voice = speech("sentence")
    fading = tone(400, 0.2) * np.geomspace(1e-9, 1e-40, 3200)
    sound = np.concatenate([voice / np.abs(voice).max(), fading, np.sign(tone(400, 1))])
    sent = (sound[np.abs(voice).argmax() :] * peak * scale).astype(kind)
    reader = BareSamples(Origin("dsd-fme"), 8000)
    packets = [reader.read(each) for each in pieces(sent.tobytes(), 160 * sent.itemsize)]
    assert np.array_equal(np.concatenate([each.samples[0] for each in packets]), to_float(sent))
