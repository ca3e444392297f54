import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.sources.helpers import wait_for
from tests.support import require


@pytest.fixture
def plug(tmp_path, monkeypatch):
    """Sets the sound cards that new processes see. None means that PortAudio is missing."""
    monkeypatch.setenv("FAKE_CARDS", str(tmp_path / "cards.json"))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "fake_driver"), os.pathsep)
    monkeypatch.syspath_prepend(Path(__file__).parent / "fake_driver")

    def plug(cards):
        (tmp_path / "cards.new").write_text(json.dumps(cards))
        (tmp_path / "cards.new").replace(tmp_path / "cards.json")

    return plug


@pytest.fixture
def virtual_card(tmp_path, monkeypatch):
    """A stereo input named "scanner" for real PortAudio. Returns a function to start playing."""
    require(shutil.which("pulseaudio") and shutil.which("paplay"), "needs pulseaudio")
    plugin = next(Path("/usr/lib").glob("*/alsa-lib/libasound_module_pcm_pulse.so"), None)
    require(plugin, "needs libasound2-plugins")
    with tempfile.TemporaryDirectory() as home:  # A socket's path must be short.
        address = f"unix:{home}/socket"
        Path(home, "alsa.conf").write_text(
            f'pcm.scanner {{ type pulse server "{address}" device "radio.monitor" }}\n'
            "pcm.spare { type empty }"  # PortAudio 19.6 aborts if every entry is a usable device.
        )
        monkeypatch.setenv("ALSA_CONFIG_PATH", f"{home}/alsa.conf")
        monkeypatch.setenv("PULSE_SERVER", address)
        command = [
            *("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"),
            *("--realtime=no", "--high-priority=no"),
            *("-L", "module-null-sink sink_name=radio rate=48000 channels=2 norewinds=1"),
            *("-L", f"module-native-protocol-unix socket={home}/socket auth-anonymous=1"),
        ]
        environment = {"PATH": os.environ["PATH"], "HOME": home, "XDG_RUNTIME_DIR": home}
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as server:
            try:
                wait_for(Path(home, "socket").exists)
                yield lambda path: subprocess.Popen(["paplay", "-d", "radio", path])
            finally:
                server.kill()
