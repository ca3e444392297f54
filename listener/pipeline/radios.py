"""Says whose speech a segment holds, from the ID bursts in and around it. No I/O and no clock.

A segment bridges short pauses, so it can hold a call and its answer, each from its own radio.
"""

from collections.abc import Sequence
from dataclasses import replace

from listener.events import SAMPLE_RATE, Origin, Signal
from listener.hearing.segmenter import HANG_OVER, PRE_ROLL

_KEYING_S = 1.0
"""A radio takes up to this long between the start or end of its carrier and its burst."""
_OPENING_S = PRE_ROLL / SAMPLE_RATE + _KEYING_S
_CLOSING_S = HANG_OVER / SAMPLE_RATE + _KEYING_S


def identified(origin: Origin, signals: Sequence[Signal], length_s: float, word_s: float) -> Origin:
    """``word_s`` is when the call was made. All times count from the segment's start."""
    bursts = [signal for signal in signals if signal.radio_id]
    pressed = [burst for burst in bursts if burst.is_emergency]
    if not bursts or (origin.radio_id and origin.ids_trusted and not pressed):
        return origin
    is_alone = len({burst.radio_id for burst in bursts}) == 1
    is_at_edge = bursts[0].start_s < _OPENING_S or bursts[-1].end_s > length_s - _CLOSING_S
    # A burst before the word that leads, or after it that trails, is the likeliest owner.
    owner = min(
        pressed or bursts,
        key=lambda burst: (burst.leads != (burst.start_s < word_s), abs(burst.start_s - word_s)),
    )
    return replace(
        origin,
        radio_id=owner.radio_id,
        radio_alias=None,
        ids_trusted=is_alone and is_at_edge,
        emergency_flag=origin.emergency_flag or bool(pressed),
    )
