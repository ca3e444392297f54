"""Traces whole runs, with none of the user's variables set, for every address and file written."""

import json
import re
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil

from listener.hearing import stock
from listener.recordings import SELF_TEST
from tests.namespace import ROOT, isolated
from tests.support import require

HOOK_PORT, CONSOLE_PORT = 8001, 8002
CONFIG = f"""
[dispatch]
port = {CONSOLE_PORT}
self_test_every_s = 0
notify = ["hook", "chat"]
targets = [
  {{name = "hook", webhook = "http://127.0.0.1:{HOOK_PORT}/", secret = "s"}},
  {{name = "chat", url = "json://127.0.0.1:{HOOK_PORT}/"}},
]
"""
NETWORK = "connect,sendto,sendmsg,sendmmsg"
WRITING = "?open,openat,?creat,?mkdir,mkdirat,?rename,?renameat,renameat2,?symlink,symlinkat,linkat"


def test_nothing_is_sent_or_stored_that_the_user_did_not_ask_for(tmp_path):
    require(shutil.which("strace"), "needs strace")
    (tmp_path / "listener.toml").write_text(CONFIG)
    (tmp_path / "home/.cache/listener").mkdir(parents=True)
    (tmp_path / "home/.cache/listener/models").symlink_to(stock.cache_folder())
    isolated("tests.test_offline", tmp_path)
    calls = [line for path in tmp_path.glob("*.trace") for line in path.read_text().splitlines()]
    addresses = {
        (re.search(r'"([0-9a-f.:]+)"', place[2])[1], int(place[1]))
        for line in calls
        for place in re.finditer(r"sa_family=AF_INET6?, sin6?_port=htons\((\d+)\)([^}]*)", line)
    }
    assert addresses == {("127.0.0.1", HOOK_PORT)}
    written = {
        Path(tmp_path, name)
        for line in calls
        if re.search(r"O_WRONLY|O_RDWR|O_CREAT|^\d+ +(creat|mkdir|rename|symlink|link)", line)
        and not re.search(" = -1 |O_TMPFILE", line)  # Such a file never has a name.
        for name in re.findall(r'"([^"]*)"', line)[-1:]
    }
    own = tmp_path / "home" / ".local"
    assert own / "share" / "listener" / "listener.sqlite3" in written
    strays = [
        path
        for path in written
        if not (path.is_relative_to(own) and ("listener" in path.parts or path.is_dir()))
        and not path.is_relative_to("/dev")
        and path.exists()
    ]
    assert not strays


def run_traced(folder):
    """``scan`` and ``doctor``, and then ``serve`` until it has told both targets of a mayday."""
    told = threading.Semaphore(0)

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            title = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["title"]
            self.send_response(200)
            self.end_headers()
            if title.startswith("Details"):
                told.release()

    def traced(name, *arguments):
        trace = ["-f", "--seccomp-bpf", "-e", f"trace={NETWORK},{WRITING}", "-o", f"{name}.trace"]
        command = [sys.executable, "-B", "-m", "listener", name, *arguments]
        return subprocess.Popen(
            [shutil.which("strace"), *trace, *command, "--config", "listener.toml"],
            cwd=folder,
            env={"HOME": str(folder / "home"), "PYTHONPATH": str(ROOT)},
        )

    hook = HTTPServer(("127.0.0.1", HOOK_PORT), Hook)
    threading.Thread(target=hook.serve_forever, daemon=True).start()
    assert traced("scan", SELF_TEST).wait() == 0
    assert traced("doctor", "--notify").wait() == 0
    with traced("serve", SELF_TEST) as tracer:
        try:
            assert told.acquire(timeout=300) and told.acquire(timeout=300)
        finally:
            for child in psutil.Process(tracer.pid).children():
                child.terminate()
    assert tracer.returncode == 0


if __name__ == "__main__":
    run_traced(Path(sys.argv[1]))
