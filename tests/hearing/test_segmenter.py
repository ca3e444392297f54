from itertools import cycle, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from listener.events import SAMPLE_RATE
from listener.hearing.segmenter import Segmenter
from listener.hearing.signals.survey import examine
from samples import sounds
from tests.hearing.audio import at, dbfs, hiss, join, over, silence, speech, tone


def segments(audio, sizes=(80_000,)):
    segmenter, pieces, position = Segmenter(), [], 0
    for size in cycle(sizes):
        if position >= len(audio):
            break
        pieces += segmenter.push(audio[position : position + size])
        position += size
    by_start = {}
    for piece in pieces + segmenter.flush():
        by_start.setdefault(piece.start, []).append(piece)
    found = []
    for start, own in by_start.items():
        assert [piece.ended for piece in own] == [False] * (len(own) - 1) + [True]
        (continues,) = {piece.continues for piece in own}
        whole = join(*(piece.audio for piece in own))
        span = {"start_s": start / SAMPLE_RATE, "end_s": (start + len(whole)) / SAMPLE_RATE}
        found.append(SimpleNamespace(audio=whole, continues=continues, **span))
    return found


def holds(found, start_s, sound):
    end_s = start_s + len(sound) / SAMPLE_RATE
    return any(each.start_s <= start_s and end_s <= each.end_s + 1e-6 for each in found)


def test_a_lone_word_comes_whole_with_its_pre_roll_at_its_own_level():
    feed = join(silence(2), speech("word"), silence(3))
    (segment,) = segments(feed)
    assert 1.6 <= segment.start_s <= 1.8
    start = round(segment.start_s * SAMPLE_RATE)
    assert np.allclose(segment.audio, feed[start : start + len(segment.audio)], atol=2e-3)
    assert holds([segment], 2, speech("word"))


def test_a_segment_opens_within_a_tenth_of_a_second():
    segmenter = Segmenter()
    assert segmenter.push(silence(2)) == []
    (piece,) = segmenter.push(speech("word")[: SAMPLE_RATE // 10])
    assert not piece.ended
    assert piece.start + len(piece.audio) == 2.1 * SAMPLE_RATE


@pytest.mark.parametrize(("pause_s", "count"), [(0.5, 1), (1.2, 1), (2, 2)])
def test_a_pause_or_re_key_stays_one_call(pause_s, count):
    assert len(segments(join(speech("word"), silence(pause_s), speech("sentence")))) == count


@pytest.mark.parametrize("lead_s", [0, 0.1, 3])
@pytest.mark.parametrize("name", ["word", "sentence", "masked_word"])
def test_very_quiet_speech_is_caught(name, lead_s):
    quiet = speech(name) / np.abs(speech(name)).max() * 10 ** (-55 / 20)
    assert holds(segments(join(silence(lead_s), quiet, silence(2))), lead_s, quiet)


@pytest.mark.parametrize("page_s", [3, 8, 12])
def test_speech_far_below_a_page_is_caught(page_s):
    quiet = at(-35, speech("sentence"))
    assert holds(segments(join(tone(800, page_s, -8), quiet, silence(2))), page_s, quiet)


@pytest.mark.parametrize("noise", ["hiss", "saw", "pass_alarm", "low_air_alarm", "siren"])
def test_speech_under_long_noise_is_not_dropped(noise):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        bed = hiss(16, -20) if noise == "hiss" else at(-20, getattr(sounds, noise)(rng, 16))
        found = segments(over(bed, at(-20, speech("masked")), 11))
        assert holds(found, 11, speech("masked"))


def test_five_minutes_of_open_squelch_give_little_but_the_mayday():
    found = segments(over(hiss(300, -20), at(-20, speech("sentence")), 200))
    assert holds(found, 200, speech("sentence"))
    assert sum(each.end_s - each.start_s for each in found) < 20


def test_a_call_that_quiets_an_open_squelch_keeps_its_first_word():
    quiet = at(-45, speech("sentence"))
    assert holds(segments(join(hiss(15, -15), quiet, hiss(3, -15))), 15, quiet)


@pytest.mark.parametrize(
    "nothing",
    [silence(20), silence(20) + 0.3, hiss(20, -62), over(silence(5), join([0.9, -0.9]), 2.013)],
    ids=["silence", "dc", "quiet hiss", "click"],
)
def test_nothing_opens_nothing(nothing):
    assert segments(nothing) == []


def test_hum_lets_go():
    hum = sum(tone(60 * order, 30, -20 - order) for order in range(1, 20))
    assert [each.end_s < 8 for each in segments(hum)] == [True]


def test_dc_is_removed():
    (segment,) = segments(join(silence(1), speech("sentence"), silence(2)) + 0.3)
    assert abs(segment.audio.mean()) < 1e-3
    assert dbfs(segment.audio[:1600]) < -80


@pytest.mark.parametrize("pause_s", [0, 0.5])
def test_long_talk_is_cut_into_overlapping_segments(pause_s):
    feed = np.tile(join(speech("sentence"), silence(pause_s)), 17)
    found = segments(feed)
    assert found[0].start_s == 0
    assert found[-1].end_s == len(feed) / SAMPLE_RATE
    assert [each.continues for each in found] == [False] + [True] * (len(found) - 1)
    assert all(len(each.audio) <= 25 * SAMPLE_RATE for each in found)
    for first, second in pairwise(found):
        assert first.end_s - second.start_s == pytest.approx(2)
        if pause_s:
            assert dbfs(first.audio[-3200:-1600]) < -60


@pytest.mark.parametrize("blast_s", [1, 1.8, 2.1, 2.4, 3])
def test_three_horn_sets_survive_the_length_limit(blast_s):
    blast = sum(tone(310 * order, blast_s, -22 - order) for order in range(1, 9))
    one_set = join(*[blast, silence(0.5)] * 3, silence(0.8))
    found = segments(join(one_set, one_set, one_set, silence(1)))
    assert sum(signal.count for each in found for signal in examine(each.audio).signals) == 3


def test_samples_that_are_not_numbers_leave_it_listening():
    feed = join(silence(1), [np.nan, np.inf, -1e30], silence(1), speech("word"))
    found = segments(feed)
    assert holds(found, 2, speech("word"))
    assert np.isfinite(found[0].audio).all()


def test_a_feed_can_go_on_after_a_flush():
    segmenter = Segmenter()
    first = segmenter.push(speech("word")[:3333]) + segmenter.flush()
    second = segmenter.push(speech("word")) + segmenter.flush()
    assert sum(len(piece.audio) for piece in first) == 3333
    assert second[0].start > first[0].start
    assert segmenter.flush() == []


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(
    sizes=st.lists(st.integers(0, 700) | st.integers(0, 90_000), max_size=6),
    last_size=st.integers(4000, 50_000),
    parts=st.lists(st.sampled_from(range(6)), min_size=1, max_size=5),
)
def test_chunk_size_never_changes_the_segments(sizes, last_size, parts):
    stock = (
        speech("word"),
        np.tile(speech("sentence"), 7),
        silence(1.37),
        hiss(2.51, -30) + 0.1,
        over(hiss(9, -25), at(-33, speech("masked")), 6),
        tone(1000, 0.31),
    )
    feed = join(*(stock[part] for part in parts))
    whole, chunked = segments(feed, [len(feed)]), segments(feed, [*sizes, last_size])
    assert [(each.start_s, each.continues, each.audio.tobytes()) for each in whole] == [
        (each.start_s, each.continues, each.audio.tobytes()) for each in chunked
    ]
