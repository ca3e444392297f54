"""Undo, CAD's route, search, reports, export, hold, delete and past incidents, through the API."""

import csv
import io
import re
import zipfile
from contextlib import closing

import pytest
from fastapi.testclient import TestClient

from listener.console.app import create_app
from listener.console.logins import Logins
from listener.console.stream import EventStream
from listener.desk.desk import DAY_S
from listener.events import Milestone
from tests.console.serving import webhook
from tests.desk.shift import Shift, past_incident
from tests.tracker.radio import (
    START,
    alert,
    tone,
    transmission,
    transmission_of,
)
from tests.tracker.script import MILLER, all_clear, answer, distress, mayday, report

CHIEF = {"login": "chief", "password": "a long password", "text": "Court order 12"}


@pytest.fixture
def shift(tmp_path):
    with webhook() as server:
        shift = Shift(tmp_path, server)
        shift.web = TestClient(create_app(shift.desk, EventStream(shift.desk)), "http://localhost")
        shift.post = lambda path, **body: shift.web.post(f"/api/{path}", json=body)
        shift.get = lambda path, **query: shift.web.get(f"/api/{path}", params=query)
        yield shift
        shift.desk.store.close()


def on_screen(shift):
    state = shift.desk.state
    keys = ("id", "kind", "phase", "lunar", "owner", "notes", "milestones")
    cards = [
        [[each[key] for key in keys], [(e["id"], e["verdict"], e["role"]) for e in each["alerts"]]]
        for each in state["incidents"]
    ]
    return cards, [[e["id"] for e in (each, *each["gathered"])] for each in state["reviews"]]


@pytest.mark.parametrize(
    ("path", "body", "told"),
    [
        ("incidents/2/merge", {"into": 1}, "reopened"),
        ("incidents/2/dismiss", {}, "reopened"),
        ("incidents/2/confirm", {}, "updated"),
        ("incidents/1/kind", {"kind": "urgent"}, "updated"),
        ("incidents/1/fields", {"fields": {"location": "Roof"}}, "updated"),
        ("incidents/1/milestone", {"milestone": "found"}, "updated"),
        ("incidents/1/close", {}, "reopened"),
        ("alerts/{review}/confirm", {}, "withdrawn"),
        ("alerts/{review}/dismiss", {}, None),
        ("alerts/{review}/merge", {"into": 1}, None),
        ("alerts/{repeat}/split", {}, "merged"),
    ],
)
def test_undo_puts_back_what_the_act_changed(shift, path, body, told):
    shift.air(MILLER, "5101")
    shift.air(MILLER, "5101")
    shift.act("confirm")
    shift.air(mayday(name="Novak", location="Attic"), "207")
    shift.air(distress(name="Baker"), "300", talkgroup="102")
    state, before = shift.desk.state, on_screen(shift)
    ids = {"review": state["reviews"][0]["id"], "repeat": state["incidents"][0]["alerts"][1]["id"]}
    receipt = shift.post(path.format(**ids), **body).json()["undo"]
    assert on_screen(shift) != before
    count = len(shift.sent())
    assert shift.post("undo", id=receipt["id"]).status_code == 200
    assert on_screen(shift) == before and shift.desk.state["health"] == []
    assert told is None or told in [each["event"] for each in shift.sent()[count:]]
    assert shift.post("undo", id=receipt["id"]).status_code == 409
    shift.restart()
    assert [card[0][0] for card in on_screen(shift)[0]] == [1, 2] and on_screen(shift)[1] == before[
        1
    ]


def test_undo_says_when_it_cannot(shift):
    shift.air(MILLER, "5101")
    receipt = shift.post("incidents/1/fields", fields={"name": "Millar"}).json()["undo"]
    shift.post("incidents/1/fields", fields={"air": "low"}, by="Desk 2")
    refusal = shift.post("undo", id=receipt["id"])
    assert refusal.status_code == 409 and "Set name to Millar" in refusal.json()["detail"]


def test_reviews_that_were_dismissed_together_are_reopened_together(shift):
    for number in range(3):
        shift.air(distress(), talkgroup=f"10{number}")
    first, *others = [each["id"] for each in shift.desk.state["reviews"]]
    shift.post(f"alerts/{first}/dismiss", gathered=others)
    [line] = shift.desk.state["dismissed"]
    shift.post(f"alerts/{line['id']}/reopen")
    assert shift.desk.state["reviews_waiting"] == 3


def test_cad_tells_by_one_route_and_bad_input_is_named(shift):
    shift.air(MILLER, "5101", system="county", talkgroup_name="Fireground 2")
    shift.post(
        "cad", talkgroup="fireground 2", number=1187, address="12 Mill\x1b St"
    ).raise_for_status()
    assert shift.desk.state["incidents"][0]["cad"]["address"] == "12 Mill St"
    shift.post("cad", talkgroup=101, system="city", address="Elsewhere")
    assert shift.desk.state["cad"]["county/101"]["number"] == "1187"
    shift.post("cad", talkgroup=101, clear=True)
    assert shift.desk.state["cad"] == {} and shift.desk.state["incidents"][0]["cad"]["by"] == "CAD"
    assert "adress" in shift.post("cad", talkgroup=101, adress="?").json()["detail"]


@pytest.mark.parametrize("words", ["okonkwo", "LOADING dock", "chained", "#1"])
def test_search_finds_an_incident_by_what_people_entered(shift, words):
    shift.desk.board.last_incident = 9
    shift.air(mayday(), talkgroup="102")
    shift.desk.board.last_incident = 0
    shift.air(MILLER, "5101")
    shift.post("incidents/1/fields", fields={"name": "Okonkwo", "location": "Loading dock"})
    shift.post("incidents/1/note", text="Door is chained")
    assert [each["incident"] for each in shift.get("alerts", q=words).json()] == [1]
    assert [each["incidents"] for each in shift.get("transmissions", q="5101").json()] == [[1]]


def text_of(page):
    return " ".join(re.sub(r"<style>.*?</style>|<[^>]+>", " ", page, flags=re.S).split())


def test_the_report_has_a_section_for_each_person_from_the_size_up_on(shift):
    shift.desk.handle(transmission("This morning's call.", shift.now - 4))
    shift.wait(3600)
    shift.desk.handle(transmission("On scene, smoke showing.", shift.now - 4))
    shift.air(MILLER, "5101")
    shift.air(answer(word=True), "1")
    shift.air(mayday(name="Novak", location="Attic"), "207")
    shift.air(report(name="Miller", milestone=Milestone.FOUND), "9")
    shift.air(all_clear(name="Miller"), "1")
    for location in ("Floor 1", "Kitchen"):
        shift.post("incidents/1/fields", fields={"location": location})
        shift.wait(1)
    for action, body in [("confirm", {}), ("milestone", {"milestone": "out"}), ("close", {})]:
        shift.post(f"incidents/1/{action}", **body).raise_for_status()
    shift.wait(600)
    shift.post("incidents/1/reopen")
    shift.post("incidents/1/close")
    shift.post("incidents/1/note", text="The \x1b[2Jdoor was chained")

    for number in (1, 2):
        page = shift.get(f"incidents/{number}/report.html").text
        assert page.count('<article id="incident-') == 2 and "\x1b" not in page
    first, second = map(text_of, page.split('<article id="incident-')[1:])
    assert "smoke showing" in first and "morning" not in page and "Novak" in second
    for told in (
        "Time to acknowledge 0:05",
        "RIT deployed Not recorded Found 0:15",
        "Out 0:26",
        "Time to all-clear 0:20",
        "Time to close 0:26 Reopened, and ended again at 10:26",
        "Findings The [2Jdoor was chained",
        "Earlier: Floor 1",
        "Earlier: Basement",
    ):
        assert told in first
    assert "\x1b" not in shift.get("incidents/1/report.csv").text


def test_the_report_takes_warnings_by_the_time_spoken_and_leaves_out_a_drill(shift):
    with shift.desk.acting("Dispatcher") as person:
        person.begin_drill("101", "TG 101", 1)
    shift.wait(10)
    shift.desk.handle(transmission("Drill crew, we have a flashover.", shift.now - 4))
    shift.wait(120)
    shift.desk.handle(alert(at=shift.now - 4))
    shift.wait(5)
    shift.desk.handle(transmission("We have zero visibility.", shift.now - 30))
    page = shift.get("incidents/1/report.html").text
    assert "zero visibility" in page.partition("Warning phrases")[2] and "Drill crew" not in page


def test_an_export_has_audio_and_text_but_not_what_was_left_out(shift):
    said = ["=Water is ... on.", "The patient is Dolores Quill.", "Fire is out."]
    events = [transmission(text, START - 60 + 9 * n, audio=tone()) for n, text in enumerate(said)]
    for event in (*events, transmission("Another talk group.", START - 50, talkgroup="102")):
        shift.desk.handle(event)
    stretch = {"talkgroup": "TG 101", "since": START - 100, "until": START}
    reply = shift.get("export.zip", **stretch, leave_out=events[1].id, by="Records")
    archive = zipfile.ZipFile(io.BytesIO(reply.content))
    rows = list(csv.DictReader(io.StringIO(archive.read("transcript.csv").decode("utf-8-sig"))))
    assert [(row["file"], row["text"]) for row in rows] == [
        ("clips/0001.mp3", "'=Water is [unclear] on."),
        ("", "[left out of this export]"),
        ("clips/0003.mp3", "Fire is out."),
    ]
    assert len(archive.namelist()) == 5 and b"Quill" not in reply.content
    assert len(archive.read("all.wav")) / 32_000 == pytest.approx(9, abs=0.5)
    assert [(e["who"], e["detail"][-18:]) for e in shift.get("log").json()] == [
        ("Records", "leaving out 1 of 3")
    ]
    assert shift.get("export.zip", **stretch, leave_out="mistyped").status_code == 422
    assert shift.get("export.zip", **stretch | {"since": 0}).status_code == 422


def closed_incident(shift):
    for text, ago_s, talkgroup in [
        ("Old.", 9000, "101"),
        ("Size-up.", 60, "101"),
        ("Far.", 50, "102"),
    ]:
        shift.now = START - ago_s
        shift.desk.handle(transmission(text, shift.now - 4, talkgroup=talkgroup, audio=tone(1)))
    shift.now = START + 4
    shift.desk.handle(call := alert(audio=tone()))
    shift.desk.handle(transmission_of(call))
    for action, body in [("confirm", {}), ("note", {"text": "Dolores Quill"}), ("close", {})]:
        shift.post(f"incidents/1/{action}", **body).raise_for_status()


def stored(shift):
    return [each["transcript"][:6] for each in shift.get("transmissions").json()]


def test_a_hold_keeps_the_surrounding_traffic_past_retention(shift):
    closed_incident(shift)
    shift.post("incidents/1/hold", text="Injury claim", by="Ruiz")
    shift.wait(40 * DAY_S)
    assert stored(shift) == ["Size-u", "Far.", "Mayday"]
    assert shift.get("incidents/1").json()["hold"]["by"] == "Ruiz"
    shift.post("incidents/1/hold", done=False)
    shift.wait(5)
    assert stored(shift) == ["Mayday"]


def test_only_a_login_that_may_can_delete_and_the_record_says_who(shift):
    closed_incident(shift)
    with closing(Logins(shift.folder)) as logins:
        logins.add("chief", CHIEF["password"], may_delete=True)
        logins.add("night", CHIEF["password"])
    for wrong in ({"login": ""}, {"login": "night"}, {"password": "a typo"}):
        assert shift.post("incidents/1/delete", **CHIEF | wrong).status_code == 403
    shift.post("incidents/1/hold")
    assert "on hold" in shift.post("incidents/1/delete", **CHIEF).json()["detail"]
    shift.post("incidents/1/hold", done=False)
    shift.desk.store.run("DELETE FROM outbox")
    shift.post("incidents/1/delete", **CHIEF).raise_for_status()

    shift.desk.handle(transmission("Later.", shift.now))
    shift.wait(5)
    assert (stored(shift), shift.get("alerts").json()) == (["Old.", "Far.", "Later."], [])
    assert shift.get("incidents/1").status_code == 404 and shift.desk.state["health"] == []
    [entry] = shift.get("log").json()
    assert entry["who"] == "chief" and "Court order 12" in entry["detail"]
    assert not any(b"quill" in each.read_bytes().lower() for each in shift.folder.iterdir())
    shift.restart()
    shift.desk.handle(alert(at=shift.now - 4))
    assert shift.desk.state["incidents"][0]["id"] == 2


def test_a_new_password_keeps_a_logins_rights(tmp_path):
    with closing(Logins(tmp_path)) as logins:
        logins.add("command", "a long password", read_only=True)
        logins.add("Command", "another password")
        assert logins.check("command", "another password", "").read_only


def test_a_past_incident_is_reviewed_and_reported_and_tells_nobody(shift):
    past_incident(shift.folder)

    def post(path, **body):
        return shift.web.post(f"/past/1/api/{path}", json=body)

    assert [each["id"] for each in shift.web.get("/past/1/api/state").json()["incidents"]] == [1, 2]
    assert len(post("incidents/2/merge", into=1).json()["incidents"]) == 1
    post("incidents/1/fields", fields={"name": "Okonkwo"})
    post("incidents/1/note", text="The second call went unanswered")
    assert post("incidents/1/milestone", milestone="found").status_code == 409
    thread = shift.web.get("/past/1/api/incidents/1").json()["thread"]
    basket = next(each["id"] for each in thread if "basket" in each["transcript"])
    post("incidents/1/milestone", milestone="found", heard=basket).raise_for_status()

    page = text_of(shift.web.get("/past/1/api/incidents/1/report.html").text)
    for told in (
        "Okonkwo",
        "acknowledge 0:12",
        "Found 0:50",
        "Findings The second",
        "smoke showing",
    ):
        assert told in page
    shift.wait(600)
    assert (shift.desk.state["incidents"], shift.told(), shift.get("alerts").json()) == ([], [], [])
    assert shift.web.get("/past/2/api/state").status_code == 404

    with closing(Logins(shift.folder)) as logins:
        logins.add("chief", CHIEF["password"], may_delete=True)
    assert shift.post("past/1/delete", **CHIEF).json() == []
    assert shift.web.get("/past/1/api/state").status_code == 404
