"""A web site that serves streams and playlists."""

from contextlib import contextmanager

from listener.config.sources import StreamSettings
from tests.sources.helpers import (
    serving,
)

OK = b"HTTP/1.0 200 OK\r\nContent-Type: audio/mpeg\r\n\r\n"


def stream(port, scheme="http", login="", stall_s=30):
    return StreamSettings(url=f"{scheme}://{login}127.0.0.1:{port}/fire", stall_s=stall_s)


@contextmanager
def site(pages):
    """Serves ``pages`` by path, and keeps each request. A page that is text is a redirect."""
    requests = []

    def handle(connection, _number, ended):
        requests.append(request := connection.recv(4096))
        page = pages.get(request.split()[1].decode())
        if isinstance(page, str):
            return connection.sendall(f"HTTP/1.0 302 Found\r\nLocation: {page}\r\n\r\n".encode())
        connection.sendall(b"HTTP/1.0 404 Not Found\r\n\r\n" if page is None else OK + page)
        if len(page or b"") > 2000:
            ended.wait()
        return None

    with serving(handle) as port:
        yield port, requests
