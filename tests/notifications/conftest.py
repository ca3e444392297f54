import json
import sqlite3
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from listener.desk.notifications import notifier, outbox, turns
from listener.desk.notifications.settings import Target


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        raw = self.rfile.read(int(self.headers["Content-Length"]))
        request = SimpleNamespace(
            path=self.path, headers=self.headers, raw=raw, json=json.loads(raw)
        )
        self.server.requests.append(request)
        status = self.server.answer(request)
        if status == "drip":
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            while not self.server.closing.wait(0.05):
                self.wfile.write(b"x")
            return
        self.send_response(status, f"about {self.path}")
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(self.path.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def web():
    """A real HTTP server. ``answer`` gives each request's status."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.answer = [], lambda request: 200
        server.closing, server.place = threading.Event(), f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


class Post:
    """An outbox, and notifiers for it."""

    def __init__(self, path):
        self.path, self.notifier, self.changes = path, None, []
        self.connection = sqlite3.connect(path, isolation_level=None, timeout=30)
        self.connection.execute("PRAGMA journal_mode = WAL")
        for statement in outbox.SCHEMA:
            self.connection.execute(statement)

    def start(self, *targets):
        self.stop()
        parsed = [Target(**target) for target in targets]
        self.notifier = notifier.Notifier(self.path, parsed, lambda: self.changes.append(None))
        self.notifier.start()

    def stop(self):
        if self.notifier:
            self.notifier.stop()

    def send(self, target, title="MAYDAY on Fire 1", body="Unit: Engine 12", age_s=0, **more):
        message = outbox.Message(title, body, {"event": "opened"}, **more)
        outbox.enqueue(self.connection, target, message, time.time() - age_s)
        if self.notifier:
            self.notifier.wake()

    def waiting(self):
        return outbox.undelivered(self.connection)

    def errors(self):
        return [delivery.error for delivery in self.waiting() if delivery.error]

    def until(self, condition):
        deadline = time.monotonic() + 90
        while not (result := condition()):
            assert time.monotonic() < deadline, self.waiting()
            time.sleep(0.01)
        return result

    def until_empty(self):
        self.until(lambda: not self.waiting())


@pytest.fixture
def post(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(turns, "FIRST_RETRY_S", 0.05)
    monkeypatch.setattr(turns, "LONGEST_RETRY_S", 0.2)
    monkeypatch.setattr(notifier, "STOP_GRACE_S", 0.1)
    post = Post(tmp_path / "desk.sqlite3")
    with closing(post.connection):
        yield post
        post.stop()
