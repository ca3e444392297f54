import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from listener import recordings
from listener.errors import ListenerError
from listener.evaluation.curves import calibration, sensitivity_curve
from listener.evaluation.page import write_page
from listener.evaluation.report import Report
from listener.events import Evidence, Kind, Spot, Transcript
from tests.evaluation.outcomes import alert, outcome
from tests.scanning.commands import PATIENCE_S, lines_of, mayday, run, save, silence
from tests.support import require

MARKUP = "<img src=x onerror=alert(1)>[/b]"


@pytest.fixture
def labels(tmp_path):
    """One real mayday, which is also mislabelled in two ways, and one that is silent."""
    for name in ("heard", "other_kind", "not_routine"):
        save(tmp_path / f"{name}.wav", mayday())
    save(tmp_path / "silent.wav", silence(2))
    save(tmp_path / "radio/quiet.wav", silence(36))
    rows = [
        "file,kind,condition,text,name",
        f"heard.wav,mayday,{MARKUP},,nobody",
        "other_kind.wav,urgent",
        "not_routine.wav,routine",
        "silent.wav,mayday,mask,mayday mayday",
    ]
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    return tmp_path / "labels.csv"


def test_real_clips_are_scored_and_an_unreadable_one_still_counts(labels):
    labels.write_text(labels.read_text() + "\nabsent.wav,mayday")
    result = run("eval", labels, "--json", "--background", labels.parent / "radio")

    figures = {line["name"]: line for line in lines_of(result.stdout, "figure")}
    expected = {
        "mayday.surfaced": (1, 3),
        "mayday.surfaced@mask": (0, 1),
        "urgent.surfaced": (0, 1),
        "urgent.flagged": (1, 1),
        "routine.flagged": (1, 1),
        "name.right": (0, 1),
        "words.error_rate": (2, 2),
        "background.alerts_per_hour": (0, 0.01),
    }
    assert {name: (figures[name]["count"], figures[name]["total"]) for name in expected} == expected
    assert len(lines_of(result.stdout, "clip")) == 5
    assert {each["missed_maydays"]["count"] for each in lines_of(result.stdout, "sensitivity")} == {
        2
    }
    summary = lines_of(result.stdout)[-1]
    assert summary["misses"] == ["silent.wav", "absent.wav", "other_kind.wav"]
    assert (summary["false_flags"], summary["unreadable"]) == (["not_routine.wav"], ["absent.wav"])
    assert "absent.wav" in result.stderr
    assert result.exit_code == 1


@pytest.mark.parametrize(("floor", "status"), [("50%", 0), ("0.51", 1)])
def test_floors_set_the_exit_status(labels, floor, status):
    labels.write_text("\n".join(row for row in labels.read_text().split("\n") if "_" not in row))
    result = run("eval", labels, "--min", f"mayday.surfaced={floor}")
    assert result.exit_code == status
    assert "silent.wav: mayday, raised nothing" in result.stdout
    assert ("Not met: mayday.surfaced is 50.0%" in result.stderr) is bool(status)


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--min", "evacuate.surfaced=1"], "no such figure"), (["--html", "a.csv"], "must end in")],
)
def test_bad_options_are_refused(labels, options, cause):
    with pytest.raises(ListenerError, match=cause):
        run("eval", labels, *options)


def heard(score):
    return (Evidence(spots=(Spot("mayday", 1, score),), transcript=Transcript("made it", 0.9)),)


def test_a_higher_sensitivity_trades_misses_for_false_flags():
    scores = [step / 2 for step in range(-20, 21)]
    calls = [outcome(Kind.MAYDAY, evidence=heard(score)) for score in scores]
    background = [outcome(None, evidence=heard(score)) for score in scores]
    curve = sensitivity_curve(calls, background, configured=0.45)

    (configured,) = [point for point in curve if point.configured]
    assert configured.missed_maydays.value == 1  # None of these outcomes holds an alert.
    curve.remove(configured)
    misses = [point.missed_maydays.count for point in curve]
    assert misses == sorted(misses, reverse=True)
    assert misses[0] > misses[-1]
    assert [point.false_flags.count for point in curve] == [len(scores) - each for each in misses]


def test_calibration_sets_confidence_against_the_share_that_were_right():
    bins = calibration(
        [
            outcome(Kind.MAYDAY, alert(confidence=1.0), alert(Kind.URGENT, confidence=0.3)),
            outcome(None, alert(confidence=0.9)),
        ]
    )
    assert [(each.confidence, each.right.value) for each in bins] == [(0.3, 0), (0.95, 0.5)]


def test_the_page_stands_alone_plays_its_misses_and_keeps_text_as_text(tmp_path):
    require(shutil.which("chromium"), "needs chromium")
    real = {"path": recordings.SELF_TEST, "name": MARKUP, "condition": MARKUP}
    outcomes = [
        outcome(Kind.MAYDAY, text=MARKUP, transcript=MARKUP, **real),
        outcome(None, replace(alert(), transcript=MARKUP, reasons=(MARKUP,)), **real),
        outcome(Kind.MAYDAY, alert(name=(MARKUP, 1)), answers={"name": ("diaz",)}),
        outcome(Kind.URGENT, name="absent.wav", error=MARKUP),
    ]
    path = tmp_path / "report.html"
    write_page(Report(MARKUP, MARKUP, 0.5, False, outcomes), path)

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.locator("img").count() == 0
        assert page.locator("#misses h3").all_inner_texts() == [MARKUP, "absent.wav"]
        assert page.locator("svg").count() == 2
        durations_s = page.locator("audio").evaluate_all(
            """players => Promise.all(players.map(player => new Promise((resolve, reject) => {
                player.oncanplay = () => resolve(player.duration);
                player.onerror = reject;
                player.preload = "auto";
                player.load();
            })))"""
        )
    assert durations_s == pytest.approx([len(mayday()) / 16000, 2], abs=0.2)
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
