"""A store that is moved, damaged or full, and its backup."""

import os
import sqlite3
import threading
from contextlib import closing

import pytest
from typer.testing import CliRunner

from listener.cli.main import app
from listener.config.desk import DispatchSettings
from listener.console.logins import Logins
from listener.desk.running import open_desk
from listener.desk.store import FILE_NAME, Store
from listener.errors import ListenerError
from listener.sources.calls.spool import Spool, Upload
from tests.console.serving import eventually
from tests.tracker.radio import ACKNOWLEDGEMENT, SECOND_MAYDAY, START, alert, tone, transmission

SETTINGS = DispatchSettings(min_free_mb=0)
ON_POSIX = pytest.mark.skipif(os.name == "nt", reason="Windows refuses this")


def running(folder):
    return open_desk(SETTINGS, folder, clock=lambda: START + 10)


def alarms(desk):
    return [each["source"] for each in desk.state["health"] if each["alarm"]]


@ON_POSIX
def test_a_store_that_is_moved_alarms_and_messages_go_out_from_memory(shift):
    desk, path = shift.desk, shift.desk.store.path
    desk.notifier.start()
    path.rename(moved := path.with_name("moved"))
    desk.handle(call := alert())
    assert "moved or deleted" in shift.health("disk")["detail"]
    assert desk.state["status"] == "not_listening"
    eventually(lambda: shift.server.bodies)
    desk.notifier.stop()
    assert desk.store.call(call.id) and not path.exists()
    moved.rename(path)
    shift.wait(5)
    assert shift.health("disk") is None


def bad_page(data):
    place = data.index(b"Water is on") // 4096 * 4096
    return data[:place] + b"\xff" * 4096 + data[place + 4096 :]


@pytest.mark.parametrize(
    ("harm", "keeps_the_mayday"),
    [
        (lambda data: data.replace(b'"timing"', b'"tim\xffng"', 1), None),
        (bad_page, True),
        (lambda data: data[: len(data) - 8192], True),
        (lambda data: b"X" + data[1:], False),
        (lambda data: b"", False),
        (None, False),
    ],
    ids=["a byte", "a page", "cut", "its header", "empty", "missing"],
)
def test_with_a_damaged_store_it_listens_keeps_the_file_and_alarms(
    tmp_path, harm, keeps_the_mayday
):
    with running(tmp_path) as desk:
        desk.handle(transmission("Water is on.", START - 60, talkgroup="102"))
        desk.handle(alert(audio=tone()))
    with closing(Logins(tmp_path)) as logins:
        logins.run("INSERT INTO logins VALUES ('night', '', '', 0, 0)")
    path = tmp_path / FILE_NAME
    path.write_bytes(harm(path.read_bytes())) if harm else path.unlink()

    with running(tmp_path) as desk:
        assert keeps_the_mayday in (None, bool(desk.state["incidents"]))
        assert eventually(lambda: alarms(desk)) == [FILE_NAME]
        desk.handle(call := alert(SECOND_MAYDAY, START + 5, talkgroup="103"))
        assert desk.store.call(call.id).incident
    assert list(tmp_path.glob(f"{FILE_NAME}.damaged-*"))
    with running(tmp_path) as desk, closing(Logins(tmp_path)) as logins:
        desk.tick()
        assert (alarms(desk), len(logins.all())) == ([], 1)


def test_a_damaged_spool_is_set_aside_and_alarms(tmp_path):
    (tmp_path / "uploads").mkdir()
    (tmp_path / "uploads" / "uploads.db").write_text("not a database, and never was" * 50)
    assert Spool(tmp_path / "uploads").add(Upload.arriving({}, b"audio"))
    with running(tmp_path) as desk:
        assert eventually(lambda: alarms(desk)) == ["uploads.db"]


@ON_POSIX
def test_it_starts_again_and_again_on_a_full_disk(tmp_path, capfd):
    import resource

    with running(tmp_path) as desk:
        desk.handle(alert())
    Spool(tmp_path / "uploads")._database.close()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # No file can take another byte.
    try:
        seen = []
        for _ in range(3):
            with running(tmp_path) as desk:
                desk.handle(alert(SECOND_MAYDAY, START + 5, talkgroup="103"))
                seen.append((len(desk.state["incidents"]), alarms(desk)))
        waiting = Spool(tmp_path / "uploads").waiting()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (seen, waiting) == ([(2, ["disk"])] * 3, [])


def test_a_client_that_stalls_while_it_catches_up_holds_nothing_open(shift):
    for _ in range(3):
        shift.desk.handle(transmission("Water is on."))
    missed = shift.desk.store.changed_since(0)
    next(missed)
    shift.desk.handle(transmission("Water is off."))
    assert shift.desk.store.run("PRAGMA wal_checkpoint(TRUNCATE)") == [(0, 0, 0)]
    assert len(list(missed)) == 3


def test_routine_text_can_be_left_unstored(shift):
    shift.restart(store_routine_text=False)
    shown = []
    shift.desk.announce = lambda name, data, _: shown.append(data.get("transcript"))
    shift.desk.handle(transmission(private := "Medic 5, the patient is Dolores Quill.", START - 9))
    shift.desk.handle(alert())
    shift.desk.handle(transmission(ACKNOWLEDGEMENT, START + 4))
    assert private in shown
    assert [each.text for each in shift.desk.store.find_traffic(limit=9)] == [None, ACKNOWLEDGEMENT]
    assert not any(b"quill" in each.read_bytes().lower() for each in shift.folder.iterdir())


def test_an_incident_uploaded_ten_minutes_late_keeps_its_true_order_and_times(shift):
    shift.now = START + 600
    shift.desk.handle(alert())
    shift.desk.handle(transmission(ACKNOWLEDGEMENT, START + 7))
    shift.desk.handle(transmission("Command to all units, mayday all clear.", START + 200))
    [card] = shift.desk.state["incidents"]
    times = card["began_at"], card["acknowledged_at"], card["all_clear"]["at"]
    assert times == (START, START + 7, START + 200)


def test_a_backup_made_under_traffic_is_restored_whole(tmp_path):
    data, copy = tmp_path / "data", tmp_path / "copy"

    def run(*arguments):
        return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).output

    with running(data) as desk, closing(Logins(data)) as logins:
        logins.add("night", "a long password")
        Spool(data / "uploads").add(Upload.arriving({}, b"not heard yet"))
        desk.handle(call := alert(audio=tone()))
        before, stop = desk.incident_json(1), threading.Event()

        def talk():
            while not stop.is_set():
                desk.handle(transmission("Water is on.", talkgroup="102"))

        (traffic := threading.Thread(target=talk)).start()
        try:
            eventually(lambda: desk.counts["transmission",] > 3)
            assert "Incidents: 1. Calls: 1." in run("backup", copy, "--data", data)
        finally:
            stop.set()
            traffic.join()
        desk.handle(alert(SECOND_MAYDAY, talkgroup="103"))
        with pytest.raises(ListenerError, match="Another Listener"):
            run("restore", copy, "--data", data)
        with pytest.raises(ListenerError, match="exists already"):
            run("backup", copy, "--data", data)

    for folder, next_number in ((tmp_path / "new machine", 2), (data, 3)):
        assert "Restored" in run("restore", copy, "--data", folder)
        with running(folder) as desk, closing(Logins(folder)) as logins:
            assert desk.incident_json(1) == before and desk.clip(f"a-{call.id}")
            assert logins.check("night", "a long password", "")
            assert len(Spool(folder / "uploads").waiting()) == 1
            desk.handle(alert(SECOND_MAYDAY, talkgroup="104"))
            desk.tick()
            assert (desk.state["incidents"][-1]["id"], alarms(desk)) == (next_number, [])
    [replaced] = data.glob("before-restore-*/data")
    with closing(Store(replaced)) as store:
        assert len(store.every_call()) == 2


def test_a_damaged_backup_is_refused_and_replaces_nothing(tmp_path):
    from listener.desk.backup import back_up, restore

    with running(data := tmp_path / "data") as desk:
        desk.handle(transmission("Water is on."))
    back_up(data, copy := tmp_path / "copy")
    (copy / FILE_NAME).write_bytes(bad_page((copy / FILE_NAME).read_bytes()))
    with pytest.raises(ListenerError, match="Cannot copy"):
        restore(copy, data)
    with closing(sqlite3.connect(data / FILE_NAME)) as connection:
        assert connection.execute("SELECT count(*) FROM traffic").fetchone() == (1,)
