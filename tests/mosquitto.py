"""A real MQTT broker on loopback."""

import os
import shutil
import socket
import subprocess

from paho.mqtt import publish

from benchmarks.processes import free_port
from tests.sources.helpers import wait_for
from tests.support import require


class Broker:
    def __init__(self, folder, login=None):
        """With ``login``, a name and a password, nobody else is let in."""
        path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])
        self._program = shutil.which("mosquitto", path=path)
        require(self._program, "needs the mosquitto package")
        self.port, self._config = free_port(), folder / "mosquitto.conf"
        # As root it would become another user, who can't enter pytest's folders.
        lines = [f"listener {self.port} 127.0.0.1", "user root"]
        if login:
            subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "logins", *login], check=True)
        lines.append(f"password_file {folder / 'logins'}" if login else "allow_anonymous true")
        self._config.write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [self._program, "-c", self._config]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_for(self._is_listening)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def publish(self, topic, payload, retain=False):
        publish.single(topic, payload, 1, retain, "127.0.0.1", self.port)

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
