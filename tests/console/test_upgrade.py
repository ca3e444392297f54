"""Data folders that the two releases wrote, each with what its API then answered.

The first was killed with an open and a closed incident, corrections, a waiting review, a login,
unsent notifications, and an upload that had not been heard yet. The second also has a merged and a
dismissed incident, a copy of a call, marks, gathered reviews, an unanswered hail and a drill.
"""

import csv
import io
import json
import tarfile
from contextlib import closing
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from listener.config.desk import DispatchSettings
from listener.console.app import create_app
from listener.console.logins import Logins
from listener.console.stream import EventStream
from listener.desk.desk import Desk
from listener.desk.store import Store
from listener.sources.calls.spool import Spool
from tests.console.serving import eventually, webhook
from tests.tracker.radio import ALL_CLEAR, alert, transmission

KEPT = ("incidents", "rescues", "reviews", "drills", "login", "undelivered")


@pytest.fixture
def desk(tmp_path, request):
    release = getattr(request, "param", "first")
    with tarfile.open(Path(__file__).with_name(f"{release}_release.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    before = json.loads((tmp_path / "answers.json").read_text())
    with webhook() as chief, closing(Store(tmp_path / "data")) as store:
        settings = DispatchSettings(min_free_mb=0, targets=[chief.target("chief")])
        desk = Desk(settings, store, lambda: before["now"])
        app = create_app(desk, EventStream(desk), Logins(tmp_path / "data"))
        desk.web = TestClient(app, "http://localhost")
        desk.web.post("/login", data={"name": "night", "password": "a long password"})
        desk.before, desk.chief = before, chief
        yield desk


def differences(old, new, path=""):
    """Keys may be added, but none may go or change."""
    if isinstance(old, dict) and isinstance(new, dict):
        pairs = [(key, old[key], new.get(key, "missing")) for key in old]
        if "/thread/" in path:  # Another card's call is now named as the alert that it is.
            pairs = [each for each in pairs if each[0] != "type"]
        if path.endswith("/claims/name"):  # "Ortega" is no longer a rival of "Firefighter Ortega".
            pairs = [each for each in pairs if each[0] != "offered"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = list(zip(range(len(old)), old, new, strict=True))
    else:
        is_same = new == (pytest.approx(old, abs=0.01) if isinstance(old, float) else old)
        return [] if is_same else [f"{path}: {old!r} became {new!r}"]
    return [each for key, a, b in pairs for each in differences(a, b, f"{path}/{key}")]


@pytest.mark.parametrize(("desk", "reported"), [("first", 2), ("second", 1)], indirect=["desk"])
def test_every_route_gives_what_it_gave(desk, reported):
    before = desk.before
    for route in (each for each in before if each.startswith(("alerts", "trans", "incidents"))):
        assert differences(before[route], desk.web.get(f"/api/{route}").json(), route) == []
    kept = {key: each for key, each in before["state"].items() if key in KEPT}
    assert differences(kept, desk.web.get("/api/state").json()) == []
    for route in ("alerts", "transmissions"):
        for each in before[route]:
            assert len(desk.web.get(f"/api/{route}/{each['id']}/audio").content) > 300
    metrics = desk.web.get("/metrics").text
    assert [name for name in before["metrics"] if f"# TYPE {name} " not in metrics] == []

    old, new = (
        list(csv.DictReader(io.StringIO(text)))
        for text in (
            before["report.csv"],
            desk.web.get(f"/api/incidents/{reported}/report.csv").text,
        )
    )
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert [row["text"] for row in new if row["what"] != "listener"] == [
        row["text"] for row in old if row["what"] != "listener"
    ]


def test_what_was_waiting_is_still_sent_and_heard(desk, tmp_path):
    [waiting] = desk.before["state"]["undelivered"]
    desk.notifier.start()
    try:
        eventually(lambda: len(desk.chief.bodies) == waiting["count"])
    finally:
        desk.notifier.stop()
    assert [each["event"] for each in desk.chief.bodies].count("opened") == 2
    assert len(Spool(tmp_path / "data" / "uploads").waiting()) == 1


def test_the_open_incident_carries_on_under_the_new_rules(desk):
    now, [card] = desk.before["now"], desk.before["state"]["incidents"]
    place = {"source": card["alerts"][0]["source"], "system": card["alerts"][0]["system"]}
    desk.handle(transmission("I am down to 400 PSI.", now - 3, radio_id="4107", **place))
    desk.handle(transmission(ALL_CLEAR, now - 2, radio_id="4001", **place))
    desk.handle(alert(at=now - 1, radio_id="4108", **place))
    first, second = desk.state["incidents"]
    assert (first["id"], first["phase"], second["id"]) == (2, "all_clear", 3)
    assert first["claims"]["name"]["shown"]["by"] == "night"
    assert first["lunar"]["air"]["value"] == "400 psi"
    assert first["acknowledged_at"] == card["acknowledged_at"]
    assert [each["id"] for each in desk.state["reviews"]] == [
        each["id"] for each in desk.before["state"]["reviews"]
    ]


@pytest.mark.parametrize("desk", ["second"], indirect=True)
def test_a_card_of_the_second_release_can_be_merged_and_followed_on(desk):
    now, place = desk.before["now"], {"source": "uploads", "system": "county", "talkgroup": "4101"}
    assert desk.web.post("/api/incidents/5/merge", json={"into": 4}).status_code == 200
    desk.handle(transmission("I am down to 400 PSI.", now - 4, radio_id="207", **place))
    [card] = desk.state["incidents"]
    assert (card["phase"], card["lunar"]["air"]["value"]) == ("acknowledged", "400 psi")
    assert len(desk.state["reviews"]) == 3
