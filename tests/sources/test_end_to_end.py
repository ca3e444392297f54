"""Real speech through real models, mostly by way of the ``listener`` command."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import httpx
import numpy as np
import pytest

from benchmarks.processes import free_port
from listener.audio.decoding import read_audio
from listener.config.file import Config
from listener.events import Alert, Kind, Status
from listener.pipeline.pipeline import Pipeline
from listener.recordings import SELF_TEST
from listener.sources.calls.files import feed_file
from listener.sources.calls.spool import Spool
from tests.sources.helpers import (
    bare_mp3,
    encode,
    framed,
    m4a,
    pcm,
    quiet,
    sidecar,
    tone,
    wait_for,
    wav,
)
from tests.sources.uploading import ACCEPTED, KEY, START, Client

READY = {"type": "health", "state": "listening"}
LISTENER = [sys.executable, "-m", "listener"]
TIMEOUT_S = 300
posix_only = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")


@pytest.fixture(scope="module")
def mayday():
    return read_audio(SELF_TEST)


def alerts(lines):
    return list({line["id"]: line for line in list(lines) if line["type"] == "alert"}.values())


@contextmanager
def listening(folder, *arguments):
    lines = []
    with subprocess.Popen(
        [*LISTENER, "listen", "--json", "--data", folder / "state", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"LISTENER_UPLOAD_KEY": KEY},
    ) as process:
        reader = threading.Thread(target=lines.extend, args=[map(json.loads, process.stdout)])
        reader.start()
        try:
            wait_for(lambda: lines or process.poll() is not None, timeout_s=TIMEOUT_S)
            assert lines[0] == READY
            yield process, lines
        finally:
            process.kill()
            reader.join()


def run(*arguments):
    return subprocess.run(
        [*LISTENER, *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


def test_standard_input_is_heard_to_its_end(tmp_path, mayday):
    with listening(tmp_path, "-", "--rate", "16000") as (process, lines):
        process.stdin.write(pcm(np.concatenate([quiet(30), mayday])))
        process.stdin.close()
        assert process.wait(TIMEOUT_S) == 0
    (alert,) = alerts(lines)
    assert (alert["kind"], alert["source"], alert["final"]) == ("mayday", "stdin", True)
    assert alert["start_s"] == pytest.approx(30, abs=1)


@posix_only
def test_configured_sources_run_together_and_ctrl_c_finishes_what_was_heard(tmp_path, mayday):
    port = free_port(socket.SOCK_DGRAM)
    (tmp_path / "calls").mkdir()
    (tmp_path / "groups.csv").write_text("Decimal,Alpha Tag\n4101,Fireground 1")
    (tmp_path / "listener.toml").write_text(
        'lists.talkgroups = "groups.csv"\n'
        f'sources = [{{type = "simplestream", name = "trunked", port = {port}}},\n'
        '  {type = "folder", path = "calls"}]'
    )
    with (
        listening(tmp_path, "--config", tmp_path / "listener.toml") as (process, lines),
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        (tmp_path / "calls" / "a.json").write_text(sidecar(emergency=1))
        (tmp_path / "calls" / "a.wav").write_bytes(wav(quiet(1)))
        wait_for(lambda: alerts(lines), lines, TIMEOUT_S)
        for piece in np.array_split(mayday[: 4 * 16_000], 16):
            sender.sendto(framed(pcm(piece), audio_sample_rate=16_000), ("127.0.0.1", port))
        process.send_signal(signal.SIGINT)
        assert process.wait(TIMEOUT_S) == 0
    button, voice = alerts(lines)
    assert (button["kind"], button["status"], button["time"]) == ("distress", "review", START)
    assert (voice["kind"], voice["source"], voice["radio_id"]) == ("mayday", "trunked", "7")
    assert voice["final"] and voice["talkgroup_name"] == button["talkgroup_name"] == "Fireground 1"


@posix_only
def test_an_upload_survives_a_kill_and_its_repeats_raise_no_second_alarm(tmp_path, mayday):
    port = free_port()
    spool = Spool(tmp_path / "state" / f"upload-{port}")
    whole = np.concatenate([quiet(3), mayday])
    with httpx.Client(trust_env=False, verify=False, timeout=TIMEOUT_S) as http:
        client = Client(http, port)
        with listening(tmp_path, f"upload://:{port}"):
            assert client.upload(m4a(whole), source=7) == ACCEPTED
        assert spool.waiting()
        with listening(tmp_path, f"upload://:{port}") as (process, lines):
            wait_for(lambda: not spool.waiting(), lines, TIMEOUT_S)
            assert client.upload(m4a(whole), source=7) == ACCEPTED
            assert client.upload(m4a(mayday), dateTime=START + 3) == ACCEPTED
            wait_for(lambda: not spool.waiting(), lines, TIMEOUT_S)
            process.terminate()
            assert process.wait(TIMEOUT_S) == 0
    (alert,) = alerts(lines)
    assert (alert["kind"], alert["talkgroup"], alert["radio_id"]) == ("mayday", "4101", "7")
    assert alert["time"] == pytest.approx(START + 3, abs=1)


def test_the_console_s_port_takes_an_upload_script_s_call(tmp_path, mayday):
    port = free_port()
    command = [*LISTENER, "serve", "--port", str(port), "--data", tmp_path]
    files = {"meta": ("a.json", sidecar(talkgroup=4104)), "audio": ("a.wav", wav(mayday))}

    def raised():
        with suppress(httpx.TransportError):
            reply = http.post("/api/trunk-recorder-call-upload", data={"key": KEY}, files=files)
            assert reply.status_code == 200
            return http.get("/api/alerts").json()

    with (
        subprocess.Popen(command, env=os.environ | {"LISTENER_UPLOAD_KEY": KEY}) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as http,
    ):
        try:
            (alert,) = wait_for(lambda: time.sleep(1) or raised(), timeout_s=TIMEOUT_S)
        finally:
            process.kill()
    assert (alert["kind"], alert["talkgroup"]) == ("mayday", "4104")


def test_a_mayday_survives_two_lossy_codecs_and_a_flag_of_zero(tmp_path, mayday):
    (tmp_path / "plain.wav").write_bytes(wav(mayday))
    (tmp_path / "plain.json").write_text(sidecar(emergency=0))
    (tmp_path / "once.mp3").write_bytes(bare_mp3(mayday))
    twice = encode(read_audio(tmp_path / "once.mp3"), "ogg", "libopus", bit_rate=16_000)
    (tmp_path / "twice.opus").write_bytes(twice)
    paths = [str(tmp_path / name) for name in ("plain.wav", "once.mp3", "twice.opus")]
    events = []
    with Pipeline(Config(), events.append) as pipeline:
        for path in paths:
            feed_file(path, pipeline)
    last = {e.origin.source: (e.kind, e.status) for e in events if isinstance(e, Alert)}
    assert last == dict.fromkeys(paths, (Kind.MAYDAY, Status.ALERT))


def test_a_mistyped_device_ends_the_command_and_is_never_called_ready(plug):
    plug([{"name": "USB Audio", "hz": [500]}])
    result = run("listen", "--json", "UBS")
    assert result.returncode == 2 and "Inputs now: 0 (USB Audio)" in result.stderr
    assert [json.loads(line)["state"] for line in result.stdout.splitlines()] == ["not_listening"]


def test_devices_says_how_to_install_portaudio(plug):
    plug(None)
    result = run("devices")
    assert result.returncode == 2 and "apt install libportaudio2" in result.stderr


def test_devices_shows_levels_through_real_portaudio(tmp_path, virtual_card):
    (tmp_path / "left.wav").write_bytes(wav([tone(500, 300), quiet(300)]))
    with virtual_card(tmp_path / "left.wav") as player:
        result = run("devices", "--json", "--seconds", "2.5")
        player.kill()
    (line,) = map(json.loads, result.stdout.splitlines())
    assert (line["name"], line["error"]) == ("scanner", None)
    assert line["peak_dbfs"] == pytest.approx([-6, -120], abs=1)
