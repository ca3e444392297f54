"""The page during a rescue, in Chromium, with prepared events."""

import itertools
import time
from dataclasses import replace

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.consoles import console
from benchmarks.desk_picture import DEPARTMENT, play
from listener.config.department import Department
from listener.desk.clips import StoredAudio, samples_of
from listener.events import SAMPLE_RATE, Field, Health, LastHeard, Milestone, Origin, State
from listener.tracker.tracker import Tracker
from tests.console.serving import PATIENCE_S, eventually, has_sounded, serving
from tests.tracker.radio import alert, tone, transmission
from tests.tracker.script import answer, events_of, mayday, report, talk

IS_ON_TOP = """(element) => {
  const { x, y, width, height } = element.getBoundingClientRect();
  return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}"""
ROSTER = {"roster": [{"radio_id": "71", "name": "Okafor", "unit": "Engine 15"}]}


@pytest.fixture
def desk(tmp_path):
    with serving(tmp_path, department=Department.model_validate(ROSTER)) as desk:
        yield desk


def test_three_people_stay_on_screen_at_every_size(open_page):
    with console(DEPARTMENT) as (desk, url):
        play(desk)
        page = open_page(url, viewport={"width": 1440, "height": 900})
        expect(page.locator(".incident")).to_have_count(3)
        for part in (".incident >> nth=2", ".review", "#thread li", ".channel li:visible"):
            expect(page.locator(part).first).to_be_in_viewport(ratio=0.99)
        expect(page.locator(".warnings li").first).to_contain_text("no visibility")
        page.click(".incident >> nth=0")
        air = page.locator(".field.air")
        expect(air).to_contain_text("900 psi4 min ago · the caller")
        air.locator("summary").click()
        expect(air).to_contain_text("Earlier: 1500 psi")
        expect(air).to_contain_text("Also heard: 3000 psi")

        desk.handle(Health(State.NOT_LISTENING, "scanner", "Nothing has come for ten minutes."))
        expect(page.locator("#banners")).to_contain_text("Not listening")
        for width, height in ((820, 1180), (390, 844)):
            page.set_viewport_size({"width": width, "height": height})
            for scrolled in (0, 900):
                page.evaluate(f"scrollTo(0, {scrolled})")
                assert all(each.evaluate(IS_ON_TOP) for each in page.locator(".kind h2").all())
            assert page.evaluate("document.documentElement.scrollWidth") == width


def test_what_one_desk_enters_is_shown_and_reported(desk, open_page):
    page = open_page(desk.url)
    page.evaluate("document.getElementById('name').value = 'Desk 2'")
    desk.handle(alert(at=time.time() - 4, radio_id="71"))
    desk.handle(transmission("Engine 9 to Command, zero visibility.", time.time() - 4))
    expect(page.locator("#thread li")).to_have_count(2)
    expect(page.locator(".warnings li")).to_have_count(1)
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator(".incident")).to_contain_text("Desk 2 has this")
    page.get_by_role("button", name="RIT deployed").click()
    expect(page.locator(".incident .state")).to_have_text("RIT deployed")
    page.fill("#note input", "Door is chained")
    page.keyboard.press("Enter")
    page.locator("#par").get_by_role("button", name="Engine 9").click()
    page.get_by_role("button", name="Somebody is missing").click()
    expect(page.locator("#par")).to_contain_text("✕ Engine 9")
    desk.handle(Health(State.DEGRADED, "scanner", "4 s were dropped.", lost_s=4))

    page_text = httpx.get(f"{desk.url}/api/incidents/1/report.html", timeout=PATIENCE_S).text
    told = ("Note: Door is chained", "PAR of Engine 9: short", "no visibility", "4 s were dropped")
    assert [each for each in told if each not in page_text] == []


def test_a_field_gives_its_alternative_and_plays_its_own_words(desk, open_page):
    page = open_page(desk.url)
    call = alert(at=time.time() - 4, audio=tone())
    unit = Field("Engine 15", "engine 15", 0.6, start_s=1.8, end_s=2.4, alternative="Engine 50")
    copy = Origin("south site", "102")
    desk.handle(replace(call, lunar=replace(call.lunar, unit=unit), also_heard=(copy,)))
    expect(page.locator(".incident")).to_contain_text("TG 101 + TG 102")
    expect(page.locator("#evidence")).to_contain_text("TG 101, scanner · TG 102, south site")
    expect(page.locator("#relay-text")).to_contain_text("Engine 15 or 50.")
    expect(page.locator(".field.unit")).to_contain_text("unsureEngine 15 or 50")
    page.check("#slow")
    page.click(".field.unit .value")
    assert eventually(lambda: page.evaluate("replays")) == [pytest.approx(1.4 / 0.7)]


def test_on_a_line_in_a_reply_is_unconfirmed_a_repeat_stays_and_one_key_splits_it(desk, open_page):
    desk.tracker = Tracker(desk.board)  # The readings are given.
    page, times = open_page(desk.url), itertools.count(time.time() - 100, 5)

    def air(said):
        for event in events_of(said, next(times)):
            desk.handle(event)

    air(mayday(name="Novak", unit="Engine 7"))
    page.get_by_role("button", name="Confirm").click()
    air(answer(asks=True))
    air(talk(location="Basement", way_in="Side C"))
    place = page.locator(".field.location")
    expect(place).to_contain_text("unconfirmedBasement")
    expect(page.locator(".clues")).to_contain_text("way inSide C?")
    place.get_by_role("button", name="Accept").click()
    expect(page.locator("#relay-text")).to_contain_text("Novak, Engine 7. Basement. Way in")

    air(report(milestone=Milestone.FOUND))
    page.get_by_role("button", name="Mark Found").click()
    expect(page.locator(".incident .state")).to_have_text("Found")

    air(mayday(name="Novak", location="Attic"))
    expect(page.locator("#step")).to_contain_text(
        "Kept on this card, because it gives the same name"
    )
    expect(page.locator(".incident")).to_have_count(1)
    has_sounded(page, "mayday", 2)
    page.keyboard.press("s")
    expect(page.locator(".incident")).to_have_count(2)
    expect(page.locator(".incident >> nth=1")).to_contain_text("Attic")


def test_replay_can_be_slower_and_without_an_alarm_tone(desk):
    whine = np.sin(2 * np.pi * 3100 * np.arange(len(tone())) / SAMPLE_RATE) / 2
    desk.handle(call := alert(audio=(tone() + whine).astype(np.float32)))

    def played(query):
        reply = httpx.get(f"{desk.url}/api/alerts/{call.id}/audio?{query}", timeout=PATIENCE_S)
        return samples_of(StoredAudio("audio/wav", reply.content, b""))

    def whine_share(audio):
        return abs(audio @ whine[: len(audio)]) / np.linalg.norm(audio) / np.linalg.norm(whine)

    assert len(played("speed=0.5")) == pytest.approx(2 * len(whine), rel=0.05)
    assert whine_share(played("clean=true")) < 0.3 < whine_share(played(""))


def test_talk_groups_show_names_ages_and_drills(desk, open_page):
    origin = Origin("scanner", "101")
    desk.expect(["scanner"])
    desk.handle(Health(State.WAITING, "scanner"))
    page = open_page(desk.url)
    expect(page.locator("#status")).to_have_text("Waiting for audio")
    at = time.time() - 130
    desk.last_heard = lambda: [LastHeard("scanner", at, False, ((origin, at),))]
    expect(page.locator("#sources")).to_contain_text("heard 2 min ago · IDs not trusted")
    expect(page.locator(".channel header")).to_contain_text("TG 1012 min ago")
    desk.handle(transmission("Water is on.", time.time() - 4, radio_id="71"))
    expect(page.locator(".channel li")).to_contain_text("Okafor, Engine 15")
    page.get_by_role("button", name="Drill").click()
    page.get_by_role("button", name="15 minutes").click()
    expect(page.locator("#drills")).to_contain_text("Drill on TG 101")
    page.get_by_role("button", name="End drill").click()
    expect(page.locator("#drills li")).to_have_count(0)
    page.keyboard.press("/")
    page.keyboard.type("okafor")
    expect(page.locator("#results")).to_contain_text("Water is on.")


def test_a_read_only_login_sees_everything_and_changes_nothing(tmp_path, open_page):
    with serving(tmp_path, logins=True) as desk:
        desk.logins.add("command", "a long password", read_only=True)
        page = open_page(desk.url)
        page.fill("[name=name]", "command")
        page.fill("[name=password]", "a long password")
        page.keyboard.press("Enter")
        desk.handle(alert(at=time.time() - 4))
        expect(page.locator(".field.location")).to_contain_text("Floor 2")
        expect(page.get_by_text("Watching only")).to_be_visible()
        expect(page.get_by_role("button", name="Dismiss")).to_be_hidden()
        assert page.request.post(f"{desk.url}/api/incidents/1/dismiss").status == 403
