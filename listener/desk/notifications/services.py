"""Sends a message to SMS, email, chat, MQTT and the rest, through Apprise."""

import hashlib
import re
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType
from apprise.plugins.email import NotifyEmail
from apprise.plugins.mqtt import NotifyMQTT

from listener.config.textfiles import printable
from listener.desk.notifications.faults import NotDelivered, hushed
from listener.desk.notifications.outbox import Delivery
from listener.desk.notifications.priority import highest_priority
from listener.errors import ListenerError

LATE_S = 60

_MENTION = re.compile(r"(?<!\w)@(?=[\w&!])")
_MARKUP = str.maketrans("<>[]`", "()()'")
_REFUSED_AS_WRITTEN = re.compile(r"answered (400|402|403|422)")


class Service:
    def __init__(self, name: str, url: str, timeout_s: float) -> None:
        self._url, self._timeout_s = url.strip(), timeout_s
        # With a time limit of its own, Apprise would send from a pool that all targets share.
        self._asset = AppriseAsset(
            app_id="Listener", app_desc="Listener", async_mode=False, service_timeout=0
        )
        with hushed():
            if (plugin := self._plugin(self._url)) is None:
                raise ListenerError(
                    f"Apprise can't use the url of notification target {name!r}. "
                    "Check it against that service's page in Apprise's documentation."
                )
            self._urgent_url = self._url
            if query := urlencode(highest_priority(plugin), safe="+"):
                url = self._url + ("&" if "?" in self._url else "?") + query
                self._urgent_url = self._url if self._plugin(url) is None else url

    def send(self, delivery: Delivery, go_on: Callable[[], bool]) -> None:
        # Apprise escapes the body for HTML and Markdown, but leaves a title to each service.
        title = " ".join(_inert(delivery.message.title).translate(_MARKUP).split())
        body = _inert(delivery.message.body).strip() or title
        if time.time() - delivery.created_at > LATE_S:
            written = time.localtime(delivery.created_at)
            body = time.strftime("Delayed since %Y-%m-%d %H:%M:%S.\n", written) + body
        url = self._urgent_url if delivery.message.is_urgent else self._url
        fault = self._notify(url, delivery, title, body, go_on)
        if fault and url != self._url and _REFUSED_AS_WRITTEN.search(fault):
            # Some accounts may not use the highest priority. A quieter mayday beats none.
            fault = self._notify(self._url, delivery, title, body, go_on)
        if fault:
            raise NotDelivered(
                f"only some recipients have it: {fault}" if delivery.reached else fault
            )

    def _notify(
        self, url: str, delivery: Delivery, title: str, body: str, go_on: Callable[[], bool]
    ) -> str | None:
        """The fault, if any."""
        level = NotifyType.FAILURE if delivery.message.is_urgent else NotifyType.WARNING
        with hushed() as clues:
            plugin = self._plugin(url)
            _skip_reached(plugin, delivery, go_on)
            try:
                sent = Apprise(plugin, asset=self._asset).notify(
                    body, title, level, body_format=NotifyFormat.TEXT
                )
            finally:
                if isinstance(plugin, NotifyMQTT):
                    plugin.client.disconnect()
                    plugin.client.loop_stop()
        if sent:
            return None
        return clues[0] if clues else "the service didn't take it; check the login and recipients"

    def _plugin(self, url: str) -> Any:
        """A new one for each attempt, since an attempt that timed out may still be running."""
        plugin: Any = Apprise.instantiate(url, asset=self._asset)
        if plugin is not None:
            plugin.socket_connect_timeout = plugin.socket_read_timeout = self._timeout_s
            plugin.optional = False  # or a failure would count as a success
        if isinstance(plugin, NotifyMQTT):
            plugin.qos = plugin.qos or 1  # at 0, even a refused login counts as a success
        if isinstance(plugin, NotifyEmail):
            # Copies ride along with every other mail, so one bad copy would fail them all.
            copies = (plugin.cc | plugin.bcc) - {address for _, address in plugin.targets}
            plugin.targets += [(False, address) for address in sorted(copies)]
            plugin.cc, plugin.bcc = set(), set()
        return plugin


def _skip_reached(plugin: Any, delivery: Delivery, go_on: Callable[[], bool]) -> None:
    """Plugins ask before each recipient, but Apprise remembers only within one ``notify``."""

    def digest(key: object, per_message: bool) -> str:
        # A recipient can be a secret token. The slot tells the pieces of a split message apart.
        slot = repr((delivery.id, plugin._slot(key, per_message)))
        return hashlib.sha256(slot.encode(errors="replace")).hexdigest()[:16]

    is_interrupted = False

    def is_delivered(key: object, per_message: bool = False) -> bool:
        nonlocal is_interrupted
        if digest(key, per_message) in delivery.reached:
            return True
        is_interrupted = not go_on()
        return is_interrupted

    def mark_delivered(key: object, per_message: bool = False) -> None:
        if not is_interrupted:  # Apprise would mark the whole message, as nothing failed.
            delivery.reached.add(digest(key, per_message))

    plugin.is_delivered, plugin.mark_delivered = is_delivered, mark_delivered


def _inert(text: str) -> str:
    """Without control characters, and without "@everyone", which would page a whole chat."""
    return _MENTION.sub("@ ", printable(text))
