"""Sends a mayday into an installed Listener by each main route: demo, scan, upload and stream."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx

from listener.recordings import SELF_TEST

LISTENER = Path(sys.executable).with_name("listener")
PATIENCE_S = 600
KEY = "a key for this check"
MP3 = subprocess.check_output(
    ["ffmpeg", "-v", "error", "-i", SELF_TEST, "-af", "apad=pad_dur=5", "-f", "mp3", "-"]
)


class Stream(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "audio/mpeg")
        self.end_headers()
        self.wfile.write(MP3)


@contextmanager
def running(*arguments: object) -> Iterator[subprocess.Popen[str]]:
    command, environment = [LISTENER, *map(str, arguments)], {"LISTENER_UPLOAD_KEY": KEY}
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    ) as process:
        deadline = threading.Timer(PATIENCE_S, process.kill)
        deadline.start()
        try:
            yield process
        finally:
            deadline.cancel()
            process.terminate()
            process.communicate()


def is_heard(alert: dict[str, object]) -> bool:
    return alert.get("kind") == "mayday" and "trapped" in str(alert.get("transcript")).lower()


def try_recorded(*arguments: object) -> None:
    lines = subprocess.check_output([LISTENER, *map(str, arguments), "--json"]).splitlines()
    assert any(is_heard(json.loads(line)) for line in lines), lines


def try_stream() -> None:
    server = ThreadingHTTPServer(("127.0.0.1", 0), Stream)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with running("listen", f"http://127.0.0.1:{server.server_port}/feed", "--json") as process:
        assert any(is_heard(json.loads(line)) for line in process.stdout or ())


def try_upload() -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    fields = {"key": KEY, "system": 1, "talkgroup": 4101, "dateTime": int(time.time())}
    with (
        running("serve", "--port", port, "--data", "data") as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api", timeout=PATIENCE_S) as http,
    ):
        is_sent = False
        while not (is_sent and any(map(is_heard, http.get("alerts").json()))):
            assert process.poll() is None, "serve stopped before it had heard the upload"
            with suppress(httpx.ConnectError):
                if not is_sent:
                    http.post("call-upload", data=fields, files={"audio": MP3}).raise_for_status()
                is_sent = True
            time.sleep(0.5)


if __name__ == "__main__":
    try_recorded("demo")
    try_recorded("scan", SELF_TEST)
    try_upload()
    try_stream()
    print("The demo, a scan, an upload and a stream each raised their mayday.")
