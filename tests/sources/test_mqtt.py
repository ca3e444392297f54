import base64
import json
import socket
import time

import numpy as np
import pytest

from benchmarks.processes import free_port
from listener.audio.decoding import read_audio
from listener.config.sources import MqttSettings, parse_source
from listener.errors import ListenerError
from listener.events import Kind, State, Status
from listener.recordings import SELF_TEST
from listener.sources.live import mqtt
from listener.sources.runner import Sources
from tests.mosquitto import Broker
from tests.pipeline.listening import alerts, listening
from tests.sources.helpers import (
    framed,
    granted,
    m4a,
    pcm,
    running,
    sidecar,
    tone,
    wait_for,
    wav,
)


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


def source(broker, login="", **more):
    return MqttSettings(url=f"mqtt://{login}127.0.0.1:{broker.port}/county/tr", **more)


def tell(broker, subtopic, retain=False, **keys):
    broker.publish(f"county/tr/{subtopic}", json.dumps(keys), retain)


def test_a_button_is_raised_once_however_often_its_call_is_told(tmp_path, broker):
    tell(broker, "call_start", retain=True, call=granted(call_num=1, emergency=True))
    with running(source(broker, talkgroups=[4101]), tmp_path) as sink:
        assert sink.health[0].state is State.WAITING
        tell(broker, "call_start", call=granted())
        tell(broker, "calls_active", calls=None)
        tell(broker, "call_start", call=granted(talkgroup=9, emergency=True))
        for _ in range(2):
            tell(broker, "calls_active", calls=[granted(emergency=True)])
        tell(broker, "call_end", call=granted(emergency=True))
        patched = granted(call_num=78, talkgroup=9, talkgroup_patches="9,4101", conventional=True)
        tell(broker, "call_start", call=patched)
        routine, pressed, last = (feed.origin for feed in sink.wait_closed(3))
    assert (routine.emergency_flag, pressed.emergency_flag, last.patched) == (
        False,
        True,
        ("4101",),
    )
    assert (pressed.channel, pressed.radio_id, pressed.radio_alias) == ("metro/4101", "7", "E5")
    assert (pressed.ids_trusted, last.ids_trusted) == (True, False)


@pytest.mark.parametrize(("key", "encoded"), [("wav", wav), ("m4a", m4a)])
def test_finished_calls_are_heard_after_bad_messages(tmp_path, broker, key, encoded):
    def call(content):
        audio = {"audio_wav_base64": "", f"audio_{key}_base64": base64.b64encode(content).decode()}
        return audio | {"metadata": json.loads(sidecar())}

    with running(source(broker), tmp_path) as sink:
        broker.publish("county/tr/call_start", "{")
        tell(broker, "audio", call=call(b"not audio"))
        tell(broker, "audio", call=call(encoded(tone(500, 2))))
        wait_for(lambda: sink.seconds_of(500) > 1.9, sink)
    assert (sink.feeds[-1].origin.radio_id, sink.feeds[-1].live) == ("7001234", False)
    assert "not a JSON object" in sink.details(State.DEGRADED)
    assert "talk group 4101: an unknown length was lost" in sink.details(State.DEGRADED)


def test_a_stopped_recorder_and_a_stopped_broker_are_both_seen(tmp_path, broker):
    with running(source(broker), tmp_path) as sink:
        tell(broker, "trunk_recorder/status", retain=True, status="disconnected")
        wait_for(lambda: "Trunk Recorder has stopped" in sink.details(State.NOT_LISTENING), sink)
        tell(broker, "trunk_recorder/status", retain=True, status="connected")
        sink.wait_state(State.LISTENING)
        broker.stop()
        wait_for(lambda: "connection to the broker was lost" in sink.details(State.NOT_LISTENING))
        broker.start()
        sink.wait_state(State.LISTENING)
        tell(broker, "call_start", call=granted())
        sink.wait_closed(1)


def test_the_heartbeat_shows_whether_the_recorder_runs(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(mqtt, "HEARTBEAT_S", 0.1)
    monkeypatch.setattr("listener.config.sources.SENDER_SILENCE_S", 0.1)
    settings = source(broker, talkgroups=[4101])
    with running(settings, tmp_path, until=State.NOT_LISTENING) as sink:
        assert "its MQTT topic is county/tr" in sink.details(State.NOT_LISTENING)
        monkeypatch.setattr(mqtt, "HEARTBEAT_S", 600)
        tell(broker, "calls_active", calls=None)
        wait_for(lambda: sink.health[-1].state is State.LISTENING, sink)
        time.sleep(1)
        assert sink.health[-1].state is State.LISTENING
        monkeypatch.setattr(mqtt, "HEARTBEAT_S", 0.1)
        sink.wait_state(State.NOT_LISTENING)
    assert not sink.feeds and "No traffic" not in str(sink)


def test_a_silence_limit_that_is_set_still_holds(tmp_path, broker):
    with running(source(broker, silence_limit_s=0.5, silence_alarm_s=0), tmp_path) as sink:
        tell(broker, "calls_active", calls=None)
        wait_for(lambda: "No traffic" in str(sink), sink)


def test_a_control_channel_that_is_not_decoded_is_reported(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(mqtt, "UNDECODED_S", 0)
    with running(source(broker), tmp_path) as sink:
        for rate, state in ((0.0, State.DEGRADED), (39.5, State.LISTENING)):
            tell(broker, "rates", rates=[{"sys_name": "metro", "decoderate": rate}])
            sink.wait_state(state)
    assert "control channel of metro" in sink.details(State.DEGRADED)


def test_one_press_on_three_sites_is_raised_once_and_then_given_its_radio(tmp_path, broker):
    with running(source(broker), tmp_path) as sink:
        for unit in (-1, 7):
            for number, site in enumerate(("north", "south", "east")):
                call = granted(emergency=True, unit=unit, sys_name=site, call_num=number)
                tell(broker, "call_start", call=call)
        tell(broker, "call_start", call=granted(emergency=True, unit=8, sys_name="west"))
        bare, named, other = (feed.origin for feed in sink.wait_closed(3))
    assert [each.radio_id for each in (bare, named, other)] == [None, "7", "8"]
    assert (named.channel, named.started_at) == (bare.channel, bare.started_at)
    assert named.emergency_flag and len(sink.feeds) == 3


def test_a_call_without_audio_names_the_setting_and_keeps_its_flag(tmp_path, broker):
    with running(source(broker), tmp_path) as sink:
        tell(broker, "audio", call={"metadata": json.loads(sidecar(emergency=1))})
        (feed,) = sink.wait_closed(1)
    assert feed.origin.emergency_flag and "mqtt_audio_type" in sink.details(State.DEGRADED)


def test_a_login_is_sent_but_never_shown(tmp_path):
    with Broker(tmp_path, login=("desk", "hunter2#/@")) as broker:
        with running(source(broker, "desk:hunter2@"), tmp_path, until=State.NOT_LISTENING) as sink:
            assert "refused the login" in sink.details(State.NOT_LISTENING)
        with running(source(broker, "desk:hunter2#/@@"), tmp_path) as allowed:
            assert "hunter2" not in f"{sink} {allowed}"


@pytest.mark.parametrize(
    "url", ["mqtt://127.0.0.1", "mqtt://127.0.0.1/a/+", "mqtt://127.0.0.1:99999/a"]
)
def test_a_wrong_url_is_refused_at_the_start(tmp_path, url):
    with pytest.raises(ListenerError, match="An MQTT source's"):
        Sources([parse_source(url)], None, tmp_path)


def test_the_button_and_the_live_audio_are_one_alert(tmp_path, broker):
    port, events = free_port(socket.SOCK_DGRAM), []
    sources = Sources([source(broker), parse_source(f"simplestream://:{port}")], None, tmp_path)
    with (
        listening(events.append) as pipeline,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        sources.start(pipeline)
        try:
            wait_for(lambda: len(events) == 2, events)
            tell(broker, "call_start", call=granted(emergency=True))
            for piece in np.array_split(read_audio(SELF_TEST), 16):
                sender.sendto(framed(pcm(piece), audio_sample_rate=16_000), ("127.0.0.1", port))
            wait_for(lambda: any(each.also_heard and each.transcript for each in alerts(events)))
        finally:
            sources.stop()
    (alert,) = alerts(events)
    assert (alert.kind, alert.status, len(alert.audio) > 0) == (Kind.MAYDAY, Status.ALERT, True)
    assert (alert.origin.emergency_flag, alert.origin.ids_trusted) == (True, True)
    assert "the radio's emergency button was pressed" in alert.reasons


def test_a_radio_id_that_comes_late_updates_the_button_s_one_review(tmp_path, broker):
    events, sources = [], Sources([source(broker)], None, tmp_path)
    with listening(events.append) as pipeline:
        sources.start(pipeline)
        try:
            wait_for(lambda: events)
            tell(broker, "call_start", call=granted(emergency=True, unit=-1))
            wait_for(lambda: alerts(events), events)
            tell(broker, "call_start", call=granted(emergency=True))
            wait_for(lambda: alerts(events)[-1].origin.radio_id, events)
        finally:
            sources.stop()
    (alert,) = alerts(events)
    assert (alert.status, alert.origin.radio_id) == (Status.REVIEW, "7")
