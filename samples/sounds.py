"""Simulated fireground sounds, as they are in the air: put them through a radio afterwards.

Each call draws a different device from wide ranges, so that nothing can be fitted to one
recording. All return float32 at 16 kHz with a peak of 0.5.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from listener.events import SAMPLE_RATE, Audio

Wave = NDArray[np.float64]
"""Samples, or a pitch in hertz for each sample with 0 for silence."""

PEAK = 0.5
DTMF_ROWS_HZ = (697, 770, 852, 941)
DTMF_COLUMNS_HZ = (1209, 1336, 1477, 1633)


def pass_alarm(rng: Generator, seconds: float, style: str | None = None) -> Audio:
    """A firefighter's distress alarm, joined at any point in its cycle. See ``PASS_STYLES``."""
    cycle = PASS_STYLES[style or str(rng.choice(list(PASS_STYLES)))](rng)
    pitch = np.resize(np.roll(cycle, -int(rng.integers(len(cycle)))), _samples(seconds))
    # A piezo sounder is far louder near its resonance.
    resonance = np.exp(-(((pitch - rng.uniform(2400, 3400)) / rng.uniform(400, 1200)) ** 2))
    wave = _oscillator(pitch, (1, rng.uniform(0, 0.2), rng.uniform(0, 0.3)))
    return _finish(_room(rng, wave * (1 + rng.uniform(0, 3) * resonance)))


def _universal(rng: Generator) -> Wave:
    """Groups of ever faster sweeps between about 2 and 4 kHz, in the manner of NFPA 1982."""
    low, high = rng.uniform(1900, 2100), rng.uniform(3800, 4100)
    sweep_s, rest = rng.uniform(0.2, 0.28), _hold(0, rng.uniform(0.2, 0.45))
    slow = np.tile(_join(_glide(low, high, sweep_s), _hold(0, 0.01)), 4)
    if rng.random() < 0.5:
        first = _glide(high, low, sweep_s)
        last = np.tile(_join(_glide(low, high, sweep_s / 2), _hold(0, 0.01)), 8)
    else:
        first = _glide(low, high, rng.uniform(0.5, 1))
        last = np.tile(_join(_hold(low, 0.05), _hold(rng.uniform(2500, 3200), 0.05)), 10)
    return _join(first, rest, slow, rest, last, _hold(0, rng.uniform(0.5, 1.5)))


def _sweeping(rng: Generator) -> Wave:
    low = rng.uniform(1500, 2700)
    sweep = _glide(low, low + rng.uniform(600, 2200), _log_uniform(rng, 0.09, 0.7))
    shape = (sweep, sweep[::-1], _join(sweep, sweep[::-1]))[int(rng.integers(3))]
    group = np.tile(_join(shape, _hold(0, rng.choice([0, 0.02, 0.1]))), int(rng.integers(2, 7)))
    return _join(group, _hold(0, rng.choice([0, rng.uniform(0.1, 0.6)])))


def _stepping(rng: Generator) -> Wave:
    """Two to four high notes in turn."""
    notes = rng.uniform(1800, 2400) + rng.uniform(200, 450) * np.arange(rng.integers(2, 5))
    note_s = _log_uniform(rng, 0.06, 0.3)
    tune = np.concatenate([_hold(hz, note_s) for hz in notes[:: int(rng.choice([1, -1]))]])
    return _join(np.tile(tune, int(rng.integers(1, 4))), _hold(0, rng.uniform(0, 0.3)))


def _whistles(rng: Generator) -> Wave:
    """Two long whistles, then a buzz."""
    low = rng.uniform(1900, 2600)
    whistle = _join(
        _glide(low, low + rng.uniform(500, 1200), rng.uniform(0.2, 0.4)), _hold(0, 0.06)
    )
    buzz = np.tile(_glide(low, low + 900, rng.uniform(0.02, 0.05)), int(rng.integers(6, 14)))
    return _join(whistle, whistle, buzz, _hold(0, rng.uniform(0.05, 0.4)))


PASS_STYLES: dict[str, Callable[[Generator], Wave]] = {
    "universal": _universal,
    "sweeping": _sweeping,
    "stepping": _stepping,
    "whistles": _whistles,
}


def smoke_alarm(rng: Generator, seconds: float) -> Audio:
    """One high note, in threes or evenly pulsed. Common on a fireground, and no distress call."""
    hz = rng.uniform(2800, 3400)
    if rng.random() < 0.6:
        cycle = _join(np.tile(np.r_[_hold(hz, 0.5), _hold(0, 0.5)], 3), _hold(0, 1))
    else:
        cycle = _join(_hold(hz, rng.uniform(0.1, 0.3)), _hold(0, rng.uniform(0.08, 0.2)))
    return _finish(_room(rng, _oscillator(np.resize(cycle, _samples(seconds)), (1, 0.1))))


def air_horn(rng: Generator, sets: int = 3, blasts: int = 3) -> Audio:
    """Sets of long blasts, timed by hand, from one trumpet or a chord of two."""
    blast_s, gap_s = rng.uniform(0.6, 2.2), rng.uniform(0.3, 0.9)
    rest_s = gap_s * 2 + rng.uniform(0.5, 2.5)
    parts = []
    for _ in range(sets):
        for blast in range(blasts):
            time = _time(blast_s * rng.uniform(0.85, 1.15))
            parts.append(1 - 0.06 * np.exp(-time / 0.04))  # flat until the pressure builds
            parts.append(
                _hold(0, (gap_s if blast < blasts - 1 else rest_s) * rng.uniform(0.85, 1.15))
            )
    bend = np.concatenate([*parts[:-1], _hold(0, 0.3)])
    bend *= 1 + 0.003 * _drift(rng, len(bend), 3)
    hz = rng.uniform(140, 480)
    wave = np.zeros(len(bend))
    for ratio in (1, rng.uniform(1.12, 1.35))[: int(rng.integers(1, 3))]:
        orders = np.arange(1, int(5000 / (hz * ratio)))
        weights = orders ** -rng.uniform(0.3, 1.1) * rng.uniform(0.5, 1, len(orders))
        wave += _oscillator(bend * hz * ratio, list(weights))
    return _finish(_room(rng, wave))


def two_tone_page(rng: Generator) -> Audio:
    """A short tone and a long one, which open a station's pagers."""
    first = _log_uniform(rng, 320, 2400)
    ratio = rng.uniform(1.1, 2)
    second = first * ratio if first < 900 else first / ratio
    gap = _hold(0, rng.choice([0, 0.1]))
    pitch = _join(_hold(first, rng.uniform(0.7, 1.2)), gap, _hold(second, rng.uniform(2, 3.2)))
    return _finish(_oscillator(pitch, (1, rng.uniform(0, 0.03), rng.uniform(0, 0.05))))


def alert_tone(rng: Generator) -> Audio:
    """A dispatch console's attention signal: steady, hi-lo or pulsed."""
    hz = rng.uniform(700, 1550)
    step_s, repeats = rng.uniform(0.12, 0.4), int(rng.integers(3, 8))
    pitch = (
        _hold(hz, rng.uniform(0.8, 3)),
        np.tile(_join(_hold(hz, step_s), _hold(hz * rng.uniform(0.5, 0.8), step_s)), repeats),
        np.tile(_join(_hold(hz, step_s), _hold(0, step_s * rng.uniform(0.5, 1))), repeats),
    )[int(rng.integers(3))]
    return _finish(_oscillator(pitch, (1, rng.uniform(0, 0.03), rng.uniform(0, 0.1))))


def data_burst(rng: Generator) -> Audio:
    """A radio's identity, as 1200-baud keying between 1200 and 1800 Hz or as touch tones."""
    if rng.random() < 0.6:
        bits = _join(np.ones(rng.integers(24, 120)), rng.integers(2, size=rng.choice([152, 264])))
        bit_at = (_time(len(bits) / 1200) * 1200).astype(int)
        return _finish(_oscillator(1200 + 600 * bits[bit_at], (1,)))
    on_s, off = rng.uniform(0.06, 0.2), _hold(0, rng.uniform(0.05, 0.12))
    digits = [
        _oscillator(_join(_hold(rng.choice(DTMF_ROWS_HZ), on_s), off), (1,))
        + _oscillator(
            _join(_hold(rng.choice(DTMF_COLUMNS_HZ), on_s), off), (rng.uniform(0.8, 1.3),)
        )
        for _ in range(rng.integers(3, 9))
    ]
    return _finish(np.concatenate(digits))


def morse_id(rng: Generator) -> Audio:
    """A repeater's call sign, as random letters at 13 to 28 words a minute."""
    hz, dot_s = _log_uniform(rng, 450, 1700), 1.2 / rng.uniform(13, 28)
    parts = []
    for _ in range(rng.integers(4, 9)):
        for dots in rng.choice([1, 3], rng.integers(1, 6)):
            parts += [_hold(hz, dots * dot_s), _hold(0, dot_s)]
        parts.append(_hold(0, 2 * dot_s))
    return _finish(_oscillator(_join(*parts), (1, rng.uniform(0, 0.2), rng.uniform(0, 0.33))))


def beeps(rng: Generator) -> Audio:
    """A courtesy or talk-permit tone of one to four short notes."""
    hz, note_s = _log_uniform(rng, 400, 2400), _log_uniform(rng, 0.025, 0.3)
    step, gap_s = rng.choice([1, rng.uniform(0.7, 1.4)]), rng.choice([0, rng.uniform(0.02, 0.1)])
    notes = [
        _join(_hold(min(hz * step**number, 3400), note_s), _hold(0, gap_s))
        for number in range(rng.integers(1, 5))
    ]
    return _finish(_oscillator(_join(*notes), (1, rng.uniform(0, 0.1), rng.uniform(0, 0.3))))


def channel_marker(rng: Generator) -> Audio:
    """The beep that a console repeats while a channel is held for an emergency."""
    return np.tile(np.pad(beeps(rng), (0, _samples(rng.uniform(0.4, 2.5)))), rng.integers(2, 5))


def siren(rng: Generator, seconds: float) -> Audio:
    """A wail, a yelp, a very fast yelp or a two-note siren."""
    low, high = rng.uniform(450, 750), rng.uniform(1250, 1800)
    style = int(rng.integers(4))
    period_s = rng.uniform(*((3, 8), (0.22, 0.45), (0.06, 0.12), (0.8, 1.4))[style])
    turn = (_time(seconds) / period_s + rng.random()) % 1
    if style == 3:
        pitch = np.where(turn < 0.5, low, low * 1.33)
    else:
        top = rng.uniform(0.3, 0.6)
        pitch = low + (high - low) * np.interp(turn, (0, top, 1), (0, 1, 0)) ** rng.uniform(0.6, 1)
    weights = (1, rng.uniform(0, 0.6), rng.uniform(0.15, 0.6), rng.uniform(0, 0.2), 0.15)
    return _finish(_room(rng, _oscillator(pitch, weights)))


def saw(rng: Generator, seconds: float) -> Audio:
    """A two-stroke saw that revs and bogs down, sometimes with a ringing blade."""
    count = _samples(seconds)
    throttle = 1 / (1 + np.exp(-3 * _drift(rng, count, rng.uniform(0.4, 1.5)) - 1.5))
    pitch = rng.uniform(45, 70) + rng.uniform(90, 160) * throttle
    pitch *= 1 + 0.01 * _drift(rng, count, 30)
    firing = np.exp(-(np.cumsum(pitch) / SAMPLE_RATE % 1) * rng.uniform(6, 25))
    wave = _band(firing * (1 + rng.uniform(0.2, 0.9) * rng.standard_normal(count)), 150, 5000)
    wave = _coloured(rng, wave) * (0.3 + throttle)
    if rng.random() < 0.3:
        wave += _oscillator(pitch * rng.uniform(8, 18), (rng.uniform(0.2, 0.8) * wave.std(),))
    return _finish(wave)


def low_air_alarm(rng: Generator, seconds: float) -> Audio:
    """Breathing apparatus that is low on air: a struck bell, or a regulator that rattles."""
    is_bell = rng.random() < 0.5
    rate_hz = rng.uniform(5, 16) if is_bell else rng.uniform(14, 35)
    time = _time(0.4 if is_bell else 0.03)
    if is_bell:
        modes = rng.uniform(1200, 2600) * np.array(
            [1, rng.uniform(1.5, 1.8), rng.uniform(2.3, 2.8)]
        )
        strike = np.sin(2 * np.pi * np.outer(time, modes)) @ rng.uniform(0.3, 1, 3)
        strike *= np.exp(-time / rng.uniform(0.04, 0.12))
    else:
        strike = _band(rng.standard_normal(len(time)), 200, rng.uniform(1500, 4000))
        strike *= np.exp(-time / rng.uniform(0.003, 0.008))
    hits = np.zeros(_samples(seconds))
    at = np.cumsum(rng.normal(1, 0.03, int(seconds * rate_hz) + 1)) * SAMPLE_RATE / rate_hz
    at = (at - at[0])[at - at[0] < len(hits)]
    hits[at.astype(int)] = rng.uniform(0.7, 1, len(at))
    return _finish(_convolve(hits, strike))


def breathing(rng: Generator, seconds: float) -> Audio:
    """A regulator's hiss on each breath in, and a duller rush on each breath out."""
    count, period_s = _samples(seconds), rng.uniform(1.1, 3.5)
    turn = (_time(seconds) / period_s + rng.random() + 0.05 * _drift(rng, count, 0.5)) % 1
    inward = _band(rng.standard_normal(count), rng.uniform(600, 1800), rng.uniform(3500, 7000))
    outward = _band(rng.standard_normal(count), 150, rng.uniform(700, 1800))
    inward *= np.interp(turn, (0, 0.03, 0.3, 0.38), (0, 1, 0.8, 0))
    outward *= np.interp(turn, (0.45, 0.55, 0.9), (0, rng.uniform(0.15, 0.7), 0))
    return _finish(_coloured(rng, inward + outward))


def regulator(rng: Generator) -> Audio:
    """One breath in through a demand valve, which may click as it opens and whistle."""
    count = _samples(rng.uniform(0.25, 0.8))
    wave = _band(rng.standard_normal(count), rng.uniform(200, 1800), rng.uniform(2000, 7000))
    wave = _coloured(rng, wave)
    if rng.random() < 0.3:
        pitch = rng.uniform(500, 3000) * (1 + 0.03 * _drift(rng, count, 6))
        wave += _oscillator(pitch, (rng.uniform(0.3, 1.5) * wave.std(),))
    edges = (0, rng.uniform(0.02, 0.5), rng.uniform(0.5, 0.95), 1)
    wave *= np.interp(np.linspace(0, 1, count), edges, (0, 1, rng.uniform(0.5, 1), 0))
    wave[:60] += rng.standard_normal(60) * wave.std() * rng.choice([0, 3])
    return _finish(wave)


def gasp(rng: Generator) -> Audio:
    """A breath through an open mouth, sometimes with a groan in it."""
    count = _samples(rng.uniform(0.2, 0.6))
    wave = rng.standard_normal(count)
    if rng.random() < 0.4:
        pitch = rng.uniform(110, 380) * (1 + 0.08 * _drift(rng, count, 5))
        wave += _oscillator(pitch, list(rng.uniform(1, 4) / np.arange(1, 16)))
    formants = rng.uniform((450, 1000, 2200), (850, 1700, 2900))
    wave = _filtered(wave, lambda hz: (1 / (1 + ((hz[:, None] - formants) / 130) ** 2)).sum(1))
    return _finish(wave * np.sin(np.linspace(0, np.pi, count)) ** 2)


def _samples(seconds: float) -> int:
    return round(seconds * SAMPLE_RATE)


def _time(seconds: float) -> Wave:
    return np.arange(_samples(seconds), dtype=np.float64) / SAMPLE_RATE


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _join(*parts: ArrayLike) -> Wave:
    return np.concatenate(parts, dtype=np.float64)


def _hold(hz: float, seconds: float) -> Wave:
    return np.full(_samples(seconds), float(hz))


def _glide(from_hz: float, to_hz: float, seconds: float) -> Wave:
    return np.linspace(from_hz, to_hz, _samples(seconds))


def _drift(rng: Generator, count: int, rate_hz: float) -> Wave:
    knots = rng.standard_normal(int(count / SAMPLE_RATE * rate_hz) + 2)
    return np.interp(np.arange(count) * rate_hz / SAMPLE_RATE, np.arange(len(knots)), knots)


def _oscillator(pitch: Wave, harmonics: Sequence[float]) -> Wave:
    phase = (2 * np.pi * (np.cumsum(pitch) / SAMPLE_RATE % 1)).astype(np.float32)
    wave = np.zeros(len(pitch))
    for order, weight in enumerate(harmonics, 1):
        wave += weight * np.sin(order * phase) * (order * pitch < SAMPLE_RATE / 2)
    ramp = _samples(0.003)
    gate = np.convolve(pitch > 0, np.full(ramp, 1 / ramp))[: len(pitch)]
    return wave * gate * (pitch > 0)


def _filtered(wave: Wave, gain_at: Callable[[Wave], Wave]) -> Wave:
    size = 1 << len(wave).bit_length()
    hz = np.linspace(0, SAMPLE_RATE / 2, size // 2 + 1)
    return np.fft.irfft(np.fft.rfft(wave, size) * gain_at(hz))[: len(wave)]


def _band(wave: Wave, low_hz: float, high_hz: float) -> Wave:
    return _filtered(wave, lambda hz: hz**2 / (hz**2 + low_hz**2) / (1 + (hz / high_hz) ** 4))


def _coloured(rng: Generator, wave: Wave) -> Wave:
    knots_hz, knots_db = np.linspace(0, SAMPLE_RATE / 2, 20), rng.normal(0, 4, 20)
    return _filtered(wave, lambda hz: 10 ** (np.interp(hz, knots_hz, knots_db) / 20))


def _convolve(wave: Wave, response: Wave) -> Wave:
    size = 1 << (len(wave) + len(response)).bit_length()
    return np.fft.irfft(np.fft.rfft(wave, size) * np.fft.rfft(response, size))[: len(wave)]


def _room(rng: Generator, wave: Wave) -> Wave:
    decay_s = rng.uniform(0.1, 0.7)
    time = _time(decay_s)
    response = rng.standard_normal(len(time)) * 1000 ** (-time / decay_s)
    response *= _log_uniform(rng, 0.05, 0.7) / np.linalg.norm(response)
    response[0] = 1
    return _convolve(wave, response)


def _finish(wave: Wave) -> Audio:
    return (wave * (PEAK / max(np.abs(wave).max(initial=0), 1e-9))).astype(np.float32)
