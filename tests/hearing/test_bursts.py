import numpy as np
import pytest

from listener.events import Label
from listener.hearing.signals import mdc
from listener.hearing.signals.survey import examine, glance
from samples import sounds
from tests.hearing.audio import at, hiss, join, over, radio, silence, speech
from tests.hearing.bursts import burst, garble, keyed, packet


def radios(audio):
    return [signal.radio_id for signal in mdc.find_radio_ids(audio)]


def test_the_crc_and_parity_are_those_of_a_real_radio():
    """The bytes are as received from the air, for an ID of 1828 after the speech."""
    assert packet(1, 0, 0x1828).hex() == "010018285f15006500788d0cbc07"


@pytest.mark.parametrize("clock", [0.998, 1, 1.002])
@pytest.mark.parametrize("level", [-0.003, 0.8])
def test_a_burst_is_read_at_any_level_polarity_and_sound_card_clock(clock, level):
    (signal,) = mdc.find_radio_ids(join(silence(1), burst(0x0A1F, level=level, clock=clock)))
    assert (signal.radio_id, signal.is_emergency) == ("0A1F", False)
    assert signal.start_s == pytest.approx(1 + 32 / 1200, abs=0.003)


def test_a_burst_is_read_once_wherever_it_lies():
    for start_s in np.arange(0.9, 1.35, 0.011):
        assert radios(over(silence(2), burst(7), start_s)) == ["0007"], start_s


def test_bursts_are_read_in_hiss_as_loud_as_they_are():
    heard = [radios(over(hiss(1, -20, n), at(-20, burst(n)), 0.4)) for n in range(40)]
    assert heard == [[f"{n:04X}"] for n in range(40)]


def test_a_dropout_is_mended_and_a_wrong_crc_is_not_believed():
    sound = burst(0x1234)
    sound[1500:1600] = 0
    assert radios(sound) == ["1234"]
    wrong = bytes(a ^ b for a, b in zip(packet(1, 0, 0x1234), packet(1, 0, 0), strict=True))
    assert radios(keyed(wrong)) == []  # Its parity holds.


def test_a_burst_that_calls_a_radio_does_not_name_the_speaker():
    radio_check = burst(0x1234, op=0x63)
    assert [each.op for each in mdc.decode(radio_check)] == [0x63]
    assert radios(radio_check) == []


def test_the_acknowledgement_of_an_emergency_counts_as_that_radio_s_emergency():
    (signal,) = mdc.find_radio_ids(burst(0x1234, op=0x20))
    assert (signal.radio_id, signal.is_emergency) == ("1234", True)


def test_other_sounds_hold_no_radio_id():
    rng = np.random.default_rng(1200)
    others = [sounds.data_burst(rng) for _ in range(60)]
    assert mdc.decode(join(*others, hiss(30, -20), speech("masked"), garble(5), silence(1))) == []
    assert mdc.decode(silence(0)) == []


def test_a_growing_segment_gives_each_burst_once():
    audio, known = join(silence(0.4), burst(1), speech("word"), burst(2), silence(1)), ()
    for seen in range(0, len(audio), 1500):
        known = glance(audio[: seen + 1500], known, seen, has_spots=False).signals
    assert [each.radio_id for each in known] == ["0001", "0002"]


def test_garble_is_no_voice_but_speech_beside_it_is():
    alone = examine(radio(garble(5), hiss_db=40))
    assert ([each.label for each in alone.signals], alone.has_voice) == ([Label.GARBLE], False)
    mixed = examine(radio(join(garble(5), at(-22, speech("masked"))), hiss_db=40))
    assert mixed.has_voice
    assert mixed.signals[0].end_s < 5.35


@pytest.mark.parametrize("noise", [sounds.low_air_alarm, sounds.pass_alarm, sounds.saw])
def test_speech_under_a_louder_alarm_is_not_garble(noise):
    for seed in range(6):
        voice = np.tile(speech("masked"), 2)
        sound = over(at(-20, voice), at(-16, noise(np.random.default_rng(seed), 7)), 0)
        assert Label.GARBLE not in [each.label for each in examine(radio(sound)).signals]
