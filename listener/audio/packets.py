"""Turns the packets of an open recording or stream into blocks of audio."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from listener.audio.conversion import Converter, silence
from listener.audio.limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio

_MAX_BLOCK_SAMPLES = 1 << 20
_WARM_UP_S = 1.0  # Compressed frames depend on the ones before them.
_MAX_FRAME_S = 1.0
_MAX_BAD_FRAMES_IN_A_ROW = 5_000
_SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}


class Decoder:
    """Decodes a container's first audio track, through damage and changes of format."""

    def __init__(
        self, container: InputContainer, block_s: float, *, split_channels: bool = False
    ) -> None:
        if not container.streams.audio:
            raise ListenerError("it has no audio track")
        self._container = container
        self._stream = container.streams.audio[0]
        if self._stream.codec_context is None:
            raise ListenerError("its audio is in an unknown codec")
        self._block_s = block_s
        self._split = split_channels
        self._gatherer: _Gatherer | None = None
        self._width = 1
        self._surplus = 0  # Samples that were decoded only to warm the decoder up.
        self.found_audio = False
        self.damaged_frames = 0

    def blocks(self, start_s: float = 0.0) -> Iterator[list[Audio]]:
        for block in self._raw_blocks(start_s):
            dropped = min(self._surplus, len(block[0]))
            self._surplus -= dropped
            if length := len(block[0]) - dropped:
                self._width = max(self._width, len(block))
                absent = [np.zeros(length, np.float32) for _ in range(self._width - len(block))]
                yield [channel[dropped:] for channel in block] + absent

    def _raw_blocks(self, start_s: float) -> Iterator[list[Audio]]:
        try:
            yield from self._decode_packets(start_s)
        except (av.FFmpegError, OSError, ListenerError):
            yield from self._flush()
            raise
        yield from self._flush()

    def _decode_packets(self, start_s: float) -> Iterator[list[Audio]]:
        decode_packet = self._stream.codec_context.decode
        bad_frames, lost_s = 0, 0.0
        for packet in self._packets(start_s):
            try:
                frames = decode_packet(packet)
            except av.FFmpegError:
                bad_frames += 1
                if bad_frames > _MAX_BAD_FRAMES_IN_A_ROW:
                    raise
                lost_s += min(self._seconds(packet.duration or 0), _MAX_FRAME_S)
                continue
            if bad_frames and frames:
                # Recordings cut from a stream start and end mid-frame, which is no damage.
                self.damaged_frames += bad_frames if self._gatherer else 0
                yield from self._flush()
                for second in np.arange(0, lost_s):
                    yield [silence(min(1.0, lost_s - float(second)))]
                bad_frames, lost_s = 0, 0.0
            for frame in frames:
                if self._gatherer is None or not self._gatherer.accept(frame):
                    yield from self._flush()
                    self._gatherer = _Gatherer(frame, self._block_s, split=self._split)
                    self.found_audio = True
                if self._gatherer.is_full():
                    yield self._gatherer.take()
        if lost_s > _MAX_FRAME_S:
            self.damaged_frames += bad_frames

    def _packets(self, start_s: float) -> Iterator[av.Packet[av.AudioStream]]:
        packets = self._demux()
        if start_s > _WARM_UP_S:
            first = self._stream.start_time or 0
            ticks_to_skip = first + (start_s - _WARM_UP_S) / self._seconds(1)
            for packet in packets:
                self.found_audio = True
                if packet.pts is not None and packet.pts + (packet.duration or 0) > ticks_to_skip:
                    start_s -= max(0.0, self._seconds(packet.pts - first))
                    self._surplus = round(start_s * SAMPLE_RATE)
                    yield packet
                    break
        else:
            self._surplus = round(start_s * SAMPLE_RATE)
        yield from packets

    def _demux(self) -> Iterator[av.Packet[av.AudioStream]]:
        try:
            yield from self._container.demux(self._stream)
        except IndexError:  # PyAV's last step fails if a track appeared part way through.
            return

    def _seconds(self, ticks: int) -> float:
        return ticks * float(self._stream.time_base or 1)

    def _flush(self) -> Iterator[list[Audio]]:
        gatherer, self._gatherer = self._gatherer, None
        if gatherer:
            yield from gatherer.finish()


class _Gatherer:
    """Joins frames of one format inside FFmpeg, since frames are too small to convert singly."""

    def __init__(self, frame: av.AudioFrame, block_s: float, *, split: bool) -> None:
        rate, self._channels = frame.sample_rate, frame.layout.nb_channels
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise ListenerError(
                f"its sample rate of {rate} Hz is outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            )
        if not 1 <= self._channels <= MAX_CHANNELS:
            raise ListenerError(f"it has {self._channels} channels; the limit is {MAX_CHANNELS}")
        self._converter = Converter(rate, self._channels, split=split)
        self._block_samples = min(block_s * rate, _MAX_BLOCK_SAMPLES / self._channels)
        self._fifo = av.AudioFifo()
        self.accept(frame)

    def accept(self, frame: av.AudioFrame) -> bool:
        """False if the frame is in another format."""
        frame.pts = None
        try:
            self._fifo.write(frame)
        except ValueError:
            return False
        return True

    def is_full(self) -> bool:
        return self._fifo.samples >= self._block_samples

    def take(self) -> list[Audio]:
        frame = self._fifo.read()
        assert frame is not None
        sample_type = _SAMPLE_TYPES[frame.format.name.removesuffix("p")]
        if frame.format.is_planar and self._channels > 7:  # PyAV miscounts that many planes.
            (frame,) = av.AudioResampler(frame.format.packed).resample(frame)
        planes: Sequence[Any] = frame.planes
        if frame.format.is_planar:
            rows = [np.frombuffer(each, sample_type, frame.samples) for each in planes]
            return self._converter.convert(np.stack(rows))
        packed = np.frombuffer(planes[0], sample_type, frame.samples * self._channels)
        return self._converter.convert(packed.reshape(-1, self._channels).T)

    def finish(self) -> Iterator[list[Audio]]:
        if self._fifo.samples:
            yield self.take()
        yield self._converter.flush()
