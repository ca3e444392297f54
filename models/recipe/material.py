"""The sounds that training examples are made from, and the channels that they go through."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from listener.audio.decoding import read_audio
from listener.events import SAMPLE_RATE, Audio
from listener.sources.calls.files import find_recordings
from models.recipe import corpus, readers, recordings
from models.recipe.corpus import Corpus
from models.recipe.recordings import Recording
from models.recipe.splices import Splicer
from samples import coding, radio, sounds, strain
from samples.speech import speak
from samples.strain import Speech

_ENGINE_SHARES = {"kokoro": 0.3, "piper": 0.45, "flite": 0.25}
SIGNALS = (
    sounds.morse_id, sounds.morse_id, sounds.beeps, sounds.channel_marker, sounds.data_burst,
    sounds.data_burst, sounds.alert_tone, sounds.two_tone_page,
)  # fmt: skip


@dataclass(frozen=True)
class Material:
    radio: list[Recording]
    """Real transmissions without calls for help."""
    human: list[Recording]
    splicers: list[Splicer]
    corpus: Corpus
    sentences: list[str]
    """What the real people said, for the other voices to say too."""
    noises: list[Audio]
    alarms: list[Audio]
    seed: int
    size: float
    """The share of the synthetic corpus that is used."""
    reached: float = 1.0
    """The share of that which may be drawn so far, so that training need not wait for it all."""

    def synthetic(self, rng: Generator, holding: str | None = None) -> Speech:
        """An utterance, if possible one whose text matches the pattern ``holding``."""
        engine = str(rng.choice(list(_ENGINE_SHARES), p=list(_ENGINE_SHARES.values())))
        return speak(*self.corpus.draw(engine, rng, holding, self.reached))

    def spliced(self, rng: Generator, holding: str | None = None) -> Speech:
        """A new text, which matches the pattern ``holding`` if there is one."""
        text = corpus.text_holding(holding, rng) if holding else corpus.text(rng, self.sentences)
        return self.saying(text, rng)

    def saying(self, text: str, rng: Generator) -> Speech:
        """In a real reader's voice, or a synthetic one if no reader said enough."""
        if not self.splicers:
            return speak(text, self.corpus.draw("flite", rng)[1])
        return self.splicers[rng.integers(len(self.splicers))].say(text, rng)

    def signal(self, rng: Generator) -> Audio:
        """What radios and consoles send beside speech."""
        return SIGNALS[rng.integers(len(SIGNALS))](rng)

    def wordless(self, rng: Generator) -> Audio:
        """A few seconds of a keyed radio with nothing said."""
        seconds, kind = rng.uniform(1, 5), rng.integers(8)
        if kind > 3:
            sound = np.pad(self.signal(rng), rng.integers(800, SAMPLE_RATE // 2, size=2))
        elif kind == 3:  # a vocoder fed with the wrong bits, as when a channel is encrypted
            talk = self.talk(rng, 8).reshape(-1, int(rng.choice([320, 640])))
            sound = rng.permutation(talk).ravel()[: int(seconds * SAMPLE_RATE)]
        elif kind == 2:
            sound = rng.standard_normal(int(seconds * SAMPLE_RATE), np.float32)
        else:
            sound = (self.noise, self.alarm)[kind](rng, seconds)
        bit_rate = (None, None, 3200, radio.MULTIBAND)[rng.integers(4)]
        channel = radio.Channel(hiss_db=rng.uniform(5, 50), vocoder_bit_rate=bit_rate)
        heard = radio.transmit(sound, channel, rng)
        return _wide(coding.compress(heard, ".mp3", 16_000) if rng.random() < 0.3 else heard)

    def noise(self, rng: Generator, seconds: float) -> Audio:
        return excerpt(self.noises[rng.integers(len(self.noises))], rng, seconds)

    def alarm(self, rng: Generator, seconds: float) -> Audio:
        return excerpt(self.alarms[rng.integers(len(self.alarms))], rng, seconds)

    def talk(self, rng: Generator, seconds: float) -> Audio:
        """Somebody else, saying no call word."""
        source = self.radio if rng.random() < 0.5 else self.human
        parts = [source[rng.integers(len(source))].audio for _ in range(2)]
        return excerpt(np.concatenate([part / (part.std() + 1e-9) for part in parts]), rng, seconds)

    def on_air(self, audio: Audio, rng: Generator, *, masked: bool) -> Audio:
        """Through a channel of its own. The timing is kept."""
        channel = _channel(rng, masked)
        heard = radio.transmit(audio, channel, rng, self.noise, self.alarm, self.talk)
        if rng.random() < 0.15:
            heard = coding.compress(heard, ".mp3", int(rng.choice([8_000, 16_000])))
        if channel.lost_share and rng.random() < 0.4:  # some receivers mute what they lost
            for at in rng.integers(len(heard), size=rng.poisson(len(heard) / coding.RATE)):
                heard[at : at + rng.integers(160, 560)] = 0
        return _wide(heard)


def _wide(narrow: Audio) -> Audio:
    wide: Audio = soxr.resample(narrow, coding.RATE, SAMPLE_RATE)
    return wide


def strained(speech: Speech, rng: Generator, *, masked: bool) -> Speech:
    """Another speaker in another state, from a drawl to a scream."""
    speech = strain.smaller(speech, np.exp(rng.uniform(-0.11, 0.13)))
    if rng.random() < (0.6 if masked else 0.2):
        pitch = np.exp(rng.uniform(0.05, 1.0) if masked else rng.uniform(-0.3, 0.6))
        speech = strain.repitched(
            speech, rng, pitch, np.exp(rng.uniform(-0.15, 0.22)), rng.uniform(0, 0.22)
        )
    if masked and rng.random() < 0.22:
        speech = strain.breathless(speech, rng, rng.uniform(-14, 5))
    return speech


def shouted(speech: Speech, rng: Generator) -> Speech:
    """High and drawn out."""
    return strain.repitched(speech, rng, rng.uniform(1.3, 2.3), rng.uniform(0.55, 1), 0.15)


def _channel(rng: Generator, masked: bool) -> radio.Channel:
    def sometimes(share: float, low: float, high: float) -> float | None:
        return rng.uniform(low, high) if rng.random() < share else None

    channel = radio.Channel(
        facepiece=masked,
        drive_db=rng.uniform(-8, 17),
        noise_db=sometimes(0.7, 5 if masked else 8, 24),
        alarm_db=sometimes(0.36 if masked else 0.06, -3, 10),
    )
    if rng.random() < (0.85 if masked else 0.42):
        return replace(
            channel,
            vocoder_bit_rate=int(
                rng.choice([radio.MULTIBAND, 3200, 2400, 1600], p=[0.6, 0.28, 0.07, 0.05])
            ),
            lost_share=sometimes(0.1 if masked else 0.35, 0.02, 0.16) or 0,
            hiss_db=sometimes(0.15, 12, 30),
        )
    doubled_db = None if masked else sometimes(0.25, 2, 10)
    return replace(
        channel,
        hiss_db=rng.uniform(8, 28)
        if masked or doubled_db or rng.random() < 0.4
        else rng.uniform(0, 10),
        noise_db=channel.noise_db if masked or rng.random() < 0.4 else None,
        fading_db=sometimes(0.5, 1, 5) or 0,
        doubled_db=doubled_db,
    )


def gather(
    background: Sequence[Path],
    speech: Path | None,
    noise: Sequence[Path],
    teacher: str,
    seed: int,
    size: float,
) -> Material:
    real = recordings.radio(background, teacher)
    people = readers.readers(speech) if speech else []
    human = [recording for reader in people for recording in reader.recordings]
    splicers = [Splicer(reader.aligned) for reader in people if reader.aligned]
    read = [each.text for each in human if len(each.text) < 100 and each.text[0].isupper()]
    said = [each.text for each in real if len(each.text) < 100 and each.confidence > 0.6]
    rng, count = np.random.default_rng(seed), max(round(20 * min(size, 1)), 1)
    makers = (sounds.saw, sounds.saw, sounds.siren, sounds.breathing)
    noises = [make(rng, 6) for make in makers for _ in range(count)]
    clips = [read_audio(path) for path in find_recordings(list(noise))]
    noises += [_mixed(clips, rng) for _ in range(6 * count) if clips]
    alarm_makers = (sounds.pass_alarm, sounds.low_air_alarm, _sweep) * 2 + (sounds.low_air_alarm,)
    alarms = [make(rng, 6) for make in alarm_makers for _ in range(2 * count)]
    tone_makers = (sounds.two_tone_page, sounds.alert_tone, sounds.air_horn, sounds.data_burst)
    alarms += [make(rng) for make in tone_makers for _ in range(count // 5)]
    fixed, sentences = Corpus(read, seed, size), [*filter(None, said * 3), *read]
    return Material(real, human or real, splicers, fixed, sentences, noises, alarms, seed, size)


def excerpt(audio: Audio, rng: Generator, seconds: float) -> Audio:
    size = int(seconds * SAMPLE_RATE)
    start = rng.integers(max(len(audio) - size, 0) + 1)
    return np.resize(audio[start : start + size], size).astype(np.float32)


def _mixed(clips: list[Audio], rng: Generator) -> Audio:
    """One or two recorded noises, at another speed."""
    parts = [excerpt(clips[at], rng, 6) for at in rng.integers(len(clips), size=rng.integers(1, 3))]
    together = np.sum([part / (part.std() + 1e-9) for part in parts], axis=0)
    return strain.smaller(Speech(together), rng.uniform(0.8, 1.25)).audio


def _sweep(rng: Generator, seconds: float) -> Audio:
    """A tone that sweeps through the speech band, lower than the alarms in ``sounds``."""
    time_s = np.arange(int(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    cycle = time_s * np.exp(rng.uniform(0, 2.3)) % 1
    shape = (cycle, 1 - cycle, np.abs(2 * cycle - 1), np.round(cycle))[rng.integers(4)]
    hz = rng.uniform(700, 2400) + rng.uniform(400, 2200) * shape
    is_on = time_s * rng.uniform(0.5, 3) % 1 < rng.uniform(0.5, 1.5)
    tone: Audio = (np.sin(2 * np.pi * np.cumsum(hz) / SAMPLE_RATE) * is_on).astype(np.float32)
    return tone
