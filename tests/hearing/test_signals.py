import numpy as np
import pytest

from listener.events import Label, Spot
from listener.hearing.signals.survey import examine, glance
from samples import sounds
from tests.hearing.audio import at, hiss, join, over, radio, silence, speech, tone

RAISING = {Label.PASS_ALARM, Label.AIR_HORN}


def devices(count=5):
    return [np.random.default_rng(seed) for seed in range(count)]


def labels(audio):
    return {signal.label for signal in examine(audio).signals}


def horn_sets(audio):
    return sum(signal.count for signal in examine(audio).signals if signal.label is Label.AIR_HORN)


@pytest.mark.parametrize("style", sounds.PASS_STYLES)
def test_a_pass_alarm_is_found_alone_and_under_speech(style):
    for rng in devices():
        alarm = at(-20, sounds.pass_alarm(rng, 5, style))
        assert labels(radio(alarm)) == {Label.PASS_ALARM}
        both = examine(radio(over(alarm, at(-20, speech("masked")), 0.5)))
        assert Label.PASS_ALARM in {signal.label for signal in both.signals}
        assert both.has_voice


def test_a_pass_alarm_has_its_times():
    alarm = sounds.pass_alarm(np.random.default_rng(0), 4, "stepping")
    (signal,) = examine(join(silence(6), alarm, silence(6))).signals
    assert (signal.start_s, signal.end_s) == pytest.approx((6, 10), abs=0.4)


@pytest.mark.parametrize("name", ["siren", "saw", "smoke_alarm", "low_air_alarm", "breathing"])
def test_other_fireground_sounds_raise_nothing(name):
    for rng in devices():
        sound = at(-20, getattr(sounds, name)(rng, 8))
        assert not labels(radio(sound)) & RAISING
        assert not labels(radio(over(sound, at(-20, speech("sentence")), 1))) & RAISING


@pytest.mark.parametrize("name", ["word", "sentence", "masked", "masked_word"])
def test_speech_is_no_signal_even_when_repeated_exactly(name):
    assert labels(radio(np.tile(join(speech(name), silence(0.3)), 4))) == set()


@pytest.mark.parametrize(("sets", "blasts", "count"), [(3, 3, 3), (1, 3, 1), (3, 2, 0), (1, 1, 0)])
def test_only_whole_sets_of_horn_blasts_count(sets, blasts, count):
    for rng in devices(3):
        assert horn_sets(radio(sounds.air_horn(rng, sets, blasts))) == count


def test_a_clipped_console_beep_in_threes_is_no_horn():
    beeps = join(*[np.clip(tone(1000, 0.6) + 0.05, -0.1, 0.1), silence(0.4)] * 3, silence(0.7))
    assert labels(radio(np.tile(beeps, 3))) == {Label.ALERT_TONE}


@pytest.mark.parametrize(
    ("make", "label"),
    [
        (sounds.two_tone_page, Label.PAGING_TONE),
        (sounds.alert_tone, Label.ALERT_TONE),
        (sounds.data_burst, Label.DATA_BURST),
    ],
)
def test_equipment_sounds_are_labelled_and_hold_no_voice(make, label):
    for rng in devices(8):
        sound = make(rng)
        alone = examine(radio(sound, hiss_db=30))
        assert {signal.label for signal in alone.signals} == {label}
        assert not alone.has_voice
        assert examine(radio(join(at(-10, sound), at(-35, speech("word"))), hiss_db=40)).has_voice


@pytest.mark.parametrize(
    "audio",
    [
        silence(0),
        silence(0.001),
        silence(3),
        hiss(5, -75),
        hiss(25, -15),
        radio(hiss(0.2, -10, seed=1)),
        over(hiss(3, -60), hiss(0.3, -10, seed=1), 1),
        over(hiss(3, -60), join([0.9, -0.9]), 1),
    ],
    ids=["empty", "short", "silence", "faint", "static", "squelch tail", "burst", "click"],
)
def test_static_and_silence_hold_nothing(audio):
    found = examine(audio)
    assert (found.signals, found.has_voice) == ((), False)


@pytest.mark.parametrize("name", ["word", "masked_word"])
def test_a_lone_word_is_a_voice_whatever_is_done_to_it(name):
    word, rng = at(-20, speech(name)), np.random.default_rng(0)
    assert examine(word).has_voice
    assert examine(at(-68, word)).has_voice
    assert examine(radio(np.sign(word[2000:7000]))).has_voice
    assert examine(over(hiss(20, -17), word, 9)).has_voice
    assert examine(radio(over(at(-20, sounds.saw(rng, 5)), word, 2))).has_voice
    assert examine(radio(over(at(-8, sounds.pass_alarm(rng, 5)), word, 2))).has_voice
    for hz in range(400, 2400, 190):
        for tone_db in (-22, -16, -8):
            assert examine(radio(over(tone(hz, 4, tone_db), word, 2))).has_voice, (hz, tone_db)


def test_a_morse_id_has_no_voice_and_hides_none():
    for rng in devices(8):
        morse = at(-20, np.tile(sounds.morse_id(rng), 2))
        assert not examine(radio(morse)).has_voice
        for name in ("word", "masked"):
            assert examine(radio(over(morse, at(-30, speech(name)), 0.7), 30)).has_voice


def test_what_the_spotter_hears_in_a_sound_with_no_voice_is_dropped_even_before_it_ends():
    spots = (Spot("mayday", 0.8, 5.0), Spot("mayday", 1.4, 5.0))
    morse = radio(sounds.morse_id(np.random.default_rng(1)))
    for audio, kept in ((morse, ()), (radio(speech("masked")), spots)):
        assert examine(audio).outside_garble(spots, 0) == kept
        assert glance(audio[:32_000], (), 0, has_spots=True).outside_garble(spots, 0) == kept
