"""A department's trial in Chromium: the voice drill from audio, corrections, and the report."""

import io
import json
import subprocess
import sys
import time
import zipfile
from dataclasses import replace
from datetime import datetime, timedelta

import httpx
from playwright.sync_api import expect

from listener.evaluation.labels import load_labels
from listener.events import SAMPLE_RATE, Health, Kind, State, Status
from tests.console import test_audio_to_screen as real
from tests.console.serving import PATIENCE_S, eventually, sample, serving, webhook
from tests.tracker.radio import alert, tone, transmission, transmission_of

PHONE = {"viewport": {"width": 390, "height": 800}}
SCRIPTS = [0, 25, 9, 31, 3, 35, 20, 6, 38, 12]
WITH_RECORDED_SCRIPTS = """
import sys
from pathlib import Path
from listener.cli.main import main
from listener.evaluation.labels import load_labels
from listener.trial import drills
clips = {each.path.name: each for each in load_labels(Path("samples"))}
scripts = [
    drills.Script(each.text, each.kind, {name: "|".join(e) for name, e in each.answers.items()})
    for each in map(clips.get, sys.argv.pop(1).split())
]
drills.draw_script = lambda number, *_: scripts[number]
main()
"""


def test_a_voice_drill_of_ten_scripts(tmp_path, open_page, monkeypatch):
    """Nobody is here to read, so the scripts are those of the shipped recordings."""
    clips = [sorted(sample("").parent.glob(f"{each:02}_*"))[0] for each in SCRIPTS]
    names = " ".join(each.name for each in clips)
    monkeypatch.setattr(
        real, "SERVE", [sys.executable, "-c", WITH_RECORDED_SCRIPTS, names, "serve"]
    )
    (tmp_path / "patient.toml").write_text('title = "Patient"')
    with webhook() as chief:
        (tmp_path / "desk.toml").write_text(real.PATIENT.format(**chief.target("chief")))
        options = ["--config", tmp_path / "desk.toml", "--data", tmp_path / "data"]
        with real.served("-", "--rate", SAMPLE_RATE, *options) as process:
            process.stdin.write(bytes(4 * SAMPLE_RATE))
            process.stdin.flush()
            phone = open_page(f"{process.url}/drill", unmute=False, **PHONE)
            expect(phone.locator("#talkgroup option")).to_have_count(1)
            phone.click("#begin")
            for at, clip in enumerate(clips):
                phone.fill("[name=speaker]", ("Ruiz", "<b>Okafor")[at % 2])
                phone.set_checked("[name=mask]", at > 4)
                phone.click("#steps .primary")
                expect(phone.locator("#script.waiting")).to_be_visible()
                real.speak(process, clip)
                expect(phone.locator("#takes li")).to_have_count(at + 1)
                expect(phone.locator("#step")).to_contain_text("Got it")
            rows = phone.locator("#scores tr")
            expect(rows.locator("th")).to_contain_text(
                ["All", "<b>Okafor", "Ruiz", "Mask", "No mask"]
            )
            card = rows.first.locator("td").all_inner_texts()
            phone.locator("#takes .play").first.click()
            eventually(lambda: phone.evaluate("replays"))
            with phone.expect_download() as download:
                phone.click("#clips")
            zipfile.ZipFile(download.value.path()).extractall(tmp_path / "set")
            assert chief.bodies == [] and httpx.get(f"{process.url}/api/alerts").json() == []
            real.speak(process, sample("00_mayday_clipped"))
            assert eventually(lambda: chief.bodies)[0]["alert"]["kind"] == "mayday"

    command = [sys.executable, "-m", "listener", "eval", tmp_path / "set", "--json"]
    lines = map(json.loads, subprocess.check_output(command).splitlines())
    calls = [each for each in lines if each["type"] == "clip" and each["kind"] != "routine"]
    assert len(load_labels(tmp_path / "set")) == 10 and all(each["text"] for each in calls)
    assert card[0] == f"{len(calls)} of {len(calls)}" and all(each["surfaced"] for each in calls)


def test_a_shadow_trial_is_silent_and_its_transcripts_are_corrected_by_keys(tmp_path, open_page):
    with serving(tmp_path, shadow=True) as desk:
        page, now = open_page(desk.url), time.time()
        expect(page.locator("#shadow")).to_contain_text("No alarm sounds and nobody is paged")
        clear = transmission("Engine 4 in service.", now - 30, audio=tone())
        missed = transmission("Meeting on the second floor.", now - 20, audio=tone())
        for event in (clear, replace(missed, raised_from=0.7), alert(at=now, talkgroup="7")):
            desk.handle(event)
        expect(page.locator(".incident")).to_have_count(1)
        page.keyboard.press("t")
        text = page.locator("#correcting [name=text]")
        expect(text).to_have_value("Meeting on the second floor.")
        text.fill("Mayday, <i>Brooks</i>, second floor.")
        page.keyboard.press("Alt+1")
        page.fill("#correcting [name=name]", "Brooks")
        page.keyboard.press("Enter")
        expect(text).to_have_value("Engine 4 in service.")
        page.keyboard.press("Escape")
        page.keyboard.press("h")
        page.keyboard.type("brooks")
        expect(page.locator("#results li")).to_have_count(1)
        expect(page.locator("#results li p")).to_contain_text(["Meeting on", "<i>Brooks</i>"])
        assert page.evaluate("heard") == [] and page.evaluate("replays")

    with serving(tmp_path) as desk:
        content = httpx.get(f"{desk.url}/api/verdicts.zip", timeout=PATIENCE_S).content
        zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "set")
        (clip,) = load_labels(tmp_path / "set")
        assert (clip.kind, clip.text) == (Kind.MAYDAY, "Mayday, <i>Brooks</i>, second floor.")
        assert clip.answers["name"] == ("brooks",)
        desk.store.prune(time.time() + 100)
        assert [each.id for each in desk.store.find_traffic(limit=9)] == [missed.id]


def a_known_week(desk, monday):
    """It is deaf for six hours. Each morning has a false review, and Friday night a real mayday."""
    now = monday.timestamp()
    desk.clock = lambda: now

    def at(day, hour):
        return (monday + timedelta(days=day, hours=hour)).timestamp()

    def raised(call, raised_from, action=None, after_s=0):
        nonlocal now
        now = call.origin.started_at + 4
        desk.handle(call)
        desk.handle(replace(transmission_of(call), raised_from=raised_from))
        now += after_s
        with desk.acting("Dispatcher") as person:
            action and getattr(person, action)(desk.call(call.id))

    desk.store.note_listening(at(-1, 0), at(2, 0))
    desk.store.note_listening(at(2, 6), at(9, 0))
    for day in range(-1, 8):
        doubt = alert("Uh, mayday?", at(day, 9), status=Status.REVIEW, talkgroup="<Fire 1>")
        raised(doubt, 0.4, "dismiss" if day != 3 else None, 20 if day < 5 else 50)
        if day == 4:
            raised(alert(at=at(4, 26), talkgroup="Fire 2"), 0, "confirm", 5)
    for day in (1, 2):
        now = at(day, 12) + 4
        desk.handle(heard := replace(transmission("Meeting.", at(day, 12)), raised_from=0.7))
    desk.clock = time.time
    return heard


def test_the_report_matches_a_known_week(tmp_path, open_page):
    monday = datetime.combine(datetime.now().date() - timedelta(days=20), datetime.min.time())
    with serving(tmp_path) as desk, httpx.Client(base_url=desk.url, timeout=PATIENCE_S) as client:
        missed = a_known_week(desk, monday)
        truth = {"kind": "mayday", "text": "Mayday."}
        client.post(f"/api/transmissions/{missed.id}/correction", json=truth).raise_for_status()
        page = open_page(f"{desk.url}/api/trial.html")
        page.fill("[name=since]", f"{monday:%F}")
        page.fill("[name=until]", f"{monday + timedelta(days=6):%F}")
        page.fill("[name=shifts]", "18:00; 6")
        page.click("text=Show")
        wanted = {
            "not-heard": "6.0",
            "alerts": "1",
            "reviews": "7",
            "unanswered": "1",
            "answer": "20",
        }
        for name, value in wanted.items():
            expect(page.locator(f"#{name}")).to_have_text(value)
        assert abs(float(page.inner_text("#heard")) - 162) <= 1  # The clocks may have changed.
        assert [each.split("\t") for each in page.locator("#counts tr").all_inner_texts()[1:3]] == [
            ["<Fire 1>", "0 alerts, 7 reviews", "0 alerts, 0 reviews"],
            ["Fire 2", "0 alerts, 0 reviews", "1 alert, 0 reviews"],
        ]
        expect(page.locator("#dismissed")).to_contain_text("6 of 6")
        expect(page.locator("#misses li")).to_contain_text(["mayday: “Mayday.”"])
        assert page.pdf().count(b"/Type /Page\n") == 1
        report = client.get(page.url.replace(".html", ".json")).json()
        assert [
            (e["sensitivity"], e["false_flags_per_hour"]["count"], e["real_calls_caught"]["count"])
            for e in report["sensitivities"][1:4]
        ] == [(0.3, 0, 1), (0.5, 7, 1), (0.7, 8, 2)]
        assert {e["title"]: e["result"] for e in report["marks"]}[
            "Real calls missed"
        ] == "not passed"
        for query in ("shifts=7pm", "since=2030-01-02&until=2030-01-01", "since=x"):
            assert client.get(f"/api/trial.html?{query}").status_code == 422


def test_time_with_a_dead_source_is_not_counted_as_heard(tmp_path):
    with serving(tmp_path) as desk:
        now = began = time.time()
        desk.clock = lambda: now
        desk.expect(["line"])
        for state, ticks in ((State.LISTENING, 10), (State.NOT_LISTENING, 5), (State.LISTENING, 3)):
            desk.handle(Health(state, "line"))
            for _ in range(ticks):
                desk.tick()
                now += 10
        assert desk.listened_s(began, now) == 130
