"""MDC-1200 as a radio sends it, and a stand-in for a vocoder that is fed encrypted bits."""

import numpy as np

from listener.events import SAMPLE_RATE
from listener.hearing.signals import mdc


def packet(op, argument, radio):
    head = bytes([op, argument, radio >> 8, radio & 255])
    data = head + mdc.crc(head).to_bytes(2, "little") + b"\0"
    parity = mdc.parity(np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little"))
    return data + np.packbits(parity, bitorder="little").tobytes()


def keyed(content, level=0.2, clock=1.0):
    data = np.unpackbits(np.frombuffer(content, np.uint8), bitorder="little")
    bits = np.concatenate([[0, 1] * 16, mdc.SYNC, data.reshape(16, 7).T.ravel(), [0] * 4])
    hz = (1200 + 600 * np.diff(bits, prepend=0).astype(bool)) * clock
    edges = np.arange(len(bits) + 1) * SAMPLE_RATE / 1200 / clock
    cycles = np.interp(np.arange(edges[-1]), edges, np.cumsum([0, *hz / 1200 / clock]))
    return (level * np.sin(2 * np.pi * cycles)).astype(np.float32)


def burst(radio, op=mdc.PUSH_TO_TALK, leads=False, **sound):
    return keyed(packet(op, mdc.BEFORE_SPEECH * leads, radio), **sound)


def garble(seconds, seed=0):
    """Each 20 ms frame has a pitch, a spectrum and a loudness of its own."""
    rng, frame = np.random.default_rng(seed), SAMPLE_RATE // 50
    sound = np.zeros((round(seconds * 50) + 1) * frame)
    time_s = np.arange(2 * frame) / SAMPLE_RATE
    for start in range(0, len(sound) - frame, frame):
        pitch = rng.uniform(70, 380)
        hz = np.arange(pitch, 3600, pitch)
        gains_db = np.interp(hz, np.linspace(0, 3600, 10), rng.normal(0, 8, 10)) + rng.normal(0, 6)
        waves = np.sin(2 * np.pi * (hz[:, None] * time_s + rng.random((len(hz), 1))))
        sound[start : start + 2 * frame] += 10 ** (gains_db / 20) @ waves * np.hanning(2 * frame)
    return (0.08 * sound / sound.std()).astype(np.float32)
