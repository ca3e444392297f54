import socket
import time

import numpy as np
import pytest

from benchmarks.processes import free_port
from listener.config.sources import (
    DeviceSettings,
    Expectations,
    SourceDefaults,
    expectations,
    parse_source,
)
from listener.events import SAMPLE_RATE, Health, Origin, State
from listener.health import checking as health
from listener.health.checking import HealthCheck
from listener.health.source import SourceStatus
from listener.sources.runner import Sources
from tests.hearing.audio import at, hiss, over, speech, tone
from tests.hearing.bursts import garble
from tests.sources.helpers import RecordingSink, framed, quiet, wait_for

UP = Health(State.LISTENING, "radio")
CALL = Origin("radio", "7")
EPOCH = 1_800_000_000


class Watched:
    """A source under its check, on a clock that the test sets."""

    def __init__(self, monkeypatch, expected):
        self.steady, self.set_by, self.sink = 0, 0, RecordingSink()
        monkeypatch.setattr(health, "time", self)
        self.check = HealthCheck(self.sink, "radio", expected)

    strftime, localtime = time.strftime, time.localtime

    def monotonic(self):
        return self.steady

    def time(self):
        return EPOCH + self.steady + self.set_by

    def at(self, seconds, event=None):
        """The lines that a tick, a call or the source's own report brings."""
        self.steady, self.sink.health = seconds, []
        if isinstance(event, Origin):
            self.check.open(event, live=True).push(hiss(0.1, -60))
        elif event:
            self.check.report(event)
        self.check.tick()
        return self.sink.health


def states(lines):
    return [each.state for each in lines]


def test_a_sender_waits_then_listens_and_its_silence_is_a_warning_and_then_an_alarm(monkeypatch):
    source = Watched(monkeypatch, Expectations(100, 200))
    assert states(source.at(0, UP)) == [State.WAITING]
    assert source.at(50, CALL) == [UP]
    assert source.at(149) == []
    (warning,) = source.at(150)
    assert (warning.state, "Last heard at" in warning.detail) == (State.DEGRADED, True)
    assert source.at(249) == []
    assert states(source.at(250)) == [State.NOT_LISTENING]
    assert source.at(300, CALL) == [UP]


def test_a_silence_alarm_names_the_refusal_that_may_have_caused_it(monkeypatch):
    source = Watched(monkeypatch, Expectations(100, 200))
    source.at(0, UP)
    source.at(10, Health(State.DEGRADED, UP.source, "an upload was refused: Invalid API key"))
    source.at(70, UP)
    (alarm,) = source.at(200)
    assert (alarm.state, "Invalid API key" in alarm.detail) == (State.NOT_LISTENING, True)


def test_a_sender_that_never_starts_is_an_alarm_too_and_a_clock_that_is_set_is_not(monkeypatch):
    source = Watched(monkeypatch, Expectations(100, 200))
    source.at(0, UP)
    source.set_by = 10**8
    assert source.at(1) == []
    assert "Nothing since the start" in source.at(200)[0].detail


def test_the_end_of_an_outage_gives_its_span_and_cause(monkeypatch):
    source = Watched(monkeypatch, Expectations(0, 0, is_continuous=True))
    assert source.at(0, UP) == [UP]
    source.at(10, CALL)
    faults = [Health(State.NOT_LISTENING, "radio", why) for why in ("It stalled.", "Refused.") * 2]
    assert [source.at(25, each) for each in faults][2:] == [[], []]
    (back,) = source.at(40, UP)
    assert (back.state, back.lost_s, back.time) == (State.LISTENING, 30, EPOCH + 10)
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
    check = HealthCheck(sink, "radio", Expectations(43_200, 86_400, is_continuous=True))
    check.report(UP)
    feed = check.open(Origin("radio", "Fire 1"), live=True)
    for part in parts:
        feed.push(part)
    return sink, check.last_heard()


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
    clicking = hiss(200, -55)
    clicking[:: 7 * SAMPLE_RATE] = 0.5
    sink, last_heard = heard_on_a_line(clicking)
    assert (sink.health, last_heard.at) == ([UP], None)
    sink, last_heard = heard_on_a_line(np.tile(speech("masked"), 50), tone(1000, 8))
    assert (sink.health, last_heard.talkgroups[0][0].talkgroup) == ([UP], "Fire 1")


@pytest.mark.parametrize(
    "dead", [lambda: hiss(310, -85), lambda: quiet(310)], ids=["card", "zeros"]
)
def test_a_pulled_lead_is_a_warning_and_then_an_alarm_until_it_is_back(dead):
    sink, _ = heard_on_a_line(hiss(30, -62), speech("sentence"), hiss(9, -62), dead(), hiss(6, -62))
    assert sink.states == [State.LISTENING, State.DEGRADED, State.NOT_LISTENING, State.LISTENING]
    assert "Fire 1 has lost its usual faint noise" in sink.details(State.NOT_LISTENING)


def test_the_faint_hum_of_a_loose_lead_is_only_a_warning():
    sink, _ = heard_on_a_line(hiss(30, -75), at(-50, tone(60, 320)))
    assert sink.states == [State.LISTENING, State.DEGRADED]


@pytest.mark.parametrize(
    "parts",
    [
        lambda: [quiet(400)],
        lambda: [hiss(400, -85)],
        lambda: [quiet(30), speech("sentence"), hiss(100, -60), quiet(400)],
        lambda: [hiss(30, -85), speech("sentence"), hiss(40, -60), hiss(400, -85)],
        lambda: [hiss(30, -60 - step) for step in range(0, 24, 2)],
    ],
    ids=["digital silence", "always faint", "gated", "amplifier shuts down", "slow drift"],
)
def test_a_quiet_line_is_not_taken_for_a_dead_one(parts):
    assert heard_on_a_line(*parts())[0].health == [UP]


def test_a_new_level_is_trusted_once_a_call_has_come_over_it():
    sink, _ = heard_on_a_line(hiss(30, -60), hiss(70, -80), speech("sentence"), hiss(400, -80))
    assert sink.states == [State.LISTENING, State.DEGRADED, State.LISTENING]


def test_the_config_has_the_last_word_on_radio_ids():
    sink = RecordingSink()
    check = HealthCheck(sink, "radio", Expectations(0, 0, ids_trusted=False))
    check.open(Origin("radio", radio_id="7"), live=True)
    assert sink.feeds[0].origin.ids_trusted is check.last_heard().ids_trusted is False


def test_many_small_losses_are_few_lines_and_add_up():
    sink = RecordingSink()
    status = SourceStatus(HealthCheck(sink, "radio", Expectations(0, 0)), "radio")
    for number in range(100):
        status.lost(0.02, "packets did not arrive", 1_800_000_000 + number)
    status.tell_losses()
    losses = [each for each in sink.health if each.lost_s]
    assert len(losses) < 5 and sum(each.lost_s for each in losses) == pytest.approx(2)
    assert losses[0].time == pytest.approx(1_800_000_000 - 0.02)
    assert losses[-1].detail.endswith(": packets did not arrive")
