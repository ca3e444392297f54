import csv
import io
import json
import time
import zipfile

import httpx
import pytest

from listener.audio.decoding import read_audio
from listener.evaluation.labels import load_labels
from listener.events import Health, Kind, State, Status
from tests.console.serving import PATIENCE_S, serving
from tests.tracker.radio import (
    ACKNOWLEDGEMENT,
    ALL_CLEAR,
    MAYDAY,
    alert,
    early,
    tone,
    transmission,
    transmission_of,
)

LOGIN = ("night", "a long password")


@pytest.fixture
def desk(tmp_path):
    with serving(tmp_path) as desk, httpx.Client(base_url=desk.url, timeout=PATIENCE_S) as client:
        desk.get, desk.post, desk.stream = client.get, client.post, client.stream
        yield desk


def events(response):
    event = {}
    for line in response.iter_lines():
        if line:
            key, _, value = line.partition(": ")
            event[key] = value
        elif event:
            yield event
            event = {}


def test_alerts_are_listed_once_in_their_latest_form(desk):
    assert desk.get("/api/alerts").json() == []
    final = alert(MAYDAY, audio=tone())
    desk.handle(early(final))
    desk.handle(final)
    [listed] = desk.get("/api/alerts").json()
    assert json.loads(json.dumps(final.to_json())).items() <= listed.items()
    assert desk.get(f"/api/alerts/{final.id}/audio").content[:4] == b"RIFF"


def test_search_takes_words_as_text_and_pages_back(desk):
    for text in ("Tank at 100% now", "Tank at 1000", "École Street"):
        desk.handle(transmission(text))

    def search(**query):
        return desk.get("/api/transmissions", params=query).json()

    assert [each["transcript"] for each in search(q="100% TANK")] == ["Tank at 100% now"]
    assert len(search(q="éCOLE")) == 1
    assert search(q="' OR 1=1 --") == []
    [last] = search(limit=1)
    assert len(search(before=last["received_at"])) == 2


def test_the_stream_resumes_where_it_broke_off(desk):
    with desk.stream("GET", "/api/events") as response:
        place = next(each["id"] for each in events(response) if "id" in each)
    desk.handle(missed := alert())
    desk.handle(transmission("Water is on."))
    with desk.stream("GET", "/api/events", headers={"Last-Event-ID": place}) as response:
        wanted = (each for each in events(response) if each.get("event") not in (None, "pulse"))
        state, first, second = (json.loads(next(wanted)["data"]) for _ in range(3))
    assert len(state["incidents"]) == 1
    assert (first["id"], second["transcript"]) == (missed.id, "Water is on.")


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("alerts/nothing/confirm", None, 404, "no alert"),
        ("incidents/9/confirm", None, 404, "no incident"),
        (f"incidents/{10**30}/confirm", None, 422, "incident_id"),
        ("incidents/1/explode", None, 422, "confirm"),
        ("incidents/1/close", None, 409, "Confirm or dismiss"),
        ("incidents/1/kind", {}, 422, "kind"),
        ("incidents/1/merge", {"into": 1}, 409, "already part"),
        ("incidents/1/fields", {"fields": {"shoe": "9"}}, 422, "location"),
        ("incidents/1/fields", {"fields": {"air": "9" * 201}}, 422, "200"),
        ("incidents/1/fields", {"fields": {"air": "9" * 20_000}}, 413, "at most"),
        ("incidents/1/check", {"item": -1}, 409, "no item"),
        ("health/acknowledge", {"source": "nothing"}, 404, "no fault"),
    ],
)
def test_a_bad_action_is_explained_and_changes_nothing(desk, path, body, status, words):
    desk.handle(alert())
    before = desk.state
    response = desk.post(f"/api/{path}", json=body)
    assert (response.status_code, desk.state) == (status, before)
    assert words in response.json()["detail"]


def test_healthz_and_metrics_follow_the_sources(desk):
    desk.expect(["scanner"])
    assert desk.get("/healthz").status_code == 503
    desk.handle(Health(State.LISTENING, "scanner"))
    desk.handle(alert())
    assert desk.get("/healthz").json() == {"status": "listening"}
    desk.handle(Health(State.NOT_LISTENING, "scanner", "unplugged"))
    assert desk.get("/healthz").status_code == 503
    assert {
        "listener_listening 0.0",
        "listener_unanswered 1.0",
        'listener_source_up{source="scanner"} 0.0',
        'listener_alerts_total{kind="mayday",status="alert"} 1.0',
    } <= set(desk.get("/metrics").text.splitlines())


def test_reports_tell_what_happened_and_who_did_it(desk):
    began = time.time() - 100
    desk.handle(call := alert(MAYDAY, began, audio=tone()))
    desk.handle(transmission_of(call))
    desk.handle(transmission(ACKNOWLEDGEMENT, began + 7, audio=tone()))
    desk.handle(transmission("=cmd() <b>bold</b>", began + 20, audio=tone()))
    desk.handle(transmission(ALL_CLEAR, began + 75, audio=tone()))
    for action, body in (("confirm", {}), ("check", {"item": 0}), ("close", {})):
        desk.post(f"/api/incidents/1/{action}", json={**body, "by": "Desk 2"}).raise_for_status()

    def report(form):
        return desk.get(f"/api/incidents/1/report.{form}").text

    page = report("html")
    assert "acknowledge</dt><dd>0:07" in page and "all-clear</dt><dd>1:15" in page
    assert page.count("<audio") == 4 and "<b>bold" not in page and "http:" not in page
    rows = list(csv.DictReader(io.StringIO(report("csv").lstrip("\ufeff"))))
    assert "'=cmd() <b>bold</b>" in [row["text"] for row in rows]
    assert (rows[-1]["who"], rows[-1]["text"]) == ("Desk 2", "Closed the incident")
    assert f"2\n00:00:07,000 --> 00:00:11,000\n{ACKNOWLEDGEMENT}\n" in report("srt")
    assert report("vtt").startswith("WEBVTT") and "&lt;b&gt;" in report("vtt")


def test_verdicts_export_as_a_set_that_eval_reads(desk, tmp_path):
    calls = [alert(talkgroup=str(each), status=Status.REVIEW, audio=tone()) for each in range(4)]
    for call in calls:
        desk.handle(call)
    desk.post(f"/api/alerts/{calls[0].id}/confirm")
    desk.post("/api/incidents/1/fields", json={"fields": {"unit": "Engine 50", "air": "low"}})
    desk.post(f"/api/alerts/{calls[1].id}/dismiss")
    desk.post(f"/api/alerts/{calls[2].id}/kind", json={"kind": "urgent"})
    zipfile.ZipFile(io.BytesIO(desk.get("/api/verdicts.zip").content)).extractall(tmp_path / "set")
    clips = load_labels(tmp_path / "set")
    assert [clip.kind for clip in clips] == [Kind.MAYDAY, None, Kind.URGENT]
    assert clips[0].answers == {"unit": ("engine 50",)}
    assert len(read_audio(clips[0].path)) == len(tone())


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "elsewhere.example"}, 400),
        ({"Host": "localhost.elsewhere.example"}, 400),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"X-Forwarded-For": "192.0.2.1"}, 403),
    ],
)
def test_other_sites_can_neither_read_nor_act(desk, headers, status):
    desk.handle(alert())
    assert desk.get("/api/alerts", headers=headers).status_code == status
    assert desk.post("/api/incidents/1/dismiss", headers=headers).status_code == status
    assert len(desk.state["incidents"]) == 1


def test_with_logins_only_healthz_is_open(tmp_path):
    with (
        serving(tmp_path, logins=True, host_names=["desk.example"]) as desk,
        httpx.Client(base_url=desk.url, timeout=PATIENCE_S) as client,
    ):
        desk.logins.add(*LOGIN)
        desk.handle(call := alert(audio=tone()))
        paths = ["alerts", f"alerts/{call.id}/audio", "state", "incidents/1/report.html"]
        for path in [f"/api/{each}" for each in (*paths, "verdicts.zip")] + ["/metrics"]:
            assert client.get(path).status_code == 401
            assert client.get(path, auth=LOGIN).status_code == 200
        assert client.get("/api/events").status_code == 401
        assert client.post("/api/incidents/1/dismiss").status_code == 401
        assert client.get("/healthz", headers={"Host": "desk.example"}).status_code == 200
        assert client.get("/healthz", headers={"Host": "other.example"}).status_code == 400

        client.post("/login", data={"name": "NIGHT", "password": LOGIN[1]})
        client.post("/api/incidents/1/confirm", json={"by": "somebody else"})
        assert desk.store.entries(1, [])[-1].who == "night"
        with client.stream("GET", "/api/events") as response:
            desk.logins.remove("night")
            assert any(each.get("event") == "state" for each in list(events(response)))
        assert client.get("/api/state").status_code == 401
        assert client.get("/api/state", auth=LOGIN).status_code == 401
    assert not any(LOGIN[1].encode() in each.read_bytes() for each in tmp_path.glob("*.sqlite3*"))


def test_wrong_passwords_lock_an_address_out(tmp_path, monkeypatch):
    monkeypatch.setattr("listener.console.logins.MAX_FAILURES", 2)
    with serving(tmp_path, logins=True) as desk:
        wrong = {"url": f"{desk.url}/api/state", "auth": ("night", "typo"), "timeout": PATIENCE_S}
        assert [httpx.get(**wrong).status_code for _ in range(3)] == [401, 401, 429]
