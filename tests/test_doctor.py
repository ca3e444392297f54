import json
import socket

import numpy as np
from typer.testing import CliRunner

from benchmarks.processes import free_port
from listener.cli.main import app
from tests.hearing.audio import at, hiss, join, silence, speech
from tests.hearing.bursts import burst, garble
from tests.pipeline.listening import mayday
from tests.sources.helpers import serving, wav


def doctor(folder, config, *arguments):
    (folder / "listener.toml").write_text(config)
    options = ["--config", str(folder / "listener.toml"), "--data", str(folder / "data")]
    result = CliRunner().invoke(app, ["doctor", "--json", *options, *arguments])
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    return result.exit_code, {(each["part"], each["check"]): each for each in lines}


def test_each_source_is_judged_by_its_audio(tmp_path):
    sounds = {
        "good": join(burst(0x0A1F), at(-22, mayday())),
        "loud": np.clip(at(0, speech("sentence")), -1, 1),
        "faint": at(-55, speech("sentence")),
        "unplugged": hiss(5, -70),
        "encrypted": garble(8),
    }
    (tmp_path / "empty.csv").touch()
    config = f'dispatch.port = {free_port()}\nlists.radios = "empty.csv"\n'
    for name, sound in sounds.items():
        (tmp_path / f"{name}.wav").write_bytes(wav(join(sound, silence(2))))
        config += f'[[sources]]\ntype = "file"\nname = "{name}"\npath = "{name}.wav"\nspeed = 99\n'
    status, found = doctor(tmp_path, config, "--seconds", "600")
    assert status == 0
    troubles = {key: each["detail"] for key, each in found.items() if each["result"] != "ok"}
    assert "is empty" in troubles.pop(("lists", "rows"))
    assert "clipping" in troubles.pop(("loud", "level"))
    assert "too quiet" in troubles.pop(("faint", "level"))
    assert "no traffic" in troubles.pop(("unplugged", "audio"))
    assert "only garble" in troubles.pop(("encrypted", "sound"))
    assert "MAYDAY" in troubles.pop(("good", "call"))
    assert found["good", "ids"]["detail"] == "Radio IDs: 0A1F."
    assert {("models", "self-test"), ("disk", "space"), ("good", "rate")} <= found.keys()
    assert not [key for key in troubles if key[0] in sounds and key[1] != "call"]
    assert not (tmp_path / "data").exists()


def test_every_fault_is_told_in_one_run_and_messages_go_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    requests = []

    def handle(connection, _number, _ended):
        requests.append(connection.recv(65_536))
        connection.sendall(b"HTTP/1.0 200 OK\r\n\r\n" * (b"/good" in requests[-1]))
        connection.shutdown(socket.SHUT_WR)
        connection.recv(65_536)

    (tmp_path / "data").write_text("a file")
    with serving(handle) as port:
        config = f"""
        lists.radios = "missing.csv"
        sources = [{{type = "folder", name = "gone", path = "nowhere"}},
          {{type = "op25", name = "idle", port = {free_port(socket.SOCK_DGRAM)}}},
          {{type = "stream", name = "secret", url_env = "NO_SUCH_URL"}}]
        [dispatch]
        port = {port}
        targets = [{{name = "cad", webhook = "http://127.0.0.1:{port}/good", secret = "s"}},
          {{name = "chat", url = "json://127.0.0.1:{port}/bad"}}, {{name = "sms", url = "no://x"}}]
        """
        status, found = doctor(tmp_path, config, "--seconds", "2")
        assert (status, requests) == (1, [])
        _, notified = doctor(tmp_path, config, "--seconds", "1", "--notify")
    failed = {part for (part, _), each in found.items() if each["result"] == "failed"}
    assert failed == {"lists", "disk", "gone", "secret", "sms"}
    assert "Check its path" in found["gone", "input"]["fix"]
    assert "nothing came" in found["idle", "audio"]["detail"]
    assert found["console", "port"]["result"] == "warning"
    assert [notified[name, "message"]["result"] for name in ("cad", "chat")] == ["ok", "failed"]


def test_a_wrong_key_is_a_finding(tmp_path):
    status, found = doctor(tmp_path, "sensitivty = 0.5")
    assert (status, "did you mean sensitivity" in found["config", "keys"]["detail"]) == (1, True)
