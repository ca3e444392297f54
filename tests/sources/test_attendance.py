import socket

import numpy as np
import pytest

from benchmarks.processes import free_port
from listener.events import SAMPLE_RATE, Health, Origin, State
from listener.sources.attendance import Attendance, Now
from listener.sources.monitor import Monitor
from listener.sources.runner import Sources
from listener.sources.settings import (
    DeviceSettings,
    Expectations,
    SourceDefaults,
    expectations,
    parse_source,
)
from listener.sources.status import SourceStatus
from tests.hearing.audio import at, hiss, over, speech, tone
from tests.hearing.bursts import garble
from tests.sources.helpers import RecordingSink, framed, wait_for

UP = Health(State.LISTENING, "radio")


def when(seconds):
    return Now(seconds, 1_800_000_000 + seconds)


def states(lines):
    return [each.state for each in lines]


def test_a_sender_waits_then_listens_and_its_silence_is_a_warning_and_then_an_alarm():
    attendance = Attendance("radio", Expectations(100, 200), when(0))
    assert states(attendance.note_health(UP, when(0))) == [State.WAITING]
    attendance.note_call(Origin("radio", "7"), when(50))
    assert attendance.news(when(50)) == [UP]
    assert attendance.news(when(149)) == []
    (warning,) = attendance.news(when(150))
    assert (warning.state, "Last heard at" in warning.detail) == (State.DEGRADED, True)
    assert attendance.news(when(249)) == []
    assert states(attendance.news(when(250))) == [State.NOT_LISTENING]
    attendance.note_call(Origin("radio", "7"), when(300))
    assert attendance.news(when(300)) == [UP]


def test_a_sender_that_never_starts_is_an_alarm_too_and_a_clock_that_is_set_is_not():
    attendance = Attendance("radio", Expectations(100, 200), when(0))
    attendance.note_health(UP, when(0))
    assert attendance.news(Now(1, 1_900_000_000)) == []
    assert "Nothing since the start" in attendance.news(when(200))[0].detail


def test_the_end_of_an_outage_gives_its_span_and_cause():
    attendance = Attendance("radio", Expectations(0, 0, is_continuous=True), when(0))
    assert attendance.note_health(UP, when(0)) == [UP]
    attendance.note_audio(when(10).unix)
    faults = [Health(State.NOT_LISTENING, "radio", why) for why in ("It stalled.", "Refused.") * 2]
    assert [attendance.note_health(each, when(25)) for each in faults][2:] == [[], []]
    (back,) = attendance.note_health(UP, when(40))
    assert (back.state, back.lost_s, back.time) == (State.LISTENING, 30, when(10).unix)
    assert back.detail.startswith("Nothing was heard for 30 s from ")
    assert back.detail.endswith("It stalled.")


def test_limits_come_from_the_source_the_defaults_or_its_kind():
    def limits(source, **defaults):
        expected = expectations(source, SourceDefaults(**defaults))
        return expected.silence_limit_s, expected.silence_alarm_s

    assert limits(parse_source("simplestream://:1")) == limits(None) == (3600, 7200)
    assert limits(DeviceSettings()) == (43_200, 86_400)
    assert limits(DeviceSettings(), silence_limit_s=60, silence_alarm_s=0) == (60, 0)
    assert limits(parse_source("airband://:1?silence_limit_s=0"), silence_alarm_s=9) == (0, 0)


def test_a_real_port_waits_hears_and_falls_silent(tmp_path):
    port, sink = free_port(socket.SOCK_DGRAM), RecordingSink()
    sources = Sources([parse_source(f"simplestream://:{port}?silence_limit_s=2")], None, tmp_path)
    sources.start(sink)
    try:
        assert wait_for(lambda: sink.health)[0].state is State.WAITING
        assert sources.last_heard()[0].at is None
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for system in ("metro", "county"):
                sender.sendto(framed(bytes(16_000), short_name=system), ("127.0.0.1", port))
        sink.wait_closed(2)
        wait_for(lambda: "Last heard" in sink.details(State.NOT_LISTENING), sink)
    finally:
        sources.stop()
    line = sources.last_heard()[0].to_json()
    assert line["last_heard"] == max(each["last_heard"] for each in line["talkgroups"])
    assert {each["system"] for each in line["talkgroups"]} == {"metro", "county"}


def heard_on_a_line(*parts):
    sink = RecordingSink()
    monitor = Monitor(sink, "radio", Expectations(0, 0, is_continuous=True))
    monitor.report(UP)
    feed = monitor.open(Origin("radio", "Fire 1"), live=True)
    for part in parts:
        feed.push(part)
    return sink, monitor.last_heard()


def mains(seconds):
    return at(-25, np.sign(tone(60, seconds)))


@pytest.mark.parametrize(
    ("sound", "words"),
    [
        (lambda: over(mains(40), at(-15, speech("sentence")), 10), "steady buzz"),
        (lambda: hiss(125, -25), "steady noise"),
        (lambda: garble(20), "only garble"),
    ],
    ids=["buzz", "noise", "garble"],
)
def test_a_deaf_line_is_reported_until_it_is_clear_again(sound, words):
    sink, _ = heard_on_a_line(sound(), hiss(4, -70), speech("sentence"), hiss(2, -70))
    assert sink.states == [State.LISTENING, State.DEGRADED, State.LISTENING]
    assert f"talk group Fire 1 has {'a ' * ('buzz' in words)}{words}" in sink.details(
        State.DEGRADED
    )


def test_a_quiet_line_with_clicks_is_not_heard_and_long_talk_is_no_trouble():
    quiet = hiss(200, -55)
    quiet[:: 7 * SAMPLE_RATE] = 0.5
    sink, last_heard = heard_on_a_line(quiet)
    assert (sink.health, last_heard.at) == ([UP], None)
    sink, last_heard = heard_on_a_line(np.tile(speech("masked"), 50), tone(1000, 8))
    assert (sink.health, last_heard.talkgroups[0][0].talkgroup) == ([UP], "Fire 1")


def test_the_config_has_the_last_word_on_radio_ids():
    sink = RecordingSink()
    monitor = Monitor(sink, "radio", Expectations(0, 0, ids_trusted=False))
    monitor.open(Origin("radio", radio_id="7"), live=True)
    assert sink.feeds[0].origin.ids_trusted is monitor.last_heard().ids_trusted is False


def test_many_small_losses_are_few_lines_and_add_up():
    sink = RecordingSink()
    status = SourceStatus(Monitor(sink, "radio", Expectations(0, 0)), "radio")
    for number in range(100):
        status.lost(0.02, "packets did not arrive", 1_800_000_000 + number)
    status.tell_losses()
    losses = [each for each in sink.health if each.lost_s]
    assert len(losses) < 5 and sum(each.lost_s for each in losses) == pytest.approx(2)
    assert losses[0].time == pytest.approx(1_800_000_000 - 0.02)
    assert losses[-1].detail.endswith(": packets did not arrive")
