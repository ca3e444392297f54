"""The page in Chromium, with prepared events."""

import time

import pytest
from playwright.sync_api import expect

from listener.events import Health, Kind, Level, Origin, State, Status
from tests.console.serving import eventually, has_sounded, serving, webhook
from tests.tracker.radio import BARE_MAYDAY, MAYDAY, SECOND_MAYDAY, alert, tone, transmission

MARKUP = '<img src=x onerror="window.broken=1">'


@pytest.fixture
def desk(tmp_path):
    (tmp_path / "patient.toml").write_text('title = "Patient"\nmayday.acknowledge_s = 3600')
    with serving(tmp_path, profile=str(tmp_path / "patient.toml")) as desk:
        yield desk


def call(desk, text=MAYDAY, **details):
    desk.handle(event := alert(text, time.time() - 4, audio=tone(), **details))
    return event


def press_until(page, key, check):
    """A key is ignored for a moment after the selection has moved by itself."""
    page.wait_for_timeout(800)
    page.keyboard.press(key)
    eventually(check)


def test_two_desks_share_one_incident_by_keyboard_alone(desk, open_page):
    first, second = open_page(desk.url), open_page(desk.url)
    call(desk)
    has_sounded(first, "mayday", times=2)
    first.keyboard.press("r")
    assert eventually(lambda: first.evaluate("replays")) == [0.5]
    first.keyboard.press("d")
    expect(second.locator("#calm")).to_be_visible()
    expect(first.locator("#toast")).to_contain_text("Dismissed mayday #1")
    expect(second.locator("#dismissed")).to_contain_text("Desk dismissed the mayday on TG 101")
    first.keyboard.press("u")
    expect(second.locator(".incident")).to_contain_text("Not confirmed")
    second.keyboard.press("c")
    expect(first.locator(".incident")).to_contain_text("Waiting for Command")
    expect(first).to_have_title("Listener")

    expect(first.locator(".field.name")).to_contain_text("Ask: What is your name?")
    first.keyboard.press("e")
    first.fill("#editor [name=name]", MARKUP)
    first.keyboard.press("Enter")
    expect(second.locator(".field.name b")).to_have_text(MARKUP)

    call(desk, BARE_MAYDAY)
    expect(first.locator(".step")).to_contain_text("Is this #1 again, or somebody else?")
    press_until(first, "m", lambda: len(desk.state["incidents"]) == 1)
    expect(first.locator(".incident")).to_have_count(1)
    press_until(first, "x", lambda: "No all-clear" in first.inner_text("#toast"))
    first.keyboard.press("x")
    expect(second.locator("#calm")).to_be_visible()


def test_a_new_mayday_does_not_take_a_key_meant_for_a_review(desk, open_page):
    page = open_page(desk.url)
    review = call(desk, "Uh, urgent.", kind=Kind.URGENT, status=Status.REVIEW)
    has_sounded(page, "review")
    page.keyboard.press("r")
    mayday = call(desk, SECOND_MAYDAY)
    has_sounded(page, "mayday")
    page.keyboard.press("d")
    eventually(lambda: desk.call(review.id).verdict == "dismissed")
    assert desk.call(mayday.id).verdict is None
    expect(page.locator(".review")).to_have_count(0)
    press_until(page, "2", lambda: desk.state["incidents"][0]["kind"] == "evacuate")


def test_blocked_sound_is_obvious_and_the_key_that_frees_it_does_nothing_else(desk, browser):
    mayday = call(desk)
    # Playwright's own queries count as a user's gesture, so the page reports by itself.
    page = browser.new_page()
    page.add_init_script("setInterval(() => console.log(!muted.hidden, document.title), 100)")
    with page.expect_console_message(lambda said: "true ⚠ MAYDAY" in said.text, timeout=0):
        page.goto(desk.url)
    page.keyboard.press("d")
    expect(page.locator("#muted")).to_be_hidden()
    press_until(page, "c", lambda: desk.call(mayday.id).verdict)
    assert desk.call(mayday.id).verdict == "confirmed"
    page.close()


def test_a_lost_server_alarms_and_a_reconnected_page_has_missed_nothing(tmp_path, open_page):
    with serving(tmp_path) as desk:
        page = open_page(desk.url)
        expect(page.locator("#calm")).to_be_visible()
    expect(page.locator("#lost")).to_be_visible()
    has_sounded(page, "fault")
    with serving(tmp_path) as elsewhere:
        call(elsewhere)
        elsewhere.handle(transmission("Water is on.", time.time() - 4))
    with serving(tmp_path, port=desk.port):
        expect(page.locator(".incident")).to_contain_text("Engine 15")
        expect(page.locator(".channel")).to_contain_text("Water is on.")
        expect(page.locator("#lost")).to_be_hidden()
        has_sounded(page, "mayday")


def test_troubles_are_said_in_words(tmp_path, open_page):
    with webhook() as server, serving(tmp_path, targets=[server.target("chief")]) as desk:
        server.status = 500
        page = open_page(desk.url)
        desk.expect(["scanner"])
        desk.handle(Health(State.LISTENING, "scanner"))
        expect(page.locator("#status")).to_have_text("✓ Listening")
        desk.handle(Health(State.DEGRADED, "backlog", "90 s of audio is waiting"))
        expect(page.locator("#banners")).to_contain_text("Listener is falling behind")
        desk.handle(Health(State.NOT_LISTENING, "spotter", "it crashed"))
        expect(page.locator("#status")).to_have_text("✕ Not listening")
        page.keyboard.press("q")
        eventually(lambda: not any(each["alarm"] for each in desk.state["health"]))
        call(desk)
        expect(page.locator("#banners")).to_contain_text("Not delivered to chief")


def test_transcripts_stay_text_and_history_finds_and_plays_them(desk, open_page):
    page = open_page(desk.url, viewport={"width": 768, "height": 1024}, has_touch=True)
    named = {"talkgroup_name": MARKUP, "radio_alias": MARKUP, "radio_id": "7"}
    desk.handle(Level(Origin("scanner", "101", MARKUP), -20))
    desk.handle(transmission(f"Hydrant {MARKUP}", time.time(), audio=tone(), **named))
    desk.handle(transmission("Water is on.", time.time(), **named))
    call(desk, f"{MAYDAY} {MARKUP}", **named)
    expect(page.locator(".channel h3")).to_have_text(MARKUP)
    expect(page.locator(".channel meter")).to_be_visible()
    expect(page.locator(".step .said")).to_contain_text(MARKUP)
    assert page.evaluate("document.documentElement.scrollWidth") == 768
    page.keyboard.press("/")
    page.keyboard.type("HYDRANT")
    expect(page.locator("#results li")).to_have_count(1)
    page.tap("#results .play")
    assert eventually(lambda: page.evaluate("replays")) == [0]

    page.goto(f"{desk.url}/api/incidents/1/report.html")
    expect(page.locator("table")).to_contain_text(MARKUP)
    assert eventually(lambda: page.evaluate("document.querySelector('audio').duration > 3"))
    assert page.locator("img").count() == 0


def test_signing_in_and_out(tmp_path, open_page):
    with serving(tmp_path, logins=True) as desk:
        desk.logins.add("night", "a long password")
        page = open_page(desk.url)
        page.fill("[name=name]", "night")
        page.fill("[name=password]", "a long password")
        page.keyboard.press("Enter")
        call(desk)
        page.get_by_role("button", name="Confirm").click()
        eventually(lambda: "night" in [entry.who for entry in desk.store.entries(1, [])])
        page.get_by_role("button", name="Sign out night").click()
        expect(page.locator("form.login")).to_be_visible()
