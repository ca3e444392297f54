"""Opens recordings with FFmpeg, and streams their sound."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import av
import numpy as np
from av.container import InputContainer

from listener.audio import riff
from listener.audio.conversion import silence
from listener.audio.packets import Decoder
from listener.errors import ListenerError
from listener.events import Audio

# Only containers that hold their own sound: a playlist could open other files, or the network.
CONTAINERS = (
    "wav,w64,aiff,au,caf,flac,amr,asf,mp3,aac,loas,ac3,eac3,ogg,mov,matroska,avi,flv,mpeg,mpegts,wv"
)

_NO_AUDIO = "it holds no audio that can be decoded"
_FILE_BLOCK_S = 4.0


def decode(
    path: Path | str,
    *,
    split_channels: bool = False,
    start_s: float = 0.0,
    warn: Callable[[str], None] | None = None,
) -> Iterator[list[Audio]]:
    """Yield a recording from ``start_s`` on, in blocks that hold one array for each channel.

    Without ``split_channels`` there is one channel. With it, their number can grow but never
    shrinks. ``warn`` is told of sound that could not be heard. A fault raises ``ListenerError``,
    after everything before it has been yielded.
    """
    with _open(Path(path)) as container:
        yield from _decode(container, split_channels, start_s, warn)


def decode_content(content: BinaryIO, warn: Callable[[str], None]) -> Iterator[list[Audio]]:
    """As ``decode``, for a recording that is no file."""
    with _open_content(content) as container:
        yield from _decode(container, False, 0.0, warn)


def check_content(content: BinaryIO) -> float:
    """Raise unless its start can be decoded. Returns the length that its header gives, or 0."""
    with _open_content(content) as container:
        if next(Decoder(container, block_s=0).blocks(), None) is None:
            raise ListenerError(_NO_AUDIO)
        return (container.duration or 0) / av.time_base


def _decode(
    container: InputContainer, split: bool, start_s: float, warn: Callable[[str], None] | None
) -> Iterator[list[Audio]]:
    decoder = Decoder(container, _FILE_BLOCK_S, split_channels=split)
    yield from decoder.blocks(start_s)
    if not decoder.found_audio:
        raise ListenerError(_NO_AUDIO)
    if warn and decoder.damaged_frames:
        warn(f"{decoder.damaged_frames} damaged frames were replaced by silence")
    if warn and (tracks := len(container.streams.audio)) > 1:
        warn(f"only the first of its {tracks} audio tracks was heard")


def read_audio(path: Path | str) -> Audio:
    """A whole recording in memory. For short clips."""
    return np.concatenate([silence(0), *(block[0] for block in decode(path))])


def duration_s(path: Path | str) -> float | None:
    """The length according to the header, which may be an estimate. None if there is none."""
    try:
        with _open(Path(path)) as container:
            return container.duration / av.time_base if container.duration else None
    except ListenerError:
        return None


@contextmanager
def _open(path: Path) -> Iterator[InputContainer]:
    """Open a file, and name it in every error. FFmpeg never gets to read the name as a URL."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ListenerError("not an ordinary file")
        if not status.st_size:
            raise ListenerError("the file is empty")
        # Opened by descriptor, so that the format is judged by content and not by suffix.
        descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        with os.fdopen(descriptor, "rb") as file, _open_content(file) as container:
            yield container
    except OSError as error:
        raise ListenerError(f"{path}: {(error.strerror or str(error)).lower()}.") from None
    except ListenerError as error:
        raise ListenerError(f"{path}: {error}.") from None


@contextmanager
def _open_content(content: BinaryIO) -> Iterator[InputContainer]:
    options = {"format_whitelist": CONTAINERS, "protocol_whitelist": "none"}
    if riff.understates_length(content):
        options["ignore_length"] = "1"
    content.seek(0)
    try:
        container = av.open(content, "r", container_options=options, metadata_errors="replace")
    except (av.FFmpegError, OSError, ValueError, OverflowError):  # The last three from seeking.
        raise ListenerError(
            "not a recording in a known format, or its header is damaged or unfinished"
        ) from None
    try:
        with container:
            yield container
    except av.FFmpegError as error:
        raise ListenerError(f"damaged part way through ({error.strerror})") from None
