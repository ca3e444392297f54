"""Recordings and streams as blocks of audio, with every second either given or told as lost."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import InputContainer

from listener.audio import ogg, riff, stated
from listener.audio.conversion import mix, silence
from listener.audio.limits import MAX_RECORDING_S
from listener.audio.losses import Loss, OnLoss
from listener.audio.packets import Decoder
from listener.audio.parts import Window, after_tags, parts_of
from listener.audio.storage import opened, plain_suffix
from listener.audio.tracks import DAMAGED, SHORTEST_END_S
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio

# Only containers that hold their own sound: a playlist could open other files, or the network.
_CONTAINERS = (
    "wav,w64,aiff,au,caf,flac,amr,asf,mp3,aac,loas,ac3,eac3,ogg,mov,matroska,avi,flv,mpeg,mpegts,"
    "wv,gsm,voc,nistsphere"
)
# In microseconds and bytes. FFmpeg would hold back 5 s, or 200 frames if it joins in mid-frame.
QUICK_START = {"analyzeduration": "200000", "formatprobesize": "4096"}
_STREAMED_WAV = {"ignore_length": "1", "max_size": "1024"}  # It has no length, and small packets.
# PyAV 18 refuses a file whose tags are not UTF-8 unless told otherwise. 19 has no such argument.
ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__[:3] == "18." else {}

_NO_AUDIO = "it holds no audio that can be decoded"
_FILE_BLOCK_S = 4.0
_CHUNK_BYTES = 1 << 16
_ADTS = re.compile(rb"\xff[\xf0\xf1\xf8\xf9]")

Blocks = Iterator[list[Audio]]


def decode(
    path: Path | str,
    *,
    split_channels: bool = False,
    start_s: float = 0.0,
    lost: OnLoss | None = None,
) -> Blocks:
    """Yield a recording from ``start_s`` on, in blocks that hold one array for each channel.

    Without ``split_channels`` all channels and tracks are mixed into one. With it, their number
    can grow but never shrinks. Lost audio is told to ``lost``, and silence keeps its place. A
    fault raises ``ListenerError``, after everything before it has been yielded.
    """
    with opened(Path(path)) as file:
        reading = _Reading(_FILE_BLOCK_S, lost, start_s, MAX_RECORDING_S)
        for rows in reading.run(_pieces(file, plain_suffix(Path(path)))):
            yield rows if split_channels else [mix(rows)]


def decode_content(
    content: BinaryIO,
    *,
    split_channels: bool = False,
    lost: OnLoss | None = None,
    max_s: int = MAX_RECORDING_S,
) -> Blocks:
    """As ``decode``, for a recording that is no file."""
    for rows in _Reading(_FILE_BLOCK_S, lost, 0.0, max_s).run(_pieces(content)):
        yield rows if split_channels else [mix(rows)]


def decode_stream(chunks: Iterator[bytes], block_s: float, lost: OnLoss | None = None) -> Blocks:
    """As ``decode`` with ``split_channels``, for bytes as they arrive.

    What ``chunks`` raises is raised here, after the audio before it.
    """
    pipe = _Pipe(chunks)
    head = pipe.peek(len(ogg.MARK))
    links = ogg.Chain(iter(partial(pipe.read, _CHUNK_BYTES), b"")).links()
    try:
        yield from _Reading(block_s, lost).run(links if head == ogg.MARK else [pipe])
    finally:
        if pipe.fault:
            raise pipe.fault


def check_content(content: BinaryIO) -> float:
    """Raise unless its start can be decoded. Returns the length that its header gives, or 0."""
    next(_Reading(0.0, None).run(_pieces(content)), None)
    return _length_s(content)


def read_audio(path: Path | str) -> Audio:
    """A whole recording in memory, mixed. For short clips."""
    return np.concatenate([silence(0), *(block[0] for block in decode(path))])


def duration_s(path: Path | str) -> float | None:
    """The length according to the header, which may be an estimate. None if there is none."""
    try:
        with opened(Path(path)) as file:
            return _length_s(file, plain_suffix(Path(path))) or None
    except ListenerError:
        return None


def declared_rate(recording: Path | BinaryIO) -> int | None:
    """The sample rate that its header gives."""
    try:
        with opened(recording) if isinstance(recording, Path) else nullcontext(recording) as file:
            suffix = plain_suffix(recording) if isinstance(recording, Path) else ""
            with _open(parts_of(file, suffix)[0]) as container:
                tracks = (each for each in container.streams.audio if each.codec_context)
                return next((each.codec_context.sample_rate for each in tracks), None)
    except ListenerError:
        return None


class _Pipe:
    """Chunks as a file. A fault ends it and is kept, since it can't pass through FFmpeg."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.fault: Exception | None = None
        self._chunks = filter(None, chunks)
        self._held = b""

    def peek(self, size: int) -> bytes:
        while len(self._held) < size and not self.fault:
            try:
                self._held += next(self._chunks)
            except StopIteration:
                break
            except Exception as error:
                self.fault = error
        return self._held[:size]

    def read(self, size: int) -> bytes:
        self.peek(1)
        data, self._held = self._held[:size], self._held[size:]
        return data


_Piece = Window | ogg.Chain | _Pipe


def _pieces(file: BinaryIO, suffix: str = "") -> Iterator[_Piece]:
    for part in parts_of(file, suffix):
        if part.at(0, len(ogg.MARK)) == ogg.MARK:
            yield from ogg.Chain(iter(partial(part.read, _CHUNK_BYTES), b"")).links()
        else:
            yield part


class _Reading:
    """Decodes the pieces of one recording or stream in turn, on one timeline."""

    def __init__(
        self, block_s: float, lost: OnLoss | None, start_s: float = 0.0, max_s: float = math.inf
    ) -> None:
        self._block_s, self._tell, self._max_s = block_s, lost, max_s
        self._start = round(start_s * SAMPLE_RATE)
        self._samples, self._width = 0, 1
        self._found_audio = False

    def run(self, pieces: Iterable[_Piece]) -> Blocks:
        faults: list[ListenerError] = []
        unheard: list[Loss] = []
        for piece in pieces:
            before = self._samples
            try:
                yield from self._placed(self._decode(piece))
            except ListenerError as error:
                faults.append(error)
                if self._samples == before:
                    unheard.append(Loss(before / SAMPLE_RATE, None, f"in one part of it, {error}"))
            if self._room() < 0:
                raise faults[-1]
            if self._found_audio:
                for loss in unheard:
                    self._lost(0.0, loss)
                    faults.pop()
                unheard.clear()
        if faults or not self._found_audio:
            raise next(iter(faults), ListenerError(_NO_AUDIO))

    def _decode(self, piece: _Piece) -> Blocks:
        offset_s = self._samples / SAMPLE_RATE
        lost = partial(self._lost, offset_s)
        stated_s = None
        with _open(piece, to_decode=True) as container:
            skip_s = self._start / SAMPLE_RATE - offset_s
            decoder = Decoder(container, self._block_s, lost=lost, skip_s=skip_s)
            if isinstance(piece, Window):
                stated_s = stated.length_s(container, piece)
                if not self._samples and (stated_s or 0) - skip_s > self._max_s:
                    self._refuse_if_too_long(piece.copy(), skip_s)
                decoder.first.next_byte = after_tags(piece)
            if (isinstance(piece, ogg.Chain) and piece.lost_its_start) or (
                container.format.name == "flac" and stated_s
            ):
                decoder.first.clock_s = 0.0
            try:
                yield from decoder.blocks()
            finally:
                self._found_audio |= decoder.found_audio
            if decoder.found_audio and (loss := _ending(decoder, piece, stated_s)):
                lost(loss)

    def _refuse_if_too_long(self, part: Window, skip_s: float) -> None:
        """A header alone may be damaged, so its packets are counted, which is quick."""
        with _open(part) as container:
            packets = container.demux(container.streams.audio[0])
            lengths_s = (float((each.duration or 0) * (each.time_base or 0)) for each in packets)
            if any(total_s - skip_s > self._max_s for total_s in itertools.accumulate(lengths_s)):
                raise ListenerError(f"it is longer than the limit of {self._limit()}, so split it")

    def _limit(self) -> str:
        return f"{self._max_s / 3_600:g} h" if self._max_s >= 3_600 else f"{self._max_s:g} s"

    def _room(self) -> float:
        return self._start + self._max_s * SAMPLE_RATE - self._samples

    def _placed(self, blocks: Blocks) -> Blocks:
        for block in blocks:
            early = max(0, self._start - self._samples)
            self._samples += len(block[0])
            if self._room() < 0:
                raise ListenerError(
                    f"only its first {self._limit()} could be heard, which is the limit"
                )
            self._width = max(self._width, len(block))
            if (length := len(block[0]) - early) > 0:
                absent = [np.zeros(length, np.float32) for _ in range(self._width - len(block))]
                yield [channel[early:] for channel in block] + absent

    def _lost(self, offset_s: float, loss: Loss) -> None:
        loss = replace(loss, start_s=offset_s + loss.start_s)
        if self._tell and loss.end_s * SAMPLE_RATE >= self._start:
            self._tell(loss)


def _ending(decoder: Decoder, piece: _Piece, stated_s: float | None) -> Loss | None:
    """What should have come after the last frame."""
    end_s, track = decoder.position_s, decoder.first
    missing_s = (stated_s or 0) - end_s - track.left_out_s
    if missing_s > SHORTEST_END_S:
        cause = f"it is cut short, and its header promises {stated_s:.1f} s"
        return Loss(end_s, missing_s, cause, is_filled=False)
    unread = 0
    if isinstance(piece, ogg.Chain):
        unread = piece.bad_bytes
    elif isinstance(piece, Window) and track.is_untimed:
        unread = piece.size - (track.next_byte or 0)
    lost_s = track.seconds_of(unread)
    return Loss(end_s, lost_s, DAMAGED, is_filled=False) if lost_s > SHORTEST_END_S else None


def _length_s(file: BinaryIO, suffix: str = "") -> float:
    total = 0
    for part in parts_of(file, suffix):
        with suppress(ListenerError), _open(part) as container:
            total += container.duration or 0
    return total / av.time_base


@contextmanager
def _open(piece: _Piece, *, to_decode: bool = False) -> Iterator[InputContainer]:
    """FFmpeg gets no name, so it judges the format by content, and never reads a URL."""
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
    if isinstance(piece, Window):
        if riff.understates_length(piece):
            options["ignore_length"] = "1"
        if to_decode and _ADTS.match(piece.at(after_tags(piece), 2)):
            options["fflags"] = "noparse"  # The parser would hide where each frame was found.
        piece.seek(0)
    else:
        is_wav = isinstance(piece, _Pipe) and piece.peek(4) in (b"RIFF", b"RF64")
        options |= QUICK_START | (_STREAMED_WAV if is_wav else {})
    file: Any = piece
    kind = "ogg" if isinstance(piece, ogg.Chain) else None
    try:
        container = av.open(file, "r", kind, container_options=options, **ANY_TAGS)
    except (av.FFmpegError, ValueError, OverflowError):  # The last two from seeking.
        raise ListenerError(
            "not a recording in a known format, or its header is damaged or unfinished"
        ) from None
    try:
        with container:
            yield container
    except av.FFmpegError as error:
        raise ListenerError(f"damaged part way through ({error.strerror})") from None
