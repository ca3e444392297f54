"""The upload route on a port of its own."""

from __future__ import annotations

import socket
import threading

import uvicorn
from fastapi import FastAPI

from listener.errors import Interrupted
from listener.health.source import POLL_S
from listener.ports import Sink
from listener.sources.calls.upload import Uploads
from listener.sources.calls.webserver import server_config
from listener.sources.sockets import bind


class UploadServer:
    def __init__(self, uploads: Uploads, host: str, port: int) -> None:
        self.name = uploads.name
        self._uploads = uploads
        self._address = host, port

    def run(self, sink: Sink, stop: threading.Event) -> None:
        app = FastAPI(openapi_url=None)
        app.include_router(self._uploads.router)
        config = server_config(
            app,
            log_level="error",
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        ended = threading.Event()
        with bind(*self._address, socket.SOCK_STREAM) as listening:
            serving = threading.Thread(target=server.run, args=([listening],), daemon=True)
            hearing = threading.Thread(target=self._uploads.run, args=(sink, ended), daemon=True)
            serving.start()
            hearing.start()
            try:
                while not stop.wait(POLL_S):
                    if not (serving.is_alive() and hearing.is_alive()):
                        raise Interrupted("The upload server stopped unexpectedly.")
            finally:
                server.should_exit = True
                serving.join()
                ended.set()
                hearing.join()
