"""Fetching, keeping and loading the stock models."""

import json
import os
import shutil
import socket
import subprocess
import sys

import pytest

from listener.errors import ListenerError
from listener.hearing import models, stock
from listener.recordings import SELF_TEST
from tests.hearing.hub import MINI, Hub, published_files
from tests.pipeline.listening import mayday

KEPT_AS = "openai--whisper-mini"


@pytest.fixture
def hub():
    with Hub() as served:
        yield served
        served.go_on.set()
        served.shutdown()


@pytest.fixture
def folder(tmp_path):
    """A folder of models that already has the default ones."""
    made = tmp_path / "models"
    made.mkdir()
    for place in map(stock.find, models.needed("fireground")):
        (made / place.name).symlink_to(place)
    return made


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


def start(address, *arguments, **variables):
    environment = os.environ | {"HF_ENDPOINT": address, "COLUMNS": "1000"} | variables
    return subprocess.Popen(
        [sys.executable, "-m", "listener", *map(str, arguments)],
        env={name: str(value) for name, value in environment.items()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(*arguments, **variables):
    process = start(*arguments, **variables)
    out, err = process.communicate(timeout=300)
    return process.returncode, out, err


def test_a_killed_download_is_redone_and_two_at_once_share_one(hub, folder):
    command = (hub.address, "download", "--to", folder, "--model", MINI)
    with start(*command) as killed:
        assert hub.half_way.wait(300)
        killed.kill()
    assert stock.find(MINI, folder) is None
    hub.half_way.clear()
    both = [start(*command), start(*command)]
    assert hub.half_way.wait(300)
    hub.go_on.set()
    said = "".join(each.communicate(timeout=300)[1] for each in both)
    assert [each.returncode for each in both] == [0, 0]
    assert len(hub.sent) == 2 and said.count(f"Fetching {MINI} from Hugging Face: 14 MB") == 1
    assert not list(folder.glob("*.part"))
    assert "model.bin" in stock.read(folder / KEPT_AS)


def test_weights_that_arrive_altered_are_not_kept(hub, folder):
    hub.alters = True
    hub.go_on.set()
    status, _, err = run(hub.address, "download", "--to", folder, "--model", MINI)
    assert status == 2 and "wrong checksum" in err
    assert stock.find(MINI, folder) is None


def test_a_damaged_model_is_refused_and_download_replaces_it(hub, folder):
    hub.go_on.set()
    command = (hub.address, "download", "--to", folder, "--model", MINI)
    assert run(*command)[0] == 0
    with (folder / KEPT_AS / "model.bin").open("r+b") as file:
        file.truncate(1000)
    with pytest.raises(
        ListenerError, match=r"model\.bin has the wrong checksum.*listener download"
    ):
        models.load(MINI, "cpu", 1, folder=folder)
    assert run(*command)[0] == 0
    assert "model.bin" in stock.read(folder / KEPT_AS)


@pytest.mark.parametrize("command", ["demo", "scan", "listen", "serve", "doctor", "download"])
def test_with_no_models_and_no_network_a_command_names_download(command, closed_port, tmp_path):
    more = {
        "scan": [SELF_TEST],
        "listen": ["-", "--rate", 8000],
        "serve": ["--port", 0, "--data", tmp_path / "data"],
    }
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), tmp_path)
    status, out, err = run(closed_port, command, *more.get(command, ()), **nowhere)
    assert status and "listener download" in " ".join((out + err).split())
    assert "Traceback" not in err


def test_a_chosen_folder_is_used_with_no_network_and_never_filled_unasked(
    closed_port, folder, tmp_path
):
    (tmp_path / "listener.toml").write_text('model_folder = "models"')
    scan = (closed_port, "scan", "--json", SELF_TEST, "--config", tmp_path / "listener.toml")
    status, out, _ = run(*scan, XDG_CACHE_HOME=tmp_path / "empty")
    assert status == 0 and "mayday" in [json.loads(line).get("kind") for line in out.splitlines()]
    status, _, err = run(closed_port, "demo", LISTENER_MODEL_FOLDER=tmp_path / "other")
    assert status == 2 and f"listener download --to {tmp_path / 'other'}" in err


def test_a_folder_as_openai_publishes_it_is_converted_and_checked(tmp_path, folder):
    for name, heads in (("fits", [[0, 0]]), ("layer", [[1, 0]]), ("head", [[0, 1]]), ("none", [])):
        own = tmp_path / name
        own.mkdir()
        for file, data in published_files(heads).items():
            (own / file).write_bytes(data)
        models.provide(str(own), folder)
        if name == "fits":
            transcriber = models.load(str(own), "cpu", 1, folder=folder).transcriber
            assert transcriber.fits(mayday(), ["Mayday"])[0].tokens
        else:
            with pytest.raises(ListenerError, match="alignment heads"):
                models.load(str(own), "cpu", 1, folder=folder)


def test_a_faster_whisper_folder_loads_as_it_is(tmp_path):
    shutil.copytree(stock.find("tiny.en"), tmp_path / "own", ignore=lambda *_: ["SHA256SUMS"])
    models.provide(str(tmp_path / "own"))
    transcriber = models.load(str(tmp_path / "own"), "cpu", 1).transcriber
    assert "basement" in transcriber.transcribe(mayday()).text


def test_a_model_that_an_earlier_release_fetched_is_still_found(folder, monkeypatch):
    kept, revision = folder / "models--Systran--faster-whisper-medium.en", "0" * 40
    (kept / "refs").mkdir(parents=True)
    (kept / "refs/main").write_text(revision)
    shutil.copytree(stock.find("tiny.en"), kept / "snapshots" / revision)
    monkeypatch.setattr(stock, "cache_folder", lambda: folder)
    monkeypatch.setattr(stock, "fetch", None)
    models.provide("medium.en")
    assert stock.find("medium.en") == kept / "snapshots" / revision


def test_both_names_of_a_model_share_one_copy_and_a_wrong_name_is_told():
    assert stock.find("openai/whisper-base") == stock.find("base") is not None
    with pytest.raises(ListenerError, match="no model or folder named 'bsae'"):
        models.provide("bsae")
