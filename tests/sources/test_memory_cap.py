"""Input past the limits, sent to a receiver that has little memory to spare."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from benchmarks.processes import free_port
from listener.sources.limits import MAX_UPLOAD_BYTES
from tests.sources.helpers import FORM_TYPE, form, framed
from tests.sources.uploading import ACCEPTED, KEY, SOUND, Client

RECEIVER = """
import os, pathlib, re, resource, sys
from listener.sources.runner import Sources
from listener.config.sources import parse_source
from listener.sources.calls.files import feed_file

from listener import ports

class Sink(ports.Sink):
    def open(self, origin, **_): return self
    def push(self, audio): pass
    def close(self, done=None): done and done()
    def report(self, health): os.write(1, f"{health.state} {health.detail}\\n".encode())

folder = pathlib.Path(sys.argv[1])
sources = Sources([parse_source(each) for each in sys.argv[2:]], None, folder)
used = int(re.search(r"VmData:\\s+(\\d+)", open("/proc/self/status").read())[1]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (used + (300 << 20),) * 2)
feed_file(folder / "huge.wav", Sink())
sources.start(Sink())
sys.stdin.read()
sources.stop()
"""


def endless_upload(port):
    """Without a stated length, so that the limit can only be met by counting."""
    with socket.create_connection(("127.0.0.1", port), timeout=120) as connection:
        head = f"POST /api/call-upload HTTP/1.1\r\nHost: x\r\nContent-Type: {FORM_TYPE}\r\n"
        connection.sendall(f"{head}Transfer-Encoding: chunked\r\n\r\n".encode())
        start = form([("audio", b"AUDIO")]).partition(b"AUDIO")[0]
        for piece in [start, *[bytes(1 << 20)] * ((MAX_UPLOAD_BYTES >> 20) + 1)]:
            connection.sendall(b"%x\r\n%b\r\n" % (len(piece), piece))
        return int(connection.recv(100).split()[1])


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on data")
def test_oversized_input_is_refused_and_the_next_call_still_taken(tmp_path):
    tcp, udp = free_port(), free_port(socket.SOCK_DGRAM)
    (tmp_path / "huge.wav").write_bytes(SOUND)
    with (tmp_path / "huge.json").open("wb") as sparse:
        sparse.truncate(2 << 30)
    with subprocess.Popen(
        [sys.executable, "-c", RECEIVER, tmp_path, f"upload://:{tcp}", f"simplestream://:{udp}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"LISTENER_UPLOAD_KEY": KEY},
    ) as receiver:
        assert "larger than 1 MiB" in receiver.stdout.readline()
        assert [receiver.stdout.readline().split()[0] for _ in range(2)] == ["waiting"] * 2
        with ThreadPoolExecutor(6) as pool:
            assert set(pool.map(endless_upload, [tcp] * 6)) <= {413, 503}
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(framed(bytes(60_000)), ("127.0.0.1", udp))
        with httpx.Client(trust_env=False, verify=False, timeout=120) as http:
            assert Client(http, tcp).upload() == ACCEPTED
        output = receiver.communicate()[0]
    assert receiver.returncode == 0
    assert "refused a datagram" in output and "MemoryError" not in output
