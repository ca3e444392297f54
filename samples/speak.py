"""Speak one transmission through the simulated radio: ``python -m samples.speak TEXT OUT.ogg``."""

from __future__ import annotations

import argparse
import zlib
from pathlib import Path

import numpy as np

from listener.events import Audio
from samples import coding, conditions, voices
from samples.engines import Delivery
from samples.speech import speak


def delivery(voice: int) -> Delivery:
    return Delivery(voices.SAMPLES[voice % len(voices.SAMPLES)], speed=1.05)


def transmission(script: str, voice: int, condition: str) -> Audio:
    """One keying of a radio, at 8 kHz. The same arguments give the same channel."""
    rng = np.random.default_rng(zlib.crc32(f"{script}{voice}{condition}".encode()))
    return conditions.transmission(speak(script, delivery(voice)), condition, rng)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text")
    parser.add_argument("out", type=Path, help="a .flac, .ogg or .mp3 file")
    parser.add_argument("--voice", type=int, default=0, help="0 and 1 are the clearest")
    parser.add_argument("--condition", choices=["clear", *conditions.CONDITIONS], default="analog")
    options = parser.parse_args()
    coding.save(transmission(options.text, options.voice, options.condition), options.out)


if __name__ == "__main__":
    main()
