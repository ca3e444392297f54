"""Passes a finished call that came as bytes to the pipeline."""

from __future__ import annotations

import io
import threading
from collections.abc import Callable

from listener.audio.channels import Separator
from listener.audio.decoding import declared_rate, decode_content
from listener.audio.losses import Loss
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE
from listener.health.source import SourceStatus
from listener.ports import Sink
from listener.sources import limits
from listener.sources.calls.faults import CallFaults
from listener.sources.calls.feeding import SoundFeeds
from listener.sources.formats.lists import Lists
from listener.sources.formats.recorded import RecordedCall


def feed_content(
    content: bytes,
    call: RecordedCall,
    sink: Sink,
    status: SourceStatus,
    lists: Lists | None = None,
    *,
    stop: threading.Event | None = None,
    done: Callable[[], None] | None = None,
) -> None:
    """Bad audio raises nothing: it is told to ``status`` as lost.

    ``done`` runs after the call's last event, unless ``stop`` cut it short.
    """
    name = f"a call on talk group {call.origin.talkgroup}"
    faults, separator = CallFaults(status, name, call.origin.started_at), Separator()

    def doubt(speed: float) -> None:
        faults.doubt(declared_rate(io.BytesIO(content)), speed)

    feeds = SoundFeeds(sink, call, separator, lists, doubt=doubt)
    blocks = decode_content(
        io.BytesIO(content), split_channels=True, lost=faults.lost, max_s=limits.MAX_UPLOAD_S
    )
    heard_s, is_over = 0.0, False
    try:
        for sounds in separator.read(blocks):
            if stop and stop.is_set():
                return
            feeds.push(sounds)
            heard_s += len(sounds[0]) / SAMPLE_RATE
        is_over = True
    except ListenerError as error:
        faults.lost(Loss(heard_s, None, str(error)))
        is_over = True
    finally:
        feeds.close(done if is_over else None)
