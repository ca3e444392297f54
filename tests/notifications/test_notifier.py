import hashlib
import hmac
import sqlite3
import threading
import time

import pytest
from pydantic import ValidationError

from listener.desk.notifications import notifier, outbox, turns
from listener.desk.notifications.settings import Target
from listener.errors import ListenerError


def hook(web, name="cad", **more):
    return {"name": name, "webhook": f"http://{web.place}/{name}", "secret": "s3cret", **more}


def titles(web):
    return [request.json["title"] for request in web.requests]


def test_a_webhook_is_signed_json(post, web):
    post.start(hook(web))
    post.send("cad", body='Heard: "Peña <b> \ud83d"')
    post.until_empty()
    (request,) = web.requests
    timestamp = request.headers["X-Listener-Timestamp"]
    signed = hmac.new(b"s3cret", timestamp.encode() + b"." + request.raw, hashlib.sha256)
    assert request.headers["X-Listener-Signature"] == f"sha256={signed.hexdigest()}"
    assert abs(int(timestamp) - time.time()) < 120
    assert request.json["id"] == request.headers["X-Listener-Delivery"]
    assert (request.json["event"], request.json["body"]) == ("opened", 'Heard: "Peña <b> \ud83d"')
    post.until(lambda: post.changes)


def test_a_failure_is_shown_and_retried_across_a_restart_in_order_with_one_id(post, web):
    web.answer = lambda request: 503
    post.start(hook(web))
    post.send("cad", "first")
    post.send("cad", "second")
    post.until(lambda: all(delivery.attempts >= 2 for delivery in post.waiting()))
    post.stop()
    assert post.changes
    assert post.errors()[0] in (
        "the server answered 503 Service Unavailable",
        "the server didn't answer in time",
    )
    ids = [delivery.id for delivery in post.waiting()]
    assert {request.json["id"] for request in web.requests} == set(ids)
    web.answer = lambda request: 200
    post.start(hook(web, webhook=f"http://{web.place}/mended"))
    post.until_empty()
    assert [each.json["id"] for each in web.requests if each.path == "/mended"] == ids


def test_a_message_rolled_back_is_never_sent(post, web):
    post.start(hook(web))
    post.connection.execute("BEGIN")
    post.send("cad", "undone")
    post.connection.execute("ROLLBACK")
    post.send("cad", "kept")
    post.until_empty()
    assert titles(web) == ["kept"]


def test_an_undeliverable_message_blocks_no_other(post, web, monkeypatch):
    monkeypatch.setattr(turns, "FIRST_RETRY_S", 3600)
    web.answer = lambda request: 400 if request.json["title"] == "bad" else 200
    post.start(hook(web))
    post.send("cad", "bad")
    post.until(post.errors)
    post.send("cad", "good")
    post.until(lambda: "good" in titles(web) and len(post.waiting()) == 1)
    assert post.waiting()[0].message.title == "bad"


def test_a_new_call_goes_ahead_of_what_a_restart_found_waiting(post, web):
    post.send("cad", "refused")
    outbox.note_failure(post.connection, post.waiting()[0], "the server was down")
    for title in ("left 1", "left 2", "left 3"):
        post.send("cad", title)
    is_written = threading.Event()
    web.answer = lambda request: is_written.wait(60) and 200
    post.start(hook(web))
    post.until(lambda: web.requests)
    post.send("cad", "new 1")
    post.send("cad", "new 2")
    is_written.set()
    post.until_empty()
    assert titles(web) == ["left 1", "new 1", "new 2", "left 2", "left 3", "refused"]


def test_a_backlog_is_read_once_and_its_end_is_announced(post, web, monkeypatch):
    for number in range(40):
        post.send("cad", str(number))
    read, parse = [], outbox._delivery
    monkeypatch.setattr(outbox, "_delivery", lambda row: read.append(row) or parse(row))
    monkeypatch.setattr(notifier, "ANNOUNCE_EVERY_S", 3600)
    post.start(hook(web))
    post.until(lambda: len(post.changes) == 2)
    assert titles(web) == [str(number) for number in range(40)]
    assert (len(read), post.waiting()) == (40, [])


def test_a_message_that_takes_the_position_of_a_delivered_one_is_sent(post, web):
    post.start(hook(web))
    for title in ("first", "second"):
        post.send("cad", title)
        post.until_empty()
    assert titles(web) == ["first", "second"]


def test_a_message_that_could_not_be_read_is_tried_again(post, web, monkeypatch):
    faults, find = [sqlite3.OperationalError("disk I/O error")], outbox.find

    def find_after_a_fault(connection, key):
        if faults:
            raise faults.pop()
        return find(connection, key)

    monkeypatch.setattr(outbox, "find", find_after_a_fault)
    post.start(hook(web))
    post.send("cad", "kept")
    post.until_empty()
    assert (titles(web), faults) == (["kept"], [])


def test_a_slow_target_delays_neither_another_nor_a_stop(post, web):
    web.answer = lambda request: "drip" if request.path == "/slow" else 200
    post.start(hook(web, "slow", timeout_s=300), hook(web))
    post.send("slow")
    post.until(lambda: web.requests)
    post.send("cad")
    post.until(lambda: [(each.target, each.attempts) for each in post.waiting()] == [("slow", 0)])
    post.stop()
    assert [each.target for each in post.waiting()] == ["slow"]


def test_a_dripping_answer_times_out(post, web):
    web.answer = lambda request: "drip"
    post.start(hook(web, timeout_s=0.3))
    post.send("cad")
    assert post.until(post.errors) == ["the server didn't answer in time"]


def test_a_redirect_is_a_failure(post, web):
    web.answer = lambda request: 307
    post.start(hook(web))
    post.send("cad")
    assert "redirects are not followed" in post.until(post.errors)[0]
    assert {request.path for request in web.requests} == {"/cad"}


def test_with_a_store_that_takes_no_writes_messages_go_out_once(post, web):
    post.send("cad", "stored")
    post.connection.execute(
        "CREATE TRIGGER full BEFORE DELETE ON outbox BEGIN SELECT RAISE(ABORT, 'disk full'); END"
    )
    refusing = {"unstored"}
    web.answer = lambda request: 500 if request.json["title"] in refusing else 200
    post.start(hook(web))
    post.notifier.send_unstored("cad", outbox.Message("unstored", "", {}))
    post.until(lambda: post.notifier.unstored()[0].attempts >= 2)
    refusing.clear()
    post.until(lambda: not post.notifier.unstored())
    post.connection.execute("DROP TRIGGER full")
    post.notifier.wake()
    post.until_empty()
    assert titles(web).count("stored") == 1


def test_messages_for_a_removed_target_are_shown_for_a_day(post):
    post.send("gone", age_s=90_000)
    post.send("gone")
    post.start()
    assert [each.error for each in post.waiting()] == ["the config has no such target"]


@pytest.mark.parametrize("key", ["webhook", "url"])
def test_secrets_reach_neither_logs_nor_errors(post, web, caplog, key):
    caplog.set_level(1)
    web.answer = lambda request: 401
    address = f"://user:hunter2@{web.place}/hunter2?token=hunter2"
    target = {"webhook": f"http{address}", "secret": "hunter2"}
    target = {"name": "cad", **(target if key == "webhook" else {"url": f"json{address}"})}
    post.start(target)
    post.send("cad")
    assert post.until(post.errors) == ["the server answered 401 Unauthorized"]
    post.stop()
    assert "401" in caplog.text
    assert "hunter2" not in caplog.text + repr(Target(**target))


def test_a_secret_can_come_from_the_environment(post, web, monkeypatch):
    with pytest.raises(ListenerError, match="CHAT_URL"):
        post.start({"name": "chat", "url_env": "CHAT_URL"})
    monkeypatch.setenv("CHAT_URL", f"json://{web.place}/chat")
    post.start({"name": "chat", "url_env": "CHAT_URL"})
    post.send("chat")
    post.until_empty()
    assert titles(web) == ["MAYDAY on Fire 1"]


def test_an_unusable_url_is_refused_at_the_start(post, caplog):
    caplog.set_level(1)
    with pytest.raises(ListenerError, match="'chat'") as refusal:
        post.start({"name": "chat", "url": "nosuch://hunter2"})
    assert "hunter2" not in str(refusal.value) + caplog.text


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({}, "exactly one of url"),
        ({"url": "a://hunter2", "url_env": "B"}, "exactly one of url"),
        ({"url": " "}, "must not be empty"),
        ({"url": "a://b", "secret": "hunter2"}, "belong with webhook"),
        ({"webhook": "https://example.org/hunter2"}, "is signed"),
        ({"webhook": "example.org/hunter2", "secret": "a"}, "an address such as"),
        ({"webhook": "http://example.org:hunter2/", "secret": "a"}, "an address such as"),
    ],
)
def test_a_wrong_target_says_how_to_mend_it(keys, advice):
    with pytest.raises(ValidationError, match=advice) as refusal:
        Target(name="cad", **keys)
    assert "hunter2" not in str(refusal.value)
