"""Passes a finished call that came as bytes to the pipeline."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable, Iterable

from listener.audio.channels import Separator
from listener.audio.decoding import Blocks, declared_rate, decode_content
from listener.audio.losses import Loss
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio
from listener.ports import Sink
from listener.sources import limits
from listener.sources.calls.feeding import SoundFeeds
from listener.sources.calls.troubles import Troubles
from listener.sources.formats.lists import Lists
from listener.sources.formats.recorded import RecordedCall
from listener.sources.status import SourceStatus

Unheard = Callable[[RecordedCall, Blocks], tuple[RecordedCall, Iterable[list[Audio]]]]


def feed_content(
    content: bytes | bytearray,
    call: RecordedCall,
    sink: Sink,
    status: SourceStatus,
    lists: Lists | None = None,
    *,
    stop: threading.Event | None = None,
    unheard: Unheard = lambda call, blocks: (call, blocks),
    done: Callable[[], None] | None = None,
) -> None:
    """Bad audio raises nothing: it is told to ``status`` as lost.

    ``unheard`` may leave out what has been heard before. ``done`` runs after the call's last
    event, unless ``stop`` cut it short.
    """
    name = f"a call on talk group {call.origin.talkgroup}"
    troubles, separator = Troubles(status, name, call.origin.started_at), Separator()
    call, blocks = unheard(call, separator.read(_decode(content, troubles)))

    def doubt(speed: float) -> None:
        troubles.doubt(declared_rate(io.BytesIO(content)), speed)

    feeds = SoundFeeds(sink, call, separator, lists, doubt=doubt)
    is_whole = False
    try:
        for sounds in blocks:
            if stop and stop.is_set():
                return
            feeds.push(sounds)
        is_whole = True
    finally:
        feeds.close(done if is_whole else None)


def _decode(content: bytes | bytearray, troubles: Troubles) -> Blocks:
    position_s = 0.0
    try:
        for block in decode_content(io.BytesIO(content), split_channels=True, lost=troubles.lost):
            room = round((limits.MAX_UPLOAD_S - position_s) * SAMPLE_RATE)
            position_s += min(room, len(block[0])) / SAMPLE_RATE
            yield [row[:room] for row in block]
            if len(block[0]) > room:  # Its header said otherwise.
                raise ListenerError(f"only its first {limits.MAX_UPLOAD_S} s were heard")
    except ListenerError as error:
        troubles.lost(Loss(position_s, None, str(error)))
