"""A real desk and web server on loopback, a real webhook receiver, and a real browser."""

import json
import shutil
import socket
import threading
import time
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from listener.config.desk import DispatchSettings
from listener.console.app import create_app
from listener.console.logins import Logins
from listener.console.server import WebServer
from listener.console.stream import EventStream
from listener.desk import desk as desk_module
from listener.desk.running import open_desk
from tests.support import require

PATIENCE_S = 40

# Desks share their readers, since making one takes longer than most of these tests.
desk_module.Reader = cache(desk_module.Reader)

# Notes the first pitch of each alarm, and the offset of each replay, as they really start.
SOUND_LOG = """
window.heard = []; window.replays = []; window.live = [];
const setValue = AudioParam.prototype.setValueAtTime, start = OscillatorNode.prototype.start;
AudioParam.prototype.setValueAtTime = function (...given) {
  this.first ??= given[0];
  return setValue.apply(this, given);
};
OscillatorNode.prototype.start = function () {
  if (this.context.state === "running") heard.push(this.frequency.first);
  start.call(this);
};
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (output) {
  return connect.call(this, (this.output = output));
};
const play = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when, offset) {
  if (offset === undefined) live.push({ node: this, wait: when - this.context.currentTime });
  else replays.push(offset);
  play.apply(this, arguments);
};
"""
PITCH = {"mayday": 1050, "alert": 880, "prompt": 523, "review": 988, "fault": 233}


def eventually(check):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


@contextmanager
def serving(folder, *, port=0, logins=False, department=None, **keys):
    """Yields the desk, with the server's address as ``desk.url``."""
    settings = DispatchSettings(min_free_mb=0, **keys)
    with (
        socket.create_server(("127.0.0.1", port)) as bound,
        open_desk(settings, folder, department) as desk,
    ):
        desk.port = bound.getsockname()[1]
        desk.url = f"http://127.0.0.1:{desk.port}"
        desk.logins = Logins(folder) if logins else None
        stream = EventStream(desk)
        app = create_app(desk, stream, desk.logins, settings.host_names)
        server = WebServer(app, stream, settings)
        thread = threading.Thread(target=server.run, args=([bound],))
        thread.start()
        try:
            eventually(lambda: server.started)
            yield desk
        finally:
            server.stop()
            app.state.past.stop()
            thread.join()


@contextmanager
def webhook():
    """Yields a server whose ``bodies`` fill with what it accepts, while its ``status`` is 200."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if (status := server.status) == 200:
                server.bodies.append({**body, "path": self.path})
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.bodies, server.status = [], 200
        server.target = lambda name: {
            "name": name,
            "webhook": f"http://127.0.0.1:{server.server_port}/{name}",
            "secret": "a secret for tests",
        }
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "needs Chromium")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        arguments = ["--autoplay-policy=document-user-activation-required"]
        browser = playwright.chromium.launch(executable_path=path, args=arguments)
        yield browser
        browser.close()


def has_sounded(page, alarm, times=1):
    eventually(lambda: page.evaluate("heard").count(PITCH[alarm]) >= times)


def sample(name):
    return Path(__file__).parents[2] / "samples" / "clips" / f"{name}.flac"
