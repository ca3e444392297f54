"""Finds what radio equipment sends: pages, console alert tones, touch tones and data bursts."""

from dataclasses import dataclass

import numpy as np

from listener.events import Label, Signal
from listener.hearing.signals.spectrum import (
    FRAME_S,
    HOP,
    SILENCE,
    Spectrum,
    frames_in,
    runs,
    time_of,
)

MIN_NOTE = frames_in(0.08)
MAX_WOBBLE_HZ = 12
SAME_NOTE_HZ = 20
MAX_GAP_S = 0.8
MIN_LONE_TONE_S = 0.45
MIN_PAGE_TONE_S = 0.6
MIN_GROUP_PAGE_S = 5

DTMF_ROWS_HZ = np.array([697, 770, 852, 941])
DTMF_COLUMNS_HZ = np.array([1209, 1336, 1477, 1633])
DTMF_TOLERANCE = 0.02
MIN_DIGIT = frames_in(0.045)

MIN_BURST = frames_in(0.11)
MAX_BURST_KURTOSIS = 2.05
"""A keyed carrier of constant strength has 1.5. Noise has 3."""


@dataclass(frozen=True)
class PureTone:
    """One steady, nearly pure tone, in frames."""

    start: int
    stop: int
    hz: float

    @property
    def seconds(self) -> float:
        return (self.stop - self.start) * FRAME_S


Found = tuple[Signal, list[PureTone]]
"""A signal, and the steady notes that it is made of."""


def find_tones(spectrum: Spectrum) -> list[Found]:
    digits = _touch_tones(spectrum)
    found = [
        (_signal(Label.DATA_BURST, group), group)
        for group in _groups(digits)
        if len(group) > 1 or group[0].seconds > 0.15
    ]
    notes = [
        note
        for note in _notes(spectrum)
        if not any(note.start < digit.stop and digit.start < note.stop for digit in digits)
    ]
    for group in _groups(notes):
        found += _label(group)
    return found


def find_keyed_data(spectrum: Spectrum) -> list[Signal]:
    """MDC-1200 and its like: a carrier that hops between 1200 and 1800 Hz."""
    lower = spectrum.between(900, 1500).sum(axis=1) / spectrum.total
    upper = spectrum.between(1500, 2150).sum(axis=1) / spectrum.total
    signals = []
    for start, stop in runs((lower + upper > 0.8) & (spectrum.total > SILENCE), MIN_BURST):
        squares = np.square(spectrum.audio[(start + 2) * HOP : (stop - 1) * HOP], dtype=np.float64)
        is_constant = np.mean(squares**2) < MAX_BURST_KURTOSIS * np.mean(squares) ** 2
        has_both = np.mean(np.minimum(lower, upper)[start:stop] > 0.1) > 0.35
        power = spectrum.power[start:stop]
        is_spread = np.mean(power.max(axis=1) < 0.3 * spectrum.total[start:stop]) > 0.3
        level = spectrum.total[start + 2 : stop - 2]
        if is_constant and has_both and is_spread and level.max() < 2 * level.min():
            signals.append(Signal(Label.DATA_BURST, time_of(start), time_of(stop)))
    return signals


def _notes(spectrum: Spectrum) -> list[PureTone]:
    hz, share = spectrum.peak(250, 3900)
    is_pure = (share > 0.6) & (spectrum.total > SILENCE)
    held = is_pure[1:] & is_pure[:-1] & (np.abs(np.diff(hz)) < MAX_WOBBLE_HZ)
    notes: list[PureTone] = []
    for start, last in runs(held, MIN_NOTE - 1):
        ordered = np.sort(hz[start : last + 1])
        low, middle, high = ordered[[len(ordered) * tenths // 10 for tenths in (2, 5, 8)]]
        # A vowel can rest on one harmonic, but not so steadily or so purely.
        purity = 0.65 if last - start > frames_in(0.4) else 0.8
        if high - low > 2 + middle / 250 or share[start : last + 1].mean() < purity:
            continue
        if notes and start - notes[-1].stop <= 2 and abs(middle - notes[-1].hz) < MAX_WOBBLE_HZ:
            start = notes.pop().start
        notes.append(PureTone(start, last + 1, float(middle)))
    return notes


def _touch_tones(spectrum: Spectrum) -> list[PureTone]:
    rows, columns = spectrum.between(630, 1030), spectrum.between(1120, 1730)
    if not runs(rows.sum(axis=1) + columns.sum(axis=1) > 0.9 * spectrum.total, MIN_DIGIT):
        return []
    row_hz, row_share = spectrum.peak(660, 1000)
    column_hz, column_share = spectrum.peak(1150, 1700)
    is_digit = (
        (row_share + column_share > 0.85)
        & (np.minimum(row_share, column_share) > 0.1)
        & (np.abs(row_hz[:, None] / DTMF_ROWS_HZ - 1).min(axis=1) < DTMF_TOLERANCE)
        & (np.abs(column_hz[:, None] / DTMF_COLUMNS_HZ - 1).min(axis=1) < DTMF_TOLERANCE)
    )
    return [
        PureTone(start, stop, float(row_hz[start]))
        for start, stop in runs(is_digit, MIN_DIGIT)
        if np.ptp(column_hz[start:stop]) < MAX_WOBBLE_HZ
        and np.mean((row_share + column_share)[start:stop]) > 0.92
    ]


def _groups(notes: list[PureTone]) -> list[list[PureTone]]:
    groups: list[list[PureTone]] = []
    for note in notes:
        if not groups or (note.start - groups[-1][-1].stop) * FRAME_S > MAX_GAP_S:
            groups.append([])
        groups[-1].append(note)
    return groups


def _label(group: list[PureTone]) -> list[Found]:
    """A page is long notes, each different. An alert tone is one note, or a few that recur."""
    long = [note for note in group if note.seconds >= MIN_PAGE_TONE_S]
    if any(note.seconds >= MIN_GROUP_PAGE_S for note in long) or (
        len(long) >= 2 and any(_recurrences(note, long) < min(3, len(long)) for note in long)
    ):
        return [(_signal(Label.PAGING_TONE, long), long)]
    notes = [
        note for note in group if note.seconds >= MIN_LONE_TONE_S or _recurrences(note, group) >= 3
    ]
    return [(_signal(Label.ALERT_TONE, notes), notes)] if notes else []


def _recurrences(note: PureTone, notes: list[PureTone]) -> int:
    return sum(abs(other.hz - note.hz) < min(SAME_NOTE_HZ, note.hz / 70) for other in notes)


def _signal(label: Label, notes: list[PureTone]) -> Signal:
    return Signal(label, time_of(notes[0].start), time_of(notes[-1].stop))
