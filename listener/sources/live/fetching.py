"""Fetches the bytes at an HTTP address.

FFmpeg could, but it doesn't tell where a redirect led, and its newer versions refuse the "ICY"
reply of SHOUTcast servers.
"""

from __future__ import annotations

import http.client
import os
import socket
import ssl
import urllib.request as web
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlsplit

import certifi

from listener import __version__
from listener.errors import Interrupted

USER_AGENT = f"Listener/{__version__}"
_CHUNK_BYTES = 1 << 16


def trusted_certificates() -> str:
    return os.environ.get("SSL_CERT_FILE") or certifi.where()


def stalled(stall_s: float) -> Interrupted:
    return Interrupted(f"The stream gave no audio for {stall_s:g} s.")


@contextmanager
def fetch(url: str, stall_s: float) -> Iterator[tuple[str, Iterator[bytes]]]:
    """The address after any redirects, and its bytes as they arrive. Errors hold no secret."""
    parts = urlsplit(url)
    plain = parts._replace(netloc=parts.netloc.rpartition("@")[2])
    logins = web.HTTPPasswordMgrWithDefaultRealm()
    if parts.username:
        server = f"{plain.scheme}://{plain.netloc}"
        logins.add_password(None, server, unquote(parts.username), unquote(parts.password or ""))
    request = web.Request(plain.geturl(), headers={"User-Agent": USER_AGENT, "Accept": "*/*"})
    try:
        reply = _opener(logins).open(request, timeout=stall_s)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise Interrupted(f"Can't open the stream: {_cause(error)}.") from None
    with reply:
        yield reply.url, _body(reply, stall_s)


class _Reply(http.client.HTTPResponse):
    def _read_status(self) -> tuple[str, int, str]:
        if not self.fp.peek(7).startswith(b"ICY 200"):
            return super()._read_status()  # type: ignore[misc, no-any-return]
        self.fp.readline(_CHUNK_BYTES)
        return "HTTP/1.0", 200, "OK"


class _Connection(http.client.HTTPConnection):
    response_class = _Reply


class _Handler(web.HTTPHandler):
    def http_open(self, req: web.Request) -> http.client.HTTPResponse:
        return self.do_open(_Connection, req)


def _opener(logins: web.HTTPPasswordMgr) -> web.OpenerDirector:
    """It knows no scheme but http and https, so that a redirect can lead to no other."""
    opener = web.OpenerDirector()
    for handler in (
        _Handler(),
        web.HTTPSHandler(context=ssl.create_default_context(cafile=trusted_certificates())),
        web.HTTPBasicAuthHandler(logins),
        web.HTTPDigestAuthHandler(logins),
        web.ProxyHandler(),
        web.HTTPCookieProcessor(),
        web.HTTPRedirectHandler(),
        web.HTTPErrorProcessor(),
        web.HTTPDefaultErrorHandler(),
        web.UnknownHandler(),
    ):
        opener.add_handler(handler)
    return opener


def _body(reply: http.client.HTTPResponse, stall_s: float) -> Iterator[bytes]:
    """Without the titles that a server may put after every ``icy-metaint`` bytes of audio."""
    try:
        left = interval = int(reply.getheader("icy-metaint") or 0)
        while chunk := reply.read1(left if interval else _CHUNK_BYTES):
            yield chunk
            if interval and not (left := left - len(chunk)):
                reply.read(16 * int.from_bytes(reply.read(1)))
                left = interval
    except TimeoutError:
        raise stalled(stall_s) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise Interrupted(f"The stream broke off: {_cause(error)}.") from None


def _cause(error: object) -> str:
    match error:
        case HTTPError(code=401):
            return "the server refused the user name or password"
        case HTTPError():
            return f"the server answered with status {error.code}"
        case URLError():
            return _cause(error.reason)
        case ssl.SSLCertVerificationError():
            return "its certificate is not trusted"
        case socket.gaierror():
            return "unknown host"
        case TimeoutError():
            return "the server did not answer in time"
        case OSError(strerror=str(cause)):
            return cause
    return "the server hung up, or its answer is not HTTP"
