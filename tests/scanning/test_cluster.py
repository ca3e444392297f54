"""A real scheduler and real worker processes, all on loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client

from listener.config.file import Config
from listener.errors import ListenerError
from listener.scanning import cluster as product
from listener.scanning.job import Job
from tests.scanning.commands import PATIENCE_S, lines_of, mayday, run, save, silence, wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Its processes have a working folder of their own, as on other machines."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = {}

    def open(self):
        contact = self.folder / "scheduler.json"
        self._start("scheduler", "scheduler", "--port", "0", "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def add_workers(self, *names):
        for name in names:
            self._start(name, "worker", self.address, "--name", name, "--no-nanny", "--nthreads=1")
        wait_for(lambda: set(names) <= set(self.ask(lambda dask_worker: dask_worker.name).values()))

    def ask(self, question):
        return self.client.run(question)

    def close(self):
        if hasattr(self, "client"):
            self.client.close()
        for process in self.processes.values():
            process.kill()
            process.wait()

    def _start(self, name, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(command, cwd=self.folder, stderr=log)


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.open()
        yield cluster
    finally:
        cluster.close()


def test_two_workers_give_a_local_runs_lines_even_if_one_is_killed(cluster, tmp_path, monkeypatch):
    def whisper_loads():
        from listener.hearing import models

        return models._whisper.cache_info().misses

    def is_working(dask_worker):
        return dask_worker.state.executing_count > 0

    monkeypatch.chdir(tmp_path)
    for index in range(2):
        save(Path("calls", f"{index}.wav"), mayday() / (index + 1))
    Path("calls/bad.wav").write_text("not audio")
    local = run("scan", "calls", "--json")
    assert len(lines_of(local.stdout, "alert")) == 2

    cluster.add_workers("first", "second")
    command = ["scan", "calls", "--json", "--scheduler", cluster.address]

    def kill_one_while_both_work():
        wait_for(lambda: all(cluster.ask(is_working).values()))
        cluster.processes["first"].kill()

    with ThreadPoolExecutor(1) as pool:
        killed = pool.submit(kill_one_while_both_work)
        remote = run(*command, "--output", "results")
        killed.result(PATIENCE_S)
    assert (remote.stdout, remote.exit_code) == (local.stdout, 1)
    assert list(cluster.ask(whisper_loads).values()) == [3]  # careful, quick and witness
    assert len(list(Path("results").glob("*/*.jsonl"))) == 3


def test_no_workers_and_then_no_scheduler_are_both_told(cluster):
    notes = []

    def note(text):
        notes.append(text)
        cluster.client.close()
        cluster.processes["scheduler"].kill()

    with pytest.raises(ListenerError, match="Lost the scheduler"):
        list(product.scan_on_cluster([Path("a.wav")], Job.of(Config()), cluster.address, note))
    assert notes == ["The scheduler has no workers. Waiting for one."]


def test_an_absent_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(product, "CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ListenerError, match=f"Cannot reach a Dask scheduler at {address}"):
            run("scan", "a.wav", "--scheduler", address)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ListenerError, match=r"\[cluster\]"):
        run("scan", "a.wav", "--scheduler", "tcp://127.0.0.1:0")


def test_small_recordings_travel_together_and_large_ones_alone(tmp_path):
    seconds = [1, 1, 1, 1, 100, 1]
    paths = [save(tmp_path / f"{index}.wav", silence(s)) for index, s in enumerate(seconds)]
    assert list(product.batches(paths, 3)) == [paths[:3], paths[3:4], paths[4:5], paths[5:]]
