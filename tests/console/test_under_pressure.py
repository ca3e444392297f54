"""Hurried hands, interruptions and failures, in Chromium."""

import time
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from listener.events import Field, Health, Kind, State, Status
from tests.console.serving import eventually, has_sounded, serving
from tests.tracker.radio import (
    ACKNOWLEDGEMENT,
    BARE_MAYDAY,
    MAYDAY,
    SECOND_MAYDAY,
    alert,
    tone,
)


@pytest.fixture
def desk(tmp_path, request):
    wait_s = getattr(request, "param", 3600)
    (tmp_path / "own.toml").write_text(f'title = "Own"\nmayday.acknowledge_s = {wait_s}')
    with serving(tmp_path, profile=str(tmp_path / "own.toml")) as desk:
        yield desk


def call(desk, text=MAYDAY, *, confirmed=False, **details):
    desk.handle(event := alert(text, time.time() - 4, audio=tone(), **details))
    if confirmed:
        with desk.acting("Desk 2") as person:
            person.confirm(desk.call(event.id))
    return event


def review(desk, talkgroup):
    return call(desk, "Uh, urgent.", kind=Kind.URGENT, status=Status.REVIEW, talkgroup=talkgroup)


def button(page, name):
    return page.get_by_role("button", name=name).first


def test_a_double_click_or_a_second_enter_acts_once(desk, open_page):
    review(desk, "102"), review(desk, "103")
    page = open_page(desk.url)
    button(page, "Dismiss").dblclick(delay=120)
    expect(page.locator(".review")).to_have_count(1)

    call(desk, confirmed=True)
    button(page, "Found").dblclick(delay=120)
    page.fill("#note input", "Door is chained")
    page.evaluate("note.requestSubmit(); note.requestSubmit()")
    expect(page.locator("#notes li")).to_have_count(1)
    page.keyboard.press("Enter")
    page.wait_for_timeout(300)
    [card] = desk.state["incidents"]
    assert (desk.state["reviews_waiting"], card["phase"], len(card["notes"])) == (1, "found", 1)


def test_a_button_that_has_just_moved_under_the_finger_takes_no_tap(desk, open_page):
    first, second = review(desk, "102"), review(desk, "103")
    page = open_page(desk.url, viewport={"width": 390, "height": 844}, has_touch=True)
    button(page, "Dismiss").tap(trial=True)
    box = button(page, "Dismiss").bounding_box()
    page.evaluate(
        "const at = performance.now(); performance.now = () => at"
    )  # However slow we are.
    with desk.acting("Desk 2") as person:
        person.dismiss(desk.call(first.id))
    expect(page.locator(".review")).to_have_count(1)
    assert button(page, "Dismiss").bounding_box()["y"] == pytest.approx(box["y"], abs=10)
    page.touchscreen.tap(box["x"] + 20, box["y"] + 20)
    page.wait_for_timeout(300)
    assert desk.call(second.id).verdict is None


def test_retyping_confirms_a_value_and_commands_answer_is_nobody_else(desk, open_page):
    heard = alert(at=time.time() - 70)
    desk.handle(replace(heard, lunar=replace(heard.lunar, unit=Field("Engine 15", "15", 0.6))))
    desk.handle(alert(ACKNOWLEDGEMENT, time.time() - 60))
    page = open_page(desk.url)
    page.click(".incident")
    page.keyboard.press("e")
    page.fill("#editor [name=unit]", "Engine 15")
    page.keyboard.press("Enter")
    expect(page.locator(".field.unit")).to_contain_text("1 min ago · entered by Desk")
    page.locator("summary", has_text="Calls and evidence").click()
    expect(button(page, "Somebody else")).to_have_count(0)


def test_an_accepted_air_reading_is_given_in_the_desks_own_time(desk, open_page):
    heard = alert(f"{MAYDAY} 900 PSI.", time.time() - 70)
    desk.handle(replace(heard, lunar=replace(heard.lunar, air=Field("900 psi", "900", 0.6))))
    page = open_page(
        desk.url, timezone_id="Asia/Kathmandu", viewport={"width": 1280, "height": 720}
    )
    page.locator(".field.air").get_by_role("button", name="Accept").click()
    expect(page.locator(".field.air")).to_contain_text("900 psi1 min ago · entered by Desk")
    there = time.strftime("%H:%M", time.gmtime(heard.origin.started_at + 5.75 * 3600))
    expect(page.locator("#relay-text")).to_contain_text(f"Air 900 psi at {there}.")
    assert page.locator(".who > span").evaluate("each => each.scrollWidth <= each.clientWidth")


def test_u_names_and_reverses_this_desks_last_act(desk, open_page):
    page = open_page(desk.url)
    call(desk)
    button(page, "Confirm").click()
    call(desk, BARE_MAYDAY)
    button(page, "Same as #1").click()
    expect(page.locator("#toast")).to_contain_text("Merged #2 into #1")
    page.keyboard.press("u")
    expect(page.locator("#toast")).to_have_text("Undone: Merged #2 into #1.")
    assert [each["phase"] for each in desk.state["incidents"]] == ["waiting", "unconfirmed"]
    page.keyboard.press("u")
    expect(page.locator("#toast")).to_contain_text("nothing to undo")

    review(desk, "102")
    page.locator(".review").get_by_role("button", name="Confirm").click()
    button(page, "Undo").click()
    expect(page.locator(".review")).to_have_count(1)
    expect(page.locator(".incident")).to_have_count(2)


@pytest.mark.parametrize("desk", [0.1], indirect=True)
def test_a_new_mayday_takes_the_keys_from_a_note_and_a_prompt(desk, open_page):
    call(desk, confirmed=True)
    page = open_page(desk.url)
    expect(page.locator(".prompted")).to_be_visible()
    page.fill("#note input", "Door is ch")
    second = call(desk, SECOND_MAYDAY)
    expect(page.locator(".card[aria-current=true]")).to_contain_text("#2")
    expect(page.locator("#note input")).not_to_be_focused()
    with page.expect_request(f"**/alerts/{second.id}/audio*"):
        page.keyboard.press("r")
    page.wait_for_timeout(800)
    page.keyboard.press("c")
    eventually(lambda: desk.call(second.id).verdict == "confirmed")
    page.click(".incident >> nth=0")
    expect(page.locator("#note input")).to_have_value("Door is ch")

    desk.handle(Health(State.NOT_LISTENING, "spotter", "It crashed."))
    expect(page.locator("#banners")).to_contain_text("Quiet")
    page.keyboard.press("q")
    eventually(lambda: not desk.state["health"][0]["alarm"])
    assert desk.state["incidents"][0]["phase"] == "unanswered"


def test_letters_meant_for_a_note_do_not_dismiss_the_call_that_interrupted_it(desk, open_page):
    call(desk, confirmed=True)
    page = open_page(desk.url)
    page.fill("#note input", "The ")
    page.evaluate(
        "const at = performance.now(); performance.now = () => at"
    )  # The hands never rest.
    second = call(desk, SECOND_MAYDAY)
    expect(page.locator(".card[aria-current=true]")).to_contain_text("#2")
    page.keyboard.type("deck")
    page.wait_for_timeout(300)
    assert desk.call(second.id).verdict is None and not page.locator("dialog[open]").count()


def test_alarms_sound_even_if_drawing_fails(desk, open_page):
    page = open_page(desk.url)
    expect(page.locator("#calm")).to_be_visible()
    page.evaluate("document.createElement = () => { throw new Error('broken'); }; 0")
    call(desk)
    has_sounded(page, "mayday", times=2)
    expect(page.locator("#undrawn")).to_contain_text("Waiting: mayday on TG 101")


def test_what_was_typed_is_kept_when_a_save_fails(desk, open_page):
    call(desk, confirmed=True)
    page = open_page(desk.url)
    page.route("**/api/incidents/1/*", lambda route: route.abort())
    page.fill("#note input", "Door is chained")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_contain_text("Not done")
    expect(page.locator("#note input")).to_have_value("Door is chained")
    button(page, "Edit").click()
    page.fill("#editor [name=name]", "Okonkwo")
    page.keyboard.press("Enter")
    expect(page.locator("#editor")).to_contain_text("Not done")
    page.unroute("**/api/incidents/1/*")
    page.keyboard.press("Enter")
    expect(page.locator(".field.name b")).to_have_text("Okonkwo")


def test_hamiltons_tone_comes_first_and_its_team_is_a_rat(tmp_path, open_page):
    with serving(tmp_path, profile="hamilton") as desk:
        page = open_page(desk.url)
        expect(page.locator("#calm")).to_be_visible()
        now = time.time() + 1
        desk.clock = lambda: now  # So that no relay falls due meanwhile.
        call(desk, BARE_MAYDAY, confirmed=True)
        expect(page.locator("#step")).to_contain_text("Send Alert Tone 3")
        button(page, "RAT deployed").click()
        expect(page.locator(".incident .state")).to_have_text("RAT deployed")
