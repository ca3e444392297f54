"""Three speech engines. Each speaks a row of sounds, and says when each of them was heard."""

from __future__ import annotations

import json
import subprocess
import tempfile
import wave
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
import soxr
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from phonemizer.backend import EspeakBackend

from listener.events import SAMPLE_RATE, Audio
from samples import kokoro
from samples.cache import CACHE

_KOKORO_LEAD_S = 0.07  # its sound runs this far ahead of its own alignment
_PIPER_REVISION = "787e2bde51f316fdd6727dbe37b765f37c766413"
_FLITE_SOUNDS = {
    "aa": "ɑ", "ae": "æ", "ah": "ʌ", "ao": "ɔ", "aw": "a", "ax": "ə", "axr": "ɚ", "ay": "a",
    "ch": "ʃ", "dh": "ð", "eh": "ɛ", "er": "ɚ", "ey": "e", "g": "ɡ", "hh": "h", "ih": "ɪ",
    "iy": "i", "jh": "ʒ", "ng": "ŋ", "ow": "o", "oy": "ɔ", "pau": ",", "r": "ɹ", "sh": "ʃ",
    "th": "θ", "uh": "ʊ", "uw": "u", "y": "j", "zh": "ʒ",
}  # fmt: skip


@dataclass(frozen=True)
class Delivery:
    voice: str
    """A Kokoro voice, ``piper:NAME`` or ``flite:NAME``."""
    blend: str | None = None
    """A second Kokoro voice to mix in, by shares drawn from ``seed``."""
    speed: float = 1.0
    pitch: float = 1.0
    unevenness: float = 0.0
    """The spread of each sound's length, as a log ratio."""
    accent: str = "en-us"
    seed: int = 0


@dataclass(frozen=True)
class Spoken:
    audio: Audio
    sounds: str
    times_s: NDArray[np.float64]
    """When each sound starts, and the last one ends."""


def run(text: str, sounds: str, delivery: Delivery) -> Spoken:
    """``sounds`` is ``text`` in the phonetic alphabet. Flite works out its own."""
    if delivery.voice.startswith("flite:"):
        return _flite(text, delivery)
    if delivery.voice.startswith("piper:"):
        return _piper(sounds, delivery)
    return _kokoro(sounds, delivery)


def phonemes(text: str, accent: str) -> str:
    """``text`` in the phonetic alphabet, by eSpeak NG."""
    sounds = "".join(_espeak(accent).phonemize([text], strip=True))
    return "".join(sound for sound in sounds if sound in kokoro.vocabulary())


@cache
def _espeak(accent: str) -> Any:
    return EspeakBackend(accent, preserve_punctuation=True, with_stress=True)


@cache
def _with_lengths(path: Path, lengths: str) -> Any:
    """A network that also gives out the length of each sound."""
    model = onnx.load(path)
    model.graph.output.append(onnx.helper.make_empty_tensor_value_info(lengths))
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(model.SerializeToString(), options)


def _ends_s(lengths: Any, seconds: float) -> NDArray[np.float64]:
    ends = np.cumsum(lengths.ravel(), dtype=np.float64)
    return ends / float(ends[-1]) * seconds


@cache
def _kokoro_model() -> kokoro.Kokoro:
    CACHE.mkdir(parents=True, exist_ok=True)
    return kokoro.Kokoro(CACHE)


def _kokoro(sounds: str, delivery: Delivery) -> Spoken:
    rng, model = np.random.default_rng(delivery.seed), _kokoro_model()
    tokens = [kokoro.vocabulary()[sound] for sound in sounds]
    style = model.style(delivery.voice, len(tokens))
    if delivery.blend:
        shares = np.repeat([rng.uniform(-0.3, 0.6), rng.uniform(0, 1)], 128)
        style = style + shares * (model.style(delivery.blend, len(tokens)) - style)
    stretch = np.exp(rng.normal(0, delivery.unevenness, len(tokens))) / delivery.speed
    audio, times_s = model.run(tokens, style, stretch.astype(np.float32), delivery.pitch)
    return Spoken(soxr.resample(audio, kokoro.RATE, SAMPLE_RATE), sounds, times_s - _KOKORO_LEAD_S)


@cache
def _piper_files(name: str) -> tuple[Path, Any]:
    """A voice's network and its settings."""
    accent, quality = ("en_GB", "high") if name == "cori" else ("en_US", "medium")
    place = f"en/{accent}/{name}/{quality}/{accent}-{name}-{quality}.onnx"
    network, settings = (
        Path(hf_hub_download("rhasspy/piper-voices", place + ending, revision=_PIPER_REVISION))
        for ending in ("", ".json")
    )
    return network, json.loads(settings.read_bytes())


def _piper(sounds: str, delivery: Delivery) -> Spoken:
    path, settings = _piper_files(delivery.voice.removeprefix("piper:"))
    table, rate = settings["phoneme_id_map"], settings["audio"]["sample_rate"]
    padded = [each for sound in f"^{sounds}" for each in (sound, "_")] + ["$"]
    ids = [table.get(sound, table[" "])[0] for sound in padded]
    scales = np.array([0.7, 1 / delivery.speed, 0.7 + 2 * delivery.unevenness], np.float32)
    inputs = {"input": np.array([ids]), "input_lengths": np.array([len(ids)]), "scales": scales}
    audio, lengths = _with_lengths(path, "/Ceil_output_0").run(None, inputs)
    times_s = _ends_s(lengths, audio.size / rate)[1::2]
    return Spoken(soxr.resample(audio.ravel(), rate, SAMPLE_RATE), sounds, times_s)


def _flite(text: str, delivery: Delivery) -> Spoken:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        command = ["flite", "-voice", delivery.voice.removeprefix("flite:"), "-psdur"]
        command += ["--setf", f"duration_stretch={1 / delivery.speed}"]
        command += ["--setf", f"f0_shift={delivery.pitch}", "-t", text, "-o", str(path)]
        timed = [item.split(":") for item in subprocess.check_output(command, text=True).split()]
        with wave.open(str(path)) as file:
            audio = np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(np.float32)
    sounds = "".join(_FLITE_SOUNDS.get(sound, sound[0]) for sound, _ in timed)
    return Spoken(audio, sounds, np.array([0, *(float(end) for _, end in timed)]))
