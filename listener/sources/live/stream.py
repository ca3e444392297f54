"""An HTTP, Icecast or RTSP stream."""

from __future__ import annotations

import errno
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import urlsplit

import av
import certifi
import numpy as np

from listener import __version__
from listener.audio.decoding import CONTAINERS
from listener.audio.packets import Decoder
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio, Origin
from listener.ports import Sink
from listener.sources.live.feed import Brake, LiveFeed, Reader
from listener.sources.status import POLL_S, Interrupted, SourceStatus

_BLOCKS_AHEAD = 50
_CALL_END_S = 3.0  # Longer than a squelch's, since a network delivers in bursts.
_MAX_BURST_S = 120.0
_MAX_BURST_WAIT_S = 1.0
_NOT_AUDIO = "the address gives no audio in a known format (for a playlist, use the URL inside it)"


class Stream:
    """One connection for each ``run``. The runner starts the next."""

    def __init__(self, origin: Origin, url: str, stall_s: float) -> None:
        self.name = origin.source
        self._origin = origin
        self._url = url
        self._stall_s = stall_s
        self._rtsp_over_tcp = True

    def run(self, sink: Sink, stop: threading.Event) -> None:
        reader = Reader(self._receive(), self.name, _BLOCKS_AHEAD)
        feed, brake = LiveFeed(sink, self._origin), Brake(sink, stop)
        status = None
        last_heard = time.monotonic()
        try:
            while not stop.is_set():
                if (audio := reader.get()) is not None:
                    if status is None:
                        status = SourceStatus(sink, self.name)
                        audio = _opening_burst(audio, reader)
                    feed.push(audio)
                    brake.wait(audio)
                    last_heard = time.monotonic()
                elif (idle_s := time.monotonic() - last_heard) > self._stall_s:
                    raise Interrupted(self._stall_message())
                elif idle_s > _CALL_END_S:
                    feed.close()
        except EOFError:
            raise Interrupted("The server closed the stream.") from None
        finally:
            for audio in reader.abandon():
                feed.push(audio)
            feed.close()

    def _receive(self) -> Iterator[Audio]:
        # FFmpeg's errors hold the URL, so nothing but their cause may leave this function.
        opened = False
        try:
            with av.open(
                self._url,
                container_options=self._options(),
                timeout=self._stall_s,
                metadata_errors="replace",
            ) as container:
                opened = True
                for (audio,) in Decoder(container, POLL_S).blocks():
                    yield audio
        except av.error.ExitError:
            raise Interrupted(self._stall_message()) from None
        except av.FFmpegError as error:
            if opened and error.errno == errno.EIO:  # The end of a response without a length.
                return
            if opened:
                raise Interrupted(f"The stream broke off: {error.strerror}.") from None
            self._rtsp_over_tcp = not self._rtsp_over_tcp  # Some servers offer only one.
            raise Interrupted(f"Can't open the stream: {self._explain(error)}.") from None
        except ListenerError as error:
            raise Interrupted(f"Can't use the stream: {error}.") from None

    def _options(self) -> dict[str, str]:
        return {
            "protocol_whitelist": "http,https,httpproxy,tcp,tls,udp,rtp",
            "format_whitelist": CONTAINERS + (",rtsp" if self._url.startswith("rtsp") else ""),
            "analyzeduration": "200000",  # Microseconds. The default would hold back five seconds.
            "ignore_length": "1",  # A streamed WAV can't know its length.
            "max_size": "1024",  # Bytes of WAV in a packet.
            "seekable": "0",
            "user_agent": f"Listener/{__version__}",
            "tls_verify": "1",
            "ca_file": os.environ.get("SSL_CERT_FILE") or certifi.where(),
            "allowed_media_types": "audio",
            "rtsp_transport": "tcp" if self._rtsp_over_tcp else "udp",
        }

    def _stall_message(self) -> str:
        return f"The stream gave no audio for {self._stall_s:g} s."

    def _explain(self, error: av.FFmpegError) -> str:
        if isinstance(error, av.error.HTTPUnauthorizedError):
            return "the server refused the user name or password"
        if error.errno == errno.EIO:  # FFmpeg's one word for all that follows.
            try:
                socket.getaddrinfo(urlsplit(self._url).hostname, None)
            except (OSError, ValueError):
                return "unknown host"
            if self._url.startswith(("https", "rtsps")):
                return f"its certificate is not trusted, or {_NOT_AUDIO}"
        if error.errno == errno.EIO or isinstance(error, ValueError | EOFError):
            return _NOT_AUDIO
        return str(error.strerror)


def _opening_burst(first: Audio, reader: Reader[Audio]) -> Audio:
    """A server starts with audio from the past. As one block, it gets its true time."""
    blocks, samples = [first], len(first)
    deadline = time.monotonic() + _MAX_BURST_WAIT_S
    with suppress(EOFError, ListenerError):  # The reader raises it again.
        while samples < _MAX_BURST_S * SAMPLE_RATE and time.monotonic() < deadline:
            if (audio := reader.get()) is None:
                break
            blocks.append(audio)
            samples += len(audio)
    return np.concatenate(blocks)
