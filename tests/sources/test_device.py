import pytest

from listener.config.sources import DeviceSettings
from listener.errors import ListenerError
from listener.events import State
from listener.sources.live import device
from listener.sources.live.portaudio import Input, choose
from tests.sources.helpers import quiet, running, seconds_of, tone, wait_for, wav

MICROPHONE = {"name": "Laptop microphone", "hz": [3000]}
CARD = {"name": "USB Audio: - (hw:1,0)", "hz": [500, 1000]}


def test_real_portaudio_gives_each_channel_its_talk_group(tmp_path, virtual_card):
    left, right = [*tone(500, 1), *quiet(1)], [*quiet(1), *tone(1000, 1)]
    (tmp_path / "two.wav").write_bytes(wav([left, right]))
    settings = DeviceSettings(device="scanner", channels={1: "Fire 1", 2: "Fire 2"})
    with running(settings, tmp_path) as sink:
        assert virtual_card(tmp_path / "two.wav").wait() == 0
        wait_for(lambda: sink.seconds_of(1000) > 0.8, sink)
    first, second = sink.feeds
    assert (first.origin.talkgroup, second.origin.talkgroup, first.live) == (
        "Fire 1",
        "Fire 2",
        True,
    )
    assert seconds_of(first.audio, 500) == pytest.approx(1, abs=0.2)
    assert seconds_of(first.audio, 1000) == seconds_of(second.audio, 500) == 0


@pytest.mark.parametrize("crashes", [False, True])
def test_an_unplugged_card_is_reported_and_found_again_at_its_new_index(
    tmp_path, plug, monkeypatch, crashes
):
    monkeypatch.setattr(device, "STALL_S", 2)
    twin = {"name": "USB Audio: - (hw:2,0)", "hz": [3000, 3000]}
    plug([CARD | {"crashes": crashes}, twin])
    with running(DeviceSettings(device=0, channels={2: "Fire 2"}), tmp_path) as sink:
        wait_for(lambda: sink.seconds_of(1000), sink)
        plug([MICROPHONE, twin])
        wait_for(lambda: "unplugged or in use" in sink.details(State.NOT_LISTENING), sink)
        plug([MICROPHONE, twin, {"name": "USB Audio: - (hw:3,0)", "hz": [500, 1500]}])
        wait_for(lambda: sink.seconds_of(1500), sink)
    assert sink.states == [State.LISTENING, *[State.NOT_LISTENING] * 2, State.LISTENING]
    assert sink.seconds_of(3000) == sink.seconds_of(500) == 0


@pytest.mark.parametrize("rate", [44_100, 48_000])
def test_a_card_that_refuses_16_khz_is_heard_on_both_sides(tmp_path, plug, rate):
    plug([MICROPHONE, CARD | {"rate": rate}])
    with running(DeviceSettings(device="usb"), tmp_path) as sink:
        wait_for(lambda: sink.seconds_of(500) > 0.5 and sink.seconds_of(1000) > 0.5, sink)
    heard = [[seconds_of(feed.audio, hz) > 0.2 for hz in (500, 1000)] for feed in sink.feeds]
    assert heard == [[True, False], [False, True]]
    assert sink.feeds[1].origin.talkgroup == "channel 2"


def test_one_sound_on_both_sides_is_heard_once(tmp_path, plug):
    plug([CARD | {"hz": [500, 500]}])
    with running(DeviceSettings(), tmp_path) as sink:
        wait_for(lambda: sink.seconds_of(500) > 2, sink)
    assert [feed.origin.talkgroup for feed in sink.feeds] == [None]


def test_a_muted_channel_and_lost_samples_are_degraded(tmp_path, plug):
    plug([CARD | {"hz": [500, 0], "overflows": True}])
    with running(DeviceSettings(channels={1: "A", 2: "B"}, muted_after_s=1), tmp_path) as sink:
        wait_for(lambda: "channel 2 has given only digital zeros" in sink.details(State.DEGRADED))
    assert "channel 1" not in sink.details(State.DEGRADED)
    assert any(each.lost_s and "lost some samples" in each.detail for each in sink.health)


def test_a_card_missing_at_the_start_is_waited_for(tmp_path, plug):
    plug([MICROPHONE])
    with running(DeviceSettings(device="USB"), tmp_path, until=State.NOT_LISTENING) as sink:
        plug([MICROPHONE, CARD])
        sink.wait_state(State.LISTENING)
    assert "Inputs now: 0 (Laptop microphone)" in sink.details(State.NOT_LISTENING)


@pytest.mark.parametrize(
    ("cards", "message"), [(None, "apt install libportaudio2"), ([CARD], "no channel 3")]
)
def test_setup_faults_say_what_to_do(tmp_path, plug, cards, message):
    plug(cards)
    with running(DeviceSettings(channels={3: "A"}), tmp_path, until=State.NOT_LISTENING) as sink:
        assert message in sink.details(State.NOT_LISTENING)


def test_a_name_must_fit_one_card():
    inputs = [
        Input(0, "Line (USB)", "MME", 2, 44_100),
        Input(1, "Line (USB) 2", "MME", 2, 44_100),
        Input(5, "Line (USB)", "WASAPI", 2, 48_000, has_default_host=False),
    ]
    assert [choose(inputs, each).index for each in ("line (usb)", ") 2", 5)] == [0, 1, 5]
    with pytest.raises(ListenerError, match="fits several"):
        choose(inputs, "USB")
