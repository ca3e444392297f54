"""One connection to an HTTP, Icecast or RTSP stream, found through playlists if need be."""

from __future__ import annotations

import errno
import itertools
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import av
import certifi
from av.container import InputContainer

from listener import __version__
from listener.audio.decoding import CONTAINERS, STREAM_OPTIONS, decode_stream
from listener.audio.losses import OnLoss
from listener.audio.packets import Decoder
from listener.errors import ListenerError
from listener.events import Audio
from listener.sources.formats import playlist
from listener.sources.limits import MAX_PLAYLIST_BYTES
from listener.sources.live.urls import listed
from listener.sources.status import POLL_S, Interrupted, Unavailable
from listener.textfiles import read_text

_MAX_NESTING = 2
_SNIFFED_BYTES = 64
_TOO_LARGE = f"the playlist is over {MAX_PLAYLIST_BYTES >> 10} KiB"


class Connector:
    """Each failed try moves on to a playlist's next entry, and to RTSP's other transport."""

    def __init__(self, address: str | Path, stall_s: float) -> None:
        self._address, self._stall_s = address, stall_s
        self._failures = 0
        self.stall_message = f"The stream gave no audio for {stall_s:g} s."

    def blocks(self, lost: OnLoss) -> Iterator[list[Audio]]:
        """A row for each channel. It raises ``Unavailable``, in words that hold no secret."""
        turn, self._failures = self._failures, self._failures + 1
        try:
            address = self._address
            url, inner = (address, turn) if isinstance(address, str) else _local(address, turn)
            for block in self._blocks(url, inner, lost, 0):
                self._failures = turn
                yield block
        except Unavailable:
            raise
        except ListenerError as error:
            raise Interrupted(f"Can't use the stream: {error}.") from None

    def _blocks(self, url: str, turn: int, lost: OnLoss, depth: int) -> Iterator[list[Audio]]:
        if url.startswith("rtsp"):
            with self._open(url, None, over_tcp=turn % 2 == 0) as container:
                yield from Decoder(container, POLL_S, split_channels=True, lost=lost).blocks()
            return
        # FFmpeg only fetches the bytes, since its own reader stops at a chained Ogg's first link.
        chunks, head = self._chunks(url), b""
        while len(head) < _SNIFFED_BYTES and (chunk := next(chunks, None)):
            head += chunk
        if playlist.as_playlist(head) is None:
            yield from self._decoded(itertools.chain([head], chunks), lost)
            return
        if depth == _MAX_NESTING:
            raise ListenerError("its playlists lead only to more playlists")
        for chunk in chunks:
            if len(head := head + chunk) > MAX_PLAYLIST_BYTES:
                raise ListenerError(_TOO_LARGE)
        urls = listed(playlist.entries(playlist.as_playlist(head) or ""), url)
        yield from self._blocks(urls[turn % len(urls)], turn // len(urls), lost, depth + 1)

    def _decoded(self, chunks: Iterator[bytes], lost: OnLoss) -> Iterator[list[Audio]]:
        blocks = decode_stream(chunks, POLL_S, lost)
        try:
            first = list(itertools.islice(blocks, 1))
        except Unavailable:
            raise
        except ListenerError:
            raise ListenerError("the address gives no audio in a known format") from None
        yield from itertools.chain(first, blocks)

    def _chunks(self, url: str) -> Iterator[bytes]:
        with self._open(url, "data") as container:
            yield from (bytes(packet) for packet in container.demux() if packet.size)

    @contextmanager
    def _open(
        self, url: str, kind: str | None, *, over_tcp: bool = True
    ) -> Iterator[InputContainer]:
        # FFmpeg's errors hold the URL, so nothing but their cause may leave this function.
        options = {
            **STREAM_OPTIONS,
            "protocol_whitelist": "http,https,httpproxy,tcp,tls,udp,rtp",
            "format_whitelist": kind or f"{CONTAINERS},rtsp",
            "seekable": "0",
            "user_agent": f"Listener/{__version__}",
            "tls_verify": "1",
            "ca_file": os.environ.get("SSL_CERT_FILE") or certifi.where(),
            "allowed_media_types": "audio",
            "rtsp_transport": "tcp" if over_tcp else "udp",
        }
        options |= {"probesize": "32"} if kind else {}
        opened = False
        try:
            with av.open(
                url,
                "r",
                kind,
                container_options=options,
                timeout=self._stall_s,
                metadata_errors="replace",
            ) as container:
                opened = True
                yield container
        except av.error.ExitError:
            raise Interrupted(self.stall_message) from None
        except av.FFmpegError as error:
            if not opened:
                raise Interrupted(f"Can't open the stream: {_explain(error, url)}.") from None
            if error.errno != errno.EIO:  # That is the end of a response without a length.
                raise Interrupted(f"The stream broke off: {error.strerror}.") from None


def _local(path: Path, turn: int) -> tuple[str, int]:
    """The entry to try, and the turn that is left for it."""
    try:
        if path.is_file() and path.stat().st_size > MAX_PLAYLIST_BYTES:
            raise ListenerError(_TOO_LARGE)
        urls = listed(playlist.entries(read_text(path)))
    except ListenerError as error:
        raise Unavailable(f"Can't use {path}: {str(error).rstrip('.')}.") from None
    return urls[turn % len(urls)], turn // len(urls)


def _explain(error: av.FFmpegError, url: str) -> str:
    if isinstance(error, av.error.HTTPUnauthorizedError):
        return "the server refused the user name or password"
    if error.errno == errno.EIO:  # FFmpeg's one word for all that follows.
        try:
            socket.getaddrinfo(urlsplit(url).hostname, None)
        except (OSError, ValueError):
            return "unknown host"
        if url.startswith(("https", "rtsps")):
            return "its certificate is not trusted, or it hung up"
    if error.errno == errno.EIO or isinstance(error, ValueError | EOFError):
        return "the address gives no audio in a known format"
    return str(error.strerror)
