import json
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from listener.config.targets import Target
from listener.desk.notifications import notifier, outbox
from listener.desk.store import Store, Unsaved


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
    """A store and notifiers for it, joined as the desk joins them."""

    def __init__(self, folder):
        self.store, self.notifier = Store(folder), None

    def start(self, *targets):
        self.stop()
        self.notifier = notifier.Notifier([Target(**e) for e in targets], self.store.outbox())
        self.notifier.start()

    def stop(self):
        if self.notifier:
            self.notifier.stop()
            self.waiting()
            self.notifier = None

    def send(self, target, title="MAYDAY on Fire 1", body="Unit: Engine 12", age_s=0, **more):
        message = outbox.Message(title, body, {"event": more.pop("event", "opened")}, **more)
        delivery = outbox.Delivery(target, time.time() - age_s, message)
        self.store.save(Unsaved(outbox={delivery.id: delivery}), 0)
        if self.notifier:
            self.notifier.send([delivery])

    def waiting(self):
        """As the store has them."""
        if changes := self.notifier and self.notifier.take_changes():
            self.store.save(Unsaved(outbox=changes), 0)
        return self.store.outbox()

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
    monkeypatch.setattr(notifier, "FIRST_RETRY_S", 0.05)
    monkeypatch.setattr(notifier, "LONGEST_RETRY_S", 0.2)
    monkeypatch.setattr(notifier, "STOP_GRACE_S", 0.1)
    post = Post(tmp_path / "data")
    with closing(post.store):
        yield post
        post.stop()
