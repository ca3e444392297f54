"""Tells the different sounds on an input's channels apart, block by block and with no delay.

Two talk groups on the sides of a stereo feed must be heard separately, or the louder hides the
other. One sound on both sides must be heard once. Which of the two it is can change at any time.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio, Origin

_STEP = SAMPLE_RATE // 10
_WINDOW, _STEPS_AT_ONCE = 4_096, 50
_BAND = slice(250 * _WINDOW // SAMPLE_RATE, 3_400 * _WINDOW // SAMPLE_RATE)  # Hum is shared.
_MAX_LAG = SAMPLE_RATE // 50
_TAPER = np.minimum(1, np.bartlett(_WINDOW) * 16).astype(np.float32)  # Only the edges.

_SAME_SOUND = 0.8  # The share of one channel's power that the other explains.
_STILL_SAME_SOUND = 0.6
_STEPS_AS_ONE = 10
_CLEARLY_LOUDER = 4.0
_ABOVE_FLOOR = 5.0
_FLOOR_DOUBLES_IN_S = 2.0
_SILENT_POWER = 1e-9
_LOUD_POWER = 1e-3
_PITCHED_SHARE = 0.35  # Of the power, in a twentieth of the band. Hiss has 0.2 there.
_OWN_AFTER_S = 0.3
_OWN_FOR_S = 1.5
_LOOK_AHEAD = 120 * SAMPLE_RATE


@dataclass
class _Channel:
    is_copy: bool = False
    floor: float = np.inf
    own_s: float = 0.0
    """How long it has lately carried a sound of its own."""
    since_own_s: float = np.inf


class Separator:
    """Give it a row for each channel. It gives back a row for each sound, each in step with them.

    There is always a first row. Another is added when a channel first carries something of its
    own, and is silent whenever that channel only repeats another: at any level, in either phase,
    or up to 20 ms apart. Rows never go away or change places.

    With ``every_channel``, each channel is a row from the start, whatever it carries.
    """

    def __init__(self, *, every_channel: bool = False) -> None:
        self._every_channel = every_channel
        self.numbers: list[int] = []
        """The channel behind each row, counted from 1. Empty while all have been quiet."""
        self._channels: list[_Channel] = []
        self._recent = np.zeros((0, _WINDOW), np.float32)
        self._filled = 0

    def push(self, rows: Sequence[Audio]) -> list[Audio]:
        if self._every_channel or (len(rows) == 1 and not self._channels):
            self.numbers = list(range(1, len(rows) + 1))
            return list(rows)
        self._channels += [_Channel() for _ in rows[len(self._channels) :]]
        samples = np.zeros((len(self._channels), _WINDOW + len(rows[0])), np.float32)
        samples[: len(self._recent), :_WINDOW] = self._recent
        samples[: len(rows), _WINDOW:] = rows
        self._recent = samples[:, -_WINDOW:].copy()
        kept = samples[:, _WINDOW:].copy()
        edges = _edges(kept)
        for (start, end), spectra in zip(
            pairwise(edges), _spectra(samples, edges[1:]), strict=True
        ):
            self._judge(spectra, end - start)
            for row, channel in zip(kept, self._channels, strict=True):
                if channel.is_copy:
                    row[start:end] = 0
        if not self.numbers:
            return [kept[int(np.einsum("cn,cn->c", kept, kept).argmax())]]
        return [kept[number - 1] for number in self.numbers]

    def read(self, blocks: Iterable[list[Audio]]) -> Iterator[list[Audio]]:
        """``push`` for a recording. It reads ahead, so that ``origin`` knows of a second sound."""
        held: list[list[Audio]] = []
        samples = 0
        try:
            for block in blocks:
                held.append(self.push(block))
                samples += len(block[0])
                if len(block) == 1 or len(self.numbers) > 1 or samples > _LOOK_AHEAD:
                    ready, held = held, []
                    yield from ready
        except ListenerError:
            yield from held
            raise
        yield from held

    def origin(self, base: Origin, row: int) -> Origin:
        """``base`` while there is only one sound. After that, each row is a talk group."""
        return base if len(self.numbers) <= 1 else on_channel(base, self.numbers[row])

    def _judge(self, spectra: NDArray[Any], step: int) -> None:
        self._filled = min(_WINDOW, self._filled + step)
        if self._filled < _STEP:
            return
        step_s = step / SAMPLE_RATE
        powers = [_energy(each) * 2 / self._filled for each in spectra]
        # The order in which channels get to keep a shared sound: loud, then not muted, then first.
        ranks = [
            -power * (1 if channel.is_copy else _CLEARLY_LOUDER) * (1.5 if not index else 1)
            for index, (power, channel) in enumerate(zip(powers, self._channels, strict=True))
        ]
        heard: list[int] = []
        for index in sorted(range(len(ranks)), key=ranks.__getitem__):
            channel, power, spectrum = self._channels[index], powers[index], spectra[index]
            floor = channel.floor * 2 ** (step_s / _FLOOR_DOUBLES_IN_S)
            channel.floor = max(min(floor, power), _SILENT_POWER)
            channel.since_own_s += step_s
            if power <= _SILENT_POWER:
                continue
            is_active = power > _ABOVE_FLOOR * channel.floor
            least = _STILL_SAME_SOUND if channel.is_copy else _SAME_SOUND
            if any(_explains(spectra[other], spectrum, least) for other in heard):
                # Somebody talking under another channel's crosstalk must not be chopped up.
                channel.is_copy = channel.since_own_s - step_s > _OWN_FOR_S
                channel.own_s = 0.0
            elif not heard or is_active or _is_pitched(spectrum):
                channel.is_copy = False
                channel.own_s = channel.own_s + step_s if is_active and heard else 0.0
                if channel.own_s >= _OWN_AFTER_S:
                    channel.since_own_s = 0.0
            if not channel.is_copy:
                heard.append(index)
                is_new = index + 1 not in self.numbers
                if is_new and (is_active or power > _LOUD_POWER or _is_pitched(spectrum)):
                    self.numbers.append(index + 1)


def on_channel(origin: Origin, number: int) -> Origin:
    talkgroup = f"{origin.talkgroup or ''} channel {number}".lstrip()
    name = origin.talkgroup_name and f"{origin.talkgroup_name} channel {number}"
    return replace(origin, talkgroup=talkgroup, talkgroup_name=name)


def channel_of(origin: Origin) -> int | None:
    named = re.search(r"channel ([0-9]{1,2})$", origin.talkgroup or "")
    return int(named[1]) if named else None


def _is_pitched(spectrum: NDArray[Any]) -> bool:
    """A voice under a steady alarm never rises above its floor, but it is no hiss."""
    powers = np.sort(np.abs(spectrum) ** 2)
    return bool(powers[-len(powers) // 20 :].sum() > _PITCHED_SHARE * powers.sum())


def _edges(samples: NDArray[np.float32]) -> list[int]:
    """Where to judge them. While all channels plainly carry one sound, once a second is enough."""
    count, length = samples.shape
    edges = [*range(0, length, _STEP), length]
    if length < 3 * _STEP:
        return edges
    steps = samples[:, : length // _STEP * _STEP].reshape(count, -1, _STEP)
    slopes = np.diff(steps)  # Without hum, which is shared.
    energies = np.vecdot(slopes, slopes)
    is_same = (np.vecdot(slopes, slopes[0]) ** 2 > _SAME_SOUND * energies * energies[0]).all(axis=0)
    needless = {at for at in range(1, len(is_same)) if is_same[at - 1] and is_same[at]}
    return [edge for at, edge in enumerate(edges) if at not in needless or not at % _STEPS_AS_ONE]


def _spectra(samples: NDArray[np.float32], starts: Sequence[int]) -> Iterator[NDArray[Any]]:
    """For each start, every channel's window. A transform's cost is mostly in its call."""
    for first in range(0, len(starts), _STEPS_AT_ONCE):
        some = starts[first : first + _STEPS_AT_ONCE]
        windows = sliding_window_view(samples, _WINDOW, axis=1).swapaxes(0, 1)[some]
        windows -= windows.mean(axis=2, keepdims=True)
        windows *= _TAPER
        yield from np.fft.rfft(windows, norm="ortho")[:, :, _BAND]  # other norms use doubles


def _energy(spectrum: NDArray[Any]) -> float:
    return float(np.vdot(spectrum, spectrum).real)


def _explains(other: NDArray[Any], spectrum: NDArray[Any], share: float) -> bool:
    """Whether ``other``, at its best delay, explains that share of the power of ``spectrum``."""
    enough = math.sqrt(share * _energy(other) * _energy(spectrum))
    if abs(np.vdot(other, spectrum).real) >= enough:  # most copies have no delay
        return True
    crossed = np.zeros(_WINDOW // 2 + 1, np.complex64)
    crossed[_BAND] = other.conj() * spectrum
    lags = np.abs(np.fft.irfft(crossed)) * (_WINDOW / 2)
    return bool(max(lags[: _MAX_LAG + 1].max(), lags[-_MAX_LAG:].max()) >= enough)
