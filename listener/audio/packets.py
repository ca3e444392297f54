"""Turns the packets of an open recording or stream into blocks of audio."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias, cast

import av
import numpy as np
from av.container import InputContainer

from listener.audio.limits import MAX_CHANNELS, MAX_GAP_S, MAX_LIVE_GAP_S
from listener.audio.losses import Loss, Losses, OnLoss
from listener.audio.tracks import Track
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio

_WARM_UP_S = 1.0  # Compressed frames depend on the ones before them.
_LIVE_BLOCK_S = 1.0
_MAX_BLOCK = 5 * SAMPLE_RATE
_MAX_LEAD_BLOCKS = 8
_MIN_LEAD_S = 2.0
_Packets: TypeAlias = "Iterator[av.Packet[av.AudioStream]]"


class Decoder:
    """Decodes every audio track of a container, side by side.

    A block has a row for each channel of each track. Their number can grow but never shrinks.
    Blocks shorter than a second mean that the input is live.
    """

    def __init__(
        self,
        container: InputContainer,
        block_s: float,
        *,
        lost: OnLoss | None = None,
        skip_s: float = 0.0,
    ) -> None:
        streams = container.streams.audio
        if not streams:
            raise ListenerError("it has no audio track")
        if len(streams) > MAX_CHANNELS:
            raise ListenerError(f"it has {len(streams)} audio tracks; the limit is {MAX_CHANNELS}")
        self._streams = [stream for stream in streams if stream.codec_context is not None]
        if not self._streams:
            raise ListenerError("its audio is in an unknown codec")
        self._container = container
        self._losses = Losses(lost)
        self._max_lead = round(max(_MIN_LEAD_S, _MAX_LEAD_BLOCKS * block_s) * SAMPLE_RATE)
        self._tracks = {
            stream.index: Track(
                stream,
                self._losses.add,
                block_s,
                skip_s=skip_s - _WARM_UP_S if len(streams) == 1 else 0.0,
                max_gap_s=MAX_LIVE_GAP_S if block_s < _LIVE_BLOCK_S else MAX_GAP_S,
            )
            for stream in self._streams
        }
        self._rows: dict[tuple[int, int], None] = {}
        self._samples = 0
        for number, stream in enumerate(streams, 1):
            if stream.codec_context is None:
                self._losses.add(Loss(0.0, None, f"audio track {number} is in an unknown codec"))
        self._line_up()

    @property
    def first(self) -> Track:
        return next(iter(self._tracks.values()))

    @property
    def found_audio(self) -> bool:
        return any(track.has_audio for track in self._tracks.values())

    @property
    def position_s(self) -> float:
        """How much is accounted for, as heard or as lost."""
        return max(track.position_s for track in self._tracks.values())

    def blocks(self) -> Iterator[list[Audio]]:
        """A fault is raised after everything before it has been yielded."""
        try:
            for packet in self._packets():
                track = self._tracks[packet.stream.index]
                track.add(packet)
                if track.ready:
                    yield from self._take(self._agreed())
        except (av.FFmpegError, OSError, ListenerError):
            yield from self._finish()
            raise
        yield from self._finish()

    def _line_up(self) -> None:
        starts = {
            stream.index: float(stream.start_time * stream.time_base)
            for stream in self._streams
            if stream.start_time is not None and stream.time_base
        }
        for index, start_s in starts.items():
            if delay_s := start_s - min(starts.values()):
                self._tracks[index].delay(delay_s)

    def _packets(self) -> _Packets:
        try:
            yield from cast(_Packets, self._container.demux(self._streams))
        except IndexError:  # PyAV's last step fails if a track appeared part way through.
            self._losses.add(Loss(0.0, None, "a track that begins part way through was not read"))

    def _agreed(self) -> int:
        """How many samples can go out. A track that has stopped must not hold up the others."""
        most = max(track.ready for track in self._tracks.values())
        for track in self._tracks.values():
            track.is_absent |= most - track.ready > self._max_lead
        present = (track.ready for track in self._tracks.values() if not track.is_absent)
        return min(present, default=most)

    def _finish(self) -> Iterator[list[Audio]]:
        for number, track in enumerate(self._tracks.values(), 1):
            track.finish()
            if self.found_audio and not track.has_audio:
                nothing = Loss(0.0, None, f"audio track {number} holds nothing that can be decoded")
                self._losses.add(nothing)
        yield from self._take(max(track.ready for track in self._tracks.values()))
        self._losses.flush()

    def _take(self, count: int) -> Iterator[list[Audio]]:
        for start in range(0, count, _MAX_BLOCK):
            length = min(_MAX_BLOCK, count - start)
            rows = {
                (index, channel): row
                for index, track in self._tracks.items()
                for channel, row in enumerate(track.take(length))
            }
            self._rows |= dict.fromkeys(rows)
            if len(self._rows) > MAX_CHANNELS:
                raise ListenerError(f"its tracks have more than {MAX_CHANNELS} channels together")
            block = [rows[key] if key in rows else np.zeros(length, "f4") for key in self._rows]
            self._samples += length
            self._losses.reached(self._samples / SAMPLE_RATE)
            yield block
