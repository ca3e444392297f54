import email
import email.policy
import threading
import time

import pytest
from aiosmtpd.controller import Controller
from paho.mqtt import client as mqtt

from benchmarks.processes import free_port
from listener.desk.notifications.services import Service
from tests.mosquitto import Broker

MARKUP = "<b>Engine 12</b> [click](http://example.org) *now* @everyone"


def test_email_waits_for_its_server_and_keeps_markup_as_text(post):
    received, port = [], free_port()

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    addresses = "from=desk@example.org&to=chief@example.org"
    post.start({"name": "mail", "url": f"mailto://127.0.0.1:{port}?{addresses}&format=html"})
    post.send("mail", "MAYDAY\r\nBcc: other@example.org", f"Peña {MARKUP}")
    assert post.until(post.errors) == ["the connection was refused"]
    server = Controller(Mailbox(), "127.0.0.1", port, server_hostname="mail", ready_timeout=60)
    server.start()
    try:
        post.until_empty()
    finally:
        server.stop()
    (mail,) = received
    assert (mail["Subject"], mail["Bcc"]) == ("MAYDAY Bcc: other@example.org", None)
    page = mail.get_body(["html"]).get_content()
    assert "Peña" in page
    assert "&lt;b&gt;Engine" in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    "addresses",
    [
        "to=a@example.org,gone@example.org,b@example.org",
        "to=a@example.org&cc=gone@example.org&bcc=b@example.org",
    ],
)
def test_one_bad_address_floods_nobody_even_across_a_restart(post, addresses):
    received, refused, port = [], {"gone@example.org"}, free_port()

    class Mailbox:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address in refused:
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            assert email.message_from_bytes(envelope.content)["X-Priority"] == "1"
            received.extend(envelope.rcpt_tos)
            return "250 OK"

    target = {"name": "mail", "url": f"mailto://127.0.0.1:{port}?from=desk@example.org&{addresses}"}
    server = Controller(Mailbox(), "127.0.0.1", port, server_hostname="mail", ready_timeout=60)
    server.start()
    try:
        post.start(target)
        post.send("mail", is_urgent=True)
        post.until(lambda: post.waiting()[0].attempts >= 3)
        assert post.errors()[0].startswith("only some recipients have it")
        assert "example.org" not in str(post.waiting())
        post.stop()
        refused.clear()
        post.start(target)
        post.until_empty()
    finally:
        server.stop()
    assert sorted(received) == ["a@example.org", "b@example.org", "gone@example.org"]


def test_each_recipient_gets_every_piece_of_a_split_message_once(post, web):
    web.answer = lambda request: 404 if request.json["topic"] == "gone" else 200
    post.start(
        {"name": "push", "url": f"ntfy://{web.place}/gone/chief?mode=private&overflow=split"}
    )
    post.send("push", body="first " * 1000 + "second " * 1000)
    post.until(lambda: post.waiting()[0].attempts >= 3)
    pieces = [each.json["message"] for each in web.requests if each.json["topic"] == "chief"]
    assert len(pieces) == len(set(pieces)) > 1
    assert "".join(pieces).count("second") == 1000


def test_an_outbox_of_the_first_release_is_delivered(post, web):
    post.store.connection.execute(
        "INSERT INTO outbox VALUES (1, 'old', 'chat', ?, ?, 4, 'the connection was refused')",
        (time.time(), '{"title": "MAYDAY on Fire 1", "body": "Unit: Engine 12", "payload": {}}'),
    )
    post.start({"name": "chat", "url": f"json://{web.place}/"})
    post.until_empty()
    assert [each.json["message"] for each in web.requests] == ["Unit: Engine 12"]


@pytest.mark.parametrize(
    ("url", "read", "usual", "highest"),
    [
        ("gotify://{}/token?priority=low", lambda sent: sent.json["priority"], 0, 10),
        ("ntfy://{}/fire?mode=private", lambda sent: sent.headers["X-Priority"], None, "max"),
        ("bark://{}/key", lambda sent: sent.json.get("level"), None, "critical"),
        ("json://{}/", lambda sent: sent.json["type"], "warning", "failure"),
    ],
)
def test_only_an_urgent_message_has_the_highest_priority(post, web, url, read, usual, highest):
    post.send("push")
    post.send("push", is_urgent=True)
    post.start({"name": "push", "url": url.format(web.place)})
    post.until_empty()
    assert [read(each) for each in web.requests] == [highest, usual]


@pytest.mark.parametrize(
    ("url", "option", "highest"),
    [
        (f"pover://{'u' * 30}@{'t' * 30}", "priority", 2),
        ("opsgenie://key/@chief", "priority", 1),
        ("pagerduty://integration@key", "severity", "critical"),
        (f"prowl://{'a' * 40}?priority=low", "priority", 2),
    ],
)
def test_hosted_services_are_set_to_their_highest_priority(url, option, highest):
    service = Service("push", url, 1)
    assert getattr(service._plugin(service._urgent_url), option) == highest


def test_a_refused_priority_does_not_stop_a_mayday(post, web):
    web.answer = lambda request: 403 if request.json["priority"] == 10 else 200
    post.start({"name": "push", "url": f"gotify://{web.place}/token"})
    post.send("push", is_urgent=True)
    post.until_empty()
    assert [each.json["priority"] for each in web.requests] == [10, 5]


def test_markdown_stays_text(post, web):
    post.start({"name": "chat", "url": f"json://{web.place}/?format=markdown"})
    post.send("chat", MARKUP, MARKUP)
    post.until_empty()
    sent = web.requests[0].json
    assert r"\<b\>Engine 12\</b\> \[click\]" in sent["message"]
    assert not set("<>[]") & set(sent["title"])
    assert "@everyone" not in sent["title"] + sent["message"]


def test_a_late_message_says_so(post, web):
    post.send("chat", age_s=600)
    post.start({"name": "chat", "url": f"json://{web.place}/"})
    post.until_empty()
    assert web.requests[0].json["message"].startswith("Delayed since ")


def test_a_failure_counts_even_for_a_service_marked_optional(post, web):
    web.answer = lambda request: 500
    post.start({"name": "chat", "url": f"json://{web.place}/?optional=yes"})
    post.send("chat")
    assert "500" in post.until(post.errors)[0]


@pytest.fixture
def broker(request, tmp_path):
    with Broker(tmp_path, request.param) as broker:
        yield broker.port


@pytest.mark.parametrize("broker", [None], indirect=True)
def test_mqtt_reaches_a_subscriber(post, broker):
    received, subscribed = [], threading.Event()
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe("fire/#", qos=1)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _, __, message: received.append(message.payload.decode())
    client.connect("127.0.0.1", broker)
    client.loop_start()
    try:
        post.until(subscribed.is_set)
        post.start({"name": "bus", "url": f"mqtt://127.0.0.1:{broker}/fire/alerts"})
        post.send("bus")
        post.until_empty()
        assert post.until(lambda: received)[0].splitlines() == [
            "MAYDAY on Fire 1",
            "Unit: Engine 12",
        ]
    finally:
        client.disconnect()
        client.loop_stop()


@pytest.mark.parametrize("broker", [("desk", "hunter2")], indirect=True)
def test_a_refused_mqtt_login_is_a_failure(post, broker):
    post.start({"name": "bus", "url": f"mqtt://127.0.0.1:{broker}/fire", "timeout_s": 1})
    post.send("bus")
    assert post.until(post.errors)
