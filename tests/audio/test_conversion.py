import numpy as np
import pytest

from listener.audio.conversion import Resampler
from listener.events import SAMPLE_RATE


def sine(hz, rate, seconds=2):
    return np.sin(2 * np.pi * hz * np.arange(seconds * rate) / rate).astype(np.float32)


def resampled(sound, rate, block):
    resampler = Resampler(rate)
    blocks = [resampler.convert(sound[at : at + block]) for at in range(0, len(sound), block)]
    return np.concatenate([*blocks, resampler.flush()])


@pytest.mark.parametrize("block", [7, 160, 10**6])
@pytest.mark.parametrize("rate", [8_000, 11_025, 16_000, 22_050, 44_101, 48_000, 768_000])
def test_the_radios_band_keeps_its_level_time_and_length(rate, block):
    found = resampled(sine(3_400, rate), rate, block * -(-rate // 48_000))
    assert abs(len(found) - 2 * SAMPLE_RATE) <= 1
    assert np.abs(found[400:31_600] - sine(3_400, SAMPLE_RATE)[400:31_600]).max() < 1e-3


def test_a_high_whistle_does_not_fold_into_the_radios_band():
    assert np.abs(resampled(sine(14_000, 48_000), 48_000, 960)[400:-400]).max() < 1e-3


def test_a_resampler_that_was_given_nothing_gives_nothing():
    assert not len(Resampler(48_000).flush())
