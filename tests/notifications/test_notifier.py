import hashlib
import hmac
import threading
import time

import pytest
from pydantic import ValidationError

from listener.config.targets import Target
from listener.desk.notifications import notifier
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


def test_a_failure_is_shown_and_retried_across_a_restart_in_order_with_one_id(post, web):
    web.answer = lambda request: 503
    post.start(hook(web))
    post.send("cad", "first")
    post.send("cad", "second")
    post.until(lambda: all(delivery.attempts >= 2 for delivery in post.waiting()))
    post.stop()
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


def test_an_undeliverable_message_blocks_no_other(post, web, monkeypatch):
    monkeypatch.setattr(notifier, "FIRST_RETRY_S", 3600)
    web.answer = lambda request: 400 if request.json["title"] == "bad" else 200
    post.start(hook(web))
    post.send("cad", "bad")
    post.until(post.errors)
    post.send("cad", "good")
    post.until(lambda: "good" in titles(web) and len(post.waiting()) == 1)
    assert post.waiting()[0].message.title == "bad"


def test_a_new_call_goes_ahead_of_what_a_restart_found_waiting(post, web):
    post.send("cad", "refused")
    post.store.run("UPDATE outbox SET attempts = 1")
    for title in ("left 1", "left 2", "left 3"):
        post.send("cad", title)
    is_written = threading.Event()
    web.answer = lambda request: is_written.wait(60) and 200
    post.start(hook(web))
    post.until(lambda: web.requests)
    post.send("cad", "new 1")
    post.send("cad", "new 2")
    post.until(lambda: len(web.requests) == 2)
    is_written.set()
    post.until_empty()
    assert titles(web) == ["left 1", "new 1", "new 2", "left 2", "left 3", "refused"]


def test_a_mayday_interrupts_a_slow_service_and_reaches_25_people_once_each(post, web):
    """The service takes one request for each recipient, and all of them outlast ``timeout_s``."""
    web.answer = lambda request: time.sleep(0.1) or 200
    people = [f"key{number}" for number in range(25)]
    url = f"ntfy://{web.place}/{'/'.join(people)}?mode=private"
    post.start({"name": "push", "url": url, "timeout_s": 2})
    post.send("push", "closed", event="closed")
    post.send("push", "reminder", event="escalated", is_urgent=True)
    post.until(lambda: len(web.requests) >= 3)
    post.send("push", "mayday", is_urgent=True)
    sent_before = len(web.requests)
    post.until_empty()
    got = [(each.json["title"], each.json["topic"]) for each in web.requests]
    assert sorted(got) == sorted((e, p) for e in ("closed", "mayday", "reminder") for p in people)
    places = [place for place, (title, _) in enumerate(got) if title == "mayday"]
    assert places[0] <= sent_before + 2 and places[-1] - places[0] <= 26


def test_a_hanging_message_does_not_hold_up_a_mayday(post, web):
    web.answer = lambda request: "drip" if request.json["title"] == "closed" else 200
    post.start(hook(web, timeout_s=300))
    post.send("cad", "closed", event="closed", subject="incident 1")
    post.until(lambda: web.requests)
    post.send("cad", "mayday", is_urgent=True, subject="incident 2")
    post.until(lambda: titles(web) == ["closed", "mayday"])


def test_one_incidents_messages_reach_a_webhook_in_their_order(post, web):
    is_written = threading.Event()
    web.answer = lambda request: is_written.wait(60) and 200
    post.start(hook(web))
    for event in ("updated", "closed", "reopened"):
        post.send("cad", event, event=event, is_urgent=event == "reopened", subject="incident 1")
    is_written.set()
    post.until_empty()
    assert titles(web) == ["updated", "closed", "reopened"]


def test_a_reminder_replaces_the_last_one_if_that_never_arrived(post, web, monkeypatch):
    monkeypatch.setattr(notifier, "FIRST_RETRY_S", 3600)
    monkeypatch.setattr(notifier, "LONGEST_RETRY_S", 3600)
    web.answer = lambda request: 503
    post.start(hook(web))
    for title in ("opened", "escalated", "escalated"):
        post.send("cad", title, event=title, subject="incident 1")
        post.until(lambda: all(each.attempts for each in post.waiting()))
    assert [each.message.title for each in post.waiting()] == ["opened", "escalated"]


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


def test_messages_for_a_removed_target_are_shown_for_a_day(post):
    post.send("gone", age_s=90_000)
    post.send("gone")
    post.start()
    assert [each.error for each in post.notifier.undelivered()] == ["the config has no such target"]
    assert len(post.waiting()) == 1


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
