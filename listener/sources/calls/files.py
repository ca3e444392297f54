"""Passes a stored recording to the pipeline, with its metadata."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from listener.audio.channels import Separator
from listener.audio.decoding import declared_rate, decode
from listener.audio.losses import Loss
from listener.audio.rates import doubt_text
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Health, State
from listener.ports import Sink
from listener.sources.calls.feeding import SoundFeeds
from listener.sources.calls.inventory import take_inventory
from listener.sources.calls.metadata import describe
from listener.sources.formats.lists import Lists


@dataclass
class Coverage:
    """Where the seconds of one recording have gone so far."""

    duration_s: float = 0.0
    """What the pipeline was given, with the silence that stands in for losses."""
    filled_s: float = 0.0
    lost_s: float = 0.0
    losses: int = 0
    """Also counts those of unknown length."""

    @property
    def heard_s(self) -> float:
        return max(0.0, self.duration_s - self.filled_s)

    def add(self, loss: Loss) -> None:
        self.losses += 1
        self.lost_s += loss.lost_s or 0
        self.filled_s += (loss.lost_s or 0) if loss.is_filled else 0


def feed_file(
    path: Path | str,
    sink: Sink,
    *,
    split_channels: bool = False,
    lists: Lists | None = None,
    account: Coverage | None = None,
    progress: Callable[[float], None] | None = None,
    done: Callable[[], None] | None = None,
) -> None:
    """Pass one recording to ``sink``, and keep ``account`` of it.

    ``progress`` gets the seconds read since its last call. A fault raises ``ListenerError``, whose
    message starts with the path; what was read before it is still heard. ``done`` runs exactly
    once, fault or not, after the recording's last event.
    """
    source, path, account = str(path), Path(path), account or Coverage()

    def warn(detail: str) -> None:
        sink.report(Health(State.DEGRADED, source, detail))

    def lost(loss: Loss) -> None:
        account.add(loss)
        sink.report(loss.health(source))

    def doubt(speed: float) -> None:
        warn(f"{doubt_text(declared_rate(path), speed)}, so it was heard at both")

    call = describe(path, warn)
    separator = Separator(every_channel=split_channels)
    feeds = SoundFeeds(sink, call, separator, lists, doubt=doubt)
    try:
        if path.suffix == ".json" and call.is_flagged:
            raise ListenerError(
                f"{path}: the call has an emergency flag, but its audio is missing."
            )
        for sounds in separator.read(decode(path, split_channels=True, lost=lost)):
            feeds.push(sounds)
            account.duration_s += len(sounds[0]) / SAMPLE_RATE
            if progress:
                progress(len(sounds[0]) / SAMPLE_RATE)
    finally:
        feeds.close(done)


def find_recordings(paths: Iterable[Path | str]) -> list[Path]:
    """The given files, and the recordings in the given folders and below, each call once."""
    return take_inventory(paths).recordings
