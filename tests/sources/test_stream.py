import base64
import os
import re
import shutil
import socket
import ssl
import struct
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from benchmarks.processes import free_port
from listener.config.sources import StreamSettings
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, State
from listener.sources.live.urls import public_name, stream_url
from listener.sources.runner import Sources
from tests.sources.helpers import (
    bare_mp3,
    encode,
    pcm,
    quiet,
    running,
    seconds_of,
    serving,
    tone,
    wait_for,
    wav,
)
from tests.sources.streaming import OK, site, stream
from tests.support import require


def test_a_server_that_closes_and_then_stalls_is_reported_and_rejoined(tmp_path):
    def handle(connection, number, ended):
        connection.recv(4096)
        connection.sendall(OK + bare_mp3(tone(500 * min(number + 1, 3), 3)))
        if number:
            ended.wait()

    with serving(handle) as port, running(stream(port, stall_s=1.5), tmp_path) as sink:
        wait_for(lambda: sink.seconds_of(1500), sink)
    assert sink.states[:5] == [State.LISTENING, State.NOT_LISTENING] * 2 + [State.LISTENING]
    assert re.search("closed the stream.*no audio for 1.5 s", sink.details(State.NOT_LISTENING))
    assert sink.health[2].lost_s > 0 and "closed the stream" in sink.health[2].detail
    assert [sink.seconds_of(500), sink.seconds_of(1000)] == pytest.approx([3, 3], abs=0.2)


def test_silence_is_listening_and_an_opening_burst_is_dated_in_the_past(tmp_path):
    def handle(connection, _number, ended):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.0 200 OK\r\n\r\n" + wav(quiet(0)) + pcm(quiet(4)))
        while not ended.wait(0.05):
            connection.sendall(pcm(quiet(0.05)))

    with serving(handle) as port, running(stream(port, stall_s=5), tmp_path) as sink:
        wait_for(lambda: sink.feeds and sink.feeds[0].length_s > 4.5, sink)
        feed = sink.feeds[0]
        assert feed.live and feed.origin.time_at(feed.length_s) < time.time() + 2
    assert sink.states == [State.LISTENING]


def test_shoutcast_titles_in_any_encoding_stay_out_of_the_audio(tmp_path):
    def handle(connection, _number, ended):
        connection.recv(4096)
        data, title = bare_mp3(tone(500, 4)), b"\x01StreamTitle='\xf1';"
        body = title.join(data[start : start + 1000] for start in range(0, len(data), 1000))
        connection.sendall(b"ICY 200 OK\r\nicy-name:Pe\xf1a\r\nicy-metaint:1000\r\n\r\n" + body)
        ended.wait()

    with serving(handle) as port, running(stream(port), tmp_path) as sink:
        wait_for(lambda: sink.seconds_of(500) > 3.5, sink)
    assert np.abs(sink.feeds[0].audio[SAMPLE_RATE:]).max() < 0.55


@pytest.mark.parametrize("password", ["hunter2", "hunter2#/@?: é", "hunter2%40"])
def test_a_password_is_sent_but_never_shown(tmp_path, capfd, password):
    wanted = base64.b64encode(f"desk:{password.replace('%40', '@')}".encode())
    is_allowed = []

    def handle(connection, _number, ended):
        if wanted in connection.recv(4096) and is_allowed:
            connection.sendall(OK + bare_mp3(tone(500, 3)))
            ended.wait()
        connection.sendall(b'HTTP/1.0 401 No\r\nWWW-Authenticate: Basic realm="x"\r\n\r\n')

    with serving(handle) as port:
        settings = stream(port, login=f"desk:{password}@")
        with running(settings, tmp_path, until=State.NOT_LISTENING) as sink:
            is_allowed.append(True)
            wait_for(lambda: sink.seconds_of(500), sink)
    assert "refused the user name or password" in sink.details(State.NOT_LISTENING)
    assert sink.feeds[0].origin.source == f"http://127.0.0.1:{port}/fire"
    assert "hunter2" not in f"{sink} {settings} {capfd.readouterr()}"


@pytest.mark.parametrize(
    "url",
    [
        "http://host/a.mp3?token=hunter2",
        "http://desk:1234/hunter2@host/a",
        "http://host/a?mail=a@b&key=hunter2",
        "ftp://desk:hunter2@host/a",
        "http://desk:hunter2",
        "desk:hunter2@host",
    ],
)
def test_no_form_of_url_shows_its_secret(url):
    try:
        shown = public_name(stream_url(StreamSettings(url=url)))
    except ListenerError as error:
        shown = str(error)
    assert shown and "hunter2" not in shown


def test_the_url_can_come_from_the_environment(tmp_path, monkeypatch):
    settings = [StreamSettings(url_env="FEED_URL")]
    with pytest.raises(ListenerError, match="not set"):
        Sources(settings, None, tmp_path)
    monkeypatch.setenv("FEED_URL", "http://a:b@127.0.0.1:8000/x")
    assert Sources(settings, None, tmp_path).names == ["http://127.0.0.1:8000/x"]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"HTTP/1.0 404 Not Found\r\n\r\n", "404"),
        (b"HTTP/1.0 200 OK\r\n\r\n" + b"<html>Log in</html>" * 99, "no audio in a known format"),
        (b"HTTP/1.0 200 OK\r\n\r\n#EXTM3U\n#EXT-X-TARGETDURATION:1\nx.ts\n", "it is HLS"),
    ],
    ids=["404", "page", "playlist"],
)
def test_an_address_without_audio_says_so(tmp_path, reply, cause):
    def handle(connection, _number, _ended):
        connection.recv(4096)
        connection.sendall(reply)

    with (
        serving(handle) as port,
        running(stream(port), tmp_path, until=State.NOT_LISTENING) as sink,
    ):
        assert cause in sink.details(State.NOT_LISTENING)


def test_each_link_of_a_chained_ogg_and_each_side_is_heard(tmp_path):
    sides = [tone(1000, 3, 48_000), tone(1500, 3, 48_000)]
    links = encode(tone(500, 3), "ogg", "libopus"), encode(sides, "ogg", "libopus", 48_000, 64_000)
    with (
        site({"/fire": b"".join(links)}) as (port, requests),
        running(stream(port), tmp_path) as sink,
    ):
        wait_for(lambda: all(sink.seconds_of(hz) > 1.8 for hz in (500, 1000, 1500)), sink)
    assert len(requests) == 1
    assert all(min(seconds_of(each.audio, hz) for hz in (1000, 1500)) < 0.3 for each in sink.feeds)


def test_damage_in_a_stream_is_reported_with_its_length(tmp_path):
    content = bytearray(encode(tone(500, 12), "ogg", "libopus"))
    content[20_000:20_100] = bytes(100)
    with site({"/fire": bytes(content)}) as (port, _), running(stream(port), tmp_path) as sink:
        (loss,) = wait_for(lambda: [each for each in sink.health if each.lost_s], sink)
    assert (loss.state, loss.lost_s) == (State.DEGRADED, pytest.approx(1, abs=0.1))


def test_https_needs_a_trusted_certificate(tmp_path, monkeypatch):
    require(shutil.which("openssl"), "needs openssl")
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    command += (
        " -keyout key.pem -out cert.pem -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")

    def handle(connection, _number, ended):
        with context.wrap_socket(connection, server_side=True) as secure:
            secure.recv(4096)
            secure.sendall(OK + bare_mp3(tone(500, 3)))
            ended.wait()

    with (
        serving(handle) as port,
        running(stream(port, "https"), tmp_path, until=State.NOT_LISTENING) as sink,
    ):
        assert "not trusted" in sink.details(State.NOT_LISTENING) and not sink.feeds
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
        wait_for(lambda: sink.seconds_of(500), sink)


@contextmanager
def icecast(port):
    # Icecast won't run as root, and whoever it becomes can't enter pytest's folders.
    is_root = os.getuid() == 0
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        Path(folder, "icecast.xml").write_text(
            "<icecast><hostname>localhost</hostname>"
            "<authentication><source-password>source</source-password></authentication>"
            f"<listen-socket><port>{port}</port><bind-address>127.0.0.1</bind-address>"
            f"</listen-socket><paths><logdir>{folder}</logdir><webroot>{folder}</webroot>"
            f"<adminroot>{folder}</adminroot></paths>"
            "<logging><accesslog>-</accesslog><errorlog>-</errorlog></logging></icecast>"
        )
        command = ["icecast2", "-c", f"{folder}/icecast.xml"]
        user = {"user": "nobody"} if is_root else {}
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, **user) as server:
            try:
                yield
            finally:
                server.kill()


def broadcast(port, content_type, data, until):
    def connect():
        try:
            return socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            return None

    with wait_for(connect) as source:
        login = base64.b64encode(b"source:source").decode()
        head = f"PUT /fire HTTP/1.1\r\nAuthorization: Basic {login}\r\nContent-Type: {content_type}"
        source.sendall(f"{head}\r\n\r\n".encode())
        assert b"200" in source.recv(1000)
        pieces = (data[start : start + 100] for start in range(0, len(data), 100))
        wait_for(lambda: source.sendall(next(pieces, b"")) or until())


def test_real_icecast_whose_source_drops_and_returns(tmp_path):
    require(shutil.which("icecast2"), "needs icecast2")
    port = free_port()
    mp3 = bare_mp3(tone(500, 3)) * 20
    opus = encode(tone(1000, 30), "ogg", "libopus", bit_rate=16_000)
    with running(stream(port), tmp_path, until=State.NOT_LISTENING) as sink, icecast(port):
        broadcast(port, "audio/mpeg", mp3, lambda: sink.seconds_of(500) > 2)
        sink.wait_state(State.NOT_LISTENING)
        broadcast(port, "application/ogg", opus, lambda: sink.seconds_of(1000) > 2)
    assert sink.states.count(State.LISTENING) >= 2


def rtsp_camera(transport):
    """Answers as RFC 2326 asks, then sends 8 kHz mu-law in RTP. Its first session ends early."""
    description = "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=Radio\r\nt=0 0\r\nm=audio 0 RTP/AVP 0\r\n"
    sessions = []

    def handle(connection, _number, ended):
        method = port = None
        while method != "PLAY":
            if not (request := connection.recv(4096).decode()):
                return
            method, status, body = request.split()[0], "200 OK", ""
            head = f"CSeq: {re.search(r'CSeq: ([0-9]+)', request)[1]}\r\nSession: 1\r\n"
            if method == "DESCRIBE":
                head, body = head + "Content-Type: application/sdp\r\n", description
            elif method == "SETUP":
                offer = re.search(r"Transport: (\S+)", request)[1]
                status = status if transport in offer else "461 Unsupported Transport"
                head += f"Transport: {offer}\r\n"
                port = re.search(r"client_port=([0-9]+)", offer)
            reply = f"RTSP/1.0 {status}\r\n{head}Content-Length: {len(body)}\r\n\r\n{body}"
            connection.sendall(reply.encode())
        sessions.append(True)
        samples = encode(tone(500 * len(sessions), 2, 8000), "mulaw", "pcm_mulaw", 8000)
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for number, start in enumerate(range(0, len(samples), 160)):
                packet = struct.pack(">BBHII", 0x80, 0, number, start, 1) + samples[start:][:160]
                if port:
                    sender.sendto(packet, ("127.0.0.1", int(port[1])))
                else:
                    connection.sendall(struct.pack(">cBH", b"$", 0, len(packet)) + packet)
                time.sleep(0.002)
        if len(sessions) > 1:
            ended.wait()

    return handle


@pytest.mark.parametrize("transport", ["TCP", "UDP"])
def test_rtsp_over_either_transport_reconnects(tmp_path, transport):
    with (
        serving(rtsp_camera(transport)) as port,
        running(stream(port, "rtsp", stall_s=3), tmp_path) as sink,
    ):
        wait_for(lambda: sink.seconds_of(1000) > 1.5, sink)
    assert sink.seconds_of(500) > 1.5
    assert State.NOT_LISTENING in sink.states[sink.states.index(State.LISTENING) :]
