"""One connection to an HTTP, Icecast or RTSP stream, found through playlists if need be."""

from __future__ import annotations

import errno
import itertools
from collections.abc import Iterator
from pathlib import Path

import av

from listener.audio.decoding import ANY_TAGS, QUICK_START, decode_stream
from listener.audio.losses import OnLoss
from listener.audio.packets import Decoder
from listener.config.textfiles import read_text
from listener.errors import Interrupted, ListenerError, Unavailable
from listener.events import Audio
from listener.health.source import POLL_S
from listener.sources.formats import playlist
from listener.sources.limits import MAX_PLAYLIST_BYTES
from listener.sources.live.fetching import USER_AGENT, fetch, stalled, trusted_certificates
from listener.sources.live.urls import listed

_MAX_NESTING = 2
_SNIFFED_BYTES = 256
_TOO_LARGE = f"the playlist is over {MAX_PLAYLIST_BYTES >> 10} KiB"


class Connector:
    """Each failed try moves on to a playlist's next entry, and to RTSP's other transport."""

    def __init__(self, address: str | Path, stall_s: float) -> None:
        self._address, self._stall_s = address, stall_s
        self._failures = 0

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
            yield from self._rtsp(url, "udp" if turn % 2 else "tcp", lost)
            return
        with fetch(url, self._stall_s) as (found_at, chunks):
            head = b""
            while len(head) < _SNIFFED_BYTES and (chunk := next(chunks, None)):
                head += chunk
            if playlist.as_playlist(head[:_SNIFFED_BYTES]) is None:
                yield from self._decoded(itertools.chain([head], chunks), lost)
                return
            if depth == _MAX_NESTING:
                raise ListenerError("its playlists lead only to more playlists")
            for chunk in chunks:
                if len(head := head + chunk) > MAX_PLAYLIST_BYTES:
                    raise ListenerError(_TOO_LARGE)
        urls = listed(playlist.entries(playlist.as_playlist(head) or ""), url, found_at)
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

    def _rtsp(self, url: str, transport: str, lost: OnLoss) -> Iterator[list[Audio]]:
        options = {
            **QUICK_START,
            "protocol_whitelist": "tcp,tls,udp,rtp",
            "user_agent": USER_AGENT,
            "tls_verify": "1",
            "ca_file": trusted_certificates(),
            "allowed_media_types": "audio",
            "rtsp_transport": transport,
        }
        # FFmpeg's errors hold the URL, so nothing but their cause may leave this function.
        try:
            with av.open(
                url, "r", "rtsp", container_options=options, timeout=self._stall_s, **ANY_TAGS
            ) as container:
                yield from Decoder(container, POLL_S, lost=lost).blocks()
        except av.error.ExitError:
            raise stalled(self._stall_s) from None
        except av.error.HTTPUnauthorizedError:
            raise ListenerError("the server refused the user name or password") from None
        except av.FFmpegError as error:
            vague = "its host is unknown, its certificate is not trusted, or it hung up"
            raise ListenerError(vague if error.errno == errno.EIO else error.strerror) from None


def _local(path: Path, turn: int) -> tuple[str, int]:
    """The entry to try, and the turn that is left for it."""
    try:
        if path.is_file() and path.stat().st_size > MAX_PLAYLIST_BYTES:
            raise ListenerError(_TOO_LARGE)
        urls = listed(playlist.entries(read_text(path)))
    except ListenerError as error:
        raise Unavailable(f"Can't use {path}: {str(error).rstrip('.')}.") from None
    return urls[turn % len(urls)], turn // len(urls)
