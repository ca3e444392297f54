"""Labels the sounds in one segment that are not speech. Times count from its first sample."""

from dataclasses import dataclass

from listener.events import SAMPLE_RATE, Audio, Label, Signal, Spot
from listener.hearing.signals.air_horn import find_air_horn
from listener.hearing.signals.garble import find_garble
from listener.hearing.signals.mdc import BURST_S, find_radio_ids
from listener.hearing.signals.pass_alarm import find_pass_alarm
from listener.hearing.signals.spectrum import Spectrum
from listener.hearing.signals.tones import find_keyed_data, find_tones
from listener.hearing.signals.voice import may_hold_voice


@dataclass(frozen=True)
class Sounds:
    signals: tuple[Signal, ...]
    """In order of their start."""
    has_voice: bool
    """False only if the segment is surely just tones, data, static, clicks or silence."""

    def outside_garble(self, spots: tuple[Spot, ...], start_s: float) -> tuple[Spot, ...]:
        """Those that a voice may have said. ``start_s`` is the segment's start.

        Tones can sound like a call word to the spotter, and so can the random vowels of garble.
        """
        if not self.has_voice:
            return ()
        spans = [each for each in self.signals if each.label is Label.GARBLE]
        return tuple(
            spot
            for spot in spots
            if not any(each.start_s <= spot.time_s - start_s <= each.end_s for each in spans)
        )


def examine(audio: Audio) -> Sounds:
    spectrum = Spectrum(audio)
    signals, notes = survey(spectrum)
    return Sounds(signals, may_hold_voice(spectrum, signals, notes))


def glance(audio: Audio, known: tuple[Signal, ...], seen: int, *, has_spots: bool) -> Sounds:
    """What can't wait for a segment's end. ``known`` was found in its first ``seen`` samples."""
    bursts = [each for each in known if each.radio_id]
    after_s = max([seen / SAMPLE_RATE - 2 * BURST_S, 0, *(each.end_s for each in bursts)])
    bursts += find_radio_ids(audio, round(after_s * SAMPLE_RATE))
    if not has_spots:
        return Sounds(tuple(bursts), has_voice=True)
    so_far = examine(audio)
    garble = (each for each in so_far.signals if each.label is Label.GARBLE)
    return Sounds((*bursts, *garble), so_far.has_voice)


def survey(spectrum: Spectrum) -> tuple[tuple[Signal, ...], list[tuple[int, int]]]:
    """The signals, and the frames of each steady note or blast in them."""
    horns, blasts = find_air_horn(spectrum)
    alarms = find_pass_alarm(spectrum) + horns
    signals = alarms + find_keyed_data(spectrum) + find_radio_ids(spectrum.audio)
    signals += find_garble(spectrum)
    notes = list(blasts)
    for signal, its_notes in find_tones(spectrum):
        middle_s = (signal.start_s + signal.end_s) / 2
        if not any(alarm.start_s <= middle_s <= alarm.end_s for alarm in alarms):
            signals.append(signal)
            notes += [(note.start, note.stop) for note in its_notes]
    return tuple(sorted(signals, key=lambda signal: signal.start_s)), notes
