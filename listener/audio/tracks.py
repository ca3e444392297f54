"""Decodes one audio track, and keeps its times true through damage and changes of format."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import av
import numpy as np

from listener.audio.conversion import Converter
from listener.audio.limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from listener.audio.losses import Loss, OnLoss
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio

SHORTEST_END_S = 0.5
"""Recordings cut from a stream start and end mid-frame. Less than this is no damage there."""
DAMAGED = "the data is damaged"

_UNTIMED = frozenset({"mp3", "aac", "loas", "ac3", "eac3"})  # Only bytes show a hole in these.
_JITTER_S = {"flac": 0.01, "ogg": 0.05}
_USUAL_JITTER_S = 0.15
_TAG_MARKS = (b"ID3", b"TAG", b"APETAGEX")
_PAUSE_BYTES = {"amrnb": 6, "amrwb": 6, "opus": 2}  # Packets this small stand for a pause.
_MAX_BLOCK_SAMPLES = 1 << 20
_MAX_BAD_FRAMES_IN_A_ROW = 5_000
_SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}


class Track:
    """Packets go in, and rows of samples come out. What is missing becomes silence.

    Packets before ``skip_s`` are counted as silence without being decoded. No more than
    ``max_gap_s`` is made up beyond the length of the real audio, whatever the timestamps say.
    """

    def __init__(
        self,
        stream: av.AudioStream,
        lost: OnLoss,
        block_s: float,
        *,
        skip_s: float,
        max_gap_s: float,
    ) -> None:
        self.has_audio = False
        self.is_absent = False
        """It has fallen so far behind the other tracks that they no longer wait for it."""
        self.ready = 0
        """Samples that wait to be taken."""
        self.position_s = 0.0
        self.left_out_s = 0.0
        """Jumps of the timestamps that were too long to fill."""
        self.clock_s: float | None = None
        """The timestamp at which the next frame is due."""
        self.next_byte: int | None = None
        """Where the next packet is due, in a format without timestamps."""
        self._codec, self._lost = stream.codec_context, lost
        self._tick_s = float(stream.time_base or 0)
        self._block_s, self._skip_s = block_s, skip_s
        self._max_gap_s = self._allowance_s = max_gap_s
        container = stream.container.format.name
        self.is_untimed = container in _UNTIMED
        self._jitter_s = _JITTER_S.get(container, _USUAL_JITTER_S)
        self._pause_bytes = _PAUSE_BYTES.get(self._codec.name, -1)
        if self._codec.name == "flac":  # Or a damaged frame would pass as a burst of noise.
            self._codec.options = {"err_detect": "crccheck+explode"}
        self._pieces: deque[list[Audio] | int] = deque()
        self._buffer: _FrameBuffer | None = None
        self._padded = 0
        self._good_bytes, self._good_s, self._last_size = 0, 0.0, 0
        self._bad_frames = self._bad_bytes = 0
        self._bad_s = 0.0
        self._is_pause = False

    def add(self, packet: av.Packet[av.AudioStream]) -> None:
        at_s = None if packet.pts is None else packet.pts * self._tick_s
        stated_s = (packet.duration or 0) * self._tick_s
        size = packet.size
        if self.is_untimed and (first_byte := packet.pos) is not None:
            if self.next_byte is not None and first_byte > self.next_byte:
                self._bad_bytes += first_byte - self.next_byte
            self.next_byte = first_byte + size
        if self._skip_s > 0 and self._can_skip(packet, at_s):
            self._is_pause = True
            self._good_bytes += size
            self._good_s += stated_s
            self._allowance_s += stated_s
            return
        is_pause = 0 < size <= self._pause_bytes
        try:
            frames = self._codec.decode(packet)
        except av.FFmpegError:
            if is_pause:  # FFmpeg can't decode AMR's comfort noise.
                self._close_gap(at_s)
                self._add_silence(stated_s)
                self.clock_s = None if at_s is None else at_s + stated_s
            elif self._note_damage(packet, at_s, stated_s) > _MAX_BAD_FRAMES_IN_A_ROW:
                raise
            return
        if not frames:
            return
        length_s = 0.0
        for frame in frames:
            length_s += frame.samples / (frame.sample_rate or 1)
        self._good_bytes += size
        self._good_s += length_s
        self._close_gap(at_s)
        for frame in frames:
            self._gather(frame)
        self.position_s += length_s
        self._allowance_s += length_s
        at_s = self.clock_s if at_s is None else at_s
        self.clock_s = None if at_s is None else at_s + max(length_s, stated_s)
        self.has_audio, self.is_absent, self._is_pause = True, False, is_pause

    def finish(self) -> None:
        self._flush()
        lost_s = self._bad_s + self.seconds_of(self._bad_bytes)
        if self.has_audio and lost_s > SHORTEST_END_S:
            self._lost(Loss(self.position_s, lost_s, DAMAGED, is_filled=False))
            self.position_s += lost_s
        self._bad_s, self._bad_bytes = 0.0, 0

    def take(self, count: int) -> list[Audio]:
        """A row for each channel. If fewer samples are ready, silence makes up the rest."""
        if count > self.ready:
            self._flush()
            self._padded += max(0, count - self.ready)
        rows, at = [np.zeros(count, np.float32)], 0
        while self._pieces and at < count:
            piece = self._pieces.popleft()
            length = piece if isinstance(piece, int) else len(piece[0])
            used = min(length, count - at)
            if not isinstance(piece, int):
                rows += [np.zeros(count, np.float32) for _ in piece[len(rows) :]]
                for row, channel in zip(rows, piece, strict=False):
                    row[at : at + used] = channel[:used]
            if used < length:
                rest = length - used if isinstance(piece, int) else [row[used:] for row in piece]
                self._pieces.appendleft(rest)
            at += used
        self.ready -= at
        return rows

    def _can_skip(self, packet: av.Packet[av.AudioStream], at_s: float | None) -> bool:
        """A packet far larger than the last may hide a hole, so it is decoded."""
        last_size, self._last_size = self._last_size, packet.size
        if not self.has_audio or at_s is None or self.clock_s is None or at_s < self.clock_s - 1:
            return False
        is_early = self.position_s + at_s - self.clock_s < self._skip_s
        return is_early and not self._bad_bytes and packet.size <= 2 * last_size

    def _note_damage(
        self, packet: av.Packet[av.AudioStream], at_s: float | None, stated_s: float
    ) -> int:
        """Returns how many packets in a row were bad."""
        if self.clock_s is None:
            self.clock_s = at_s
        if self.is_untimed and bytes(packet).startswith(_TAG_MARKS):  # Between joined files.
            self._is_pause = True
            return self._bad_frames
        self._bad_frames += 1
        self._bad_s += min(stated_s, 1.0)
        if self.is_untimed:  # FFmpeg hands over a hole together with the frame after it.
            usual = stated_s * self._good_bytes / self._good_s if self._good_s else 0
            self._bad_bytes += max(0, packet.size - round(usual))
        return self._bad_frames

    def _close_gap(self, at_s: float | None) -> None:
        """Account for what lies between the last frame and the one at ``at_s``."""
        gap_s = self._bad_s if at_s is None or self.clock_s is None else at_s - self.clock_s
        hole_s = self.seconds_of(self._bad_bytes) if self._bad_bytes else 0.0
        is_damaged = self._bad_frames or hole_s > self._jitter_s
        is_pause = self._is_pause
        self._bad_frames, self._bad_bytes, self._bad_s, self._is_pause = 0, 0, 0.0, False
        if not (is_damaged or is_pause or gap_s > self._jitter_s):
            return
        gap_s = max(0.0, gap_s) + hole_s
        if not self.has_audio and gap_s < SHORTEST_END_S:
            return
        if gap_s > self._allowance_s or (gap_s > self._max_gap_s and not is_pause):
            cause = f"its timestamps jump by {gap_s:.0f} s, which later times leave out"
            self._lost(Loss(self.position_s, None, cause))
            self.left_out_s += gap_s
            return
        if gap_s and (is_damaged or not is_pause):
            cause = DAMAGED if is_damaged else "the data is damaged or missing"
            self._lost(Loss(self.position_s, gap_s, cause))
        self._allowance_s -= gap_s
        self._add_silence(gap_s)

    def seconds_of(self, count: int) -> float:
        return count * self._good_s / self._good_bytes if self._good_bytes else 0.0

    def delay(self, seconds: float) -> None:
        """For a track that starts after another."""
        self._add_silence(min(seconds, self._max_gap_s))

    def _add_silence(self, seconds: float) -> None:
        self._flush()
        before = round(self.position_s * SAMPLE_RATE)
        self.position_s += seconds
        count = round(self.position_s * SAMPLE_RATE) - before
        given = min(count, self._padded)
        self._padded -= given
        self._pieces.append(count - given)
        self.ready += count - given

    def _gather(self, frame: av.AudioFrame) -> None:
        if self._buffer is None or not self._buffer.accept(frame):
            self._flush()
            self._buffer = _FrameBuffer(frame, self._block_s)
        if self._buffer.is_full():
            self._append(self._buffer.take())

    def _flush(self) -> None:
        buffer, self._buffer = self._buffer, None
        for rows in buffer.finish() if buffer else ():
            self._append(rows)

    def _append(self, rows: list[Audio]) -> None:
        self._pieces.append(rows)
        self.ready += len(rows[0])


class _FrameBuffer:
    """Joins frames of one format inside FFmpeg, since frames are too small to convert singly."""

    def __init__(self, frame: av.AudioFrame, block_s: float) -> None:
        rate, self._channels = frame.sample_rate, frame.layout.nb_channels
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise ListenerError(
                f"its sample rate of {rate} Hz is outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            )
        if not 1 <= self._channels <= MAX_CHANNELS:
            raise ListenerError(f"it has {self._channels} channels; the limit is {MAX_CHANNELS}")
        self._converter = Converter(rate, self._channels)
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
