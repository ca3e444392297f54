"""A real desk and its web server, in this process and without the models."""

from __future__ import annotations

import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from listener.config.department import Department
from listener.config.desk import DispatchSettings
from listener.console.app import create_app
from listener.console.server import WebServer
from listener.console.stream import EventStream
from listener.desk.desk import Desk
from listener.desk.running import open_desk


@contextmanager
def console(department: Department | None = None) -> Iterator[tuple[Desk, str]]:
    """The desk, and the address of its page."""
    settings = DispatchSettings(min_free_mb=0)
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.create_server(("127.0.0.1", 0)) as port,
        open_desk(settings, Path(folder), department) as desk,
    ):
        stream = EventStream(desk)
        server = WebServer(create_app(desk, stream), stream, settings)
        thread = threading.Thread(target=server.run, args=([port],))
        url = f"http://127.0.0.1:{port.getsockname()[1]}/"
        thread.start()
        try:
            yield desk, url
        finally:
            server.stop()
            thread.join()
