"""Posts a message as signed JSON."""

import hmac
import json
import time

import httpx

from listener.desk.notifications.faults import NotDelivered, describe_status, hushed
from listener.desk.notifications.outbox import Delivery
from listener.errors import ListenerError


class Webhook:
    def __init__(self, name: str, address: str, secret: str, timeout_s: float) -> None:
        try:
            self._address = httpx.URL(address)
        except (httpx.InvalidURL, ValueError):
            raise ListenerError(f"Notification target {name!r} has an invalid webhook.") from None
        self._key = secret.encode()
        self._timeout_s = timeout_s
        self._tls = httpx.create_ssl_context()

    def send(self, delivery: Delivery) -> None:
        message = delivery.message
        content = json.dumps(
            {
                **message.payload,
                "id": delivery.id,
                "created_at": round(delivery.created_at, 3),
                "title": message.title,
                "body": message.body,
            }
        ).encode()
        timestamp = str(int(time.time()))
        signature = hmac.new(self._key, f"{timestamp}.".encode() + content, "sha256").hexdigest()
        headers = {
            "Content-Type": "application/json",
            "X-Listener-Delivery": delivery.id,
            "X-Listener-Timestamp": timestamp,
            "X-Listener-Signature": f"sha256={signature}",
        }
        # The client comes first: making it creates the loggers that must be hushed.
        with (
            httpx.Client(verify=self._tls, timeout=self._timeout_s) as client,
            hushed(),
            client.stream(
                "POST", self._address, content=content, headers=headers, follow_redirects=False
            ) as response,
        ):
            if not response.is_success:
                advice = "; redirects are not followed" if response.is_redirect else ""
                raise NotDelivered(describe_status(response.status_code) + advice)
