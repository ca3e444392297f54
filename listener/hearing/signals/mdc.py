"""Decodes MDC-1200, the chirp with which an analog radio gives its ID and its emergency button.

The burst is 1,200 baud MSK: 1,800 Hz where a bit differs from the one before, else 1,200 Hz. Seen
from a carrier of 1,200 Hz, that is a phase which flips with the bits. So the sync word gives the
timing and the phase, and each bit is then read coherently, which takes far less signal than
telling the two tones apart.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from listener.events import SAMPLE_RATE, Audio, Label, Signal
from listener.hearing.signals.spectrum import Values, runs

BAUD = 1200
SYNC = np.unpackbits(np.frombuffer(bytes.fromhex("07092A446F"), np.uint8))
DATA_BITS = 56
"""Op, argument, ID, CRC and status. As many bits of parity follow."""
PARITY_TAPS = (0, 2, 5, 6)
BURST_BITS = len(SYNC) + 2 * DATA_BITS
BURST_S = BURST_BITS / BAUD
EMERGENCY, PUSH_TO_TALK = 0x00, 0x01
"""The ops that carry the sender's own ID. Most others carry that of the radio being called."""
EMERGENCY_ACKNOWLEDGED = 0x20
"""The console's answer, with the ID of the radio in trouble, whose own burst may be unheard."""
BEFORE_SPEECH = 0x80

_STEPS = 4  # for each bit
_BLOCK = 20_480  # samples: a quick length for both transforms
_OVERLAP = 2_560  # over a burst
_MIN_SYNC_MATCH = 0.56
_MAX_CORRECTED_BITS = 18
_PHASE_BITS = 31  # over which the carrier's phase is averaged, to follow a clock that is off
_MEMORY = max(PARITY_TAPS)

Baseband = NDArray[np.complexfloating[Any, Any]]


@dataclass(frozen=True)
class Packet:
    op: int
    argument: int
    radio: int
    start_s: float
    """Where its sync word begins."""


def find_radio_ids(audio: Audio, start: int = 0) -> list[Signal]:
    """The bursts from sample ``start`` on in which a radio names itself."""
    return [
        Signal(
            Label.DATA_BURST,
            round(start / SAMPLE_RATE + packet.start_s, 3),
            round(start / SAMPLE_RATE + packet.start_s + BURST_S, 3),
            radio_id=f"{packet.radio:04X}",
            is_emergency=packet.op != PUSH_TO_TALK,
            leads=bool(packet.argument & BEFORE_SPEECH),
        )
        for packet in decode(audio[start:])
        if packet.op in (EMERGENCY, EMERGENCY_ACKNOWLEDGED, PUSH_TO_TALK)
    ]


def decode(audio: Audio) -> list[Packet]:
    packets: list[Packet] = []
    for first in range(0, len(audio), _BLOCK - _OVERLAP):
        baseband = _baseband(audio[first : first + _BLOCK])
        match = _sync_match(baseband)
        for start, stop in runs(match > _MIN_SYNC_MATCH, bridge=_STEPS):
            at = start + int(match[start:stop].argmax())
            start_s = first / SAMPLE_RATE + (at / _STEPS - 1) / BAUD
            is_repeat = packets and start_s - packets[-1].start_s < BURST_S / 2
            if not is_repeat and (data := _read(baseband[at::_STEPS][:BURST_BITS])):
                packets.append(Packet(data[0], data[1], data[2] << 8 | data[3], max(start_s, 0)))
    return packets


def crc(data: bytes) -> int:
    """Reflected CCITT, from 0, inverted."""
    value = 0
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0x8408 * (value & 1)
    return value ^ 0xFFFF


def _baseband(block: Audio) -> Baseband:
    """Through the filter that matches MSK's half-sine pulse, with 1,200 Hz moved to 0."""
    size, carrier = _BLOCK * _STEPS * BAUD // SAMPLE_RATE, _BLOCK * BAUD // SAMPLE_RATE
    spectrum = np.fft.rfft(block, _BLOCK, norm="ortho")[:size] * _MATCHED
    return np.fft.ifft(np.roll(spectrum, -carrier), norm="ortho")


def _matched_filter() -> Values:
    hz = np.arange(_BLOCK * _STEPS * BAUD // SAMPLE_RATE) * SAMPLE_RATE / _BLOCK
    offset = 2 * (hz - 1.25 * BAUD) / BAUD
    response: Values = (np.sinc(offset - 0.5) + np.sinc(offset + 0.5)) * (np.abs(offset) < 1.5)
    return response.astype(np.float32)


_MATCHED = _matched_filter()


def _sync_match(baseband: Baseband) -> Values:
    """For each place where a whole burst could begin, how like the sync word it is, up to 1."""
    count = len(baseband) - _STEPS * BURST_BITS
    phases = baseband / (np.abs(baseband) + 1e-9)  # or one click could outweigh the rest
    total = np.zeros(count, baseband.dtype)
    for index, bit in enumerate(SYNC):
        (np.add if bit else np.subtract)(total, phases[index * _STEPS :][:count], out=total)
    match: Values = np.abs(total) / len(SYNC)
    return match


def _read(symbols: Baseband) -> bytes | None:
    """The seven data bytes, if they pass both the parity and the CRC."""
    doubled = np.convolve(symbols**2, np.hanning(_PHASE_BITS), "same")
    soft = (symbols * np.exp(-0.5j * np.unwrap(np.angle(doubled)))).real
    soft *= np.sign(soft[: len(SYNC)] @ (2.0 * SYNC - 1))
    received = soft[len(SYNC) :].reshape(7, 16).T.ravel()
    bits = _likeliest(received[:DATA_BITS], received[DATA_BITS:])
    data = np.packbits(bits, bitorder="little").tobytes()
    corrected = np.count_nonzero(np.concatenate([bits, parity(bits)]) != (received > 0))
    is_sound = crc(data[:4]) == int.from_bytes(data[4:6], "little")
    return data if is_sound and corrected <= _MAX_CORRECTED_BITS else None


def parity(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    taps = np.isin(np.arange(_MEMORY + 1), PARITY_TAPS).astype(np.uint8)
    return (np.convolve(bits, taps)[: len(bits)] % 2).astype(np.uint8)


def _likeliest(data: Values, checks: Values) -> NDArray[np.uint8]:
    """Viterbi's search. A register holds the newest bit lowest; a state is all but its oldest."""
    registers = np.arange(2 << _MEMORY)
    data_signs = 2 * (registers & 1) - 1
    check_signs = 2 * (sum(registers >> tap & 1 for tap in PARITY_TAPS) % 2) - 1
    scores = np.where(np.arange(1 << _MEMORY) == 0, 0.0, -np.inf)
    oldest = []
    for bit, check in zip(data, checks, strict=True):
        paths = (scores[registers >> 1] + bit * data_signs + check * check_signs).reshape(2, -1)
        oldest.append(paths.argmax(axis=0))
        scores = paths.max(axis=0)
    state, bits = int(scores.argmax()), []
    for choices in reversed(oldest):
        bits.append(state & 1)
        state = (state | int(choices[state]) << _MEMORY) >> 1
    return np.array(bits[::-1], np.uint8)
