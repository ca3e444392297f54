"""A server for the upload routes, and a client."""

from contextlib import contextmanager

import httpx

from benchmarks.processes import free_port
from listener.sources.calls.spool import Spool
from listener.sources.calls.upload import Uploads
from listener.sources.calls.upload_server import UploadServer
from tests.sources.helpers import (
    FORM_TYPE,
    form,
    running,
    tone,
    wait_for,
    wav,
)

KEY = "correct horse"
START = 1767225600
ACCEPTED = (200, "Call imported successfully.\n")
SOUND = wav(tone(500, 1))


class Client:
    def __init__(self, http, port):
        self.http, self.port = http, port

    def post(self, body, route="call-upload", **headers):
        url = f"http://127.0.0.1:{self.port}/api/{route}"
        reply = self.http.post(url, content=body, headers={"Content-Type": FORM_TYPE} | headers)
        return reply.status_code, reply.text

    def upload(self, audio=SOUND, **changes):
        fields = {"key": KEY, "system": 1, "talkgroup": 4101, "dateTime": START, "audio": audio}
        return self.post(form(each for each in (fields | changes).items() if each[1] is not None))


@contextmanager
def server(folder, sink=None):
    port = free_port()
    source = UploadServer(Uploads(KEY, folder), "127.0.0.1", port)
    with (
        running(None, folder, sink=sink, extra=[source]) as sink,
        httpx.Client(trust_env=False, verify=False, timeout=60) as http,
    ):
        yield sink, Client(http, port)


def finished(folder):
    spool = Spool(folder)
    wait_for(lambda: not spool.waiting())
