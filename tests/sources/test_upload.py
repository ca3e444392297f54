import json
import socket
import sqlite3

import pytest

from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, State
from listener.sources import limits
from listener.sources.calls.spool import Spool
from listener.sources.calls.upload import Uploads
from tests.sources.helpers import (
    FORM_TYPE,
    RecordingSink,
    bare_mp3,
    encode,
    form,
    m4a,
    quiet,
    sidecar,
    tone,
    wait_for,
    wav,
)
from tests.sources.uploading import ACCEPTED, KEY, SOUND, START, finished, server


def test_a_trunk_recorder_upload(tmp_path):
    head = 'Content-Disposition: form-data; name="audio"; filename="a.m4a"\r\nContent-Type: x/y'
    sources = '[{"pos": 0.00, "src": 7, "tag": "Eng "5""}, {"pos": 1.00, "src": 8, "tag": "IC"}]'
    frequencies = [{"pos": 0.0, "time": START}, {"pos": 1.0, "time": START + 5}]
    fields = {
        "audioType": "audio/mp4",
        "dateTime": START,
        "frequencies": json.dumps(frequencies),
        "key": KEY,
        "patches": "[]",
        "talkgroup": 4101,
        "talkgroupLabel": "Fire Ops",
        "sources": sources,
        "system": 0,
        "systemLabel": "metro",
    }
    with server(tmp_path) as (sink, client):
        assert client.post(form([("audio", m4a(tone(500, 2)), head), *fields.items()])) == ACCEPTED
        first, second = (feed.origin for feed in sink.wait_closed(2))
    assert (first.talkgroup, first.talkgroup_name, first.system) == ("4101", "Fire Ops", "metro")
    assert (first.radio_id, first.radio_alias, first.time_at(0)) == ("7", 'Eng "5"', START)
    assert (second.radio_alias, second.time_at(1.0)) == ("IC", START + 5)
    assert sink.seconds_of(500) == pytest.approx(2, abs=0.1)
    assert not sink.feeds[0].live


@pytest.mark.parametrize("filename", ['filename="20260101_031502.000.mp3"; ', ""])
def test_sdrtrunk_tests_its_connection_then_uploads_with_or_without_a_name(tmp_path, filename):
    fields = {"key": KEY, "system": 1, "dateTime": START, "talkgroup": 0, "source": 7001234}
    fields |= {"talkerAlias": "E5", "talkgroupLabel": "", "talkgroupGroup": "null"}
    audio = (
        "audio",
        bare_mp3(tone(500, 1)),
        f'Content-Disposition: form-data; {filename}name="audio"',
    )
    upgrade = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAEA"}
    with server(tmp_path) as (sink, client):
        test = client.post(form([("key", KEY), ("system", 1), ("test", 1)]))
        assert test == (417, "Incomplete call data: no talkgroup\n")
        assert client.post(form([*fields.items(), audio]), **upgrade) == ACCEPTED
        (feed,) = sink.wait_closed(1)
    assert (feed.origin.talkgroup, feed.origin.radio_id) == (None, "7001234")
    assert sink.seconds_of(500) == pytest.approx(1, abs=0.1)
    assert sink.states == [State.LISTENING]


@pytest.mark.parametrize("filename", ['; filename="call.json"', ""])
def test_an_upload_script_sends_its_json_as_a_file_or_a_field(tmp_path, filename):
    head = f'Content-Disposition: form-data; name="meta"{filename}'
    with server(tmp_path) as (sink, client):
        for talkgroup in (4104, 4105):
            meta = ("meta", sidecar(talkgroup=talkgroup, emergency=1), head)
            body = form([("key", KEY), meta, ("audio", SOUND)])
            assert client.post(body, "trunk-recorder-call-upload") == ACCEPTED
        origin = min((feed.origin for feed in sink.wait_closed(2)), key=lambda each: each.channel)
    assert (origin.channel, origin.radio_id, origin.time_at(0)) == ("metro/4104", "7001234", START)
    assert origin.emergency_flag and sink.seconds_of(500) == 2


def test_a_call_whose_json_is_damaged_is_heard_and_reported(tmp_path):
    with server(tmp_path) as (sink, client):
        body = form([("key", KEY), ("meta", '{"talkgr'), ("audio", SOUND)])
        assert client.post(body, "trunk-recorder-call-upload") == ACCEPTED
        sink.wait_closed(1)
    assert sink.seconds_of(500) == 1 and "meta is not" in sink.details(State.DEGRADED)


def test_refusals_name_their_cause_and_reach_a_person(tmp_path):
    hours = encode(quiet(1), "flac", "flac")
    hours = hours[:22] + (2 * 3600 * SAMPLE_RATE).to_bytes(4) + hours[26:]
    with server(tmp_path) as (sink, client):
        for reply, status, text in [
            (client.upload(key="wrong é"), 401, "Invalid API key"),
            (client.upload(key=None), 401, "Invalid API key"),
            (client.post(form([("key", "x"), ("system", 1), ("test", 1)])), 401, "Invalid API key"),
            (client.upload(talkgroup=None), 417, "no talkgroup"),
            (client.upload(dateTime=None), 417, "no datetime"),
            (client.upload(wav(quiet(0))), 417, "no audio"),
            (client.upload(b"not audio " * 99), 415, "not a recording"),
            (client.upload(hours), 413, "60 minutes"),
            (client.upload(sources="x" * 300_000), 413, "256 KiB"),
            (client.upload(**{f"f{n}": n for n in range(70)}), 413, "64 fields"),
            (client.post(b"{}", **{"Content-Type": "application/json"}), 400, "Not a multipart"),
            (client.post(form([("key", KEY), ("audio", SOUND)])[:-99]), 417, "cut short"),
        ]:
            assert reply[0] == status and text in reply[1]
    assert not sink.feeds and not Spool(tmp_path).waiting()
    assert "an upload was refused: Invalid API key" in sink.details(State.DEGRADED)


def test_an_oversized_upload_is_refused_before_its_body_comes(tmp_path):
    with (
        server(tmp_path) as (_, client),
        socket.create_connection(("127.0.0.1", client.port), timeout=60) as connection,
    ):
        head = f"POST /api/call-upload HTTP/1.1\r\nHost: x\r\nContent-Type: {FORM_TYPE}\r\n"
        connection.sendall(f"{head}Content-Length: {1 << 40}\r\n\r\n".encode())
        assert b" 413 " in connection.recv(1000)


def test_a_call_that_understates_its_length_is_cut_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UPLOAD_S", 10)
    flac = encode(tone(500, 30), "flac", "flac")
    with server(tmp_path) as (sink, client):
        assert client.upload(flac[:22] + bytes(4) + flac[26:]) == ACCEPTED
        assert sink.wait_closed(1)[0].length_s <= 10
    assert "only its first 10 s" in sink.details(State.DEGRADED)


@pytest.mark.parametrize("key", [None, "", " "])
def test_there_are_no_uploads_without_a_key(tmp_path, key):
    with pytest.raises(ListenerError, match="LISTENER_UPLOAD_KEY"):
        Uploads(key, tmp_path)


def test_a_call_stays_on_disk_until_its_events_are_out_and_is_never_heard_again(tmp_path):
    with server(tmp_path, RecordingSink(holds_done=True)) as (first, client):
        assert client.upload() == ACCEPTED
        assert len(Spool(tmp_path).waiting()) == 1
        first.wait_closed(1)
    with server(tmp_path) as (second, client):
        finished(tmp_path)
    with server(tmp_path) as (third, client):
        assert client.upload() == ACCEPTED
        finished(tmp_path)
    assert [sink.seconds_of(500) for sink in (first, second, third)] == [1, 1, 0]
    assert first.feeds[0].origin == second.feeds[0].origin
    assert not any(KEY.encode() in path.read_bytes() for path in tmp_path.iterdir())


def test_with_a_full_disk_the_call_is_still_heard(tmp_path, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with server(tmp_path) as (sink, client):
        for method in ("add", "finish"):
            monkeypatch.setattr(Spool, method, full)
        assert client.upload()[0] == 507
        sink.wait_closed(1)
    assert sink.seconds_of(500) == 1
    assert "disk is full" in sink.details(State.DEGRADED)


def test_a_new_call_passes_the_queue_which_then_goes_oldest_and_newest_in_turn(tmp_path):
    sink = RecordingSink(holds_done=True)
    sink.spotter_backlog_s = 1e6
    with server(tmp_path, sink) as (_, client):
        for number in range(1, 201):
            assert client.upload(wav(tone(500, 0.1)), talkgroup=number) == ACCEPTED
        wait_for(lambda: "backlog" in sink.details(State.DEGRADED), sink)
        client.upload(talkgroup=911)
        sink.spotter_backlog_s = 100  # Too busy for the queue, but not for an arrival.
        assert [feed.origin.talkgroup for feed in sink.wait_closed(1)] == ["911"]
        sink.spotter_backlog_s = 0
        order = [feed.origin.talkgroup for feed in sink.wait_closed(201)]
        sink.wait_state(State.LISTENING)
    assert set(order[1:5]) == {"1", "200", "2", "199"}
    assert len(set(order)) == 201


def test_the_sides_of_a_stereo_upload_are_heard_apart(tmp_path):
    with server(tmp_path) as (sink, client):
        assert client.upload(wav([tone(500, 1), tone(900, 1)])) == ACCEPTED
        feeds = sink.wait_closed(2)
        finished(tmp_path)
    assert [feed.origin.talkgroup for feed in feeds] == ["4101 channel 1", "4101 channel 2"]


def test_what_an_upload_lacks_is_told_with_its_time(tmp_path):
    with server(tmp_path) as (sink, client):
        assert client.upload(wav(tone(500, 4))[:32_044]) == ACCEPTED
        sink.wait_closed(1)
    (loss,) = (health for health in sink.health if health.lost_s)
    assert (loss.lost_s, loss.time) == (3, START + 1) and "talk group 4101" in loss.detail
