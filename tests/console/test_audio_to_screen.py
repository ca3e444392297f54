"""``listener serve`` as it is really run: audio in, through the models, to Chromium."""

import csv
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from listener.audio.decoding import read_audio
from listener.audio.encoding import pcm
from listener.cli.serve import serve
from listener.evaluation.incidents.timelines import load_timeline
from listener.events import SAMPLE_RATE
from tests.console.serving import PATIENCE_S, eventually, has_sounded, sample, webhook

CLIPS = Path(__file__).with_name("clips")
KEY = "a key for tests"
SERVE = [sys.executable, "-m", "listener", "serve"]
SCENES = Path(__file__).parents[1] / "tracker" / "scenes"
UNATTENDED = """
[dispatch]
profile = "patient.toml"
min_free_mb = 0
self_test_every_s = 0
"""
PATIENT = (
    UNATTENDED
    + """\
escalation = [{{ after_s = 3600 }}]
targets = [{{ name = "chief", webhook = "{webhook}", secret = "{secret}" }}]
"""
)
CONFIG = """
[dispatch]
profile = "quick.toml"
min_free_mb = 0
notify = []
escalation = [{{ after_s = 1, notify = ["supervisor"] }}]
targets = [{{ name = "supervisor", webhook = "{webhook}", secret = "{secret}" }}]
"""


@contextmanager
def served(*arguments):
    command = [*SERVE, "--port", "0", *map(str, arguments)]
    environment = os.environ | {"LISTENER_UPLOAD_KEY": KEY}
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        try:
            greeting = process.stderr.readline().decode()
            address = re.search(r"http://\S+(?=/)", greeting)
            assert address, greeting
            process.url = address[0]
            yield process
        finally:
            process.kill()


def speak(process, path):
    audio = np.concatenate([read_audio(path), np.zeros(3 * SAMPLE_RATE)])
    process.stdin.write(pcm(audio))
    process.stdin.flush()


def send(process, clip, talkgroup, ago_s=5):
    form = {"key": KEY, "system": "1", "talkgroup": talkgroup, "dateTime": int(time.time()) - ago_s}
    audio = {"audio": ("call.flac", sample(clip).read_bytes())}
    url = f"{process.url}/api/call-upload"
    httpx.post(url, data=form, files=audio, timeout=PATIENCE_S).raise_for_status()


def test_a_shift_at_the_desk(tmp_path, open_page):
    (tmp_path / "quick.toml").write_text('title = "Quick"\nmayday.acknowledge_s = 1')
    with webhook() as supervisor:
        (tmp_path / "desk.toml").write_text(CONFIG.format(**supervisor.target("supervisor")))
        options = ["--config", tmp_path / "desk.toml", "--data", tmp_path / "data"]
        with served("-", "--rate", SAMPLE_RATE, *options) as process:
            page = open_page(process.url)
            expect(page.locator("#status")).to_have_text("Waiting for audio")
            a_mayday_runs_its_course(process, page)
            a_doubtful_upload_escalates(process, page, supervisor)
            metrics = httpx.get(f"{process.url}/metrics", timeout=PATIENCE_S).text
            assert 'listener_self_tests_total{result="passed"}' in metrics
            a_dead_source_alarms(process, page)
            if os.name != "nt":
                process.send_signal(signal.SIGTERM)
                assert process.wait(PATIENCE_S) == 0
                said = process.stderr.read().decode()
                assert KEY not in said and "Traceback" not in said


def a_mayday_runs_its_course(process, page):
    row, card = page.locator(".incident"), page.locator("#detail")
    speak(process, sample("00_mayday_analog"))
    expect(row.locator("h2")).to_have_text("mayday")
    has_sounded(page, "mayday")
    page.keyboard.press("c")
    expect(row).to_contain_text("has this")
    expect(card.locator(".field.unit .value")).to_have_text("Engine 7")
    expect(card.locator(".field.location .value")).to_contain_text("3")
    expect(card.locator(".field.air")).to_contain_text("Ask: How much air")

    expect(card.locator(".prompt")).to_contain_text("Relay the mayday")
    has_sounded(page, "prompt")
    page.keyboard.press("a")
    expect(row).to_contain_text("Relayed")

    with page.expect_response("**/api/listen*"):
        page.locator(".channel").get_by_role("button", name="Listen").click()
    speak(process, CLIPS / "acknowledgement.ogg")
    eventually(lambda: page.evaluate("live.length"))
    expect(row.first).to_contain_text("Command has it")
    speak(process, CLIPS / "air.ogg")
    expect(card.locator(".field.air .offer")).to_contain_text("900")  # Line-in has no radio IDs.
    card.locator(".field.air .offer").get_by_role("button", name="Use").click()
    expect(card.locator(".field.air .value")).to_contain_text("900")
    speak(process, sample("34_routine_vocoder"))
    expect(row).to_contain_text("All-clear heard")
    expect(page.locator(".card")).to_have_count(1)
    page.wait_for_timeout(800)
    page.keyboard.press("x")
    expect(page.locator("#calm")).to_be_visible()


def a_doubtful_upload_escalates(process, page, supervisor):
    send(process, "26_distress_analog", "102")
    expect(page.locator(".review")).to_contain_text("escalated to supervisor")
    has_sounded(page, "review")
    told = "UNANSWERED: possible DISTRESS on TG 102"
    eventually(lambda: told in [each["title"] for each in supervisor.bodies])
    listed = httpx.get(f"{process.url}/api/alerts", timeout=PATIENCE_S).json()
    assert (listed[0]["kind"], listed[-1]["kind"]) == ("mayday", "distress")
    page.get_by_role("button", name="Dismiss").click()


def a_dead_source_alarms(process, page):
    process.stdin.close()
    expect(page.locator("#banners")).to_contain_text("Not listening: stdin")
    has_sounded(page, "fault")
    assert httpx.get(f"{process.url}/healthz", timeout=PATIENCE_S).status_code == 503


def test_two_maydays_in_sixteen_uploads_give_two_cards_live_and_from_a_scan(tmp_path, open_page):
    timeline = load_timeline(SCENES / "two_maydays.toml")
    (tmp_path / "patient.toml").write_text('title = "Patient"\nmayday.acknowledge_s = 0')
    began = int(time.time()) - 170
    with webhook() as chief:
        config = PATIENT.format(**chief.target("chief"))
        (tmp_path / "desk.toml").write_text(config)
        with served("--config", tmp_path / "desk.toml", "--data", tmp_path / "data") as process:
            page = open_page(process.url, viewport={"width": 1440, "height": 900})
            for said in timeline.radio:
                upload(process, said, began, tmp_path / "calls")
                eventually(lambda: is_heard(process, began + said.at_s))  # noqa: B023
            expect(page.locator(".incident")).to_have_count(2)
            assert page.locator(".review").count() <= 1
            expect(page.locator(".incident").first).to_contain_text(re.compile("Floor 3.*900 psi"))
            expect(page.locator(".incident").last).to_contain_text("Basement")
            eventually(lambda: not get(process, "state")["undelivered"])
            assert [each["event"] for each in chief.bodies].count("opened") == 2
            live = [
                list(csv.DictReader(io.StringIO(httpx.get(url).text.lstrip("\ufeff"))))
                for url in (f"{process.url}/api/incidents/{n}/report.csv" for n in (1, 2))
            ]
    report = tmp_path / "report.csv"
    scan = ["scan", tmp_path / "calls", "--report", report, "--config", tmp_path / "desk.toml"]
    subprocess.run([*SERVE[:-1], *scan], check=True, capture_output=True)
    scanned = list(csv.DictReader(report.read_text("utf-8-sig").splitlines()))
    assert people_and_times(scanned) == people_and_times([*live[0], *live[1]])
    assert [role for _, role, *_ in people_and_times(scanned)].count("all_clear") == 2


def upload(process, said, began, folder):
    """As Trunk Recorder sends a call, and as it keeps one."""
    at = began + int(said.at_s)
    form = {"key": KEY, "system": "1", "talkgroup": "101", "dateTime": at, "source": said.radio_id}
    audio = {"audio": ("call.ogg", said.audio.read_bytes())}
    url = f"{process.url}/api/call-upload"
    httpx.post(url, data=form, files=audio, timeout=PATIENCE_S).raise_for_status()
    folder.mkdir(exist_ok=True)
    kept = shutil.copy(said.audio, folder / f"101-{at}_851000000.ogg")
    about = {"talkgroup": 101, "start_time": at, "srcList": [{"src": int(said.radio_id), "pos": 0}]}
    kept.with_suffix(".json").write_text(json.dumps(about))


def is_heard(process, at):
    return any(each["time"] >= at for each in get(process, "transmissions"))


def get(process, path):
    return httpx.get(f"{process.url}/api/{path}", timeout=PATIENCE_S).json()


def people_and_times(rows):
    return [
        (row["incident"], row["role"], round(float(row["after_s"])), row["unit"], row["air"])
        for row in rows
        if row["incident"] and row["role"] in ("call", "answer", "all_clear")
    ]


def test_a_new_roster_reaches_the_models_and_recordings_load_as_a_past_incident(
    tmp_path, open_page
):
    (tmp_path / "patient.toml").write_text('title = "Patient"\nmayday.acknowledge_s = 0')
    (tmp_path / "units.csv").write_text("Unit\nEngine 1\n")
    (tmp_path / "desk.toml").write_text(f'department.units = "units.csv"\n{UNATTENDED}')
    with served("--config", tmp_path / "desk.toml", "--data", tmp_path / "data") as process:
        (tmp_path / "units.csv").write_text("Unit\nEngine 1\nENGINE 7\n")
        eventually(lambda: get(process, "log"))
        page = open_page(process.url)
        page.get_by_role("button", name="History").click()
        page.click("#load")
        page.fill("#editor [name=title]", "Mill Street")
        page.set_input_files(
            "#editor [name=files]", [sample("00_mayday_analog"), CLIPS / "air.ogg"]
        )
        page.get_by_role("button", name="Load Enter").click()
        link = page.get_by_role("link", name="Open")
        expect(link).to_be_visible(timeout=10_000 * PATIENCE_S)  # It runs at low priority.
        assert (get(process, "alerts"), page.evaluate("heard")) == ([], [])

        send(process, "00_mayday_analog", "101")
        expect(page.locator(".incident")).to_contain_text("ENGINE 7")
        page.goto(f"{process.url}/past/1/")
        expect(page.locator(".incident")).to_contain_text("ENGINE 7")


def test_the_demo_is_a_drill_that_starts_by_itself():
    with served("--demo") as process:
        with httpx.stream("GET", f"{process.url}/api/events", timeout=PATIENCE_S) as response:
            lines = (line[6:] for line in response.iter_lines() if line.startswith("data: "))
            heard = next(each for each in map(json.loads, lines) if each.get("type") == "alert")
        assert (heard["drill"], heard["source"]) == (True, "Demo fireground")
        process.terminate()  # So that it removes its temporary folder.
        process.wait(PATIENCE_S)


def test_a_console_for_other_machines_does_not_start_without_a_login(tmp_path):
    (tmp_path / "desk.toml").write_text('dispatch.host_names = ["desk.example"]')
    command = [*SERVE, "--port", "0", "--config", tmp_path / "desk.toml", "--data", tmp_path]
    refused = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert refused.returncode == 2 and "--add-login" in refused.stderr
    added = subprocess.run(
        [*command, "--add-login", "night"],
        input="a long password\n",
        capture_output=True,
        text=True,
    )
    assert added.stdout.endswith(": night\n") and added.stderr == ""


def test_adding_a_login_says_when_logins_are_not_enforced(tmp_path):
    command = [*SERVE, "--data", tmp_path, "--add-login", "command", "--read-only"]
    added = subprocess.run(command, input="a long password\n", capture_output=True, text=True)
    assert added.stdout.endswith(": command (read-only)\n") and "not enforced" in added.stderr


def test_a_profile_on_the_command_line_replaces_the_configs(tmp_path, monkeypatch):
    (tmp_path / "desk.toml").write_text('dispatch.profile = "jackson"')
    used = []
    monkeypatch.setattr("listener.console.server.run", lambda config, *_: used.append(config))
    serve(profile="hamilton", config=tmp_path / "desk.toml", data=tmp_path)
    phrases = used[0].department.phrases
    assert (phrases.urgent, phrases.evacuate) == ((), ("all companies retreat",))


@pytest.mark.skipif(os.name == "nt", reason="needs SIGSEGV")
def test_a_crash_of_the_models_leaves_the_incident_up_and_hearing_comes_back(tmp_path, open_page):
    (tmp_path / "patient.toml").write_text('title = "Patient"\nmayday.acknowledge_s = 0')
    (tmp_path / "desk.toml").write_text(UNATTENDED)
    with served("--config", tmp_path / "desk.toml", "--data", tmp_path / "data") as process:
        page = open_page(process.url)
        unit, banners = page.locator("#detail .field.unit .value"), page.locator("#banners")
        send(process, "00_mayday_analog", "101")
        eventually(lambda: get(process, "transmissions"))
        expect(unit).to_have_text("Engine 7")
        page.keyboard.press("c")
        expect(page.locator(".incident")).to_contain_text("has this")
        expect(banners).to_be_empty()

        # Held still, so that the next upload is surely in its hands when it dies.
        children = psutil.Process(process.pid).children()  # One only tracks resources.
        workers = (each for each in children if "spawn_main" in " ".join(each.cmdline()))
        models = min(workers, key=psutil.Process.create_time)
        if psutil.LINUX:
            models.rlimit(psutil.RLIMIT_CORE, (0, 0))
        models.suspend()
        try:
            send(process, "34_routine_vocoder", "102")
            models.send_signal(signal.SIGSEGV)
        finally:
            models.resume()

        expect(banners.locator(".banner", has_text="speech models")).to_contain_text("Quiet")
        has_sounded(page, "fault")
        eventually(
            lambda: any(
                e["talkgroup"] == "102" and e["transcript"] for e in get(process, "transmissions")
            )
        )
        state = get(process, "state")
        assert [each["source"] for each in state["health"] if each["alarm"]] == ["hearing"]
        expect(banners).to_contain_text("The speech models were restarted")
        expect(unit).to_have_text("Engine 7")
        send(process, "00_mayday_analog", "103", ago_s=100)
        expect(page.locator(".incident")).to_have_count(2)
        assert process.poll() is None
