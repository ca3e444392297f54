"""Named ways in which a transmission reaches the receiver, for labelled clips."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from listener.events import Audio
from samples import radio, sounds, strain
from samples.radio import MULTIBAND, Channel, Noise
from samples.strain import Speech


@dataclass(frozen=True)
class Condition:
    channel: Channel
    pitch: tuple[float, float] | None = None
    """The range of the factor by which the voice is raised."""
    breath_db: float | None = None
    alarm: Noise = sounds.pass_alarm


_MASK = Channel(facepiece=True, noise_db=11, vocoder_bit_rate=MULTIBAND)
_RAISED = (1.1, 1.4)
CONDITIONS = {
    "analog": Condition(Channel(hiss_db=13)),
    "vocoder": Condition(Channel(noise_db=20, vocoder_bit_rate=3200)),
    "clipped": Condition(Channel(noise_db=15, vocoder_bit_rate=MULTIBAND, late_key_s=0.3)),
    "mask": Condition(_MASK, _RAISED),
    "pass": Condition(replace(_MASK, noise_db=16, alarm_db=4, vocoder_bit_rate=3200), _RAISED),
    "scream": Condition(replace(_MASK, noise_db=18, drive_db=13), (1.6, 2.6)),
    "breaths": Condition(replace(_MASK, noise_db=18), _RAISED, breath_db=0),
    "low_air": Condition(replace(_MASK, noise_db=None, alarm_db=1), alarm=sounds.low_air_alarm),
    "lossy": Condition(Channel(noise_db=18, vocoder_bit_rate=MULTIBAND, lost_share=0.12)),
    "fading": Condition(Channel(hiss_db=5, fading_db=3)),
    "doubled": Condition(Channel(hiss_db=18, doubled_db=4)),
}
_CLEAR = Condition(Channel(hiss_db=26))


def transmission(
    speech: Speech,
    name: str,
    rng: Generator,
    noise: Noise = sounds.saw,
    other_speaker: Noise = sounds.breathing,
) -> Audio:
    """One keying of a radio, at 8 kHz. ``name`` is a key of ``CONDITIONS``, or ``clear``."""
    condition = _CLEAR if name == "clear" else CONDITIONS[name]
    channel = condition.channel
    if condition.pitch:
        speech = strain.repitched(speech, rng, rng.uniform(*condition.pitch), unevenness=0.1)
    if condition.breath_db is not None:
        speech = strain.breathless(speech, rng, condition.breath_db)
    speech = speech.padded(0 if channel.late_key_s else 0.2, 0.2)
    audio = radio.transmit(speech.audio, channel, rng, noise, condition.alarm, other_speaker)
    return audio if channel.vocoder_bit_rate else np.concatenate([audio, radio.squelch_tail(rng)])
