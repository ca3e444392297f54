import csv
import tracemalloc
from dataclasses import replace

import pytest

from listener.config.department import Department
from listener.config.desk import DispatchSettings
from listener.desk.reports.recorded import RecordedIncidents
from listener.errors import ListenerError
from listener.events import Health, State, Status
from tests.tracker.radio import (
    ACKNOWLEDGEMENT,
    ALL_CLEAR,
    MAYDAY,
    START,
    alert,
    early,
    tone,
    transmission,
    transmission_of,
)


def recorded(*events, profile="generic"):
    incidents = RecordedIncidents(DispatchSettings(profile=profile), Department())
    for event in events:
        incidents.add(event)
    return incidents


def in_file(event, name, start_s):
    """The same event, in a recording that knows neither its time nor its talk group."""
    origin = type(event.origin)(name)
    return replace(event, origin=origin, start_s=start_s, end_s=start_s + 4)


def test_separate_call_files_make_one_incident_in_any_order():
    call = alert(MAYDAY, source="1.wav")
    events = [
        transmission(ALL_CLEAR, START + 1000, source="3.wav"),
        transmission(ACKNOWLEDGEMENT, START + 30, source="2.wav"),
        early(call),
        call,
        transmission_of(call),
    ]
    [story] = recorded(*events, profile="allegany").stories()
    assert (story.acknowledged_after_s, story.all_clear_after_s) == (30, 1000)
    prompts = [each.at - START for each in story.moments if each.what == "listener"]
    assert (prompts, story.closed_after_s) == ([14, 900], None)


def test_recordings_without_a_time_do_not_mix():
    events = [
        in_file(alert(), "a.wav", 10),
        in_file(transmission(ACKNOWLEDGEMENT), "b.wav", 15),
        in_file(alert(), "b.wav", 100),
        in_file(alert(status=Status.REVIEW), "c.wav", 5),
    ]
    stories = list(recorded(*events).stories())
    assert [(story.title, story.acknowledged_after_s) for story in stories] == [
        ("Incident 1: mayday", None),
        ("Incident 2: mayday", None),
        ("For review: possible mayday", None),
    ]


def test_maydays_a_day_apart_are_two_incidents():
    stories = list(recorded(alert(), alert(MAYDAY, START + 86_400)).stories())
    assert [len(story.dossier.calls) for story in stories] == [1, 1]


def test_each_format_is_written_and_names_unread_files(tmp_path):
    call = in_file(alert(audio=tone()), "a.wav", 61)
    incidents = recorded(
        call,
        in_file(transmission_of(call), "a.wav", 61),
        Health(State.ERROR, "broken.wav", "not audio"),
    )
    for suffix in (".html", ".csv", ".SRT"):
        incidents.write_report(tmp_path / f"report{suffix}")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "broken.wav: not audio" in page and "Engine 15" in page and "data:audio/wav" in page
    rows = list(csv.DictReader((tmp_path / "report.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["what"], row["unit"]) for row in rows] == [("call", "Engine 15"), ("error", None)]
    assert (
        tmp_path / "report.SRT"
    ).read_text() == f"1\n00:01:01,000 --> 00:01:05,000\n{MAYDAY}\n\n"
    with pytest.raises(ListenerError, match=r"\.html"):
        incidents.write_report(tmp_path / "report.pdf")


def test_each_recording_gets_its_own_subtitles(tmp_path):
    incidents = recorded(*(in_file(transmission(name), name, 0) for name in ("a.wav", "b.wav")))
    written = incidents.write_report(tmp_path / "all.vtt")
    assert [path.name for path in written] == ["all.1.a.vtt", "all.2.b.vtt"]


def test_a_report_of_no_calls_names_the_files_dates_and_hours(tmp_path):
    incidents = recorded()
    incidents.add_recording("101-1767268800_851000000.wav", 3700, 3600)
    incidents.write_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    told = ("No call for help was found", "851000000.wav", "2026-01-0", "1:00:00 of 1:01:40")
    assert [each for each in told if each not in page] == []


def test_routine_audio_is_not_held_in_memory():
    routine, audio = transmission("Water is on."), tone(2)
    incidents = recorded(replace(routine, audio=audio))
    tracemalloc.start()
    for number in range(30):
        incidents.add(replace(routine, id=str(number), audio=audio.copy()))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < audio.nbytes
