"""Listening live, CAD's details, and the records afterwards, in Chromium."""

import re
import time
import zipfile
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from listener.desk.live import CopyingSink
from listener.events import Level, Origin
from tests.console.serving import eventually, serving
from tests.desk.shift import past_incident
from tests.tracker.radio import ACKNOWLEDGEMENT, MAYDAY, alert, tone, transmission, transmission_of

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True}
PASSWORD = "a long password"


@pytest.fixture
def desk(tmp_path):
    with serving(tmp_path, logins=True) as desk:
        yield desk


def sign_in(page, name):
    page.fill("[name=name]", name)
    page.fill("[name=password]", PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_url(lambda url: "/login" not in url)
    return page


def button(page, name):
    return page.get_by_role("button", name=name, exact=True).first


def closed_incident(desk):
    began = time.time() - 100
    desk.handle(transmission("The patient is Dolores Quill.", began - 15, audio=tone(1)))
    desk.handle(call := alert(f"{MAYDAY} ... side", began, audio=tone()))
    desk.handle(transmission_of(call))
    desk.handle(transmission(ACKNOWLEDGEMENT, began + 7, audio=tone(1)))
    with desk.acting("Desk 2") as person:
        person.confirm(desk.incident(1))
        person.correct(desk.incident(1), {"name": "Okonkwo"})
        person.close(desk.incident(1))


def test_a_read_only_phone_listens_live_holds_mutes_and_skips_back(desk, open_page):
    desk.logins.add("command", PASSWORD, read_only=True)
    origins = [Origin("scanner", each) for each in ("101", "102", "103")]
    for origin in origins:
        desk.handle(Level(origin, -20))
    page = sign_in(open_page(desk.url, **PHONE), "command")
    feed = SimpleNamespace(push=lambda audio: None)
    sink = CopyingSink(SimpleNamespace(open=lambda *_, **__: feed), desk.live_audio)

    def played_s():
        return page.evaluate("live.reduce((sum, each) => sum + each.node.buffer.duration, 0)")

    def air(seconds, live=True):
        for origin, length_s in zip(origins, seconds, strict=True):
            sink.open(origin, live=live).push(tone(length_s))

    def volume():
        return page.evaluate("live[0].node.output.output.gain.value")

    page.locator(".channel").nth(0).get_by_role("button", name="Listen").tap()
    page.locator(".channel").nth(1).get_by_role("button", name="Listen").tap()
    # Audio is dropped until the stream has subscribed, which is after its headers are sent.
    eventually(lambda: any(len(e.channels) == 2 for e in desk.live_audio._subscriptions.copy()))
    eventually(lambda: page.evaluate("import('./static/sound.js').then((e) => !e.isBlocked())"))
    air((0.25, 0.5, 0.125))
    eventually(lambda: played_s() == 0.75)
    assert page.evaluate("live[0].wait") <= 0.25
    button(page, "Hold").tap()
    air((1, 2, 4), live=False)
    eventually(lambda: played_s() == 1.75)
    expect(page.locator("#listening")).to_contain_text("Holding TG 101")

    page.tap("#mute")
    eventually(lambda: volume() < 0.01)
    page.tap("#mute")
    eventually(lambda: volume() > 0.99)
    page.get_by_role("button", name="Back 10 s").tap()
    assert eventually(lambda: page.evaluate("replays")) == [0]

    desk.handle(alert(at=time.time() - 4))
    eventually(lambda: volume() < 0.5)
    expect(page.locator("#step")).to_contain_text("has still to listen")
    assert "confirm" not in page.inner_text("#step")
    assert page.locator(".top > header").bounding_box()["height"] < 100


def test_a_dispatcher_types_what_cad_would_say_and_par_lists_who_is_missing(desk, open_page):
    desk.logins.add("night", PASSWORD)
    page = sign_in(open_page(desk.url), "night")
    desk.handle(alert(at=time.time() - 4))
    page.locator("#tools").get_by_role("button", name="Address").click()
    page.fill("#editor [name=address]", "12 Mill Street")
    page.fill("#editor [name=units]", "Engine 12, Truck 9")
    page.keyboard.press("Enter")
    expect(page.locator("#cad")).to_contain_text("12 Mill Street · Engine 12, Truck 9 · from night")
    desk.handle(transmission("Engine 12 to Command, we have PAR with four.", time.time() - 4))
    expect(page.locator("#par-unanswered")).to_contain_text("Truck 9")
    expect(page.locator("#par-unanswered")).not_to_contain_text("Engine 12")


def test_a_drill_on_a_talk_group_that_has_been_quiet_can_be_ended(desk, open_page):
    desk.logins.add("night", PASSWORD)
    with desk.acting("Desk 2") as person:
        person.begin_drill("105", "TG 105", 30)
    button(sign_in(open_page(desk.url), "night"), "End drill").click()
    eventually(lambda: not desk.state["drills"])


def test_a_supervisor_finds_exports_holds_reopens_and_deletes(desk, open_page):
    desk.logins.add("chief", PASSWORD, may_delete=True)
    closed_incident(desk)
    page = sign_in(open_page(desk.url), "chief")
    page.get_by_role("button", name="History").click()
    expect(page.locator("#results li", has_text="copies")).to_contain_text("Incident #1Report")
    page.keyboard.type("okonkwo")
    expect(page.locator("#results li")).to_have_count(1)
    expect(page.locator("#results li")).to_contain_text("[unclear] side")
    button(page, "Incident #1").click()

    page.locator("#talk").get_by_role("button", name="Export audio").click()
    page.locator("#export-lines li", has_text="Quill").get_by_role("checkbox").uncheck()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    text = zipfile.ZipFile(download.value.path()).read("transcript.txt").decode()
    assert ACKNOWLEDGEMENT in text and "Quill" not in text
    page.keyboard.press("Escape")

    button(page, "Reopen").click()
    expect(page.locator("#choice")).to_contain_text("told again")
    button(page, "Cancel").click()
    assert desk.state["incidents"] == []
    for name in ("Put on hold", "Release the hold", "Delete"):
        button(page, name).click()
        page.fill("#editor [name=text]", "The claim")
        page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_have_text("Deleted incident #1.")
    page.select_option("#search select", "log")
    expect(page.locator("#results li").first).to_contain_text("chiefDeleted incident 1")


def test_a_reports_link_asks_for_the_login_and_then_fits_a_phone(desk, open_page):
    desk.logins.add("night", PASSWORD)
    closed_incident(desk)
    page = sign_in(open_page(f"{desk.url}/api/incidents/1/report.html", **PHONE), "night")
    expect(page.locator("h2").first).to_contain_text("Incident 1: mayday · Okonkwo")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_tap_on_a_person_brings_their_place_back_into_sight_on_a_phone(desk, open_page):
    desk.logins.add("night", PASSWORD)
    desk.handle(alert(MAYDAY, time.time() - 5, audio=tone()))
    page = sign_in(open_page(desk.url, **PHONE), "night")
    place = page.locator("#detail .field.location")
    expect(place).to_be_in_viewport()
    page.evaluate("scrollTo(0, 9999)")
    expect(place).not_to_be_in_viewport()
    row = page.locator(".incident").bounding_box()
    page.touchscreen.tap(row["x"] + 20, row["y"] + 20)
    expect(place).to_be_in_viewport()
    assert place.bounding_box()["y"] >= row["y"] + row["height"]


def test_a_past_incident_has_the_same_page_but_never_sounds(desk, open_page, tmp_path):
    desk.logins.add("night", PASSWORD)
    past_incident(tmp_path)
    page = sign_in(open_page(f"{desk.url}/past/1/"), "night")
    expect(page.locator("#past")).to_have_text("Past incident: Mill Street")
    page.click(".incident >> nth=1")
    page.click("#step .primary")
    expect(page.locator("#toast")).to_contain_text("Confirmed #2")
    page.click(".incident >> nth=1")
    page.locator("#tools").get_by_role("button", name="Merge").click()
    page.locator("#choice").get_by_role("button", name="mayday #1").click()
    expect(page.locator(".incident")).to_have_count(1)
    page.locator("#thread li", has_text="basket").get_by_role("button", name="Say what").click()
    page.locator("#choice").get_by_role("button", name="Found").click()
    expect(page.locator("#milestones")).to_contain_text("Found0:50")
    assert page.evaluate("heard") == [] and desk.state["incidents"] == []


def test_the_dispatchers_guide_prints_on_one_sheet(tmp_path, open_page):
    with serving(tmp_path) as desk:
        page = open_page(f"{desk.url}/static/guide.html")
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1
